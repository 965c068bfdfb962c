"""`auto` for shops: one thread first finds bounds, and then all take turns at the search and the proof."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from operator import itemgetter

import numpy as np

from duetime.bounds.prices import Prices
from duetime.bounds.shop.lanes import Lanes
from duetime.bounds.shop.layout import plain_layout, reaches
from duetime.bounds.shop.pooled import least_cost, pooled
from duetime.bounds.shop.prices import ClassPrices, Wishes, suits_prices
from duetime.core.instance import Instance
from duetime.core.objectives import EARLINESS_TARDINESS, TARDINESS
from duetime.core.problem import PROCESSING, Floats, Plan
from duetime.core.run import Run
from duetime.core.shop_problem import ShopProblem
from duetime.heuristics.shop.annealing import anneal
from duetime.heuristics.shop.breeding import breed, new_population
from duetime.heuristics.shop.construction import by_due_date, by_wishes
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
_MOST_LANE_JOBS, _MOST_TREE_JOBS = 600, 300
_ROUGH_LEVELS = 3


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


def _pool(run: Run[ShopProblem], stop: Callable[[], bool]) -> None:
    if relaxed := pooled(run.problem):
        prices, unit = Prices(relaxed[0]), relaxed[1]
        while prices.refine(stop):
            run.prove(math.ceil(prices.bound * unit))
        run.prove(math.ceil(prices.bound * unit))


def _price(
    run: Run[ShopProblem], floor: Floor, plan: Plan, stop: Callable[[], bool], hints: deque[Wishes]
) -> None:
    problem = run.problem
    lengths = [plain_layout(problem, kind).length for kind in problem.classes]
    prices, goes_on = ClassPrices(problem, lengths, reaches(problem, plan)), True
    starts, rng = [], np.random.default_rng(run.seed)
    while goes_on and not stop():
        goes_on = prices.refine(stop)
        run.prove(prices.bound)
        starts.append((problem.cost(by_wishes(problem, floor, prices.wishes, rng)), prices.wishes))
    if starts and min(starts, key=itemgetter(0))[0] < 2 * run.cost:
        hints.extend([min(starts, key=itemgetter(0))[1]] * run.threads)


def _first_multipliers(problem: ShopProblem, plan: Plan, stop: Callable[[], bool]) -> Floats:
    """From rough prices, for jobs that each take the plan's mean setup."""
    setup = (
        sum(int(problem.setups_along(k, jobs).sum()) / k.per_base for _, k, jobs in problem.lanes(plan))
        / problem.jobs
    )
    lengths = [kind.table[:, PROCESSING] + round(setup * kind.per_base) for kind in problem.classes]
    prices = ClassPrices(problem, lengths, reaches(problem, plan))
    for _ in range(_ROUGH_LEVELS):
        if not prices.refine(stop):
            break
    return prices.multipliers


def _start_proof(run: Run[ShopProblem], floor: Floor, hints: deque[Wishes]) -> list[ShopTree]:
    problem, end = run.problem, run.budget.elapsed + _BOUND_SHARE * run.budget.remaining

    def stop() -> bool:
        return run.over or run.budget.elapsed > end

    if problem.jobs > _MOST_TREE_JOBS:
        _pool(run, stop)
    if not suits_prices(problem) or stop():
        return []
    if run.params["search"] and problem.jobs <= _MOST_TREE_JOBS:
        Searcher(run, floor, run.threads, _FIRST_MOVES * problem.jobs).run()
    plan = run.plan
    assert plan is not None
    if problem.jobs > _MOST_TREE_JOBS:
        _price(run, floor, plan, stop, hints)
    if run.over or problem.jobs > _MOST_LANE_JOBS:
        return []
    lanes = Lanes(problem, plan, start=_first_multipliers(problem, plan, stop))
    if not lanes.is_exact and problem.jobs <= _MOST_TREE_JOBS:
        _price(run, floor, plan, stop, hints)
    if lanes.is_fine:
        relax(run, lanes, stop)
    return (
        [ShopTree(run, lanes, tree_memory(run), hints.append)]
        if lanes.is_exact and problem.jobs <= _MOST_TREE_JOBS
        else []
    )


def run_auto(run: Run[ShopProblem]) -> None:
    if awaits_compiling(anneal):
        side_by_side(run.budget, _reach_the_annealing, f"{__name__}:reach_the_rest")
    floor, trees = first_plan(run), list[ShopTree]()
    hints: deque[Wishes] = deque(maxlen=max(2, run.threads))
    run.prove(least_cost(run.problem))

    def work(thread: int) -> None:
        if thread == 0:
            trees.extend(_start_proof(run, floor, hints))
        take_turns(
            run,
            thread,
            Searcher(run, floor, thread, hints=hints).step if run.params["search"] else None,
            trees,
        )

    if not run.over:
        run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
    for tree in trees:
        tree.explain()
