"""The engine for one subproblem: a shop's tree, beside the search on the level itself."""

from collections.abc import Callable

from duetime.bounds.paths.class_relaxation import MOST_CELLS, ClassRelaxation, fits_cells
from duetime.core.arrays import NO_CAP, Floats
from duetime.heuristics.search.driver import Searcher
from duetime.hybrid.engine import Engine
from duetime.hybrid.shop_bounds import BYTES_PER_CELL
from duetime.problem.run import Run
from duetime.problem.subproblems import BeyondTheTree
from duetime.proof.shop.tree import ShopTree, begin_record, relax
from duetime.proof.subsets.partition import is_small, solve_by_subsets


class SumEngine(Engine):
    """The run's cost is a cutoff, and it need not have a plan. `watch` may lower that, or stop the run."""

    def __init__(
        self,
        run: Run,
        searcher: Callable[[int], Searcher],
        watch: Callable[[], None],
        branches: bool,
        start: Floats | None,
    ) -> None:
        super().__init__(run)
        self._searcher, self._watch, self._branches = searcher, watch, branches
        problem, cells = run.problem, min(MOST_CELLS, self.memory // BYTES_PER_CELL + 1)
        if not (is_exact := problem.no_cap == NO_CAP and fits_cells(problem, cells)) and not is_small(
            problem
        ):
            raise BeyondTheTree
        start = (
            (problem.least_costs / problem.base_cost).astype(float) if start is None and is_exact else start
        )
        self._relaxation = ClassRelaxation(problem, None, cells, start, run.cost) if is_exact else None

    @property
    def multipliers(self) -> Floats | None:
        """As a `start` for another."""
        relaxation = self._relaxation
        return (
            None
            if relaxation is None
            else relaxation.ascent.best / float(relaxation.scale * self.run.problem.base_cost)
        )

    def searcher(self, thread: int) -> Searcher:
        return self._searcher(thread)

    def begin(self, thread: int, searcher: Searcher | None) -> None:
        run, relaxation = self.run, self._relaxation
        if thread:
            return
        if relaxation and relaxation.is_exact:
            relax(run, relaxation, lambda: run.over, begin_record(run, relaxation))
            if self._branches:
                self.tree = ShopTree(run, relaxation, self.memory, self.hints.append)
        elif is_small(run.problem):
            solve_by_subsets(run)
        if not self.tree:
            run.budget.stop()

    def side_task(self, thread: int) -> bool:
        self._watch()
        if self.tree and not self.tree.is_alive:
            self.run.budget.stop()
        return self.run.over
