"""OpenDocument spreadsheets, as LibreOffice saves them."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from duetime.instances.tables.cell_units import Formatted
from duetime.instances.tables.cells import MOST_COLUMNS, Uncomputed
from duetime.instances.workbooks.formats import Reader, as_shown, duration_of, reader_of, unit_in
from duetime.instances.workbooks.package import Package, attributes_of, tag_of
from duetime.instances.workbooks.sheet import LAST_ROW, Range, Sheet, SheetRow, sums_its_column

_SHOWN_NUMBER = re.compile(r"\d([\d.,'’\s/]*\d)?([eE][+-]?\d+)?")
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def sheets_of(package: Package) -> list[Sheet]:
    root = package.root("content.xml")
    hidden_styles = {
        attributes_of(style).get("name")
        for style in root.iterfind("{*}automatic-styles/{*}style")
        if any(attributes_of(part).get("display") == "false" for part in style)
    }
    readers, sheets = _readers(package, root), []
    for table in root.iterfind("{*}body/{*}spreadsheet/{*}table"):
        stated = attributes_of(table)
        sheets.append(
            Sheet(
                stated["name"], stated.get("style-name", "") in hidden_styles, partial(_rows, table, readers)
            )
        )
    return sheets


def _readers(package: Package, content: Element) -> dict[str, Reader | None]:
    """By cell style. A number is stored as one even where some condition shows it as a date, or scales it."""
    roots = [content, *([package.root("styles.xml")] if "styles.xml" in package else [])]
    styles = {attributes_of(style).get("name"): style for root in roots for style in root.iterfind("*/*")}

    def section(style: Element) -> str:
        tags, text = set(map(tag_of, style)), "".join(style.itertext()).strip()
        if tag_of(style) in ("date-style", "time-style"):
            return "y-m-d" * (tag_of(style) == "date-style") + " h:mm" * bool(tags & {"hours", "minutes"})
        factor = max((attributes_of(part).get("display-factor", "") for part in style), default="")
        return f'0{"," * (factor.count("0") // 3)}"{text}"' if "number" in tags else ""

    def reader(style: Element) -> Reader | None:
        cases = [attributes_of(case) for case in style.iterfind("{*}map")]
        conditions = (f"[{case['condition'].removeprefix('value()')}]" for case in cases)
        mapped = (section(styles.get(case["apply-style-name"], style)) for case in cases)
        code = ";".join([*map(str.__add__, conditions, mapped), section(style)])
        return reader_of(code, from_1904) if re.search("y-m-d|h:mm|0,", code) else None

    from_1904 = any("1904" in str(day.attrib) for day in content.iterfind("*/*/*/{*}null-date"))
    shown = {
        name: styles.get(attributes_of(style).get("data-style-name", "")) for name, style in styles.items()
    }
    return {name: reader(style) for name, style in shown.items() if name and style is not None}


def _rows(table: Element, readers: dict[str, Reader | None], sheet: Sheet) -> Iterator[SheetRow]:
    place, number, column_styles = 0, 1, list[str]()
    for column in table.iterfind(".//{*}table-column"):
        stated = attributes_of(column)
        first, place = place, min(MOST_COLUMNS, place + int(stated.get("number-columns-repeated", 1)))
        column_styles += [stated.get("default-cell-style-name", "")] * (place - first)
        if stated.get("visibility", "visible") != "visible":
            sheet.marks.hidden_columns.update(range(first, place))
    for row in table.iterfind(".//{*}table-row"):
        stated, cells = attributes_of(row), _cells(row, number, sheet, readers, column_styles)
        repeats = min(int(stated.get("number-rows-repeated", 1)), LAST_ROW + 1)
        for copy in range(number, number + repeats) if cells else ():
            if stated.get("visibility", "visible") != "visible":
                sheet.marks.hidden_rows.add(copy)
            yield copy, list(cells)
        number += repeats


def _cells(
    row: Element, number: int, sheet: Sheet, readers: dict[str, Reader | None], column_styles: list[str]
) -> list[Any]:
    cells: list[Any] = []
    place = 0
    for element in row:
        stated = attributes_of(element)
        repeats = max(0, min(int(stated.get("number-columns-repeated", 1)), MOST_COLUMNS - place))
        reader = readers.get(stated.get("style-name") or "".join(column_styles[place : place + 1]))
        value = _value(element, stated, reader) if tag_of(element) == "table-cell" else ""
        if value != "" and repeats:
            cells += [""] * (place - len(cells)) + [value] * repeats
            height, width = (int(stated.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
            if height * width > 1:
                sheet.merged.append(Range(number, number + height - 1, place, place + width - 1))
            if sums_its_column(stated.get("formula", ""), number, place):
                sheet.marks.totals.add(number)
        place += repeats
    return cells


def _value(element: Element, stated: dict[str, str], reader: Reader | None) -> Any:
    paragraphs = element.findall("{*}p")
    shown, kind = "\n".join(map(_text, paragraphs)).strip(), element.get(f"{_OFFICE}value-type")
    if "error" in element.attrib.values() and "formula" in stated:
        return shown or "#VALUE!"
    if kind in ("float", "percentage", "currency"):
        number = int(stated["value"]) if stated["value"].lstrip("-").isdigit() else float(stated["value"])
        if reader:
            return reader(number)
        unit = unit_in(_SHOWN_NUMBER.sub("", shown)) if _SHOWN_NUMBER.search(shown) else ""
        unit = {"percentage": "%", "currency": unit or stated.get("currency", "¤")}.get(kind, unit)
        if kind == "float" and unit == "%":
            number /= 100
        return Formatted.of(number, unit) if unit else number
    if kind == "date":
        moment = stated["date-value"]
        return as_shown(datetime.fromisoformat(moment), ":" in (shown or moment))
    if kind == "time":
        length = duration_of(stated["time-value"])
        if reader and length.days:  # which may be a date that shows only its time
            return reader(length / timedelta(days=1))
        return (datetime.min + length).time() if length.days == 0 else length
    if kind == "boolean":
        return stated["boolean-value"] == "true"
    if kind is None and "formula" in stated and not paragraphs:
        return Uncomputed("=" + stated["formula"].partition("=")[2])
    return shown or stated.get("string-value", "").strip()


def _text(element: Element) -> str:
    blanks = {"s": " " * min(1000, int(attributes_of(element).get("c", 1))), "tab": "\t", "line-break": "\n"}
    own = blanks.get(tag_of(element), element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)
