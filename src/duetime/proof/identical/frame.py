"""The frame of a network for identical machines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from duetime.core.arrays import PROCESSING, URGENCY, Ints
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.identical import narrow_ends, plan_from_ends
from duetime.problem.plan import Plan
from duetime.proof.discretisation.ticks import Mesh, Rates
from duetime.proof.frame import Branch, Frame, MachineEndBranch
from duetime.proof.labelling.completion import Marks
from duetime.proof.network.graph import Groups, machine_groups
from duetime.proof.node import Node


@dataclass(frozen=True)
class IdenticalFrame(Frame):
    problem: Problem
    machines: MachineClass
    mesh: Mesh
    is_layered: bool = False  # if its nodes come by job, and not by time
    rates: Rates | None = None  # from the price bound, for a finer mesh

    @property
    def lengths(self) -> Ints:
        return self.machines.processing

    @property
    def most_placed(self) -> int:
        return len(self.mesh.low) // max(1, int(self.lengths.min()) // self.mesh.width) + len(self.jobs)

    @property
    def marks(self) -> Marks | None:
        if self.is_layered:
            return None
        table, moment = self.machines.table[None, self.jobs], self.mesh.low - self.mesh.low[0]
        tie_break = table[..., PROCESSING] * table[..., URGENCY]
        starts = np.zeros(self.machines.size, np.int64)
        return Marks(
            starts, np.zeros_like(moment), moment, np.arange(len(moment)), tie_break, np.zeros_like(tie_break)
        )

    def plan(self, job: Ints, time: Ints) -> Plan:
        end = np.zeros(self.problem.jobs, dtype=np.int64)
        end[self.jobs[job]] = self.mesh.high[time]
        return plan_from_ends(self.problem, end, end > 0)

    def stated(self, branch: Branch) -> list[Any]:
        if isinstance(branch, MachineEndBranch):
            return ["machine", branch.machines, branch.time]
        return ["job", int(self.jobs[branch.job]), int(self.mesh.high.take(branch.time, mode="clip"))]

    def for_all_jobs(self, multipliers: Ints) -> Ints:
        whole = np.minimum(self.problem.cap, self.cutoff) * self.scale
        whole[self.jobs] = multipliers
        return whole

    def ticks_of(self, ends: Ints) -> Ints:
        """Turn ranges of machine ends into the ticks that they touch."""
        if not self.problem.packed:
            return ends
        first = np.searchsorted(self.mesh.high, ends[:, 0])
        return np.column_stack([first, np.searchsorted(self.mesh.low, ends[:, 1], "right") - 1])

    def groups(self, ends: Ints) -> Groups:
        return machine_groups(self.ticks_of(ends))

    def narrowed(self, ends: Ints, branch: MachineEndBranch, early: bool) -> Ints | None:
        return branch_ends(self.problem, ends, branch, early)


IdenticalNode = Node[IdenticalFrame]


def branch_ends(problem: Problem, ends: Ints, branch: MachineEndBranch, early: bool) -> Ints | None:
    low, high = ends.T.copy()
    if early:
        high[: branch.machines + 1] = np.minimum(high[: branch.machines + 1], branch.time)
    else:
        low[branch.machines :] = np.maximum(low[branch.machines :], branch.time + 1)
    return narrow_ends(problem, low, high)
