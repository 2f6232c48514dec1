"""The readers' entry point, `read_table`. Whatever is left out or guessed gets a warning."""

import re

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.body import read_body
from nsm_bench.readers.columns import choose_columns, find_sentinel, looks_like_an_id
from nsm_bench.readers.decoding import code_page_warning
from nsm_bench.readers.delay_log import read_log
from nsm_bench.readers.orders.reader import read_orders
from nsm_bench.readers.table import Table, TableRequest, format_names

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
    used = choose_columns(cells, header, body.names, request, warnings)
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
    _check_suspicious_columns(table, request, file_has_one_column=len(body.names) == 1)
    return table


def _check_suspicious_columns(
    table: Table, request: TableRequest, file_has_one_column: bool
) -> None:
    """Add a warning to the table for columns that look like IDs or hold a mark such as -999.

    Raise InputError if the only column that could hold the requested delays looks like an ID.
    """
    path, group = table.path, request.group
    columns = list(zip(table.names, table.values.T, strict=True))
    chosen = request.columns or (request.one_column and request.named_column)
    ids = [name for name, values in columns if not chosen and looks_like_an_id(name, values)]
    is_the_only_numeric_one = len(columns) == 1 and not file_has_one_column
    if request.one_column and ids and is_the_only_numeric_one:
        raise InputError(
            f"{path}: the only numeric column, {ids[0]!r}, looks like an ID. Name the delays with "
            f"{group}.column, or two columns of times with {group}.sent and {group}.received."
        )
    if ids and not request.one_column:
        table.warnings.append(f"{path}: {format_names(ids)} may be an ID; see {group}.exclude.")
    suspects: dict[float, list[str]] = {}
    for name, values in columns:
        value = find_sentinel(values)
        # Delays have long tails, so among them only values such as 999 are suspect.
        if value is not None and (not request.one_column or set(f"{value:.0f}") == {"9"}):
            suspects.setdefault(value, []).append(name)
    for value, names in suspects.items():
        table.warnings.append(
            f"{path}: {value:g} lies far from the other values of {format_names(names)}; "
            f"if it means no reading, set {group}.missing={value:g}."
        )
