"""Reading and writing XLSX."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from duetime.core.errors import InputError
from duetime.instances.columns import Layout
from duetime.instances.tables import MOST_COLUMNS, Row, Table, best_header, clean, table_of
from duetime.instances.text import replacing

_LARGEST_UNPACKED = 400 * 2**20
_LAST_ROW = 1_048_576
# XML cannot hold control characters, so workbooks write them as _x001B_.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_workbook(data: bytes, layout: Layout, sheet: str | None) -> Table:
    """Read the named sheet, or the only one that has the required columns."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
                raise InputError(f"the workbook unpacks to more than {_LARGEST_UNPACKED // 2**20} MiB")
        with warnings.catch_warnings(
            action="ignore"
        ):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _choose({page.title: page for page in book.worksheets}, layout, sheet)
            table = table_of(_rows(chosen), layout)
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[chosen.title]
            _refuse_uncomputed(formulas, chosen, table)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises errors of every kind on a damaged file
        raise InputError(f"not a readable XLSX workbook ({type(error).__name__})") from None
    if len(book.worksheets) > 1:
        table.notes.append(f"read the sheet {chosen.title!r}")
    return table


def _choose(pages: dict[str, Any], layout: Layout, sheet: str | None) -> Any:
    names = ", ".join(map(repr, pages))
    if sheet is not None:
        named = [
            page for name, page in pages.items() if name.strip().casefold() == str(sheet).strip().casefold()
        ]
        if not named and str(sheet) in map(str, range(1, len(pages) + 1)):
            return list(pages.values())[int(sheet) - 1]
        if not named:
            raise InputError(f"there is no sheet {sheet!r}; --sheet takes one of {names}")
        return named[0]
    scores = {name: best_header(_rows(page), layout)[0] for name, page in pages.items()}
    fitting = [name for name, score in scores.items() if score > 10 * len(layout.required)]
    if len(fitting) > 1:
        raise InputError(
            f"several sheets could be meant; choose with --sheet: {', '.join(map(repr, fitting))}"
        )
    return pages[max(scores, key=lambda name: scores[name])]


def _cells(page: Any) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # some programs state a wrong size
    for number, row in enumerate(page.iter_rows(), start=1):
        if number > _LAST_ROW:
            raise InputError(f"the sheet has more than {_LAST_ROW:,} rows")
        yield number, row[:MOST_COLUMNS]


def _rows(page: Any) -> Iterator[Row]:
    for number, row in _cells(page):
        cells = [_value(cell) for cell in row]
        if any(cell != "" for cell in cells):
            yield number, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if (
        isinstance(value, datetime)
        and value.time() == time()
        and is_datetime(cell.number_format.lower()) == "date"
    ):
        return value.date()
    return clean(unescape(value) if isinstance(value, str) else value)


def _refuse_uncomputed(formulas: Any, values: Any, table: Table) -> None:
    """A formula without a stored value would pass for an empty cell, and so for a default."""
    gaps = {
        row
        for column in table.columns.values()
        for row, cell in zip(table.rows, column, strict=True)
        if cell == ""
    }
    for (number, written), (_, stored) in zip(_cells(formulas), _cells(values), strict=False) if gaps else ():
        for formula, cell in zip(written, stored, strict=False) if number in gaps else ():
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"row {number}: a formula has no stored value; open the workbook and save it again"
                )


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    """Write sheets whose first row is a header. Text is never taken for a formula."""
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.freeze_panes = "A2"
        for place, column in enumerate(zip(*rows[:200], strict=True), start=1):
            page.column_dimensions[get_column_letter(place)].width = min(
                60, 3 + max(len(str(cell)) for cell in column)
            )
        for number, row in enumerate(rows):
            page.append([_cell(page, value, bold=number == 0) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)


def _cell(page: Any, value: Any, bold: bool) -> Any:
    if not isinstance(value, str):
        return value.replace(tzinfo=None) if isinstance(value, datetime) else value
    cell = WriteOnlyCell(page, _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", value))
    cell.data_type = "s"
    if bold:
        cell.font = Font(bold=True)
    return cell
