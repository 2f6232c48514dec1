"""Read a table's numeric columns. Whatever is left out or guessed becomes a notice."""

import itertools
import os
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from nsm_bench.arrays import Ints
from nsm_bench.errors import InputError, suggestion
from nsm_bench.resources import require_memory
from nsm_bench.tables.layout import find_layout
from nsm_bench.tables.numbers import Cells
from nsm_bench.tables.table import Request, Table, listing, place
from nsm_bench.tables.text import SAMPLE_ROWS, Row, decode, find_separator, split

MEMORY_PER_BYTE = 20
BATCH_ROWS = 4096

# Dates that pass for numbers: by their name alone, or with a value like 20240131 or Excel's 45322.
DATE = re.compile(r"(date|datetime|timestamp)=.*|(day|time)=([2-5]\d{4}([.,]\d+)?|(19|20)\d{6})")
TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average):?")


def read_table(request: Request) -> Table:
    path = request.path
    require_memory(
        MEMORY_PER_BYTE * os.path.getsize(path), f"Reading {path}", "save a sample of its rows"
    )
    notices: list[str] = []
    text = decode(path, notices)
    separator = find_separator(text, path)
    rows = split(text, separator, path, notices)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    header, width, start = find_layout(sample, request, notices)
    cells, lines, ragged = _gather(itertools.chain(sample[start:], rows), width, request)
    names = [(header and header[j]) or f"column_{j + 1}" for j in range(width)]
    if width == 1 and not ragged and np.any(np.diff(lines) > 1):
        gap = lines[np.argmax(np.diff(lines) > 1)] + 1
        notices.append(f"{path}: empty rows are skipped, the first at line {gap}.")

    def locate(row: int, column: int) -> str:
        return place(path, lines[row], column, names[column])

    used = _choose_columns(cells, header, names, request, notices)
    values = cells.to_numbers(used, request, separator, locate)
    bad = np.isnan(values)
    if bad.any() and not request.drop_incomplete:
        row, index = np.argwhere(bad)[0]
        cell = cells.text(row, used[index])
        problem = f"{cell!r} is not a usable number" if cell else "the value is missing"
        raise InputError(f"{locate(row, used[index])}: {problem}; {_way_out(request)}")
    complete = bad.sum(axis=1) == 0
    if dropped := sorted([*ragged, *lines[~complete]]):
        notices.append(f"{path}: dropped {len(dropped)} incomplete row(s), from line {dropped[0]}.")
    if 0 not in used and TOTALS.fullmatch(label := cells.text(len(lines) - 1, 0).lower()):
        notices.append(f"{path}: left out line {lines[-1]}, a row of totals ({label!r}).")
        complete[-1] = False
    if not complete.any():
        raise InputError(f"{path} has no complete row.")
    ends_on_last = bool(cells.missing[:, used[-1] + 1 :].all()) and not any(
        (header or [])[used[-1] + 1 :]
    )
    used_names = [names[j] for j in used]
    return Table(path, used_names, values[complete], lines[complete], used, ends_on_last, notices)


def _way_out(request: Request) -> str:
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
                    f"the row has {len(row.cells)} cell(s), not {width}; {_way_out(request)}"
                )
        batches.append(pd.Series(flat, dtype="string[pyarrow]"))
    if not lines:
        raise InputError(f"{request.path} has no complete row.")
    return Cells(pd.concat(batches, ignore_index=True), width), np.array(lines), ragged


def _choose_columns(
    cells: Cells, header: list[str] | None, names: list[str], request: Request, notices: list[str]
) -> list[int]:
    named = [_find_column(names, request)] if request.named_column else []
    if named and request.one_column:
        return named
    numbers, filled = cells.numeric.sum(axis=0), (~cells.missing).sum(axis=0)
    used: list[int] = []
    left_out = []
    for j, name in enumerate(names):
        example = cells.text(int(np.argmin(cells.missing[:, j])), j)
        unnamed = header is not None and re.fullmatch(r"(Unnamed: 0(\.\d+)?)?", header[j])
        if j in named:
            continue
        if not filled[j]:
            left_out += [f"{name} (empty)"] if header and header[j] else []
        elif unnamed and not used and len(names) > 1:
            left_out.append(f"{name} (row index)")
        elif 2 * numbers[j] < filled[j] or DATE.fullmatch(f"{name.lower()}={example}"):
            left_out.append(f"{name} (text or dates, such as {example[:20]!r})")
        else:
            used.append(j)
    if not used + named:
        raise InputError(f"{request.path} has no numeric column.")
    if left_out:
        notices.append(f"{request.path}: left out {listing(left_out)}.")
    return used + named


def _find_column(names: list[str], request: Request) -> int:
    assert request.named_column
    key, wanted = request.named_column
    matches = [j for j, name in enumerate(names) if name == wanted] or [
        j for j, name in enumerate(names) if name.casefold() == wanted.strip().casefold()
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{key}={wanted} matches {len(matches)} columns of {request.path}.")
    raise InputError(
        f"{key}={wanted} is not a column of {request.path}, which has {listing(names)}."
        + suggestion(wanted, names)
    )
