"""Write and read regret.csv, which has a row for each recorded round of each seed.

This is the last file on the main path of a run. runner/run_writer.py hands each block of rows to
`Writer.add`, `to_batch` converts the rows to Arrow columns, and `append_rows` appends them to
the file as text. Reading also uses pyarrow, which is faster than pandas.
"""

import csv
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.csv

from nsm_bench.errors import InputError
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
# Up to this n, the text of all 2^n sets is computed in advance.
MAX_N_FOR_LOOKUP = 12
# The writer's buffer is small, because a sweep may write many runs at once.
MAX_BUFFERED_CELLS = 30_000
MAX_BUFFERED_BLOCKS = 16
HEADER = (",".join(SCHEMA.names) + "\n").encode()


class Writable(Protocol):
    """Anything to which bytes can be appended, such as a binary file."""

    def write(self, content: bytes, /) -> object: ...


def append_rows(file: Writable, batch: pa.RecordBatch) -> None:
    """Append the batch's rows to the file as CSV lines, without a header.

    Each number gets the fewest digits that read back as the same number.
    """
    text = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(batch, text, options)
    file.write(text.getvalue())


def to_batch(rows: "RegretRows") -> pa.RecordBatch:
    """Convert a block of rows to an Arrow batch with the columns of regret.csv."""
    numbers = {name: _arrow_numbers(getattr(rows, name)) for name in ("seed", "round", *MEASURES)}
    return pa.record_batch(numbers | {"played": _format_sets(rows.played)}, schema=SCHEMA)


def _format_sets(played: Bools) -> pa.Array:
    """Return the text, such as {0 1 5}, of the set that each row of the boolean matrix marks.

    The same sets recur in many rounds, so each distinct set is formatted only once.
    """
    n = played.shape[1]
    if n <= MAX_N_FOR_LOOKUP:
        bit_masks = played @ (1 << np.arange(n, dtype=np.int16))
        return _format_all_subsets(n).take(_arrow_numbers(bit_masks))
    packed = np.packbits(played, axis=1)
    row_type = pa.binary(packed.shape[1])
    sets = pa.Array.from_buffers(row_type, len(packed), [None, pa.py_buffer(packed)])
    coded = sets.dictionary_encode()
    labels = _arrow_strings([_format_packed_set(bits) for bits in coded.dictionary.to_pylist()])
    return labels.take(coded.indices)


@functools.cache
def _format_all_subsets(n: int) -> pa.Array:
    """Return the text of every subset of n elements, indexed by the subset's bit mask."""
    sets = ([j for j in range(n) if mask >> j & 1] for mask in range(2**n))
    return _arrow_strings([format_set(S).encode() for S in sets])


@functools.lru_cache(maxsize=4096)
def _format_packed_set(bits: bytes) -> bytes:
    """Return the text of a set whose boolean mask was packed with `np.packbits`."""
    members = np.flatnonzero(np.unpackbits(np.frombuffer(bits, dtype=np.uint8)))
    return format_set(members.tolist()).encode()


def _arrow_numbers(column: np.ndarray) -> pa.Array:
    """Return the numbers as an Arrow array.

    `pa.array` is avoided because it imports pandas, which takes longer than a short run.
    """
    buffers = [None, pa.py_buffer(np.ascontiguousarray(column))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(column.dtype), len(column), buffers)


def _arrow_strings(cells: list[bytes]) -> pa.Array:
    """Return the cells as an Arrow array of strings, likewise without importing pandas."""
    offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    buffers = pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))
    return pa.StringArray.from_buffers(len(cells), *buffers)


class Writer:
    """Appends blocks of rows to regret.csv.

    Short blocks are buffered, because each write has a fixed cost equal to that of about 2,000
    rows.
    """

    def __init__(self, file: Writable) -> None:
        self._file = file
        self._blocks: list[RegretRows] = []

    def add(self, rows: "RegretRows") -> None:
        """Add a block of rows to the buffer, and write the buffer if it is full."""
        self._blocks.append(rows._replace(state=None))
        cells = sum(block.played.size for block in self._blocks)
        if cells >= MAX_BUFFERED_CELLS or len(self._blocks) == MAX_BUFFERED_BLOCKS:
            self.flush()

    def flush(self) -> None:
        """Write the buffered rows to the file."""
        if not self._blocks:
            return
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(block, name) for block in self._blocks])
            for name in SCHEMA.names
        }
        append_rows(self._file, to_batch(self._blocks[0]._replace(**columns)))
        self._blocks = []


def read_batches(
    folder: Path, summary: dict[str, Any], columns: list[str]
) -> Iterator[pa.RecordBatch]:
    """Yield these columns of a finished run's regret.csv in batches, checked against `summary`."""
    return read_checked_batches(folder / REGRET_CSV, SCHEMA, summary, columns)


def read_checked_batches(
    path: Path, schema: pa.Schema, summary: dict[str, Any], columns: list[str]
) -> Iterator[pa.RecordBatch]:
    """Yield these columns of a run's regret.csv or state.csv, in batches.

    Raise InputError if the file is missing or truncated, or if its rounds or final regrets are not
    those that `summary` describes. `schema` lists the columns that the file must have.
    """
    recorded, has_regret = RecordedRounds.of(summary["config"]), "regret" in schema.names
    rows_per_seed = recorded.rows
    final_regrets = np.array([seed["regret"] for seed in summary["seeds"]])
    options = pyarrow.csv.ConvertOptions(
        column_types=schema, include_columns=schema.names, null_values=[] if has_regret else [""]
    )
    count = 0
    try:
        with open(path, "rb") as file:
            names = _read_header(file, schema)
            read_options = pyarrow.csv.ReadOptions(use_threads=False, column_names=names)
            for batch in pyarrow.csv.open_csv(file, read_options, convert_options=options):
                seed_index, row = np.divmod(count + np.arange(len(batch)), rows_per_seed)
                count += len(batch)
                rounds = np.from_dlpack(batch["round"])
                in_order = np.array_equal(rounds, recorded.rounds_of_rows(row))
                if count > rows_per_seed * len(final_regrets) or not in_order:
                    raise ValueError("rows are missing, repeated or out of order")
                if has_regret:
                    is_last_round = row == rows_per_seed - 1
                    found = np.from_dlpack(batch["regret"])[is_last_round]
                    if not np.allclose(found, final_regrets[seed_index[is_last_round]]):
                        raise ValueError("its final regret differs from that in summary.json")
                yield batch.select(columns)
            file.seek(-1, 2)
            if count < rows_per_seed * len(final_regrets) or file.read() != b"\n":
                raise ValueError("it is cut short")
    except FileNotFoundError:
        raise InputError(f"{path} is missing.") from None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged: {str(error).splitlines()[0][:120]}.") from None


def _read_header(file: BinaryIO, schema: pa.Schema) -> list[str]:
    """Read the column names from the file's first line, undoing the escaping of formulas."""
    names = next(csv.reader(line.decode() for line in file), [])
    return [name if name in schema.names else name.removeprefix("'") for name in names]
