"""The problem as the solvers see it: classes of machines, and a cost for each job on each, all in integers.

Identical machines are the case of one class, with no setups, breaks, late start or hard rule.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import (
    ALPHA,
    BARRED,
    BETA,
    CAP,
    DUE,
    EARLIEST,
    PROCESSING,
    RELEASE,
    Bools,
    Ints,
)
from duetime.core.exact_times import exact_rows
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact, Number, plain_cost
from duetime.core.objectives import Term
from duetime.core.schedule import Schedule
from duetime.problem.classes import MachineClass, job_table
from duetime.problem.scaling import CompiledRules, scaled, working_time
from duetime.problem.setups import Setups


class Plan(NamedTuple):
    """A schedule in ticks: each job's machine, counted from 0, and its end in that machine's working time.

    A job that is rejected, or is yet to be deferred, has the machine −1.
    """

    machine: Ints
    end: Ints

    def sequences(self, machines: int) -> list[Ints]:
        """Return each machine's jobs in the order in which they run."""
        order = np.lexsort((self.end, self.machine))
        return np.split(order, np.searchsorted(self.machine[order], np.arange(machines)))[1:]


class Extent(NamedTuple):
    """What a model holds that a user may extend: every schedule up to a horizon."""

    horizon: Exact
    shares_ticks: bool  # so that a constraint may tie times on two classes together


def _column(index: int) -> "cached_property[Ints]":
    return cached_property(lambda problem: problem.table[:, index].copy())


@dataclass(frozen=True, eq=False)
class Problem:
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
    rules: CompiledRules | None
    may_pack: bool = True  # whether gaps may be ruled out where waiting can never pay
    # For a model that a user may extend: it has every schedule that ends by this time, in the user's units.
    model_horizon: Exact | None = None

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
        return least if self.rules is None else np.minimum(least, self.rejections)

    @property
    def barred_cost(self) -> int:
        """A job whose least cost is this high can keep its rules nowhere."""
        return min(machine_class.never * machine_class.factor for machine_class in self.classes)

    @cached_property
    def rejections(self) -> Ints:
        """What leaving each job out costs, or `no_cost` if it must run."""
        prices = self.rules.rejections if self.rules else {}
        return np.array([prices.get(j, self.no_cost) for j in range(self.jobs)], dtype=object)

    @cached_property
    def may_defer(self) -> Bools:
        return np.full(self.jobs, self.defers) & (self.rules is None or self.rules.may_go_last)

    @cached_property
    def deferrals(self) -> Ints:
        """What each job costs if it goes last on the class of its choice or is rejected; else `no_cost`."""
        if not self.defers:
            return self.rejections
        caps = self._least_by_job(lambda each: each.table[:, CAP])
        return (
            caps
            if self.rules is None
            else np.minimum(np.where(self.may_defer, caps, self.no_cost), self.rejections)
        )

    def setups_before(self, machine_class: MachineClass, families: Any, jobs: Any) -> Ints:
        times = self.setups.between(machine_class.setup_table, families, jobs)
        return np.where(times < self.setups.forbidden, times * machine_class.per_base, times)

    @property
    def prices_changeovers(self) -> bool:
        """Whether a cost depends on the job before."""
        return False

    @property
    def setup_traits(self) -> Ints:
        """A row for each job. Jobs with equal rows have the same setups, at the same prices."""
        return np.column_stack([self.setups.family, self.setups.own])

    def changeover_prices(self, machine_class: MachineClass, before: Ints, jobs: Ints) -> Ints:
        """What it costs if `jobs` follow the jobs `before`, among which −1 is the machine's start."""
        return np.zeros(np.broadcast(before, jobs).shape, dtype=np.int64)

    def setups_along(self, machine_class: MachineClass, sequence: Ints) -> Ints:
        families = np.concatenate([[machine_class.initial], self.setups.family[sequence]])
        return self.setups_before(machine_class, families[:-1], sequence)

    def setup_times(self, machine_class: MachineClass, sequence: Ints) -> Ints:
        """Like `setups_along`, with no time for a forbidden one."""
        return self.setups_along(machine_class, sequence) % self.setups.forbidden

    def latest_end(self, machine_class: MachineClass) -> int:
        """A working time by which a class is done in some optimal schedule, and in every `tidy` one.

        Once no job gains by waiting, a machine only sets up and works, at worst for all of its jobs.
        """
        if self.horizon is not None:
            return self.horizon
        if self.model_horizon is not None:
            real = np.array(self.model_horizon // machine_class.tick)
            return int(working_time(machine_class.points, machine_class.paused, real))
        longest = self.setups.longest(machine_class.setup_table) * machine_class.per_base
        settled = (machine_class.free_ends - machine_class.processing)[machine_class.jobs].max(
            initial=machine_class.available
        )
        return int(settled + (machine_class.processing + longest)[machine_class.jobs].sum())

    @property
    def free_ends(self) -> Ints:
        """By class and job: the end from which no cost of it falls."""
        return np.array([machine_class.free_ends for machine_class in self.classes])

    def cost_step(self, limit: int) -> int:
        """What a solver must divide costs by, rounding down, so that no job's exceeds the limit."""
        dearest = [*(self.rules.rejections.values() if self.rules else ())]
        for machine_class in self.classes:
            jobs = machine_class.jobs
            for end in (
                machine_class.first_ends,
                np.minimum(machine_class.last_ends, self.latest_end(machine_class)),
            ):
                costs = machine_class.costs(end[jobs], jobs)
                dearest.append(machine_class.factor * int(costs[costs < BARRED].max(initial=0)))
        return max(dearest) // limit + 1

    def sequences(self, plan: Plan) -> Iterator[tuple[int, MachineClass, Ints]]:
        """Each machine that has jobs, with its class and its jobs in order."""
        for i, jobs in enumerate(plan.sequences(self.machines)):
            if len(jobs):
                yield i, self.classes[self.class_of[i]], jobs

    def _by_class(self, plan: Plan) -> Iterator[tuple[MachineClass, Any]]:
        for c, machine_class in enumerate(self.classes):
            if len(self.classes) == 1 and self.rules is None:
                yield machine_class, slice(None)
            else:
                yield machine_class, np.flatnonzero((self.class_of[plan.machine] == c) & (plan.machine >= 0))

    def _keeps_rules(self, plan: Plan) -> bool:
        """Its jobs must have their setups and release dates."""
        assert self.rules is not None
        return all(
            (plan.end[jobs] <= machine_class.last_ends[jobs]).all()
            and not (
                self.rules.forbids and (self.setups_along(machine_class, jobs) == self.setups.forbidden).any()
            )
            for _, machine_class, jobs in self.sequences(plan)
        )

    def cost(self, plan: Plan) -> int:
        """That is `no_cost` if the plan breaks a hard rule."""
        if self.rules and not self._keeps_rules(plan):
            return self.no_cost
        cost = sum(
            machine_class.factor * int(machine_class.costs(plan.end[jobs], jobs).sum())
            for machine_class, jobs in self._by_class(plan)
        )
        return (
            cost if self.rules is None else min(self.no_cost, cost + self.rejections[plan.machine < 0].sum())
        )

    def later_costs(self, plan: Plan) -> list[Exact]:
        """Those of the levels after this one, which break ties."""
        return []

    @cached_property
    def may_understate(self) -> bool:
        """Whether a fixed start lies in a break, and so may cut short another job's wait in that break."""
        return self.term.has_windows and any(
            (k.last_moment(k.table[:, RELEASE]) > k.limits.start)[k.limits.start >= 0].any()
            for k in self.classes
            if k.limits is not None
        )

    def user_cost(self, cost: int) -> Number:
        return plain_cost(cost * self.cost_unit)

    def schedule(self, plan: Plan) -> Schedule:
        """A job starts after a break. It ends before one, unless waiting in that makes it less early."""
        start, end, tick = *np.zeros((2, self.jobs), dtype=plan.end.dtype), np.zeros(self.jobs, dtype=object)
        for machine_class, jobs in self._by_class(plan):
            worked, latest = plan.end[jobs], machine_class.latest_moment(plan.end[jobs], jobs)
            wished = np.where(machine_class.table[jobs, ALPHA] > 0, machine_class.real[0, jobs], 0)
            end[jobs] = np.maximum(machine_class.first_moment(worked), np.minimum(wished, latest))
            start[jobs] = machine_class.last_moment(worked - machine_class.processing[jobs])
            if (limits := machine_class.limits) is not None:
                is_on_time = (limits.start[jobs] >= 0) & (worked == machine_class.first_ends[jobs])
                start[jobs] = np.where(is_on_time, limits.start[jobs], start[jobs])
            tick[jobs] = (
                machine_class.tick.numerator if machine_class.tick.denominator == 1 else machine_class.tick
            )
        order, copies = np.lexsort((plan.end, plan.machine)), self.rules.copies if self.rules else {}
        order = order[plan.machine[order] >= 0]
        columns = (
            column[order].tolist() for column in (np.arange(self.jobs), plan.machine, start, end, tick)
        )
        rows = [
            [self.names[j], copies.get(i, self.numbers[i]), start * unit, end * unit]
            for j, i, start, end, unit in zip(*columns, strict=True)
        ]
        if copies:
            rows.sort(key=itemgetter(1, 2))
        for row, following in pairwise(rows if self.may_understate else ()):
            if row[1] == following[1]:
                row[3] = min(row[3], following[2])
        return Schedule(rows)

    def plan(self, instance: Instance, schedule: Schedule) -> Plan:
        """Translate a feasible schedule. Times between two ticks go to the earlier, which stays feasible."""
        data, rows = data_of(instance), exact_rows(data_of(instance), schedule)
        place = self.places(instance, {row.machine for row in rows})
        machine, end = np.full(self.jobs, -1), np.zeros_like(self.classes[0].processing)
        for row in rows:
            j = data.position[row.job]
            machine[j] = i = self.copy_of(row.machine) if j in data.rules.frozen else place[row.machine]
            end[j] = data.breaks(row.machine).worked(row.end) // self.classes[self.class_of[i]].tick
        return Plan(machine, end)

    def copy_of(self, number: int) -> int:
        """Where the frozen jobs of one of the user's machines run."""
        assert self.rules is not None
        return next(i for i, copied in self.rules.copies.items() if copied == number)

    def places(self, instance: Instance, numbers: set[int]) -> dict[int, int]:
        """Give each of the user's machines one of ours. One that we left out gets a free one of its class."""
        if (shop := data_of(instance).shop) is None:
            fits = max(numbers, default=0) <= self.machines
            return {number: number - 1 if fits else i for i, number in enumerate(sorted(numbers))}
        place = {number: i for i, number in enumerate(self.numbers) if number in numbers}
        for machine_class, group in zip(self.classes, shop.from_now.classes, strict=True):
            free = (i for i in machine_class.machines if self.numbers[i] not in numbers)
            place |= zip([i + 1 for i in group[self.jobs :] if i + 1 in numbers], free, strict=False)
        return place

    def subset(self, jobs: Ints, machines: int) -> "Problem":
        """Some of the jobs. Identical machines become that many, and a shop keeps its own."""
        if self.is_identical:
            return self.with_jobs(self.table, jobs, machines)
        setups = self.setups._replace(family=self.setups.family[jobs], own=self.setups.own[jobs])
        if rules := self.rules:
            prices = {k: rules.rejections[j] for k, j in enumerate(jobs.tolist()) if j in rules.rejections}
            rules = rules._replace(rejections=prices, may_go_last=rules.may_go_last[jobs])
        names, classes = tuple(self.names[j] for j in jobs), [each.subset(jobs) for each in self.classes]
        return replace(self, names=names, classes=classes, setups=setups, rules=rules)

    def on_machines(self, jobs: Ints, machines: Ints) -> "Problem":
        """Some jobs of a shop on some of its machines, each of which becomes a class of its own."""
        some = self.subset(jobs, len(machines))
        classes = [replace(some.classes[c], machines=[i]) for i, c in enumerate(self.class_of[machines])]
        return replace(some, classes=classes, numbers=[self.numbers[i] for i in machines])

    def counted_from(self, origin: int) -> "Problem":
        """The same jobs on a clock that starts so many base ticks later. There must be no breaks."""
        return replace(self, classes=[each.counted_from(origin * each.per_base) for each in self.classes])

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

    def with_jobs(self, table: Ints, jobs: Any, machines: int) -> "Problem":
        """Identical machines with these rows of a table of jobs, and with no setups or breaks."""
        table, nothing = job_table(*table[jobs, : CAP + 1].T), np.zeros(1, dtype=np.int64)
        machine_class = MachineClass(
            [*range(machines)],
            self.base_tick,
            1,
            1,
            table,
            table[:, [EARLIEST, DUE]].T,
            0,
            0,
            0,
            nothing[:0],
            nothing,
            False,
        )
        names = tuple(self.names[j] for j in np.arange(self.jobs)[jobs].tolist())
        numbers, setups = [*range(1, machines + 1)], Setups.none(len(table))
        return replace(
            self,
            names=names,
            is_identical=True,
            numbers=numbers,
            classes=[machine_class],
            setups=setups,
            common_tick=self.base_tick,
            rules=None,
        )

    def with_columns(self, columns: dict[int, Ints]) -> "Problem":
        table = self.table.copy()
        for index, values in columns.items():
            table[:, index] = values
        return self.with_jobs(table, slice(None), self.machines)
