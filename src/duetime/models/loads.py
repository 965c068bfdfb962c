"""A makespan that depends only on each job's machine, handed to HiGHS straight from arrays."""

import time
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from duetime.core.arrays import Bools, Floats, Ints
from duetime.models.solvers.guard import Guard, Report
from duetime.models.solvers.highs import new_mip_solver, run_mip
from duetime.models.solvers.link import SOLVING, Link
from duetime.models.solvers.settings import Settings

# Before the whole model come those with only the pairs of least reduced cost. Each has so many for each
# machine beside one for each job, and this share of the time.
_CORES = ((4, 0.15), (12, 0.35))


def _relaxation(lengths: Ints, is_kept: Bools, settings: Settings) -> Any:
    """A row for each job and each machine. A column for each pair that is kept, and then the makespan."""
    (m, n), (machine, job), highs = lengths.shape, np.nonzero(is_kept), new_mip_solver(settings)
    highs.addRows(n + m, np.repeat([1, -np.inf], [n, m]), np.repeat([1.0, 0.0], [n, m]), 0, [], [], [])
    rows = np.column_stack([job, n + machine]).ravel().astype(np.int32)
    zeros, ones = np.zeros(len(job)), np.ones(len(job))
    starts, values = np.arange(0, len(rows), 2, dtype=np.int32), np.column_stack([ones, lengths[is_kept]])
    highs.addCols(len(job), zeros, zeros, ones, len(rows), starts, rows, values.ravel())
    highs.addCol(1, 0, np.inf, m, np.arange(n, n + m, dtype=np.int32), -np.ones(m))
    return highs


def _makespan(lengths: Ints, machines: Ints) -> int:
    return int(np.bincount(machines, lengths[machines, np.arange(len(machines))]).max())


def _improve(link: Link, lengths: Ints, is_kept: Bools, best: Ints, settings: Settings) -> None:
    """`best` has each job's machine, and is changed in place."""
    highs, (machine, job) = _relaxation(lengths, is_kept, settings), np.nonzero(is_kept)
    count = len(job) + 1
    whole = np.full(count, highspy.HighsVarType.kInteger)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), whole)

    def found(values: Floats) -> None:
        machines = best.copy()
        machines[job[values[:-1] > 0.5]] = machine[values[:-1] > 0.5]
        if _makespan(lengths, machines) < _makespan(lengths, best):
            best[:] = machines
            link.report("machines", machines)

    start = [*(best[job] == machine).astype(float), _makespan(lengths, best)]
    run_mip(link, highs, dict(enumerate(start)) if sum(start[:-1]) == len(best) else {}, found)


def _without_claims(report: Report) -> Report:
    return lambda kind, value: report(kind, value) if kind == "machines" else None


def solve_loads(link: Link, lengths: Ints, best: Ints, settings: Settings) -> None:
    """The worker's task. `lengths` are by machine and job, or 0. It reports `machines` and `bound`."""
    guard, (m, n), seconds = Guard(int(lengths.max()), 1), lengths.shape, link.seconds
    is_allowed, report = (lengths > 0) & (lengths <= _makespan(lengths, best)), guard.before(link.report)
    link.report("stage", SOLVING)
    highs = _relaxation(lengths, is_allowed, settings)
    highs.setOptionValue("time_limit", link.seconds)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return
    report("dual_bound", floor := highs.getInfo().objective_function_value)
    prices = np.maximum(0, -np.array(highs.getSolution().row_dual[n:]))
    costs = np.where(is_allowed, (prices[:, None] + 1e-9) * lengths, np.inf)
    reduced = costs - costs.min(axis=0)
    for pairs, share in _CORES:
        if n + pairs * m < is_allowed.sum() and guard.whole(floor) < _makespan(lengths, best):
            is_kept = reduced <= np.sort(reduced, axis=None)[n + pairs * m]
            core = replace(link, report=_without_claims(report), deadline=time.time() + share * seconds)
            _improve(core, lengths, is_kept, best, settings)
    _improve(replace(link, report=report), lengths, is_allowed, best, settings)
