"""Find a text's separator, and split the text into rows of cells.

The rows come from the `csv` module, since pandas pads short rows and keeps no line numbers.
"""

import csv
import io
import itertools
import numbers
import re
import statistics
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.cells import is_number

SAMPLE_ROWS = 200

# Commas come late because they also serve as decimal marks.
SEPARATORS = "\t;|, "

LISTED = "\x01"  # joins the items of a cell that is a list, as one of Parquet may be
_END = "\x04"  # a line of its own after the last, which only an open quote can swallow

_BLANK = re.compile(r"\s*(```\w*\s*)?")  # Markdown's fence comes along when a table is pasted
_SPACED_NUMBERS = re.compile(r"-?\d*\.\d\S*( +-?\d\S*)+")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


def without_comments(text: str, numeric: bool) -> tuple[str, list[Row]]:
    """Lines keep their numbers. A row of data may start with #1 or #N/A, and stays."""
    if "#" not in text:
        return text, []
    lines, comments = list(io.StringIO(text, newline=None)), []
    for i, line in enumerate(lines):
        marked = line.lstrip(" ")
        if not marked.startswith("#") or _SPREADSHEET_ERROR.match(marked):
            continue
        words = re.split(f"[{SEPARATORS}]", marked)
        if re.match(r"#+\s", marked) or (numeric and not any(map(is_number, words))):
            comments.append(Row(i + 1, [marked.lstrip("# ")]))
            lines[i] = "\n"
    return "".join(lines), comments


def declared_separator(text: str) -> str | None:
    declared = re.match(r'"?sep=([^\r\n])', text, re.IGNORECASE)
    return declared[1] if declared else None


def separator_of_numbers(text: str, path: str) -> str:
    """Only the rows with numbers count."""
    if declared := declared_separator(text):
        return declared
    start = text[: 2**20]
    for separator in SEPARATORS:
        try:
            sample = list(itertools.islice(split(start, separator, path, []), SAMPLE_ROWS))
        except InputError:
            continue
        rows = [row.cells for row in sample if any(map(is_number, row.cells))]
        if 2 * len(rows) < len(sample) - 5 or not rows or statistics.median(map(len, rows)) < 2:
            continue
        last = [cell for cell in rows[-1] if cell]
        # A phrase such as "3 min" is not two columns, unless the header has two names.
        if separator == " " and not all(map(is_number, last)):
            widths = {row.width for row in sample[1:]}
            if len(widths) > 1 or (sum(map(is_number, last)) < 2 and sample[0].width not in widths):
                continue
        if separator == "\t" and any(_SPACED_NUMBERS.fullmatch(cell.strip()) for cell in last):
            continue
        if not rows[-1][0].endswith(","):  # else it is only padding after commas
            return separator
    return ","


def split(text: str, separator: str, path: str, warnings: list[str]) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = ("" if _BLANK.fullmatch(line) else line for line in io.StringIO(text, newline=None))
    if separator == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    line, spanning = 1, 0
    try:
        for cells in reader:
            if cells == [_END]:
                break
            if cells and cells[-1].endswith(_END):
                raise InputError(f"{path}, line {line}: a quote is opened and never closed.")
            if reader.line_num > line:
                spanning = spanning or line
            declaration = line == 1 and cells and cells[0].lower().startswith("sep=")
            # A lone "" is how a one-column file marks a missing value.
            if ("".join(cells).strip() or cells == [""]) and not declaration:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None
    if spanning:
        warnings.append(f"{path}, line {spanning}: a quoted cell runs over several lines.")


def as_rows(records: Iterable[Iterable[Any]], decimal: str) -> Iterator[Row]:
    """Typed values as text. Numbers take the decimal mark that the text beside them has."""
    mark = "," if decimal == "comma" else "."
    for line, record in enumerate(records, start=1):
        yield Row(line, [_as_text(value, mark) for value in record])


def as_written(value: Any) -> str:
    """An ID as text. It never passes through a float, and one that came as a float shows it."""
    if isinstance(value, list | tuple | set | np.ndarray):
        return LISTED + LISTED.join(map(as_written, value))
    if isinstance(value, Decimal):
        return format(value, "f") if value.is_finite() else ""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value)) if abs(float(value)) < 2**53 else f"{value:.16E}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if pd.isna(value) is True else str(value)


def _as_text(value: Any, mark: str) -> str:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, numbers.Integral | np.bool_):
        return str(int(value))
    if not isinstance(value, numbers.Real | Decimal):
        return str(value)
    digits = "" if value != value else repr(float(value))
    if re.fullmatch(r"-?\d+\.\d{3}", digits):
        digits += "0"  # a fourth decimal keeps 1.234 from being taken for thousands
    return digits.replace(".", mark)
