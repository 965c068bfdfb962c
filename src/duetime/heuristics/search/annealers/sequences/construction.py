"""First plans for a shop."""

import numpy as np

from duetime.bounds.capacity.prices import FractionalSolution
from duetime.core.arrays import (
    ALPHA,
    BARRED,
    BETA,
    CAP,
    DUE,
    EARLIEST,
    FORBIDDEN_SETUP,
    PROCESSING,
    RELEASE,
    Floats,
    Ints,
)
from duetime.heuristics.timing.machines import time_machines
from duetime.kernels.compiling import kernel
from duetime.kernels.costs import job_cost
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.tables import FAMILY, ShopTables, setup_time

# Below any other priority: a job that costs its cap wherever it goes.
_HOPELESS = -1e30
_MOST_PRIORITISED = 15_000  # jobs

# Beside a job's share on a class: the noise in its choice, and what one job of excess load there counts.
_WHIM, _BALANCE = 0.1, 0.6


@kernel
def _dispatch(tables: ShopTables, order: Ints, free: Ints, family: Ints, machine: Ints) -> None:
    """Give each job in turn the machine on which it ends first. The time that it takes there counts twice.

    Keeping the hard rules goes before that.
    """
    for j in order:
        least, end = (np.inf, np.inf), 0
        for i in range(len(free)):
            c = tables.class_of[i]
            jobs, machine_class = tables.jobs[c], tables.classes[c]
            if jobs[j, PROCESSING]:
                setup = setup_time(tables.setups, machine_class, family[i], j)
                done = max(free[i] + setup % FORBIDDEN_SETUP, jobs[j, RELEASE]) + jobs[j, PROCESSING]
                excess = (
                    FORBIDDEN_SETUP if setup == FORBIDDEN_SETUP else max(0, done - tables.last_ends[c, j])
                )
                rank = excess * machine_class.tick, (done + setup + jobs[j, PROCESSING]) * machine_class.tick
                if rank < least:
                    least, end, machine[j] = rank, min(done, tables.last_ends[c, j]), i
        free[machine[j]], family[machine[j]] = end, tables.jobs[0, j, FAMILY]


@kernel
def _prioritise(
    tables: ShopTables,
    worth: Floats,
    rates: tuple[float, float],
    free: Ints,
    family: Ints,
    waiting: Ints,
    machine: Ints,
) -> None:
    """The first free machine takes its most pressing job. `waiting` ends up as their order, last first."""
    left = len(waiting)
    while left:
        i, soonest = 0, np.inf
        for other in range(len(free)):
            time = free[other] * tables.classes[tables.class_of[other]].tick
            if free[other] >= 0 and time < soonest:
                i, soonest = other, time
        c = tables.class_of[i]
        jobs, machine_class, best, most, end = tables.jobs[c], tables.classes[c], -1, -np.inf, -1
        for place in range(left):
            j = waiting[place]
            if jobs[j, PROCESSING]:
                done = (
                    max(free[i] + setup_time(tables.setups, machine_class, family[i], j), jobs[j, RELEASE])
                    + jobs[j, PROCESSING]
                )
                if tables.counts and jobs[j, ALPHA]:
                    done = max(done, jobs[j, EARLIEST])
                lost, slack = done - free[i] - jobs[j, PROCESSING], max(0, jobs[j, DUE] - done)
                priority = worth[c, j] - (rates[0] * slack + rates[1] * lost) * machine_class.tick
                if job_cost(jobs, j, done) >= jobs[j, CAP]:
                    priority = _HOPELESS
                if priority > most:
                    best, most, end = place, priority, done
        free[i] = end  # −1 retires a machine that can run none of the rest
        if best >= 0:
            left, j = left - 1, waiting[best]
            waiting[best], waiting[left], machine[j], family[i] = waiting[left], j, i, jobs[j, FAMILY]


def _start(tables: ShopTables) -> tuple[Ints, Ints]:
    return tables.classes["available"][tables.class_of], tables.classes["initial"][tables.class_of]


def _timed(problem: Problem, machine: Ints, order: Ints) -> Plan:
    return time_machines(problem, Plan(machine, np.argsort(order)).sequences(problem.machines))


def _in_order(problem: Problem, tables: ShopTables, times: Ints | Floats) -> Plan:
    order, machine = np.argsort(times, kind="stable"), np.zeros(problem.jobs, dtype=np.int64)
    _dispatch(tables, order, *_start(tables), machine)
    return _timed(problem, machine, order)


def by_due_date(problem: Problem, tables: ShopTables) -> Plan:
    return _in_order(problem, tables, tables.real[1])


def by_latest_start(problem: Problem, tables: ShopTables) -> Plan:
    """The jobs that may go last do so, by due date."""
    lengths = tables.jobs[:, :, PROCESSING]
    starts = np.where(lengths > 0, tables.last_ends - lengths, 0) * tables.classes["tick"][:, None]
    is_free = ((tables.last_ends == BARRED) & (lengths > 0)).any(axis=0)
    return _in_order(
        problem,
        tables,
        np.argsort(np.lexsort((np.where(is_free, tables.real[1], starts.max(axis=0)), is_free))),
    )


def suits_priorities(problem: Problem) -> bool:
    """A priority rule takes quadratic time, and knows no hard rule."""
    return problem.jobs <= _MOST_PRIORITISED and not problem.has_rules


def by_priority(problem: Problem, tables: ShopTables, look_ahead: float, setup_scale: float) -> Plan:
    """The apparent tardiness cost with setups, of Lee, Bhaskaran and Pinedo (1997). It takes `n²` steps.

    A job's weight for its time fades with its slack and its setup, on these two scales of a mean job's time.
    """
    lengths = tables.jobs[:, :, PROCESSING] * tables.classes["tick"][:, None]
    mean, weights = float(lengths[lengths > 0].mean()), tables.jobs[:, :, BETA] + 1e-9
    is_late_work = problem.term.caps_at_work  # whose cost already grows with the time
    worth = np.log(weights if is_late_work else weights / np.maximum(lengths, 1e-9))
    order, machine = np.arange(problem.jobs), np.zeros(problem.jobs, dtype=np.int64)
    rates = 1.0 / (look_ahead * mean), 1.0 / (setup_scale * mean)
    _prioritise(tables, worth, rates, *_start(tables), order, machine)
    return _timed(problem, machine, order[::-1])


def by_starts(problem: Problem, tables: ShopTables, starts: Floats, patience: float) -> Plan:
    """Like `by_priority`, for the job that should start first. A tick of setup counts as `patience` ticks."""
    order, machine = np.arange(problem.jobs), np.zeros(problem.jobs, dtype=np.int64)
    worth = np.tile(-starts, (len(problem.classes), 1))
    _prioritise(tables, worth, (0.0, patience), *_start(tables), order, machine)
    return _timed(problem, machine, order[::-1])


def by_rounding(
    problem: Problem, tables: ShopTables, fractional: FractionalSolution, rng: np.random.Generator
) -> Plan:
    """Round a relaxation in the order of time, so that each class keeps about the load that it has there."""
    share, times = fractional.share, tables.jobs[:, :, PROCESSING].T * tables.classes["tick"]
    placed, typical = share.sum(axis=1), times[times > 0].mean()
    liking = np.where(times > 0, share + _WHIM * rng.random(share.shape), -np.inf)
    excess, free = np.zeros(len(problem.classes)), np.zeros(problem.machines)
    sequences: list[list[int]] = [[] for _ in range(problem.machines)]
    starts = fractional.when - (share * times).sum(axis=1) / 2
    for j in np.lexsort((starts, placed < 0.5)).tolist():
        excess -= share[j] * times[j]
        if placed[j] < 0.5 and problem.rejections[j] < problem.no_cost:
            continue
        c = int((liking[j] - _BALANCE * excess / typical).argmax())
        i = min(problem.classes[c].machines, key=free.__getitem__)
        excess[c] += times[j, c]
        free[i] = max(free[i] + times[j, c], fractional.when[j])
        sequences[i].append(j)
    return time_machines(problem, [np.array(jobs, dtype=np.int64) for jobs in sequences])
