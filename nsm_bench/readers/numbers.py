"""From cells to numbers, under one decimal convention for the whole file."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.cells import (
    CURRENCY,
    MISSING,
    NUMBER_FORMAT_PATTERNS,
    RESPELLED,
    WITH_COMMA,
    WITH_POINT,
)
from nsm_bench.readers.table import TableRequest
from nsm_bench.support.arrays import Bools, Floats

# Squares of larger values would overflow.
LARGEST = 1e100


class Cells:
    """The text of a table's body, row after row, with a mask for each way of reading it."""

    def __init__(self, text: pd.Series, width: int, marks: tuple[str, ...]) -> None:
        self._typed = self._text = text.str.strip()
        self._width = width
        for old, new in RESPELLED.items():
            self._text = self._text.str.replace(old, new, regex=False)
        if self._text.str.contains(f"{CURRENCY}|[(%]|-$").any():
            for dressed, bare in NUMBER_FORMAT_PATTERNS.items():
                self._text = self._text.str.replace(dressed, bare, regex=True)
        self._point = self._mask(self._text.str.fullmatch(WITH_POINT))
        self._comma = self._mask(self._text.str.fullmatch(WITH_COMMA))
        self.numeric = self._point | self._comma
        self.missing = self._mask(self._text.str.lower().isin(MISSING))
        self.marked = self._mask(self._text.str.lower().isin([mark.lower() for mark in marks]))
        self.missing = self.missing | self.marked

    def text(self, row: int, column: int) -> str:
        return str(self._typed.iloc[row * self._width + column])

    def column(self, column: int) -> pd.Series:
        return self._typed.iloc[column :: self._width].reset_index(drop=True)

    def to_numbers(
        self,
        used: list[int],
        request: TableRequest,
        separator: str,
        place: Callable[[int, int], str],
    ) -> Floats:
        """The used columns, with NaN for each cell that is not a usable number."""
        decimal = request.decimal
        if self._typed.str.contains(CURRENCY).any():
            for j in used:
                signs = self.column(j).str.extract(f"({CURRENCY})")[0].dropna().drop_duplicates()
                if len(signs) > 1:
                    where = place(signs.index[1], j)
                    raise InputError(f"{where}: the column holds more than one currency.")
        if decimal == "auto":
            decimal = self._infer_decimal(used, request, separator, place)
        valid, thousands = (self._point, ",") if decimal == "point" else (self._comma, ".")
        plain = self._text.where(valid.ravel(), "nan").str.replace(thousands, "", regex=False)
        plain = plain.str.replace(",", ".", regex=False).astype("float64[pyarrow]")
        values = plain.to_numpy(dtype=float, na_value=np.nan).reshape(-1, self._width)[:, used]
        return np.where(np.abs(values) <= LARGEST, values, np.nan)

    def _infer_decimal(
        self,
        used: list[int],
        request: TableRequest,
        separator: str,
        place: Callable[[int, int], str],
    ) -> str:
        point, comma = self._point[:, used], self._comma[:, used]
        has = {m: self._mask(self._text.str.contains(m, regex=False))[:, used] for m in ".,"}
        point_proofs, comma_proofs = point & ~comma, comma & ~point
        if comma_proofs.sum() > point_proofs.sum():
            decimal, proofs, mark, thousands = "comma", comma_proofs, ",", "."
        else:
            decimal, proofs, mark, thousands = "point", point_proofs, ".", ","

        # 1.234 and 1,234 read both ways. A mark is taken for thousands only on the word of its
        # own column, and for a decimal on the word of any column, or of a comma separator.
        doubtful = has[thousands] & ~proofs.any(axis=0)
        if not proofs.any() and not (separator == "," and self._width > 1):
            doubtful |= has[mark]
        if (ambiguous := doubtful & point & comma).any():
            row, index = np.argwhere(ambiguous)[0]
            raise InputError(
                f"{place(row, used[index])}: {self.text(row, used[index])!r} is ambiguous, as the "
                f"mark may be decimal or for thousands; set {request.group}.decimal=point or comma."
            )
        return decimal

    def _mask(self, flags: pd.Series) -> Bools:
        return flags.to_numpy(dtype=bool).reshape(-1, self._width)
