"""`auto` for shops: every thread searches, and one first spends a share of the time on the bounds."""

import math
from functools import partial

from duetime.bounds.prices import Prices
from duetime.bounds.shop.lanes import Lanes
from duetime.bounds.shop.pooled import least_cost, pooled
from duetime.core.run import Run
from duetime.core.shop_problem import ShopProblem
from duetime.heuristics.shop.floor import Floor
from duetime.heuristics.shop.searcher import Searcher, first_plan

_BOUND_SHARE = 0.4
# Moves for each job before the bounds begin, as the lanes take their reach and their aim from the incumbent.
_FIRST_MOVES = 3000
# The lanes' fine ticks leave too few for a job long before this.
_MOST_LANE_JOBS = 2000


def _bound(run: Run[ShopProblem], floor: Floor) -> None:
    problem, end = run.problem, run.budget.elapsed + _BOUND_SHARE * run.budget.remaining

    def stop() -> bool:
        return run.over or run.budget.elapsed > end

    if relaxed := pooled(problem):
        prices, unit = Prices(relaxed[0]), relaxed[1]
        while prices.refine(stop):
            run.prove(math.ceil(prices.bound * unit))
        run.prove(math.ceil(prices.bound * unit))
    if problem.jobs > _MOST_LANE_JOBS or stop():
        return
    if run.params["search"]:
        Searcher(run, floor, run.threads, _FIRST_MOVES * problem.jobs).run()
    assert run.plan is not None
    lanes = Lanes(problem, run.plan)
    while lanes.is_fine and lanes.ascend(20, run.cost, stop):
        run.prove(lanes.bound)
    run.prove(lanes.bound)


def run_auto(run: Run[ShopProblem]) -> None:
    floor = first_plan(run)
    run.prove(least_cost(run.problem))

    def work(thread: int) -> None:
        if thread == 0:
            _bound(run, floor)
        if run.params["search"] and not run.over:
            Searcher(run, floor, thread).run()

    if not run.over:
        run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
    if run.cost > (run.bound or 0):
        run.notes.append("a shop gets a bound but no branching, so much of the gap may be the bound's")
