"""All that the engine knows only because its machines are identical.

Each function states the argument that needs there to be no other class.
"""

import heapq
from collections import defaultdict

import numpy as np

from duetime.core.arrays import Bools, Ints
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan

# Where machines may idle, all of them are said to end at this time, which lies beyond any grid.
OPEN_END = 1 << 30


def latest_ends(problem: Problem) -> Ints:
    """Return times by which all jobs end in some optimal schedule, and in every `tidy` one.

    From `D = max(ready)` on, no job gains by waiting. So while a job waits after `D`, all `m` machines
    are busy with the others, which lasts at most `(Σp − p) / m`.
    """
    if problem.horizon is not None or problem.model_horizon is not None:
        return np.full(problem.jobs, problem.latest_end(problem.only_class))
    others = problem.processing.sum() - problem.processing
    return problem.ready.max() + others // problem.machines + problem.processing


def machine_ends(problem: Problem) -> tuple[int, int]:
    """Return the least and the greatest load of a machine in a packed problem."""
    total, others = int(problem.processing.sum()), problem.machines - 1
    last = int(latest_ends(problem).max())
    first = total - others * last
    if problem.horizon is None:
        # A machine's last job starts before any other machine ends, or moving it there would be better.
        first = max(first, -((others * int(problem.processing.max()) - total) // problem.machines))
    return max(first, int(problem.processing.min())), last


def root_ends(problem: Problem) -> Ints:
    """Return each machine's earliest and latest end. Being alike, the machines are sorted by their ends."""
    return np.tile(machine_ends(problem) if problem.packed else (OPEN_END, OPEN_END), (problem.machines, 1))


def narrow_ends(problem: Problem, low: Ints, high: Ints) -> Ints | None:
    """Narrow the sorted machines' ends, whose sum is Σp wherever the jobs run. None if no loads fit."""
    total, machines = int(problem.processing.sum()), len(low)
    for i in range(machines):
        # The machines from `i` on each end at least as late as `i`, and those up to it at most as late.
        high[i] = min(high[i], (total - low[:i].sum()) // (machines - i))
        low[i] = max(low[i], -((high[i + 1 :].sum() - total) // (i + 1)))
    low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
    feasible = (low <= high).all() and low.sum() <= total <= high.sum()
    return np.column_stack([low, high]) if feasible else None


def earning_times(edges: Ints, loads: tuple[int, int]) -> Ints:
    """For each load at which a packed machine may earn most, its work between each two edges."""
    ends = np.unique(np.clip(edges, *loads))
    return np.clip(ends[:, None] - edges[:-1], 0, np.diff(edges))


def dispatch(problem: Problem, order: Ints, not_before: Ints, loads: Ints | None = None) -> Plan:
    """Give each job in `order` the first free machine, and start it as early as `not_before` allows."""
    machine, end = np.zeros(problem.jobs, dtype=np.int64), np.zeros_like(problem.processing)
    free = sorted((0 if loads is None else int(loads[i]), i) for i in range(problem.machines))
    rows = zip(order.tolist(), not_before[order].tolist(), problem.processing[order].tolist(), strict=True)
    for j, start, processing in rows:
        time, i = free[0]
        machine[j] = i
        end[j] = finish = max(time, start) + processing
        heapq.heapreplace(free, (finish, i))
    return Plan(machine, end)


def plan_from_ends(problem: Problem, end: Ints, placed: Bools | None = None) -> Plan:
    """Find machines for jobs with these completion times; jobs that are not `placed` go to the end.

    Times that some schedule has are kept. Others only give the order, so the plan is feasible in any case.
    As any machine will do for any job, completion times alone settle a schedule. The tree relies on that
    when it takes a node with one time left for each job for a leaf.
    """
    start = np.maximum(end - problem.processing, problem.release)
    if placed is None:
        placed = np.ones(problem.jobs, dtype=bool)
    order = np.lexsort((start, ~placed))
    if problem.horizon is None:
        return dispatch(problem, order, np.where(placed, start, problem.release))
    if placed.all() and end.max() <= problem.horizon:
        machine = np.zeros(problem.jobs, dtype=np.int64)
        free_at = defaultdict(list, {0: list(range(problem.machines))})
        for j in order.tolist():
            if not (waiting := free_at[end[j] - problem.processing[j]]):
                break
            machine[j] = waiting.pop()
            free_at[end[j]].append(machine[j])
        else:
            if not free_at[0]:
                return Plan(machine, end)
    return dispatch(problem, order, problem.release)
