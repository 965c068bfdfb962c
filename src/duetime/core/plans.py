"""Where an optimal schedule can be found in time, and how to turn times into machines."""

import heapq
from collections import defaultdict

import numpy as np

from duetime.core import objectives
from duetime.core.problem import Bools, Ints, Plan, Problem


def latest_ends(problem: Problem) -> Ints:
    """Return times by which all jobs end in some optimal schedule, and in every `tidy` one.

    From `D = max(ready)` on, no job gains by waiting. So while a job waits after `D`, all `m` machines
    are busy with the others, which lasts at most `(Σp − p) / m`.
    """
    if problem.horizon is not None:
        return np.full(problem.jobs, problem.horizon)
    others = problem.processing.sum() - problem.processing
    return problem.ready.max() + others // problem.machines + problem.processing


def windows(problem: Problem) -> tuple[Ints, Ints]:
    """Return each job's first and last completion time worth a place on the time grid.

    Where jobs can be rejected, these are the times that cost less than rejection; there may be none.
    """
    first, last = problem.release + problem.processing, latest_ends(problem)
    if problem.selects:
        first = problem.ready + problem.processing
        grace = problem.processing - 1 if problem.objective == objectives.LATE_WORK else 0
        last = np.where(problem.cap > 0, np.minimum(last, problem.due + grace), 0)
    return first, last


def machine_ends(problem: Problem) -> tuple[int, int]:
    """Return the least and the greatest load of a machine in a packed problem."""
    total, others = int(problem.processing.sum()), problem.machines - 1
    last = int(latest_ends(problem).max())
    first = total - others * last
    if problem.horizon is None:
        # A machine's last job starts before any other machine ends, or moving it there would be better.
        first = max(first, -((others * int(problem.processing.max()) - total) // problem.machines))
    return max(first, int(problem.processing.min())), last


def tidy(problem: Problem, plan: Plan) -> Plan:
    """Remove useless waiting. No job costs more afterwards, and all end by `latest_ends`."""
    if problem.horizon is not None:
        return plan
    start = plan.end - problem.processing
    return dispatch(problem, np.argsort(start, kind="stable"), np.minimum(start, problem.ready))


def dispatch(problem: Problem, order: Ints, not_before: Ints, loads: Ints | None = None) -> Plan:
    """Give each job in `order` the first free machine, and start it as early as `not_before` allows."""
    machine, end = np.zeros((2, problem.jobs), dtype=np.int64)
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


def append_rejected(problem: Problem, plan: Plan) -> Plan:
    """Put the jobs whose machine is −1 after all others."""
    rejected = np.flatnonzero(plan.machine < 0)
    machine, end = plan.machine.copy(), plan.end.copy()
    loads = np.zeros(problem.machines, dtype=np.int64)
    np.maximum.at(loads, machine[machine >= 0], end[machine >= 0])
    tail = dispatch(problem, rejected, problem.release, loads)
    machine[rejected], end[rejected] = tail.machine[rejected], tail.end[rejected]
    return Plan(machine, end)


def separated(problem: Problem, plan: Plan) -> Plan:
    """Keep each machine's order, delay jobs that overlap, and append those whose machine is −1."""
    end, free = plan.end.copy(), [0] * (problem.machines + 1)
    for j in np.argsort(plan.end, kind="stable").tolist():
        ready = max(free[plan.machine[j]], problem.release[j])
        end[j] = free[plan.machine[j]] = max(end[j], ready + problem.processing[j])
    return append_rejected(problem, Plan(plan.machine, end))
