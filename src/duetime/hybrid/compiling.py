"""Compile all of `auto` in its first run, on two cores, so that no later run waits for the compiler."""

import math
from concurrent.futures import ThreadPoolExecutor, wait

from duetime.bounds.prices import Prices
from duetime.core.budget import Budget, compile_clock
from duetime.core.instance import Instance
from duetime.core.machines import dispatch
from duetime.core.objectives import TARDINESS, TARDY_JOBS
from duetime.core.problem import Problem
from duetime.core.resources import GIGABYTE, free_memory
from duetime.core.run import Run
from duetime.heuristics.search.annealing import anneal
from duetime.heuristics.search.driver import first_plans
from duetime.heuristics.search.searcher import Searcher
from duetime.kernels.cache import awaits_compiling
from duetime.models.solvers.worker import Worker
from duetime.proof.columns import generate
from duetime.proof.region import first_region
from duetime.proof.subsets import solve_by_subsets

_ROOM_FOR_TWO = GIGABYTE  # compilers
_UPPER = 99  # above the cost of every schedule below, so that nothing is cut short


def _tiny_runs() -> list[Run]:
    instances = [
        Instance([2, 3, 4], [4, 5, 6], machines=1, objective=name) for name in (TARDINESS, TARDY_JOBS)
    ]
    runs = [Run("auto", instance, Problem.of(instance), Budget(math.inf)) for instance in instances]
    for run in runs:
        run.offer(dispatch(run.problem, run.problem.due.argsort(), run.problem.release))
    return runs


def reach_the_proof(_link: object = None) -> None:
    for run in _tiny_runs():
        region = first_region(run.problem, _UPPER, Prices(run.problem), 10**6)
        root = region.network(region.relax(lambda: _UPPER, bool, lambda _: None), _UPPER)
        assert root is not None
        root.solve(_UPPER, bool, large=0)


def compile_on_first_run(budget: Budget) -> None:
    if not awaits_compiling(anneal) and not awaits_compiling(generate):
        return
    compile_clock.enter()
    try:
        with Worker(Budget(600)) as worker, ThreadPoolExecutor(1) as pool:
            # The child leaves its kernels in the cache. If it fails, they compile here when they are needed.
            arguments = f"{__name__}:reach_the_proof", (), lambda *_: None, None, lambda: budget.stopped
            children = [pool.submit(worker.call, *arguments)] if free_memory() > _ROOM_FOR_TWO else []
            for run in _tiny_runs():
                Searcher(run, first_plans(run), 0).step()
                solve_by_subsets(run)
            while wait(children, 0.05).not_done:  # an untimed wait would not see Ctrl-C on Windows
                pass
    finally:
        compile_clock.leave()
