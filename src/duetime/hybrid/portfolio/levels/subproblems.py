"""Work on a level's subproblems: hand over the plans that they find, and record their proofs."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from duetime.core.arrays import Floats
from duetime.core.instance import data_of
from duetime.core.numbers import Exact
from duetime.core.objectives import MAXIMA, SETUP_TIME, WORK, Subproblem
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.levels.weighting import WeightedSum
from duetime.hybrid.portfolio.scheduler import schedule
from duetime.hybrid.portfolio.searching import beside_the_search, searcher_of
from duetime.problem.costs import LATEST_END
from duetime.problem.plan import Plan
from duetime.problem.proof_log import Record, Solved
from duetime.problem.run import Run
from duetime.problem.subproblems import BeyondTheTree, single_term, sum_problem
from duetime.proof.subsets.partition import is_small

Limits = Mapping[int, int]  # by maximum, in common ticks
_CHECKED_AT_ONCE = 300  # jobs; with more, the checker sees only a subproblem's last plan
_ROOT_NODES = 2
_ROUTE_SHARE = 0.7  # of the time that is left


class Outcome(NamedTuple):
    least_sum: Any  # infinity if no schedule keeps the limits
    plan: Plan | None  # one with that sum


class WeightsTooSmall(Exception):
    """A schedule gained by giving up some of an earlier level, so the weights were raised."""


class SubproblemSolver:
    """The run must have a plan."""

    def __init__(self, board: Board, weighted: WeightedSum) -> None:
        self._board, self._run, self._problem, self._weighted = board, board.run, board.run.problem, weighted
        self._multipliers: dict[str, Floats | None] = {}  # the last ones for each sum
        self.solved: list[Solved] = []

    def _subproblem(self, factors: Mapping[str, Exact], limits: Limits) -> Subproblem:
        return Subproblem(
            factors, {MAXIMA[k]: ticks * self._problem.common_tick for k, ticks in limits.items()}
        )

    def probe(self, limits: Limits, branches: bool) -> Outcome:
        """Whether any schedule keeps the limits. Under a makespan, the machines' load guides the tree."""
        problem, plans, seen = self._problem, list[Plan](), [None, None]
        factors = dict.fromkeys((WORK, SETUP_TIME) if LATEST_END in limits else (), 1)
        load = problem.machines * limits.get(LATEST_END, 0) * problem.common_tick
        cutoff = load // problem.costs_of(factors).unit + 1

        def watch(part: Run) -> None:
            for k, plan in enumerate((part.plan, self._run.plan)):
                if plan is not None and plan is not seen[k]:
                    seen[k] = plan  # type: ignore[call-overload]
                    if all(problem.maximum(k, plan) <= most for k, most in limits.items()):
                        plans.append(plan)
                        part.budget.stop()

        part = self._work_on(factors, limits, cutoff, watch, is_probe=True, branches=branches)
        watch(part)
        return (
            Outcome(0, plans[0]) if plans else Outcome(math.inf if (part.bound or 0) >= cutoff else 0, None)
        )

    def minimise(
        self,
        factors: Mapping[str, Exact],
        limits: Limits,
        paid: Exact,
        report: Callable[[Exact, Exact], bool],
    ) -> Outcome:
        """Find the least sum within the limits, if that and what is `paid` could beat the incumbent.

        `report` gets the sum's bounds, and returns whether they will do. That counts until the tree branches.
        """
        unit, nodes = self._problem.costs_of(factors).unit, self._run.details.get("nodes", 0)

        def cutoff() -> int:
            return math.ceil((self._weighted.upper - paid) / unit)

        def watch(part: Run) -> None:
            part.cut_off(cutoff())
            will_do = report((part.bound or 0) * unit, part.cost * unit)
            if will_do and self._run.details.get("nodes", 0) <= nodes + _ROOT_NODES:
                part.budget.stop()

        part = self._work_on(factors, limits, cutoff(), watch, is_probe=False, branches=True)
        is_reached = part.plan is not None and part.problem.cost(part.plan) == (part.bound or 0)
        return Outcome((part.bound or 0) * unit, part.plan if is_reached else None)

    def _work_on(
        self,
        factors: Mapping[str, Exact],
        limits: Limits,
        cutoff: int,
        watch: Callable[[Run], None],
        is_probe: bool,
        branches: bool,
    ) -> Run:
        run, costs, handed, heavier = self._run, self._problem.costs_of(factors), self._run.plan, None
        single = None if limits else single_term(self._problem, costs)

        def hand_over(is_last: bool) -> None:
            nonlocal handed, heavier
            if (
                part.plan is not None
                and part.plan is not handed
                and (is_last or run.problem.jobs <= _CHECKED_AT_ONCE)
            ):
                handed, plan = (
                    part.plan,
                    Plan(part.plan.machine, part.plan.end.astype(run.problem.classes[0].real.dtype)),
                )
                run.update_incumbent(plan)
                heavier = self._weighted.heavier_for(plan) or heavier
            if heavier:
                part.budget.stop()
            watch(part)

        with run.part(
            single or sum_problem(self._problem, costs, limits, cutoff), run.budget.remaining
        ) as part:
            part.record, part.details = run.record and Record(is_strict=run.is_strict), run.details
            assert run.plan is not None
            part.update_incumbent(run.plan)
            part.cut_off(cutoff)
            part.callback = lambda _: hand_over(is_last=False)
            if single:
                self._board.portfolio.optimise(part)
            else:
                self._branch(part, str(factors), partial(watch, part), is_probe, branches)
            hand_over(is_last=True)
        run.count("subproblems")
        if part.record is not None:
            self.solved.append(Solved(self._subproblem(factors, limits), is_probe, part.record, part.cost))
        if heavier:
            self._weighted.weights, self.solved = heavier, [each for each in self.solved if each.is_probe]
            raise WeightsTooSmall
        return part

    def _branch(self, part: Run, key: str, watch: Callable[[], None], is_probe: bool, branches: bool) -> None:
        """The level's own search goes on beside the sum's tree. `watch` may lower the cutoff, or stop it."""
        outer, portfolio = self._board, self._board.portfolio.without(*[] if branches else ["tree"])
        threads = range(part.threads if outer.searches and not data_of(part.instance).is_rounded else 0)
        searchers = {thread: searcher_of(outer, thread) for thread in threads}
        board = Board(part, portfolio, ends_with_proofs=True, watch=watch, searchers=searchers)
        board.prices = self._multipliers.get(key)
        schedule(board)
        if board.relaxation == [None] and not is_small(part.problem):
            raise BeyondTheTree
        if board.relaxation and board.relaxation[0]:
            self._multipliers[key] = None if is_probe else board.relaxation[0].start

    def floor_by_routes(self, report: Callable[[int], None]) -> int:
        """The least makespan that routes cannot refute. The level must be that alone."""
        from duetime.bounds.tours.relaxation import TourRelaxation

        run, relaxation = self._run, TourRelaxation(self._problem, self._run.cost)

        def upper() -> int:
            return run.cost

        def bound(part: Run) -> None:
            for floor in relaxation.ascend(upper, lambda: run.should_stop or part.should_stop):
                report(floor)

        beside_the_search(self._board, _ROUTE_SHARE * run.budget.remaining, bound)
        if run.record is not None and relaxation.evidence:
            subproblem = self._subproblem({}, {LATEST_END: relaxation.floor - 1})
            self.solved.append(Solved(subproblem, True, Record(routes=relaxation.evidence), 1))
        return relaxation.floor
