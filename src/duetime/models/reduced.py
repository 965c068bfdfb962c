"""The time-indexed model on the cells that survive fixing, handed to HiGHS straight from arrays."""

from dataclasses import replace

import highspy
import numpy as np

from duetime.core.arrays import Floats, Ints
from duetime.models.solvers.guard import Guard
from duetime.models.solvers.highs import new_mip_solver, run_mip
from duetime.models.solvers.link import SOLVING, Link
from duetime.models.solvers.settings import Settings
from duetime.problem.compiled import Problem
from duetime.problem.identical import plan_from_ends
from duetime.problem.plan import Plan


def solve_cells(link: Link, problem: Problem, job: Ints, end: Ints, start: Plan, settings: Settings) -> None:
    """The worker's task. The start's own cells are added to those given."""
    n, machines = problem.jobs, problem.only_class
    kept = np.flatnonzero((problem.costs(start.end) < problem.cap) | (not problem.defers))
    keys, place = np.unique(np.concatenate([start.end[kept] * n + kept, end * n + job]), return_inverse=True)
    end, job = np.divmod(keys, n)
    times, rows = np.unique(np.concatenate([[0], end - machines.processing[job], end]), return_inverse=True)
    leaves, enters = rows[1:].reshape(2, -1) + n
    cells, events = len(job), len(times)

    # One row a job, then one a time. Columns: cells, then rejections, then a machine's wait or exit.
    highs = new_mip_solver(settings)
    right = np.concatenate([np.ones(n), [machines.size], np.zeros(events - 1)])
    highs.addRows(n + events, right, right, 0, [], [], [])

    def add(costs: Ints, most: int, rows: list[Ints], signs: list[float]) -> None:
        count, index = len(costs), np.column_stack(rows).ravel().astype(np.int32)
        starts = np.arange(count, dtype=np.int32) * len(rows)
        bounds = np.zeros(count), np.full(count, float(most))
        highs.addCols(count, costs.astype(float), *bounds, len(index), starts, index, np.tile(signs, count))

    add(problem.costs(end, job), 1, [job, leaves, enters], [1.0, 1.0, -1.0])
    add(problem.cap * problem.defers, int(problem.defers), [np.arange(n)], [1.0])
    taken = np.zeros(cells + n)
    taken[place[: len(kept)]], taken[cells:] = 1, 1
    taken[cells + kept] = 0
    surplus = (
        right[n:]
        + np.bincount(enters - n, taken[:cells], events)
        - np.bincount(leaves - n, taken[:cells], events)
    )
    time_rows, free = np.arange(n, n + events), np.zeros(events, dtype=np.int64)
    if problem.horizon is None:
        add(free[1:], machines.size, [time_rows[:-1], time_rows[1:]], [1.0, -1.0])
        add(free[:1], machines.size, [time_rows[-1:]], [1.0])
        flows = np.cumsum(surplus)
    else:
        add(free[1:], machines.size, [time_rows[1:]], [1.0])
        flows = surplus[1:]
    whole = np.full(cells + n, highspy.HighsVarType.kInteger)
    highs.changeColsIntegrality(cells + n, np.arange(cells + n, dtype=np.int32), whole)

    def found(values: Floats) -> None:
        used = np.flatnonzero(values[:cells] > 0.5)
        ends = np.zeros(n, dtype=np.int64)
        ends[job[used]] = end[used]
        link.report("plan", plan_from_ends(problem, ends, ends > 0))

    guard = Guard(1, int(problem.costs(end, job).max(initial=problem.cap.max() if problem.defers else 0)))
    link.report("stage", SOLVING)
    run_mip(replace(link, report=guard.before(link.report)), highs, dict(enumerate([*taken, *flows])), found)
