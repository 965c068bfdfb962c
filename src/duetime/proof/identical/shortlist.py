"""HiGHS beside the tree, for objectives that select jobs.

There the bound is all but tight and the task is to find a packing that meets it, which HiGHS's cuts and
heuristics do faster than branching on completion times.
"""

from dataclasses import dataclass
from typing import Any

from duetime.core.arrays import Ints
from duetime.core.system.hardware import GIGABYTE, free_memory, solver_memory
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker
from duetime.problem.compiled import Problem
from duetime.problem.run import Run

# The tree gets this many seconds first, which is about what starting HiGHS costs.
_HEAD_START = 0.3
MOST_CELLS = 30_000
# HiGHS's bound is a float, and is trusted only for costs this small.
_LARGEST_COST = 10**8
_ROOM_FOR_HIGHS = GIGABYTE // 4


@dataclass
class Shortlist:
    """The cells that a schedule cheaper than `cutoff` can use."""

    job: Ints
    end: Ints
    cutoff: int
    since: float
    tried: bool = False


def trusts_highs(problem: Problem) -> bool:
    return problem.cap.sum() <= _LARGEST_COST and free_memory() >= _ROOM_FOR_HIGHS


def solve_shortlist(run: Run, cells: Shortlist | None) -> bool:
    """Hand the cells to HiGHS, warm-started, if they are worth it. Return whether they were."""

    def is_settled() -> bool:
        return run.should_stop or cells is None or (run.bound or 0) >= cells.cutoff

    if cells is None or cells.tried or is_settled() or run.budget.elapsed < cells.since + _HEAD_START:
        return False
    cells.tried = True
    if not trusts_highs(run.problem):
        return False

    def listen(kind: str, value: Any) -> None:
        if kind == "plan":
            run.update_incumbent(value)
        elif kind == "bound":
            run.update_bound(min(value, cells.cutoff, run.cost))

    run.count("highs_runs")
    with Worker(run.budget, solver_memory(run.params.get("memory"))) as worker:
        arguments = (run.problem, cells.job, cells.end, run.plan, Settings("highs", 1, run.seed))
        worker.call(
            "duetime.models.reduced:solve_cells", arguments, listen, max(4.0, run.budget.elapsed), is_settled
        )
    return True
