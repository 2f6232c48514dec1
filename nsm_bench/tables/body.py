"""A table's names and cells, whatever it was read from."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from nsm_bench.arrays import Floats, Ints
from nsm_bench.errors import InputError
from nsm_bench.tables import text
from nsm_bench.tables.cells import is_number
from nsm_bench.tables.columns import loosely
from nsm_bench.tables.formats import contents, frame_rows
from nsm_bench.tables.layout import Layout, find_layout
from nsm_bench.tables.numbers import Cells
from nsm_bench.tables.table import Request, place
from nsm_bench.tables.text import SAMPLE_ROWS, Row

BATCH_ROWS = 4096


class Body(NamedTuple):
    request: Request
    header: list[str] | None
    names: list[str]
    cells: Cells
    lines: Ints
    ragged: list[int]  # the lines of rows that were dropped for their length
    separator: str  # empty if the source was not text

    def place(self, row: int, column: int) -> str:
        return place(self.request.path, self.lines[row], column, self.names[column])

    def numbers(self, used: list[int]) -> Floats:
        request = self.request if self.separator else self.request._replace(decimal="point")
        return self.cells.to_numbers(used, request, self.separator, self.place)


def read_body(request: Request, notices: list[str]) -> Body:
    path, content, separator = request.path, contents(request, notices), ""
    comments: list[Row] = []
    if isinstance(content, pd.DataFrame):
        rows = frame_rows(content)
        header, width, start = Layout(list(map(str, content.columns)), content.shape[1], 0)
    else:
        if isinstance(content, bytes):
            whole, comments = text.without_comments(text.decode(content, path, notices))
            separator = _separator_of_a_log(whole, request) or text.find_separator(whole, path)
            comments = [
                Row(line, row.cells)
                for line, (words,) in comments[:SAMPLE_ROWS]
                for row in text.split(words.replace('"', ""), separator, path, [])
            ]
        rows = (
            text.split(whole, separator, path, notices)
            if separator
            else iter(cast(list[Row], content))
        )
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        header, width, start = _layout_of_a_log(sample, request) or find_layout(
            sample, comments, request, notices
        )
        rows = itertools.chain(sample[start:], rows)
    cells, lines, ragged = _gather(rows, width, request)
    for line, words in comments:
        if line > lines[0] and any(map(is_number, words)) and len(words) == width:
            notices.append(f"{path}: line {line} starts with #, so it is left out as a comment.")
    if width == 1 and not ragged and not comments and np.any(np.diff(lines) > 1):
        gap = lines[np.argmax(np.diff(lines) > 1)] + 1
        notices.append(f"{path}: empty rows are skipped, the first at line {gap}.")
    names = [(header and header[j]) or f"column_{j + 1}" for j in range(width)]
    return Body(request, header, names, cells, lines, ragged, separator)


# A log may hold no number at all, but the names of its times show its separator and its header.


def _separator_of_a_log(whole: str, request: Request) -> str | None:
    for separator in text.SEPARATORS if request.times else "":
        with contextlib.suppress(InputError):
            rows = text.split(whole[: 2**16], separator, request.path, [])
            if _layout_of_a_log(list(itertools.islice(rows, SAMPLE_ROWS)), request):
                return separator
    return None


def _layout_of_a_log(sample: list[Row], request: Request) -> Layout | None:
    for i, row in enumerate(sample if request.times else []):
        if row.width > 1 and {*map(loosely, request.times or ())} & {*map(loosely, row.cells)}:
            return Layout([cell.strip() for cell in row.cells[: row.width]], row.width, i + 1)
    return None


def way_out(request: Request) -> str:
    return f"correct it, or set {request.group}.drop_incomplete=true."


def _gather(rows: Iterator[Row], width: int, request: Request) -> tuple[Cells, Ints, list[int]]:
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
