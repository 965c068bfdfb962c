"""The best schedule and bound of several runs, each on its own version of the user's problem."""

import threading
from dataclasses import replace
from typing import NamedTuple

from duetime.core.checker import Verdict, check
from duetime.core.instance import Instance
from duetime.core.numbers import Exact, Number, exactly
from duetime.core.result import Progress, Result, exact_costs, with_schedule
from duetime.core.schedule import Schedule
from duetime.problem.budget import Budget
from duetime.problem.run import Callback


class _Best(NamedTuple):
    schedule: Schedule
    verdict: Verdict


class Incumbent:
    """The best exact schedule and bound. The user's callback gets only those."""

    def __init__(
        self, instance: Instance, budget: Budget, callback: Callback | None, known: Result | None = None
    ) -> None:
        self._instance, self._budget, self._callback = instance, budget, callback
        self.best: _Best | None = None
        self.history: list[tuple[float, Number | None, Number | None]] = []
        self._bound: Number | None = None
        self._lock = threading.Lock()
        if known is not None:
            self.update_incumbent(known.schedule)
            self.history, self._bound = list(known.history), known.lower_bound

    @property
    def schedule(self) -> Schedule | None:
        return self.best.schedule if self.best else None

    @property
    def costs(self) -> list[Exact]:
        return exact_costs(self.best.verdict) if self.best else []

    def update_incumbent(self, schedule: Schedule | None) -> None:
        if schedule is not None and (verdict := check(self._instance, schedule)).feasible:
            with self._lock:
                if not self.best or exact_costs(verdict) < self.costs:
                    self.best = _Best(schedule, verdict)

    def is_within(self, share: float, cost: Number | None) -> bool:
        """Whether the first level costs at most that share more than this. None is for no schedule."""
        return cost is None or (self.best is not None and cost >= (1 - share) * self.costs[0])

    def report(self, bound: Number | None) -> bool:
        """Return whether the user asks to stop."""
        best, bounds = self.best, (each for each in (bound, self._bound) if each is not None)
        self._bound = max(bounds, key=exactly, default=None)
        figures = best.verdict.cost if best else None, self._bound
        if figures != (self.history[-1][1:] if self.history else (None, None)):
            self.history.append((seconds := self._budget.elapsed, *figures))
            progress = Progress(seconds, *figures, lambda: best.schedule if best else None)
            if self._callback and self._callback(progress):
                self._budget.stop()
        return self._budget.stopped

    def relay(self, progress: Progress) -> bool:
        """As the callback of a run on the exact numbers."""
        if self._callback and not self.is_within(0, progress.cost):
            self.update_incumbent(progress.schedule)
        return self.report(progress.lower_bound)

    def result(self, run: Result, bounds: list[Number | None]) -> Result:
        """With all else from a run on some grid."""
        self.report(bounds[0])
        schedule, verdict = self.best or (None, None)
        return with_schedule(replace(run, _instance=self._instance), schedule, verdict, bounds)
