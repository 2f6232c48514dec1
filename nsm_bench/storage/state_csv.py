"""state.csv, which has the rows of regret.csv and the columns of what a learner holds."""

import csv
import io
import pickle
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import pyarrow as pa

from nsm_bench.storage.csv_text import append
from nsm_bench.storage.files import as_cell
from nsm_bench.storage.regret_csv import checked_batches
from nsm_bench.storage.summary import STATE

if TYPE_CHECKING:
    from nsm_bench.scoring.score import Rows

INDEX = ("seed", "round")
COUNTS = ("arrived", "in_transit", "pooled", "used")


def _schema(names: Iterable[str]) -> pa.Schema:
    whole = (*INDEX, *COUNTS)
    return pa.schema([(name, pa.int64() if name in whole else pa.float64()) for name in names])


def state_batch(rows: "Rows") -> pa.RecordBatch:
    columns = {"seed": rows.seed, "round": rows.round, **(rows.state or {})}
    arrays = [pa.array(column, from_pandas=True) for column in columns.values()]  # NaN is empty
    return pa.record_batch(arrays, names=list(columns)).cast(_schema(columns))


def read_state(
    folder: Path, summary: dict[str, Any], columns: list[str] | None = None
) -> Iterator[pa.RecordBatch]:
    schema = _schema([*INDEX, *summary["state"]["columns"]])
    return checked_batches(folder / STATE, schema, summary, columns or schema.names)


def side_by_side(regrets: pa.Table, state: pa.Table) -> pa.Table:
    state = state.drop_columns(list(INDEX))
    return pa.table(regrets.columns + state.columns, regrets.column_names + state.column_names)


class Spool:
    """Holds the rows on disk until the last, since a learner may add a diagnostic at any time."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._batches = folder, 0
        self._names: dict[str, None] = {}

    def __enter__(self) -> "Spool":
        self._file = tempfile.TemporaryFile(dir=self._folder)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, batch: pa.RecordBatch) -> None:
        pickle.dump(batch, self._file)
        self._batches += 1
        self._names |= dict.fromkeys(batch.schema.names)

    def add_stored(self, folder: Path, summary: dict[str, Any]) -> None:
        for batch in read_state(folder, summary):
            self.add(batch)

    def write_to(self, file: BinaryIO) -> dict[str, Any]:
        """Returns what the summary records of the file."""
        schema, header = _schema(self._names), io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(map(as_cell, schema.names))
        file.write(header.getvalue().encode())
        self._file.seek(0)
        for _ in range(self._batches):
            batch = pickle.load(self._file)
            own = dict(zip(batch.schema.names, batch.columns, strict=True))
            columns = [own.get(field.name, pa.nulls(len(batch), field.type)) for field in schema]
            append(file, pa.record_batch(columns, schema=schema))
        return {"columns": schema.names[len(INDEX) :], "bytes": file.tell()}
