"""Each job's cost on each class at each end, and the setups between groups of jobs."""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import FORBIDDEN_SETUP, Floats, Ints
from duetime.problem.batches import setup_groups
from duetime.problem.compiled import Problem
from duetime.problem.subproblems import sum_problem

NEVER = 1e18  # the cost of what cannot be
_MOST_CELLS, _MOST_STEPS, _DEAREST = 10_000_000, 4_000_000, 10**11
_SPARE = 1.1  # of the incumbent's makespan


class LinkGrid(NamedTuple):
    """The last job and the last group stand for a machine's start. Costs are whole numbers."""

    cost: Floats  # by class, job and end
    length: Ints  # by class and job
    group: Ints  # by job
    setup: Ints  # by class, group before and job; −1 if the job cannot follow there
    price: Floats  # likewise
    rejection: Floats  # by job
    available: Ints  # by class
    size: Ints  # by class
    span: int  # the paths and the multipliers stop at this tick

    @property
    def arcs(self) -> int:
        return self.setup.size * self.span


def link_grid(problem: Problem, upper: int, makespan: int) -> LinkGrid | None:
    """For the schedules that cost less than `upper`. None unless the level adds up, and the grid is small."""
    member, group = setup_groups(problem)
    if problem.level or problem.horizon is not None or problem.has_breaks or upper > _DEAREST:
        return None
    if not problem.goal.adds_up:
        return None
    span, rows = min(problem.last_time, int(_SPARE * makespan) + 1), len(problem.classes) * problem.jobs
    ticks = problem.last_time + int((problem.lengths.max(axis=0) + problem.leads).max()) + 2
    if rows * ticks > _MOST_CELLS or rows * span * (len(member) + 3) > _MOST_STEPS:
        return None
    whole, jobs, ends = sum_problem(problem, problem.goal), np.arange(problem.jobs), np.arange(ticks)
    before, tables = np.append(member, -1)[:, None], []
    for machine_class in whole.classes:
        cost = machine_class.costs(ends, jobs[:, None]).astype(float)
        first = np.maximum(machine_class.first_ends, problem.links.heads + machine_class.processing)
        cost[(cost >= upper) | (ends < first[:, None]) | (machine_class.processing == 0)[:, None]] = NEVER
        families = np.append(problem.setups.family, machine_class.initial)[before]
        setup = problem.setups_before(machine_class, families, jobs)
        is_barred = (setup >= FORBIDDEN_SETUP) | (machine_class.processing == 0)
        is_barred |= (before == jobs) & (np.bincount(group)[group] == 1)
        price = whole.changeover_prices(machine_class, before, jobs).astype(float)
        tables.append((cost, np.where(is_barred, -1, setup), price))
    cost, setup, price = map(np.array, zip(*tables, strict=True))
    rejection = np.where(whole.rejections < upper, np.minimum(whole.rejections, upper), NEVER).astype(float)
    available, size = (
        np.array([getattr(k, name) for k in problem.classes]) for name in ("available", "size")
    )
    return LinkGrid(
        cost, problem.lengths, np.append(group, len(member)), setup, price, rejection, available, size, span
    )
