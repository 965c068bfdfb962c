"""Where in time each job is worth placing, and plans that need no kernel."""

from itertools import cycle

import numpy as np

from duetime.core.arrays import DUE, Ints
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.identical import dispatch, latest_ends
from duetime.problem.links import without_gaps
from duetime.problem.plan import Plan


def windows(problem: Problem) -> tuple[Ints, Ints]:
    """Return each job's first and last completion time worth a place on the time grid.

    Where jobs can be deferred, these are the times that cost less than deferral; there may be none.
    """
    first, last = problem.release + problem.processing, latest_ends(problem)
    if problem.defers:
        first = problem.ready + problem.processing
        grace = problem.processing - 1 if problem.term.caps_at_work else 0
        last = np.where(problem.cap > 0, np.minimum(last, problem.due + grace), 0)
    return first, last


def last_useful_ends(problem: Problem, machine_class: MachineClass) -> Ints:
    """For each job, the end after which it is barred, or pays its cap and may as well go last."""
    grace = machine_class.processing if problem.term.caps_at_work else 0
    return np.where(problem.may_defer, machine_class.table[:, DUE] + grace, machine_class.last_ends)


def class_windows(problem: Problem, lengths: Ints) -> tuple[Ints, Ints]:
    """Like `windows`, by class, for jobs that take these times with their setups."""
    if problem.is_identical:
        first, last = windows(problem)
        return first[None], last[None]
    first, last = np.zeros((2, *lengths.shape), dtype=np.int64)
    for c, machine_class in enumerate(problem.classes):
        first[c] = np.maximum(machine_class.first_ends, machine_class.available + lengths[c])
        last[c] = np.minimum(
            np.maximum(first[c], problem.latest_end(machine_class)), last_useful_ends(problem, machine_class)
        )
    return first, np.where(lengths > 0, last, -1)


def append_deferred(problem: Problem, plan: Plan) -> Plan:
    """Put the jobs whose machine is −1 after all others."""
    deferred = np.flatnonzero(plan.machine < 0)
    machine, end = plan.machine.copy(), plan.end.copy()
    loads = np.zeros(problem.machines, dtype=np.int64)
    np.maximum.at(loads, machine[machine >= 0], end[machine >= 0])
    tail = dispatch(problem, deferred, problem.release, loads)
    machine[deferred], end[deferred] = tail.machine[deferred], tail.end[deferred]
    return Plan(machine, end)


def separated(problem: Problem, plan: Plan) -> Plan:
    """Keep each machine's order, delay jobs that overlap, and append those whose machine is −1."""
    end, free = plan.end.copy(), [0] * (problem.machines + 1)
    for j in np.argsort(plan.end, kind="stable").tolist():
        ready = max(free[plan.machine[j]], problem.release[j])
        end[j] = free[plan.machine[j]] = max(end[j], ready + problem.processing[j])
    return append_deferred(problem, Plan(plan.machine, end))


def spaced(problem: Problem, plan: Plan, wished: Ints) -> Plan:
    """Keep each machine's order, and end each job at its wished time, or as soon after as it can."""
    end = plan.end.astype(problem.classes[0].real.dtype)
    for _, machine_class, jobs in problem.sequences(plan):
        load = np.cumsum(problem.setup_times(machine_class, jobs) + machine_class.processing[jobs])
        idle = np.maximum(
            np.maximum(wished[jobs], machine_class.first_ends[jobs]) - load, machine_class.available
        )
        end[jobs] = load + np.maximum.accumulate(idle)
    return Plan(plan.machine, end)


def any_plan(problem: Problem) -> Plan:
    """By due date, each job on the first free machine, or in a shop on the next that can run it.

    It may break hard rules.
    """
    order = np.argsort(problem.classes[0].real[1], kind="stable")
    if problem.is_identical or problem.horizon is not None:
        return dispatch(problem, order, problem.release)
    order = order[np.argsort(problem.rules.may_go_last[order], kind="stable")]
    machine, turn = np.zeros(problem.jobs, dtype=np.int64), cycle(range(problem.machines))
    for j in order.tolist():
        machine[j] = next(i for i in turn if problem.classes[problem.class_of[i]].processing[j])
    return spaced(problem, Plan(machine, np.argsort(order)), np.zeros_like(machine))


def tidy(problem: Problem, plan: Plan) -> Plan:
    """Remove useless waiting. No job costs more afterwards, and all end within the models' horizons."""
    if problem.horizon is not None:
        return plan
    if problem.is_linked:
        return without_gaps(problem, plan)
    if problem.is_identical:
        start = plan.end - problem.processing
        return dispatch(problem, np.argsort(start, kind="stable"), np.minimum(start, problem.ready))
    return spaced(
        problem,
        plan,
        np.minimum(plan.end, problem.free_ends[problem.class_of[plan.machine], np.arange(problem.jobs)]),
    )
