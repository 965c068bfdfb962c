"""Open the job list's file, whatever its format, and find the shop's tables."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError
from duetime.core.objectives import EARLINESS_TARDINESS, Objective
from duetime.core.origin import Reading
from duetime.instances import stored
from duetime.instances.published import formats as published
from duetime.instances.shops.reader import ShopTables
from duetime.instances.shops.sources import find_sources
from duetime.instances.tables.delimited import parse_delimited
from duetime.instances.tables.frames import is_json, parse_frame
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.schema import Schema
from duetime.instances.tables.table import Table
from duetime.instances.template import drop_samples
from duetime.instances.text import decode, read_bytes
from duetime.instances.workbooks.book import Workbook, is_workbook


@dataclass
class Input:
    """What the job list's file holds."""

    jobs: Grid | Table
    shop: ShopTables
    problem: dict[str, Any] = field(default_factory=dict)  # arguments of `Instance`
    book: Workbook | None = None
    other_keys: dict[str, Any] = field(default_factory=dict)
    stored: set[str] = field(default_factory=set)  # the tables of a file that states the whole problem

    @property
    def objective(self) -> Objective:
        return _objective(self.problem.get("objective"))


def _objective(text: object) -> Objective:
    """With no objective yet, the one that reads every weight. The columns then settle it."""
    return Objective.parse(EARLINESS_TARDINESS if text is None else text)


def with_machines(schema: Schema, shop: ShopTables) -> Schema:
    return replace(schema, machines=tuple(shop.machine_names))


def open_input(
    source: Any,
    schema: Schema,
    reading: Reading,
    given: dict[str, Any],
    sheet: str | None,
    choice: published.Choice,
    objective: str | None,
) -> Input:
    is_file = isinstance(source, str | PathLike)

    def shop_of(stated: dict[str, Any], book: Workbook | None = None) -> ShopTables:
        tables = {name: stated.get(name) if value is None else value for name, value in given.items()}
        kept_out = [*reading.ignore, *([] if sheet is None else [sheet])]
        return ShopTables(
            find_sources(tables, book, reading, kept_out, Path(source).parent if is_file else Path()),
            reading,
            _objective(objective or stated.get("objective")).names,
        )

    if not is_file:
        found = Input(parse_frame(source), shop_of({}))
    elif is_workbook(data := read_bytes(Path(source))):
        warnings = drop_samples(book := Workbook(data), given)
        shop = shop_of({}, book)
        schema = with_machines(schema, shop)
        grid = book.grid(title := book.choose(schema, sheet, "--sheet"), schema)
        grid.warnings += warnings
        if len(book.sheets) > 1:
            grid.notes.append(f"read the sheet {title!r}")
        if book.sheets[title].is_hidden and sheet is None and reading.hidden != "read":
            grid.warnings.append(
                f"the sheet {title!r} is hidden, but was read as the jobs; --sheet settles it"
            )
        found = Input(grid, shop, book=book)
    elif sheet is not None:
        raise InputError("--sheet applies only to a workbook")
    else:
        text, code_page = decode(data, reading.encoding)
        own = {"jobs", *(name for name, value in given.items() if value is None)}
        if published.is_published(text) and all(schema.position(role) is None for role in schema.chosen):
            table, problem = published.parse(text, Path(source).stem, choice)
            return Input(table, shop_of(problem), problem, stored=own)
        if is_json(text):
            grid, problem, others = stored.parse_instance(text)
            found = Input(
                grid, shop_of(problem), problem, other_keys=others, stored=own if problem else set()
            )
        else:
            shop = shop_of({})
            found = Input(grid := parse_delimited(text, with_machines(schema, shop)), shop)
        grid.code_page = code_page
    choice.only()
    return found
