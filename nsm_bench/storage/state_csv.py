"""state.csv, which has the rows of regret.csv and the columns of what a learner holds."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from nsm_bench.storage.csv_text import Writable, append
from nsm_bench.storage.files import as_cell
from nsm_bench.storage.regret_csv import checked_batches
from nsm_bench.storage.summary import STATE_CSV

if TYPE_CHECKING:
    from nsm_bench.game.regret import RegretRows

INDEX = ("seed", "round")
COUNTS = ("arrived", "in_transit", "pooled", "used")


def _schema(names: Iterable[str]) -> pa.Schema:
    whole = (*INDEX, *COUNTS)
    return pa.schema([(name, pa.int64() if name in whole else pa.float64()) for name in names])


def state_batch(rows: "RegretRows") -> pa.RecordBatch:
    columns = {"seed": rows.seed, "round": rows.round, **(rows.state or {})}
    arrays = [pa.array(column, from_pandas=True) for column in columns.values()]  # NaN is empty
    return pa.record_batch(arrays, names=list(columns)).cast(_schema(columns))


def read_state(
    folder: Path, summary: dict[str, Any], columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    schema = _schema([*INDEX, *summary["state"]["columns"]])
    return checked_batches(folder / STATE_CSV, schema, summary, columns or schema.names)


def join_columns(regrets: pa.Table, state: pa.Table) -> pa.Table:
    state = state.drop_columns(list(INDEX))
    return pa.table(regrets.columns + state.columns, regrets.column_names + state.column_names)


def serialise(batch: pa.RecordBatch) -> bytes:
    """Return the batch as an Arrow stream of its own, since batches may differ in their columns."""
    buffer = pa.BufferOutputStream()
    with pa.ipc.new_stream(buffer, batch.schema) as stream:
        stream.write(batch)
    return bytes(buffer.getvalue())


def write_from_batches(source: Path, file: Writable) -> list[str]:
    """Write state.csv from a file of serialised batches, and return the state's column names.

    The header can be written only at the end of a run, because a learner may add a diagnostic in
    any round.
    """
    schema = _schema(
        dict.fromkeys(n for batch in _read_batches(source) for n in batch.schema.names)
    )
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(as_cell, schema.names))
    file.write(header.getvalue().encode())
    for batch in _read_batches(source):
        present = dict(zip(batch.schema.names, batch.columns, strict=True))
        columns = [present.get(field.name, pa.nulls(len(batch), field.type)) for field in schema]
        append(file, pa.record_batch(columns, schema=schema))
    return list(schema.names[len(INDEX) :])


def _read_batches(source: Path) -> Iterator[pa.RecordBatch]:
    with pa.OSFile(str(source)) as file:
        while file.tell() < file.size():
            yield from pa.ipc.open_stream(file)
