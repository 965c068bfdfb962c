"""Where a table comes from: a file, a sheet, a DataFrame or a list of rows."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from duetime.core.origin import Reading
from duetime.instances.tables.delimited import parse_delimited
from duetime.instances.tables.frames import is_json, parse_frame, parse_records
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.schema import Schema
from duetime.instances.tables.table import Table
from duetime.instances.text import decode, parse_json, read_bytes

if TYPE_CHECKING:
    from duetime.instances.workbooks.book import Workbook

_ROWS = "a list with one object a row"


class Source(NamedTuple):
    """A table that is parsed once its schema is known. `title` names it in a message."""

    title: str
    grid: Callable[[Schema], Grid]
    file_name: str = ""


def read_table(source: Source, schema: Schema, reading: Reading) -> Table:
    """The whole path, for a table that needs nothing but its schema."""
    mapper = Mapper(source.grid(schema), schema, reading)
    mapper.take_all()
    mapper.require(schema.required)
    return mapper.table()


def from_sheet(book: "Workbook", sheet: str, name: str) -> Source:
    return Source(f"the {name} table on the sheet {sheet!r}", lambda schema: book.grid(sheet, schema))


def from_rows(rows: Any, name: str) -> Source:
    return Source(
        f"the {name} table",
        lambda _: parse_frame(rows) if hasattr(rows, "columns") else parse_records(rows, _ROWS),
    )


def from_file(path: Path, name: str, encoding: str | None, sheet_in: Callable[["Workbook"], str]) -> Source:
    from duetime.instances.workbooks.book import Workbook, is_workbook

    @cache
    def content() -> Workbook | tuple[str, str | None]:
        data = read_bytes(path)
        return Workbook(data) if is_workbook(data) else decode(data, encoding)

    def grid(schema: Schema) -> Grid:
        if isinstance(found := content(), Workbook):
            return found.grid(sheet_in(found), schema)
        text, code_page = found
        parsed = parse_records(parse_json(text, 2), _ROWS) if is_json(text) else parse_delimited(text, schema)
        may_be_one_column = (
            len(schema.required) == 1 and schema.score(parsed.headers).known < 2 and not schema.chosen
        )
        if parsed.delimiter == " " and may_be_one_column:  # such as Line A, or 26 March 2027
            parsed = parse_delimited(text, schema, "\t")
        parsed.code_page = code_page
        return parsed

    return Source(f"the {name} table {path}", grid, path.stem)
