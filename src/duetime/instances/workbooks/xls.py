"""Excel's binary XLS, through xlrd."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import xlrd

from duetime.instances.tables.cells import Uncomputed
from duetime.instances.workbooks.formats import BUILT_IN, Reader, reader_of
from duetime.instances.workbooks.sheet import Range, Sheet, SheetRow


def sheets_of(data: bytes) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    usual = xlrd.formatting.std_format_strings
    own = {key: each.format_str for key, each in book.format_map.items() if each.format_str != usual.get(key)}
    codes = BUILT_IN | own
    readers = [reader_of(codes.get(style.format_key) or "", bool(book.datemode)) for style in book.xf_list]
    # A library that cannot compute formulas stores empty text for each, and writes no summary.
    empty = "" if "SummaryInformation".encode("utf-16-le") in data else Uncomputed("=")
    value = partial(_value, readers, empty)
    return [Sheet(page.name, page.visibility != 0, partial(_rows, page, value)) for page in book.sheets()]


def _rows(page: Any, value: Callable[[Any], Any], sheet: Sheet) -> Iterator[SheetRow]:
    sheet.marks.hidden_rows.update(index + 1 for index, row in page.rowinfo_map.items() if row.hidden)
    sheet.marks.hidden_columns.update(place for place, column in page.colinfo_map.items() if column.hidden)
    sheet.merged += [
        Range(top + 1, bottom, left, right - 1) for top, bottom, left, right in page.merged_cells
    ]
    for index in range(page.nrows):
        cells = list(map(value, page.row(index)))
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield index + 1, cells


def _value(readers: list[Reader | None], empty: str, cell: Any) -> Any:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        if shown := readers[cell.xf_index]:
            return shown(cell.value)
        return int(cell.value) if float(cell.value).is_integer() else cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
        return empty
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value.strip()
