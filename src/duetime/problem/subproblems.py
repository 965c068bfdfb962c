"""A weighted sum of terms as one problem for the tree, with costs for the jobs' ends and the changeovers."""

from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import ALPHA, BARRED, BETA, CAP, NO_CAP, Ints
from duetime.core.objectives import Subproblem
from duetime.problem.classes import Limits, MachineClass
from duetime.problem.compiled import Plan, Problem
from duetime.problem.levels import LevelProblem, shared_fields
from duetime.problem.scaling import CompiledRules, working_time

_DEAREST = NO_CAP // 8


class BeyondTheTree(Exception):
    """A subproblem has too many times or setups, or its costs have too many digits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SumClass(MachineClass):
    """The slopes in its table only guide the branching. A job's cost may fall and rise more than once."""

    parts: list[tuple[int, MachineClass]]  # the same machines for each sum over the jobs, with its factor
    fees: Ints  # by job: what it costs to run here at all

    def costs(self, end: Any, job: Any) -> Ints:
        kept = np.minimum(end, self.last_ends[job])
        total = sum((factor * part.costs(kept, job) for factor, part in self.parts), self.fees[job])
        return np.where(end > kept, BARRED, total)

    def least_from(self, end: Any, job: Any) -> Ints:
        end, last = np.maximum(end, self.first_ends[job]), self.last_ends[job]
        total = self.fees[job]
        for factor, part in self.parts:
            total = total + factor * part.costs(np.minimum(np.maximum(end, part.free_ends[job]), last), job)
        return np.where(end > last, BARRED, total)

    @cached_property
    def free_ends(self) -> Ints:
        wished = np.max([self.first_ends, *(part.free_ends for _, part in self.parts)], axis=0)
        return np.maximum(self.first_ends, np.minimum(wished, self.last_ends))

    @property
    def kinks(self) -> Ints:
        return np.column_stack([self.free_ends, *(part.kinks for _, part in self.parts)])


@dataclass(frozen=True, eq=False, kw_only=True)
class SumProblem(Problem):
    """No job is deferred. The limits on the maxima are last ends, like deadlines."""

    whole: LevelProblem
    changeover_factors: dict[str, int]  # by term

    @property
    def prices_changeovers(self) -> bool:
        return bool(self.changeover_factors)

    @property
    def setup_traits(self) -> Ints:
        if objectives.SETUP_COST not in self.changeover_factors:
            return super().setup_traits
        return np.column_stack([super().setup_traits, self.whole.setup_costs.costs.own])

    def changeover_prices(self, machine_class: MachineClass, before: Ints, jobs: Ints) -> Ints:
        c, prices = (
            self.class_of[machine_class.machines[0]],
            super().changeover_prices(machine_class, before, jobs),
        )
        for name, factor in self.changeover_factors.items():
            prices += factor * self.whole.between_jobs(name, c, before, jobs)
        return prices

    def cost(self, plan: Plan) -> int:
        prices = (
            self.changeover_prices(machine_class, np.append(-1, jobs[:-1]), jobs)
            for _, machine_class, jobs in self.sequences(plan)
        )
        return min(self.no_cost, super().cost(plan) + sum(int(each.sum()) for each in prices))


def single_term(whole: LevelProblem, subproblem: Subproblem) -> Problem | None:
    """The problem of one sum over the jobs, if the subproblem is a multiple of that."""
    factors, may_reject = dict(subproblem.factors), bool(whole.shop.rules.rejection_cost)
    rejection = factors.pop(objectives.REJECTION, 0)
    if subproblem.limits or whole.horizon is not None or len(factors) != 1:
        return None
    ((name, factor),) = factors.items()
    return whole.parts[name] if name in objectives.TERMS and rejection == factor * may_reject else None


def sum_problem(whole: LevelProblem, subproblem: Subproblem) -> SumProblem:
    factors, unit, shop = subproblem.factors, whole.unit_of(subproblem.factors), whole.shop
    steps = {
        name: factor * whole.units[name] // unit for name, factor in factors.items() if whole.units[name]
    }
    rejection = factors.get(objectives.REJECTION, 0)
    rejections = {j: rejection * price // unit for j, price in shop.rules.rejection_cost.items()}
    changeovers = {name: step for name, step in steps.items() if name in objectives.BETWEEN_JOBS}
    prices = whole.jobs * sum(factors[name] * whole.dearest_changeover[name] for name in changeovers) // unit
    if max([sum(rejections.values()), prices, *steps.values()]) > _DEAREST:
        raise BeyondTheTree
    classes = [_sum_class(whole, subproblem, c, unit) for c in range(len(whole.classes))]
    waits = any(machine_class.table[:, ALPHA].any() for machine_class in classes)
    own: dict[str, Any] = {
        "term": objectives.TERMS[objectives.EARLINESS_TARDINESS if waits else objectives.TARDINESS],
        "classes": classes,
        "cost_unit": unit,
        "rules": CompiledRules(
            rejections,
            np.zeros(whole.jobs, dtype=bool),
            whole.rules.copies if whole.rules else {},
            shop.forbids,
        ),
    }
    return SumProblem(**shared_fields(whole) | own, whole=whole, changeover_factors=changeovers)


def _last_ends(whole: LevelProblem, subproblem: Subproblem, c: int) -> Ints:
    machine_class, horizon = whole.classes[c], whole.latest_end(whole.classes[c])
    last = np.minimum(machine_class.last_ends, horizon)
    for name, limit in subproblem.limits.items():
        jobs, origin = whole.maximum_from(name, c)
        ends = np.maximum(0, origin + min(limit // machine_class.tick, BARRED))
        last[jobs] = np.minimum(last[jobs], working_time(machine_class.points, machine_class.paused, ends))
    return last


def _sum_class(whole: LevelProblem, subproblem: Subproblem, c: int, unit: Fraction) -> SumClass:
    some, factors, last = whole.classes[c], subproblem.factors, _last_ends(whole, subproblem, c)
    rate = whole.shop.machines[whole.first_machines[c]].cost_rate * factors.get(objectives.MACHINE_COST, 0)
    fee = (rate + factors.get(objectives.WORK, 0)) * some.tick // unit
    parts, dearest = [], fee * max(1, int(some.processing.sum()))
    for name in (name for name in factors if name in objectives.TERMS):
        part = whole.parts[name].classes[c]
        parts.append((factor := factors[name] * whole.parts[name].cost_unit * part.factor // unit, part))
        costs = [part.costs(ends, slice(None)) for ends in (0 * last, last)]
        dearest += factor * (1 + sum(sum(each[each < BARRED].tolist()) for each in costs))
    if dearest > _DEAREST:
        raise BeyondTheTree
    table = some.table.copy()
    table[:, [ALPHA, BETA]] = sum(factor * part.table[:, [ALPHA, BETA]] for factor, part in parts)
    table[:, CAP] = NO_CAP
    limits = some.limits or Limits(last, np.full_like(last, BARRED), np.full_like(last, -1))
    shared = {each.name: getattr(some, each.name) for each in fields(some)}
    own: dict[str, Any] = {"table": table, "factor": 1, "limits": limits._replace(last_end=last)}
    return SumClass(**shared | own, parts=parts, fees=fee * some.processing)
