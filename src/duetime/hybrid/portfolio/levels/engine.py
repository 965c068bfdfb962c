"""The engine for one subproblem: a shop's tree, beside the search on the level itself."""

from collections.abc import Callable

from duetime.bounds.batches.relaxation import BatchRelaxation
from duetime.bounds.paths.class_relaxation import ClassRelaxation, fits_cells
from duetime.core.arrays import NO_CAP, Floats
from duetime.heuristics.search.searcher import Searcher
from duetime.hybrid.engine import Engine
from duetime.hybrid.portfolio.shop_relaxations import batch_relaxation, most_cells, rough_multipliers
from duetime.problem.run import Run
from duetime.problem.subproblems import BeyondTheTree
from duetime.proof.shop.tree import ShopTree, begin_record, relax, relax_batches
from duetime.proof.subsets.partition import is_small, solve_by_subsets


def _relaxation_for(run: Run, memory: int, start: Floats | None) -> ClassRelaxation | BatchRelaxation | None:
    problem = run.problem
    if problem.no_cap != NO_CAP:
        return None
    if run.plan is not None and (batches := batch_relaxation(run, problem, memory)) and batches.is_exact:
        return batches
    if not fits_cells(problem, most_cells(memory)):
        return None
    start = (problem.least_costs / problem.base_cost).astype(float) if start is None else start
    return ClassRelaxation(problem, None, most_cells(memory), start, run.cost)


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
        self._relaxation = _relaxation_for(run, self.memory, start)
        if self._relaxation is None and not is_small(run.problem):
            raise BeyondTheTree

    @property
    def multipliers(self) -> Floats | None:
        """As a `start` for another."""
        return None if self._relaxation is None else self._relaxation.start

    def searcher(self, thread: int) -> Searcher:
        return self._searcher(thread)

    def begin(self, thread: int, searcher: Searcher | None) -> None:
        run, relaxation = self.run, self._relaxation
        if thread:
            return
        if relaxation and relaxation.is_exact:
            if isinstance(relaxation, ClassRelaxation):
                relax(run, relaxation, lambda: run.over, begin_record(run, relaxation))
            else:
                start = rough_multipliers(run.problem, run.plan, lambda: run.over)
                for _ in relax_batches(run, relaxation, start, lambda: run.over):
                    self._watch()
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
