"""A machine's own working hours, as breaks in the shared calendar's working time."""

from dataclasses import replace
from datetime import timedelta
from functools import cache

from duetime.core.calendar import Calendar
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.numbers import Exact, exact
from duetime.core.shifts import WEEK, parse_shifts
from duetime.core.shops.breaks import Breaks
from duetime.core.shops.shop import Shop

_SPARE_WEEKS, _MOST_WEEKS = 4, 5000


def with_own_hours(shop: Shop, calendar: Calendar | None, settled: Exact) -> Shop:
    """Lay the weeks out until a machine could have done all jobs, none of which waits past `settled`."""
    if not any(machine.working_hours for machine in shop.machines):
        return shop
    if calendar is None:
        flags = ["--start", "WHEN", "--time-unit", "UNIT"]
        raise FlagsNeeded("a machine's working_hours need --start, and a unit of time", flags)

    @cache
    def week_of(hours: str, week: int) -> list[Exact]:
        """The week's beginning, each shift's two edges, and the week's end."""
        seconds = [0, *(edge for shift in parse_shifts(hours) for edge in shift), WEEK]
        return [exact(calendar.time(calendar.monday + timedelta(weeks=week, seconds=s))) for s in seconds]

    machines = list(shop.machines)
    for i, machine in enumerate(machines):
        if machine.working_hours is None:
            continue
        opens = max(settled, machine.available, *(end for _, end in machine.breaks.spans[-1:]))
        left, spans, spare = shop.most_work(i), list(machine.breaks.spans), _SPARE_WEEKS
        left *= len(machines) if shop.links.names else 1  # it may have to wait for the others
        for week in range(_MOST_WEEKS):
            edges = week_of(machine.working_hours, week)
            spans += zip(edges[::2], edges[1::2], strict=True)
            shifts = zip(edges[1:-1:2], edges[2::2], strict=True)
            left -= sum(max(0, high - max(low, opens)) for low, high in shifts)
            if left <= 0 and not (spare := spare - 1):
                break
        else:
            raise InputError(
                f"the machine {machine.name!r} would not get through the jobs in {_MOST_WEEKS:,} weeks; "
                "do its working_hours lie within --working-hours?"
            )
        if (breaks := Breaks.merging(spans)) != machine.breaks:
            machines[i] = machine._replace(breaks=breaks, known_until=edges[-1])
    return replace(shop, machines=tuple(machines))
