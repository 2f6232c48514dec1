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
from nsm_bench.readers.table import TableRequest

SAMPLE_ROWS = 200  # the number of rows from which the separator and the header are inferred

# Commas come late because they also serve as decimal marks.
SEPARATORS = "\t;|, "

LIST_SEPARATOR = "\x01"  # joins the items of a cell whose value is a list, as Parquet allows
_END = "\x04"  # appended as a last line; if it ends up inside a cell, a quote was left open

_BLANK = re.compile(r"\s*(```\w*\s*)?")  # Markdown's fence comes along when a table is pasted
_SPACED_NUMBERS = re.compile(r"-?\d*\.\d\S*( +-?\d\S*)+")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


class Row(NamedTuple):
    """A row's cells as text, and its line in the file, counted from 1."""

    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1].strip():
            width -= 1
        return width


def title_warning(path: str, first: Row) -> str:
    """Return the warning that the lines above the table's first row are skipped as a title."""
    return f"{path}: the text above line {first.line} is taken as a title."


def strip_comments(text: str, numeric: bool) -> tuple[str, list[Row]]:
    """Return the text with its comment lines blanked, and those comments as rows of one cell.

    A comment starts with "# ". In a `numeric` table, so does any line that starts with # and holds
    no number. A row of data that starts with #1 or #N/A is not a comment.
    """
    if "#" not in text:
        return text, []
    lines, comments = list(io.StringIO(text, newline=None)), []
    for i, line in enumerate(lines):
        stripped = line.lstrip(" ")
        if not stripped.startswith("#") or _SPREADSHEET_ERROR.match(stripped):
            continue
        cells = re.split(f"[{SEPARATORS}]", stripped)
        if re.match(r"#+\s", stripped) or (numeric and not any(map(is_number, cells))):
            comments.append(Row(i + 1, [stripped.lstrip("# ")]))
            lines[i] = "\n"
    return "".join(lines), comments


def declared_separator(text: str) -> str | None:
    """Return the separator that a first line such as "sep=;" declares, or None."""
    declared = re.match(r'"?sep=([^\r\n])', text, re.IGNORECASE)
    return declared[1] if declared else None


def find_numeric_separator(text: str, request: TableRequest) -> str:
    """Return the separator of a numeric table: the first that splits its rows into numbers."""
    if declared := declared_separator(text):
        return declared
    start, path = text[: 2**20], request.path
    for separator in SEPARATORS:
        try:
            sample = list(itertools.islice(split_rows(start, separator, path, []), SAMPLE_ROWS))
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


def split_rows(text: str, separator: str, path: str, warnings: list[str]) -> Iterator[Row]:
    """Yield the non-empty rows of the text. Raise InputError if a quote is never closed."""
    lines = ("" if _BLANK.fullmatch(line) else line for line in io.StringIO(text, newline=None))
    if separator == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    line, first_multiline = 1, 0
    try:
        for cells in reader:
            if cells == [_END]:
                break
            if cells and cells[-1].endswith(_END):
                raise InputError(f"{path}, line {line}: a quote is opened and never closed.")
            if reader.line_num > line:
                first_multiline = first_multiline or line
            declaration = line == 1 and cells and cells[0].lower().startswith("sep=")
            # A lone "" is how a one-column file marks a missing value.
            if ("".join(cells).strip() or cells == [""]) and not declaration:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; is a quote left open?") from None
    if first_multiline:
        warnings.append(f"{path}, line {first_multiline}: a quoted cell runs over several lines.")


def records_to_rows(records: Iterable[Iterable[Any]], decimal: str) -> Iterator[Row]:
    """Yield rows of Python values as rows of text, writing numbers with the given decimal mark."""
    mark = "," if decimal == "comma" else "."
    for line, record in enumerate(records, start=1):
        yield Row(line, [_value_to_text(value, mark) for value in record])


def id_to_text(value: Any) -> str:
    """Return an order's ID or a product's name as text, without losing digits.

    A float that is too large to be exact is written with an exponent, which later causes a warning.
    A list of IDs becomes one text, in which each ID follows a `LIST_SEPARATOR`.
    """
    if isinstance(value, list | tuple | set | np.ndarray):
        return LIST_SEPARATOR + LIST_SEPARATOR.join(map(id_to_text, value))
    if isinstance(value, Decimal):
        return format(value, "f") if value.is_finite() else ""
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value)) if abs(float(value)) < 2**53 else f"{value:.16E}"
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return "" if pd.isna(value) is True else str(value)


def _value_to_text(value: Any, mark: str) -> str:
    """Return a Python value as a cell's text, with `mark` as its decimal mark."""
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
