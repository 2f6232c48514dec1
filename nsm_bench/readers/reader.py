"""Read a table's numeric columns. Whatever is left out or guessed becomes a notice."""

import re

import numpy as np
import pandas as pd

from nsm_bench.errors import InputError
from nsm_bench.readers.body import read_body
from nsm_bench.readers.columns import choose_columns, likely_sentinel, looks_like_an_id
from nsm_bench.readers.decoding import code_page_notice
from nsm_bench.readers.log import read_log
from nsm_bench.readers.orders.reader import read_orders
from nsm_bench.readers.table import Table, TableRequest, format_names

TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average):?")


def read_table(request: TableRequest) -> Table:
    warnings: list[str] = []
    try:
        return (
            read_orders(request, warnings) if request.orders else _read_numbers(request, warnings)
        )
    except InputError as error:
        # A failed read shows no notices, but this one explains garbled text in the message.
        if (notice := code_page_notice(request)) in warnings and not str(error).isascii():
            raise InputError(f"{error} {notice}") from None
        raise


def _read_numbers(request: TableRequest, warnings: list[str]) -> Table:
    body = read_body(request, warnings)
    if request.times:
        return read_log(body, warnings)
    path, cells, header = request.path, body.cells, body.header
    used = choose_columns(cells, header, body.names, request, warnings)
    values = body.numbers(used)
    marks = pd.to_numeric(pd.Series(request.missing or (), dtype=str), errors="coerce").dropna()
    marked = cells.marked[:, used] | np.isin(values, marks)
    complete = body.complete_rows(used, np.isnan(values) & ~marked, warnings)
    complete = body.unmarked_rows(complete, marked, warnings)
    if 0 not in used and TOTALS.fullmatch(label := cells.text(len(values) - 1, 0).lower()):
        warnings.append(f"{path}: left out line {body.lines[-1]}, a row of totals ({label!r}).")
        complete[-1] = False
    if not complete.any():
        raise InputError(f"{path} has no complete row.")
    after = slice(used[-1] + 1, None)
    on_last = bool(request.columns) or (
        cells.missing[:, after].all() and not any((header or [])[after])
    )
    names = [body.names[j] for j in used]
    table = Table(
        path, names, values[complete], body.lines[complete], used, bool(on_last), warnings
    )
    _look_for_mistakes(table, request, lone_column=len(body.names) == 1)
    return table


def _look_for_mistakes(table: Table, request: TableRequest, lone_column: bool) -> None:
    path, group = table.path, request.group
    columns = list(zip(table.names, table.values.T, strict=True))
    chosen = request.columns or (request.one_column and request.named_column)
    ids = [name for name, values in columns if not chosen and looks_like_an_id(name, values)]
    is_the_only_numeric_one = len(columns) == 1 and not lone_column
    if request.one_column and ids and is_the_only_numeric_one:
        raise InputError(
            f"{path}: the only numeric column, {ids[0]!r}, looks like an ID. Name the delays with "
            f"{group}.column, or two columns of times with {group}.sent and {group}.received."
        )
    if ids and not request.one_column:
        table.warnings.append(f"{path}: {format_names(ids)} may be an ID; see {group}.exclude.")
    suspects: dict[float, list[str]] = {}
    for name, values in columns:
        value = likely_sentinel(values)
        # Delays have long tails, so among them only 999 and its like are suspect.
        if value is not None and (not request.one_column or set(f"{value:.0f}") == {"9"}):
            suspects.setdefault(value, []).append(name)
    for value, names in suspects.items():
        table.warnings.append(
            f"{path}: {value:g} lies far from the other values of {format_names(names)}; "
            f"if it stands for no reading, set {group}.missing={value:g}."
        )
