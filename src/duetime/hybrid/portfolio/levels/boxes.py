"""Branch and bound on the ranges of the makespan and the greatest tardiness.

In a *box* of such ranges, the top is a deadline and the bottom is paid for. What is left adds up over the
machines. A level with neither maximum is one box.
"""

import heapq
import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from duetime.bounds.levels import level_bound
from duetime.bounds.maxima import least_maximum
from duetime.core.numbers import Exact
from duetime.core.objectives import MAXIMA
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.levels.subproblems import Limits, SubproblemSolver, WeightsTooSmall
from duetime.hybrid.portfolio.levels.weighting import WeightedSum
from duetime.hybrid.portfolio.shop_relaxations import affords_tree
from duetime.hybrid.portfolio.team import Steps
from duetime.hybrid.tiny import suits_subsets
from duetime.problem.proof_log import LevelRecord
from duetime.problem.subproblems import BeyondTheTree, single_term
from duetime.problem.tours import MOST_ROUTE_TICKS, suits_tours

Corner = tuple[Any, ...]  # by maximum, in common ticks; a top may be infinity
_MOST_BOXES = 300  # where earliness trades evenly against a maximum, each tick would need one
_FEW_TICKS = 8  # of a range, whose values are tried one by one from below


class _Box(NamedTuple):
    bound: Exact
    low: Corner
    high: Corner
    least_sum: Exact  # of the other terms


def _with(corner: Corner, k: int, value: Any) -> Corner:
    return (*corner[:k], value, *corner[k + 1 :])


def _limits(high: Corner) -> Limits:
    return {k: ticks for k, ticks in enumerate(high) if ticks < math.inf}


def prove_level(board: Board) -> Steps:
    run, problem = board.run, board.run.problem
    if affords_tree(run) or (problem.level == 0 and single_term(problem, problem.goal)):
        with suppress(BeyondTheTree):
            MaximumBranching(board).prove()
    if not run.is_strict:
        run.update_bound(level_bound(problem, problem.goal))
    board.pending.remove("level-tree")
    yield True


class MaximumBranching:
    """The run must have a plan, and its earlier levels must be proved."""

    def __init__(self, board: Board) -> None:
        run = board.run
        self._run, self._problem, self._weighted = run, run.problem, WeightedSum(run)
        self._solver, self._factors = SubproblemSolver(board, self._weighted), self._weighted.factors
        self._priced = [k for k, name in enumerate(MAXIMA) if name in self._factors]
        self._floor: Corner = (0,) * len(MAXIMA)
        self._top = tuple(map(self._weighted.cap_on, MAXIMA))
        self._open: list[_Box] = []
        self._closed: Any = math.inf  # the least bound of the boxes that are solved

    def prove(self) -> None:
        """Until the level is proved, the time is up, or a subproblem is left unsolved."""
        try:
            while not self._try_weights():
                self._factors, self._open, self._closed = self._weighted.factors, [], math.inf
        finally:
            if (record := self._run.record) is not None:
                record.levels[self._problem.level] = LevelRecord(self._weighted.weights, self._solver.solved)

    def _try_weights(self) -> bool:
        try:
            for k in self._priced if not suits_subsets(self._problem) else ():
                if not self._floor[k]:
                    self._raise_floor(k)
            self._push(self._floor, self._top, self._weighted.least_sum)
            for _ in range(_MOST_BOXES):
                if not self._open or self._open[0].bound >= self._weighted.upper or self._run.should_stop:
                    break
                if not self._solve(self._trimmed(heapq.heappop(self._open))):
                    break
                self._report()
        except WeightsTooSmall:
            return False
        self._report()
        return True

    def _price(self, corner: Corner) -> Exact:
        return sum(self._factors[MAXIMA[k]] * corner[k] * self._problem.common_tick for k in self._priced)

    def _report(self, *bounds: Exact) -> None:
        """`bounds` are for the schedules that are in no box at the moment."""
        self._weighted.update_bound(min([self._closed, *bounds, *(box.bound for box in self._open[:1])]))

    def _push(self, low: Corner, high: Corner, least_sum: Any) -> None:
        if least_sum < math.inf and all(a <= b for a, b in zip(low, high, strict=True)):
            heapq.heappush(self._open, _Box(least_sum + self._price(low), low, high, least_sum))

    @property
    def _others(self) -> dict[str, Exact]:
        return {name: factor for name, factor in self._factors.items() if name not in MAXIMA}

    def _trimmed(self, box: _Box) -> _Box:
        """Split off what cannot beat the incumbent. With no other term, a low limit is the easiest."""
        bound, low, high, least_sum = box
        for k in self._priced:
            reach = (
                math.ceil(
                    (self._weighted.upper - bound) / (self._factors[MAXIMA[k]] * self._problem.common_tick)
                )
                - 1
            )
            if not self._others and not suits_subsets(self._problem):
                reach = reach // 2 if reach > _FEW_TICKS else 0
            self._push(_with(low, k, low[k] + reach + 1), high, least_sum)
            high = _with(high, k, min(high[k], low[k] + reach))
        return box._replace(high=high)

    def _solve(self, box: _Box) -> bool:
        """Return whether the box was closed or split. Its best schedule settles all that lies above it."""
        (_, low, high, least_sum), paid, before = box, self._price(box.low), self._weighted.upper

        def trims(bound: Exact) -> bool:
            """Whether a bound on the sum cuts off the box's top."""
            return any(
                bound + self._price(_with(low, k, high[k])) >= self._weighted.upper for k in self._priced
            )

        def report(lower: Exact, upper: Exact) -> bool:
            """It is enough once it cuts off half as much as the exact sum could."""
            self._report(paid + max(box.least_sum, lower))
            return trims(2 * lower - upper)

        if self._others:
            found = self._solver.minimise(self._others, _limits(high), paid, report)
        else:
            found = self._solver.probe(_limits(high), branches=True)
        least_sum = max(least_sum, found.least_sum)
        if found.plan is None:
            self._push(low, high, least_sum)
            return bool(least_sum + paid >= self._weighted.upper) or trims(least_sum)
        for k in self._priced:
            reached = self._problem.maximum(k, found.plan)
            # Where each lower tick gains a little, halving finds the best one sooner.
            middle = (
                (low[k] + reached) // 2 if self._weighted.upper < before and reached == high[k] else low[k]
            )
            self._push(low, _with(high, k, middle - 1), least_sum)
            self._push(_with(low, k, max(low[k], middle)), _with(high, k, reached - 1), least_sum)
            low = _with(low, k, max(low[k], reached))
        self._closed = min(self._closed, least_sum + self._price(low))
        return True

    def _set_floor(self, k: int, value: int) -> None:
        self._floor = _with(self._floor, k, value)
        self._report(self._price(self._floor))

    def _raise_floor(self, k: int) -> None:
        """Bisect for the lowest limit on a maximum that a root relaxation cannot refute."""
        run = self._run
        if suits_tours(self._problem) and run.cost <= MOST_ROUTE_TICKS:
            self._set_floor(k, self._solver.floor_by_routes(partial(self._set_floor, k)))
            return
        limit, high = max(0, least_maximum(self._problem, k) - 1), math.inf
        while self._floor[k] < high and not run.should_stop:
            assert run.plan is not None
            if self._solver.probe(_limits(_with(self._top, k, limit)), branches=False).least_sum == math.inf:
                self._set_floor(k, limit + 1)
            else:
                high = limit
            high = min(high, self._problem.maximum(k, run.plan))
            limit = (self._floor[k] + int(high) - 1) // 2
