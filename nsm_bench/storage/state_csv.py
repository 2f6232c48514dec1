"""Write and read state.csv, which records the learner's state in the rounds of regret.csv."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from nsm_bench.storage.files import to_csv_cell
from nsm_bench.storage.regret_csv import Writable, append_rows, read_checked_batches
from nsm_bench.storage.summary import STATE_CSV

if TYPE_CHECKING:
    from nsm_bench.game.regret import RegretRows

INDEX_COLUMNS = ("seed", "round")
# The columns that count pieces of feedback.
COUNT_COLUMNS = ("arrived", "in_transit", "pooled", "used")


def _schema(names: Iterable[str]) -> pa.Schema:
    """Return the schema of these columns: integers for the index and counts, floats otherwise."""
    integers = (*INDEX_COLUMNS, *COUNT_COLUMNS)
    return pa.schema([(name, pa.int64() if name in integers else pa.float64()) for name in names])


def to_state_batch(rows: "RegretRows") -> pa.RecordBatch:
    """Convert the learner's state in a block of rows to an Arrow batch for state.csv."""
    columns = {"seed": rows.seed, "round": rows.round, **(rows.state or {})}
    arrays = [pa.array(column, from_pandas=True) for column in columns.values()]  # NaN becomes null
    return pa.record_batch(arrays, names=list(columns)).cast(_schema(columns))


def read_state(
    folder: Path, summary: dict[str, Any], columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    """Yield these columns (by default, all) of a finished run's state.csv, in batches."""
    schema = _schema([*INDEX_COLUMNS, *summary["state"]["columns"]])
    return read_checked_batches(folder / STATE_CSV, schema, summary, columns or schema.names)


def join_columns(regrets: pa.Table, state: pa.Table) -> pa.Table:
    """Return the table of regret.csv with the columns of state.csv added on its right."""
    state = state.drop_columns(list(INDEX_COLUMNS))
    return pa.table(regrets.columns + state.columns, regrets.column_names + state.column_names)


def serialise(batch: pa.RecordBatch) -> bytes:
    """Return the batch as a self-contained Arrow stream, since batches may differ in columns."""
    buffer = pa.BufferOutputStream()
    with pa.ipc.new_stream(buffer, batch.schema) as stream:
        stream.write(batch)
    return bytes(buffer.getvalue())


def write_from_batches(source: Path, file: Writable) -> list[str]:
    """Write state.csv from a file of serialised batches, and return the state's column names.

    The header can be written only at the end of a run, because a learner may add a diagnostic in
    any round.
    """
    names = (name for batch in _read_serialised(source) for name in batch.schema.names)
    schema = _schema(dict.fromkeys(names))
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(map(to_csv_cell, schema.names))
    file.write(header.getvalue().encode())
    for batch in _read_serialised(source):
        present = dict(zip(batch.schema.names, batch.columns, strict=True))
        columns = [present.get(field.name, pa.nulls(len(batch), field.type)) for field in schema]
        append_rows(file, pa.record_batch(columns, schema=schema))
    return list(schema.names[len(INDEX_COLUMNS) :])


def _read_serialised(source: Path) -> Iterator[pa.RecordBatch]:
    """Yield the batches in a file of concatenated results of `serialise`."""
    with pa.OSFile(str(source)) as file:
        while file.tell() < file.size():
            yield from pa.ipc.open_stream(file)
