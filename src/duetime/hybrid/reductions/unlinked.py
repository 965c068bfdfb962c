"""Solve the problem without its links first. That gives a bound, and a schedule that may well keep them."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from duetime.bounds.links.sharing import FINER, shared_tardiness
from duetime.core.instance import Instance, data_of, with_data
from duetime.core.links.dropping import shared_levels, without_links
from duetime.core.numbers import Exact, exact
from duetime.core.objectives import FLOW_TIME
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import Steps
from duetime.hybrid.reductions.reduction import Relaxation
from duetime.problem.budget import never
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from duetime.problem.terms import problem_of

_SHARE, _SHARE_OF_ONE_THREAD = 0.3, 0.6  # of the time that is left
_FIRST_SECONDS, _FEW_JOBS = 0.5, 100


class LevelBounds(NamedTuple):
    """By level, in the user's units."""

    costs: list[Exact]
    bounds: list[Exact]

    def bound_for(self, run: Run) -> int:
        """A later level's bound holds among the schedules that are as good on the earlier ones."""
        *earlier, _ = run.levels
        pairs = zip(earlier, self.costs, strict=False)
        if len(earlier) >= len(self.bounds) or any(level.cap > cost for level, cost in pairs):
            return 0
        return math.ceil(self.bounds[len(earlier)] / Fraction(run.problem.cost_unit))


def _with_heads(instance: Instance, problem: Problem) -> Instance:
    """No job starts before its predecessors could have ended. Times are rounded down, to keep the ticks."""
    data = data_of(instance)
    if not len(problem.links.arcs) or FLOW_TIME in data.objective.names:  # which counts from the release
        return instance
    step = Fraction(1, math.lcm(*(time.denominator for time in data.columns["release_date"])))
    heads = (head * problem.common_tick for head in problem.links.heads.tolist())
    releases = [head if data.shop is None else head // step * step for head in heads]
    return with_data(instance, replace(data, columns=data.columns | {"release_date": releases}))


def with_shared_tardiness(instance: Instance, problem: Problem) -> Instance | None:
    """Due dates are rounded up, to keep the ticks."""
    if (shared := shared_tardiness(problem)) is None:
        return None
    data, tick = data_of(instance), problem.common_tick
    step, unit = Fraction(1, data.time_scale), problem.parts[0].cost_unit / tick / FINER
    due = [exact(math.ceil(time * tick / step) * step) for time in shared[1].tolist()]
    columns = {
        "weight": [exact(weight * unit) for weight in shared[0].tolist()],
        "due_date": due,
        "earliest_due_date": due,
    }
    other = with_data(instance, replace(data, columns=data.columns | columns, undated=frozenset()))
    return None if data_of(other).is_rounded else other


def _rough_bound(instance: Instance) -> Exact:
    from duetime.bounds.capacity.pooled import Pool
    from duetime.bounds.paths.groups import lengths_in, reaches

    problem = Problem.of(instance, coarsest=True)
    pool = Pool(problem, lengths_in(problem, None), reaches(problem, None))
    pool.settle(never)
    return pool.prices().bound * problem.cost_unit


class Unlinked(Relaxation):
    def start(self, k: int, part: Run) -> None:
        run = self.run
        if run.plan is None:  # the run only asks whether there is one
            part.cut_off(1)
        elif part.problem.has_rules:
            part.update_incumbent(part.problem.plan(part.instance, run.problem.schedule(run.plan)))

    def level_bounds(self) -> LevelBounds:
        levels = self.parts[0].levels[: shared_levels(self.run.instance)]
        return LevelBounds(
            [level.cap for level in levels],
            [(level.bound or 0) * level.problem.cost_unit for level in levels],
        )

    def bound(self) -> int:
        if self.run.plan is None:
            return min(self.run.cost, self.parts[0].bound or 0)
        return self.level_bounds().bound_for(self.run)


def _unlinked(run: Run) -> tuple[Instance, Problem] | None:
    if run.problem.level or (instance := without_links(run.instance)) is None:
        return None
    instance = _with_heads(instance, run.problem)
    if run.plan is None:  # all costs are 0
        return instance, Problem.of(instance, coarsest=True)
    if run.problem.jobs > _FEW_JOBS and (shared := with_shared_tardiness(instance, run.problem)):
        instance = max(instance, shared, key=_rough_bound)
    return instance, problem_of(instance, coarsest=True)


def _goes_beside_the_search(run: Run) -> bool:
    """With many jobs, a second thread gains the search little, and more time gains it much."""
    problem = run.problem
    return (
        run.threads > 1 and run.plan is not None and problem.jobs > _FEW_JOBS and problem.goal.grows_with_ends
    )


def bound_unlinked(board: Board, thread: int) -> Steps:
    run = board.run
    if _goes_beside_the_search(run) and (found := _unlinked(run)):
        unlinked = Unlinked(run, *found)
        unlinked.threads = 1
        unlinked.solve(board.portfolio.solve, _SHARE_OF_ONE_THREAD * run.budget.remaining)
        board.level_bounds = unlinked.level_bounds() if unlinked.parts else None
        yield True


def solve_unlinked(board: Board) -> Steps:
    """Few jobs may be proved with their links at once, so they get only a short try before the others."""
    run = board.run
    if _goes_beside_the_search(run) or (found := _unlinked(run)) is None:
        return
    instance, problem = found
    for most in (_FIRST_SECONDS, math.inf) if run.problem.jobs <= _FEW_JOBS else (math.inf,):
        unlinked, share = Unlinked(run, instance, problem), _SHARE * run.budget.remaining
        unlinked.solve(
            board.portfolio.optimise if run.plan is None else board.portfolio.solve, min(most, share)
        )
        if (part := unlinked.parts.get(0)) is None:
            return
        board.level_bounds = unlinked.level_bounds()
        if run.plan is None and part.plan is not None:
            board.hints.append(run.problem.plan(run.instance, part.problem.schedule(part.plan)))
        if share <= most or all(level.cost == level.bound for level in part.levels):
            break
        yield True
        yield False
    board.pending.remove("unlinked")
    yield True
