"""From wished-for completion times to a plan."""

import heapq

import numpy as np

from duetime.core.arrays import Ints
from duetime.heuristics.search.annealers.identical.state import convex_table
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.identical import dispatch
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred

_LATE_PART = 3  # a job of late work is kept if no more than one part in this many is late


def plan_near(problem: Problem, ends: Ints, loads: Ints | None = None) -> Plan:
    """Build a plan in which jobs end near these times; −1 defers a job, where that is possible.

    With `loads`, machines end near those times, and the plan may pass the horizon.
    """
    starts, kept = ends - problem.processing, (ends >= 0) | (not problem.defers)
    order = np.argsort(starts + ends, kind="stable")
    order = order[kept[order]]
    if loads is None:
        plan = dispatch(problem, order, problem.ready if problem.defers else problem.release)
    else:
        plan = _dispatch_to_loads(problem, order, loads)
    sequences = [jobs[kept[jobs]] for jobs in plan.sequences(problem.machines)]
    plan = time_machines(problem, sequences, convex_table(problem))
    return append_deferred(problem, plan) if problem.defers else plan


def _dispatch_to_loads(problem: Problem, order: Ints, loads: Ints) -> Plan:
    """Without idle time, a machine that ends early delays the others' jobs, which may be the point.

    So the first free machine retires when it reaches the next of the loads. The horizon may be passed.
    """
    closing, free = sorted(loads.tolist(), reverse=True), [(0, i) for i in range(problem.machines)]
    machine, end = np.zeros((2, problem.jobs), dtype=np.int64)
    for j, length in zip(order.tolist(), problem.processing[order].tolist(), strict=True):
        while len(free) > 1 and free[0][0] >= max(1, closing[-1] - length // 2):
            heapq.heappop(free)
            closing.pop()
        time, i = free[0]
        machine[j], end[j] = i, time + length
        heapq.heapreplace(free, (time + length, i))
    return Plan(machine, end)


def plan_on_time(problem: Problem, ends: Ints) -> Plan:
    """Like `plan_near`, but defer a job that would be late, before it delays others.

    The jobs go by their latest start, and the wished times only say which to try.
    """
    kept = np.flatnonzero(ends >= 0)
    order = kept[np.argsort((problem.due - problem.processing)[kept], kind="stable")]
    last = problem.due + problem.processing // _LATE_PART * problem.term.caps_at_work
    machine, end = np.full(problem.jobs, -1), np.zeros(problem.jobs, dtype=np.int64)
    free = [(0, i) for i in range(problem.machines)]
    columns = (column[order].tolist() for column in (problem.ready, problem.processing, last))
    for j, ready, length, latest in zip(order.tolist(), *columns, strict=True):
        time, i = free[0]
        if (finish := max(time, ready) + length) <= latest:
            machine[j], end[j] = i, finish
            heapq.heapreplace(free, (finish, i))
    return append_deferred(problem, Plan(machine, end))
