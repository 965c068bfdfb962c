"""Levels on which it does not matter when a job runs, and whose jobs fall into a few groups."""

import numpy as np

from duetime.core.arrays import RELEASE, Ints
from duetime.problem.compiled import Problem
from duetime.problem.costs import LATEST_PAST_DUE

_MOST_VARIABLES, _MOST_TICKS = 20_000, 2**30


def setup_groups(problem: Problem) -> tuple[Ints, Ints]:
    """A job of each group, and each job's group. A group's jobs have the same setups, at the same costs."""
    ranks = [np.unique(trait, return_inverse=True)[1] for trait in problem.setup_traits.T]  # of any integers
    _, member, group = np.unique(np.column_stack(ranks), axis=0, return_index=True, return_inverse=True)
    return member, group.ravel()


def suits_batches(problem: Problem) -> bool:
    some = problem.classes[0]
    if problem.is_linked or problem.horizon is not None:
        return False
    if any(costs.completion or costs.maxima[LATEST_PAST_DUE] for costs in problem.levels):
        return False
    if (
        some.limits
        or problem.has_breaks
        or some.table[:, RELEASE].any()
        or problem.longest_time >= _MOST_TICKS
    ):
        return False
    groups = len(setup_groups(problem)[0])
    return 2 * groups <= problem.jobs and problem.machines * (problem.jobs + 2 * groups**2) <= _MOST_VARIABLES
