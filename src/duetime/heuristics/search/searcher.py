"""What all our searches share: a chain that cools, and a searcher that works a slice at a time."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from duetime.core.arrays import Floats
from duetime.problem.budget import Budget
from duetime.problem.plan import Plan
from duetime.problem.run import Run

_SHORTEST_SPAN = 0.1  # seconds, for a cooling that goes by the clock
# A move may take a thousand times as long on one problem as on another, and a slice cannot be stopped.
_FIRST_SLICE, _SLICE_GROWTH = 300, 10  # moves
_LONGEST_SLICE = 0.1  # seconds of the processor


class Chain(Protocol):
    """An annealing chain. Temperatures are multiples of a typical cost of moving one job by one place."""

    report_every: int  # moves for each job

    def load(self, plan: Plan) -> None: ...

    def slice_of(self, moves: int) -> int:
        """How many of a cooling's moves to make at one temperature."""

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None: ...

    def beats(self, cost: int) -> bool: ...

    def best_plan(self) -> Plan: ...


def cooling(
    chain: Chain, hot: float, cold: float, moves: int, budget: Budget, seconds: float = math.inf
) -> Iterator[tuple[int, bool]]:
    """Anneal, by the clock if the moves would take longer. Yield each slice's moves, and whether it is last.

    The last one only descends.
    """
    done, progress, began, most = 0, 0.0, budget.elapsed, _FIRST_SLICE
    while progress < 1:
        done += (chunk := max(1, min(most, chain.slice_of(moves))))
        progress = max(done / max(1, moves), (budget.elapsed - began) / seconds if seconds > 0 else 1)
        since = time.thread_time()
        chain.walk(chunk, hot * (cold / hot) ** progress if progress < 1 else 0.0, progress)
        most = math.ceil(chunk * min(_SLICE_GROWTH, _LONGEST_SLICE / (time.thread_time() - since + 1e-9)))
        yield chunk, progress >= 1


def level_caps(run: Run) -> Floats:
    """What each earlier level may cost, with room for the noise of a kernel's floats."""
    caps = np.array([float(level.cost * level.problem.cost_unit) for level in run.levels[:-1]])
    return caps * (1 + 1e-11) + 1e-9


class Searcher(ABC):
    """`hints` are starts that a relaxation suggests. `most_moves` is where the search will stop, if known.

    `moves` counts the work done, in annealing moves or their like.
    """

    bound = 0  # a cost at which it may stop

    def __init__(self, run: Run, thread: int, hints: deque[Any] | None, most_moves: int | None) -> None:
        self.moves = 0
        self._run, self._problem, self._most_moves = run, run.problem, most_moves
        self._hints = deque() if hints is None else hints
        self._rng = np.random.default_rng([run.seed, thread])

    @property
    @abstractmethod
    def patience(self) -> int:
        """The moves without a better plan after which the search has stalled."""

    @abstractmethod
    def step(self) -> None: ...

    def run(self) -> None:
        """Search until the run is over, the moves are spent, or it has stalled."""
        run, best, since, most = self._run, self._run.cost, 0, self._most_moves
        while run.cost > self.bound and self.moves < (since + self.patience if most is None else most):
            is_last = run.over  # one more step hands over what the searcher holds
            self.step()
            if run.cost < best:
                best, since = run.cost, self.moves
            if is_last:
                break
        run.count("moves", self.moves)

    @property
    def _best(self) -> Plan:
        assert self._run.plan is not None
        return self._run.plan

    @property
    def _seconds(self) -> float:
        """For work that is fitted to the time left. With `most_moves`, nothing goes by the clock."""
        seconds = 0.95 * self._run.budget.remaining
        return seconds if self._most_moves is None and seconds > _SHORTEST_SPAN else math.inf

    def _cool(self, chain: Chain, start: Plan, hot: float, cold: float, moves: int) -> Iterator[None]:
        """Anneal, and offer the best plans on the way."""
        run, done, reported, caps = self._run, 0, 0, level_caps(self._run)
        chain.load(start)
        if self._most_moves is not None:
            moves = max(1, min(moves, self._most_moves - self.moves))
        for chunk, is_last in cooling(chain, hot, cold, moves, run.budget, self._seconds):
            done, self.moves = done + chunk, self.moves + chunk
            is_due = done - reported > chain.report_every * self._problem.jobs or is_last or run.over
            if is_due and chain.beats(run.cost):
                run.offer(chain.best_plan())
                reported = done
            yield
            if len(caps) and (level_caps(run) != caps).any():  # a plan has gained on an earlier level
                return
