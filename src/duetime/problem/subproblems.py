"""A weighted sum of terms as one problem for the tree, with costs for the jobs' ends and the changeovers."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import ALPHA, BARRED, BETA, CAP, PROCESSING, Ints
from duetime.core.objectives import Subproblem
from duetime.problem.classes import Limits, MachineClass
from duetime.problem.compiled import Plan, Problem
from duetime.problem.levels import LevelProblem, shared_fields
from duetime.problem.scaling import CompiledRules, working_time

_HEADROOM = 8  # between the cost of any schedule and that of a barred end


class BeyondTheTree(Exception):
    """A subproblem has too many times or setups, or its costs have too many digits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SumClass(MachineClass):
    """The slopes in its table only guide the branching. A job's cost may fall and rise more than once.

    Where 64 bits are too few, its table and its costs are Python's integers, which suit only the subsets.
    """

    parts: list[tuple[int, MachineClass]]  # the same machines for each sum over the jobs, with its factor
    fees: Ints  # by job: what it costs to run here at all
    barred: int  # the cost of an end after the last

    def _sum(self, ends: Iterable[Any], job: Any, is_barred: Any) -> Ints:
        """Each part has its own end."""
        total = self.fees[job] + np.zeros(np.shape(is_barred), dtype=self.fees.dtype)
        for (factor, part), end in zip(self.parts, ends, strict=False):
            costs = part.costs(np.minimum(end, self.last_ends[job]).astype(part.real.dtype), job)
            total = total + factor * costs.astype(self.fees.dtype)
        return np.where(is_barred, np.array(self.barred, dtype=self.fees.dtype), total)

    def costs(self, end: Any, job: Any) -> Ints:
        return self._sum(repeat(end), job, end > self.last_ends[job])

    def least_from(self, end: Any, job: Any) -> Ints:
        end = np.maximum(end, self.first_ends[job])
        return self._sum(
            (np.maximum(end, part.free_ends[job]) for _, part in self.parts), job, end > self.last_ends[job]
        )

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
            prices = prices + factor * self.whole.between_jobs(name, c, before, jobs).astype(
                machine_class.table.dtype
            )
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


def sum_problem(whole: LevelProblem, subproblem: Subproblem, cutoff: int = 0) -> SumProblem:
    """A barred end costs more than the `cutoff`, so that it is ruled out."""
    factors, unit, shop = subproblem.factors, whole.unit_of(subproblem.factors), whole.shop
    steps = {
        name: factor * whole.units[name] // unit for name, factor in factors.items() if whole.units[name]
    }
    dearest = max(
        [sum(k * whole.dearest[name] for name, k in factors.items()) * whole.jobs // unit, *steps.values()]
    )
    no_cap = max(
        [
            whole.no_cap,
            cutoff + 1,
            _HEADROOM * dearest,
            *(
                step * k.factor
                for name, step in steps.items()
                if name in whole.parts
                for k in whole.parts[name].classes
            ),
        ]
    )
    classes = [_sum_class(whole, subproblem, c, unit, no_cap) for c in range(len(whole.classes))]
    rejection, copies = factors.get(objectives.REJECTION, 0), whole.rules.copies if whole.rules else {}
    rejections = {j: rejection * price // unit for j, price in shop.rules.rejection_cost.items()}
    waits = any(machine_class.table[:, ALPHA].any() for machine_class in classes)
    own: dict[str, Any] = {
        "term": objectives.TERMS[objectives.EARLINESS_TARDINESS if waits else objectives.TARDINESS],
        "classes": classes,
        "cost_unit": unit,
        "no_cap": no_cap,
        "rules": CompiledRules(rejections, np.zeros(whole.jobs, dtype=bool), copies, shop.forbids),
    }
    changeovers = {name: step for name, step in steps.items() if name in objectives.BETWEEN_JOBS}
    return SumProblem(**shared_fields(whole) | own, whole=whole, changeover_factors=changeovers)


def _last_ends(whole: LevelProblem, subproblem: Subproblem, c: int) -> Ints:
    machine_class, horizon = whole.classes[c], whole.latest_end(whole.classes[c])
    last = np.minimum(machine_class.last_ends, horizon)
    for name, limit in subproblem.limits.items():
        jobs, origin = whole.maximum_from(name, c)
        ends = np.maximum(
            0, origin.astype(last.dtype) + min(limit // machine_class.tick, machine_class.never)
        )
        last[jobs] = np.minimum(last[jobs], working_time(machine_class.points, machine_class.paused, ends))
    return last


def _sum_class(whole: LevelProblem, subproblem: Subproblem, c: int, unit: Fraction, barred: int) -> SumClass:
    some, factors, last = whole.classes[c], subproblem.factors, _last_ends(whole, subproblem, c)
    rate = whole.shop.machines[whole.first_machines[c]].cost_rate * factors.get(objectives.MACHINE_COST, 0)
    fee = (rate + factors.get(objectives.WORK, 0)) * some.tick // unit
    terms = {name: whole.parts[name].classes[c] for name in factors if name in objectives.TERMS}
    parts = [(factors[name] * whole.units[name] * part.factor // unit, part) for name, part in terms.items()]
    table = some.table.astype(object if barred > BARRED else np.int64)
    table[:, [ALPHA, BETA]] = sum(k * part.table[:, [ALPHA, BETA]].astype(table.dtype) for k, part in parts)
    table[:, CAP] = barred
    limits = some.limits or Limits(last, np.full_like(last, some.never), np.full_like(last, -1))
    shared = {each.name: getattr(some, each.name) for each in fields(some)}
    own: dict[str, Any] = {"table": table, "factor": 1, "limits": limits._replace(last_end=last)}
    return SumClass(**shared | own, parts=parts, fees=fee * table[:, PROCESSING], barred=barred)
