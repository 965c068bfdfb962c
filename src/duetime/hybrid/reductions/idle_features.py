"""Solve a problem without the features that bind nothing, for as long as its schedules show that they do not.

Links, deadlines, optional jobs and further terms each call for slower kernels than the plain problem needs.
"""

import math
import time
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from duetime.bounds.levels import level_bound
from duetime.core.checker import check
from duetime.core.instance import Instance, data_of, with_shop
from duetime.core.links.links import Links
from duetime.core.numbers import Exact, exactly
from duetime.core.objectives import FORBIDDEN, REJECTION, TERMS, Level, Objective
from duetime.core.result import Progress
from duetime.heuristics.list_scheduling import list_schedules
from duetime.problem.feasibility import Solver
from duetime.problem.plans import tidy
from duetime.problem.run import Run
from duetime.problem.terms import problem_of

FEWEST_JOBS = 13  # with fewer, the whole problem is solved at once
SLIGHT = 0.005  # of a cost, that the features may add and still count as idle
_SHARE_BEFORE_OTHER_TERMS = 0.9  # of the time
_LIFTING_SHARE = 0.03


class Plain(NamedTuple):
    """A schedule of the whole problem costs at least `factor` times its cost here, or else `least_price`."""

    instance: Instance
    factor: Exact
    least_price: Exact | None  # of leaving out a job that must run here
    has_all_terms: bool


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
    if (schedule := next(list_schedules(replace(data, shop=bare), lambda: run.budget.over), None)) is None:
        return None
    verdict = check(run.instance, schedule)
    broken = {violation.rule for violation in verdict.violations}
    if verdict.cost is None or broken & {"precedence", "resource"}:
        return None
    values = {name: factor * exactly(verdict.terms[name]) for name, factor in first.factors.items()}
    term = max(sorted(values.keys() & TERMS), key=values.__getitem__)
    if sum(values.values()) > (1 + SLIGHT) * values[term]:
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


class _Lifting:
    """Hands the plain problem's plans and bounds to the whole one."""

    def __init__(self, run: Run, plain: Plain, part: Run) -> None:
        self._run, self._plain, self._part = run, plain, part
        self._next_time, self._lifted_cost = 0.0, part.cost
        self.is_idle, self._others = True, 0
        if run.problem.ranking and run.method == "auto":
            factors = data_of(run.instance).objective.levels[0].factors
            others = run.problem.costs_of({**factors, part.problem.term.name: 0})
            self._others = level_bound(run.problem, others) * others.unit // run.problem.cost_unit

    def _in_whole(self, cost: int) -> Fraction:
        return (
            self._plain.factor * cost * self._part.problem.cost_unit / Fraction(self._run.problem.cost_unit)
        )

    @property
    def plain_cost(self) -> Fraction:
        return self._in_whole(self._part.cost)

    def lift(self) -> None:
        run, part, began = self._run, self._part, time.monotonic()
        if part.plan is not None and part.cost < self._lifted_cost:
            self._lifted_cost = part.cost
            plan = run.problem.plan(run.instance, part.problem.schedule(part.plan))
            if not run.offer(plan) and run.problem.is_linked:
                from duetime.heuristics.search.annealers.activity_list.chain import offer_decoded

                offer_decoded(run, plan)
            self.is_idle &= run.cost <= (1 + Fraction(SLIGHT)) * self.plain_cost
            self._next_time = began + (time.monotonic() - began) / _LIFTING_SHARE
        if part.bound is not None:
            run.prove(self._bound_from(part.bound))

    def _bound_from(self, plain_bound: int) -> int:
        """The other terms add their least values."""
        problem, price = self._run.problem, self._plain.least_price
        bound = math.ceil(self._in_whole(plain_bound)) + self._others
        return bound if price is None else min(bound, math.ceil(price / Fraction(problem.cost_unit)))

    def at_times(self, _progress: Progress) -> bool:
        """Return whether the plain problem should stop."""
        if time.monotonic() >= self._next_time:
            self.lift()
        return not self.is_idle or self._run.over


def solve_plain_first(run: Run, solve: Solver) -> bool:
    """Return whether that leaves nothing to do. A certificate needs evidence for the whole problem."""
    is_worth_it = (
        run.problem.jobs >= FEWEST_JOBS and run.record is None and not data_of(run.instance).is_rounded
    )
    if not is_worth_it or (plain := plain_problem(run)) is None:
        return False
    seconds = run.budget.remaining * (1 if plain.has_all_terms else _SHARE_BEFORE_OTHER_TERMS)
    with run.part(problem_of(plain.instance, coarsest=True), seconds) as part:
        lifting = _Lifting(run, plain, part)
        part.instance, part.callback, part.details = plain.instance, lifting.at_times, run.details
        if run.start is not None and (plain.least_price is None or (run.start.machine >= 0).all()):
            part.offer(tidy(part.problem, part.problem.plan(plain.instance, run.problem.schedule(run.start))))
        solve(part)
    lifting.lift()
    has_stalled = part.bound is None and lifting.is_idle and run.cost <= lifting.plain_cost  # as a search
    is_done = plain.has_all_terms and run.plan is not None and (run.over or has_stalled)
    run.notes += part.notes if is_done else []
    return is_done
