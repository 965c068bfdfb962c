"""An exact method for a dozen jobs that needs no time grid, so the size of the times does not matter.

It finds the best sequence of every set of jobs on one machine, and then the best partition into such sets.
"""

from typing import NamedTuple

import numpy as np

from duetime.core.machines import only_class
from duetime.core.plans import append_rejected
from duetime.core.problem import NO_CAP, PROCESSING, Ints, Problem
from duetime.core.run import Run
from duetime.heuristics.profiles import COST, append_job, copy_profile, new_profiles
from duetime.heuristics.search.state import convex_table
from duetime.heuristics.timing import time_machines
from duetime.kernels.compiling import kernel
from duetime.kernels.costs import job_cost
from duetime.kernels.primitives import copy, raised


class Sets(NamedTuple):
    """Sets of jobs are bit masks."""

    cost: Ints  # of the best sequence, or NO_CAP if none is part of a better schedule
    sequence: Ints
    budget: Ints  # what a set must cost less than, given the least that the others cost
    chosen: Ints  # by depth: the job being tried
    spent: Ints  # by depth: the cost so far
    load: Ints
    profiles: Ints
    stride: int


def is_small(problem: Problem) -> bool:
    return problem.jobs <= (15 if problem.packed else 12)


@kernel
def _sequence_sets(sets: Sets, jobs: Ints, packed: bool, horizon: int, flag: Ints) -> None:
    """Walk through all sequences, depth first."""
    chosen, spent, load = sets.chosen, sets.spent, sets.load
    depth, mask, chosen[0] = 0, 0, -1
    while depth >= 0 and not raised(flag):
        chosen[depth] += 1
        j = chosen[depth]
        if j == len(jobs):
            depth -= 1
            mask ^= 1 << chosen[max(depth, 0)]
            continue
        if mask >> j & 1:
            continue
        grown, end, row = mask | 1 << j, load[depth] + jobs[j, PROCESSING], (depth + 1) * sets.stride
        if packed:
            cost = spent[depth] + job_cost(jobs, j, end)
            # Without gaps, all orders of a set end together, so only its cheapest goes on.
            if end > horizon or cost >= sets.cost[grown]:
                continue
        else:
            copy_profile(sets.profiles, row - sets.stride, row)
            append_job(sets.profiles, row, jobs, j)
            cost = sets.profiles[row + COST]
        if cost >= sets.budget[grown]:
            continue
        if cost < sets.cost[grown]:
            sets.cost[grown] = cost
            copy(chosen[: depth + 1], sets.sequence[grown])
        depth, mask = depth + 1, grown
        chosen[depth], spent[depth], load[depth] = -1, cost, end


@kernel
def _partition(cost: Ints, best: Ints, taken: Ints) -> None:
    """`best[i, set]` is the least cost of a set on `i` machines, and `taken` the last machine's part."""
    for i in range(1, len(best)):
        for mask in range(len(cost)):
            part, best[i, mask] = mask, NO_CAP
            while True:
                if cost[part] + best[i - 1, mask ^ part] < best[i, mask]:
                    best[i, mask], taken[i, mask] = cost[part] + best[i - 1, mask ^ part], part
                if part == 0:
                    break
                part = (part - 1) & mask


def solve_by_subsets(run: Run) -> None:
    """Prove the incumbent optimal or find the optimum, unless the run is stopped first."""
    problem, upper, n = run.problem, run.cost, run.problem.jobs
    jobs, members = convex_table(problem), np.arange(1 << n)[:, None] >> np.arange(n) & 1
    budget = upper - (1 - members) @ problem.least_costs
    (chosen, spent, load), profiles = (
        np.zeros((3, n + 1), dtype=np.int64),
        new_profiles(n + 2, 2 * n + 2, slice(0)),
    )
    sets = Sets(np.full(1 << n, NO_CAP), np.zeros_like(members), budget, chosen, spent, load, *profiles)
    _sequence_sets(sets, jobs, bool(problem.packed), problem.horizon or NO_CAP, run.budget.flag)
    if run.budget.stopped:
        return
    sets.cost[0] = 0 if problem.horizon is None else NO_CAP  # without idle time, no machine stays empty
    best, taken = np.zeros((2, only_class(problem).size + 1, 1 << n), dtype=np.int64)
    best[0, 1:] = members[1:] @ problem.cap if problem.selects else NO_CAP
    _partition(sets.cost, best, taken)
    if best[-1, -1] < upper:
        mask, sequences = (1 << n) - 1, []
        for parts in taken[:0:-1]:
            sequences.append(sets.sequence[parts[mask], : members[parts[mask]].sum()])
            mask ^= parts[mask]
        run.offer(append_rejected(problem, time_machines(problem, sequences, jobs)))
    run.prove(min(upper, int(best[-1, -1])))
