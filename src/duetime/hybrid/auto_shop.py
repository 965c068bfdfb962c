"""`auto` for shops: one thread first finds bounds, and then all take turns at the search and the proof."""

import math
from functools import partial

from duetime.bounds.prices import Prices
from duetime.bounds.shop.lanes import Lanes
from duetime.bounds.shop.pooled import least_cost, pooled
from duetime.core.instance import Instance
from duetime.core.objectives import EARLINESS_TARDINESS, TARDINESS
from duetime.core.run import Run
from duetime.core.shop_problem import ShopProblem
from duetime.heuristics.shop.annealing import anneal
from duetime.heuristics.shop.breeding import breed, new_population
from duetime.heuristics.shop.construction import by_due_date
from duetime.heuristics.shop.descent import new_line
from duetime.heuristics.shop.floor import Floor, floor_of
from duetime.heuristics.shop.searcher import Searcher, first_plan
from duetime.heuristics.shop.walker import Walker
from duetime.hybrid.turns import take_turns, tree_memory
from duetime.hybrid.two_compilers import side_by_side
from duetime.kernels.cache import awaits_compiling
from duetime.kernels.draws import random_state
from duetime.proof.shop.tree import ShopTree, relax

_BOUND_SHARE = 0.4
# Moves for each job before the bounds begin, as the lanes take their reach and their aim from the incumbent.
_FIRST_MOVES = 3000
# The lanes' fine ticks leave too few for a job long before this.
_MOST_LANE_JOBS = 2000


def _tiny_shop(objective: str) -> ShopProblem:
    return ShopProblem.of(
        Instance([2, 3, 4], [4, 5, 6], machines=1, objective=objective, setup_time=1, breaks=[(1, 2)])
    )


def _reach_the_annealing() -> None:
    problem = _tiny_shop(TARDINESS)
    Walker(problem, floor_of(problem), 0).load(problem.any_plan())


def reach_the_rest(_link: object = None) -> None:
    problem = _tiny_shop(EARLINESS_TARDINESS)
    Lanes(problem, by_due_date(problem, floor_of(problem))).ascend(1, problem.no_cost, bool)
    line = new_line(problem)
    breed(line, new_population(line, 2, random_state(0)), 0, 0.0)
    if relaxed := pooled(problem):
        Prices(relaxed[0]).refine(bool)


def _start_proof(run: Run[ShopProblem], floor: Floor) -> list[ShopTree]:
    problem, end = run.problem, run.budget.elapsed + _BOUND_SHARE * run.budget.remaining

    def stop() -> bool:
        return run.over or run.budget.elapsed > end

    if relaxed := pooled(problem):
        prices, unit = Prices(relaxed[0]), relaxed[1]
        while prices.refine(stop):
            run.prove(math.ceil(prices.bound * unit))
        run.prove(math.ceil(prices.bound * unit))
    if problem.jobs > _MOST_LANE_JOBS or stop():
        return []
    if run.params["search"]:
        Searcher(run, floor, run.threads, _FIRST_MOVES * problem.jobs).run()
    assert run.plan is not None
    if run.over:
        return []
    lanes = Lanes(problem, run.plan)
    if lanes.is_fine:
        relax(run, lanes, stop)
    return [ShopTree(run, lanes, tree_memory(run))] if lanes.is_exact else []


def run_auto(run: Run[ShopProblem]) -> None:
    if awaits_compiling(anneal):
        side_by_side(run.budget, _reach_the_annealing, f"{__name__}:reach_the_rest")
    floor, trees = first_plan(run), list[ShopTree]()
    run.prove(least_cost(run.problem))

    def work(thread: int) -> None:
        if thread == 0:
            trees.extend(_start_proof(run, floor))
        take_turns(run, thread, Searcher(run, floor, thread).step if run.params["search"] else None, trees)

    if not run.over:
        run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
    for tree in trees:
        tree.explain()
