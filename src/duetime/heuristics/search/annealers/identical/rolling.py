"""Breeding on an instance too large for one population: window after window, from the first job to the last.

Each window is bred with an open end, and only its first part is kept. So no machine has to meet an old
schedule again, which would leave the window almost no freedom.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from duetime.core.arrays import Ints
from duetime.heuristics.search.annealers.identical.breeding import breed, new_population
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.identical import dispatch
from duetime.problem.plan import Plan

_POPULATION = 12
_KEPT_SHARE = 0.4


def roll(
    problem: Problem, plan: Plan, generations: int, margin: int, flag: Ints, state: Any
) -> Iterator[Plan | None]:
    """Yield None after each generation, and at last the new plan."""
    starts, rng = plan.end - problem.processing, np.random.default_rng(int(state[0]))
    waiting, width = np.argsort(starts, kind="stable"), max(50, 7 * problem.machines)
    loads = np.array([starts[jobs[0]] if len(jobs) else 0 for jobs in plan.sequences(problem.machines)])
    if not len(waiting):
        return
    machine, end = np.zeros((2, problem.jobs), dtype=np.int64)
    while len(waiting):
        jobs, by_load, origin = waiting[:width], np.argsort(loads), loads.min()
        part, ready = problem.subset(jobs, problem.machines), loads[by_load] - origin
        part = replace(part.counted_from(origin), horizon=None)
        population = new_population(part, _POPULATION, margin, flag, state, ready)
        for member in range(_POPULATION):
            order = np.argsort(
                np.arange(len(jobs)) + rng.normal(0, 2 * problem.machines * bool(member), len(jobs))
            )
            population.plans[-1] = dispatch(part, order, part.release, ready)
            breed(population, 1, True)
        for _ in range(generations):
            breed(population, _POPULATION, False)
            yield None
        bred_machine, finish = population.best
        order = np.argsort(finish - part.processing, kind="stable")
        kept = order if len(jobs) == len(waiting) else order[: int(_KEPT_SHARE * width)]
        machine[jobs[kept]], end[jobs[kept]] = by_load[bred_machine[kept]], origin + finish[kept]
        np.maximum.at(loads, machine[jobs[kept]], end[jobs[kept]])
        waiting = np.concatenate([jobs[order[len(kept) :]], waiting[width:]])
    yield time_machines(problem, Plan(machine, end).sequences(problem.machines))
