"""A makespan with setups from job to job, and nothing else that depends on time. A load is then a tour."""

import numpy as np

from duetime.core.arrays import RELEASE, Ints
from duetime.problem.compiled import Problem
from duetime.problem.costs import Costs

NO_ARC = 1 << 50
MOST_ROUTE_TICKS = 5000  # of a makespan that routes may bound
_MOST_LENGTHS, _MOST_ON_A_MACHINE, _LONGEST = 12_000_000, 40, 1 << 36


def is_bare_makespan(problem: Problem) -> bool:
    """Whether that is the whole first level, and no date, break, rule or link makes a machine wait."""
    return (
        problem.level == 0
        and not problem.is_linked
        and not problem.goal.assignment
        and problem.goal[1:] == Costs(problem.common_tick, maxima=(1, 0))[1:]
        and not (problem.has_rules or problem.has_breaks or problem.classes[0].table[:, RELEASE].any())
    )


def suits_tours(problem: Problem) -> bool:
    """With few families, too many subtours cost nothing."""
    return (
        is_bare_makespan(problem)
        and problem.has_setups
        and 2 * len(np.unique(problem.setups.family)) > problem.jobs > problem.machines > 1
        and len(problem.classes) * problem.jobs**2 <= _MOST_LENGTHS
        and problem.jobs <= _MOST_ON_A_MACHINE * problem.machines
        and all(problem.latest_end(k) * k.tick < _LONGEST * problem.common_tick for k in problem.classes)
    )


def tour_lengths(problem: Problem) -> Ints:
    """By class, job before and job: the setup and the job's time, in common ticks. The start comes last."""
    jobs = np.arange(problem.jobs)
    lengths = np.zeros((len(problem.classes), problem.jobs + 1, problem.jobs + 1), dtype=np.int64)
    for c, machine_class in enumerate(problem.classes):
        families = np.append(problem.setups.family, machine_class.initial)
        steps = problem.setups_before(machine_class, families[:, None], jobs) + machine_class.processing
        steps[-1] += machine_class.available
        ticks = machine_class.tick // problem.common_tick
        lengths[c, :, :-1] = np.where(machine_class.processing > 0, steps * ticks, NO_ARC)
        np.fill_diagonal(lengths[c], NO_ARC)
    return lengths
