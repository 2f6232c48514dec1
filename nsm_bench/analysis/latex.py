"""Tables for LaTeX, in parts that each fit a page."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product

from nsm_bench.analysis.labels import split_mathtext
from nsm_bench.analysis.text_table import Cell, TextTable

PREAMBLE = r"% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."
MOST_LINES = 50  # of a page, for the caption and the rows
CAPTION_LINE = 55  # characters, in as much height as a row takes
WIDEST = 110  # characters, across a page of two columns
MOST_FLOATS = 12  # that LaTeX is asked to hold back

_MARKS = {"": "%s", "best": r"\textbf{%s}", "open": r"\textit{%s}$^?$"}


def latex_tables(
    table: TextTable, names: int, caption: str, label: str, labels: Iterable[str], most: int = 0
) -> str:
    """The first `names` columns stand in every part, beside at `most` so many others."""
    title, header, body, footer = table
    most = most or _columns_that_fit([list(map(Cell, header)), *body], names)
    columns = _even_parts(range(names, len(header)), most)
    room = max(10, MOST_LINES - len(caption) // CAPTION_LINE)
    rows = _even_parts(range(len(body) + len(footer)), room)
    lines = []
    for part, (own_columns, own_rows) in enumerate(product(columns, rows), start=1):
        shown = [*range(names), *own_columns]
        heading = title + (", continued" if part > 1 else "")
        lines += [
            r"\begin{table*}[tp]",
            rf"\caption{{{latex(f'{heading}. {caption}', labels)}}}",
            rf"\label{{{label}{f'-{part}' if part > 1 else ''}}}",
            r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\providecommand{\resizebox}[3]{\scriptsize #3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * names}{'r' * len(own_columns)}}}",
            r"\toprule",
            _latex_row([Cell(header[j]) for j in shown], labels),
        ]
        for i in own_rows:
            lines += [r"\midrule"] if i in (own_rows[0], len(body)) else []
            row = body[i] if i < len(body) else footer[i - len(body)]
            lines.append(_latex_row([row[j] for j in shown], labels))
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table*}"]
        lines.append(r"\clearpage" if part % MOST_FLOATS == 0 else "")
    return "\n".join(lines)


def _columns_that_fit(rows: list[list[Cell]], names: int) -> int:
    widths = [
        2 + max(len(line) for cell in column for line in cell.text.split("\n"))
        for column in zip(*rows, strict=True)
    ]
    return max(1, max(WIDEST // 3, WIDEST - sum(widths[:names])) // max(widths[names:]))


def _even_parts(items: Sequence[int], most: int) -> list[Sequence[int]]:
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[first : first + size] for first in range(0, len(items), size)]


def _latex_row(cells: list[Cell], labels: Iterable[str]) -> str:
    def stacked(text: str) -> str:
        lines = [latex(line, labels) for line in text.split("\n")]
        return r"\shortstack[r]{{" + r"}\\{".join(lines) + "}}" if lines[1:] else lines[0]

    texts = [_MARKS[mark] % stacked(text) for text, mark in cells]
    return "{" + texts[0] + "} & " + " & ".join(texts[1:]) + r" \\"  # \\ would take a [ for its own


# Mathematics where it can be: LaTeX's own text symbols may come as Type 3 fonts.
_SYMBOLS = {character: "\\" + character for character in "&%#_{}"} | {
    "$": r"$\$$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "±": r"$\pm$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "§": r"$\mathsection$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "°": r"$^\circ$",
    "£": r"$\mathsterling$",
    "⌊": r"$\lfloor$",
    "⌋": r"$\rfloor$",
    "‖": r"$\|$",
    "₂": "$_2$",
    "µ": r"$\mu$",
    "λ": r"$\lambda$",  # Unicode spells it "lamda"
    "Λ": r"$\Lambda$",
}
_IN_EVERY_FONT = "ßæÆøØœŒłŁ¡¿–—‘’“”…€¥"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"


def latex(text: str, labels: Iterable[str] = ()) -> str:
    """The mathematics in a user's labels stays as they wrote it."""
    pieces = split_mathtext(text, labels)
    return "".join(piece if is_formula else _as_text(piece) for piece, is_formula in pieces)


def _as_text(text: str) -> str:
    """Text that pdflatex prints as it is. A character that it lacks is given by its code."""
    unjoined = re.sub(r"(?<=-)(?=-)|(?<=[!?`])(?=`)", "\0", unicodedata.normalize("NFC", text))
    return re.sub(r"^-(?=\d)", "$-$", "".join(map(_spelled, unjoined)))


def _spelled(character: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", character))
    if character == "\0":  # keeps -- from becoming a dash
        return "{}"
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    is_latin = " " <= base <= "~" and character < "ƀ" and all(a in _ACCENTS for a in accents)
    return character if is_latin or character in _IN_EVERY_FONT else f"(U+{ord(character):04X})"
