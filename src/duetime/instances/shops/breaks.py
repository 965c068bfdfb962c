"""Breaks and holidays: spans of time, however their days and times of day are spread over columns."""

import operator
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from duetime.core.errors import InputError
from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.core.shifts import DAY
from duetime.instances.tables.cells import filled
from duetime.instances.tables.dates import date_order, is_date, moment_of
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.numerals import duration_seconds
from duetime.instances.tables.schema import CHOSEN, Schema
from duetime.instances.tables.sources import Source
from duetime.instances.tables.table import Table
from duetime.instances.tables.values import holds, read_dates

_ENDS = ("start", "end")
_UNTIL = re.compile(r"\s*(?:\.\.+|[–—]|\s(?:-|to|until|bis)\s|(?<=\d{4}-\d\d-\d\d)/)\s*")
_HOURS = re.compile(r"(\d{1,2}:\d\d)\s*(?:[-–—]|to|bis)\s*(\d{1,2}:\d\d)")
_MOST_HOLIDAYS = 3660


def read_breaks(source: Source, schema: Schema, reading: Reading) -> Table:
    mapper = Mapper(source.grid(schema), schema, reading)
    _take_dates(mapper)
    used, grid = mapper.used, mapper.grid
    if "date" in used and used.keys().isdisjoint(_ENDS):
        _split_hours(mapper)
    # A day alone is a whole day, and with a last day a run of them.
    is_days = (
        "date" in used
        and "start" not in used
        and ("end" not in used or holds(grid.columns[used["end"][0]], is_date))
    )
    mapper.require([] if is_days else _ENDS)
    table = mapper.table()
    _spread_days(table)
    starts, ends = table.columns["start"], table.columns["end"]
    for position, (start, end) in enumerate(zip(starts, ends, strict=True) if is_days else ()):
        if start == end and ":" in str(start) and not _is_midnight(start):
            table.blame(position, "the break has a time of day, but no end")
    if (
        starts
        and not table.clocks
        and all(map(_is_midnight, starts + ends))
        and all(map(operator.ne, starts, ends))
    ):
        table.warnings.append(
            "all its times are 00:00, so they were read as dates, and each break lasts through its last day; "
            "write dates without a time, or one time as text such as 2027-03-23 00:00, to settle it"
        )
    return table


def read_holidays(source: Source, schema: Schema, reading: Reading) -> Table:
    mapper = Mapper(source.grid(schema), schema, reading)
    _take_dates(mapper)
    columns = mapper.grid.columns
    if mapper.used.keys().isdisjoint(("date", "start")) and mapper.free:  # whatever it is called
        place = max(sorted(mapper.free), key=lambda place: sum(map(is_date, columns[place])))
        mapper.assign("date", place)
    mapper.require([] if "start" in mapper.used else schema.required)
    table = mapper.table()
    if any(table.columns.pop("machine", ())):
        raise InputError("holidays are for all machines; give a machine's own days off as --breaks")
    _spread_days(table)
    if table.clocks:
        raise InputError("holidays are whole days; give a part of a day as --breaks")
    return table


def days_of(table: Table, reading: Reading) -> frozenset[date]:
    starts, ends = (table.columns[role] for role in _ENDS)
    read_dates(table, _ENDS, date_order([reading.start, *starts, *ends], reading.date_order))
    table.refuse_faults()
    days: set[date] = set()
    for row, start, end in zip(table.rows, starts, ends, strict=True):
        first, last = (cell and moment_of(cell) for cell in (start, end or start))
        if first == "" or not 0 <= (last.date() - first.date()).days <= _MOST_HOLIDAYS:
            raise InputError(f"row {row}: this is neither a day nor a span of days")
        if first.time() != time() or time() < last.time() < time(23, 59):
            table.warnings.append(
                f"row {row} has a time of day, but holidays are whole days; --breaks takes a part"
            )
        days.update(first.date() + timedelta(k) for k in range((last.date() - first.date()).days + 1))
    return frozenset(days)


def _take_dates(mapper: Mapper) -> None:
    """A `Day` that holds Monday, or a `Holiday` that holds its name, is no date."""
    labels, columns = mapper.found.get("date", {}), mapper.grid.columns
    mapper.found["date"] = {
        place: label
        for place, label in labels.items()
        if label.rank <= 0 or not filled(columns[place]) or any(map(is_date, columns[place]))
    }
    mapper.take_all()
    if "date" in mapper.used and "start" in mapper.used and mapper.used["date"][1].rank != CHOSEN:
        days, starts = (columns[mapper.used[role][0]] for role in ("date", "start"))
        if holds(starts, is_date) and "" not in starts:
            place = mapper.used.pop("date")[0]
            if all(str(start).startswith(str(day)[:10]) for day, start in zip(days, starts, strict=True)):
                mapper.verdicts[place] = ""


def _split_hours(mapper: Mapper) -> None:
    """A column such as `12:00-13:00` becomes a start and an end."""
    grid = mapper.grid
    for place in sorted(mapper.free):
        spans = [_HOURS.fullmatch(name_of(cell)) for cell in grid.columns[place]]
        if any(spans):
            cells = zip(spans, grid.columns[place], strict=True)
            starts, ends = zip(
                *(span.groups() if span else (cell, cell) for span, cell in cells), strict=True
            )
            grid.columns[place] = list(starts)
            grid.columns.append(list(ends))
            for names in (grid.headers, grid.aliases):
                names.append(f"{grid.name(place)}, second part")
            for role, at in zip(_ENDS, (place, len(grid.columns) - 1), strict=True):
                mapper.assign(role, at)
            return


def _is_midnight(cell: Any) -> bool:
    return (
        cell.time() == time()
        if isinstance(cell, datetime)
        else str(cell).endswith(("T00:00:00", " 00:00:00"))
    )


def _first_and_last(cell: Any) -> list[Any]:
    parts = _UNTIL.split(cell) if isinstance(cell, str) else []
    return parts if len(parts) == 2 and all(map(is_date, parts)) else [cell, cell]


def _spread_days(table: Table) -> None:
    """Leave only a start and an end, with any times of day beside them."""
    columns = table.columns
    if "date" not in columns:
        if "end" not in columns:
            columns["end"] = list(columns["start"])
        return
    spans, header = [_first_and_last(cell) for cell in columns.pop("date")], table.header("date")
    for k, role in enumerate(_ENDS):
        days, cells = [span[k] for span in spans], columns.get(role, [])
        if holds(cells, is_date):
            columns[role] = [cell or day for cell, day in zip(cells, days, strict=True)]
            continue
        if filled(cells):
            table.clocks[role] = [_time_of_day(table, role, position) for position in range(len(cells))]
        columns[role], table.headers[role], table.cell_units[role] = days, header, []
        table.measures.pop(role, None)
    for position, day in enumerate(columns["start"]):
        if not is_date(day):
            table.blame(
                position,
                f"date is {name_of(day)[:40]!r}, which is not a date" if day != "" else "date is empty",
            )
    if table.clocks.keys() == set(_ENDS):
        _run_overnight(table)
    table.refuse_faults()


def _time_of_day(table: Table, role: str, position: int) -> Any:
    cell = table.columns[role][position]
    if re.fullmatch(r"[01]?\d|2[0-4]", name_of(cell)):
        table.warnings.append(
            f"the numbers in {table.header(role)!r} were read as hours of the day; 08:00 leaves no doubt"
        )
        return timedelta(hours=int(cell))
    if (seconds := duration_seconds(cell)) is not None and seconds <= DAY:
        return timedelta(seconds=float(seconds))
    if cell != "":
        table.blame(position, f"{role} is {name_of(cell)[:40]!r}, which is not a time of day such as 14:30")
    return ""


def _run_overnight(table: Table) -> None:
    starts, ends = (table.clocks[role] for role in _ENDS)
    for position, (start, end) in enumerate(zip(starts, ends, strict=True)):
        is_one_day = table.columns["start"][position] == table.columns["end"][position]
        if "" in (start, end):
            if start != end and not any(fault.position == position for fault in table.faults[-100:]):
                table.blame(position, f"{'start' if start == '' else 'end'} is empty")
        elif is_one_day and (end < start or end == start == timedelta()):
            ends[position] = end + timedelta(1)
