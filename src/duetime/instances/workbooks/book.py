"""A workbook in any format: its sheets by name, and the table on each."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from duetime.core.errors import FlagsNeeded, InputError
from duetime.instances.tables.grid import Grid, best_score, grid_of
from duetime.instances.tables.schema import Schema
from duetime.instances.workbooks.sheet import Sheet

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MANIFEST = "META-INF/manifest.xml"
_PASSWORD = "the workbook has a password; save a copy without one"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file raises errors of every kind
        cause = (
            _PASSWORD if "encrypted" in str(error) else f"not a readable workbook ({type(error).__name__})"
        )
        raise InputError(cause) from None


def _sheets_of(data: bytes) -> list[Sheet]:
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(_PASSWORD)
        from duetime.instances.workbooks import xls

        return xls.sheets_of(data)
    from duetime.instances.workbooks import ods, xlsx
    from duetime.instances.workbooks.package import Package

    package = Package(data)
    if "xl/workbook.bin" in package:
        raise InputError("this is a binary workbook (.xlsb); save it as .xlsx")
    if _MANIFEST in package and package.root(_MANIFEST).find(".//{*}encryption-data") is not None:
        raise InputError(_PASSWORD)
    if "content.xml" in package:
        return ods.sheets_of(package)
    if "_rels/.rels" not in package:
        raise InputError("this is a ZIP archive, but no XLSX or ODS workbook")
    return xlsx.sheets_of(package)


class Workbook:
    """It remembers which sheets were `read`."""

    def __init__(self, data: bytes) -> None:
        with _reading():
            self.sheets = {sheet.title: sheet for sheet in _sheets_of(data)}
            self.filled = [title for title, sheet in self.sheets.items() if sheet.top]
        self.read: set[str] = set()
        if not self.sheets:
            raise InputError("the workbook has no sheet")

    def named(self, sheet: object) -> str | None:
        """The title of a sheet that is given by name, or by number from 1."""
        titles = {str(number): title for number, title in enumerate(self.sheets, start=1)}
        titles |= {title.strip().casefold(): title for title in self.sheets}
        return titles.get(str(sheet).strip().casefold())

    def choose(self, schema: Schema, sheet: str | None, flag: str) -> str:
        """The named sheet, or the only one that has the required columns. A visible one comes first."""
        if sheet is not None:
            if (title := self.named(sheet)) is None:
                listed = ", ".join(map(repr, self.sheets))
                raise InputError(f"there is no sheet {sheet!r}; {flag} takes one of {listed}")
            return title
        ranks = {}
        for title, page in self.sheets.items():
            score = best_score([] if title in self.read else page.top, schema)  # which holds another table
            ranks[title] = score.required, not page.is_hidden, score.exact, score.known, bool(page.top)
        best = max(ranks, key=ranks.__getitem__)
        rivals = [title for title, rank in ranks.items() if rank[:3] == ranks[best][:3]]
        if len(rivals) > 1 and ranks[best][0] >= min(2, len(schema.required)):
            raise FlagsNeeded(
                f"several sheets could be meant; choose with {flag}: {', '.join(map(repr, rivals))}",
                *([flag, title] for title in rivals),
            )
        return best

    def preview(self, title: str, schema: Schema) -> Grid:
        """The table in a sheet's first rows."""
        return replace(grid_of(self.sheets[title].top, schema), sheet=title)

    def grid(self, title: str, schema: Schema) -> Grid:
        self.read.add(title)
        return self.peek(title, schema)

    def peek(self, title: str, schema: Schema) -> Grid:
        """The whole table, without counting the sheet as read."""
        sheet = self.sheets[title]
        with _reading():
            rows = sheet.rows
        grid = grid_of(rows, schema, marks=sheet.marks)
        grid.sheet = title
        return grid
