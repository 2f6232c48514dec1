"""regret.csv: its columns, writing it, and reading it with pyarrow, which beats pandas at that."""

import csv
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from nsm_bench.errors import InputError
from nsm_bench.storage.csv_text import Writable, append
from nsm_bench.storage.summary import REGRET_CSV
from nsm_bench.support.arrays import Bools
from nsm_bench.support.keys.recording import RecordedRounds
from nsm_bench.support.keys.settings import format_set

if TYPE_CHECKING:
    from nsm_bench.game.regret import RegretRows

MEASURES = ("loss", "regret", "expected_regret", "alpha_beta_regret", "estimation_error")
SCHEMA = pa.schema(
    [("seed", pa.int64()), ("round", pa.int64()), ("played", pa.string())]
    + [(name, pa.float64()) for name in MEASURES]
)
FEW_ELEMENTS = 12
GATHERED_CELLS, GATHERED_BLOCKS = 30_000, 16  # few, since a bundle has many files open
HEADER = (",".join(SCHEMA.names) + "\n").encode()


def to_batch(rows: "RegretRows") -> pa.RecordBatch:
    numbers = {name: _arrow(getattr(rows, name)) for name in ("seed", "round", *MEASURES)}
    return pa.record_batch(numbers | {"played": _set_labels(rows.played)}, schema=SCHEMA)


def _set_labels(played: Bools) -> pa.Array:
    """{0 1 5} for each row. Few sets recur many times, so each is spelled out once."""
    n = played.shape[1]
    if n <= FEW_ELEMENTS:
        return _every_label(n).take(_arrow(played @ (1 << np.arange(n, dtype=np.int16))))
    packed = np.packbits(played, axis=1)
    row_type = pa.binary(packed.shape[1])
    sets = pa.Array.from_buffers(row_type, len(packed), [None, pa.py_buffer(packed)])
    coded = sets.dictionary_encode()
    labels = _arrow_strings([_label(bits) for bits in coded.dictionary.to_pylist()])
    return labels.take(coded.indices)


@functools.cache
def _every_label(n: int) -> pa.Array:
    sets = ([j for j in range(n) if mask >> j & 1] for mask in range(2**n))
    return _arrow_strings([format_set(S).encode() for S in sets])


@functools.lru_cache(maxsize=4096)
def _label(bits: bytes) -> bytes:
    members = np.flatnonzero(np.unpackbits(np.frombuffer(bits, dtype=np.uint8)))
    return format_set(members.tolist()).encode()


def _arrow(column: np.ndarray) -> pa.Array:
    """`pa.array` would import pandas, which takes longer than a whole run."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(column))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), buffers)


def _arrow_strings(cells: list[bytes]) -> pa.Array:
    """Return the cells as an Arrow array of strings, likewise without importing pandas."""
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    buffers = pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))
    return pa.StringArray.from_buffers(len(cells), *buffers)


class Writer:
    """It gathers short blocks, since a write has the fixed cost of some 2,000 rows."""

    def __init__(self, file: Writable) -> None:
        self._file = file
        self._blocks: list[RegretRows] = []

    def add(self, rows: "RegretRows") -> None:
        self._blocks.append(rows._replace(state=None))
        cells = sum(block.played.size for block in self._blocks)
        if cells >= GATHERED_CELLS or len(self._blocks) == GATHERED_BLOCKS:
            self.flush()

    def flush(self) -> None:
        if not self._blocks:
            return
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(block, name) for block in self._blocks])
            for name in SCHEMA.names
        }
        append(self._file, to_batch(self._blocks[0]._replace(**columns)))
        self._blocks = []


def read_batches(
    folder: Path, summary: dict[str, Any], columns: list[str]
) -> Iterator[pa.RecordBatch]:
    """Stream a finished run's rows, and raise if they are not the ones its summary describes."""
    return checked_batches(folder / REGRET_CSV, SCHEMA, summary, columns)


def checked_batches(
    path: Path, schema: pa.Schema, summary: dict[str, Any], columns: list[str]
) -> Iterator[pa.RecordBatch]:
    """The same for any table of the run."""
    recording, has_regret = RecordedRounds.of(summary["config"]), "regret" in schema.names
    per_seed = recording.rows
    finals = np.array([seed["regret"] for seed in summary["seeds"]])
    options = pyarrow.csv.ConvertOptions(
        column_types=schema, include_columns=schema.names, null_values=[] if has_regret else [""]
    )
    count = 0
    try:
        with open(path, "rb") as file:
            serial = pyarrow.csv.ReadOptions(use_threads=False, column_names=_names(file, schema))
            for batch in pyarrow.csv.open_csv(file, serial, convert_options=options):
                seed_index, row = np.divmod(count + np.arange(len(batch)), per_seed)
                count += len(batch)
                expected_rounds, last = recording.rounds_of_rows(row), row == per_seed - 1
                in_order = np.array_equal(np.from_dlpack(batch["round"]), expected_rounds)
                if count > per_seed * len(finals) or not in_order:
                    raise ValueError("rows are missing, repeated or out of order")
                if has_regret:
                    found = np.from_dlpack(batch["regret"])[last]
                    if not np.allclose(found, finals[seed_index[last]]):
                        raise ValueError("its final regret is not the summary's")
                yield batch.select(columns)
            file.seek(-1, 2)
            if count < per_seed * len(finals) or file.read() != b"\n":
                raise ValueError("it is cut short")
    except FileNotFoundError:
        raise InputError(f"{path} is missing.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0][:120]}.") from None


def _names(file: BinaryIO, schema: pa.Schema) -> list[str]:
    """Those of the header, without the apostrophe that keeps a spreadsheet from running one."""
    names = next(csv.reader(line.decode() for line in file), [])
    return [name if name in schema.names else name.removeprefix("'") for name in names]
