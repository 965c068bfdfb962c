"""What it costs to start a job at another time than an earlier plan did, as a curve of the job's end."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import ALPHA, BETA, CAP, DUE, EARLIEST, Ints
from duetime.core.data import Data
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.scaling import working_time
from duetime.problem.setups import in_ticks


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftClass(MachineClass):
    """Its `real` dates are the earlier starts."""

    wished: Ints  # by job: the real start nearest to that which its release, its machine and its rules allow

    def start_moment(self, end: Ints, job: Any) -> Ints:
        """Any moment of a break will do for a job whose work begins as that ends."""
        worked = end - self.processing[job]
        return np.minimum(np.maximum(self.wished[job], self.first_moment(worked)), self.last_moment(worked))

    def costs(self, end: Any, job: Any) -> Ints:
        return self.costs_at(self.start_moment(end, job), end, job)

    def costs_at(self, start: Ints, moment: Ints, job: Ints) -> Ints:
        return self.table[job, BETA] * abs(start - self.real[1, job])

    @property
    def kinks(self) -> Ints:
        ends = np.column_stack([self.table[:, DUE], self.processing[:, None] + self.points])
        return np.hstack([ends, ends + 1])

    def subset(self, jobs: Ints) -> "ShiftClass":
        return replace(super().subset(jobs), wished=self.wished[jobs])  # type: ignore[call-arg, return-value]


def shift_problem(problem: Problem, data: Data) -> Problem:
    assert data.shop is not None
    starts, machines, classes = data.rules.priced(objectives.START_SHIFT), data.shop.from_now.machines, []
    for i, each in zip(problem.first_machines, problem.classes, strict=True):
        table = each.table.copy()
        earlier = in_ticks(map(starts.get, range(problem.jobs)), each.tick, table.dtype)
        table[:, EARLIEST] = table[:, DUE] = working_time(each.points, each.paused, earlier) + each.processing
        table[:, ALPHA] = table[:, BETA] = [int(j in starts) for j in range(problem.jobs)]
        table[:, CAP] = each.never
        soonest = (max(release, machines[i].available) for release in data.columns["release_date"])
        wished = np.maximum(earlier, in_ticks(soonest, each.tick, table.dtype))
        wished = np.where(table[:, BETA] > 0, wished, each.never)
        if each.limits is not None:
            wished = np.where(each.limits.start >= 0, each.limits.start, wished)
        own: dict[str, Any] = {
            "table": table,
            "real": np.array([earlier] * 2),
            "factor": each.tick // problem.common_tick,
            "limits": None,
        }
        shared = {field.name: getattr(each, field.name) for field in fields(each)}
        classes.append(ShiftClass(**shared | own, wished=wished))
    term = objectives.TERMS[objectives.EARLINESS_TARDINESS]  # in that it falls and then rises
    return replace(problem, term=term, classes=[*classes], cost_unit=problem.common_tick)
