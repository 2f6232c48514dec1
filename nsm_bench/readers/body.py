"""A table's names and cells, whatever it was read from."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers import text
from nsm_bench.readers.cells import UNCALCULATED, is_number
from nsm_bench.readers.columns import find_column
from nsm_bench.readers.decoding import decode
from nsm_bench.readers.formats import contents
from nsm_bench.readers.layout import Layout, find_layout
from nsm_bench.readers.numbers import Cells
from nsm_bench.readers.table import TableRequest, place
from nsm_bench.readers.text import SAMPLE_ROWS, Row, as_rows
from nsm_bench.readers.words import separator_of
from nsm_bench.support.arrays import Bools, Floats, Ints

BATCH_ROWS = 4096


class Body(NamedTuple):
    request: TableRequest
    header: list[str] | None
    names: list[str]
    cells: Cells
    lines: Ints
    ragged: list[int]  # the lines of rows that were dropped for their length
    separator: str  # empty if the source was not text

    def place(self, row: int, column: int) -> str:
        return place(self.request.path, self.lines[row], column, self.names[column])

    def numbers(self, used: list[int]) -> Floats:
        return self.cells.to_numbers(used, self.request, self.separator or ",", self.place)

    def pair(self) -> list[int]:
        """The places of a log's two columns."""
        request = self.request
        return [
            find_column(self.names, request, f"{request.group}.{key}", str(name))
            for key, name in request.pair.items()
        ]

    def complete_rows(self, used: list[int], bad: Bools, warnings: list[str]) -> Bools:
        request = self.request
        if bad.any():
            row, index = np.argwhere(bad)[0]
            cell, kind = self.cells.text(row, used[index]), "time" if request.times else "number"
            if cell == UNCALCULATED:
                raise InputError(
                    f"{self.place(row, used[index])}: this formula was never calculated; open the "
                    "file in a spreadsheet program, recalculate it and save it."
                )
            if not request.drop_incomplete:
                problem = f"{cell!r} is not a usable {kind}" if cell else "the value is missing"
                raise InputError(f"{self.place(row, used[index])}: {problem}; {way_out(request)}")
        complete = bad.sum(axis=1) == 0
        if not complete.any():
            raise InputError(f"{request.path} has no complete row.")
        if dropped := sorted([*self.ragged, *self.lines[~complete]]):
            count = f"{len(dropped)} incomplete row(s)"
            warnings.append(f"{request.path}: dropped {count}, from line {dropped[0]}.")
        return np.asarray(complete)

    def unmarked_rows(self, rows: Bools, marked: Bools, warnings: list[str]) -> Bools:
        """Those of `rows` with no cell that the key `missing` marks."""
        if count := (rows & marked.any(axis=1)).sum():
            path = self.request.path
            warnings.append(f"{path}: left out {count} row(s) that are marked as missing.")
        return np.asarray(rows & ~marked.any(axis=1))


def read_body(request: TableRequest, warnings: list[str]) -> Body:
    path, content, separator = request.path, contents(request, warnings), ""
    comments: list[Row] = []
    if isinstance(content, pd.DataFrame):
        rows = as_rows(content.itertuples(index=False, name=None), request.decimal)
        header, width, start = Layout(list(map(str, content.columns)), content.shape[1], 0)
    else:
        if isinstance(content, bytes):
            whole = decode(content, request, warnings)
            whole, comments = text.without_comments(whole, numeric=not request.pair)
            separator = (
                separator_of(whole, request)
                if request.times
                else text.separator_of_numbers(whole, path)
            )
            comments = [
                Row(line, row.cells)
                for line, (words,) in comments[:SAMPLE_ROWS]
                for row in text.split(words.replace('"', ""), separator, path, [])
            ]
            rows = text.split(whole, separator, path, warnings)
        else:
            rows = iter(content)
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        header, width, start = find_layout(sample, comments, request, warnings)
        rows = itertools.chain(sample[start:], rows)
    if request.pair and width < 2:
        raise InputError(f"{path} needs two columns: {' and '.join(request.pair)}.")
    cells, lines, ragged = _gather(rows, width, request)
    for line, words in comments:
        if line > lines[0] and any(map(is_number, words)) and len(words) == width:
            warnings.append(f"{path}: line {line} starts with #, so it is left out as a comment.")
    gaps_are_empty_rows = not ragged and not comments
    if width == 1 and gaps_are_empty_rows and np.any(np.diff(lines) > 1):
        gap = lines[np.argmax(np.diff(lines) > 1)] + 1
        warnings.append(f"{path}: empty rows are skipped, the first at line {gap}.")
    names = [(header and header[j]) or f"column_{j + 1}" for j in range(width)]
    return Body(request, header, names, cells, lines, ragged, separator)


def way_out(request: TableRequest) -> str:
    return f"correct it, or set {request.group}.drop_incomplete=true."


def _gather(
    rows: Iterator[Row], width: int, request: TableRequest
) -> tuple[Cells, Ints, list[int]]:
    """The cells, each row's line, and the lines of ragged rows that were dropped."""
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
                raise InputError(
                    f"{request.path}, line {row.line}, column {min(len(row.cells), width) + 1}: "
                    f"the row has {len(row.cells)} cell(s), not {width}; {way_out(request)}"
                )
        batches.append(pd.Series(flat, dtype="string[pyarrow]"))
    if not lines:
        raise InputError(f"{request.path} has no complete row.")
    return (
        Cells(pd.concat(batches, ignore_index=True), width, request.missing or ()),
        np.array(lines),
        ragged,
    )
