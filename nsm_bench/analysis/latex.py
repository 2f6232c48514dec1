"""Write tables as LaTeX, split into parts that each fit on a page."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product

from nsm_bench.analysis.labels import split_mathtext
from nsm_bench.analysis.text_table import Cell, TextTable

PREAMBLE = r"% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."
MAX_PAGE_LINES = 50  # for the caption and the rows together
CAPTION_CHARACTERS_PER_ROW = 55  # this much of a caption is as high as one row
MAX_TABLE_WIDTH = 110  # characters, across a two-column page
MAX_COLUMN_WIDTH = 52  # characters, across one of its columns
MAX_FLOATS = 12  # LaTeX can queue only so many floats, so clear the page after this many

_COMMAND = re.compile(r"\\[A-Za-z]+")
_MARK_FORMATS = {"": "%s", "best": r"\textbf{%s}", "open": r"\textit{%s}$^?$"}


def latex_tables(
    table: TextTable,
    name_columns: int,
    caption: str,
    label: str,
    custom_labels: Iterable[str],
    max_columns: int = 0,
) -> str:
    """Return the table as one or more LaTeX floats that each fit on a page.

    A table that fits in one column of a two-column page is a `table`, and any other a `table*`.
    The first `name_columns` columns identify a row, and are repeated in every part. A part has at
    most `max_columns` further columns, or as many as fit if that is 0. `label` is the key for
    LaTeX's references. Formulas in the user's `custom_labels` are not escaped.
    """
    title, header, body, footer = table
    all_rows = body + footer
    max_columns = max_columns or _columns_that_fit([list(map(Cell, header)), *body], name_columns)
    columns = _split_evenly(range(name_columns, len(header)), max_columns)
    max_rows = max(10, MAX_PAGE_LINES - len(caption) // CAPTION_CHARACTERS_PER_ROW)
    rows = _split_evenly(range(len(all_rows)), max_rows)
    width = sum(_column_widths([list(map(Cell, header)), *all_rows]))
    height_in_column = len(all_rows) + 2 * len(caption) // CAPTION_CHARACTERS_PER_ROW
    fits_column = width <= MAX_COLUMN_WIDTH and height_in_column <= MAX_PAGE_LINES
    environment = "table" if fits_column and len(columns) == 1 else "table*"
    lines = []
    for part, (part_columns, part_rows) in enumerate(product(columns, rows), start=1):
        heading = title + (", continued" if part > 1 else "")
        lines += [
            rf"\begin{{{environment}}}[tp]",
            rf"\caption{{{escape_latex(f'{heading}. {caption}', custom_labels)}}}",
            rf"\label{{{label}{f'-{part}' if part > 1 else ''}}}",
            r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            r"\providecommand{\resizebox}[3]{\scriptsize #3}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            _tabular(table, name_columns, part_columns, part_rows, custom_labels) + "}",
            rf"\end{{{environment}}}",
            r"\clearpage" if part % MAX_FLOATS == 0 else "",
        ]
    return _name_math_packages("\n".join(lines))


def latex_tabular(table: TextTable, name_columns: int, custom_labels: Iterable[str]) -> str:
    """Return the whole table as one `tabular`, for the user's own float and caption."""
    columns, rows = range(name_columns, len(table.header)), range(len(table.body + table.footer))
    tabular = _tabular(table, name_columns, columns, rows, custom_labels)
    return "% Needs \\usepackage{booktabs}.\n" + _name_math_packages(tabular) + "%\n"


def _tabular(
    table: TextTable,
    name_columns: int,
    columns: Sequence[int],
    rows: Sequence[int],
    custom_labels: Iterable[str],
) -> str:
    """Return a `tabular` with these rows, the columns that name them, and these other columns."""
    shown, all_rows = [*range(name_columns), *columns], table.body + table.footer
    lines = [
        rf"\begin{{tabular}}{{{'l' * name_columns}{'r' * len(columns)}}}",
        r"\toprule",
        _latex_row([Cell(table.header[j]) for j in shown], custom_labels),
    ]
    for i in rows:
        if i in (rows[0], len(table.body)):
            lines.append(r"\midrule")
        lines.append(_latex_row([all_rows[i][j] for j in shown], custom_labels))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])


def _name_math_packages(source: str) -> str:
    """Return the source, after a comment that names the packages which its formulas may need."""
    formulas = "".join(re.findall(r"(?<!\\)\$((?:\\.|[^$\\])+)\$", source))
    ours = "".join(map(_escape_character, [*_SYMBOLS, *_GREEK]))
    if not (commands := set(_COMMAND.findall(formulas)) - set(_COMMAND.findall(ours))):
        return source
    packages = "amsmath,amssymb" + (",mathrsfs" if r"\mathscr" in commands else "")
    return f"% The formulas in the labels may need \\usepackage{{{packages}}}.\n{source}"


def _column_widths(rows: list[list[Cell]]) -> list[int]:
    """Return about how many characters wide each column is printed, with its margins."""

    def printed_length(line: str) -> int:
        return len(re.sub(r"[${}]", "", _COMMAND.sub("x", line)))

    return [
        2 + max(printed_length(line) for cell in column for line in cell.text.split("\n"))
        for column in zip(*rows, strict=True)
    ]


def _columns_that_fit(rows: list[list[Cell]], name_columns: int) -> int:
    """Return how many columns of values fit on a page beside the columns that name a row."""
    widths = _column_widths(rows)
    available = max(MAX_TABLE_WIDTH // 3, MAX_TABLE_WIDTH - sum(widths[:name_columns]))
    return max(1, available // max(widths[name_columns:]))


def _split_evenly(items: Sequence[int], max_size: int) -> list[Sequence[int]]:
    """Split the items into as few slices of at most `max_size` as possible, of similar length."""
    size = math.ceil(len(items) / math.ceil(len(items) / max_size))
    return [items[first : first + size] for first in range(0, len(items), size)]


def _latex_row(cells: list[Cell], custom_labels: Iterable[str]) -> str:
    """Return one row of a tabular environment, with the cells escaped and their marks applied."""

    def stack_lines(text: str) -> str:
        lines = [escape_latex(line, custom_labels) for line in text.split("\n")]
        return r"\shortstack[r]{{" + r"}\\{".join(lines) + "}}" if lines[1:] else lines[0]

    texts = [_MARK_FORMATS[mark] % stack_lines(text) for text, mark in cells]
    # The braces stop the previous row's \\ from reading a leading [ as its optional argument.
    return " & ".join(["{" + texts[0] + "}", *texts[1:]]) + r" \\"


# Math mode is used where possible, because LaTeX's text symbols may come from Type 3 fonts.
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


def escape_latex(text: str, custom_labels: Iterable[str] = ()) -> str:
    """Return the text escaped for LaTeX, except for formulas from the user's `custom_labels`."""
    pieces = split_mathtext(text, custom_labels)
    return "".join(
        _escape_formula(piece) if is_formula else _escape_text(piece)
        for piece, is_formula in pieces
    )


def _escape_formula(formula: str) -> str:
    """Return the formula with a command for each character that pdflatex cannot read, such as η."""

    def replace(match: re.Match[str]) -> str:
        source = _escape_character(match[0])
        return f"{source[1:-1]} " if source.startswith("$") else rf"\mbox{{{source}}}"

    return re.sub(r"[^ -~]|(?<!\\)[%#&]", replace, unicodedata.normalize("NFC", formula))


def _escape_text(text: str) -> str:
    """Return LaTeX source that pdflatex prints as exactly this text."""
    escaped = "".join(map(_escape_character, unicodedata.normalize("NFC", text)))
    # An empty group stops pairs such as -- and ?` from becoming ligatures.
    escaped = re.sub(r"(?<=-)(?=-)|(?<=[!?`])(?=`)", "{}", escaped)
    return re.sub(r"(?<![^ \[])-(?=\d)", "$-$", escaped)


def _escape_character(character: str) -> str:
    """Return LaTeX source for one character, or its code point if pdflatex cannot print it."""
    base, *accents = list(unicodedata.normalize("NFD", character))
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1]
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    is_latin = " " <= base <= "~" and character < "ƀ" and all(a in _ACCENTS for a in accents)
    return character if is_latin or character in _IN_EVERY_FONT else f"(U+{ord(character):04X})"
