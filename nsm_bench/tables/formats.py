"""From a file of any format, or a table in memory, to rows of text."""

import bz2
import gzip
import hashlib
import io
import itertools
import lzma
import numbers
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from nsm_bench.errors import InputError, one_line, suggestion
from nsm_bench.keys import limits
from nsm_bench.resources import require_memory
from nsm_bench.tables.cells import is_number
from nsm_bench.tables.table import Held, Request, listing
from nsm_bench.tables.text import SAMPLE_ROWS, Row

MEMORY_PER_BYTE = 20
BYTES_PER_NUMBER = 8

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh91AY": bz2, b"\xfd7zXZ": lzma}
_DAMAGED = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


def hold(data: Any) -> Held:
    if hasattr(data, "to_pandas"):  # polars, pyarrow
        data = data.to_pandas()
    frame = pd.DataFrame(data, copy=True)
    if not isinstance(data, pd.DataFrame | pd.Series | dict) and frame.columns.dtype.kind == "i":
        frame.columns = [f"column_{j + 1}" for j in range(frame.shape[1])]
    if frame.empty:
        raise ValueError
    digest = hashlib.sha256(str(list(frame.columns)).encode(errors="replace"))
    for _, column in frame.items():
        hashable = column.astype(str) if column.dtype == object else column
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    held = Held(f"<table of {frame.shape[0]} × {frame.shape[1]}, {digest.hexdigest()[:16]}>")
    held.frame = frame
    return held


def contents(request: Request, notices: list[str]) -> bytes | pd.DataFrame | list[Row]:
    """Text still to be split, named columns, or a spreadsheet's rows."""
    path = request.path
    if isinstance(path, Held):
        _check_size(path, BYTES_PER_NUMBER * path.frame.size)
        return path.frame
    raw = Path(path).read_bytes()
    try:
        for magic, module in _PACKED.items():
            if raw.startswith(magic):
                with module.open(path) as file:
                    raw = file.read(limits.MAX_FILE_BYTES + 1)
        _check_size(path, len(raw))
        if raw.startswith(b"PAR1"):
            return _parquet(path, raw)
        return _spreadsheet(request, raw, notices) if raw.startswith(b"PK\x03\x04") else raw
    except _DAMAGED as error:
        raise InputError(f"{path} is damaged ({one_line(error)[:120]}); save it as CSV.") from None


def _check_size(path: str, unpacked: int) -> None:
    if unpacked > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} unpacks to a size above the limit of {limits.MAX_FILE_BYTES // 10**6} MB; "
            "save a sample of its rows or fewer columns."
        )
    require_memory(MEMORY_PER_BYTE * unpacked, f"Reading {path}", "save a sample of its rows")


def _parquet(path: str, raw: bytes) -> pd.DataFrame:
    file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
    _check_size(path, BYTES_PER_NUMBER * file.metadata.num_rows * file.metadata.num_columns)
    _check_size(
        path, sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    )
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=1024):  # repeated text is stored only once
        batches.append(batch)
        _check_size(path, size := size + batch.nbytes)
    return pa.Table.from_batches(batches, file.schema_arrow).to_pandas()


def _spreadsheet(request: Request, raw: bytes, notices: list[str]) -> list[Row]:
    path, members = request.path, zipfile.ZipFile(io.BytesIO(raw)).infolist()
    if not any(member.filename.startswith("xl/worksheets") for member in members):
        raise InputError(f"{path} is not a table that can be read; save it as CSV.")
    _check_size(path, sum(member.file_size for member in members))
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"Reading {path} needs: pip install openpyxl") from None
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    with_numbers = (title for title, sheet in sheets.items() if _has_numbers(sheet))
    name, key = request.sheet or next(with_numbers, next(iter(sheets))), f"{request.group}.sheet"
    if name not in sheets:
        known = listing(list(sheets))
        raise InputError(
            f"{key}={name} is not in {path}, which has {known}.{suggestion(name, sheets)}"
        )
    if len(sheets) > 1 and not request.sheet:
        notices.append(f"{path}: read the sheet {name!r}; {key} chooses another.")
    sheets[name].reset_dimensions()  # some programs declare them wrongly
    rows = [row for row in _as_rows(sheets[name].iter_rows(values_only=True)) if row.width]
    width = max((row.width for row in rows), default=0)
    _check_size(path, BYTES_PER_NUMBER * width * len(rows))
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]


def _has_numbers(sheet: Any) -> bool:
    start = sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True)
    return any(is_number(str(value)) for row in start for value in row)


def frame_rows(frame: pd.DataFrame) -> Iterator[Row]:
    return _as_rows(frame.itertuples(index=False, name=None))


def _as_rows(records: Iterable[Iterable[Any]]) -> Iterator[Row]:
    return map(Row, itertools.count(1), (list(map(_text, record)) for record in records))


def _text(value: Any) -> str:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, numbers.Integral | np.bool_):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return "" if value != value else repr(float(value))
    return str(value)
