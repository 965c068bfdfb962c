"""Which jobs may be adjacent on a class of machines, in the order of schedules that `network/pairs` has.

Only jobs of one group are ever swapped, as that changes no setup.
"""

from typing import NamedTuple

import numpy as np

from duetime.bounds.paths.groups import JobGroups, last_useful
from duetime.core.arrays import ALPHA, FORBIDDEN_SETUP, RELEASE, Ints
from duetime.kernels.compiling import inlined
from duetime.problem.compiled import Problem
from duetime.problem.cost_pieces import Pieces, cost_of, cost_on, cost_pieces, piece_at

_EVER = -(1 << 61)


class ClassJobs(NamedTuple):
    """The arrays are by job, and costs are in the class's own unit."""

    length: Ints
    group: Ints
    tie_break: Ints
    first_end: Ints
    last_end: Ints
    costs: Pieces
    setup: Ints  # by the groups before and after; the last row is for a machine's first job
    available: int
    waits: bool  # whether a job may follow idle time, other than as the first


def class_jobs(problem: Problem, grouping: JobGroups, width: int = 1) -> ClassJobs:
    """With a `width`, this is an easier problem: each time is rounded down to a multiple of that."""
    machine_class, length = grouping.machine_class, grouping.length // width
    table, first_end = machine_class.table, (machine_class.first_ends - grouping.length) // width + length
    return ClassJobs(
        length,
        grouping.group,
        length * grouping.urgency,
        first_end,
        np.minimum(machine_class.last_ends, last_useful(problem, machine_class)) // width,
        cost_pieces(machine_class, first_end, width),
        np.where(grouping.setup < FORBIDDEN_SETUP, grouping.setup // width, FORBIDDEN_SETUP),
        machine_class.available // width,
        bool(table[:, ALPHA].any() or table[:, RELEASE].max() > machine_class.available),
    )


def by_group(jobs: ClassJobs, members: Ints) -> tuple[Ints, Ints]:
    """Sort some jobs by group. Return them, and where each group begins, with one more entry."""
    members = members[np.argsort(jobs.group[members], kind="stable")]
    return members, np.searchsorted(jobs.group[members], np.arange(len(jobs.setup)))


@inlined
def may_follow(jobs: ClassJobs, i: int, j: int, between: int, end: int) -> bool:
    """False if swapping the two is cheaper, or as cheap with less delay. Job `i` ends at `between`."""
    return may_follow_since(jobs, i, j, between, end)[0]


@inlined
def may_follow_since(jobs: ClassJobs, i: int, j: int, between: int, end: int) -> tuple[bool, int]:
    """Like `may_follow`, with an end of job `i` from which on the answer has been the same."""
    sooner, costs = between - jobs.length[i] + jobs.length[j], jobs.costs
    if i == j or sooner < jobs.first_end[j] or between < jobs.first_end[i]:
        return i != j, _EVER
    gain = int(jobs.tie_break[j] * (end - sooner) > jobs.tie_break[i] * (end - between))
    slope, ticks = 0, between - _EVER
    for job, time, sign in ((i, between, 1), (i, end, -1), (j, end, 1), (j, sooner, -1)):
        piece = piece_at(costs, job, time)
        gain, slope = gain + sign * cost_on(costs, piece, time), slope + sign * costs.slope[piece]
        ticks = min(ticks, time - costs.start[piece])
    if slope and (gain > 0) == (slope > 0):
        ticks = min(ticks, (gain - (gain > 0)) // slope)
    return gain <= 0, between - ticks


@inlined
def is_held(jobs: ClassJobs, j: int, end: int) -> bool:
    """Whether a job may follow idle time, as it could not end a tick earlier at no cost."""
    return end <= jobs.first_end[j] or cost_of(jobs.costs, j, end - 1) > cost_of(jobs.costs, j, end)


@inlined
def may_stay(jobs: ClassJobs, j: int, end: int) -> bool:
    """Whether a job may precede idle time, as it would cost no less a tick later."""
    return cost_of(jobs.costs, j, end + 1) >= cost_of(jobs.costs, j, end)
