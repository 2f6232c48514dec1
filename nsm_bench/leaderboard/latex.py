"""leaderboard.tex."""

import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from nsm_bench.leaderboard.board import TITLES, Board
from nsm_bench.leaderboard.table import Cell, by_setting, footnotes, method
from nsm_bench.plots.wording import split_at_mathematics
from nsm_bench.system.replacing import replacing

MOST_COLUMNS = 6  # of entrants; more would have to shrink to fit a page

_MARKS = {"": "%s", "best": r"\textbf{%s}", "open": r"\textit{%s}$^?$"}


def write_latex(board: Board) -> Path:
    lines = ["% Needs \\usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    caption = " ".join([method(board), *footnotes(board)])
    labels = board.labels.values()
    name = re.sub(r"[^A-Za-z0-9]+", "-", board.folder.name)
    for kind in filter(board.entrants, TITLES):
        algos = board.entrants(kind)
        width = math.ceil(len(algos) / math.ceil(len(algos) / MOST_COLUMNS))
        for part, first in enumerate(range(0, len(algos), width), start=1):
            title, header, body, footer = by_setting(board, kind, algos[first : first + width])
            label = f"tab:{name}-{kind or 'failed'}"
            if part > 1:
                title, label = f"{title}, continued", f"{label}-{part}"
            lines += [
                r"\begin{table*}[tp]",
                rf"\caption{{{title}. {latex(caption, labels)}}}",
                rf"\label{{{label}}}",
                r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                r"\providecommand{\resizebox}[3]{\scriptsize #3}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}",
                r"\toprule",
                _latex_row([Cell(name) for name in header], labels),
            ]
            for rows in filter(None, (body, footer)):
                lines += [r"\midrule", *(_latex_row(row, labels) for row in rows)]
            lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table*}", ""]
    with replacing(board.folder / "leaderboard.tex") as file:
        file.write("\n".join(lines).encode())
    return board.folder / "leaderboard.tex"


def _latex_row(cells: list[Cell], labels: Iterable[str]) -> str:
    texts = [_MARKS[mark] % latex(text, labels) for text, mark in cells]
    return "{" + texts[0] + "} & " + " & ".join(texts[1:]) + r" \\"  # \\ would take a [ for its own


_SYMBOLS = {character: "\\" + character for character in "&%$#_{}"} | {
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
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "§": r"\S{}",
    "µ": r"$\mu$",
    "λ": r"$\lambda$",  # Unicode spells it "lamda"
    "Λ": r"$\Lambda$",
}
_IN_EVERY_FONT = "ßæÆøØœŒłŁ¡¿°×·–—‘’“”…€£¥"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_GREEK = "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"


def latex(text: str, labels: Iterable[str] = ()) -> str:
    """The mathematics in a user's labels stays as they wrote it."""
    pieces = split_at_mathematics(text, labels)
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
