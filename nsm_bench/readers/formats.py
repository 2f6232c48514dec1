"""Load a file of any supported format, or a table from Python, without interpreting its cells."""

import bz2
import gzip
import hashlib
import lzma
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from nsm_bench.errors import InputError, describe_error
from nsm_bench.readers.decoding import decode
from nsm_bench.readers.spreadsheet import read_xlsx_rows
from nsm_bench.readers.table import InMemoryTable, TableRequest, check_size, list_table_files
from nsm_bench.readers.text import Row
from nsm_bench.support.keys import limits

_DECOMPRESSORS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}


def to_in_memory_table(data: Any) -> InMemoryTable:
    """Copy a DataFrame, Arrow table, array, list or dict into an `InMemoryTable`.

    Raise ValueError if the table is empty.
    """
    if hasattr(data, "to_arrow"):  # polars
        data = data.to_arrow()
    # pandas would make floats of the whole numbers in a column that has gaps.
    if isinstance(data, pa.Table | pa.RecordBatch):
        data = data.to_pandas(integer_object_nulls=True)
    elif hasattr(data, "to_pandas"):
        data = data.to_pandas()
    elif isinstance(data, list) and all(isinstance(row, list | tuple) for row in data):
        width = max(map(len, data), default=0)
        data = [row if len(row) == width else [*row, *[None] * (width - len(row))] for row in data]
    frame = pd.DataFrame(data, copy=True)
    if isinstance(data, list | dict) and frame.isna().any(axis=None):
        frame = pd.DataFrame(data, dtype=object, copy=True)
    if not isinstance(data, pd.DataFrame | pd.Series | dict) and frame.columns.dtype.kind == "i":
        frame.columns = [f"column_{j + 1}" for j in range(frame.shape[1])]
    frame = _index_to_columns(frame)
    if frame.empty:
        raise ValueError
    digest = hashlib.sha256(str(list(frame.columns)).encode(errors="replace"))
    for _, column in frame.items():
        hashable = column.astype(str) if column.dtype == object else column
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    rows, columns = frame.shape
    table = InMemoryTable(f"<table of {rows} × {columns}, {digest.hexdigest()[:16]}>")
    table.frame = frame
    return table


def _index_to_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with a named index as its first columns. An unnamed index is left out."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    return frame.loc[:, [not re.fullmatch(r"__index_level_\d+__", str(c)) for c in frame.columns]]


def load_content(request: TableRequest, warnings: list[str]) -> str | pd.DataFrame | list[Row]:
    """Return a text file's text, a spreadsheet's rows, or a Parquet or in-memory DataFrame.

    Compressed files are unpacked. The format is recognised by content, not by the file's extension.
    """
    path = request.path
    if isinstance(path, InMemoryTable):
        check_size(path, cells=path.frame.size)
        return path.frame
    is_folder = Path(path).is_dir()
    raw = b"" if is_folder else Path(path).read_bytes()
    try:
        for magic, module in _DECOMPRESSORS.items():
            if re.match(magic, raw):
                with module.open(path) as file:
                    raw = file.read(limits.MAX_FILE_BYTES + 1)
        check_size(path, len(raw))
        if is_folder or (raw.startswith(b"PAR1") and b"\0" in raw):
            return _read_parquet(path, raw)
        if raw.startswith(b"PK\x03\x04"):
            return read_xlsx_rows(request, raw, warnings)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library raises different exceptions
        cause = describe_error(error)[:120]
        raise InputError(f"{path} is damaged or unusual ({cause}); save it as CSV.") from None
    return decode(raw, request, warnings)


def _read_parquet(path: str, raw: bytes) -> pd.DataFrame:
    """Read Parquet from the bytes `raw`, or, if they are empty, from the parts in folder `path`."""
    from pyarrow import dataset

    if raw:
        source = dataset.ParquetFileFormat().make_fragment(pa.BufferReader(raw))
        schema = source.physical_schema
    else:
        parts = list(map(str, list_table_files(path)))
        source = dataset.dataset(parts, partitioning="hive", partition_base_dir=path)
        schema = source.schema
    check_size(path, cells=source.count_rows() * len(schema))
    # Repeated text is stored only once, so its size shows only as it is decoded.
    fields = [
        f.with_type(f.type.value_type) if pa.types.is_dictionary(f.type) else f for f in schema
    ]
    decoded, batches, size = pa.schema(fields), [], 0
    for batch in source.to_batches(batch_size=1024, batch_readahead=0, use_threads=False):
        batches.append(batch.cast(decoded))
        check_size(path, size := size + batches[-1].nbytes)
    # pandas cannot read all the types in a file's metadata, so only the index is restored.
    table = pa.Table.from_batches(batches, decoded)
    frame = table.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    if index and isinstance(index[0], dict):  # evenly spaced, and so not stored as a column
        frame.index = (frame.index * index[0]["step"] + index[0]["start"]).rename(index[0]["name"])
    elif index:
        frame = frame.set_index(index)
    return _index_to_columns(frame)
