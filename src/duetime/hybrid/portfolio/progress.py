"""What each component has gained, and whether a turn still narrows the gap."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from duetime.problem.run import Run

_HEADWAY = 0.01  # of the gap
_lock = threading.Lock()


def gap_of(run: Run) -> float:
    return math.inf if run.plan is None else float(run.cost - (run.bound or 0))


@contextmanager
def recording(run: Run, name: str, thread: int | None = None) -> Iterator[None]:
    """Add to the result's account of a component what a thread gains meanwhile, or by default all."""
    began, before = run.budget.elapsed, run.gains(thread)
    yield
    gains = [
        (now - then) * float(run.problem.cost_unit)
        for now, then in zip(run.gains(thread), before, strict=True)
    ]
    with _lock:
        account = run.details.setdefault("components", {}).setdefault(name, {})
        for key, amount in zip(
            ("seconds", "cost", "bound"), (run.budget.elapsed - began, *gains), strict=True
        ):
            account[key] = account.get(key, 0.0) + amount


class Turn:
    """It is over once the gap has hardly narrowed for so many seconds."""

    def __init__(self, run: Run, patience: float) -> None:
        self._run, self._patience = run, patience
        self._gap, self._since = gap_of(run), run.budget.elapsed

    def is_over(self) -> bool:
        now, gap = self._run.budget.elapsed, gap_of(self._run)
        if gap < (1 - _HEADWAY) * self._gap:
            self._gap, self._since = gap, now
        return now - self._since > self._patience
