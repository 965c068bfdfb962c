"""From a table's cells to the numbers of an instance: units, dates, defaults and rounding."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from duetime.core.calendar import ALWAYS, Calendar, parse_shifts, unit_named, unit_seconds
from duetime.core.data import TIMES
from duetime.core.errors import InputError, JobError
from duetime.core.numbers import Exact, Number, exact, named_number, plain
from duetime.core.origin import Reading
from duetime.instances.columns import Layout
from duetime.instances.dates import date_order, is_date, parse_date
from duetime.instances.numerals import decimal_mark, duration_seconds, plain_numeral
from duetime.instances.tables import Table

_MOMENTS = TIMES[1:]
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt)?:?", re.IGNORECASE)


def convert_column(table: Table, role: str, function: Callable[[Any], Any]) -> None:
    """Apply a function to a column's filled cells, and blame the job for its ValueError."""
    cells = table.columns[role]
    for position, cell in enumerate(cells):
        try:
            if cell != "":
                cells[position] = function(cell)
        except ValueError as cause:
            name = table.columns["job"][position] if "job" in table.columns else f"J{position + 1}"
            raise JobError.of(position, name, f"{role} {cause}") from None


def convert_numbers(table: Table, roles: list[str], decimal: str | None = None) -> None:
    mark = decimal_mark((cell for role in roles for cell in table.columns[role]), decimal)
    for role in roles:
        convert_column(table, role, lambda cell: exact(plain_numeral(cell, mark, table.delimiter)))


def convert(table: Table, layout: Layout, reading: Reading) -> tuple[Calendar | None, Number | None]:
    """Turn the cells into numbers in place. Return the calendar, and the resolution if times were rounded."""
    columns = table.columns
    shifts = ALWAYS if reading.working_hours is None else parse_shifts(str(reading.working_hours))
    units = {role: layout.recognise(table.headers.get(role, ""))[1] for role in TIMES if role in columns}
    dated = [role for role in _MOMENTS if any(map(is_date, columns.get(role, ())))]
    timed = [role for role in units if any(duration_seconds(cell) is not None for cell in columns[role])]
    unit = _unit(
        reading.time_unit, units["processing_time"] or ("hours" if "processing_time" in timed else None)
    )
    convert_numbers(table, [role for role in columns if role not in ("job", *dated, *timed)], reading.decimal)

    for role in units.keys() - dated:
        if role in timed:
            if role != "processing_time":
                raise InputError(f"{table.headers[role]!r} holds times of day without dates; add the dates")
            convert_column(table, role, lambda cell: _seconds(cell) / unit_seconds(unit or "hours", shifts))
        elif unit and (own := units[role]) and own != unit:
            factor = Fraction(unit_seconds(own, shifts), unit_seconds(unit, shifts))
            convert_column(table, role, factor.__mul__)
            table.notes.append(f"{table.headers[role]!r} was converted from {own} to {unit}")
    if unit is None and len(set(units.values()) - {None}) > 1:
        raise InputError(
            "the headers name different time units; give that of the processing times with --time-unit"
        )

    _drop_total(table)
    calendar = None
    if dated or reading.start is not None or reading.working_hours is not None:
        if reading.start is None or unit is None:
            wanted = ["--start, the moment at which work can begin"] * (reading.start is None)
            wanted += ["--time-unit, the unit of the processing times"] * (unit is None)
            raise InputError(f"to work with dates, give {', and '.join(wanted)}")
        order = date_order(
            [reading.start, *(cell for role in dated for cell in columns[role])], reading.date_order
        )
        try:
            start = _moment(parse_date(reading.start, order), 0)
        except ValueError as cause:
            raise InputError(f"--start {cause}") from None
        calendar = Calendar(start, unit, shifts, reading.working_hours)
        for role in dated:
            convert_column(table, role, _dated(calendar, order, role))
    for role in set(_MOMENTS).intersection(columns).difference(dated):
        _refuse_disguised_dates(table, role, calendar)
    _fill_gaps(table)
    return calendar, _round(table, reading.resolution)


def _unit(asked: str | None, stated: str | None) -> str | None:
    if asked is not None and unit_named(str(asked)) is None:
        raise InputError(f"--time-unit must be seconds, minutes, hours, days or weeks, not {asked!r}")
    return stated if asked is None else unit_named(asked)


def _seconds(cell: Any) -> Fraction:
    if (seconds := duration_seconds(cell)) is None:
        raise ValueError(f"is {str(cell)[:40]!r}, but others in its column are written like 1:30")
    return seconds


def _moment(value: date, days: int) -> datetime:
    return value if isinstance(value, datetime) else datetime.combine(value + timedelta(days), time())


def _dated(calendar: Calendar, order: str | None, role: str) -> Callable[[Any], Exact]:
    def working_time(cell: Any) -> Exact:
        if not is_date(cell):
            raise ValueError(f"is {str(cell)[:40]!r}, but others in its column are dates")
        # A date alone is due at that day's end. A window opens, and a job is released, as it begins.
        moment = _moment(parse_date(cell, order), int(role == "due_date"))
        if moment.tzinfo and not calendar.start.tzinfo:
            raise ValueError("has a time zone; give one in --start too")
        elapsed = calendar.time(moment if moment.tzinfo else moment.replace(tzinfo=calendar.start.tzinfo))
        return 0 if role == "release_date" and elapsed < 0 else elapsed

    return working_time


def _refuse_disguised_dates(table: Table, role: str, calendar: Calendar | None) -> None:
    """Beside a start date, 46100 is a spreadsheet's day number and 20260320 a date, not a span of time."""
    values = [cell for cell in table.columns[role] if cell != ""]
    if calendar and values and calendar.unit != "seconds":
        day, year = (calendar.start.date() - date(1899, 12, 30)).days, calendar.start.year
        for low, high in ((day - 366, day + 1830), (10_000 * (year - 1), 10_000 * (year + 6))):
            if low <= min(values) and max(values) <= high:
                raise InputError(
                    f"{role} holds numbers like {plain(values[0])} that look like dates; format them as dates"
                )


def _drop_total(table: Table) -> None:
    lengths = table.columns["processing_time"]
    if "job" in table.columns and len(lengths) > 2 and _TOTAL.fullmatch(table.columns["job"][-1]):
        if "" not in lengths and lengths[-1] == sum(lengths[:-1]):
            table.notes.append(f"row {table.rows.pop()} holds totals and was skipped")
            for cells in table.columns.values():
                cells.pop()


def _fill_gaps(table: Table) -> None:
    """An empty cell in an optional column means what the column's absence would."""
    columns, count = table.columns, len(table.rows)
    for role in ("release_date", "earliest_due_date", "weight", "earliness_weight", "tardiness_weight"):
        if gaps := [position for position, cell in enumerate(columns.get(role, ())) if cell == ""]:
            defaults = {
                "release_date": [0] * count,
                "earliest_due_date": columns["due_date"],
                "weight": [1] * count,
            }
            fallback = defaults.get(role) or columns.get("weight", defaults["weight"])
            for position in gaps:
                columns[role][position] = fallback[position]
            table.notes.append(
                f"{len(gaps)} empty {role} cells, the first in row {table.rows[gaps[0]]}, got the default"
            )


def _round(table: Table, resolution: Number | str | None) -> Number | None:
    if resolution is None:
        return None
    above, _, below = str(resolution).partition("/")
    parts = [named_number("--resolution", part) for part in (above, below or 1)]
    if min(parts) <= 0:
        raise InputError(f"--resolution must be positive, not {resolution}")
    step, changed = Fraction(*parts), 0

    def rounded(value: Exact, least: int | None) -> Exact:
        nonlocal changed
        steps = (2 * value + step) // (2 * step)
        new = step * (max(steps, least) if least and value > 0 else steps)
        changed += new != value
        return new

    for role in set(TIMES).intersection(table.columns):
        least = 1 if role == "processing_time" else None
        convert_column(table, role, lambda value, least=least: rounded(value, least))  # type: ignore[misc]
    if changed:
        table.notes.append(
            f"{changed} times were rounded to multiples of {resolution}; all figures are for those"
        )
    return plain(step) if changed else None
