"""A shop's Lagrangian bound: relax "each job once", and let each class of machines take its shortest path.

Ticks may be merged: if every end is rounded down, the steps between ends are still at least their lengths
rounded down, and a job pays the least that any end in its tick would cost. A job that ends after a class's
last tick pays what that costs at least, which caps its multiplier. So no horizon has to be right.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.bounds.shop.pooled import shortest_setups
from duetime.bounds.volume import Ascent, advance, new_ascent
from duetime.core import objectives
from duetime.core.problem import DUE, PROCESSING, Floats, Ints, Plan
from duetime.core.shop_problem import ShopClass, ShopProblem
from duetime.kernels.compiling import kernel

_MOST_CELLS, _MOST_TICKS = 4_000_000, 100_000
# Paths remember their last job up to this many jobs, and else its family up to this many families.
_FEW_JOBS, _FEW_FAMILIES = 24, 16
# With fewer ticks than this to a typical job, rounding down loses more than the pooled bound does.
_COARSEST = 6
_COST_BITS = 38  # of the incumbent's cost, so that no path's sum can overflow
_NEVER = 1 << 40
_MOST_ROUNDS, _NO_STEP = 3000, 1e-3


class Lane(NamedTuple):
    """One class of machines. A path remembers the group of its last job, which sets the next setup."""

    machines: int
    cost: Ints  # by tick and job; DEAD where the job cannot end
    length: Ints
    group: Ints
    setup: Ints  # by the groups before and after
    opening: Ints  # by group: the first tick at which a machine's first job can start
    done: Ints  # by tick and group: the best path that has ended with a job of the group
    last: Ints  # the job that it ends with at this very tick, or −1
    ready: Ints  # the best path that is set up for the group
    before: Ints  # the group that it comes from, or −1


@kernel
def _shortest_path(lane: Lane, multipliers: Ints, uses: Floats) -> int:
    """Return the value of a machine's best path, and add its jobs to `uses`, once for each machine."""
    ticks, groups = lane.done.shape
    for tick in range(ticks):
        for g in range(groups):
            lane.done[tick, g], lane.last[tick, g] = lane.done[tick - 1, g] if tick else DEAD, -1
        for j in range(len(multipliers)):
            if lane.cost[tick, j] < multipliers[j] + (DEAD >> 2) * (groups > 1) and tick >= lane.length[j]:
                g = lane.group[j]
                value = lane.ready[tick - lane.length[j], g] + lane.cost[tick, j] - multipliers[j]
                if value < min(lane.done[tick, g], DEAD >> 1):
                    lane.done[tick, g], lane.last[tick, g] = value, j
        for g in range(groups):
            best, before = 0 if tick >= lane.opening[g] else DEAD, -1
            for other in range(groups):
                if tick >= lane.setup[other, g] and lane.done[tick - lane.setup[other, g], other] < best:
                    best, before = lane.done[tick - lane.setup[other, g], other], other
            lane.ready[tick, g], lane.before[tick, g] = best, before
    value, g, tick = 0, -1, ticks - 1
    for other in range(groups):
        if lane.done[tick, other] < value:
            value, g = lane.done[tick, other], other
    while g >= 0:
        j = lane.last[tick, g]
        if j < 0:
            tick -= 1
            continue
        uses[j] += lane.machines
        tick -= lane.length[j]
        before = lane.before[tick, g]
        tick, g = tick - lane.setup[max(before, 0), g], before
    return value


@kernel
def _advance(ascent: Ascent, bound: int, target: int) -> None:
    advance(ascent, bound, target)


def _groups(problem: ShopProblem) -> Ints:
    if problem.jobs <= _FEW_JOBS:
        return np.arange(problem.jobs)
    families, group = np.unique(problem.setups.family, return_inverse=True)
    return group if len(families) <= _FEW_FAMILIES else np.zeros(problem.jobs, dtype=np.int64)


def _setups(problem: ShopProblem, kind: ShopClass, group: Ints) -> tuple[Ints, Ints]:
    """The least setup between each two groups, and in the last row from the start; and each job's excess."""
    count, jobs = int(group.max()) + 1, np.arange(problem.jobs)
    if count == 1 and problem.jobs > 1:
        return np.zeros((2, 1), dtype=np.int64), shortest_setups(problem, kind)
    befores = [*problem.setups.family[np.unique(group, return_index=True)[1]], kind.initial]
    setup = np.full((count + 1, count), _NEVER << 20)
    for row, before in zip(setup, befores, strict=True):
        np.minimum.at(row, group, problem.setups_before(kind, before, jobs))
    alone = np.flatnonzero(np.bincount(group) == 1)
    setup[alone, alone] = _NEVER << 20  # no job follows itself
    return setup, np.zeros(problem.jobs, dtype=np.int64)


class Lanes:
    """`incumbent` only guides how far the ticks reach and how costs are scaled."""

    def __init__(self, problem: ShopProblem, incumbent: Plan, most_cells: int = _MOST_CELLS) -> None:
        self._upper, self._lanes = problem.cost(incumbent), list[Lane]()
        self._scale = Fraction(2) ** (_COST_BITS - self._upper.bit_length())
        self.is_fine = True
        ceiling, group = np.full(problem.jobs, 1 << _COST_BITS), _groups(problem)
        most_ticks = min(
            _MOST_TICKS,
            1 + most_cells // (len(problem.classes) * (problem.jobs + (int(group.max()) + 1) ** 2)),
        )
        busy = max(int(incumbent.end[jobs[-1]]) * kind.tick for _, kind, jobs in problem.lanes(incumbent))
        for kind in problem.classes:
            reach = int(busy / kind.tick) * 9 // 8
            if problem.objective not in objectives.CONVEX:
                reach = max(0, min(reach, int((kind.table[:, DUE] + kind.table[:, PROCESSING]).max())))
            width = reach // most_ticks + 1
            self._lanes.append(self._lane(problem, kind, group, reach // width + 1, width, ceiling))
        metric = np.mean([kind.table[:, PROCESSING] * float(kind.tick) for kind in problem.classes], axis=0)
        self._ascent = new_ascent(
            np.zeros_like(ceiling), ceiling, -(1 << _COST_BITS), metric / metric.mean(), 0.3
        )

    def _lane(
        self, problem: ShopProblem, kind: ShopClass, group: Ints, ticks: int, width: int, ceiling: Ints
    ) -> Lane:
        """Build a class's lane of `ticks`, each `width` of its own, and lower the jobs' ceilings."""

        def scaled(ends: Ints, jobs: Ints) -> Ints:
            """Costs are only ever rounded down."""
            dearest = min(self._upper // kind.factor + 1, 1 << 60)
            return np.minimum(kind.costs(ends, jobs), dearest) * min(
                int(kind.factor * self._scale), 1 << _COST_BITS
            )

        if (kind.table[kind.jobs, PROCESSING] < width).any():
            group = np.zeros_like(group)  # a job that is on no path could be a shortcut between two groups
        setup, excess = _setups(problem, kind, group)
        length, jobs = (kind.table[:, PROCESSING] + excess) // width, kind.jobs
        self.is_fine &= width == 1 or not len(jobs) or bool(np.median(length[jobs]) >= _COARSEST)
        beyond = np.where(length[jobs] > 0, ticks * width, 0)  # a job of no length is on no path
        ceiling[jobs] = np.minimum(ceiling[jobs], scaled(np.maximum(kind.free_ends[jobs], beyond), jobs))
        jobs, low = jobs[length[jobs] > 0], width * np.arange(ticks)[:, None]
        cost, ends = np.full((ticks, problem.jobs), DEAD), np.clip(kind.free_ends[jobs], low, low + width - 1)
        cost[:, jobs] = np.where(ends >= kind.first_ends[jobs], scaled(ends, jobs), DEAD)
        done, last, ready, before = np.zeros((4, ticks, setup.shape[1]), dtype=np.int64)
        steps = setup[:-1] // width, kind.available // width + setup[-1] // width
        return Lane(len(kind.machines), cost, length, group, *steps, done, last, ready, before)

    @property
    def bound(self) -> int:
        return max(0, -(-int(self._ascent.bound[0]) // self._scale))

    def ascend(self, rounds: int, upper: int, stop: Callable[[], bool]) -> bool:
        """Improve the multipliers, with the present incumbent's cost as the aim. Return whether to go on."""
        ascent = self._ascent
        for _ in range(rounds):
            ascent.uses[:] = 0
            paths = (lane.machines * _shortest_path(lane, ascent.trial, ascent.uses) for lane in self._lanes)
            bound = int(ascent.trial.sum()) + sum(paths)
            _advance(ascent, max(bound, -DEAD), int(min(upper, self._upper) * self._scale))
            if stop() or self.bound >= upper:
                return False
        return ascent.step > _NO_STEP and ascent.control["rounds"][0] < _MOST_ROUNDS
