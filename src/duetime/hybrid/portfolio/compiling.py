"""A first run compiles its kernels on two cores. Each function here uses some of them on a tiny problem."""

import math
from functools import partial

import numpy as np

from duetime.core.instance import Instance
from duetime.core.objectives import EARLINESS_TARDINESS, TARDINESS, TARDY_JOBS
from duetime.hybrid.compiling import compile_side_by_side
from duetime.hybrid.portfolio.component import Board
from duetime.kernels.cache import awaits_compiling
from duetime.kernels.clock import compile_clock
from duetime.problem.budget import Budget, never
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables

_KERNELS = 22  # that a first run compiles, for the progress bar
_UPPER = 99  # above the cost of every schedule below, so that nothing is cut short


def compile_first(board: Board) -> None:
    run, defers = board.run, board.run.problem.defers
    with compile_clock.loading():
        if run.problem.is_identical:
            from duetime.heuristics.search.annealers.identical import annealing as own
        else:
            from duetime.heuristics.search.annealers.sequences import annealing as own  # type: ignore[no-redef]
    if awaits_compiling(own.anneal) and run.problem.is_identical:
        compile_side_by_side(
            run.budget, _KERNELS, partial(identical_search, defers), f"{__name__}:identical_proof", defers
        )
    elif awaits_compiling(own.anneal):
        compile_side_by_side(run.budget, _KERNELS, shop_search, f"{__name__}:shop_proof")


def _tiny_runs(defers: tuple[bool, ...]) -> list[Run]:
    """Problems in which jobs can be deferred have kernels of their own."""
    names = [TARDY_JOBS if each else TARDINESS for each in defers]
    instances = [Instance([2, 3, 4], [4, 5, 6], machines=1, objective=name) for name in names]
    runs = [Run("auto", instance, Problem.of(instance), Budget(math.inf)) for instance in instances]
    for run in runs:
        run.update_incumbent(any_plan(run.problem))
    return runs


def identical_proof(_link: object, *defers: bool) -> None:
    from duetime.bounds.capacity.prices import Prices
    from duetime.proof.identical.region import first_region
    from duetime.proof.labelling.labels import label_schedules

    for run in _tiny_runs(defers):
        region = first_region(run.problem, _UPPER, Prices(run.problem), 10**6)
        root = region.network(region.relax(lambda: _UPPER, never, lambda _: None), _UPPER, run.budget.flag)
        assert root is not None
        root.solve(_UPPER, never, large=0)
        marks = root.frame.marks
        if marks is not None and (view := root.completion_bounds(_UPPER, marks)) is not None:
            label_schedules(view, 0, 1, run.budget.flag, beam=False)


def identical_search(*defers: bool) -> None:
    from duetime.heuristics.search.strategies.identical import IdenticalSearcher, first_plans

    for run in _tiny_runs(defers):
        searcher = IdenticalSearcher(run, first_plans(run), 0)
        while searcher.cycles == 0:
            searcher.step()


def _tiny_shop(objective: str) -> Problem:
    return Problem.of(
        Instance([2, 3, 4], [20, 30, 40], machines=1, objective=objective, setup_time=1, breaks=[(1, 2)])
    )


def shop_search() -> None:
    from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
    from duetime.heuristics.search.annealers.sequences.construction import by_due_date

    tables = shop_tables(problem := _tiny_shop(TARDINESS))
    AnnealingChain(problem, tables, 0).load(by_due_date(problem, tables))


def shop_proof(_link: object = None) -> None:
    from duetime.bounds.capacity.prices import Prices
    from duetime.bounds.paths.class_relaxation import ClassRelaxation
    from duetime.proof.labelling.labels import label_schedules
    from duetime.proof.network.shop_networks import first_node

    problem = _tiny_shop(EARLINESS_TARDINESS)
    relaxation = ClassRelaxation(problem, any_plan(problem))
    relaxation.ascend(1, relaxation.upper, never)
    flag = np.zeros(1, np.int64)
    root = first_node(relaxation, 0, relaxation.upper, 10**4, flag)
    assert root is not None
    root.solve(relaxation.upper, never)
    if (view := root.completion_bounds(relaxation.upper, root.frame.marks)) is not None:
        label_schedules(view, 0, 1, flag, beam=False)
    Prices(_tiny_shop(TARDINESS)).refine(never)
