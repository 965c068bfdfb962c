"""What a strategy needs of an annealer, and the one way in which all of them cool."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from duetime.core.arrays import Floats
from duetime.problem.budget import Budget
from duetime.problem.plan import Plan

NO_CAPS = np.zeros(0)
# A move may take a thousand times as long on one problem as on another, and a slice cannot be stopped.
_FIRST_SLICE, _SLICE_GROWTH = 300, 10  # moves
_LONGEST_SLICE = 0.1  # seconds of the processor


class Tuning(NamedTuple):
    """Temperatures are multiples of an annealer's typical cost of a move. Lengths are moves for each job."""

    hot: float  # where a cooling starts, give or take the factor `spread`
    cold: float
    spread: float
    first_length: int
    longest: int
    many_jobs: int  # from which there are too few moves to undo a poor start, so the first cooling
    warm: float  # starts only here,
    large_length: int  # and is this long
    patience: int  # the moves without gain, over the cube of the jobs, after which a search has stalled


class Annealer(Protocol):
    report_every: int  # moves for each job
    tuning: Tuning

    def load(self, plan: Plan, caps: Floats = NO_CAPS) -> None:
        """`caps` are what the earlier levels may cost."""

    def slice_of(self, moves: int) -> int:
        """How many of a cooling's moves to make at one temperature."""

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None: ...

    def beats(self, cost: int) -> bool:
        """Whether some plan since `load` kept the rules, and cost less."""

    def best_plan(self) -> Plan: ...

    def present_plan(self) -> Plan:
        """It may break hard rules. Before any `load`, it is a first guess."""


def cooling(
    chain: Annealer, hot: float, cold: float, moves: int, budget: Budget, seconds: float = math.inf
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
