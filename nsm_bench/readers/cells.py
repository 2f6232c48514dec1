"""Recognise numbers in text cells, and convert them with one decimal mark for the whole file."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.table import TableRequest
from nsm_bench.support.arrays import Bools, Floats

# Describes a cell's location for a message, given its row and column.
CellLocator = Callable[[int, int], str]

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_THOUSANDS = r"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+"

# A number with a decimal point or a decimal comma, with or without thousands separators.
WITH_POINT = rf"[+-]?(?:(?:[0-9]+|{_THOUSANDS.format(mark=',')})(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
WITH_COMMA = rf"[+-]?(?:(?:[0-9]+|{_THOUSANDS.format(mark='[.]')})(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"

# The ways to write a missing value, in lower case.
MISSING = ("", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "missing")

# The placeholder for a formula without a value. It looks like a number, but is too large to use.
UNCALCULATED = "9e999"
UNCALCULATED_MESSAGE = (
    "this formula was never calculated; open the file in a spreadsheet program, recalculate it "
    "and save it."
)

# What spreadsheets print inside a number: a typographic minus, and fixed spaces for thousands.
REPLACEMENTS = {"−": "-", "\u00a0": "", "\u202f": ""}

CURRENCY = "[$€£¥₹₩₽]"
# Patterns for amounts of money, negatives and percentages, each with its plain replacement.
NUMBER_FORMAT_PATTERNS = {
    rf"^([(+-]?){CURRENCY} ?([(+-]?[0-9.,]+\)?)$": r"\1\2",
    rf"^([(+-]?[0-9.,]+) ?{CURRENCY}(\)?)$": r"\1\2",
    r"^\(([0-9.,]+)\)$": r"-\1",
    r"^([0-9]+[.,][0-9.,]+)-$": r"-\1",
    r"^([+-]?[0-9.,]+) ?%$": r"\1e-2",
}

_TRANSLATION = str.maketrans(REPLACEMENTS)
_NUMBER = re.compile(f"{WITH_POINT}|{WITH_COMMA}")


def is_number(cell: str) -> bool:
    """Return whether the cell is a number in any supported format, such as 1,5 or $3 or 20%."""
    plain = cell.strip().translate(_TRANSLATION)
    for pattern, replacement in NUMBER_FORMAT_PATTERNS.items():
        plain = re.sub(pattern, replacement, plain)
    return bool(_NUMBER.fullmatch(plain))


def is_text(cell: str) -> bool:
    """Return whether the cell is neither a number nor a missing value."""
    return not is_number(cell) and cell.strip().lower() not in MISSING


# Squares of larger values would overflow.
MAX_MAGNITUDE = 1e100


class Cells:
    """The data cells of a table as text, with masks that say how each can be read.

    `text` holds the cells row after row, `width` to a row. The masks have the table's shape:
    `numeric` is true for numbers, `marked` for the user's `missing_marks`, and `missing` for these
    and for the usual ways to write a missing value.
    """

    def __init__(self, text: pd.Series, width: int, missing_marks: tuple[str, ...]) -> None:
        self._original = self._text = text.str.strip()
        self._width = width
        for old, new in REPLACEMENTS.items():
            self._text = self._text.str.replace(old, new, regex=False)
        if self._text.str.contains(f"{CURRENCY}|[(%]|-$").any():
            for pattern, replacement in NUMBER_FORMAT_PATTERNS.items():
                self._text = self._text.str.replace(pattern, replacement, regex=True)
        self._point = self._to_mask(self._text.str.fullmatch(WITH_POINT))
        self._comma = self._to_mask(self._text.str.fullmatch(WITH_COMMA))
        self.numeric = self._point | self._comma
        lower = self._text.str.lower()
        self.marked = self._to_mask(lower.isin([mark.lower() for mark in missing_marks]))
        self.missing = self._to_mask(lower.isin(MISSING)) | self.marked

    def text(self, row: int, column: int) -> str:
        """Return one cell as it was written."""
        return str(self._original.iloc[row * self._width + column])

    def column(self, column: int) -> pd.Series:
        """Return one column's cells as they were written."""
        return self._original.iloc[column :: self._width].reset_index(drop=True)

    def to_numbers(
        self, used: list[int], request: TableRequest, separator: str, locate: CellLocator
    ) -> Floats:
        """Return the `used` columns as floats, with NaN for each cell that is not a usable number.

        `separator` is the file's cell separator, which helps to infer the decimal mark. Raise
        InputError if a column mixes currencies.
        """
        decimal = request.decimal
        if self._original.str.contains(CURRENCY).any():
            for j in used:
                symbols = self.column(j).str.extract(f"({CURRENCY})")[0].dropna().drop_duplicates()
                if len(symbols) > 1:
                    where = locate(symbols.index[1], j)
                    raise InputError(f"{where}: the column holds more than one currency.")
        if decimal == "auto":
            decimal = self._infer_decimal(used, request, separator, locate)
        valid, thousands = (self._point, ",") if decimal == "point" else (self._comma, ".")
        plain = self._text.where(valid.ravel(), "nan").str.replace(thousands, "", regex=False)
        plain = plain.str.replace(",", ".", regex=False).astype("float64[pyarrow]")
        values = plain.to_numpy(dtype=float, na_value=np.nan).reshape(-1, self._width)[:, used]
        return np.where(np.abs(values) <= MAX_MAGNITUDE, values, np.nan)

    def _infer_decimal(
        self, used: list[int], request: TableRequest, separator: str, locate: CellLocator
    ) -> str:
        """Return the decimal mark, "point" or "comma". Raise InputError if a cell is ambiguous."""
        point, comma = self._point[:, used], self._comma[:, used]
        has = {m: self._to_mask(self._text.str.contains(m, regex=False))[:, used] for m in ".,"}
        only_point, only_comma = point & ~comma, comma & ~point
        if only_comma.sum() > only_point.sum():
            decimal, evidence, mark, thousands = "comma", only_comma, ",", "."
        else:
            decimal, evidence, mark, thousands = "point", only_point, ".", ","

        # 1.234 and 1,234 can be read both ways. A mark counts as a thousands separator only on
        # evidence from the same column. It counts as the decimal mark on evidence from any column,
        # or if commas separate the cells.
        doubtful = has[thousands] & ~evidence.any(axis=0)
        if not evidence.any() and not (separator == "," and self._width > 1):
            doubtful |= has[mark]
        if (ambiguous := doubtful & point & comma).any():
            row, index = np.argwhere(ambiguous)[0]
            raise InputError(
                f"{locate(row, used[index])}: {self.text(row, used[index])!r} is ambiguous, as the "
                f"mark may be decimal or for thousands; set {request.group}.decimal=point or comma."
            )
        return decimal

    def _to_mask(self, flags: pd.Series) -> Bools:
        """Reshape a flag for each cell into a boolean matrix of the table's shape."""
        return flags.to_numpy(dtype=bool).reshape(-1, self._width)
