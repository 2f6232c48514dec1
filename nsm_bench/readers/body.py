"""Read the header and data cells of a numeric table or a log, from a source of any format."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers import text
from nsm_bench.readers.cells import UNCALCULATED, UNCALCULATED_MESSAGE, Cells, is_number
from nsm_bench.readers.formats import load_content
from nsm_bench.readers.layout import Layout, find_layout
from nsm_bench.readers.non_numeric import find_separator
from nsm_bench.readers.table import TableRequest, describe_location
from nsm_bench.readers.text import SAMPLE_ROWS, Row, records_to_rows
from nsm_bench.support.arrays import Bools, Floats, Ints

BATCH_ROWS = 4096


class TableBody(NamedTuple):
    """A table's column names and data cells, before the cells are converted to numbers."""

    request: TableRequest
    header: list[str] | None
    names: list[str]  # the header's names, or column_1, column_2, ... where it has none
    cells: Cells
    lines: Ints  # the line of the file for each row
    ragged: list[int]  # the lines of rows that were dropped for having the wrong number of cells
    separator: str  # empty if the source was not text

    def locate(self, row: int, column: int) -> str:
        """Describe where a cell is in the file, for a message."""
        return describe_location(self.request.path, self.lines[row], column, self.names[column])

    def to_numbers(self, used: list[int]) -> Floats:
        """Return the `used` columns as floats, with NaN for each unusable cell."""
        return self.cells.to_numbers(used, self.request, self.separator or ",", self.locate)

    def find_complete_rows(self, used: list[int], unusable: Bools, warnings: list[str]) -> Bools:
        """Return a mask of the rows without an unusable cell, and warn of the others.

        `unusable` has a column for each of the `used` columns. An unusable cell raises InputError,
        unless the request says to drop incomplete rows.
        """
        request = self.request
        if unusable.any():
            row, index = np.argwhere(unusable)[0]
            cell, where = self.cells.text(row, used[index]), self.locate(row, used[index])
            kind = "time" if request.times else "number"
            if cell == UNCALCULATED:
                raise InputError(f"{where}: {UNCALCULATED_MESSAGE}")
            if not request.drop_incomplete:
                problem = f"{cell!r} is not a usable {kind}" if cell else "the value is missing"
                raise InputError(f"{where}: {problem}; {incomplete_row_advice(request)}")
        complete = unusable.sum(axis=1) == 0
        if not complete.any():
            raise InputError(f"{request.path} has no complete row.")
        if dropped := sorted([*self.ragged, *self.lines[~complete]]):
            count = f"{len(dropped)} incomplete row(s)"
            warnings.append(f"{request.path}: dropped {count}, from line {dropped[0]}.")
        return np.asarray(complete)


def read_body(request: TableRequest, warnings: list[str]) -> TableBody:
    """Load the requested table, and split it into a header and data cells."""
    path, content, separator = request.path, load_content(request, warnings), ""
    comments: list[Row] = []
    if isinstance(content, pd.DataFrame):
        rows = records_to_rows(content.itertuples(index=False, name=None), request.decimal)
        header, width, start = Layout(list(map(str, content.columns)), content.shape[1], 0)
    else:
        if isinstance(content, str):
            content, comments = text.strip_comments(content, numeric=not request.column_pair)
            find = find_separator if request.times else text.find_numeric_separator
            separator = find(content, request)
            comments = [
                Row(line, row.cells)
                for line, (comment,) in comments[:SAMPLE_ROWS]
                for row in text.split_rows(comment.replace('"', ""), separator, path, [])
            ]
            rows = text.split_rows(content, separator, path, warnings)
        else:
            rows = iter(content)
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        header, width, start = find_layout(sample, comments, request, warnings)
        rows = itertools.chain(sample[start:], rows)
    if request.column_pair and width < 2:
        raise InputError(f"{path} needs two columns: {' and '.join(request.column_pair)}.")
    cells, lines, ragged = _collect_cells(rows, width, request)
    for line, comment in comments:
        if line > lines[0] and any(map(is_number, comment)) and len(comment) == width:
            warnings.append(f"{path}: line {line} starts with #, so it is left out as a comment.")
    gaps_are_empty_rows = not ragged and not comments
    if width == 1 and gaps_are_empty_rows and np.any(np.diff(lines) > 1):
        gap = lines[np.argmax(np.diff(lines) > 1)] + 1
        warnings.append(f"{path}: empty rows are skipped, the first at line {gap}.")
    names = [(header and header[j]) or f"column_{j + 1}" for j in range(width)]
    return TableBody(request, header, names, cells, lines, ragged, separator)


def incomplete_row_advice(request: TableRequest) -> str:
    """Return the end of an error message about an incomplete row, which says how to fix it."""
    return f"correct it, or set {request.group}.drop_incomplete=true."


def _collect_cells(
    rows: Iterator[Row], width: int, request: TableRequest
) -> tuple[Cells, Ints, list[int]]:
    """Return the rows' cells, each row's line, and the lines of the rows that were dropped.

    A row that does not have `width` cells raises InputError, unless the request says to drop it.
    """
    batches, lines, ragged = [], [], []
    while batch := list(itertools.islice(rows, BATCH_ROWS)):
        flat: list[str] = []
        for row in batch:
            if len(row.cells) == width or row.width <= width < len(row.cells):
                flat += row.cells[:width]
                lines.append(row.line)
            elif request.drop_incomplete:
                ragged.append(row.line)
            else:
                where = f"{request.path}, line {row.line}, column {min(len(row.cells), width) + 1}"
                problem = f"the row has {len(row.cells)} cell(s), not {width}"
                raise InputError(f"{where}: {problem}; {incomplete_row_advice(request)}")
        batches.append(pd.Series(flat, dtype="string[pyarrow]"))
    if not lines:
        raise InputError(f"{request.path} has no complete row.")
    cells = Cells(pd.concat(batches, ignore_index=True), width, request.missing or ())
    return cells, np.array(lines), ragged
