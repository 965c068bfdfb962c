"""From a table's times, in any unit or as dates, to the working time of the instance."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import islice
from zoneinfo import ZoneInfo, available_timezones

from duetime.core.calendar import Calendar, unit_ratio
from duetime.core.errors import FlagsNeeded, InputError, Unsettled
from duetime.core.numbers import Exact, Number, exact, named_number, plain
from duetime.core.origin import Origin
from duetime.core.shifts import ALWAYS
from duetime.instances.tables.cell_units import CLOCK
from duetime.instances.tables.cells import filled
from duetime.instances.tables.dates import date_order, moment_of
from duetime.instances.tables.grid import listing
from duetime.instances.tables.schema import Kind
from duetime.instances.tables.table import TIME_ON, Table
from duetime.instances.tables.values import holds_times_of_day, read_dates

GIVE_UNIT, GIVE_START = ["--time-unit", "UNIT"], ["--start", "WHEN"]


def convert_times(table: Table, origin: Origin, stated: set[str]) -> None:
    """`stated` gathers the units that all tables name. While the instance has none, they must agree."""
    for role in table.roles(Kind.MOMENT):
        if role not in table.dated and holds_times_of_day(table, role):
            remedy = "add the dates, or use --working-hours" if table.schema.is_shop else "add the dates"
            raise InputError(f"{table.header(role)!r} holds times of day without dates; {remedy}")
    plain_times = [role for role in table.roles(Kind.DURATION, Kind.MOMENT) if role not in table.dated]
    for role in plain_times:
        convert_unit(table, role, origin, stated)
    if not table.dated:
        return
    calendar = calendar_for(repr(table.header(table.dated[0])), origin)
    spans = [table.dated] if set(table.dated) == {"start", "end"} else [[role] for role in table.dated]
    order = order_in(table, origin)
    for roles in spans:
        read_dates(table, roles, order)
    for role in table.dated:
        to_working_time(table, role, calendar, table.column(role).ends_day)


def calendar_for(dates: str, origin: Origin) -> Calendar:
    if origin.calendar is None:
        flags = GIVE_START + ([] if origin.unit else GIVE_UNIT)
        raise FlagsNeeded(f"{dates} needs {' and '.join(flags[::2])}", flags)
    return origin.calendar


def order_in(table: Table, origin: Origin) -> str | None:
    """Of day and month: as the table's own dates show, or else the job list's."""
    cells = (cell for role in table.dated for cell in dict.fromkeys(table.columns[role]))
    return date_order(cells, origin.reading.date_order) or origin.date_order


def convert_unit(table: Table, role: str, origin: Origin, stated: set[str]) -> None:
    if table.column(role).kind is Kind.MOMENT:
        _refuse_disguised_dates(table, role, origin.calendar)
    found, header = table.measure(role), table.header(role)
    side, unit = found.above, origin.unit
    if found.is_rate or not side.time or side.time == unit or not filled(table.columns[role]):
        return
    if side.unit and unit:
        if found.working and side.unit in ("days", "weeks") and origin.shifts == ALWAYS:
            message = f"{header!r} is in working {side.unit}; give --working-hours"
            raise FlagsNeeded(message, ["--working-hours", "HOURS"])
        table.convert(role, unit_ratio(side.unit, unit, origin.shifts).__mul__)
        table.notes.append(f"{header!r} was converted from {side.unit} to {unit}")
    elif (unit or stated - {side.time}) and not side.unit:
        raise InputError(f"{header!r} is in a unit that cannot be converted; give all times in one unit")
    elif stated - {side.time}:
        message = (
            f"{header!r} is in another unit than other times; "
            "give that of the processing times with --time-unit"
        )
        raise FlagsNeeded(message, GIVE_UNIT)
    elif CLOCK in table.cell_units.get(role, ()):
        raise FlagsNeeded(f"{header!r} is written like 1:30; give --time-unit", GIVE_UNIT)
    else:
        stated.add(side.time)
        is_own = role == "processing_time" or role.startswith(TIME_ON)
        is_likely_other = table.column(role).kind is Kind.DURATION or side.time in ("days", "weeks")
        if table.schema.is_shop or (is_likely_other and not is_own):
            table.warnings.append(
                f"the jobs' times were taken to be in {side.time}, like {header!r}; --time-unit settles it"
            )


def warn_of_unknown_units(tables: Sequence[Table], origin: Origin) -> None:
    """Times whose headers name units that we do not know are right only if all of them name the same."""
    brackets, units = {}, set[str]()
    for table in tables:
        for role in (role for role in table.roles(Kind.DURATION, Kind.MOMENT) if role not in table.dated):
            found, bracket = table.measure(role), re.search(r"[(\[](.*)[)\]]", table.header(role))
            is_settled = origin.reading.time_unit and role == "processing_time"
            if bracket and found.unknown and not found.above.time and not is_settled:
                brackets[table.header(role)] = " ".join(found.unknown)
            elif found.above.time:
                units.add(found.above.time)
    if brackets and len({*brackets.values(), *units, *filter(None, [origin.unit])}) > 1:
        tables[0].warnings.append(
            f"the unit in {listing(list(brackets))} is not one that we know, "
            "and no time was converted for it; "
            "write s, min, h or days in the brackets"
        )


def elapsed(calendar: Calendar, value: date, ends: bool = False) -> Exact:
    """The working time up to a moment. With `ends`, a date alone stands for the end of that day."""
    try:
        moment = moment_of(value, int(ends))
        if moment.tzinfo and not calendar.start.tzinfo:
            start = calendar.start.replace(tzinfo=moment.tzinfo).isoformat(" ", "minutes")
            raise Unsettled("has a time zone; give one in --start too", ["--start", start])
        if moment.tzinfo and (calendar.shifts != ALWAYS or calendar.holidays):
            _require_zone(calendar.start, moment)
        return exact(calendar.time(moment if moment.tzinfo else moment.replace(tzinfo=calendar.start.tzinfo)))
    except OverflowError:
        raise ValueError(f"is {value}, which is too far away") from None


def _require_zone(start: datetime, moment: datetime) -> None:
    """An offset that differs by an hour may be summer time, by which working hours move too."""
    offset, other = (each.utcoffset() or timedelta() for each in (start, moment))
    if (
        start.tzinfo
        and start.tzinfo.utcoffset(None) is not None
        and not isinstance(start.tzinfo, ZoneInfo)
        and abs(offset - other).seconds == 3600
    ):
        zones = (
            name
            for name in sorted(available_timezones(), key=lambda name: (not name.startswith("Europe"), name))
            if "/" in name
            and [each.astimezone(ZoneInfo(name)).utcoffset() for each in (start, moment)] == [offset, other]
        )
        fixed = f"Etc/GMT{-offset // timedelta(hours=1):+}"
        raise Unsettled(
            "is an hour off the time zone of --start; name the zone, so that summer time is known",
            *(["--start", f"{start:%Y-%m-%d %H:%M} {name}"] for name in [*islice(zones, 1), fixed]),
        )


def to_working_time(table: Table, role: str, calendar: Calendar, ends: bool) -> None:
    known: dict[date, Exact] = {}

    def working_time(value: date) -> Exact:
        if value not in known:
            time = elapsed(calendar, value, ends)
            known[value] = max(0, time) if table.column(role).from_start else time
        return known[value]

    table.convert(role, working_time)


def _refuse_disguised_dates(table: Table, role: str, calendar: Calendar | None) -> None:
    """Beside a start date, 46100 is a spreadsheet's day number and 20260320 a date, not a span of time."""
    if calendar and calendar.unit != "seconds" and (values := filled(table.columns[role])):
        day, year = (calendar.start.date() - date(1899, 12, 30)).days, calendar.start.year
        for low, high in ((day - 366, day + 1830), (10_000 * (year - 1), 10_000 * (year + 6))):
            if low <= min(values) and max(values) <= high:
                raise InputError(
                    f"{role} holds numbers like {plain(values[0])} that look like dates; format them as dates"
                )


def _rounding(step: Fraction, keeps_positive: bool) -> Callable[[Exact], Exact]:
    def rounded(value: Exact) -> Exact:
        steps = (2 * value + step) // (2 * step)
        return step * (max(steps, 1) if keeps_positive and value > 0 else steps)

    return rounded


def round_times(table: Table, resolution: Number | str | None) -> Number | None:
    """Return the step, if any time changed. No job's time becomes 0."""
    if resolution is None:
        return None
    above, _, below = str(resolution).partition("/")
    parts = [named_number("--resolution", part) for part in (above, below or 1)]
    if min(parts) <= 0:
        raise InputError(f"--resolution must be positive, not {resolution}")
    step, changed = Fraction(*parts), 0
    for role in table.roles(Kind.DURATION, Kind.MOMENT):
        before = list(table.columns[role])
        table.convert(role, _rounding(step, role == "processing_time" or role.startswith(TIME_ON)))
        changed += sum(old != new for old, new in zip(before, table.columns[role], strict=True))
    if changed:
        table.notes.append(
            f"{changed} times were rounded to multiples of {resolution}; all figures are for those"
        )
    return plain(step) if changed else None
