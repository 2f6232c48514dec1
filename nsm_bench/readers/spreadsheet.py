"""The rows of one sheet of an .xlsx file."""

import io
import re
import zipfile
from collections.abc import Generator
from typing import Any

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.cells import UNCALCULATED, is_number
from nsm_bench.readers.columns import names_held
from nsm_bench.readers.table import BYTES_PER_NUMBER, TableRequest, check_size, format_names
from nsm_bench.readers.text import SAMPLE_ROWS, Row, as_rows, as_written


def sheet_rows(request: TableRequest, raw: bytes, warnings: list[str]) -> list[Row]:
    path, archive = request.path, zipfile.ZipFile(io.BytesIO(raw))
    if not any(name.startswith("xl/worksheets") for name in archive.namelist()):
        raise InputError(f"{path} is not a table that can be read; save it as CSV.")
    check_size(path, sum(member.file_size for member in archive.infolist()))
    sheets, key = _sheets(path, raw, values=True), f"{request.group}.sheet"
    name = request.sheet or max(sheets, key=lambda title: _promise(sheets[title], request))
    if name not in sheets:
        known = format_names(list(sheets))
        raise InputError(
            f"{key}={name} is not in {path}, which has {known}.{did_you_mean(name, sheets)}"
        )
    if len(sheets) > 1 and not request.sheet:
        warnings.append(f"{path}: read the sheet {name!r}; {key} chooses another.")
    values = ([_value(cell, request) for cell in row] for row in sheets[name].rows)
    sheet_files = [name for name in archive.namelist() if "sheets/" in name]
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(file)) for file in sheet_files)
    if has_formulas:
        # A program that cannot calculate asks the next one to, and may store 0 meanwhile.
        deferred = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        written = _sheets(path, raw, values=False)[name]
        values = _marking_formulas(sheets[name], written, bool(deferred), request)
    rows = [row for row in as_rows(values, request.decimal) if row.width]
    width = max((row.width for row in rows), default=0)
    check_size(path, BYTES_PER_NUMBER * width * len(rows))
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]


def _sheets(path: str, raw: bytes, values: bool) -> dict[str, Any]:
    """The sheets by title. They show formulas' stored values, or else the formulas."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"Reading {path} needs: pip install openpyxl") from None
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare them wrongly
    return {sheet.title: sheet for sheet in book.worksheets}


def _value(cell: Any, request: TableRequest) -> Any:
    """An ID is text, with the leading zeros that the sheet shows."""
    if not request.orders:
        return cell.value
    text = as_written(cell.value)
    is_padded = text.isdecimal() and set(cell.number_format or "") == {"0"}
    return text.zfill(len(cell.number_format)) if is_padded else text


def _promise(sheet: Any, request: TableRequest) -> tuple[int, bool]:
    """How many of the columns asked for it has, and whether it has what is to be read."""
    start = sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True)
    cells = [str(value) for row in start for value in row if value is not None]
    return names_held(cells, request), any(request.pair or is_number(cell) for cell in cells)


def _marking_formulas(
    stored: Any, written: Any, deferred: bool, request: TableRequest
) -> Generator[list[Any], None, None]:
    rows = [list(zip(*pair, strict=True)) for pair in zip(stored.rows, written.rows, strict=True)]
    results = [cell.value for row in rows for cell, source in row if source.data_type == "f"]
    placeholders = (None, 0) if deferred and not any(results) else (None,)

    def value_of(cell: Any, source: Any) -> Any:
        is_bare = (source.data_type, cell.data_type) == ("f", "n") and cell.value in placeholders
        return UNCALCULATED if is_bare else _value(cell, request)

    return ([value_of(*pair) for pair in row] for row in rows)
