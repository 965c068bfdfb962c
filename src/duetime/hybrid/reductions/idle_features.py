"""Solve a problem without the features that bind nothing, for as long as its schedules show that they do not.

Links, deadlines, optional jobs and further terms each call for slower kernels than the plain problem needs.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from duetime.bounds.levels import level_bound
from duetime.core.checker import check
from duetime.core.instance import Instance, data_of, with_shop
from duetime.core.links.links import Links
from duetime.core.numbers import Exact, exactly
from duetime.core.objectives import FORBIDDEN, REJECTION, TERMS, Level, Objective
from duetime.heuristics.list_scheduling import list_schedules
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import FEW_JOBS
from duetime.hybrid.reductions.reduction import Relaxation
from duetime.problem.plans import tidy
from duetime.problem.run import Run
from duetime.problem.terms import problem_of

FEWEST_JOBS = 13  # with fewer, the whole problem is solved at once
# The share of a cost that the features may add and still count as idle. With many jobs, the plain problem's
# faster search gains more than that.
SLIGHT, _SLIGHT_IF_LARGE = 0.005, 0.05
_SHARE_BEFORE_OTHER_TERMS = 0.9  # of the time


class Plain(NamedTuple):
    """A schedule of the whole problem costs at least `factor` times its cost here, or else `least_price`."""

    instance: Instance
    factor: Exact
    least_price: Exact | None  # of leaving out a job that must run here
    has_all_terms: bool


def _slight(run: Run) -> float:
    return _SLIGHT_IF_LARGE if run.problem.jobs > FEW_JOBS else SLIGHT


def plain_problem(run: Run) -> Plain | None:
    """Without what a list schedule keeps by chance. None if that is nothing, or if it breaks a link."""
    data = data_of(run.instance)
    shop, rules, (first, *later) = data.shop, data.rules, data.objective.levels
    has_features = (
        data.links.names or rules.hard_deadline or rules.rejection_cost or not data.objective.is_simple
    )
    if shop is None or not has_features or first.factors.keys().isdisjoint(TERMS) or data.idle == FORBIDDEN:
        return None
    bare = replace(shop, links=Links(), rules=replace(rules, hard_deadline={}, rejection_cost={}))
    if (
        schedule := next(list_schedules(replace(data, shop=bare), lambda: run.budget.should_stop), None)
    ) is None:
        return None
    verdict = check(run.instance, schedule)
    broken = {violation.rule for violation in verdict.violations}
    if verdict.cost is None or broken & {"precedence", "resource"}:
        return None
    values = {name: factor * exactly(verdict.terms[name]) for name, factor in first.factors.items()}
    term = max(sorted(values.keys() & TERMS), key=values.__getitem__)
    if sum(values.values()) > (1 + _slight(run)) * values[term]:
        return None
    price = first.factors.get(REJECTION, 0) * min(rules.rejection_cost.values(), default=0)
    is_forced = price > values[term] and not broken
    kept = {term: 1} | ({REJECTION: 1} if rules.rejection_cost and not is_forced else {})
    if first.factors.get(REJECTION) != first.factors[term] and REJECTION in kept:
        return None
    rules = replace(
        rules,
        hard_deadline=rules.hard_deadline if broken else {},
        rejection_cost={} if is_forced else rules.rejection_cost,
    )
    if data.objective.is_simple and not data.links.names and rules.names == data.rules.names:
        return None
    plain = replace(data, objective=Objective((Level(kept),)))
    instance = with_shop(run.instance, plain, replace(shop, links=Links(), rules=rules, costs=None))
    has_all_terms = not later and first.factors.keys() <= {term, REJECTION}
    return Plain(instance, first.factors[term], price if is_forced else None, has_all_terms)


class PlainProblem(Relaxation):
    def __init__(self, run: Run, plain: Plain, gives_bounds: bool) -> None:
        super().__init__(run, plain.instance, problem := problem_of(plain.instance, coarsest=True))
        self._plain, self.is_idle, self._others = plain, True, 0
        if run.problem.ranking and gives_bounds:  # the other terms add their least values
            others = run.problem.costs_of(
                {**data_of(run.instance).objective.levels[0].factors, problem.term.name: 0}
            )
            self._others = level_bound(run.problem, others) * others.unit // run.problem.cost_unit

    def in_whole(self, cost: int) -> Fraction:
        return self._plain.factor * cost * self._problem.cost_unit / Fraction(self.run.problem.cost_unit)

    def start(self, k: int, part: Run) -> None:
        run = self.run
        if run.start is not None and (self._plain.least_price is None or (run.start.machine >= 0).all()):
            part.update_incumbent(
                tidy(part.problem, part.problem.plan(part.instance, run.problem.schedule(run.start)))
            )

    def lift(self) -> None:
        cost = self.parts[0].cost
        super().lift()
        self.is_idle &= self.run.cost <= (1 + Fraction(_slight(self.run))) * self.in_whole(cost)

    def bound(self) -> int | None:
        if (plain_bound := self.parts[0].bound) is None:
            return None
        bound, price = math.ceil(self.in_whole(plain_bound)) + self._others, self._plain.least_price
        return bound if price is None else min(bound, math.ceil(price / Fraction(self.run.problem.cost_unit)))

    def goes_on(self) -> bool:
        return self.is_idle and (super().goes_on() or not self.parts)


def solve_plain_first(board: Board) -> None:
    """A certificate needs evidence for the whole problem."""
    run = board.run
    if run.problem.jobs < FEWEST_JOBS or run.record is not None or (plain := plain_problem(run)) is None:
        return
    reduction = PlainProblem(run, plain, board.portfolio.gives_bounds)
    reduction.solve(
        board.portfolio.solve,
        run.budget.remaining * (1 if plain.has_all_terms else _SHARE_BEFORE_OTHER_TERMS),
    )
    part = reduction.parts[0]
    has_stalled = (
        part.bound is None and reduction.is_idle and run.cost <= reduction.in_whole(part.cost)
    )  # as a search
    board.is_done = plain.has_all_terms and run.plan is not None and (run.should_stop or has_stalled)
    if board.is_done:
        reduction.pass_on_notes()
