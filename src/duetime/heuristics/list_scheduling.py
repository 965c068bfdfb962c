"""List scheduling around fixed starts, in the user's own numbers.

The jobs with a fixed start are placed first. Each other job then takes the gap in which it ends first.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from duetime.core.data import Data
from duetime.core.links.links import topological_order
from duetime.core.links.usage import BEGIN, END, START, Moments, moments_of, needs_of
from duetime.core.numbers import Exact
from duetime.core.schedule import Schedule

_MOST_MISSES = 50  # jobs that do not fit into a gap, before it is given up
_JOBS_BETWEEN_LOOKS = 1000  # at the clock


class _Profile:
    """How much of a resource is in use, from each of some times until the next."""

    def __init__(self, capacity: Exact) -> None:
        self._capacity = capacity
        self._times: list[Any] = [-math.inf]
        self._used: list[Exact] = [0]

    def blocked_until(self, since: Exact, until: Exact, amount: Exact) -> Exact | None:
        """The end of the last stretch in this span that has too little left."""
        steps = range(bisect_right(self._times, since) - 1, bisect_left(self._times, until))
        full = (k for k in reversed(steps) if since < until and self._used[k] + amount > self._capacity)
        return next((self._times[k + 1] for k in full), None)

    def hold(self, since: Exact, until: Exact, amount: Exact) -> None:
        for time in (since, until):
            if self._times[(k := bisect_right(self._times, time)) - 1] != time:
                self._times.insert(k, time)
                self._used.insert(k, self._used[k - 1])
        for k in range(bisect_left(self._times, since), bisect_left(self._times, until)):
            self._used[k] += amount


@dataclass
class _Gap:
    """A machine's free time between two jobs. Either may be missing."""

    machine: int  # from 1
    previous: int | None
    free: Exact
    following: int | None = None
    misses: int = 0


class _Choice(NamedTuple):
    end: Exact
    idle: Exact
    gap: _Gap
    times: Moments


class _Board:
    def __init__(self, data: Data) -> None:
        assert data.shop is not None
        self._data, self._shop, self._needs = data, data.shop, needs_of(data)
        capacities = [*(each.capacity for each in data.links.resources), data.links.setup_crews or 0]
        self._profiles = [*map(_Profile, capacities)]
        groups = (group[: len(data.names)] for group in data.shop.classes)
        numbers = {i + 1 for group in groups for i in group}
        numbers |= {slot.machine + 1 for slot in data.rules.frozen.values()}
        self._gaps = {number: [_Gap(number, None, 0)] for number in sorted(numbers)}
        self.placed: dict[int, tuple[int, Moments]] = {}

    def _moments(self, number: int, previous: int | None, j: int, start: Exact) -> Moments:
        data = self._data
        end = data.soonest_end(j, number, start)
        return moments_of(data.breaks(number), data.setup(number, previous, j), start, end)

    def _hold(self, j: int, times: Moments, sign: int = 1) -> None:
        for resource, amount, since, until in self._needs[j]:
            self._profiles[resource].hold(times[since], times[until], sign * amount)

    def _blocked(self, j: int, times: Moments) -> tuple[int, Exact] | None:
        """One of the job's moments, and the time for which it must wait."""
        for resource, amount, since, until in self._needs[j]:
            freed = self._profiles[resource].blocked_until(times[since], times[until], amount)
            if freed is not None:
                return since, freed
        return None

    def _earliest(self, gap: _Gap, j: int, ready: Exact) -> Moments:
        data, number, breaks = self._data, gap.machine, self._data.breaks(gap.machine)
        start = max(ready, data.soonest_start(j, number, gap.previous, max(gap.free, data.rules.now or 0)))
        while True:
            times = self._moments(number, gap.previous, j, breaks.last_moment(breaks.worked(start)))
            if (blocked := self._blocked(j, times)) is None:
                return times
            moment, freed = blocked
            lead = data.setup(number, gap.previous, j) if moment == BEGIN else 0
            start = breaks.last_moment(breaks.worked(freed) + lead)

    def _leaves_room(self, gap: _Gap, j: int, end: Exact) -> bool:
        """Whether the fixed job after the gap can follow job `j`, with the setup that it then needs."""
        if (fixed := gap.following) is None:
            return True
        old = self.placed[fixed][1]
        if self._data.soonest_start(fixed, gap.machine, j, end) > old[START]:
            return False
        self._hold(fixed, old, -1)
        is_blocked = self._blocked(fixed, self._moments(gap.machine, j, fixed, old[START]))
        self._hold(fixed, old)
        return not is_blocked and self._shop.allows(gap.machine - 1, j, fixed)

    def _put(self, gap: _Gap, j: int, times: Moments) -> None:
        if (fixed := gap.following) is not None:
            self._hold(fixed, old := self.placed[fixed][1], -1)
            self._hold(fixed, new := self._moments(gap.machine, j, fixed, old[START]))
            self.placed[fixed] = gap.machine, new
        self._hold(j, times)
        self.placed[j] = gap.machine, times
        gap.previous, gap.free = j, times[END]

    def fix(self, j: int, start: Exact) -> bool:
        """Jobs must come in the order of their starts. Return whether some machine is free."""
        data, choices = self._data, list[_Choice]()
        for number, (*_, gap) in self._gaps.items():
            if data.may_run(j, number) and data.soonest_start(j, number, gap.previous, gap.free) <= start:
                times = self._moments(number, gap.previous, j, start)
                choices.append(_Choice(times[END], gap.free, gap, times))
        if not choices:
            return False
        _, _, gap, times = min(choices, key=lambda choice: choice[:2])
        if j not in data.rules.frozen:
            self._gaps[gap.machine].insert(-1, _Gap(gap.machine, gap.previous, gap.free, j))
        self._put(gap, j, times)
        return True

    def place(self, j: int, ready: Exact) -> bool:
        """Return whether the job keeps its rules somewhere."""
        data, best = self._data, None
        for number, gaps in self._gaps.items():
            length = data.length(j, number) or 0
            for gap in [*gaps] if length else ():
                if best and max(gap.free, ready) + length > best.end:
                    break
                if gap.following is not None and self.placed[gap.following][1][START] <= ready:
                    continue
                times = self._earliest(gap, j, ready)
                if self._shop.allows(number - 1, gap.previous, j) and self._leaves_room(gap, j, times[END]):
                    choice = _Choice(times[END], times[START] - gap.free, gap, times)
                    best = choice if best is None or choice[:2] < best[:2] else best
                    break
                gap.misses += 1
                if gap.misses > _MOST_MISSES and gap.following is not None:
                    gaps.remove(gap)
        if best is None or best.end > data.rules.hard_deadline.get(j, best.end):
            return False
        self._put(best.gap, j, best.times)
        return True


def _orders(data: Data) -> Iterator[list[int]]:
    """By the time when each job should end, and then with the jobs that a hard rule hurries first."""
    assert data.shop is not None
    rules, jobs, lags = data.rules, range(len(data.names)), data.links.precedences
    lengths = [min(filter(None, (data.shop.time(j, i) for i, *_ in data.shop.classes))) for j in jobs]
    hard: list[Any] = [
        min([rules.hard_deadline.get(j, math.inf), *(start + lengths[j] for start in rules.starts(j))])
        for j in jobs
    ]
    wished: list[Any] = [*map(min, hard, data.columns["due_date"] if data.objective.has_due_dates else hard)]
    rank = {j: k for k, j in enumerate(topological_order(data.names, lags, "the predecessors form"))}
    for before, after in sorted(lags, key=lambda pair: -rank[pair[1]]):
        for ends in (hard, wished):
            ends[before] = min(ends[before], ends[after] - lengths[after] - lags[before, after])
    yield sorted(jobs, key=lambda j: (wished[j], rank[j]))
    if rules.timed_jobs:
        yield sorted(jobs, key=lambda j: (hard[j], wished[j], rank[j]))


def _in_order(data: Data, order: list[int], stop: Callable[[], bool]) -> Schedule | None:
    board, rules, predecessors = _Board(data), data.rules, [list[tuple[int, Exact]]() for _ in order]
    for (before, after), lag in data.links.precedences.items():
        predecessors[after].append((before, lag))
    for start, j in sorted((max(rules.starts(j)), j) for j in {*rules.fixed_start, *rules.frozen}):
        if not board.fix(j, start) and j not in rules.rejection_cost:
            return None
    for count, j in enumerate(order, start=1):
        if count % _JOBS_BETWEEN_LOOKS == 0 and stop():
            return None
        if not rules.starts(j) and all(before in board.placed for before, _ in predecessors[j]):
            board.place(j, max([0, *(board.placed[i][1][END] + lag for i, lag in predecessors[j])]))
        if j not in board.placed and j not in rules.rejection_cost:
            return None
    rows = ((data.names[j], number, times[START], times[END]) for j, (number, times) in board.placed.items())
    return Schedule(sorted(rows, key=lambda row: row[1:3]))


def list_schedules(data: Data, stop: Callable[[], bool]) -> Iterator[Schedule]:
    """For a shop that may idle. Without hard rules there is one, which is feasible. Else check each."""
    for order in _orders(data):
        if (schedule := _in_order(data, order, stop)) is not None:
            yield schedule
