"""The frame of a shop's network. Its ticks are those of all classes, numbered in the order of real time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.paths.groups import JobGroups
from duetime.core.arrays import CAP, PROCESSING, Floats, Ints
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.identical import OPEN_END
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced
from duetime.proof.frame import Branch, ClassBranch, Frame, TimeBranch
from duetime.proof.labelling.completion import Marks
from duetime.proof.node import Node


@dataclass(frozen=True)
class ShopFrame(Frame):
    problem: Problem
    groupings: tuple[JobGroups, ...]
    longest_path: int
    machine_class: Ints  # by tick: its class
    moment: Ints  # its working time there
    when: Floats  # and its real time, in base ticks

    @cached_property
    def lengths(self) -> Floats:
        times = np.array([each.length / each.machine_class.per_base for each in self.groupings])
        return times.sum(axis=0) / np.count_nonzero(times, axis=0)

    @property
    def most_placed(self) -> int:
        return self.longest_path

    @cached_property
    def marks(self) -> Marks:
        starts = 1 + np.sort(self.problem.class_of)
        # With several machines, comparing states of different times drops next to none.
        stretch = self.machine_class if self.problem.machines == 1 else np.arange(len(self.machine_class))
        tie_break = np.array([each.tie_break[self.jobs] for each in self.groupings])
        family = np.array([each.group[self.jobs] for each in self.groupings])
        return Marks(starts, self.machine_class, self.moment, stretch, tie_break, family)

    def keys(self, time: NDArray[Any], branch: TimeBranch) -> NDArray[Any]:
        if not isinstance(branch, ClassBranch):
            return time
        return np.where(
            time >= OPEN_END, time, self.machine_class.take(time, mode="clip") != branch.machine_class
        )

    def stated(self, branch: Branch) -> list[Any]:
        assert isinstance(branch, TimeBranch)  # a shop's machines have no fixed loads
        is_early = self.keys(np.arange(len(self.machine_class)), branch) <= branch.time
        return [
            "job",
            branch.job,
            *(np.bincount(self.machine_class[is_early], minlength=len(self.groupings)) - 1).tolist(),
        ]

    @cached_property
    def _cheapest_machines(self) -> Ints:
        """By job: where it goes if it is on no path, which is −1 if it is rejected."""
        classes, never = self.problem.classes, self.problem.no_cost + 1
        caps = [
            np.where(
                each.length > 0,
                each.machine_class.table[:, CAP].astype(object) * each.machine_class.factor,
                never,
            )
            for each in self.groupings
        ]
        machines = np.array([machine_class.machines[0] for machine_class in classes])[np.argmin(caps, axis=0)]
        rejections = self.problem.rejections
        return np.where(
            (rejections < self.problem.no_cost) & (rejections == self.problem.deferrals), -1, machines
        )

    def plan(self, job: Ints, time: Ints) -> Plan | None:
        problem, (end, wished) = self.problem, np.zeros((2, self.problem.jobs), dtype=np.int64)
        machine = self._cheapest_machines.copy()
        end[:], wished[self.jobs[job]] = OPEN_END, self.moment[time]
        for c, machine_class in enumerate(problem.classes):
            jobs = self.jobs[job[self.machine_class[time] == c]]
            jobs = jobs[np.argsort(wished[jobs])]
            if (places := _machines_for(problem, machine_class, jobs, wished[jobs])) is None:
                return None
            machine[jobs], end[jobs] = np.array(machine_class.machines)[places], wished[jobs]
        return spaced(problem, Plan(machine, end), wished)


ShopNode = Node[ShopFrame]


def _machines_for(problem: Problem, machine_class: MachineClass, jobs: Ints, end: Ints) -> Ints | None:
    """Place jobs, sorted by their ends, on a class's machines: each needs a predecessor of its own."""
    size = len(machine_class.machines)
    if (size == 1 and problem.horizon is None) or not len(jobs):
        return np.zeros(len(jobs), dtype=np.int64)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    families = np.concatenate([[machine_class.initial] * size, problem.setups.family[jobs]])
    ready = np.concatenate([[machine_class.available] * size, end]) + problem.setups_before(
        machine_class, families, jobs[:, None]
    )
    start = (end - machine_class.table[jobs, PROCESSING])[:, None]
    fits = ready <= start if problem.horizon is None else ready == start
    before, places = maximum_bipartite_matching(csr_array(fits), "column"), list(range(size))
    if (before < 0).any() or (problem.horizon is not None and np.count_nonzero(start == 0) < size):
        return None
    if problem.prices_changeovers:
        from scipy.optimize import linear_sum_assignment

        prices = problem.changeover_prices(machine_class, np.append([-1] * size, jobs), jobs[:, None])
        before = linear_sum_assignment(np.where(fits, prices, np.inf))[1]
    for k in before.tolist():
        places.append(places[k])
    return np.array(places[size:])
