"""`auto` for shops: one thread first finds bounds, and then all take turns at the search and the proof."""

import numpy as np

from duetime.bounds.batches.relaxation import BatchRelaxation
from duetime.bounds.capacity.prices import Prices, suits_prices
from duetime.bounds.paths.class_relaxation import ClassRelaxation, fits_cells
from duetime.bounds.paths.relaxation import PathRelaxation
from duetime.core.arrays import Ints
from duetime.core.instance import Instance
from duetime.core.objectives import EARLINESS_TARDINESS, TARDINESS
from duetime.heuristics.search.annealers.sequences.annealing import anneal
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.construction import by_due_date
from duetime.heuristics.search.annealers.sequences.searcher import ShopSearcher, first_plan, search_briefly
from duetime.hybrid.compiling import compile_side_by_side
from duetime.hybrid.engine import Engine
from duetime.hybrid.portfolio.shop_bounds import Bounding
from duetime.hybrid.portfolio.shop_relaxations import (
    FEW_JOBS,
    affordable_batches,
    affords_tree,
    most_cells,
    rough_multipliers,
)
from duetime.hybrid.reductions.periods import may_cut, shop_periods
from duetime.kernels.cache import awaits_compiling
from duetime.problem.budget import never
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables
from duetime.proof.labelling.labels import label_schedules
from duetime.proof.network.shop_networks import first_node
from duetime.proof.shop.tree import WIDE_GAP, ShopTree, begin_record, relax, relax_batches
from duetime.proof.subsets.partition import is_small, solve_by_subsets

_BOUND_SHARE, _CUTTING_SHARE = 0.5, 0.1
_MOST_PATH_JOBS = 600  # for a class relaxation that gives only a bound
_MOST_DIVED_JOBS = 700  # with more, one long cooling does better
_FIRST_SECONDS = 5.0  # in which a wide gap says nothing
_WIDE_SEARCH_SHARE, _MOST_SEARCH_SHARE = 1.5, 8.0
_KERNELS = 20  # that a first run compiles, for the progress bar
_TOO_MANY = "this shop has too many jobs for branching within the time limit, so it gets a bound only"
_TOO_FINE = "this shop has too many different times or setups for branching, so it gets a bound only"
_TOO_DEAR = "this shop's costs have too many digits for exact sums, so it gets a bound only"


def _tiny_shop(objective: str) -> Problem:
    return Problem.of(
        Instance([2, 3, 4], [20, 30, 40], machines=1, objective=objective, setup_time=1, breaks=[(1, 2)])
    )


def reach_the_annealing() -> None:
    tables = shop_tables(problem := _tiny_shop(TARDINESS))
    AnnealingChain(problem, tables, 0).load(by_due_date(problem, tables))


def reach_the_rest(_link: object = None) -> None:
    """All else that a first run needs."""
    _reach_the_proof()
    Prices(_tiny_shop(TARDINESS)).refine(never)


def _reach_the_proof() -> None:
    problem = _tiny_shop(EARLINESS_TARDINESS)
    relaxation = ClassRelaxation(problem, any_plan(problem))
    relaxation.ascend(1, relaxation.upper, never)
    flag = np.zeros(1, np.int64)
    root = first_node(relaxation, 0, relaxation.upper, 10**4, flag)
    assert root is not None
    root.solve(relaxation.upper, never)
    if (view := root.completion_bounds(relaxation.upper, root.frame.marks)) is not None:
        label_schedules(view, 0, 1, flag, beam=False)


class ShopEngine(Engine):
    def __init__(self, run: Run) -> None:
        super().__init__(run, most_hints=max(2, run.threads))
        self._tables = first_plan(run)
        threads = range(run.threads if run.params["search"] else 0)
        self._searchers = [ShopSearcher(run, self._tables, thread, self.hints) for thread in threads]
        run.prove(0 if run.is_strict else int(run.problem.least_costs.sum()))

    @staticmethod
    def compile(run: Run) -> None:
        if awaits_compiling(anneal):
            compile_side_by_side(run.budget, _KERNELS, reach_the_annealing, f"{__name__}:reach_the_rest")

    @staticmethod
    def periods(run: Run) -> list[Ints]:
        """Only for a shop that is too large for one tree. A short search shows where to cut."""
        problem = run.problem
        if problem.jobs <= FEW_JOBS or (problem.has_rules and run.plan is None) or not may_cut(problem):
            return []
        with run.part(problem, _CUTTING_SHARE * run.budget.remaining) as part:
            if run.plan is not None:
                part.offer(run.plan)
            tables = first_plan(part)
            if run.params["search"]:
                part.in_threads(lambda: search_briefly(part, tables))
        assert part.plan is not None
        run.offer(part.plan)
        return shop_periods(problem, part.plan)

    def searcher(self, thread: int) -> ShopSearcher:
        return self._searchers[thread]

    def _search_share(self) -> float:
        """Where the search breeds or dives, a gap that stays wide may well be the incumbent's."""
        run = self.run
        is_wide = run.budget.elapsed > _FIRST_SECONDS and (run.bound or 0) < (1 - WIDE_GAP) * run.cost
        is_wide &= any(searcher.improves_for_long for searcher in self._searchers)
        is_large = run.problem.jobs > FEW_JOBS
        if is_wide and is_large:  # beyond its root, the tree would gain next to nothing
            return _MOST_SEARCH_SHARE
        return _WIDE_SEARCH_SHARE if is_wide or is_large else super()._search_share()

    def begin(self, thread: int, searcher: ShopSearcher | None) -> None:
        if thread == 0:
            with self.run.surviving("the proof"):
                self._plant()
            if searcher and not self.tree:
                searcher.run()
                self.run.budget.stop()

    def _plant(self) -> None:
        run, problem = self.run, self.run.problem
        end = run.budget.elapsed + _BOUND_SHARE * run.budget.remaining
        bounding = Bounding(
            run, self._tables, lambda: run.over or run.budget.elapsed > end, self.hints.append
        )
        is_priced = suits_prices(problem)
        if problem.jobs > FEW_JOBS or not is_priced:
            bounding.pool(suggests=not is_priced)
        elif run.params["search"]:
            search_briefly(run, self._tables)
        if run.over:
            return
        if batches := affordable_batches(run, self.memory):
            self._by_batches(batches, bounding)
        elif is_priced:
            self._by_classes(bounding)
        else:
            self.causes.append(_TOO_MANY)

    def _grow(self, relaxation: PathRelaxation) -> None:
        self.tree = ShopTree(self.run, relaxation, self.memory, self.hints.append)

    def _by_batches(self, relaxation: BatchRelaxation, bounding: Bounding) -> None:
        run = self.run
        dives = run.plan is not None and run.problem.machines > 1 and run.problem.jobs <= _MOST_DIVED_JOBS
        dives &= any(each.has_batches for each in relaxation.groupings)
        start = rough_multipliers(relaxation.problem, run.plan, bounding.stop)
        for level, multipliers in enumerate(relax_batches(run, relaxation, start, bounding.stop)):
            if dives and level == 0:
                for searcher in self._searchers:
                    searcher.dive_from(multipliers)
        if relaxation.is_exact and relaxation.problem is run.problem and affords_tree(run):
            self._grow(relaxation)
        else:
            self.causes.append(_TOO_FINE if affords_tree(run) else _TOO_MANY)

    def _by_classes(self, bounding: Bounding) -> None:
        run, problem, cells = self.run, self.run.problem, most_cells(self.memory)
        suits_tree, is_large, relaxation = affords_tree(run), problem.jobs > FEW_JOBS, None
        if problem.jobs <= _MOST_PATH_JOBS or (suits_tree and fits_cells(problem, cells, run.plan)):
            start = rough_multipliers(problem, run.plan, bounding.stop)
            relaxation = ClassRelaxation(problem, run.plan, cells, start)
        if relaxation and relaxation.is_exact and suits_tree:
            if is_large:
                bounding.price()
            relax(run, relaxation, bounding.stop, begin_record(run, relaxation))
            self._grow(relaxation)
            return
        if is_small(problem):
            solve_by_subsets(run)
        if run.over:
            return
        is_dear = relaxation and relaxation.rounds_only_costs
        self.causes.append(_TOO_MANY if not suits_tree else _TOO_DEAR if is_dear else _TOO_FINE)
        bounding.price()
        if relaxation and relaxation.is_fine:
            relax(run, relaxation, bounding.stop)
