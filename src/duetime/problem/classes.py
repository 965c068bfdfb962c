"""A class of machines as the solvers see it. It has its own tick, and counts only working time.

In working time a job is never interrupted, and a capped cost keeps its formula, with the dates moved back by
the breaks before them. Earliness and tardiness jump where a break falls.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import ALPHA, BARRED, BETA, CAP, DUE, EARLIEST, PROCESSING, RELEASE, Ints


class Limits(NamedTuple):
    """By job: what hard deadlines and fixed starts ask of a class. A fixed start is also a release date."""

    last_end: Ints  # in working time, or BARRED; any later end costs BARRED
    deadline: Ints  # in real time, or BARRED
    start: Ints  # in real time, or −1


@dataclass(frozen=True, eq=False)
class MachineClass:
    """Machines that are alike in all respects. Times are in its ticks, and costs in its own unit."""

    machines: list[int]  # in the problem
    tick: Fraction
    per_base: int  # its ticks in one base tick
    factor: int  # its unit of cost, in the problem's
    table: Ints  # one row a job, in working time; PROCESSING is 0 for a job that it cannot run
    real: Ints  # the earliest due dates and the due dates, in real time
    points: Ints  # the working time at which each break falls
    paused: Ints  # the length of the first k breaks
    jumps: bool = False  # whether costs jump at the breaks
    available: int = 0
    initial: int = 0  # family
    setup_table: int = 0
    initial_price: int = 0  # these two likewise, among the setups' prices
    price_table: int = 0
    limits: Limits | None = None
    never: int = BARRED  # what stands for BARRED, which is greater if the integers are Python's

    @property
    def size(self) -> int:
        return len(self.machines)

    @cached_property
    def processing(self) -> Ints:
        return self.table[:, PROCESSING].copy()

    @cached_property
    def jobs(self) -> Ints:
        return np.flatnonzero(self.table[:, PROCESSING])

    def first_moment(self, worked: Any) -> Ints:
        return worked + self.paused[np.searchsorted(self.points, worked, side="left")]

    def last_moment(self, worked: Any) -> Ints:
        return worked + self.paused[np.searchsorted(self.points, worked, side="right")]

    def costs(self, end: Any, job: Any) -> Ints:
        """What each `job` costs if its work is done at the working time `end`."""
        table = self.table
        if self.jumps:
            early = self.real[0, job] - self.latest_moment(end, job)
            late = self.first_moment(end) - self.real[1, job]
        else:
            early, late = table[job, EARLIEST] - end, end - table[job, DUE]
        deviation = table[job, ALPHA] * np.maximum(0, early) + table[job, BETA] * np.maximum(0, late)
        cost = np.minimum(table[job, CAP], deviation)
        return cost if self.limits is None else np.where(end > self.limits.last_end[job], self.never, cost)

    def costs_at(self, start: Ints, moment: Ints, job: Ints) -> Ints:
        """Likewise between two real times, in Python's integers. The cap must not depend on the work done."""
        alpha, beta, cap = self.table[job][:, [ALPHA, BETA, CAP]].T.astype(object)
        early, late = np.maximum(0, self.real[0, job] - moment), np.maximum(0, moment - self.real[1, job])
        return np.minimum(cap, alpha * early + beta * late)

    def start_moment(self, end: Ints, job: Any) -> Ints:
        """The real start of a job that is done at the working time `end`: after any break, unless fixed."""
        start = self.last_moment(end - self.processing[job])
        if self.limits is None:
            return start
        is_fixed = (self.limits.start[job] >= 0) & (end == self.first_ends[job])
        return np.where(is_fixed, self.limits.start[job], start)

    def latest_moment(self, end: Any, job: Any) -> Ints:
        """Up to when a job that is done at the working time `end` may be said to end."""
        moment = self.last_moment(end)
        return moment if self.limits is None else np.minimum(moment, self.limits.deadline[job])

    @cached_property
    def last_ends(self) -> Ints:
        return np.full(len(self.table), self.never) if self.limits is None else self.limits.last_end

    @cached_property
    def first_ends(self) -> Ints:
        return np.maximum(self.table[:, RELEASE], self.available) + self.table[:, PROCESSING]

    @cached_property
    def free_ends(self) -> Ints:
        """The end from which each job's cost no longer falls."""
        wished = np.where(self.table[:, ALPHA] > 0, self.table[:, EARLIEST], 0)
        return np.maximum(
            self.first_ends, wished if self.limits is None else np.minimum(wished, self.last_ends)
        )

    def least_from(self, end: Any, job: Any) -> Ints:
        """At most what each `job` costs at this end or any later one."""
        return self.costs(np.maximum(end, self.free_ends[job]), job)

    @property
    def kinks(self) -> Ints:
        """By job: the ends between which its cost is linear, at its dates, its cap and the breaks."""
        table, points = self.table, self.points[: len(self.points) if self.jumps else 0]
        due, breaks = table[:, DUE], np.tile(np.concatenate([points, points + 1]), (len(table), 1))
        return np.column_stack([table[:, EARLIEST], due, due + 1, due + table[:, PROCESSING], breaks])

    def subset(self, jobs: Ints) -> "MachineClass":
        limits = self.limits and Limits(*(column[jobs] for column in self.limits))
        return replace(
            self, table=job_table(*self.table[jobs, : CAP + 1].T), real=self.real[:, jobs], limits=limits
        )

    def counted_from(self, origin: int) -> "MachineClass":
        table, limits = self.table.copy(), self.limits
        table[:, [EARLIEST, DUE]] -= origin
        table[:, RELEASE] = np.maximum(0, table[:, RELEASE] - origin)
        if limits is not None:
            limits = Limits(*(np.where((at >= 0) & (at < BARRED), at - origin, at) for at in limits))
        return replace(
            self,
            table=table,
            real=self.real - origin,
            available=max(0, self.available - origin),
            limits=limits,
        )


def job_table(*columns: Ints) -> Ints:
    """Take the columns up to CAP, and add URGENCY. It falls from `n` to 1 by due date and length."""
    urgency = len(columns[DUE]) - np.argsort(np.lexsort((columns[PROCESSING], columns[DUE])))
    return np.ascontiguousarray(np.column_stack([*columns, urgency]))
