"""HiGHS on the machines' loads, where a makespan depends on nothing else. The other threads search."""

from typing import Any

import numpy as np

from duetime.core.arrays import Ints
from duetime.core.system.hardware import solver_memory
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.searching import beside_the_search
from duetime.hybrid.portfolio.team import Steps
from duetime.hybrid.tiny import suits_subsets
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced
from duetime.problem.run import Run

_MOST_PAIRS = 200_000  # of a job and a machine
_SHARE_OF_ONLY_THREAD = 0.7  # of the time that is left


def _lengths(problem: Problem) -> Ints | None:
    """By machine and job, in common ticks, if the model suits. HiGHS is slow where machines are alike."""
    if (
        problem.has_setups
        or problem.horizon is not None
        or any(each.available for each in problem.classes)
        or 2 * len(problem.classes) <= problem.machines
        or problem.jobs * problem.machines > _MOST_PAIRS
        or suits_subsets(problem)
    ):
        return None
    ticks = np.array([[each.tick // problem.common_tick] for each in problem.classes], dtype=object)
    lengths = (ticks * problem.lengths)[problem.class_of]
    return lengths.astype(np.int64) if lengths.max() <= LARGEST_SAFE_COEFFICIENT else None


def balance(board: Board) -> Steps:
    run, problem = board.run, board.run.problem
    if (lengths := _lengths(problem)) is None or run.plan is None:
        return
    arguments = lengths, run.plan.machine.copy(), Settings("highs", 1, run.seed)

    def listen(kind: str, value: Any) -> None:
        if kind == "machines":
            run.update_incumbent(spaced(problem, Plan(value, np.arange(problem.jobs)), 0 * value))
        elif kind == "bound":
            run.update_bound(min(value, run.cost))

    def solve(part: Run) -> None:
        with Worker(run.budget, solver_memory(run.params.get("memory"))) as worker:
            task, seconds = "duetime.models.loads:solve_loads", part.budget.remaining
            worker.call(task, arguments, listen, seconds, lambda: run.should_stop)

    run.count("highs_runs")
    beside_the_search(board, run.budget.remaining * (1 if run.threads > 1 else _SHARE_OF_ONLY_THREAD), solve)
    yield True
