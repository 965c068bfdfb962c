"""From a schedule whose times are slightly off to the exact one that it stands for.

A file holds only 15 digits of a time, and a solver may have worked on rounded times. Either way, the order
of the jobs is right, and each starts as soon as it can, or so as to meet some date exactly.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from duetime.core.data import Data
from duetime.core.links.usage import BEGIN, END, READY, START, Need, moments_of, needs_of
from duetime.core.numbers import Exact
from duetime.core.objectives import FORBIDDEN
from duetime.core.schedule import Schedule

_LAST_DIGIT = Fraction(1, 10**14)  # of a time
# With very many rates, sums of times would grow without end. A job then waits for the next such fraction.
_MOST_BITS, _SHORT_FRACTION = 1000, 2**200
# At one time, things happen in this order.
_JOB_FREES, _JOB_TAKES, _STARTS, _SETUP_FREES, _SETUP_TAKES = range(5)


class Row(NamedTuple):
    start: Exact
    end: Exact
    machine: int  # 0 if there is no such machine
    job: str
    given: str  # the machine, as the schedule has it


def given_rows(data: Data, schedule: Schedule) -> list[Row]:
    rows = []
    for job, machine, start, end in schedule:
        number, given = data.machine_number(machine), getattr(machine, "name", str(machine))
        rows.append(Row(data.on_grid(start, number), data.on_grid(end, number), number, job, given))
    return rows


def exact_rows(data: Data, schedule: Schedule) -> list[Row]:
    """The schedule in the exact times that its floats stand for."""
    rows = given_rows(data, schedule)
    doubtful = (row for row in rows if data.is_rounded or row.start.denominator * row.end.denominator > 1)
    if all(_has_its_length(data, row) for row in doubtful if _length(data, row)):
        return rows
    return in_full(data, rows)


def in_full(data: Data, rows: Sequence[Row]) -> list[Row]:
    """Undo a rounding in the last digit. No time moves by more, so a row that breaks a rule still does."""
    timed = _Timing(data, [row for row in rows if _length(data, row)], _last_digit, 1, is_reading=True)
    return [*timed.rows(), *(row for row in rows if not _length(data, row))]


def retimed(data: Data, rows: Sequence[Row], error: Exact, keeps_order: bool = False) -> list[Row]:
    """Time a schedule that was made for times which are each off by up to `error`.

    It then keeps every rule but perhaps deadlines, fixed starts and the horizon. With `keeps_order`, a job
    that ended before another began still does.
    """
    return _Timing(data, rows, lambda _: error, len(rows) + 1, keeps_order=keeps_order).rows()


def _length(data: Data, row: Row) -> Exact | None:
    return data.length(data.position[row.job], row.machine) if row.machine and row.job in data.position else 0


def _has_its_length(data: Data, row: Row) -> bool:
    worked = data.breaks(row.machine).worked
    return worked(row.end) - worked(row.start) == _length(data, row)


def _is_within(distance: Exact, time: Exact, other: Exact) -> bool:
    return -distance <= time - other <= distance


def _last_digit(row: Row) -> Exact:
    return Fraction(float(_LAST_DIGIT * max(row.end, -row.end)))


class _Timing:
    """Rows are numbered in the order of their starts. A row's errors may add up so many times."""

    def __init__(
        self,
        data: Data,
        rows: Sequence[Row],
        error: Callable[[Row], Exact],
        times: int,
        is_reading: bool = False,
        keeps_order: bool = False,
    ) -> None:
        self._data, self._is_reading = data, is_reading
        self._given = sorted(rows, key=lambda row: (float(row.start), float(row.end)))
        self._jobs = [data.position[row.job] for row in self._given]
        self._errors = [*map(error, self._given)]
        self._near = [each * times for each in self._errors]
        self._waits = data.objective.may_wait and data.idle != FORBIDDEN
        self._before: dict[int, int] = {}  # on the same machine
        last: dict[int, int] = {}
        for k, row in enumerate(self._given):
            if row.machine in last:
                self._before[k] = last[row.machine]
            last[row.machine] = k
        self._setups = [
            data.setup(row.machine, self._job_before(k), self._jobs[k]) for k, row in enumerate(self._given)
        ]
        place = {j: k for k, j in enumerate(self._jobs)}
        self._predecessors = defaultdict[int, list[tuple[int, Exact]]](list)
        for (before, after), lag in data.links.precedences.items():
            if before in place and after in place:
                self._predecessors[place[after]].append((place[before], lag))
        self._events = sorted(self._list_events(keeps_order), key=lambda event: event[:3])

    def _job_before(self, k: int) -> int | None:
        return self._jobs[self._before[k]] if k in self._before else None

    def _list_events(self, keeps_order: bool) -> Iterator[tuple[Exact, int, int, Any]]:
        """The time, the kind, the row and its need. Each hold is cut short by the error at both ends."""
        needs = needs_of(self._data)
        for k, (row, error, setup) in enumerate(zip(self._given, self._errors, self._setups, strict=True)):
            own = [*needs[self._jobs[k]], *[Need(-1, 1, START, END)] * keeps_order]
            breaks, cut = self._data.breaks(row.machine), min(error, Fraction(row.end - row.start, 4))
            start = row.start + cut
            yield start, _STARTS, k, None
            begin = breaks.last_moment(breaks.worked(row.start) - setup + error) if own and setup else start
            for need in own:
                if need.until == END:
                    yield min(begin, start) if need.since == BEGIN else start, _JOB_TAKES, k, need
                    yield row.end - cut, _JOB_FREES, k, need
                elif setup:
                    ready = breaks.first_moment(breaks.worked(row.start) - error)
                    yield begin + 2 * error, _SETUP_TAKES, k, need
                    yield ready + 2 * error, _SETUP_FREES, k, need

    def rows(self) -> list[Row]:
        """A job takes a resource only after all that had freed it by then."""
        rows, freed = list(self._given), defaultdict[int, Any](int)
        limits = defaultdict[tuple[int, int], Any](int)  # by row and moment
        for _, kind, k, need in self._events:
            if kind == _STARTS:
                rows[k] = self._timed(k, self._soonest_start(k, rows, limits[k, BEGIN], limits[k, START]))
            elif kind in (_JOB_TAKES, _SETUP_TAKES):
                limits[k, need.since] = max(limits[k, need.since], freed[need.resource])
            else:
                row = rows[k]
                moments = moments_of(self._data.breaks(row.machine), self._setups[k], row.start, row.end)
                freed[need.resource] = max(freed[need.resource], moments[need.until])
        return rows

    def _soonest_start(self, k: int, rows: list[Row], begin: Exact, start: Exact) -> Exact:
        data, j = self._data, self._jobs[k]
        free = max(begin, rows[self._before[k]].end) if k in self._before else begin
        if data.rules.now and j not in data.rules.frozen:
            free = max(free, data.rules.now)
        ends = (rows[before].end + lag for before, lag in self._predecessors.get(k, ()))
        return max([start, data.soonest_start(j, rows[k].machine, self._job_before(k), free), *ends])

    def _timed(self, k: int, soonest: Exact) -> Row:
        row, near, fixed = self._given[k], self._near[k], self._data.rules.starts(self._jobs[k])
        start = max([soonest, *fixed]) if fixed else self._start(k, soonest)
        if self._is_reading and not _is_within(near, start, row.start):
            start = row.start
        end = self._end(k, start)
        return row._replace(
            start=start, end=row.end if self._is_reading and not _is_within(near, end, row.end) else end
        )

    def _start(self, k: int, soonest: Exact) -> Exact:
        data, row, near = self._data, self._given[k], self._near[k]
        if data.idle == FORBIDDEN:
            return soonest
        breaks = data.breaks(row.machine)
        worked, given = breaks.worked(soonest), breaks.worked(row.start)
        is_held = given - worked <= near
        if (self._waits or not is_held) and k in self._aims:
            worked = max(worked, breaks.worked(self._aims[k]) - (_length(data, row) or 0))
        elif not is_held:
            scale = data.scale_on(row.machine)
            worked = (
                given
                if self._is_reading or data.is_rounded
                else max(worked, Fraction(given * scale // 1, scale))
            )
        if worked.denominator.bit_length() > _MOST_BITS:
            worked = Fraction(math.ceil(worked * _SHORT_FRACTION), _SHORT_FRACTION)
        first, last = max(soonest, breaks.first_moment(worked)), breaks.last_moment(worked)
        if first == last or not self._is_reading or row.start >= last - near:
            return last
        return first if row.start <= first + near else row.start

    def _end(self, k: int, start: Exact) -> Exact:
        """A job may end at any moment of a break that follows its work."""
        row, near, breaks = self._given[k], self._near[k], self._data.breaks(self._given[k].machine)
        done = breaks.worked(start) + (_length(self._data, row) or 0)
        first, last = breaks.first_moment(done), breaks.last_moment(done)
        if first == last or row.end <= first + near:
            return first
        aim = self._aims.get(k, row.end)
        return max(first, min(last, aim if _is_within(near, aim, row.end) else row.end))

    @cached_property
    def _aims(self) -> dict[int, Exact]:
        """By row: the end at which its job, or one that it holds up, meets a date exactly."""
        latest = self._backward({k: self._dates(k) for k in range(len(self._given))}, {})
        if not self._waits:
            return latest
        opens = self._data.columns["earliest_due_date"]
        windows = {k: opens[j] for k, j in enumerate(self._jobs) if self._is_near_end(k, opens[j])}
        settled = {k: min(time, latest.get(k, time)) for k, time in windows.items()}
        return self._backward({k: [end] for k, end in latest.items()}, settled)

    def _dates(self, k: int) -> list[Exact]:
        """Ends that the row's job should not pass."""
        data, j, row = self._data, self._jobs[k], self._given[k]
        breaks, length = data.breaks(row.machine), _length(data, row) or 0
        due = data.columns["due_date"][j]
        dates = [due, data.rules.hard_deadline.get(j, due)]
        dates += [breaks.last_moment(breaks.worked(start) + length) for start in data.rules.starts(j)]
        following = bisect_left(breaks.points, breaks.worked(row.end) - self._near[k])
        return dates + [end for _, end in breaks.spans[following : following + 1]]

    def _is_near_end(self, k: int, time: Exact) -> bool:
        worked = self._data.breaks(self._given[k].machine).worked
        return _is_within(self._near[k], worked(time), worked(self._given[k].end))

    def _backward(self, dates: Mapping[int, list[Exact]], settled: Mapping[int, Exact]) -> dict[int, Exact]:
        """By row that is not `settled`: the first of its dates, or of those that later jobs pass on to it.

        Only a date that is near the row's end counts.
        """
        data, ends, needed = self._data, dict[int, Exact](), dict[int, Exact]()
        limits, moments = defaultdict[int, list[Exact]](list), dict[int, Sequence[Exact]]()
        for _, kind, k, need in reversed(self._events):
            row = self._given[k]
            breaks, length = data.breaks(row.machine), _length(data, row) or 0
            if kind == _STARTS:
                near = [end for end in (*dates.get(k, ()), *limits[k]) if self._is_near_end(k, end)]
                if near or k in settled:
                    ends[k] = settled[k] if k in settled else min(near)
                    last_start = breaks.last_moment(breaks.worked(ends[k]) - length)
                    start = min([last_start, *data.rules.starts(self._jobs[k])])
                    moments[k] = moments_of(breaks, self._setups[k], start, ends[k])
                    if k in self._before:
                        limits[self._before[k]].append(moments[k][BEGIN])
                    for before, lag in self._predecessors.get(k, ()):
                        limits[before].append(start - lag)
            elif kind in (_JOB_TAKES, _SETUP_TAKES):
                if k in moments:
                    time = moments[k][need.since]
                    needed[need.resource] = min(time, needed.get(need.resource, time))
            elif (limit := needed.get(need.resource)) is not None:
                limits[k].append(
                    breaks.last_moment(breaks.worked(limit) + length) if need.until == READY else limit
                )
        return ends
