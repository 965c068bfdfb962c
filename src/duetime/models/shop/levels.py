"""`cp-sat` for one level of a sum or a ranking: the shop's model, with every term."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from duetime.core import objectives
from duetime.core.instance import data_of
from duetime.core.numbers import Exact, common_divisor
from duetime.models.shop.cp_sat import DEAREST, Builder
from duetime.models.solvers.guard import MOST_CP_SAT_TICKS
from duetime.problem.compiled import Plan, Problem
from duetime.problem.levels import LevelProblem

# A greatest value is counted in common ticks, if CP-SAT holds those. Else it is rounded down to coarser
# steps, and a machine's tick to a fraction of such a step.
_STEPS, _FRACTIONS = 2**28, 2**24

Priced = Iterator[tuple[Exact, Any]]  # variables, each with its price in the user's units


def minimise_level(model: Any, problem: LevelProblem, term: Callable[[str], Priced]) -> Exact:
    """No earlier level may cost more than its cap. Return the cost of a unit of the objective."""
    listed = cache(lambda name: list(term(name)))
    for k, level in enumerate(problem.levels):
        priced = [(factor * price, x) for name, factor in level.factors.items() for price, x in listed(name)]
        dearest = sum(price * max(1, *model.proto.variables[x.index].domain) for price, x in priced)
        step = max(common_divisor(price for price, _ in priced), Fraction(dearest, DEAREST)) or Fraction(1)
        total = sum(price // step * x for price, x in priced)
        if k < problem.level:
            model.add(total <= problem.caps[k] // step)
    model.minimize(total)
    return step / problem.cost_unit


class LevelBuilder(Builder):
    def __init__(self, problem: LevelProblem, start: Plan | None) -> None:
        self._level, self._data = problem, data_of(problem.instance)
        self._parts = problem.parts
        super().__init__(problem, start)

    def _has_circuits(self) -> bool:
        return self._level.has_sequences

    def _minimise(self) -> Exact:
        return minimise_level(self.model, self._level, self._term)

    def _term(self, name: str) -> Priced:
        assert self._data.shop is not None
        shop, own = self._data.shop.from_now, [number - 1 for number in self.problem.numbers]
        if name in objectives.TERMS:
            part = self._parts[name]
            yield from ((part.cost_unit * factor * weight, x) for factor, weight, x in self._job_costs(part))
        elif name == objectives.REJECTION:
            yield from ((shop.rules.rejection_cost[j], x) for j, x in self._rejected.items())
        elif name == objectives.MACHINE_COST:
            for i, slots in self._slots.items():
                rate = shop.machines[own[i]].cost_rate
                yield from ((rate * (shop.time(j, own[i]) or 0), slot.runs) for j, slot in slots.items())
        elif name in objectives.BETWEEN_JOBS:
            price = shop.between_jobs(name)
            yield from ((1 * price(own[i], before, j), x) for i, before, j, _, x in self._arcs)
        else:
            yield self._greatest(name == objectives.MAKESPAN)

    def _greatest(self, is_makespan: bool) -> tuple[Exact, Any]:
        """The makespan, or else the greatest tardiness."""
        part = self.problem if is_makespan else self._parts[objectives.TARDINESS]
        latest = max(
            k.tick * int(k.last_moment(self.problem.latest_end(k)) + abs(k.real[1]).max() * (not is_makespan))
            for k in part.classes
        )
        is_exact = latest <= MOST_CP_SAT_TICKS * part.common_tick
        step, parts = (part.common_tick, 1) if is_exact else (Fraction(latest, _STEPS), _FRACTIONS)
        rates = {i: part.classes[part.class_of[i]].tick * parts // step for i in self._slots}
        floors = [
            (runs, rate * excess, rate * hint)
            for i, rate in rates.items()
            for runs, excess, hint in self._excesses(part, i, is_makespan)
        ]
        greatest = self._variable(
            0, math.ceil(latest / step), max([0, *(hint // parts for _, _, hint in floors)])
        )
        for runs, excess, _ in floors:
            self.model.add(parts * (greatest + 1) > excess).only_enforce_if(runs)
        for i, load in self._loads().items() if is_makespan else ():
            self.model.add(parts * (greatest + 1) > rates[i] * load)
        return step, greatest

    def _excesses(self, part: Problem, i: int, is_makespan: bool) -> Iterator[tuple[Any, Any, int]]:
        """By job on a machine: if it runs, its real end less any due date, and that in the start."""
        machine_class = part.classes[part.class_of[i]]
        breaks = list(zip(machine_class.points.tolist(), np.diff(machine_class.paused).tolist(), strict=True))
        for j, (runs, end, last, hint) in self._slots[i].items():
            if not is_makespan and j in self._data.undated:
                continue
            due = 0 if is_makespan else int(machine_class.real[1, j])
            excess = end - due
            for point, pause in (each for each in breaks if each[0] < last):
                passed = self._variable(0, 1, hint is not None and hint > point)
                self.model.add(end <= point).only_enforce_if([runs, ~passed])
                excess = excess + pause * passed
            yield runs, excess, 0 if hint is None else int(machine_class.first_moment(hint)) - due

    def _loads(self) -> dict[int, Any]:
        """Each machine's work and setups. They are implied, but give the makespan its bound."""
        problem, loads = self.problem, {}
        for i, slots in self._slots.items():
            lengths = problem.classes[problem.class_of[i]].processing.tolist()
            loads[i] = [lengths[j] * slot.runs for j, slot in slots.items()]
        for i, before, _, setup, follows in self._arcs:
            wait = problem.classes[problem.class_of[i]].available if before is None else 0
            loads[i].append((wait + setup) * follows)
        return {i: sum(parts) for i, parts in loads.items()}
