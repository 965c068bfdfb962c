"""A machine's own working hours, as breaks in the shared calendar's working time.

The hours go on for ever. The solvers see a list of breaks, which reaches as far as an optimal schedule may.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from functools import cached_property
from itertools import count

from duetime.core.calendar import Calendar, unit_seconds
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.numbers import Exact, exact
from duetime.core.shifts import WEEK, Shifts, parse_shifts
from duetime.core.shops.breaks import Breaks, Span
from duetime.core.shops.shop import Shop

_SPARE_WEEKS, _MOST_WEEKS = 4, 50_000


@dataclass(frozen=True)
class _Hours:
    """Times are the `shared` calendar's."""

    shared: Calendar
    shifts: Shifts

    @cached_property
    def week(self) -> Exact:
        return exact(Fraction(unit_seconds("weeks", self.shared.shifts), self._second))

    @cached_property
    def _second(self) -> int:
        return unit_seconds(self.shared.unit, self.shared.shifts)

    def _edges(self, week: int) -> list[Exact]:
        seconds = [0, *(edge for shift in self.shifts for edge in shift), WEEK]
        monday = self.shared.monday + timedelta(weeks=week)
        return [exact(self.shared.time(monday + timedelta(seconds=each))) for each in seconds]

    @cached_property
    def _odd_weeks(self) -> int:
        """After these, which have the holidays, all weeks are alike."""
        monday = self.shared.monday.date()
        return 1 + max([0, *((day - monday).days // 7 for day in self.shared.holidays)])

    @cached_property
    def usual(self) -> list[Exact]:
        """The edges of the first of the weeks that are all alike."""
        return self._edges(self._odd_weeks)

    def weeks(self) -> Iterator[list[Exact]]:
        """Each week's beginning, each shift's two edges, and the week's end."""
        yield from map(self._edges, range(self._odd_weeks))
        for k in count():
            yield [edge + k * self.week for edge in self.usual]

    @cached_property
    def pattern(self) -> Breaks:
        """The breaks of a usual week, from its beginning."""
        return Breaks.merging(_pauses([edge - self.usual[0] for edge in self.usual]))

    @cached_property
    def weekly_work(self) -> Exact:
        return self.pattern.worked(self.week)

    @cached_property
    def pace(self) -> Fraction:
        """The time that passes for a unit of work, in the long run."""
        return Fraction(self.week) / self.weekly_work

    @cached_property
    def delay(self) -> Exact:
        """The most by which any work takes longer than that, in the usual weeks."""
        edges = [0, *(edge for span in self.pattern.spans for edge in span)]
        behind = [edge - self.pace * self.pattern.worked(edge) for edge in edges]
        return max(behind) - min(behind)


def _pauses(edges: list[Exact]) -> Iterator[Span]:
    return zip(edges[::2], edges[1::2], strict=True)


@dataclass(frozen=True, kw_only=True)
class WeeklyBreaks(Breaks):
    """`spans` lists them up to the end of a week, and at least until the holidays are over."""

    hours: _Hours
    last_listed: Exact
    first_spans: tuple[Span, ...] = field(compare=False)  # those of `with_own_hours`

    @property
    def listed_until(self) -> Exact | None:
        return self.last_listed

    @property
    def stated(self) -> tuple[Span, ...]:
        return self.first_spans

    def until(self, time: Exact) -> "WeeklyBreaks":
        if time <= self.last_listed:
            return self
        spans = list(self.spans)
        for week, edges in enumerate(self.hours.weeks()):
            if week > _MOST_WEEKS:
                raise InputError(
                    f"the schedule may need more than {_MOST_WEEKS:,} weeks; is --time-unit right?"
                )
            spans += _pauses(edges) if edges[-1] > self.last_listed else ()
            if edges[-1] >= time:
                break
        return replace(self, spans=Breaks.merging(spans).spans, last_listed=edges[-1])

    @cached_property
    def _listed_work(self) -> Exact:
        return super().worked(self.last_listed)

    def worked(self, time: Exact) -> Exact:
        if time <= self.last_listed:
            return super().worked(time)
        weeks, rest = divmod(time - self.last_listed, self.hours.week)
        return self._listed_work + weeks * self.hours.weekly_work + self.hours.pattern.worked(rest)

    def first_moment(self, worked: Exact) -> Exact:
        if worked <= self._listed_work:
            return super().first_moment(worked)
        weeks = math.ceil(Fraction(worked - self._listed_work) / self.hours.weekly_work) - 1
        rest = worked - self._listed_work - weeks * self.hours.weekly_work
        return self.last_listed + weeks * self.hours.week + self.hours.pattern.first_moment(rest)

    def last_moment(self, worked: Exact) -> Exact:
        if worked < self._listed_work:
            return super().last_moment(worked)
        weeks, rest = divmod(worked - self._listed_work, self.hours.weekly_work)
        return self.last_listed + weeks * self.hours.week + self.hours.pattern.last_moment(rest)


def with_own_hours(shop: Shop, calendar: Calendar | None, settled: Exact) -> Shop:
    """No job has a reason of its own to wait past `settled`."""
    if not any(machine.working_hours for machine in shop.machines):
        return shop
    if calendar is None:
        flags = ["--start", "WHEN", "--time-unit", "UNIT"]
        raise FlagsNeeded("a machine's working_hours need --start, and a unit of time", flags)
    texts = {machine.working_hours for machine in shop.machines}
    hours = {text: _Hours(calendar, parse_shifts(text)) for text in texts if text}
    machines = list(shop.machines)
    for i, machine in enumerate(machines):
        if machine.working_hours and (own := hours[machine.working_hours]).pattern.spans:
            machines[i] = machine._replace(breaks=_first_weeks(shop, i, own, settled))
    listed = replace(shop, machines=tuple(machines))
    return listed.listed_until(_linked_horizon(shop, listed, settled)) if shop.links.names else listed


def _first_weeks(shop: Shop, i: int, hours: _Hours, settled: Exact) -> WeeklyBreaks:
    """Until the machine could have done all jobs. A problem's fingerprint holds these, so they must stay."""
    machine = shop.machines[i]
    opens = max(settled, machine.available, *(end for _, end in machine.breaks.spans[-1:]))
    left, spans, spare = shop.most_work(i), list(machine.breaks.spans), _SPARE_WEEKS
    left *= len(shop.machines) if shop.links.names else 1
    if left > _MOST_WEEKS * hours.weekly_work or opens > _MOST_WEEKS * hours.week or not hours.weekly_work:
        raise InputError(
            f"the machine {machine.name!r} would not get through the jobs in {_MOST_WEEKS:,} weeks; "
            "do its working_hours lie within --working-hours?"
        )
    for edges in hours.weeks():
        spans += _pauses(edges)
        left -= sum(max(0, high - max(low, opens)) for low, high in _pauses(edges[1:-1]))
        if left <= 0 and not (spare := spare - 1):
            break
    merged = Breaks.merging(spans).spans
    return WeeklyBreaks(merged, hours=hours, last_listed=edges[-1], first_spans=merged).until(hours.usual[0])


def _linked_horizon(bare: Shop, shop: Shop, settled: Exact) -> Exact:
    """A time by which an optimal schedule is done. The `bare` shop lacks the weekly breaks.

    Once only those are left, move each job as early as its place among the others allows. Then a chain of
    jobs leads up to the last end. Each takes its time at its machine's pace, and one that a link holds back
    may also become ready at the worst moment of its machine's week.
    """
    weekly = {i: m.breaks.hours for i, m in enumerate(shop.machines) if isinstance(m.breaks, WeeklyBreaks)}
    times = [settled, *(hours.usual[0] for hours in weekly.values())]
    for machine in bare.machines:
        times += [machine.available, *(end for _, end in machine.breaks.spans[-1:])]
    links, jobs = shop.links, range(len(shop.work))
    held = {after for _, after in links.precedences}.union(*(each.amounts for each in links.resources))
    paces = {i: weekly[i].pace if i in weekly else 1 for i, *_ in shop.classes}
    work = sum(
        math.ceil(max(((shop.time(j, i) or 0) + shop.longest_setup) * pace for i, pace in paces.items()))
        for j in jobs
    )
    delay = max((hours.delay for hours in weekly.values()), default=0)
    waits = 1 + (len(held) if links.setup_crews is None else len(jobs))
    return max(times) + work + waits * delay + sum(links.precedences.values())
