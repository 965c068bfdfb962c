"""`auto`: search and bound side by side, then the reduced model on HiGHS."""

from typing import Any

from duetime.core.run import Run
from duetime.heuristics.ours.driver import Searcher, first_prices
from duetime.models.lagrangian.grid import build_grid, live_cells, useful_windows
from duetime.models.lagrangian.prices import Prices
from duetime.models.lagrangian.relaxation import Relaxation, root_ends
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker

_MOST_CELLS = 30_000_000
_MOST_COLUMNS = 300_000


def run_auto(run: Run) -> None:
    prices = first_prices(run)
    run.prove(prices.bound)

    def search(thread: int) -> None:
        searcher = Searcher(run, prices, thread)
        while not run.over:
            searcher.cycle(lambda: run.over)

    def prove() -> None:
        searcher = Searcher(run, prices, 0)
        for _ in range(6):
            searcher.cycle(lambda: run.over)
        _prove(run, prices)
        search(0)

    run.in_threads(prove, *(lambda thread=thread: search(thread) for thread in range(1, run.threads)))


def _prove(run: Run, prices: Prices) -> None:
    problem = run.problem
    grid = (
        None if run.over else build_grid(problem, run.cost, *useful_windows(problem, run.cost), _MOST_CELLS)
    )
    if grid is None:
        return
    relaxation = Relaxation(problem, grid, root_ends(problem), prices.multipliers, 0.05)
    while not run.over and not relaxation.stalled and relaxation.rounds < 3000:
        relaxation.ascend(100, run.cost, lambda: run.over)
        relaxation.fix(run.cost)
        run.prove(min(relaxation.bound, run.cost))
    if run.over or relaxation.live > _MOST_COLUMNS:
        return

    def listen(kind: str, value: Any) -> None:
        if kind == "plan":
            run.offer(value)
        elif kind == "bound":
            run.prove(value)

    with Worker(run.budget) as worker:
        arguments = (problem, *live_cells(relaxation.grid), run.plan, Settings("highs", 1, run.seed))
        worker.call("duetime.models.reduced:solve_cells", arguments, listen)
