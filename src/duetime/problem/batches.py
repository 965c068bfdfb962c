"""Levels on which it does not matter when a job runs, and whose jobs fall into a few groups."""

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import RELEASE, Ints
from duetime.problem.levels import LevelProblem
from duetime.problem.links import LinkedProblem

_TIMELESS = {objectives.MAKESPAN, objectives.MACHINE_COST, objectives.REJECTION, *objectives.BETWEEN_JOBS}
_MOST_VARIABLES, _MOST_TICKS = 20_000, 2**30


def setup_groups(problem: LevelProblem) -> tuple[Ints, Ints]:
    """A job of each group, and each job's group. A group's jobs have the same setups, at the same costs."""
    traits = np.column_stack([problem.setup_traits, problem.setup_costs.costs.own])
    _, member, group = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    return member, group.ravel()


def suits_batches(problem: LevelProblem) -> bool:
    if isinstance(problem, LinkedProblem):
        return False
    if any(level.factors.keys() - _TIMELESS for level in problem.levels) or problem.horizon is not None:
        return False
    groups, shop = len(setup_groups(problem)[0]), problem.shop
    return (
        not (shop.rules.timed_jobs or shop.has_breaks or problem.classes[0].table[:, RELEASE].any())
        and 2 * groups <= problem.jobs
        and problem.machines * (problem.jobs + 2 * groups**2) <= _MOST_VARIABLES
        and problem.longest_time < _MOST_TICKS * problem.common_tick
    )
