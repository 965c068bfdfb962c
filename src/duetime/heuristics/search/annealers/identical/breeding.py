"""A population of schedules, crossed and improved as single sequences.

In one sequence for all machines, moving a job deals all the jobs that it passes out anew, which no
exchange between two machines can do. Idle time and a machine's early end enter the sequence as filler
jobs that cost nothing, and each descent is followed by optimal timing.
"""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import CAP, DUE, EARLIEST, NO_CAP, PROCESSING, RELEASE, Ints
from duetime.heuristics.shared.list_search import LOADS, Prefixes, descend, new_prefixes
from duetime.heuristics.shared.operators import fill_in_order, insert, tournament
from duetime.heuristics.timing.convex import time_sequence, timing_heap
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.costs import job_cost
from duetime.kernels.draws import RandomState, below
from duetime.kernels.primitives import copy, raised
from duetime.kernels.sorting import sort_by
from duetime.problem.compiled import Problem

MACHINE, END = range(2)
# Added to the cost of a schedule that leaves a machine unused where all must start.
UNREAL = NO_CAP


class Population(NamedTuple):
    jobs: Ints
    entries: Ints  # the jobs with the price of overtime as CAP, and then the fillers
    known: Prefixes
    packed: bool
    bounded: bool  # there is a horizon
    plans: Ints  # member × (machine, end) × job; the last is the child
    costs: Ints  # with the price of passing the horizon
    best: Ints  # the best plan that keeps every rule; its cost is the last of `costs`
    order: Ints  # scratch, with room for the fillers: the sequence, start times, and three more rows
    ready: Ints  # when each machine becomes free, in ascending order
    loads: Ints
    heap: Ints
    flag: Ints
    rng: RandomState


def new_population(
    problem: Problem, size: int, margin: int, flag: Ints, rng: RandomState, ready: Ints | None = None
) -> Population:
    """With `ready`, machines start at those times and wait only for release dates."""
    n, places = problem.jobs, 2 * problem.jobs + 1
    overtime = 0 if problem.horizon is None else 6 * int(np.maximum(problem.alpha, problem.beta).max()) + 1
    entries = np.zeros((places, problem.table.shape[1]), dtype=np.int64)
    entries[:n], entries[:n, CAP] = problem.table, overtime
    known = new_prefixes(problem, places, margin, overtime, 0 if ready is None else int(ready.max()))
    rules = bool(problem.packed) or ready is not None, problem.horizon is not None
    plans, order = np.zeros((size + 2, 2, n), dtype=np.int64), np.zeros((5, places), dtype=np.int64)
    arrays = plans[:-1], np.full(size + 1, 2 * UNREAL), plans[-1], order
    loads = np.zeros((2, problem.machines), dtype=np.int64)
    if ready is not None:
        loads[0] = known.table[LOADS:, 0] = ready
    return Population(
        problem.table, entries, known, *rules, *arrays, loads[0], loads[1], timing_heap(n), flag, rng
    )


@helper
def _by_start(population: Population, plan: Ints, order: Ints) -> None:
    for j in range(len(population.jobs)):
        order[j], population.order[1, j] = j, plan[END, j] - population.jobs[j, PROCESSING]
    sort_by(order, len(population.jobs), population.order[1])


@helper
def _as_sequence(population: Population, plan: Ints) -> tuple[int, int]:
    """Write the sequence, with fillers, that gives this plan. Return its length and a hash of the fillers."""
    order, starts, loads, count, salt = (
        population.order[0],
        population.order[1],
        population.loads,
        len(population.jobs),
        0,
    )
    _by_start(population, plan, order)
    copy(population.ready, loads)
    last_start = starts[order[count - 1]]
    for place in range(len(population.jobs) + len(loads) * population.bounded):
        if place < len(population.jobs):
            j = order[place]
            since, loads[plan[MACHINE, j]] = loads[plan[MACHINE, j]], plan[END, j]
            length = (starts[j] - since) * (starts[j] > population.jobs[j, RELEASE])
        else:
            since = loads[place - len(population.jobs)]
            length = population.known.horizon * (since <= last_start)
        if length > 0:
            order[count], starts[count], population.entries[count, PROCESSING] = count, since, length
            population.entries[count, DUE] = population.entries[count, EARLIEST] = since  # for the tie-break
            count, salt = count + 1, salt * 1_000_003 + length
    sort_by(order, count, starts)
    return count, salt


@helper
def _as_plan(population: Population, count: int, plan: Ints) -> int:
    """Deal the sequence out, time it optimally, and return its cost."""
    order, loads, n, cost = population.order[0], population.loads, len(population.jobs), 0
    copy(population.ready, loads)
    for j in order[:count]:
        first = 0
        for i in range(len(loads)):
            first = i if loads[i] < loads[first] else first
        loads[first] = max(loads[first], population.entries[j, RELEASE]) + population.entries[j, PROCESSING]
        if j < n:
            plan[MACHINE, j] = first
    queue, real = population.order[2], True
    for i in range(len(loads)):
        size, end = 0, population.ready[i]
        for j in order[:count]:
            if j < n and plan[MACHINE, j] == i:
                queue[size], size = j, size + 1
                plan[END, j] = end = max(end, population.jobs[j, RELEASE]) + population.jobs[j, PROCESSING]
                cost += job_cost(population.jobs, j, end) * population.packed
        if not population.packed:
            cost += time_sequence(population.jobs, queue[:size], plan[END], population.heap)
        real &= not population.bounded or end > 0
        cost += population.entries[0, CAP] * max(0, end - population.known.horizon)
    return cost if real else cost + UNREAL


@inlined
def _reorder(population: Population, count: int, wanted: Ints) -> None:
    """Put the jobs in another order, and leave the fillers where they are."""
    order, taken = population.order[0], 0
    for place in range(count):
        if order[place] < len(population.jobs):
            order[place], taken = wanted[taken], taken + 1


@inlined
def _recombine(population: Population, first: Ints, second: Ints) -> None:
    """Write a child's order to row 2: some positions of one parent, the rest in the other's order."""
    n = len(population.jobs)
    child = population.order[2, : len(population.jobs)]
    donor = population.order[3, : len(population.jobs)]
    rng = population.rng
    _by_start(population, first, child)
    _by_start(population, second, donor)
    # Of 100 children, 40 take scattered positions, 45 one stretch, and 15 are mutants of one parent.
    kind, low = below(rng, 100), below(rng, n + n // 2) - n // 2
    high = low + n // 8 + below(rng, n)
    if kind < 85:
        for i in range(n):
            child[i] = -1 if (below(rng, 2) == 1 if kind < 40 else low <= i <= high) else child[i]
        fill_in_order(child, donor, population.order[4])
    for _ in range(1 + below(rng, 4) if kind >= 85 or below(rng, 10) == 0 else 0):
        insert(child, below(rng, n), below(rng, n))


@kernel
def breed(population: Population, children: int, adopt: bool) -> None:
    """Improve some children, or with `adopt` the last of `plans`. Each may replace the worst member."""
    size = len(population.costs) - 1
    child, reach = population.plans[size], 10 + len(population.loads)
    for _ in range(children):
        if adopt:
            count, salt = _as_sequence(population, child)
        else:
            first = population.plans[tournament(population.rng, population.costs[:size], 2)]
            _recombine(population, first, population.plans[below(population.rng, size)])
            count, salt = _as_sequence(population, first)
            _reorder(population, count, population.order[2])
        cost = previous = 2 * UNREAL
        while True:
            descend(
                population.entries,
                population.known,
                population.order[0, :count],
                count if below(population.rng, 20) == 0 else reach,
                population.flag,
                salt,
            )
            previous, cost = cost, _as_plan(population, count, child)
            if population.packed or cost >= previous:
                break
            count, salt = _as_sequence(population, child)
        latest = 0
        for end in child[END]:
            latest = max(latest, end)
        if cost < min(UNREAL, population.costs[size]) and (
            latest <= population.known.horizon or not population.bounded
        ):
            population.costs[size] = cost
            copy(child[MACHINE], population.best[MACHINE])
            copy(child[END], population.best[END])
        worst, known = 0, False
        for member in range(size):
            worst = member if population.costs[member] > population.costs[worst] else worst
            known |= population.costs[member] == cost
        if population.costs[worst] == 2 * UNREAL or (cost < population.costs[worst] and not known):
            population.costs[worst] = cost
            copy(child[MACHINE], population.plans[worst, MACHINE])
            copy(child[END], population.plans[worst, END])
        if raised(population.flag):
            return
