"""When the simplex helps a smoothed bound. It can take as long as ten branches, so it must earn its time."""

import math
from typing import Any

from duetime.problem.run import Run
from duetime.proof.node import Node

# A node whose branch closed less of the gap has stalled. It is polished while that closes so much on average.
_STALLED, _WORTH_POLISHING = 0.12, 0.06
_MOST_STALLS = 3  # in a row, after which it is polished even so
# The simplex earns this share of each branch's time, and a whole one's for closing that share of a gap.
_SHARE, _LIKE_A_BRANCH = 0.05, 0.05
_BRANCHES_PER_STALL = 2  # a polish is cut off after the time of so many
_BRANCHES_LEFT = 10  # with time for fewer, none is made


class Polisher:
    def __init__(self, run: Run) -> None:
        self._run, self._credit = run, 0.0
        self._gained, self._polishes = 0.0, 0
        self._branch_seconds = math.inf  # the latest, with smoothing

    @property
    def has_time(self) -> bool:
        return self._credit >= 0

    def earn(self, began: float) -> None:
        """After a branch that was estimated and solved by smoothing."""
        self._branch_seconds = self._run.budget.elapsed - began
        self._credit += _SHARE * self._branch_seconds

    def spend(self, began: float, gain: float) -> None:
        """After the simplex has closed this share of a gap."""
        if math.isfinite(self._branch_seconds):
            worth = min(1.0, gain) / _LIKE_A_BRANCH * self._branch_seconds
            self._credit += worth - (self._run.budget.elapsed - began)

    def attend(self, node: Node[Any]) -> None:
        """Newton's steps are short when it is cold, and may stall on a long, nearly flat way to the top."""
        has_stalled = node.gain < max(_STALLED, self._gained / (self._polishes + 1))
        node.stalls = node.stalls + 1 if has_stalled else 0
        pays = self._gained >= _WORTH_POLISHING * (self._polishes - 1)
        is_too_late = self._run.budget.remaining < _BRANCHES_LEFT * self._branch_seconds < math.inf
        if (
            node.is_smooth
            and self.has_time
            and not is_too_late
            and node.stalls >= (1 if pays else _MOST_STALLS)
        ):
            self._polish(node)

    def _polish(self, node: Node[Any]) -> None:
        run, began = self._run, self._run.budget.elapsed
        deadline = began + _BRANCHES_PER_STALL * node.stalls * self._branch_seconds
        before, room = node.value, max(1, node.prune_threshold(run.cost) - node.value)
        node.is_smooth, node.stalls = False, 0
        node.solve(run.cost, lambda: run.should_stop, is_enough=lambda: run.budget.elapsed > deadline)
        gain = min(1.0, (node.value - before) / room)
        node.is_smooth, node.warm = True, None if gain > _WORTH_POLISHING else node.warm
        self._gained, self._polishes = self._gained + gain, self._polishes + 1
        self.spend(began, gain)
