"""A class of machines as its paths see it: jobs in groups, between which the setups are fixed."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from duetime.core.arrays import FORBIDDEN_SETUP, PROCESSING, Bools, Ints
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import last_useful_ends

_MOST_GROUPS = 200
# The most families for which the shortest setups are looked up; with more they are taken as 0.
_MOST_FAMILIES = 300
_NEVER = 1 << 60


@dataclass(frozen=True, eq=False)
class JobGroups:
    """Times are in the class's ticks. The setup that a job needs in any case is a part of its length."""

    machine_class: MachineClass
    length: Ints  # by job; 0 if the class cannot run it
    group: Ints
    setup: Ints  # by the groups before and after; the last row is for a machine's first job
    price: Ints  # likewise, what it costs
    is_exact: bool  # or else each job has only its shortest setup

    @property
    def groups(self) -> int:
        return len(self.setup) - 1

    @property
    def has_batches(self) -> bool:
        """Whether most jobs can spare a changeover by following another of their group."""
        return 1 < self.groups <= len(self.machine_class.jobs) / 2

    @property
    def has_pairs(self) -> bool:
        """Whether the setups go from job to job."""
        return self.groups > 1 and not self.has_batches

    @cached_property
    def urgency(self) -> Ints:
        return len(self.length) - np.argsort(np.lexsort((self.length, self.machine_class.real[1])))

    @property
    def tie_break(self) -> Ints:
        """What a tick of each job's completion time adds to the delay, by which ties are broken."""
        return self.length * self.urgency

    @cached_property
    def is_shortcut(self) -> Bools:
        """By job: whether two others can be closer, or cheaper, with it between them than without."""
        time, price = (
            np.array([(table - table[:, g, None] - table[g]).max() for g in range(self.groups)])[self.group]
            for table in (self.setup, self.price)
        )
        return (self.length < time) | (price > 0)


def _shortest_setups(problem: Problem, machine_class: MachineClass) -> Ints:
    """For each job, a time that no setup before it on this class is below."""
    family = problem.setups.family
    families, sizes = np.unique(family[machine_class.jobs], return_counts=True)
    if len(families) > _MOST_FAMILIES:
        return np.zeros(problem.jobs, dtype=np.int64)
    jobs = np.arange(problem.jobs)
    least = problem.setups_before(machine_class, machine_class.initial, jobs)
    for before, size in zip(families.tolist(), sizes.tolist(), strict=True):
        may_precede = (family != before) | (size > 1)
        least = np.where(
            may_precede, np.minimum(least, problem.setups_before(machine_class, before, jobs)), least
        )
    return least % FORBIDDEN_SETUP


def _nothing() -> Ints:
    return np.zeros((2, 1), dtype=np.int64)


def one_group(problem: Problem, machine_class: MachineClass) -> JobGroups:
    lengths = machine_class.table[:, PROCESSING]
    lengths = np.where(lengths > 0, lengths + _shortest_setups(problem, machine_class), 0)
    has_setups = problem.setups.longest(machine_class.setup_table).any() or (problem.rules.forbids)
    is_exact = not lengths.any() or not (has_setups or problem.prices_changeovers)
    return JobGroups(machine_class, lengths, np.zeros_like(lengths), _nothing(), _nothing(), is_exact)


def job_groups(problem: Problem, machine_class: MachineClass) -> JobGroups:
    jobs, family = machine_class.jobs, problem.setups.family
    traits = problem.setup_traits[jobs]
    _, first, member, sizes = np.unique(
        traits, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if not 0 < len(first) <= _MOST_GROUPS:
        return one_group(problem, machine_class)
    setup = problem.setups_before(
        machine_class, np.append(family[jobs[first]], machine_class.initial)[:, None], jobs[first]
    )
    alone = np.flatnonzero(sizes == 1)
    setup[alone, alone] = _NEVER  # no job follows itself
    lead, (length, group) = setup.min(axis=0) % FORBIDDEN_SETUP, np.zeros((2, problem.jobs), dtype=np.int64)
    setup = np.where(setup < FORBIDDEN_SETUP, setup - lead, setup)
    setup[alone, alone], length[jobs] = 0, machine_class.table[jobs, PROCESSING] + lead[member]
    price = problem.changeover_prices(machine_class, np.append(jobs[first], -1)[:, None], jobs[first])
    if not setup.any() and not price.any():
        return JobGroups(machine_class, length, group, _nothing(), _nothing(), True)
    group[jobs] = member
    return JobGroups(machine_class, length, group, setup, price, True)


def last_useful(problem: Problem, machine_class: MachineClass) -> int:
    """A time by which the class is done in some optimal schedule, but for jobs that pay their cap."""
    useful = last_useful_ends(problem, machine_class)[machine_class.jobs]
    return min(problem.latest_end(machine_class), int(useful.max(initial=0)))


def reaches(problem: Problem, plan: Plan | None) -> list[int]:
    """For each class, a time that is somewhat past the end of a good plan."""
    if plan is None:
        return [last_useful(problem, machine_class) for machine_class in problem.classes]
    busy = max((int(plan.end[jobs[-1]]) * k.tick for _, k, jobs in problem.sequences(plan)), default=0)
    return [
        min(
            int(busy / machine_class.tick) * 17 // 16 + int(machine_class.table[:, PROCESSING].max()),
            last_useful(problem, machine_class),
        )
        for machine_class in problem.classes
    ]


def scale_within(room: Fraction, finest: int) -> Fraction:
    """A power of two that is at most both."""
    power = room.numerator.bit_length() - room.denominator.bit_length() - 1
    return min(Fraction(finest), Fraction(2) ** power)


def lengths_in(problem: Problem, plan: Plan | None) -> list[Ints]:
    """By class: each job's processing time with the plan's mean setup, or 0 if it cannot run there."""
    setups = sum(
        int(problem.setups_along(k, jobs).sum()) / k.per_base
        for _, k, jobs in (() if plan is None else problem.sequences(plan))
    )
    return [
        np.where(k.processing > 0, k.processing + round(setups / problem.jobs * k.per_base), 0)
        for k in problem.classes
    ]
