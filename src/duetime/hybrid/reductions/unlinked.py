"""Solve the problem without its links first. That gives a bound, and a schedule that may well keep them."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from duetime.core.instance import Instance, data_of, with_data
from duetime.core.links.dropping import shared_levels, without_links
from duetime.core.numbers import Exact
from duetime.core.objectives import FLOW_TIME
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import Solver
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.terms import problem_of


class Unlinked(NamedTuple):
    """By level, in the user's units. The plan is the linked problem's, and may break its links."""

    costs: list[Exact]
    bounds: list[Exact]
    plan: Plan | None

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


def solve_unlinked(run: Run, solve: Solver, seconds: float) -> Unlinked:
    """`solve` takes a problem without links."""
    problem, instance = run.problem, without_links(run.instance)
    if instance is None:
        return Unlinked([], [], None)
    instance = _with_heads(instance, problem)
    with run.part(problem_of(instance, coarsest=True), seconds) as part, run.surviving("the bound"):
        part.instance = instance
        if run.plan is not None and part.problem.has_rules:
            part.offer(part.problem.plan(instance, problem.schedule(run.plan)))
        elif run.plan is None:  # the run only asks whether there is one
            part.cut_off(1)
        solve(part)
    if part.plan is None:
        return Unlinked([], [(part.bound or 0) * problem.cost_unit] if run.plan is None else [], None)
    levels = part.levels[: shared_levels(run.instance)]
    return Unlinked(
        [level.cap for level in levels],
        [(level.bound or 0) * level.problem.cost_unit for level in levels],
        problem.plan(run.instance, part.problem.schedule(part.plan)),
    )
