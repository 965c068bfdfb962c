"""The shortest paths of one class of machines on its own ticks, in integers, a block of ticks at a time.

The states are those of `smoothed`. The rule on what may precede idle time is applied only where it
holds throughout a block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.batches.adjacency import ClassJobs, by_group, is_held, may_follow_since
from duetime.bounds.paths.grid import DEAD
from duetime.core.arrays import FORBIDDEN_SETUP, Ints
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.lanes import at_most, load, lower, spread, store
from duetime.problem.budget import halt_if
from duetime.problem.cost_pieces import cost_of, cost_on, piece_at

_LANES, _ALL_LANES, _LONGEST_BLOCK = 8, 255, 32
FIRST_COLUMN = _LONGEST_BLOCK  # of a stretch, in the tables by tick
_LOOK_AHEADS = 2  # the ticks of a stretch, beside those that it looks ahead to


class Sweep(NamedTuple):
    """The tables by tick hold a *stretch* of them, and those after it that it needs. Values are in scale."""

    members: Ints  # the class's jobs, by group
    first: Ints  # by group, into those
    price: Ints  # of the changeovers
    unit: int  # a cost of the class
    dearest: int  # in the class's unit: a higher cost counts as this
    block: int  # no job is shorter, so this many ticks do not depend on each other
    ended: Ints  # by member and tick: the best way on from its end
    enter: Ints  # by group and tick
    enter_later: Ints
    start: Ints  # by member and tick of the block: the best way on from its start
    exits: Ints  # by tick of the block: that of leaving the group in hand, and that of resting
    followers: Ints  # scratch: the members whose start beats leaving
    best_from: Ints  # and the best of those from each on
    first_pair: Ints  # by member, into the next two, which have an entry for each member of its group
    is_allowed: NDArray[np.bool_]  # whether that may follow it
    since: Ints  # and from which end on that is known
    counting: Ints  # from 0


@inlined
def own_cost(sweep: Sweep, cost: int) -> int:
    return min(cost, sweep.dearest) * sweep.unit


@inlined
def _value_starts(jobs: ClassJobs, sweep: Sweep, multipliers: Ints, g: int, tick: int, at: int) -> None:
    """The block's first tick, and its column."""
    start, enter, costs, size, row = (
        sweep.start,
        sweep.enter,
        jobs.costs,
        sweep.start.shape[1],
        sweep.ended.shape[1],
    )
    for k in range(size):
        enter[g, at + k] = sweep.enter_later[g, at + k] = DEAD
    for member in range(sweep.first[g], sweep.first[g + 1]):
        j = sweep.members[member]
        end, ahead = tick + jobs.length[j], at + jobs.length[j]
        piece = piece_at(costs, j, min(max(end + size - 1, jobs.first_end[j]), DEAD))
        is_plain = costs.start[piece] < end and end + size - 1 <= jobs.last_end[j]
        if is_plain:
            cost, slope = cost_on(costs, piece, end), costs.slope[piece]
            for k in range(0, size, _LANES):
                own = spread(start, cost) + spread(start, slope) * load(sweep.counting, k)
                own = lower(own, spread(start, sweep.dearest)) * spread(start, sweep.unit)
                value = own - spread(start, multipliers[j]) + load(sweep.ended, member * row + ahead + k)
                store(start, member * size + k, value)
                store(enter, g * row + at + k, lower(load(enter, g * row + at + k), value))
        else:
            for k in range(size):
                value = DEAD
                if jobs.first_end[j] <= end + k <= jobs.last_end[j]:
                    own = own_cost(sweep, cost_of(costs, j, end + k))
                    value = own - multipliers[j] + sweep.ended[member, ahead + k]
                start[member, k], enter[g, at + k] = value, min(enter[g, at + k], value)
        if jobs.waits and (not is_plain or costs.slope[piece] < 0):
            for k in range(size):
                if is_plain or is_held(jobs, j, end + k):
                    sweep.enter_later[g, at + k] = min(sweep.enter_later[g, at + k], start[member, k])
    for k in range(at + size - 1 if jobs.waits else -1, at - 1, -1):
        sweep.enter_later[g, k] = min(sweep.enter_later[g, k], sweep.enter_later[g, k + 1])


@inlined
def is_direct(jobs: ClassJobs, sweep: Sweep, g: int) -> bool:
    """Whether a group's jobs follow each other without a changeover."""
    return jobs.setup[g, g] == 0 and sweep.price[g, g] == 0


@inlined
def _value_exits(jobs: ClassJobs, sweep: Sweep, g: int, at: int) -> None:
    exits, size, row = sweep.exits, sweep.start.shape[1], sweep.ended.shape[1]
    for k in range(0, size, _LANES):
        leave, rest = spread(exits, DEAD), spread(exits, 0)
        for h in range(len(sweep.enter)):
            if jobs.setup[g, h] < FORBIDDEN_SETUP:
                ahead, price = h * row + at + k + jobs.setup[g, h], spread(exits, sweep.price[g, h])
                if h != g or not is_direct(jobs, sweep, g):
                    leave = lower(leave, load(sweep.enter, ahead) + price)
                if jobs.waits:
                    rest = lower(rest, load(sweep.enter_later, ahead + 1) + price)
        store(exits, k, leave if jobs.waits else lower(leave, rest))
        store(exits, size + k, lower(leave, rest))


@inlined
def _may_follow(jobs: ClassJobs, sweep: Sweep, pair: int, i: int, j: int, between: int) -> bool:
    """The times must come in falling order."""
    if sweep.since[pair] > between:
        sweep.is_allowed[pair], sweep.since[pair] = may_follow_since(
            jobs, i, j, between, between + jobs.length[j]
        )
    return sweep.is_allowed[pair]


@inlined
def _is_no_worse(one: Ints, at: int, other: Ints, other_at: int, size: int) -> bool:
    """At every tick of the block."""
    lanes = _ALL_LANES
    for k in range(0, size, _LANES):
        lanes &= at_most(load(one, at + k), load(other, other_at + k))
    return lanes == _ALL_LANES


@inlined
def _rank_followers(sweep: Sweep, g: int) -> int:
    """List the members whose start beats leaving, about the best first. Return how many they are."""
    start, followers, size, count = sweep.start, sweep.followers, sweep.start.shape[1], 0
    for member in range(sweep.first[g], sweep.first[g + 1]):
        if not _is_no_worse(sweep.exits, 0, start, member * size, size):
            place, count = count, count + 1
            while place and start[followers[place - 1], size - 1] > start[member, size - 1]:
                followers[place], place = followers[place - 1], place - 1
            followers[place] = member
    for k in range(0, size, _LANES):
        least = spread(start, DEAD)
        for place in range(count - 1, -1, -1):
            least = lower(least, load(start, followers[place] * size + k))
            store(sweep.best_from, place * size + k, least)
    return count


@inlined
def _value_ends(jobs: ClassJobs, sweep: Sweep, g: int, tick: int, at: int) -> None:
    ended, size, row = sweep.ended, sweep.start.shape[1], sweep.ended.shape[1]
    low, high, last = sweep.first[g], sweep.first[g + 1], tick + size - 1
    count = _rank_followers(sweep, g) if is_direct(jobs, sweep, g) else 0
    for member in range(low, high):
        i, way = sweep.members[member], size
        if jobs.waits and tick >= jobs.first_end[i]:
            piece = piece_at(jobs.costs, i, last + 1)
            if jobs.costs.start[piece] <= tick and jobs.costs.slope[piece] < 0:
                way = 0  # it would be cheaper later, so no idle time follows
        for k in range(0, size, _LANES):
            store(ended, member * row + at + k, load(sweep.exits, way + k))
        for rank in range(count):
            follower = sweep.followers[rank]
            pair = sweep.first_pair[member] + follower - low
            is_allowed = _may_follow(jobs, sweep, pair, i, sweep.members[follower], last)
            if sweep.since[pair] > last + 1 - sweep.block:
                for k in range(size - 1, size - 1 - sweep.block, -1):
                    if _may_follow(jobs, sweep, pair, i, sweep.members[follower], tick + k):
                        ended[member, at + k] = min(ended[member, at + k], sweep.start[follower, k])
            elif is_allowed:
                for k in range(0, size, _LANES):
                    place = member * row + at + k
                    store(ended, place, lower(load(ended, place), load(sweep.start, follower * size + k)))
                if rank + 1 < count and _is_no_worse(
                    ended, member * row + at, sweep.best_from, (rank + 1) * size, size
                ):
                    break


@kernel
def _sweep_back(jobs: ClassJobs, sweep: Sweep, multipliers: Ints, origin: int, ticks: int) -> None:
    """Value a stretch that begins at the tick `origin`. Whole lanes may reach into the block before."""
    size = sweep.start.shape[1]
    for stop in range(ticks, 0, -sweep.block):
        at = FIRST_COLUMN + stop - size
        for g in range(len(sweep.enter)):
            _value_starts(jobs, sweep, multipliers, g, origin + stop - size, at)
        for g in range(len(sweep.enter)):
            _value_exits(jobs, sweep, g, at)
            _value_ends(jobs, sweep, g, origin + stop - size, at)


class ExactPaths:
    """Jobs start before the tick `stop`. If it `keeps_all` ticks, they are a single stretch."""

    def __init__(
        self, jobs: ClassJobs, price: Ints, unit: int, dearest: int, stop: int, keeps_all: bool
    ) -> None:
        members, first = by_group(jobs, np.flatnonzero(jobs.length))
        block = int(jobs.length[members].min(initial=_LONGEST_BLOCK))
        block = min(_LONGEST_BLOCK, block // _LANES * _LANES) or block
        self._ahead = int(max(jobs.length.max(), (jobs.setup % FORBIDDEN_SETUP).max())) + 2
        self._jobs, self.ticks = jobs, -(min(jobs.available - stop, -1) // block) * block
        self._stretch = (
            self.ticks if keeps_all else min(self.ticks, (_LOOK_AHEADS * self._ahead // block + 1) * block)
        )
        columns, size, sizes = FIRST_COLUMN + self._stretch + self._ahead, max(block, _LANES), np.diff(first)
        first_pair = np.append(0, np.cumsum(np.repeat(sizes, sizes)))
        self.sweep = Sweep(
            members,
            first,
            price,
            unit,
            dearest,
            block,
            np.zeros((len(members), columns), dtype=np.int64),
            np.zeros((len(sizes), columns), dtype=np.int64),
            np.zeros((len(sizes), columns), dtype=np.int64),
            np.zeros((len(members), size), dtype=np.int64),
            np.zeros(2 * size, dtype=np.int64),
            np.zeros(len(members), dtype=np.int64),
            np.zeros((len(members), size), dtype=np.int64),
            first_pair,
            np.zeros(first_pair[-1], dtype=np.bool_),
            np.full(first_pair[-1], DEAD),
            np.arange(size),
        )

    def shortest(self, multipliers: Ints, flag: Ints) -> int:
        """Return a machine's best path. This is for one call."""
        jobs, sweep, left = self._jobs, self.sweep, self.ticks
        while left:
            halt_if(flag)
            ticks = min(left, self._stretch)
            if left < self.ticks:
                for table in (sweep.ended, sweep.enter, sweep.enter_later):
                    known = table[:, FIRST_COLUMN:]
                    known[:, ticks : ticks + self._ahead] = known[:, : self._ahead]
            left -= ticks
            _sweep_back(jobs, sweep, multipliers, jobs.available + left, ticks)
        groups = np.flatnonzero(jobs.setup[-1] < FORBIDDEN_SETUP)
        at = FIRST_COLUMN + jobs.setup[-1, groups]
        first = (
            np.minimum(sweep.enter[groups, at], sweep.enter_later[groups, at + 1]) + sweep.price[-1, groups]
        )
        return int(first.min(initial=0))
