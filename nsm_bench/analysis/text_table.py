"""A table as cells of text, and how a mean is written beside its interval."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from nsm_bench.support.intervals import ROUNDING


class Cell(NamedTuple):
    text: str
    mark: str = ""  # "best" for the best and those tied with it, or "open"


class TextTable(NamedTuple):
    title: str
    header: list[str]
    body: list[list[Cell]]
    footer: list[list[Cell]]


def format_with_interval(mean: float, half: float) -> str:
    """Two digits of the mean, and up to two more to reach the first digit of the interval."""
    size = max(abs(mean), half)
    digits = 1 - math.floor(math.log10(size)) if size > ROUNDING else 0
    if not half > ROUNDING * max(1, size):  # a single seed, or seeds that all agree
        return f"{mean:z.{max(0, digits)}f}"
    digits = max(0, digits, min(max(0, digits) + 2, -math.floor(math.log10(half))))
    return f"{mean:z.{digits}f} ± {max(half, 10**-digits):.{digits}f}"


def format_to_interval(mean: float, half: float) -> str:
    """Two digits of the interval, and the mean to the same place. Without an interval, four."""
    if math.isnan(mean):
        return ""
    has_interval = half > ROUNDING * abs(mean)
    size, digits = (half, 2) if has_interval else (abs(mean), 4)
    places = max(0, digits - 1 - math.floor(math.log10(size))) if size else 0
    interval = "" if math.isnan(half) else f" ± {half:.{places}f}" if has_interval else " ± 0"
    return f"{mean:z.{places}f}{interval}"


def align_columns(columns: Sequence[Sequence[str]]) -> list[str]:
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(cells).rstrip() for cells in zip(*padded, strict=True)]


def markdown(table: TextTable, names: int) -> list[str]:
    rule = [":--"] * names + ["--:"] * (len(table.header) - names)
    rows = [table.header, *([cell.text for cell in row] for row in table.body)]
    header, *body = [list(map(markdown_text, row)) for row in rows]
    return [f"| {' | '.join(row)} |" for row in (header, rule, *body)]


def markdown_text(text: str) -> str:
    return re.sub(r"([\\|*`<>\[\]~&]|(?<!\w)_|_(?!\w))", r"\\\1", text.replace("\n", ", "))
