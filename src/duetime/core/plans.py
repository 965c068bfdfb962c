"""Where in time each job is worth placing, and how a solver's partial plan becomes a whole one."""

import numpy as np

from duetime.core import objectives
from duetime.core.machines import dispatch, latest_ends
from duetime.core.problem import Ints, Plan, Problem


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
