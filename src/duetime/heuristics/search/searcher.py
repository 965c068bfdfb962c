"""A searcher works a slice at a time, and keeps count of its moves. Its strategy decides what it does."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.annealer import Annealer, cooling
from duetime.problem.plan import Plan
from duetime.problem.run import Run

_SHORTEST_SPAN = 0.1  # seconds, for a cooling that goes by the clock
_LEAST_PATIENCE = 130  # the cube of about five jobs


class Searcher:
    """`hints` are starts that a relaxation suggests. `most_moves` is where the search will stop, if known.

    `moves` counts the work done, in annealing moves or their like, and `cycles` the finished coolings.
    """

    bound = 0  # a cost at which it may stop

    def __init__(
        self, run: Run, annealer: Annealer, thread: int, hints: deque[Any] | None, most_moves: int | None
    ) -> None:
        self.run, self.problem, self.annealer, self.thread = run, run.problem, annealer, thread
        self.hints = deque() if hints is None else hints
        self.moves, self.cycles, self.most_moves = 0, 0, most_moves
        self.rng = np.random.default_rng([run.seed, thread])
        self.steps: Iterator[None] = iter(())
        self.has_gained, self._least_cost, self._gained_at = False, run.cost, 0

    def step(self) -> None:
        next(self.steps)
        if self.run.cost < self._least_cost:
            self.has_gained, self._least_cost, self._gained_at = True, self.run.cost, self.moves

    def dive_from(self, multipliers: Floats) -> None:
        """A relaxation by paths has these. A searcher that can dive does so from its next step on."""

    @property
    def is_done(self) -> bool:
        """Whether its moves are spent, or else whether it has stalled."""
        patience = max(50_000, self.annealer.tuning.patience * max(_LEAST_PATIENCE, self.problem.jobs**3))
        most = self._gained_at + patience if self.most_moves is None else self.most_moves
        return self.moves >= most or self.run.cost <= self.bound

    @property
    def best(self) -> Plan:
        """Until a plan keeps the hard rules, the annealer goes on from where it is."""
        return self.annealer.present_plan() if self.run.plan is None else self.run.plan

    @property
    def seconds(self) -> float:
        """For work that is fitted to the time left. With `most_moves`, nothing goes by the clock."""
        seconds = 0.95 * self.run.budget.remaining
        return seconds if self.most_moves is None and seconds > _SHORTEST_SPAN else math.inf

    def cool(
        self, start: Plan, hot: float, cold: float, moves: int, chain: Annealer | None = None
    ) -> Iterator[None]:
        """Anneal, and offer the best plans on the way."""
        run, chain, done, reported, caps = self.run, chain or self.annealer, 0, 0, self.run.caps
        chain.load(start, caps)
        if self.most_moves is not None:
            moves = max(1, min(moves, self.most_moves - self.moves))
        for chunk, is_last in cooling(chain, hot, cold, moves, run.budget, self.seconds):
            done, self.moves = done + chunk, self.moves + chunk
            is_due = done - reported > chain.report_every * self.problem.jobs or is_last or run.should_stop
            if is_due and chain.beats(run.cost):
                run.update_incumbent(chain.best_plan())
                reported = done
            yield
            if (run.caps != caps).any():  # a plan has gained on an earlier level
                return
