"""Where a table begins: which rows are a title, which is the header, which is the first of data."""

import statistics
from itertools import pairwise
from typing import NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.readers.cells import is_number, is_text
from nsm_bench.readers.columns import names_held
from nsm_bench.readers.table import TableRequest
from nsm_bench.readers.text import Row
from nsm_bench.readers.words import header_row


class Layout(NamedTuple):
    names: list[str] | None
    width: int
    first_data_row: int


def find_layout(
    sample: list[Row], comments: list[Row], request: TableRequest, warnings: list[str]
) -> Layout:
    if request.times and (layout := _layout_of_a_log(sample, request, warnings)):
        return layout
    if request.header and comments:  # NumPy writes the names as the last comment above the data
        names, width, start = _find_layout(sample, request._replace(header="auto"), [])
        above = [] if names else [row for row in comments if row.line < sample[start].line]
        if above and above[-1].width == width and any(map(is_text, above[-1].cells)):
            return Layout([cell.strip() for cell in above[-1].cells[:width]], width, start)
    return _find_layout(sample, request, warnings)


def _layout_of_a_log(
    sample: list[Row], request: TableRequest, warnings: list[str]
) -> Layout | None:
    """A log of numbers whose columns are not named is laid out like any table of numbers."""
    is_named = any(row.width > 1 and names_held(row.cells, request) for row in sample)
    if not is_named and any(is_number(cell) for row in sample for cell in row.cells):
        return None
    if not sample:
        raise InputError(f"{request.path} is empty.")
    width, start = statistics.median_high(row.width for row in sample), header_row(sample, request)
    first = next(row for row in sample if row.width >= width) if start is None else sample[start]
    if first is not sample[0]:
        warnings.append(f"{request.path}: what stands above line {first.line} is taken as a title.")
    if start is not None:
        return Layout([cell.strip() for cell in first.cells[: first.width]], first.width, start + 1)
    if request.header:
        warnings.append(f"{request.path} has no header: line {first.line} is data.")
    return Layout(None, first.width, sample.index(first))


def _find_layout(sample: list[Row], request: TableRequest, warnings: list[str]) -> Layout:
    path, option = request.path, f"{request.group}.header"
    numeric_rows = [row for row in sample if any(map(is_number, row.cells))]
    if not numeric_rows:
        raise InputError(f"{path} has no rows of numbers.")
    width = statistics.median_high(row.width for row in numeric_rows)
    if request.header and (named := _with_row_names(sample, width)):
        return named
    full = [row for row in sample if len(row.cells) >= width and 2 * row.width > width]

    header: Row | None = None
    if request.header == "auto":
        header = _guess_header(full, width, request)
    elif request.header:
        header = full[0]
    start = sample.index(header or full[0])

    for row in sample[:start]:
        # Skipping a short row of data, or a short header, would hide a damaged file.
        may_be_a_short_header = not header and row.width > 1 and row is sample[start - 1]
        if is_number(row.cells[0]) or may_be_a_short_header:
            return Layout(None, width, sample.index(row))
    if start:
        warnings.append(f"{path}: what stands above line {sample[start].line} is taken as a title.")
    if request.header == "auto" and not header:
        warnings.append(
            f"{path} has no header: line {full[0].line} is data. {option}=true reads it as names."
        )
    elif request.header == "auto" and header and any(map(is_number, header.cells)):
        warnings.append(
            f"{path}: line {header.line} is taken as the header although it holds numbers; "
            f"{option}=false reads it as data."
        )
    if not header:
        return Layout(None, max(width, full[0].width), start)
    width = max(width, header.width)
    return Layout([" ".join(cell.split()) for cell in header.cells[:width]], width, start + 1)


def _with_row_names(sample: list[Row], width: int) -> Layout | None:
    """R leaves the column of row names out of the header."""
    start = next(i for i, row in enumerate(sample) if any(map(is_number, row.cells)))
    header, labels = sample[start - 1], [row.cells[0].strip() for row in sample[start:]]
    if not start or header.width != width - 1 or len(header.cells) >= width:
        return None
    # A lone name could be a title, so it takes R's own 1, 2, 3, … to be believed.
    counted = labels == [str(i + 1) for i in range(len(labels))]
    distinct = len(set(labels)) == len(labels) and all(s.isdigit() or is_text(s) for s in labels)
    if counted or (distinct and width > 2):
        return Layout(["", *header.cells], width, start)
    return None


def _guess_header(rows: list[Row], width: int, request: TableRequest) -> Row | None:
    numeric = [
        j
        for j in range(width)
        if sum(is_number(row.cells[j]) for row in rows)
        >= sum(is_text(row.cells[j]) for row in rows)
    ]
    candidates = []
    for row in rows:
        if not any(is_text(row.cells[j]) for j in numeric):
            break
        candidates.append(row)
    if not candidates:
        return rows[0] if _numbers_the_columns(rows[0]) else None

    wanted = request.named_column[1].casefold() if request.named_column else None
    followed_by_gap = {a.line for a, b in pairwise(candidates) if b.line > a.line + 1}

    def likeness(row: Row) -> tuple[int, ...]:
        cells = [cell.strip() for cell in row.cells]
        return (
            any(cell.casefold() == wanted for cell in cells),
            row.line not in followed_by_gap or any(map(is_number, candidates[-1].cells)),
            -abs(row.width - width),
            not any(map(is_number, cells)),
            sum(map(bool, cells)),
            width > 2 or " " not in cells[0],  # a title is a phrase
        )

    # Of equals the first wins, so that a bad first row of data is reported, not taken for names.
    return max(candidates, key=likeness)


def _numbers_the_columns(row: Row) -> bool:
    """pandas names unnamed columns 0, 1, 2, …"""
    cells = [cell.strip() for cell in row.cells[: row.width]]
    names = cells[1:] if cells[0] == "" else cells
    return len(cells) > 1 and names == [str(j) for j in range(len(names))]
