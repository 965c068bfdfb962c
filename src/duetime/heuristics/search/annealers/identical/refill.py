"""A large neighbourhood for late work with one due date: refill some machines by subset sum.

A machine that ends exactly at the due date wastes nothing, and single moves rarely hit that.
"""

import numpy as np

from duetime.core.arrays import Ints
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred

_LONGEST = 200_000
_MOST_MACHINES = 12


def can_refill(problem: Problem) -> bool:
    common = np.ptp(problem.due) == 0 and 0 < problem.due[0] <= _LONGEST and not problem.release.any()
    return bool(problem.defers and problem.term.caps_at_work and common and problem.jobs <= 5000)


def fullest_subset(lengths: list[int], room: int) -> list[int]:
    """Return the positions of lengths that fill as much of the room as possible, the earlier preferred."""
    sums, mask = [1], (2 << room) - 1
    for length in lengths:
        sums.append((sums[-1] | sums[-1] << min(length, room + 1)) & mask)
    left, chosen = sums[-1].bit_length() - 1, []
    for position in reversed(range(len(lengths))):
        if not sums[position] >> left & 1:
            chosen.append(position)
            left -= lengths[position]
    return chosen


def refill(problem: Problem, plan: Plan, rng: np.random.Generator) -> Plan:
    """Deal the heaviest of some machines' jobs, and of the deferred ones, out to those machines again."""
    due, processing, kept = int(problem.due[0]), problem.processing, problem.costs(plan.end) < problem.cap
    sequences = [jobs[kept[jobs]] for jobs in plan.sequences(problem.machines)]
    count = rng.integers(1, min(problem.machines, _MOST_MACHINES) + 1)
    chosen = rng.permutation(problem.machines)[: min(count + 1, problem.machines)]
    pool: Ints = rng.permutation(np.concatenate([np.flatnonzero(~kept), *(sequences[i] for i in chosen)]))
    pool = pool[np.argsort(-problem.beta[pool], kind="stable")]
    for done, machine in enumerate(chosen):
        fit = int(np.searchsorted(np.cumsum(processing[pool]), (len(chosen) - done) * due, side="right"))
        # Long jobs go first, since short ones make it easier to fill the later machines.
        order = np.argsort(-processing[pool[:fit]] * rng.uniform(0.5, 1.5, fit))
        taken = np.sort(order[fullest_subset(processing[pool[order]].tolist(), due)])
        if processing[pool[taken]].sum() < due and fit < len(pool):
            taken = np.append(taken, fit)
        sequences[machine], pool = pool[taken], np.delete(pool, taken)
    return append_deferred(problem, time_machines(problem, sequences))
