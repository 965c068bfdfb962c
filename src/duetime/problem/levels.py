"""The levels of an objective that is not simple, as a run sees them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import ALPHA, BETA, Ints
from duetime.core.checker import check
from duetime.core.instance import Instance, data_of, with_data
from duetime.core.numbers import Exact, common_divisor, exactly
from duetime.core.origin import Origin
from duetime.core.shops.shop import Shop
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Extent, Plan, Problem
from duetime.problem.run import Run
from duetime.problem.setups import NO_FAMILY, Setups, number_setups

_LEVEL_SHARE = 0.7  # of the time that is left, for any level but the last
_REMEMBERED = 16


class SetupCosts(NamedTuple):
    """They are looked up like the setups' times, and are in their term's unit."""

    costs: Setups
    table: list[int]  # by class
    initial: list[int]


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelProblem(Problem):
    """The checker prices its plans. Its classes have the costs of one term, with windows if any has them."""

    instance: Instance
    parts: dict[str, Problem]  # for each sum over the jobs, and for a tardiness whose greatest is wanted
    units: dict[str, Fraction]  # by term: each of its values is a whole multiple of this
    level: int
    caps: tuple[Exact, ...] = ()  # for a model: the most that each earlier level may cost, for the user
    checked: dict[tuple[int, ...], list[Exact]] = field(default_factory=dict)

    @property
    def levels(self) -> tuple[objectives.Level, ...]:
        """Up to the one in hand."""
        return data_of(self.instance).objective.levels[: self.level + 1]

    @property
    def shop(self) -> Shop:
        shop = data_of(self.instance).shop
        assert shop is not None
        return shop.from_now

    @property
    def first_machines(self) -> list[int]:
        """By class: one of its machines in the `shop`."""
        return [self.numbers[machine_class.machines[0]] - 1 for machine_class in self.classes]

    def unit_of(self, factors: Any) -> Fraction:
        """Of a weighted sum, whose factors are by term."""
        return common_divisor(factor * self.units[name] for name, factor in factors.items()) or Fraction(1)

    def at_level(self, level: int) -> "LevelProblem":
        factors = data_of(self.instance).objective.levels[level].factors
        return replace(self, level=level, cost_unit=self.unit_of(factors))

    @cached_property
    def base_cost(self) -> int:
        """At least one of the user's units, both for the level and for the classes' term."""
        return math.ceil(1 / Fraction(self.cost_unit)) * math.ceil(1 / self.common_tick)

    @cached_property
    def no_cost(self) -> int:
        return self.base_cost << 256

    @property
    def prices_changeovers(self) -> bool:
        return objectives.Objective(self.levels).prices_changeovers

    @property
    def has_sequences(self) -> bool:
        """Whether it matters which job comes straight before another."""
        return self.prices_changeovers or self.shop.has_setups

    @cached_property
    def setup_costs(self) -> SetupCosts:
        shop = self.shop
        assert shop.costs is not None
        machines = tuple(m._replace(changeovers=m.setup_costs, forbidden=frozenset()) for m in shop.machines)
        priced = replace(
            shop, machines=machines, changeovers=shop.costs.changeovers, setup_time=shop.costs.by_job
        )
        unit = self.units[objectives.SETUP_COST] or Fraction(1)
        return SetupCosts(
            *number_setups(priced, self.first_machines, unit, priced.has_setups, self.setups.forbidden)
        )

    def latest_end(self, machine_class: MachineClass) -> int:
        """Once no term gains by waiting, a machine only sets up and works."""
        c = self.class_of[machine_class.machines[0]]
        return max(part.latest_end(part.classes[c]) for part in self.parts.values())

    @property
    def free_ends(self) -> Ints:
        return np.max([part.free_ends for part in self.parts.values()], axis=0)

    @cached_property
    def longest_time(self) -> Exact:
        """No job need end later, or further from a due date."""
        classes = (k for part in self.parts.values() for k in part.classes)
        return max(
            int(
                max(
                    k.last_moment(self.latest_end(k)) - min(0, k.real.min()),
                    k.real[0].max() if k.table[:, ALPHA].any() else 0,
                )
            )
            * k.tick
            for k in classes
        )

    def cost_step(self, limit: int) -> int:
        return self.levels[-1].cost(self.dearest) // self.cost_unit // limit + 1

    @cached_property
    def dearest(self) -> dict[str, Exact]:
        """By term: the most that one job adds to it, if it ends by the latest end."""
        shop, latest = self.shop, self.longest_time
        most: dict[str, Exact] = dict.fromkeys(
            [*objectives.MAXIMA, objectives.WORK, objectives.IMBALANCE], latest
        )
        for name, part in self.parts.items():
            weight = max(int(k.table[:, [ALPHA, BETA]].max()) for k in part.classes) * part.cost_unit
            most[name] = weight if part.term.counts_jobs else weight * latest / self.common_tick
        return most | {
            objectives.MACHINE_COST: latest * max(machine.cost_rate for machine in shop.machines),
            objectives.REJECTION: max(shop.rules.rejection_cost.values(), default=0),
            objectives.SETUP_TIME: max(shop.setup_times(), default=0),
            objectives.SETUP_COST: max(shop.setup_costs(), default=0),
            objectives.CHANGEOVERS: 1,
        }

    def between_jobs(self, name: str, c: int, before: Any, jobs: Any) -> Ints:
        """A term's value, in its unit, if `jobs` follow the jobs `before` on a class. −1 is the start."""
        if name == objectives.SETUP_COST:
            costs, table, initial = self.setup_costs
            return costs.between(table[c], np.append(costs.family, initial[c])[before], jobs)
        setups, machine_class = self.setups, self.classes[c]
        family = np.append(setups.family, machine_class.initial)[before]
        if name == objectives.SETUP_TIME:
            return setups.between(machine_class.setup_table, family, jobs) % setups.forbidden
        return 1 * ((family != NO_FAMILY) & (family != setups.family[jobs]))

    def maximum_from(self, name: str, c: int) -> tuple[Ints, Ints]:
        """The jobs that count for a maximum, and the real tick of a class from which each one's end does."""
        if name == objectives.MAKESPAN:
            return np.arange(self.jobs), np.zeros(self.jobs, dtype=np.int64)
        dated = np.setdiff1d(np.arange(self.jobs), list(data_of(self.instance).undated))
        return dated, self.parts[objectives.TARDINESS].classes[c].real[1, dated]

    def maximum(self, name: str, plan: Plan) -> int:
        """In common ticks, if no job waits in a break."""
        most = 0
        for c, machine_class in enumerate(self.classes):
            jobs, origin = self.maximum_from(name, c)
            runs = (plan.machine[jobs] >= 0) & (self.class_of[plan.machine[jobs]] == c)
            own = (machine_class.first_moment(plan.end[jobs]) - origin)[runs].max(initial=0)
            most = max(most, int(own) * (machine_class.tick // self.common_tick))
        return most

    def cost(self, plan: Plan) -> int:
        costs = self.costs_of_levels(plan)
        return costs[self.level] // self.cost_unit if costs else self.no_cost

    def later_costs(self, plan: Plan) -> list[Exact]:
        has_later = self.level + 1 < len(data_of(self.instance).objective.levels)
        return self.costs_of_levels(plan)[self.level + 1 :] if has_later else []

    def costs_of_levels(self, plan: Plan) -> list[Exact]:
        """In the user's units. A plan that breaks a rule has none."""
        if (costs := self.checked.get(key := (*plan.machine.tolist(), *plan.end.tolist()))) is None:
            if len(self.checked) > _REMEMBERED:
                self.checked.clear()
            verdict = check(self.instance, self.schedule(plan))
            costs = self.checked[key] = [
                exactly(level["cost"]) for level in verdict.levels if verdict.feasible
            ]
        return costs


def shared_fields(problem: Problem) -> dict[str, Any]:
    return {each.name: getattr(problem, each.name) for each in fields(Problem)}


def first_level(instance: Instance, extent: Extent | None = None) -> LevelProblem:
    data = data_of(instance)
    assert data.shop is not None
    terms = [*data.objective.terms, data.objective.guide]
    if objectives.MAX_TARDINESS in data.objective.names:
        terms.append(objectives.TERMS[objectives.TARDINESS])
    parts = {
        term.name: Problem.of(instance, coarsest=extent is None, term=term, extent=extent)
        for term in dict.fromkeys(terms)
    }
    some = max(parts.values(), key=lambda part: (part.term.has_windows, part.term.has_due_dates))
    units = {name: Fraction(part.cost_unit) for name, part in parts.items()} | {
        objectives.MAKESPAN: some.common_tick,
        objectives.MAX_TARDINESS: some.common_tick,
        objectives.WORK: some.common_tick,
        objectives.IMBALANCE: some.common_tick,
        objectives.SETUP_TIME: some.base_tick,
        objectives.SETUP_COST: common_divisor(data.shop.setup_costs()),
        objectives.CHANGEOVERS: Fraction(1),
        objectives.MACHINE_COST: common_divisor(m.cost_rate for m in data.shop.machines) * some.common_tick,
        objectives.REJECTION: common_divisor(data.rules.rejection_cost.values()),
    }
    bare = with_data(instance, data, Origin())
    return LevelProblem(**shared_fields(some), instance=bare, parts=parts, units=units, level=0).at_level(0)


def each_level(run: Run) -> Iterator[float]:
    """Take the run through the levels, and yield the seconds for each. What one leaves goes to the next."""
    first, count = run.problem, len(data_of(run.instance).objective.levels)
    assert isinstance(first, LevelProblem)
    for k in range(count):
        if k and run.plan is None:
            return
        if k:
            run.next_level(first.at_level(k))
        yield run.budget.remaining * (_LEVEL_SHARE if k + 1 < count else 1)


def has_proved_earlier_levels(run: Run) -> bool:
    return all(level.cap < ((level.bound or 0) + 1) * level.problem.cost_unit for level in run.levels[:-1])


def may_bound(run: Run) -> bool:
    """Where waiting can pay, the slack of an unproved level may be spent best between two ticks."""
    return has_proved_earlier_levels(run) or not run.problem.term.has_windows
