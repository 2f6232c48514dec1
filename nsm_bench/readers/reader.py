"""The readers' entry point, `read_table`, and the choice and checking of numeric columns."""

import re

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.body import TableBody, read_body
from nsm_bench.readers.decoding import code_page_warning
from nsm_bench.readers.delay_log import read_log
from nsm_bench.readers.orders.reader import read_orders
from nsm_bench.readers.table import INDEX_NAME, Table, TableRequest, format_names
from nsm_bench.support.arrays import Floats

# Matches "name=value" for a date that looks like a number, such as 20240131 or Excel's 45322.
_DATE = re.compile(r"(date|datetime|timestamp)=.*|(day|time)=([2-5]\d{4}([.,]\d+)?|(19|20)\d{6})")
_ID_NAME = re.compile(r"(?i:(.*[\W_])?(id|key|index|idx|no|nr|row|round)|id[\W_].*)|.*[a-z]I[dD]|#")
_DELAY_NAME = re.compile("delay|wait|lag|latency", re.IGNORECASE)
_TOTALS_LABEL = re.compile(r"(grand )?(totals?|sum|mean|average):?")


def read_table(request: TableRequest) -> Table:
    """Read the requested table: its numeric columns, the delays of a log, or its orders.

    Raise InputError, with the cause and its location, if the table cannot be read reliably.
    """
    warnings: list[str] = []
    try:
        read = read_orders if request.orders else _read_numbers
        return read(request, warnings)
    except InputError as error:
        # A failed read shows no warnings, but this one explains garbled text in the message.
        if (warning := code_page_warning(request)) in warnings and not str(error).isascii():
            raise InputError(f"{error} {warning}") from None
        raise


def _read_numbers(request: TableRequest, warnings: list[str]) -> Table:
    """Read a log's delays, or the complete rows of a table's numeric columns."""
    body = read_body(request, warnings)
    if request.times:
        return read_log(body, warnings)
    path, cells, header = request.path, body.cells, body.header
    used = _choose_columns(body, warnings)
    values = body.to_numbers(used)
    marks = pd.to_numeric(pd.Series(request.missing or (), dtype=str), errors="coerce").dropna()
    marked = cells.marked[:, used] | np.isin(values, marks)
    complete = body.find_complete_rows(used, np.isnan(values) & ~marked, warnings)
    if count := (complete & marked.any(axis=1)).sum():
        warnings.append(f"{path}: left out {count} row(s) that are marked as missing.")
    complete &= ~marked.any(axis=1)
    if 0 not in used and _TOTALS_LABEL.fullmatch(label := cells.text(len(values) - 1, 0).lower()):
        warnings.append(f"{path}: left out line {body.lines[-1]}, a row of totals ({label!r}).")
        complete[-1] = False
    if not complete.any():
        raise InputError(f"{path} has no complete row.")
    after = slice(used[-1] + 1, None)
    is_rest_empty = cells.missing[:, after].all() and not any((header or [])[after])
    ends_on_last = bool(request.columns or is_rest_empty)
    names, lines = [body.names[j] for j in used], body.lines[complete]
    table = Table(path, names, values[complete], lines, used, ends_on_last, warnings)
    _check_suspicious_columns(table, body)
    return table


def _choose_columns(body: TableBody, warnings: list[str]) -> list[int]:
    """Return the positions of the columns to use, with the request's `named_column` last.

    These are the columns that the request lists, or else all numeric ones, minus the excluded ones.
    """
    request, names = body.request, body.names
    named = [request.find_column(names, *request.named_column)] if request.named_column else []
    if named and request.one_column:
        return named
    listed, excluded = (
        [request.find_column(names, f"{request.group}.{key}", name) for name in requested or ()]
        for key, requested in (("columns", request.columns), ("exclude", request.exclude))
    )
    skipped = {*named, *excluded}
    if request.columns is None:
        listed = _find_numeric_columns(body, skipped, warnings)
    used = [j for j in dict.fromkeys(listed) if j not in skipped] + named
    if not used:
        raise InputError(f"{request.path} has no numeric column.")
    return used


def _find_numeric_columns(body: TableBody, skipped: set[int], warnings: list[str]) -> list[int]:
    """Return the positions of the numeric columns that are not in `skipped`.

    Empty columns, a row index, text and dates are left out, with a warning.
    """
    cells, header, names = body.cells, body.header, body.names
    numbers, filled = cells.numeric.sum(axis=0), (~cells.missing).sum(axis=0)
    used: list[int] = []
    left_out = []
    for j, name in enumerate(names):
        example = cells.text(int(np.argmin(cells.missing[:, j])), j)
        unnamed = header is not None and INDEX_NAME.fullmatch(header[j])
        if j in skipped:
            continue
        if not filled[j]:
            left_out += [f"{name} (empty)"] if header and header[j] else []
        elif unnamed and not used and len(names) > 1:
            left_out.append(f"{name} (row index)")
        elif 2 * numbers[j] < filled[j] or _DATE.fullmatch(f"{name.lower()}={example}"):
            left_out.append(f"{name} (text or dates, such as {example[:20]!r})")
        else:
            used.append(j)
    if left_out:
        warnings.append(f"{body.request.path}: left out {format_names(left_out)}.")
    return used


def _check_suspicious_columns(table: Table, body: TableBody) -> None:
    """Add a warning to the table for columns that look like IDs or hold a mark such as -999.

    Raise InputError if the only column that could hold the requested delays looks like an ID.
    """
    request, path, group = body.request, table.path, body.request.group
    columns = list(zip(table.names, table.values.T, strict=True))
    chosen = request.columns or (request.one_column and request.named_column)
    ids = [name for name, values in columns if not chosen and _looks_like_an_id(name, values)]
    is_the_only_numeric_one = len(columns) == 1 and len(body.names) > 1
    if request.one_column and ids and is_the_only_numeric_one:
        raise InputError(
            f"{path}: the only numeric column, {ids[0]!r}, looks like an ID. Name the delays with "
            f"{group}.column, or two columns of times with {group}.sent and {group}.received."
        )
    if ids and not request.one_column:
        table.warnings.append(f"{path}: {format_names(ids)} may be an ID; see {group}.exclude.")
    suspects: dict[float, list[str]] = {}
    for name, values in columns:
        value = _find_sentinel(values)
        # Delays have long tails, so among them only values such as 999 are suspect.
        if value is not None and (not request.one_column or set(f"{value:.0f}") == {"9"}):
            suspects.setdefault(value, []).append(name)
    for value, names in suspects.items():
        table.warnings.append(
            f"{path}: {value:g} lies far from the other values of {format_names(names)}; "
            f"if it means no reading, set {group}.missing={value:g}."
        )


def _looks_like_an_id(name: str, values: Floats) -> bool:
    """Return whether a column holds integers that are named like an ID or strictly monotone."""
    if _DELAY_NAME.search(name) or np.any(values != np.floor(values)):
        return False
    steps = np.diff(values)
    distinct = len(values) >= 5 and len(np.unique(values)) == len(values)
    return bool(_ID_NAME.fullmatch(name) or (distinct and ((steps > 0).all() or (steps < 0).all())))


def _find_sentinel(values: Floats) -> float | None:
    """Return an integer far from all other values, such as -999 for "no reading", or None."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= 5:
        return None
    for end, rest in ((0, distinct[1:]), (-1, distinct[:-1])):
        gap, value = np.abs(rest - distinct[end]).min(), distinct[end]
        # A smaller gap suffices if the value recurs, especially as the only negative value.
        min_relative_gap = 10.0
        if counts[end] > 1:
            min_relative_gap = 0.05 if value < 0 <= rest.min() else 1.0
        if value == round(value) and gap > min_relative_gap * np.ptp(rest):
            return float(value)
    return None
