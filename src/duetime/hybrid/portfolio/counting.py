"""`tardy-jobs-mip` beside the tree. It needs no grid, so it is the best tool where times are fine."""

from typing import Any

import numpy as np

from duetime.core.arrays import DUE, EARLIEST, PROCESSING, Ints
from duetime.core.system.hardware import solver_memory
from duetime.heuristics.timing.machines import time_machines
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.identical import has_incumbent
from duetime.hybrid.portfolio.team import Steps
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred
from duetime.problem.run import Run
from duetime.proof.discretisation.building import prefers_mesh
from duetime.proof.identical.shortlist import trusts_highs

_FEWEST_JOBS, _MOST_VARIABLES = 30, 50_000  # the tree is done with fewer before HiGHS has started
_LEAST_SECONDS, _SHARE = 8.0, 0.4  # of the time left


def suits_assignment(problem: Problem) -> bool:
    is_stated = (
        problem.term.counts_jobs
        and not problem.term.has_windows
        and problem.defers
        and not problem.release.any()
    )
    has_size = problem.jobs >= _FEWEST_JOBS and problem.jobs * problem.machines <= _MOST_VARIABLES
    return is_stated and has_size and prefers_mesh(problem)


def assign(board: Board, thread: int) -> Steps:
    if board.searches and thread == board.run.threads - 1 and suits_assignment(board.run.problem):
        while not has_incumbent(board, thread):
            yield False
        solve_assignment(board.run)


def solve_assignment(run: Run) -> None:
    """Times too large for HiGHS are divided. Rounded down, its bound holds; rounded up, its schedule does."""
    problem = run.problem
    unit = -(-int(problem.processing.max()) // LARGEST_SAFE_COEFFICIENT)
    if not trusts_highs(problem):
        return
    with Worker(run.budget, solver_memory(run.params.get("memory"))) as worker:
        if problem.processing.min() >= unit:
            _solve(run, worker, problem.processing // unit, unit)
        if unit > 1:
            _solve(run, worker, -(-problem.processing // unit), unit)


def _solve(run: Run, worker: Worker, lengths: Ints, unit: int) -> None:
    problem, best, due = run.problem, run.plan, run.problem.due // unit
    if run.should_stop or best is None:
        return
    is_easier = (lengths * unit <= problem.processing).all()
    start = Plan(best.machine, np.where(best.end <= problem.due, best.end // unit, due + 1))

    def listen(kind: str, value: Any) -> None:
        if kind == "plan":
            on_time = [jobs[value.end[jobs] <= due[jobs]] for jobs in value.sequences(problem.machines)]
            run.update_incumbent(append_deferred(problem, time_machines(problem, on_time)))
        elif kind == "bound" and is_easier:
            run.update_bound(min(value, run.cost))

    run.count("highs_runs")
    coarse = problem.with_columns({PROCESSING: lengths, DUE: due, EARLIEST: due})
    arguments: tuple[Any, ...] = coarse, "tardy-jobs-mip", {}, start, Settings("highs", 1, run.seed)
    seconds = max(_LEAST_SECONDS, _SHARE * run.budget.remaining)
    worker.call("duetime.models.mip:build_and_solve", arguments, listen, seconds, lambda: run.should_stop)
