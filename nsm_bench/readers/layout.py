"""Find where a table begins: which rows are a title, which is the header, and where data start."""

import statistics
from itertools import pairwise, takewhile
from typing import NamedTuple

from nsm_bench.errors import InputError
from nsm_bench.readers.cells import is_number, is_text
from nsm_bench.readers.non_numeric import find_header_row
from nsm_bench.readers.table import TableRequest
from nsm_bench.readers.text import Row, title_warning


class Layout(NamedTuple):
    """A table's column names (None without a header), their number, and where its data start."""

    names: list[str] | None
    width: int
    first_data_row: int  # an index into the sample of rows


def find_layout(
    sample: list[Row], comments: list[Row], request: TableRequest, warnings: list[str]
) -> Layout:
    """Infer the table's layout from `sample`, its first rows, and from its comment lines."""
    if request.times and (layout := _find_log_layout(sample, request, warnings)):
        return layout
    if request.header and comments:  # NumPy writes the names as the last comment above the data
        names, width, start = _find_numeric_layout(sample, request._replace(header="auto"), [])
        above = [] if names else [row for row in comments if row.line < sample[start].line]
        if above and above[-1].width == width and any(map(is_text, above[-1].cells)):
            return Layout([cell.strip() for cell in above[-1].cells[:width]], width, start)
    return _find_numeric_layout(sample, request, warnings)


def _find_log_layout(
    sample: list[Row], request: TableRequest, warnings: list[str]
) -> Layout | None:
    """Return the layout of a log of sent and received times.

    Return None if it holds numbers and lacks the requested column names. Such a log is laid out
    like any table of numbers.
    """
    is_named = any(row.width > 1 and request.count_names_in(row.cells) for row in sample)
    if not is_named and any(is_number(cell) for row in sample for cell in row.cells):
        return None
    if not sample:
        raise InputError(f"{request.path} is empty.")
    width = statistics.median_high(row.width for row in sample)
    start = find_header_row(sample, request)
    first = next(row for row in sample if row.width >= width) if start is None else sample[start]
    if first is not sample[0]:
        warnings.append(title_warning(request.path, first))
    if start is not None:
        return Layout([cell.strip() for cell in first.cells[: first.width]], first.width, start + 1)
    if request.header:
        warnings.append(f"{request.path} has no header: line {first.line} is data.")
    return Layout(None, first.width, sample.index(first))


def _find_numeric_layout(sample: list[Row], request: TableRequest, warnings: list[str]) -> Layout:
    """Return the layout of a table of numbers, with a warning for each doubtful guess."""
    path, key = request.path, f"{request.group}.header"
    numeric_rows = [row for row in sample if any(map(is_number, row.cells))]
    if not numeric_rows:
        raise InputError(f"{path} has no rows of numbers.")
    width = statistics.median_high(row.width for row in numeric_rows)
    if request.header and (r_layout := _find_r_layout(sample, width)):
        return r_layout
    full_rows = [row for row in sample if len(row.cells) >= width and 2 * row.width > width]

    header: Row | None = None
    if request.header == "auto":
        header = _guess_header(full_rows, width, request)
    elif request.header:
        header = full_rows[0]
    start = sample.index(header or full_rows[0])

    for row in sample[:start]:
        # Skipping a short row of data, or a short header, would hide a damaged file.
        may_be_a_short_header = not header and row.width > 1 and row is sample[start - 1]
        if is_number(row.cells[0]) or may_be_a_short_header:
            return Layout(None, width, sample.index(row))
    if start:
        warnings.append(title_warning(path, sample[start]))
    if request.header == "auto" and not header:
        warnings.append(
            f"{path} has no header: line {full_rows[0].line} is data. {key}=true reads it as names."
        )
    elif request.header == "auto" and header and any(map(is_number, header.cells)):
        warnings.append(
            f"{path}: line {header.line} is taken as the header although it holds numbers; "
            f"{key}=false reads it as data."
        )
    if not header:
        return Layout(None, max(width, full_rows[0].width), start)
    width = max(width, header.width)
    return Layout([" ".join(cell.split()) for cell in header.cells[:width]], width, start + 1)


def _find_r_layout(sample: list[Row], width: int) -> Layout | None:
    """Return the layout if the header omits a first column of row names, as R's does; else None."""
    start = next(i for i, row in enumerate(sample) if any(map(is_number, row.cells)))
    header, labels = sample[start - 1], [row.cells[0].strip() for row in sample[start:]]
    if not start or header.width != width - 1 or len(header.cells) >= width:
        return None
    # A lone name could be a title, so it counts only above R's default row names 1, 2, 3, ….
    are_row_numbers = labels == [str(i + 1) for i in range(len(labels))]
    distinct = len(set(labels)) == len(labels) and all(s.isdigit() or is_text(s) for s in labels)
    if are_row_numbers or (distinct and width > 2):
        return Layout(["", *header.cells], width, start)
    return None


def _guess_header(rows: list[Row], width: int, request: TableRequest) -> Row | None:
    """Return the row that looks most like a header, or None if the table starts with data.

    The candidates are the leading rows that have text in a mostly numeric column.
    """
    columns = ([row.cells[j] for row in rows] for j in range(width))
    surpluses = (sum(map(is_number, cells)) - sum(map(is_text, cells)) for cells in columns)
    numeric = [j for j, surplus in enumerate(surpluses) if surplus >= 0]
    candidates = list(takewhile(lambda row: any(is_text(row.cells[j]) for j in numeric), rows))
    if not candidates:
        return rows[0] if _is_default_pandas_header(rows[0]) else None

    requested = request.named_column[1].casefold() if request.named_column else None
    followed_by_gap = {a.line for a, b in pairwise(candidates) if b.line > a.line + 1}

    def header_score(row: Row) -> tuple[int, ...]:
        """Return the signs that a row is the header, with the most important first."""
        cells = [cell.strip() for cell in row.cells]
        return (
            any(cell.casefold() == requested for cell in cells),
            row.line not in followed_by_gap or any(map(is_number, candidates[-1].cells)),
            -abs(row.width - width),
            not any(map(is_number, cells)),
            sum(map(bool, cells)),
            width > 2 or " " not in cells[0],  # a title is a phrase
        )

    # In a tie the first row wins, so that a bad first row of data is reported, not read as names.
    return max(candidates, key=header_score)


def _is_default_pandas_header(row: Row) -> bool:
    """Return whether the row is 0, 1, 2, …, which pandas writes for unnamed columns."""
    cells = [cell.strip() for cell in row.cells[: row.width]]
    names = cells[1:] if cells[0] == "" else cells
    return len(cells) > 1 and names == [str(j) for j in range(len(names))]
