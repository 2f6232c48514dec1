"""Rows as the lines of a CSV file. Each number has the fewest digits that read back as itself."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
import orjson
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from nsm_bench.arrays import Floats

PLAIN = 1e10  # below this, a whole number is written without an exponent
GAP = b"\0"  # holds the place of a character that is dropped at the end


def append(file: BinaryIO, batch: pa.RecordBatch) -> None:
    text = pa.BufferOutputStream()
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(batch, text, options)
    file.write(text.getvalue())


def append_quickly(file: BinaryIO, batch: pa.RecordBatch, last_columns: Sequence[str]) -> None:
    """The same in about half the time, if no cell is empty and the last columns hold floats."""
    numbers = np.column_stack([np.from_dlpack(batch[name]) for name in last_columns])
    if not np.abs(numbers).max() < PLAIN:  # JSON has no NaN or infinity either
        return append(file, batch)
    first = [column.cast(pa.string()) for column in batch.columns[: -len(last_columns)]]
    lines = pyarrow.compute.binary_join_element_wise(*first, _lines(numbers), texts([b","])[0])
    _, offsets, text = lines.buffers()
    length = np.frombuffer(offsets, dtype=np.int32)[len(lines)]
    file.write(text[:length].to_pybytes().replace(GAP, b""))


def _lines(table: Floats) -> pa.Array:
    """orjson finds digits four times as fast as pyarrow. Its [1.5,2.0,…] is cut into rows."""
    numbers, width = table.ravel(), table.shape[1]
    text = np.frombuffer(orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY), np.uint8)
    text = text[1:].copy()
    text[-1] = ord(",")
    commas = np.flatnonzero(text == ord(","))
    after_whole = commas[numbers == np.floor(numbers)]
    text[after_whole - 2] = text[after_whole - 1] = ord(GAP)  # 2.0 becomes 2
    line_ends = commas[width - 1 :: width]
    text[line_ends] = ord("\n")
    return _cut(text, np.append(0, line_ends + 1))


def texts(cells: Sequence[bytes]) -> pa.Array:
    """`pa.array` would import pandas, which takes longer than a whole run."""
    return _cut(b"".join(cells), np.cumsum([0, *map(len, cells)]))


def _cut(text: bytes | np.ndarray, offsets: np.ndarray) -> pa.Array:
    buffers = map(pa.py_buffer, (offsets.astype(np.int32), text))
    return pa.StringArray.from_buffers(len(offsets) - 1, *buffers)
