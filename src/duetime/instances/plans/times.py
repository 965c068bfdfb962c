"""A plan's starts and ends, from numbers in any unit or from dates, in the instance's own time."""

from datetime import date
from fractions import Fraction
from typing import Any

from duetime.core.calendar import Calendar
from duetime.core.data import Data
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact, plain
from duetime.core.origin import Origin
from duetime.instances.tables.cells import filled
from duetime.instances.tables.table import Table
from duetime.instances.tables.times import (
    GIVE_START,
    GIVE_UNIT,
    convert_unit,
    elapsed,
    order_in,
    to_working_time,
)
from duetime.instances.tables.values import holds_times_of_day, read_dates, read_numbers


def convert_times(table: Table, instance: Instance | None, origin: Origin, machines: list[Any]) -> None:
    """Leave numbers in `start` and `end`. One of the two follows from the other."""
    columns, data = table.columns, None if instance is None else data_of(instance)
    numbers = [data.machine_number(machine) if data else 0 for machine in machines]
    roles = [role for role in ("start", "end") if filled(columns.get(role, ()))]
    of_day = [role for role in roles if holds_times_of_day(table, role)]
    _read_numbers(table, origin)
    dated = [role for role in roles if role in table.dated or role in of_day]
    stated = set[str]()
    for role in (role for role in roles if role not in dated):
        convert_unit(table, role, origin, stated)
    if dated and origin.calendar is None:
        cause = f"{table.header(dated[0])!r} holds dates or times of day"
        if instance is None:
            raise InputError(f"{cause}; pass the instance too")
        raise FlagsNeeded(f"{cause}; give --start and --time-unit", GIVE_START + GIVE_UNIT)
    if calendar := origin.calendar:
        order = order_in(table, origin)
        for role in dated:
            if role in of_day:  # times of day alone are on the first day
                table.clocks[role] = columns[role]
                columns[role] = ["" if cell == "" else calendar.start.date() for cell in columns[role]]
            read_dates(table, [role], order)
        lengths = _lengths(table, data, numbers)
        for role in dated:
            to_working_time(
                table, role, calendar, role == "end" and _ends_with_the_day(table, calendar, lengths)
            )
            if data and data.shop:  # a date has whole seconds, and a speed seldom gives those
                slack = Fraction(1, 2 * data.seconds)
                columns[role] = [
                    t and data.on_grid(t, number, slack)
                    for t, number in zip(columns[role], numbers, strict=True)
                ]
    _complete(table, data, numbers)


def _read_numbers(table: Table, origin: Origin) -> None:
    """The job list's decimal mark counts only where the plan's own numbers leave a doubt."""
    written, faults = {role: list(cells) for role, cells in table.columns.items()}, list(table.faults)
    try:
        read_numbers(table, None, origin.shifts)
    except FlagsNeeded:
        if origin.reading.decimal is None:
            raise
        table.columns.update(written)
        table.faults = faults
        read_numbers(table, origin.reading.decimal, origin.shifts)


def _lengths(table: Table, data: Data | None, numbers: list[int]) -> list[Exact | None]:
    if data is None:
        return [None] * len(table.rows)
    rows = zip(table.names, numbers, strict=True)
    return [
        data.length(data.position[name], number) if name in data.position else None for name, number in rows
    ]


def _ends_with_the_day(table: Table, calendar: Calendar, lengths: list[Exact | None]) -> bool:
    """A date alone as an end is that day's end, unless its beginning fits the jobs' lengths better."""

    def fitting(ends: bool) -> int:
        rows = zip(table.columns.get("start", ()), table.columns["end"], lengths, strict=False)
        return sum(
            elapsed(calendar, end, ends) - start == length
            for start, end, length in rows
            if start != "" and type(end) is date
        )

    return fitting(True) >= fitting(False)


def _complete(table: Table, data: Data | None, numbers: list[int]) -> None:
    count, bad = len(table.rows), {fault.position for fault in table.faults}
    starts, ends = (table.columns.setdefault(role, [""] * count) for role in ("start", "end"))
    for position, length in enumerate(_lengths(table, data, numbers)):
        start, end = starts[position], ends[position]
        if position in bad or "" not in (start, end):
            continue
        if start == end:
            table.blame(position, "start and end are empty")
        elif data is None:
            table.blame(position, f"{'start' if start == '' else 'end'} is empty")
        else:
            breaks = data.breaks(numbers[position])
            worked = breaks.worked(data.on_grid(start if end == "" else end, numbers[position]))
            if start == "":
                starts[position] = plain(breaks.last_moment(worked - (length or 0)))
            else:
                ends[position] = plain(breaks.first_moment(worked + (length or 0)))
