"""The search on any machines: which strategy it follows, and what it does with a hint."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, cast

from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.annealer import Annealer
from duetime.heuristics.search.annealers.choice import annealer_for
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.construction import (
    by_priority,
    by_rounding,
    suits_priorities,
)
from duetime.heuristics.search.searcher import Searcher
from duetime.heuristics.search.strategies.diving import dive
from duetime.heuristics.search.strategies.memetic import populations
from duetime.heuristics.search.strategies.reheating import reheat
from duetime.heuristics.search.strategies.rolling import roll, suits_rolling
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.tables import ShopTables

_PRIORITY_SETTINGS = ((16, 0.15), (4, 0.15), (10, 0.3), (8, 0.1))
_SECONDS_PER_PAIR = 5e-8  # of jobs: a priority rule may take under half of the time that is left
_BRIEF_LENGTH = 3000  # moves for each job
# Cooling a start from a relaxation: where it begins and ends, beside the usual ones, and its moves a job.
_HINTED_RANGE, _HINTED_LENGTH = (0.1, 0.5), 400


def search_briefly(run: Run, tables: ShopTables) -> None:
    """Before a relaxation, to which the incumbent gives its reach and its aim."""
    searcher = GeneralSearcher(run, tables, run.threads, most_moves=_BRIEF_LENGTH * run.problem.jobs)
    while not (searcher.is_done or run.should_stop):
        searcher.step()


class GeneralSearcher(Searcher):
    def __init__(
        self,
        run: Run,
        tables: ShopTables,
        thread: int,
        hints: deque[Any] | None = None,
        most_moves: int | None = None,
    ) -> None:
        seeds = run.seed, thread, run.problem.level
        super().__init__(
            run, annealer_for(run.problem, run.budget.flag, *seeds, tables=tables), thread, hints, most_moves
        )
        self._tables, self._rolls = tables, suits_rolling(self)
        self._side_steps: Iterator[None] = iter(())
        self.steps = self._work()

    def dive_from(self, multipliers: Floats) -> None:
        self.steps = dive(self, multipliers)

    def step(self) -> None:
        """A hint goes before the searcher's own work."""
        if next(self._side_steps, True) is None:
            return
        with suppress(IndexError):
            self._side_steps = self._follow(self.hints.pop())
        super().step()

    @property
    def _is_large(self) -> bool:
        return self.problem.jobs >= self.annealer.tuning.many_jobs

    def _work(self) -> Iterator[None]:
        run, problem = self.run, self.problem
        settings = _PRIORITY_SETTINGS[(-1 - self.thread) % run.threads :: run.threads]
        for setting in (
            settings if self._is_large and problem.has_formula and suits_priorities(problem) else ()
        ):
            has_time = (
                self.most_moves is not None or _SECONDS_PER_PAIR * problem.jobs**2 < run.budget.remaining
            )
            if has_time and not run.should_stop:
                run.update_incumbent(by_priority(problem, self._tables, *setting))
                yield
        if self._rolls:
            yield from roll(self)
        between = populations(self, cast(AnnealingChain, self.annealer)) if problem.has_formula else None
        yield from reheat(self, between)

    @cached_property
    def _side_annealer(self) -> Annealer:
        seeds = self.rng.integers(2**31, size=2).tolist()
        return annealer_for(self.problem, self.run.budget.flag, *seeds, tables=self._tables)

    def _follow(self, hint: Any) -> Iterator[None]:
        """It is a plan, or a relaxation's fractional solution."""
        problem, tuning, (hot, cold) = self.problem, self.annealer.tuning, _HINTED_RANGE
        start = hint if isinstance(hint, Plan) else by_rounding(problem, self._tables, hint, self.rng)
        self.run.update_incumbent(start)
        length = tuning.longest if self._is_large and not self._rolls else _HINTED_LENGTH
        yield from self.cool(
            start, hot * tuning.hot, cold * tuning.cold, length * problem.jobs, self._side_annealer
        )
