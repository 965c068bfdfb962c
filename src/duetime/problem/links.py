"""A problem whose machines are joined by links or by `imbalance`. All of them have the same tick.

Its plans have their ends in real time, since a job that waits in a break holds its resources meanwhile.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import RELEASE, Ints
from duetime.core.exact_times import exact_rows
from duetime.core.instance import Instance, data_of
from duetime.core.links.links import topological_order
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.core.numbers import common_divisor
from duetime.core.schedule import Schedule
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Extent, Plan, Problem
from duetime.problem.levels import LevelProblem, first_level
from duetime.problem.scaling import working_time


class LinkTables(NamedTuple):
    """A job has a few needs: one for its tool, one for the setters, and one for each other resource."""

    arcs: Ints  # rows of the job before, the job after and the lag, sorted by the job after
    first_arc: Ints  # by the job after, with a spare entry
    resource: Ints  # by job and need, or −1
    amount: Ints  # likewise
    span: Ints  # by need: the moments from which and until which it is held
    capacity: Ints  # by resource


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkedProblem(LevelProblem):
    @cached_property
    def links(self) -> LinkTables:
        """A resource that can never run short is left out."""
        links, n = self.shop.links, self.jobs
        rows = sorted((j, i, lag // self.common_tick) for (i, j), lag in links.precedences.items())
        arcs = np.array(rows, dtype=np.int64).reshape(-1, 3)[:, [1, 0, 2]].copy()
        needs: dict[object, tuple[Ints, Ints, tuple[int, int]]] = {}
        capacities: list[int] = []

        def add(need: object, amounts: dict[int, int], capacity: int, span: tuple[int, int]) -> None:
            if sum(sorted(amounts.values())[-self.machines :]) > capacity:
                resource, amount, _ = needs.setdefault(need, (np.full(n, -1), np.zeros(n, np.int64), span))
                resource[[*amounts]], amount[[*amounts]] = len(capacities), [*amounts.values()]
                capacities.append(capacity)

        for name, capacity, amounts, is_tool in links.resources:
            step = common_divisor(amounts.values())
            whole = {j: amount // step for j, amount in amounts.items()}
            add(BEGIN if is_tool else name, whole, capacity // step, (BEGIN if is_tool else START, END))
        if links.setup_crews is not None and any(self.shop.setup_times()):
            add(READY, dict.fromkeys(range(n), 1), links.setup_crews, (BEGIN, READY))
        resource, amount = (np.array([need[k] for need in needs.values()], np.int64) for k in (0, 1))
        return LinkTables(
            arcs,
            np.searchsorted(arcs[:, 1], np.arange(n + 1)),
            resource.reshape(-1, n).T.copy(),
            amount.reshape(-1, n).T.copy(),
            np.array([need[2] for need in needs.values()], np.int64).reshape(-1, 2),
            np.array(capacities, dtype=np.int64),
        )

    @cached_property
    def order(self) -> list[int]:
        """Each job after its predecessors."""
        return topological_order(self.names, self.shop.links.precedences, "the predecessors form")

    @cached_property
    def lengths(self) -> Ints:
        """By class and job, or 0."""
        return np.array([machine_class.processing for machine_class in self.classes])

    @cached_property
    def shortest(self) -> Ints:
        return np.where(self.lengths > 0, self.lengths, self.lengths.max()).min(axis=0)

    @cached_property
    def heads(self) -> Ints:
        """By job: a time before which it cannot start, for its own release date or its predecessors'."""
        release = data_of(self.instance).columns["release_date"]
        heads, links = np.array([time // self.common_tick for time in release]), self.links
        for j in self.order if len(links.arcs) else ():
            for i, _, lag in links.arcs[links.first_arc[j] : links.first_arc[j + 1]].tolist():
                heads[j] = max(heads[j], heads[i] + self.shortest[i] + lag)
        return heads

    @cached_property
    def leads(self) -> Ints:
        """By job: the longest setup or lag before it."""
        leads = np.max([self.setups.longest(k.setup_table) for k in self.classes], axis=0)
        np.maximum.at(leads, self.links.arcs[:, 1], self.links.arcs[:, 2])
        return leads

    @cached_property
    def settled(self) -> int:
        """From then on there is no break, and no job has a reason of its own to wait."""
        times = [0]
        for c, machine_class in enumerate(self.classes):
            waits = (self.free_ends[c] - machine_class.processing)[machine_class.jobs]
            worked = max([machine_class.available, *waits.tolist(), *machine_class.points[-1:].tolist()])
            times.append(int(machine_class.last_moment(worked)))
        return max(times)

    @cached_property
    def last_time(self) -> int:
        """An optimal schedule is done by then: after `settled`, a time with no job, setup or lag can go.

        Weekly breaks are listed until one is done.
        """
        if self.model_horizon is not None:
            return self.model_horizon // self.common_tick
        if listed := [until for machine in self.shop.machines if (until := machine.breaks.listed_until)]:
            return min(listed) // self.common_tick
        return self.horizon or self.settled + int((self.lengths.max(axis=0) + self.leads).sum())

    def latest_end(self, machine_class: MachineClass) -> int:
        return self.last_time

    @property
    def counts_loads(self) -> bool:
        """Whether it matters which of two alike machines has a job."""
        return self.horizon is not None or any(objectives.IMBALANCE in level.factors for level in self.levels)

    @property
    def has_idle_machine(self) -> bool:
        """Whether the user has more machines than are kept here."""
        return self.machines < len(self.shop.machines)

    def home_of(self, machine: int) -> int:
        """Whose load a machine's work is. Frozen jobs run on a copy."""
        copied = self.rules.copies.get(machine) if self.rules else None
        return (
            machine if copied is None else self.numbers.index(copied) if copied in self.numbers else machine
        )

    def in_working_time(self, plan: Plan) -> Plan:
        end = plan.end.copy()
        for _, machine_class, jobs in self.sequences(plan):
            end[jobs] = working_time(machine_class.points, machine_class.paused, plan.end[jobs])
        return Plan(plan.machine, end)

    def in_real_time(self, plan: Plan) -> Plan:
        """No job waits in a break."""
        end = plan.end.copy()
        for _, machine_class, jobs in self.sequences(plan):
            end[jobs] = machine_class.first_moment(plan.end[jobs])
        return Plan(plan.machine, end)

    def starts(self, plan: Plan) -> Ints:
        worked, start = self.in_working_time(plan).end, plan.end.copy()
        for _, machine_class, jobs in self.sequences(plan):
            start[jobs] = start_of(machine_class, jobs, worked[jobs] - machine_class.processing[jobs])
        return start

    def maximum(self, name: str, plan: Plan) -> int:
        return super().maximum(name, self.in_working_time(plan))

    def tidy(self, plan: Plan) -> Plan:
        """Cut out the times after `settled` in which nothing happens."""
        opens, end, reach, cut = self.starts(plan) - self.leads, plan.end.copy(), self.settled, 0
        for j in (j for j in np.argsort(opens).tolist() if plan.machine[j] >= 0):
            cut += max(0, opens[j] - reach)
            end[j], reach = end[j] - cut, max(reach, end[j])
        return Plan(plan.machine, end)

    def schedule(self, plan: Plan) -> Schedule:
        copies, start, end = self.rules.copies if self.rules else {}, self.starts(plan), plan.end
        tick = self.common_tick.numerator if self.common_tick.denominator == 1 else self.common_tick
        rows = (
            (self.names[j], copies.get(i, self.numbers[i]), int(start[j]) * tick, int(end[j]) * tick)
            for j, i in enumerate(plan.machine.tolist())
            if i >= 0
        )
        return Schedule(sorted(rows, key=lambda row: row[1:3]))

    def plan(self, instance: Instance, schedule: Schedule) -> Plan:
        plan, position = super().plan(instance, schedule), data_of(instance).position
        for row in exact_rows(data_of(instance), schedule):
            plan.end[position[row.job]] = row.end // self.common_tick
        return plan


def start_of(machine_class: MachineClass, jobs: Ints | int, worked: Ints) -> Ints:
    """The real start of jobs that start at these working times: after any break, unless it is fixed."""
    start = machine_class.last_moment(worked)
    if (limits := machine_class.limits) is None:
        return start
    is_fixed = (limits.start[jobs] >= 0) & (worked == machine_class.table[jobs, RELEASE])
    return np.where(is_fixed, limits.start[jobs], start)


def problem_of(instance: Instance, coarsest: bool = False, extent: Extent | None = None) -> Problem:
    """The problem, or its first level, for any instance."""
    data = data_of(instance)
    if data.joins_machines:
        level = first_level(instance, extent)
        return LinkedProblem(**{each.name: getattr(level, each.name) for each in fields(level)})
    return (
        Problem.of(instance, coarsest=coarsest, extent=extent)
        if data.objective.is_simple
        else first_level(instance, extent)
    )
