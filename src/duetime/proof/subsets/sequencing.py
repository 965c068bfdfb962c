"""The best sequence of every subset of the jobs on one machine, by dynamic programming with no time grid.

A state is a subset and the group of its last job. Its *curve* is the least cost of being done by each time:
a falling, piecewise-linear function, which need not be convex or continuous. A piece holds from its start up
to that of the next, and the last is flat. Times are whole and at least 0.

Every table is flat, so that the same code runs on Python's lists where numbers do not fit in 64 bits.
"""

from typing import Any, NamedTuple

from duetime.kernels.compiling import kernel, passable
from duetime.problem.cost_pieces import Pieces

NO_TIME = -1


class Machine(NamedTuple):
    """The tables are by job."""

    length: Any  # 0 if the machine cannot run it
    free_end: Any  # from which its cost no longer falls
    costs: Pieces  # from its first end on
    group: Any
    setup: Any  # by the group before, and then by job; the last group is the machine's start
    price: Any  # likewise, what it costs
    groups: int
    forbidden: int  # the setup of a forbidden changeover
    available: int
    horizon: int  # NO_TIME if the machine may idle


@passable
def _sooner(time: int, other: int) -> int:
    return other if time == NO_TIME or NO_TIME < other < time else time


@passable
def _write(curves: Pieces, first: int, at: int, start: int, value: int, slope: int) -> int:
    """Add a piece to the curve that lies from `first` up to `at`, and return where that then stops."""
    if at > first and curves.slope[at - 1] == slope:
        if curves.value[at - 1] + slope * (start - curves.start[at - 1]) == value:
            return at
    curves.start[at], curves.value[at], curves.slope[at] = start, value, slope
    return at + 1


@passable
def _append_job(machine: Machine, curves: Pieces, state: int, j: int, limit: int, first: int) -> int:
    """Write, from `first` on, the part below `limit` of a state's curve with job `j` after it."""
    pair = state % machine.groups * len(machine.length) + j
    costs, shift, price = machine.costs, machine.setup[pair] + machine.length[j], machine.price[pair]
    old, last_old = curves.first[state], curves.first[state + 1] - 1
    own, last_own = costs.first[j], costs.first[j + 1] - 1
    time, least, flat_from, at = max(curves.start[old] + shift, costs.start[own]), limit, NO_TIME, first
    while True:
        while old < last_old and curves.start[old + 1] + shift <= time:
            old += 1
        while own < last_own and costs.start[own + 1] <= time:
            own += 1
        value = curves.value[old] + curves.slope[old] * (time - shift - curves.start[old])
        value += price + costs.value[own] + costs.slope[own] * (time - costs.start[own])
        if machine.horizon != NO_TIME:
            is_kept = time <= machine.horizon and value < limit
            return _write(curves, first, at, time, value, 0) if is_kept else at
        is_last = old == last_old and time >= machine.free_end[j]
        slope = 0 if is_last else min(0, curves.slope[old] + costs.slope[own])
        stop = curves.start[old + 1] + shift if old < last_old else NO_TIME
        stop = _sooner(stop, costs.start[own + 1] if own < last_own else NO_TIME)
        # The sum is linear up to `stop`, and is below the least so far from `low` on.
        low = time if value < least else stop if slope == 0 else time + (value - least) // -slope + 1
        if value < least or low < stop:
            if NO_TIME < flat_from < low:
                at = _write(curves, first, at, flat_from, least, 0)
            at = _write(curves, first, at, low, value + slope * (low - time), slope)
            least, flat_from = (value + slope * (stop - 1 - time), stop) if slope else (value, NO_TIME)
        if is_last:
            return at if flat_from == NO_TIME else _write(curves, first, at, flat_from, least, 0)
        time = stop


@passable
def _next_start(curves: Pieces, piece: int, stop: int, time: int) -> int:
    if curves.start[piece] > time:
        return curves.start[piece]
    return curves.start[piece + 1] if piece + 1 < stop else NO_TIME


@passable
def _merge(curves: Pieces, first: int, second: int, stop: int) -> int:
    """Replace two curves that follow each other by their lower envelope. Return where that stops."""
    a, b, at, time = first, second, stop, min(curves.start[first], curves.start[second])
    while time != NO_TIME:
        if a + 1 < second and curves.start[a + 1] <= time:
            a += 1
        if b + 1 < stop and curves.start[b + 1] <= time:
            b += 1
        until = _sooner(_next_start(curves, a, second, time), _next_start(curves, b, stop, time))
        one, other = a if curves.start[a] <= time else b, b if curves.start[b] <= time else a
        slope, other_slope = curves.slope[one], curves.slope[other]
        value = curves.value[one] + slope * (time - curves.start[one])
        other_value = curves.value[other] + other_slope * (time - curves.start[other])
        if other_value < value or (other_value == value and other_slope < slope):
            value, slope, other_value, other_slope = other_value, other_slope, value, slope
        at = _write(curves, stop, at, time, value, slope)
        if other_slope < slope:
            wait = (other_value - value) // (slope - other_slope) + 1
            if time + wait < until:
                at = _write(curves, stop, at, time + wait, other_value + other_slope * wait, other_slope)
        time = until
    for k in range(at - stop):
        curves.start[first + k], curves.value[first + k] = curves.start[stop + k], curves.value[stop + k]
        curves.slope[first + k] = curves.slope[stop + k]
    return first + at - stop


@kernel
def sequence_subsets(machine: Machine, curves: Pieces, after: Any, least: Any, low: int, high: int) -> bool:
    """Go on with the subsets from `low` up to `high`, and return whether their curves found room.

    `least` comes with what each subset must cost less than, and is lowered to its least cost.
    Job `j` never follows a job of the subset `after[j]`.
    """
    jobs, groups, costs = len(machine.length), machine.groups, machine.costs
    for subset in range(low, high):
        limit = least[subset]
        for group in range(groups):
            first = stop = curves.first[subset * groups + group]
            if subset == 0 and group == groups - 1:
                stop = _write(curves, first, stop, machine.available, 0, 0)
            for j in range(jobs if limit > 0 else 0):
                if machine.group[j] != group or not machine.length[j] or subset & after[j]:
                    continue
                rest = subset ^ 1 << j
                for state in range(rest * groups, (rest + 1) * groups if rest < subset else 0):
                    pieces = curves.first[state + 1] - curves.first[state]
                    if pieces == 0 or machine.setup[state % groups * jobs + j] == machine.forbidden:
                        continue
                    # Appending and merging each write at most two pieces for one that they read.
                    written = 2 * (pieces + costs.first[j + 1] - costs.first[j]) + 1
                    if stop + written + 2 * (stop - first + written) > len(curves.start):
                        return False
                    end = _append_job(machine, curves, state, j, limit, stop)
                    stop = _merge(curves, first, stop, end) if first < stop < end else end
            curves.first[subset * groups + group + 1] = stop
            if stop > first:
                least[subset] = min(least[subset], curves.value[stop - 1])
    return True


def _first_time(curves: Pieces, state: int, cost: int) -> int:
    """The first time by which a state is done at no more than this cost, or NO_TIME."""
    for k in range(curves.first[state], curves.first[state + 1]):
        start, excess, slope = int(curves.start[k]), int(curves.value[k]) - cost, int(curves.slope[k])
        if excess <= 0:
            return start
        if slope < 0 and start - excess // slope < curves.start[k + 1]:
            return start - excess // slope
    return NO_TIME


def _cost_at(costs: Pieces, j: int, end: int) -> int:
    piece = max(k for k in range(costs.first[j], costs.first[j + 1]) if costs.start[k] <= end)
    return int(costs.value[piece]) + int(costs.slope[piece]) * (end - int(costs.start[piece]))


def _last_job(machine: Machine, curves: Pieces, state: int, end: int, cost: int) -> tuple[int, int, int]:
    """A job that can end the state's sequence at this time and cost, with the state and cost before it."""
    jobs, (subset, group) = len(machine.length), divmod(state, machine.groups)
    for j in range(jobs):
        is_last = subset >> j & 1 and machine.group[j] == group
        if is_last and end >= machine.costs.start[machine.costs.first[j]]:
            left = cost - _cost_at(machine.costs, j, end)
            for previous in range(machine.groups):
                before = (subset ^ 1 << j) * machine.groups + previous
                latest = end - machine.length[j] - machine.setup[previous * jobs + j]
                rest = left - int(machine.price[previous * jobs + j])
                if NO_TIME < _first_time(curves, before, rest) <= latest:
                    return j, before, rest
    raise RuntimeError("no sequence has the cost that its curve gives")


def completion_times(machine: Machine, curves: Pieces, subset: int, cost: int) -> dict[int, int]:
    """Continue `sequence_subsets`: each job's end in a sequence of the subset that has this least cost."""
    states, ends = range(subset * machine.groups, (subset + 1) * machine.groups), dict[int, int]()
    state = next(state for state in states if _first_time(curves, state, cost) != NO_TIME)
    while state >= machine.groups:
        end = _first_time(curves, state, cost)
        j, state, cost = _last_job(machine, curves, state, end, cost)
        ends[j] = end
    return ends
