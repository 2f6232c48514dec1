"""Read the rows of one sheet of an .xlsx file."""

import io
import re
import zipfile
from collections.abc import Generator
from typing import Any

from nsm_bench.errors import InputError, did_you_mean
from nsm_bench.readers.cells import UNCALCULATED, is_number
from nsm_bench.readers.table import TableRequest, check_size, format_names
from nsm_bench.readers.text import SAMPLE_ROWS, Row, id_to_text, records_to_rows


def read_xlsx_rows(request: TableRequest, raw: bytes, warnings: list[str]) -> list[Row]:
    """Return the non-empty rows of the requested sheet, or else of the most suitable one.

    `raw` is the content of the file. All rows are padded to the same width.
    """
    path, archive = request.path, zipfile.ZipFile(io.BytesIO(raw))
    if not any(name.startswith("xl/worksheets") for name in archive.namelist()):
        raise InputError(f"{path} is not a table that can be read; save it as CSV.")
    check_size(path, sum(member.file_size for member in archive.infolist()))
    sheets, key = _open_sheets(path, raw, values=True), f"{request.group}.sheet"
    name = request.sheet or max(sheets, key=lambda title: _score_sheet(sheets[title], request))
    if name not in sheets:
        known = format_names(list(sheets))
        raise InputError(
            f"{key}={name} is not in {path}, which has {known}.{did_you_mean(name, sheets)}"
        )
    if len(sheets) > 1 and not request.sheet:
        warnings.append(f"{path}: read the sheet {name!r}; {key} chooses another.")
    values = ([_cell_value(cell, request) for cell in row] for row in sheets[name].rows)
    sheet_files = [name for name in archive.namelist() if "sheets/" in name]
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(file)) for file in sheet_files)
    if has_formulas:
        # A program that cannot calculate formulas sets this flag, and may store 0 for them.
        deferred = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        formulas = _open_sheets(path, raw, values=False)[name]
        values = _mark_uncalculated(sheets[name], formulas, bool(deferred), request)
    rows = [row for row in records_to_rows(values, request.decimal) if row.width]
    width = max((row.width for row in rows), default=0)
    check_size(path, cells=width * len(rows))
    return [Row(line, (cells + [""] * width)[:width]) for line, cells in rows]


def _open_sheets(path: str, raw: bytes, values: bool) -> dict[str, Any]:
    """Return the sheets by title. Formula cells hold their results if `values`, else formulas."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"Reading {path} needs: pip install openpyxl") from None
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare them wrongly
    return {sheet.title: sheet for sheet in book.worksheets}


def _cell_value(cell: Any, request: TableRequest) -> Any:
    """Return a cell's value. In a table of orders it is text, with the leading zeros shown."""
    if not request.orders:
        return cell.value
    text = id_to_text(cell.value)
    is_padded = text.isdecimal() and set(cell.number_format or "") == {"0"}
    return text.zfill(len(cell.number_format)) if is_padded else text


def _score_sheet(sheet: Any, request: TableRequest) -> tuple[int, bool]:
    """Return how many requested column names the sheet has, and whether it has usable data."""
    start = sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True)
    cells = [str(value) for row in start for value in row if value is not None]
    has_data = any(request.column_pair or is_number(cell) for cell in cells)
    return request.count_names_in(cells), has_data


def _mark_uncalculated(
    stored: Any, formulas: Any, deferred: bool, request: TableRequest
) -> Generator[list[Any], None, None]:
    """Yield the rows' values, with `UNCALCULATED` for each formula that has no result.

    `stored` and `formulas` are the same sheet, opened with results and with formulas. `deferred`
    says that the file asks to be recalculated; if all its results are then 0, they count as
    missing.
    """
    rows = [list(zip(*pair, strict=True)) for pair in zip(stored.rows, formulas.rows, strict=True)]
    results = [cell.value for row in rows for cell, source in row if source.data_type == "f"]
    placeholders = (None, 0) if deferred and not any(results) else (None,)

    def value_of(cell: Any, source: Any) -> Any:
        """Return the value of `cell`, given the same cell opened with its formula as `source`."""
        is_numeric_formula = source.data_type == "f" and cell.data_type == "n"
        is_uncalculated = is_numeric_formula and cell.value in placeholders
        return UNCALCULATED if is_uncalculated else _cell_value(cell, request)

    return ([value_of(*pair) for pair in row] for row in rows)
