"""The problem as the solvers see it: classes of machines, and a cost for each job on each, all in integers.

Identical machines are the case of one class, with no setups, breaks, late start or hard rule.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import ALPHA, BETA, CAP, DUE, EARLIEST, PROCESSING, RELEASE, Bools, Ints
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact, Number, plain_cost
from duetime.core.objectives import Term
from duetime.problem import evaluation, extents, restrictions, schedules
from duetime.problem.classes import MachineClass
from duetime.problem.costs import LATEST_END, Changeover, Costs, weighted_sum
from duetime.problem.links import NO_LINKS, LinkTables, last_time, leads
from duetime.problem.plan import Plan
from duetime.problem.scaling import CompiledRules, scaled
from duetime.problem.setups import NO_FAMILY, Setups


class Extent(NamedTuple):
    """What a model holds that a user may extend: every schedule up to a horizon."""

    horizon: Exact
    shares_ticks: bool  # so that a constraint may tie times on two classes together


def _column(index: int) -> "cached_property[Ints]":
    return cached_property(lambda problem: problem.table[:, index].copy())


@dataclass(frozen=True, eq=False)
class Problem:
    """With a `ranking`, the classes' tables have the costs of one term, with windows if any has them."""

    names: tuple[str, ...]
    term: Term
    is_identical: bool
    horizon: int | None  # set exactly when idle time is forbidden
    numbers: list[int]  # each machine's number for the user, and further ones for the `rules.copies`
    classes: list[MachineClass]
    setups: Setups
    base_tick: Fraction  # of the dates, the setups and the breaks
    common_tick: Fraction  # which divides those of all classes, and may be too fine for 64 bits
    cost_unit: Exact  # a cost of 1, for the user
    no_cap: int
    rules: CompiledRules
    may_pack: bool = True  # whether gaps may be ruled out where waiting can never pay
    # For a model that a user may extend: it has every schedule that ends by this time, in the user's units.
    model_horizon: Exact | None = None
    is_linked: bool = False  # whether links or an imbalance join the machines
    links: LinkTables = NO_LINKS
    has_formula: bool = True  # whether the classes' tables alone give the cost, as the fastest kernels need
    changeover: Changeover = field(default_factory=Changeover)  # paid beside the classes' own costs
    # The rest is empty unless the objective is more than one sum over the jobs, or there are links.
    ranking: tuple[Costs, ...] = ()
    level: int = 0  # the one in hand
    caps: tuple[Exact, ...] = ()  # for a model: the most that each earlier level may cost, for the user
    terms: Mapping[str, Costs] = field(default_factory=dict)
    prices: Setups = field(default_factory=lambda: Setups.none(0))  # of the setups
    dated: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))  # by job: whether it can be late

    evaluate, maximum = evaluation.evaluate, evaluation.maximum
    moments, schedule, plan = schedules.moments, schedules.schedule, schedules.plan
    subset, on_machines, window = restrictions.subset, restrictions.on_machines, restrictions.window
    counted_from, with_jobs, with_columns = (
        restrictions.counted_from,
        restrictions.with_jobs,
        restrictions.with_columns,
    )
    latest_end, cost_step = extents.latest_end, extents.cost_step
    longest_time = cached_property(extents.longest_time)
    last_time = cached_property(last_time)
    leads = cached_property(leads)

    @classmethod
    def of(
        cls,
        instance: Instance,
        *,
        coarsest: bool = False,
        term: Term | None = None,
        extent: Extent | None = None,
    ) -> "Problem":
        """Scale an instance to integers; with `coarsest`, also divide times and weights by their gcd.

        If the data `is_rounded`, they are Python's, which suit only the proof by subsets. All terms of one
        objective get the same ticks.
        """
        data = data_of(instance)
        term = term or data.term
        numbers, horizon = scaled(data, term, coarsest, bool(extent and extent.shares_ticks)), None
        if instance.horizon is not None:
            horizon = min(
                data.on_grid(instance.horizon) // numbers.classes[0].tick,
                int(numbers.classes[0].processing.sum()),
            )
        return cls(
            instance.job,
            term,
            data.shop is None,
            horizon,
            *numbers,
            model_horizon=extent.horizon if extent else None,
        )

    @property
    def jobs(self) -> int:
        return len(self.names)

    @property
    def machines(self) -> int:
        return len(self.numbers)

    @property
    def has_rules(self) -> bool:
        return self.rules.exist

    @property
    def has_breaks(self) -> bool:
        return any(len(each.points) for each in self.classes)

    @property
    def has_setups(self) -> bool:
        return bool(self.setups.times.any() or self.setups.own.any())

    @property
    def first_machines(self) -> list[int]:
        """By class: one of its machines in the user's shop."""
        return [self.numbers[each.machines[0]] - 1 for each in self.classes]

    def number_of(self, machine: int) -> int:
        """For the user. Frozen jobs run on a copy of their machine."""
        return self.rules.copies.get(machine, self.numbers[machine])

    def home_of(self, machine: int) -> int:
        """Whose load a machine's work is."""
        return self.numbers.index(number) if (number := self.number_of(machine)) in self.numbers else machine

    @cached_property
    def lengths(self) -> Ints:
        """By class and job, or 0."""
        return np.array([each.processing for each in self.classes])

    @cached_property
    def shortest(self) -> Ints:
        """By job. All classes must have the same tick."""
        return np.where(self.lengths > 0, self.lengths, self.lengths.max()).min(axis=0)

    @property
    def levels(self) -> tuple[Costs, ...]:
        """Up to the one in hand."""
        if self.ranking:
            return self.ranking[: self.level + 1]
        return (Costs(Fraction(self.cost_unit), ((1, self),), (), self.changeover, self.rules.rejections),)

    @property
    def goal(self) -> Costs:
        return self.levels[-1]

    @property
    def parts(self) -> list["Problem"]:
        """The sums over the jobs' ends, of all levels."""
        return list(dict.fromkeys(part for costs in self.ranking for _, part in costs.completion))

    @property
    def curves(self) -> list["Problem"]:
        """Those of them that are any piecewise-linear function of the working time, with no formula."""
        return [part for part in self.parts if not part.has_formula]

    @cached_property
    def may_wait(self) -> bool:
        """Whether some term has a price for being early."""
        return any(part.term.has_windows for part in (self, *self.parts))

    @property
    def counts_loads(self) -> bool:
        """Whether it matters which of two alike machines has a job."""
        return any(costs.imbalance for costs in self.levels)

    def costs_of(self, factors: Mapping[str, Exact]) -> Costs:
        return weighted_sum((factor, self.terms[name]) for name, factor in factors.items())

    def at_level(self, level: int) -> "Problem":
        return replace(self, level=level, cost_unit=self.ranking[level].unit)

    def maximum_from(self, k: int, c: int) -> tuple[Bools, Ints]:
        """By job: whether it counts for a maximum, and the real tick of a class from which its end does."""
        due = self.classes[c].real[1]
        return (np.ones(self.jobs, dtype=bool), 0 * due) if k == LATEST_END else (self.dated, due)

    @property
    def defers(self) -> bool:
        """Whether a job can be sent to the end of a machine, where it costs at most its cap."""
        return not self.term.is_convex and self.horizon is None and self.model_horizon is None

    @cached_property
    def packed(self) -> bool:
        """Whether identical machines run from 0 without gaps, by rule or because waiting can never pay."""
        may_pack = self.may_pack and self.model_horizon is None
        never_waits = self.is_identical and may_pack and not self.defers and not self.ready.any()
        return self.horizon is not None or never_waits

    @cached_property
    def base_cost(self) -> int:
        """What the search's floats count in: a base tick's cost, or a counted job's. No float may hold it."""
        if self.ranking:  # at least one of the user's units, both for the level and for the classes' term
            return math.ceil(1 / Fraction(self.cost_unit)) * math.ceil(1 / self.common_tick)
        return 1 if self.term.counts_jobs else int(self.base_tick / self.common_tick)

    @cached_property
    def class_of(self) -> Ints:
        classes = np.zeros(self.machines, dtype=np.int64)
        for c, machine_class in enumerate(self.classes):
            classes[machine_class.machines] = c
        return classes

    @cached_property
    def no_cost(self) -> int:
        """More than any plan costs."""
        if self.ranking:
            return self.base_cost << 256
        return self.no_cap * sum(machine_class.factor for machine_class in self.classes)

    def _least_by_job(self, costs: Callable[[MachineClass], Ints]) -> Ints:
        """The least over the classes that can run each job. A shop's are Python's integers."""
        if self.is_identical:
            return costs(self.only_class)
        least = np.full(self.jobs, self.no_cost, dtype=object)
        for machine_class in self.classes:
            jobs = machine_class.jobs
            least[jobs] = np.minimum(
                least[jobs], costs(machine_class)[jobs].astype(object) * machine_class.factor
            )
        return least

    @cached_property
    def least_costs(self) -> Ints:
        """What each job would cost with the machine of its choice to itself. The sum is a lower bound."""
        least = self._least_by_job(lambda each: each.least_from(0, slice(None)))
        return np.minimum(least, self.rejections) if self.has_rules else least

    @property
    def barred_cost(self) -> int:
        """A job whose least cost is this high can keep its rules nowhere."""
        return min(machine_class.never * machine_class.factor for machine_class in self.classes)

    @cached_property
    def rejections(self) -> Ints:
        """What leaving each job out costs, or `no_cost` if it must run."""
        return np.array([self.rules.rejections.get(j, self.no_cost) for j in range(self.jobs)], dtype=object)

    @cached_property
    def is_optional(self) -> Bools:
        return np.isin(np.arange(self.jobs), [*self.rules.rejections])

    @cached_property
    def may_defer(self) -> Bools:
        return self.rules.may_go_last & self.defers

    @cached_property
    def deferrals(self) -> Ints:
        """What each job costs if it goes last on the class of its choice or is rejected; else `no_cost`."""
        if not self.defers:
            return self.rejections
        caps = self._least_by_job(lambda each: each.table[:, CAP])
        return (
            np.minimum(np.where(self.may_defer, caps, self.no_cost), self.rejections)
            if self.has_rules
            else caps
        )

    def setups_before(self, machine_class: MachineClass, families: Any, jobs: Any) -> Ints:
        times = self.setups.between(machine_class.setup_table, families, jobs)
        return np.where(times < self.setups.forbidden, times * machine_class.per_base, times)

    @property
    def prices_changeovers(self) -> bool:
        """Whether a cost depends on the job before."""
        return any(any(costs.changeover) for costs in self.levels)

    @property
    def has_sequences(self) -> bool:
        """Whether it matters which job comes straight before another."""
        return self.prices_changeovers or self.has_setups

    @property
    def setup_traits(self) -> Ints:
        """A row for each job. Jobs with equal rows have the same setups, at the same prices."""
        has_prices = any(costs.changeover.price for costs in self.levels)
        return np.column_stack([self.setups.family, self.setups.own, *[self.prices.own] * has_prices])

    def between_jobs(self, rates: Changeover, machine_class: MachineClass, before: Any, jobs: Any) -> Ints:
        """What it costs if `jobs` follow the jobs `before`, among which −1 is the machine's start."""
        setups, prices = self.setups, self.prices
        paid = np.zeros(np.broadcast(before, jobs).shape, dtype=object if any(rates) else np.int64)
        if rates.time or rates.change:
            family = np.append(setups.family, machine_class.initial)[before]
            time = setups.between(machine_class.setup_table, family, jobs) % setups.forbidden
            changes = (family != NO_FAMILY) & (family != setups.family[jobs])
            paid = (
                paid + rates.time * np.asarray(time, object) + rates.change * np.asarray(1 * changes, object)
            )
        if rates.price:
            family = np.append(prices.family, machine_class.initial_price)[before]
            paid = paid + rates.price * prices.between(machine_class.price_table, family, jobs).astype(object)
        return paid

    def changeover_prices(self, machine_class: MachineClass, before: Ints, jobs: Ints) -> Ints:
        """Those of a weighted sum, in the type of its tables."""
        return self.between_jobs(self.changeover, machine_class, before, jobs).astype(
            machine_class.table.dtype
        )

    def setups_along(self, machine_class: MachineClass, sequence: Ints) -> Ints:
        families = np.concatenate([[machine_class.initial], self.setups.family[sequence]])
        return self.setups_before(machine_class, families[:-1], sequence)

    def setup_times(self, machine_class: MachineClass, sequence: Ints) -> Ints:
        """Like `setups_along`, with no time for a forbidden one."""
        return self.setups_along(machine_class, sequence) % self.setups.forbidden

    @cached_property
    def free_ends(self) -> Ints:
        """By class and job: the end from which no cost of it falls."""
        return np.max([[each.free_ends for each in part.classes] for part in (self, *self.parts)], axis=0)

    def sequences(self, plan: Plan) -> Iterator[tuple[int, MachineClass, Ints]]:
        """Each machine that has jobs, with its class and its jobs in order."""
        for i, jobs in enumerate(plan.sequences(self.machines)):
            if len(jobs):
                yield i, self.classes[self.class_of[i]], jobs

    def by_class(self, plan: Plan) -> Iterator[tuple[int, MachineClass, Ints]]:
        """Each class with its jobs."""
        kinds = np.append(self.class_of, -1)[plan.machine]
        for c, machine_class in enumerate(self.classes):
            yield c, machine_class, np.flatnonzero(kinds == c)

    def cost(self, plan: Plan) -> int:
        """At the level in hand, or `no_cost` if the plan breaks a rule."""
        return self.costs_by_level(plan)[self.level]

    def costs_by_level(self, plan: Plan) -> list[int]:
        """With nothing that a move or a timing could break, the plan is taken to be feasible."""
        if self.has_formula and not self.has_rules:
            costs = (
                k.factor * int(k.costs(plan.end[jobs], jobs).sum()) for _, k, jobs in self.by_class(plan)
            )
            return [sum(costs)]
        found = self.evaluate(plan) or [self.no_cost] * max(1, len(self.ranking))
        return [min(cost, self.no_cost) for cost in found]

    @cached_property
    def may_understate(self) -> bool:
        """Whether a job may start in a break, and so cut short another job's wait in that break."""
        if self.curves and self.has_breaks:
            return self.term.has_windows
        return self.term.has_windows and any(
            (k.last_moment(k.table[:, RELEASE]) > k.limits.start)[k.limits.start >= 0].any()
            for k in self.classes
            if k.limits is not None
        )

    def user_cost(self, cost: int) -> Number:
        return plain_cost(cost * self.cost_unit)

    # The rest is for methods that support only identical machines.

    @property
    def only_class(self) -> MachineClass:
        if not self.is_identical and self.horizon is None:
            raise TypeError("a method for identical machines was given a shop")
        return self.classes[0]

    @property
    def table(self) -> Ints:
        return self.only_class.table

    processing, release, earliest, due = map(_column, (PROCESSING, RELEASE, EARLIEST, DUE))
    alpha, beta, cap = map(_column, (ALPHA, BETA, CAP))

    @cached_property
    def ready(self) -> Ints:
        """The start from which each job's cost no longer falls."""
        return self.only_class.free_ends - self.processing

    def costs(self, end: Any, job: Any = slice(None)) -> Ints:
        """Return the cost of each `job` (by default all) when it completes at `end`."""
        return self.only_class.costs(end, job)
