"""Tables of text cells, their console and Markdown forms, and the formatting of intervals."""

import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from nsm_bench.analysis.labels import split_mathtext
from nsm_bench.support.intervals import ROUNDING_TOLERANCE


class Cell(NamedTuple):
    """The text of a table's cell, and a mark that says how to emphasise it."""

    text: str
    mark: str = ""  # "best" for the best and ties with it, "open" for an inconclusive comparison


class TextTable(NamedTuple):
    """A table whose cells are already formatted, ready to print in any markup."""

    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[list[Cell]]


def format_with_interval(mean: float, half_width: float) -> str:
    """Return "mean ± half_width" in a compact form, with two significant digits of the mean.

    Up to two more decimals are shown if they are needed to reach the first digit of the half-width.
    A half-width that is zero or NaN is omitted.
    """
    size = max(abs(mean), half_width)
    digits = 1 - math.floor(math.log10(size)) if size > ROUNDING_TOLERANCE else 0
    if not half_width > ROUNDING_TOLERANCE * max(1, size):  # a single seed, or seeds that all agree
        return f"{mean:z.{max(0, digits)}f}"
    digits = max(0, digits, min(max(0, digits) + 2, -math.floor(math.log10(half_width))))
    return f"{mean:z.{digits}f} ± {max(half_width, 10**-digits):.{digits}f}"


def format_to_interval(mean: float, half_width: float) -> str:
    """Return "mean ± half_width", both rounded to two significant digits of the half-width.

    If the half-width is zero or NaN, the mean gets at least four significant digits. A mean of NaN
    gives an empty string.
    """
    if math.isnan(mean):
        return ""
    has_interval = half_width > ROUNDING_TOLERANCE * abs(mean)
    if not has_interval:
        places = max(0, 3 - math.floor(math.log10(abs(mean)))) if mean else 0
        return f"{mean:z.{places}f}" + ("" if math.isnan(half_width) else " ± 0")
    places = 1 - Decimal(f"{half_width:.1e}").adjusted()  # negative for tens, hundreds, ...
    return " ± ".join(f"{round(Decimal(float(x)), places):zf}" for x in (mean, half_width))


def align_columns(columns: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a plain-text table, given its columns."""
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]


def markdown_lines(
    table: TextTable, name_columns: int, custom_labels: Collection[str] = ()
) -> list[str]:
    """Return the lines of a Markdown table. The first `name_columns` columns are left-aligned."""
    rule = [":--"] * name_columns + ["--:"] * (len(table.header) - name_columns)
    rows = [table.header, *([cell.text for cell in row] for row in table.body)]
    header, *body = [[escape_markdown(text, custom_labels) for text in row] for row in rows]
    return [f"| {' | '.join(row)} |" for row in (header, rule, *body)]


def escape_markdown(text: str, custom_labels: Collection[str] = ()) -> str:
    """Return the text on one line, escaped except for formulas from the user's `custom_labels`."""
    return "".join(
        # A vertical bar would end the table's cell, even inside a formula.
        piece.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")
        if is_formula
        else re.sub(r"([\\|*`<>~&$]|\](?=[(\[:])|(?<!\w)_|_(?!\w))", r"\\\1", piece)
        for piece, is_formula in split_mathtext(text.replace("\n", ", "), custom_labels)
    )
