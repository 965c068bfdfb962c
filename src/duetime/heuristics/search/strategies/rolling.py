"""Plan a large shop in the order of time, one window of jobs after another.

In a whole plan, an early move shifts many later jobs across their due dates, so annealing refuses nearly all
of them. A window has no later jobs. The pool's price of machine time stands in for them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from duetime.bounds.capacity.pooled import Pool
from duetime.bounds.paths.groups import lengths_in, reaches
from duetime.core.arrays import Bools, Ints
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.searcher import cooling
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.tables import shop_tables

_JOBS_PER_MACHINE, _FEWEST_JOBS = 10, 100  # in a window
KEPT = 1 / 3  # of a window's jobs; the others are carried over to the next
_LEAST_PRICE = 1.0  # in typical weights: even where the pool has time to spare, a setup may make a job late
_TEMPERATURES = 0.2, 0.015
_MOST_MACHINES = 200  # a window's tables grow with their square
_SECONDS_PER_JOB = 5e-4  # for the shortest pass that is worth making


def _window_size(problem: Problem) -> int:
    return max(_FEWEST_JOBS, _JOBS_PER_MACHINE * problem.machines)


def suits_rolling(problem: Problem, seconds: float) -> bool:
    """Whether there are setups and several windows, and time and memory for a pass."""
    fits = problem.machines <= _MOST_MACHINES and _SECONDS_PER_JOB * problem.jobs < seconds
    has_setups = any(problem.setups.longest(each.setup_table).any() for each in problem.classes)
    return fits and has_setups and problem.jobs >= 2 * _window_size(problem)


def _first_plan(window: Problem, carried: list[Ints]) -> Plan:
    """The carried jobs are the window's first. Each other goes last on the machine where it ends first."""
    times = np.array([each.processing / each.per_base for each in window.classes])
    firsts = np.cumsum([0, *map(len, carried)])
    sequences = [[*range(firsts[i], firsts[i + 1])] for i in range(window.machines)]
    free = np.array([each.available / each.per_base for each in window.classes])
    free += [own[jobs].sum() for own, jobs in zip(times, sequences, strict=True)]
    times[times == 0] = np.inf
    for j in range(firsts[-1], window.jobs):
        i = (free + times[:, j]).argmin()
        sequences[i].append(j)
        free[i] += times[i, j]
    return time_machines(window, [np.array(jobs, dtype=np.int64) for jobs in sequences])


def _earliest(window: Problem, plan: Plan, share: float) -> Bools:
    """By job: whether it is among that share which is half done first."""
    middle = np.zeros(window.jobs)
    for _, each, jobs in window.sequences(plan):
        middle[jobs] = each.first_moment(plan.end[jobs] - each.processing[jobs] // 2) / each.per_base
    return middle <= np.quantile(middle, share)


def roll(
    problem: Problem, incumbent: Plan, length: float, seconds: float, budget: Budget, rng: np.random.Generator
) -> Iterator[int | Plan]:
    """Yield the moves of each slice, and at last the plan. The shop must have no earliness or hard rule.

    A window gets `length` moves for each job, or fewer if all would otherwise take more than these seconds.
    """
    finish = budget.elapsed + seconds
    pool = Pool(problem, lengths_in(problem, incumbent), reaches(problem, incumbent))
    pool.settle(lambda: budget.stopped)
    order, size = np.argsort(starts := pool.starts()), _window_size(problem)
    prices = pool.rates(starts[order])
    rest = problem.on_machines(np.arange(problem.machines))
    carried = [np.zeros(0, dtype=np.int64)] * problem.machines
    done, taken = [*carried], 0
    while taken < problem.jobs:
        added = order[taken : taken + size - sum(map(len, carried))]
        jobs, taken = np.concatenate([*carried, added]), taken + len(added)
        window, is_last = rest.subset(jobs, problem.machines), taken == problem.jobs
        chain = AnnealingChain(window, shop_tables(window), int(rng.integers(2**31)))
        if not is_last:
            chain.pressure = max(prices[taken], _LEAST_PRICE * chain.scale / chain.length)
        chain.load(_first_plan(window, carried))
        share = (finish - budget.elapsed) / (1 + math.ceil((problem.jobs - taken) / (KEPT * size)))
        yield from (moves for moves, _ in cooling(chain, *_TEMPERATURES, int(length * size), budget, share))
        is_kept = _earliest(window, plan := chain.best_plan(), 1 if is_last else KEPT)
        for i, own in enumerate(plan.sequences(problem.machines)):
            kept = own[is_kept[own]]
            done[i], carried[i] = np.append(done[i], jobs[kept]), jobs[own[len(kept) :]]
            if len(kept):
                end, family = int(plan.end[kept[-1]]), int(window.setups.family[kept[-1]])
                rest.classes[i] = replace(rest.classes[i], available=end, initial=family)
    yield time_machines(problem, done)
