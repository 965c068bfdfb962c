"""`auto` on identical machines."""

import math
from functools import partial

from duetime.bounds.capacity.prices import Prices
from duetime.bounds.paths.grid import NoGrid
from duetime.core.arrays import Ints
from duetime.core.instance import Instance
from duetime.core.objectives import TARDINESS, TARDY_JOBS
from duetime.heuristics.search.annealers.identical.annealing import anneal
from duetime.heuristics.search.annealers.identical.searcher import IdenticalSearcher, first_plans
from duetime.hybrid.compiling import compile_side_by_side
from duetime.hybrid.engine import Engine
from duetime.hybrid.portfolio.counting import solve_assignment, suits_assignment
from duetime.hybrid.reductions.periods import periods
from duetime.kernels.cache import awaits_compiling
from duetime.problem.budget import Budget, never
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.proof.discretisation.building import NoMesh, first_node, prefers_mesh
from duetime.proof.identical.region import begin_record, first_region
from duetime.proof.identical.shortlist import solve_shortlist
from duetime.proof.identical.tree import IdenticalTree
from duetime.proof.labelling.labels import label_schedules
from duetime.proof.subsets.partition import is_small, solve_by_subsets

_MOST_JOBS_SEARCHED_FIRST = 2000
_KERNELS = 24  # that a first run compiles, for the progress bar
_UPPER = 99  # above the cost of every schedule below, so that nothing is cut short


def _tiny_runs(defers: tuple[bool, ...]) -> list[Run]:
    """Problems in which jobs can be deferred have kernels of their own."""
    names = [TARDY_JOBS if each else TARDINESS for each in defers]
    instances = [Instance([2, 3, 4], [4, 5, 6], machines=1, objective=name) for name in names]
    runs = [Run("auto", instance, Problem.of(instance), Budget(math.inf)) for instance in instances]
    for run in runs:
        run.offer(any_plan(run.problem))
    return runs


def reach_the_proof(_link: object, *defers: bool) -> None:
    for run in _tiny_runs(defers):
        region = first_region(run.problem, _UPPER, Prices(run.problem), 10**6)
        root = region.network(region.relax(lambda: _UPPER, never, lambda _: None), _UPPER, run.budget.flag)
        assert root is not None
        root.solve(_UPPER, never, large=0)
        marks = root.frame.marks
        if marks is not None and (view := root.completion_bounds(_UPPER, marks)) is not None:
            label_schedules(view, 0, 1, run.budget.flag, beam=False)


def reach_the_search(*defers: bool) -> None:
    for run in _tiny_runs(defers):
        searcher = IdenticalSearcher(run, first_plans(run), 0)
        while searcher.cycles == 0:
            searcher.step()


class IdenticalEngine(Engine):
    tree: IdenticalTree | None

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._prices = first_plans(run) if run.is_strict else first_plans(run, run.prove)

    @staticmethod
    def compile(run: Run) -> None:
        if awaits_compiling(anneal):
            here = partial(reach_the_search, defers := run.problem.defers)
            compile_side_by_side(run.budget, _KERNELS, here, f"{__name__}:reach_the_proof", defers)

    @staticmethod
    def periods(run: Run) -> list[Ints]:
        return periods(run.problem, run.budget.remaining)

    def searcher(self, thread: int) -> IdenticalSearcher:
        return IdenticalSearcher(self.run, self._prices, thread, self.hints)

    def _uses_highs(self, thread: int) -> bool:
        return self.run.params["search"] and thread == self.run.threads - 1 and not self.run.is_strict

    def begin(self, thread: int, searcher: IdenticalSearcher | None) -> None:
        run = self.run
        assigns = self._uses_highs(thread) and suits_assignment(run.problem)
        # A good incumbent makes the first grid small.
        wants_incumbent = assigns or (thread == 0 and run.problem.jobs <= _MOST_JOBS_SEARCHED_FIRST)
        while wants_incumbent and searcher and searcher.cycles == 0 and not run.over:
            searcher.step()
        if assigns:
            with run.surviving("the proof"):
                solve_assignment(run)
        if thread == 0 and not run.over:
            with run.surviving("the proof"):
                self._plant()

    def side_task(self, thread: int) -> bool:
        if self.tree and self._uses_highs(thread):
            with self.run.surviving("the proof"):
                return solve_shortlist(self.run, self.tree.shortlist)
        return False

    def _plant(self) -> None:
        run, prices, memory, cause = self.run, self._prices, self.memory, ""
        for use_mesh in (True, False) if prefers_mesh(run.problem) else (False, True):
            try:
                if use_mesh:
                    self.tree = IdenticalTree(run, first_node(run, prices, memory), memory, self.hints.append)
                else:
                    begin_record(run, region := first_region(run.problem, run.cost, prices, memory // 4))
                    self.tree = IdenticalTree(run, region, memory, self.hints.append)
                return
            except (NoGrid, NoMesh) as error:
                cause = cause or str(error)
        if is_small(run.problem):
            solve_by_subsets(run)
        elif run.is_strict:
            run.budget.stop()
        else:
            run.notes.append(f"{cause}, so the bound is from prices alone")
            while not run.over and prices.sharpen(lambda: run.over):
                run.prove(prices.bound)
