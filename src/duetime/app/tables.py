"""Each table as the page shows it: its columns' meanings, its first rows, and what is wrong, beside them."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from duetime.app.workspace import UNUSED, Source, Workspace
from duetime.core.errors import InputError
from duetime.core.instance import origin_of
from duetime.core.numbers import name_of
from duetime.core.origin import ColumnSummary
from duetime.instances.schemas import JOBS
from duetime.instances.shops.schemas import CHANGEOVERS
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.schema import Kind
from duetime.reports.jobs import brief

_FIRST_ROWS, _MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 5, 40, 60, 60
TIMES = ("seconds", "minutes", "hours", "days", "weeks")
_UNITS = {
    Kind.DURATION: TIMES,
    Kind.MOMENT: TIMES,
    Kind.WEIGHT: ("per minute", "per hour", "per day", "per week"),
    Kind.AMOUNT: ("pcs", "kg", "tonnes", "metres", "m²", "litres"),
    Kind.RATE: ("pcs/min", "pcs/h", "kg/h", "m²/h", "litres/h"),
    Kind.UNIT_TIME: ("s/pc", "min/pc", "h/pc"),
}
# The readers name flags, where the page has fields.
_REWORDED = {
    r"(?:row \d+: )?missing column (\w+(?: and \w+)*) \(give .*": r"choose the column for \1",
    r"no machine count: give --machines": "enter the machines above",
    r"--start\b": "“Work starts”",
    r"--time-unit\b": "“Times and costs count in”",
    r"--working-hours\b": "“Working hours”",
    r"--date-order\b": "“Order of a date”",
    r"""--ignore (?:"[^"]*"|\S+)""": "“not read”",
    r"""--column [\w.]*?(\w+)=(?:"[^"]*"|[^\s,;]+)""": r"the meaning “\1”",
}


class Column(NamedTuple):
    header: str
    meaning: str  # empty if it is not read
    unit: str  # as it was read
    units: tuple[str, ...]
    messages: list[str]


@dataclass
class Table:
    source: Source
    roles: list[str] = field(default_factory=list)  # that a column may have; none in a matrix
    columns: list[Column] = field(default_factory=list)
    rows: list[tuple[int, list[str], list[str]]] = field(default_factory=list)  # number, cells and messages
    count: int = 0
    messages: list[str] = field(default_factory=list)


def reworded(message: str) -> str:
    for pattern, words in _REWORDED.items():
        message = re.sub(pattern, words, message)
    return message


def _take(messages: list[str], pattern: str) -> list[str]:
    taken = [message for message in messages if re.search(pattern, message)]
    messages[:] = [message for message in messages if not re.search(pattern, message)]
    return taken


def _summaries(workspace: Workspace, source: Source, grid: Grid) -> list[ColumnSummary]:
    """As the reader had them, or else as far as the headers tell."""
    schema, instance = workspace.schema(source), workspace.instance
    tables = origin_of(instance).tables if instance else ()
    read = {each.header: each for table in tables if table.name == source.role for each in table.columns}
    try:
        labels = [next(iter(own.items())) for own in schema.candidates(grid.headers, grid.aliases).values()]
    except InputError:
        labels = []
    summaries = [ColumnSummary(grid.name(place), None, None) for place in range(len(grid.headers))]
    for place, label in labels:
        if f"{schema.name}.{grid.name(place)}" not in workspace.ignored:
            summaries[place] = ColumnSummary(grid.name(place), label.role, str(label.measure))
    return [read.get(each.header, each) for each in summaries[:_MOST_COLUMNS]]


def _cell(cell: Any) -> str:
    text = brief(cell).removesuffix(" 00:00") if isinstance(cell, datetime) else name_of(cell)
    return text[:_LONGEST_CELL]


def _table(workspace: Workspace, source: Source, messages: list[str]) -> Table:
    """It takes the messages that are about it."""
    if source.role == UNUSED:
        if source.preview.sheet is None and not source.is_chosen:
            return Table(source, messages=["This file is not read until you say what it holds."])
        return Table(source, messages=_take(messages, re.escape(f"sheet {source.preview.sheet!r}")))
    schema = workspace.schema(source)
    matrix = source.preview.matrix() if source.role == CHANGEOVERS.name else None
    grid, kinds = matrix or workspace.grid(source), schema.columns
    own = messages if source.role == JOBS.name else _take(messages, f"the {source.role} table")
    table = Table(source, [] if matrix else [*{**schema.columns, **schema.extras}], count=len(grid.rows))
    bad = {int(match[1]) for line in own if (match := re.search(r"\brow (\d+)", line))}
    places = [k for k, number in enumerate(grid.rows) if k < _FIRST_ROWS or number in bad][:_MOST_ROWS]
    for k in places:
        cells = [_cell(column[k]) for column in grid.columns[:_MOST_COLUMNS]]
        table.rows.append((grid.rows[k], cells, _take(own, rf"\brow {grid.rows[k]}\b")))
    for header, meaning, unit in _summaries(workspace, source, grid):
        units = (
            _UNITS.get(kinds[meaning].kind, ()) if meaning and meaning in kinds and unit != "dates" else ()
        )
        about = _take(own, f"^(?!.*the header has).*{re.escape(repr(header))}")
        table.columns.append(Column(header, meaning or "", unit or "", units, about))
    table.messages = [] if own is messages else own
    return table


def shown(workspace: Workspace) -> tuple[list[Table], list[str]]:
    """Return the tables, and the warnings or errors that belong to none."""
    found = (
        origin_of(workspace.instance).unfolded_warnings
        if workspace.instance
        else str(workspace.error or "").split("\n")
    )
    messages, tables = [workspace.short(line).strip() for line in found if line], {}
    for source in sorted(workspace.sources, key=lambda each: each.role == JOBS.name):
        try:
            tables[source] = _table(workspace, source, messages)
        except InputError as error:
            tables[source] = Table(source, messages=[workspace.short(error)])
    return [tables[source] for source in workspace.sources], messages
