"""Excel's XLSX, both the usual kind and Strict Open XML.

No library gives in one pass all that decides what a cell means: its value, formula and number format, and
whether it is hidden, merged or a total. docs/development.md compares them.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, time
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import Element

from duetime.instances.tables.cells import MOST_COLUMNS, Uncomputed
from duetime.instances.workbooks.formats import BUILT_IN, Reader, as_shown, duration_of, reader_of
from duetime.instances.workbooks.package import Package, attributes_of, tag_of
from duetime.instances.workbooks.sheet import Range, Sheet, SheetRow, place_of, sums_its_column

_TRUE = ("1", "true")
_ESCAPED = re.compile(r"_x([0-9A-Fa-f]{4})_")
_place = cache(place_of)


def sheets_of(package: Package) -> list[Sheet]:
    path = next(target for kind, target in _relations(package, "").values() if kind == "officeDocument")
    root, relations = package.root(path), _relations(package, path)
    reader = _Reader(package, root, dict(relations.values()))
    sheets = []
    for stated in map(attributes_of, root.iterfind("{*}sheets/{*}sheet")):
        kind, target = relations.get(stated.get("id", ""), ("", ""))
        if kind == "worksheet":
            is_hidden = stated.get("state", "visible") != "visible"
            sheets.append(Sheet(_unescaped(stated["name"]), is_hidden, partial(reader.rows, target)))
    return sheets


def _relations(package: Package, path: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part to which a part refers."""
    folder, name = posixpath.split(path)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in (package.root(listing) if listing in package else ())
    }


def _unescaped(text: str) -> str:
    """A character beyond the first 65,536, such as an emoji, is escaped as two halves."""
    if "_x" not in text:
        return text
    halves = _ESCAPED.sub(lambda match: chr(int(match[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _text(item: Element) -> str:
    """A string's runs, without the phonetic guides of Japanese."""
    if len(item) == 1 and item[0].tag.endswith("}t"):
        return _unescaped(item[0].text or "").strip()
    runs = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return _unescaped("".join(run.text or "" for run in runs)).strip()


def _range(reference: str) -> Range:
    corners = re.findall(r"([A-Z]{1,3})\$?(\d+)", reference.upper())
    (left, top), (right, bottom) = corners[0], corners[-1]
    return Range(int(top), int(bottom), place_of(left), place_of(right))


class _Reader:
    """What all sheets of a workbook share."""

    def __init__(self, package: Package, book: Element, parts: dict[str, str]) -> None:
        def is_set(path: str, name: str) -> bool:
            return any(element.get(name) in _TRUE for element in book.iterfind(path))

        self._package = package
        # A program that cannot compute formulas asks for this, and may store a 0 for each.
        self._distrusts_zeros = is_set("{*}calcPr", "fullCalcOnLoad")
        self._strings: list[str] = []
        if parts.get("sharedStrings", "") in package:
            for _, element in package.events(parts["sharedStrings"]):
                if element.tag.endswith("}si"):
                    self._strings.append(_text(element))
                    element.clear()
        self._formats: dict[str | None, Reader | None] = {}
        if parts.get("styles", "") in package:
            self._read_formats(package.root(parts["styles"]), is_set("{*}workbookPr", "date1904"))

    def _read_formats(self, styles: Element, from_1904: bool) -> None:
        codes = BUILT_IN | {
            int(entry.attrib["numFmtId"]): entry.get("formatCode", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        readers = {number: reader_of(code, from_1904) for number, code in codes.items()}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            self._formats[str(index)] = readers.get(int(style.get("numFmtId", 0)))

    def rows(self, path: str, sheet: Sheet) -> Iterator[SheetRow]:
        number = 0
        zeros: list[tuple[list[Any], int, Any]] | None = [] if self._distrusts_zeros else None
        for _, element in self._package.events(path):
            if element.tag.endswith("}row"):
                number = int(element.get("r") or number + 1)
                cells, formulas = self._cells(element)
                for place, formula in formulas:
                    if sums_its_column(formula, number, place):
                        sheet.marks.totals.add(number)
                    zeros = _distrusted(zeros, cells, place, formula)
                if _is_hidden(element):
                    sheet.marks.hidden_rows.add(number)
                element.clear()
                if cells:
                    yield number, cells
            elif element.tag.endswith(("}col", "}mergeCell")):
                _mark(sheet, element)
        for kind, target in _relations(self._package, path).values():
            if kind == "table" and (table := self._package.root(target)).get("totalsRowCount") == "1":
                sheet.marks.totals.add(_range(table.attrib["ref"]).bottom)

    def _cells(self, row: Element) -> tuple[list[Any], list[tuple[int, str]]]:
        """Return the cells up to the last that is filled, and the formulas with their places."""
        cells: list[Any] = []
        formulas, place = [], -1
        for element in row:
            reference, kind = element.get("r"), element.get("t", "n")
            place = _place(reference.rstrip("0123456789")) if reference else place + 1
            value, formula = "", None
            for part in element:
                if part.tag.endswith("}v") and part.text:
                    value = self._value(part.text, kind, element.get("s", "0"))
                elif part.tag.endswith("}is"):
                    value = _text(part)
                elif part.tag.endswith("}f"):
                    formula = part.text or ""
            if formula is not None and value == "" and (kind != "str" or element.find("{*}v") is None):
                value = Uncomputed(f"={formula}")
            if value != "" and len(cells) <= place < MOST_COLUMNS:
                cells += [""] * (place - len(cells))
                cells.append(value)
                if formula is not None:
                    formulas.append((place, formula))
        return cells, formulas

    def _value(self, text: str, kind: str, style: str) -> Any:
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return text in _TRUE
        if kind == "d":
            return _iso_moment(text)
        if kind != "n":
            return _unescaped(text).strip()
        number = int(text) if text.lstrip("-").isdigit() else float(text)
        shown = self._formats.get(style)
        return shown(number) if shown else number


def _distrusted(
    zeros: list[tuple[list[Any], int, Any]] | None, cells: list[Any], place: int, formula: str
) -> list[tuple[list[Any], int, Any]] | None:
    """Take a formula's 0 for a placeholder, until another formula shows that values were computed."""
    if zeros is None or isinstance(cells[place], Uncomputed):
        return zeros
    if not cells[place] or cells[place] == time():
        zeros.append((cells, place, cells[place]))
        cells[place] = Uncomputed(f"={formula}")
        return zeros
    for row, at, value in zeros:
        row[at] = value
    return None


def _iso_moment(text: str) -> Any:
    if text.startswith("P"):
        return duration_of(text)
    if "-" not in text[:5]:
        return time.fromisoformat(text.removesuffix("Z"))
    return as_shown(datetime.fromisoformat(text.removesuffix("Z")), "T" in text)


def _is_hidden(row_or_column: Element) -> bool:
    return row_or_column.get("hidden") in _TRUE or "0" in (
        row_or_column.get("ht"),
        row_or_column.get("width"),
    )


def _mark(sheet: Sheet, element: Element) -> None:
    if tag_of(element) == "mergeCell":
        sheet.merged.append(_range(element.attrib["ref"]))
    elif _is_hidden(element):
        first, last = int(element.attrib["min"]), int(element.attrib["max"])
        sheet.marks.hidden_columns.update(range(max(0, first - 1), min(last, MOST_COLUMNS)))
