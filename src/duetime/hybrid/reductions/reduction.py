"""What all reductions share: solve the subproblems in turn, and lift their plans and bounds on the way."""

import time
from abc import ABC, abstractmethod
from collections import deque

from duetime.core.instance import Instance
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import Solver
from duetime.problem.run import Run

_LIFTING_SHARE = 0.04  # of the time


class Reduction(ABC):
    """`parts` has the last run of each subproblem that was begun."""

    first_share = 1.0  # of a subproblem's fair part of the time, in the first round

    def __init__(self, run: Run, count: int = 1) -> None:
        self.run, self.count, self.parts = run, count, dict[int, Run]()
        self.threads, self._next_lift = run.threads, 0.0

    @abstractmethod
    def subproblem(self, k: int) -> tuple[Instance, Problem]:
        """The small ones should come first, since they pass on the time that they leave."""

    @abstractmethod
    def start(self, k: int, part: Run) -> None:
        """Give a subproblem its share of what is known."""

    @abstractmethod
    def lift(self) -> None:
        """Offer the run what the subproblems' plans make."""

    @abstractmethod
    def bound(self) -> int | None:
        """On the run's cost, from the subproblems' bounds."""

    def goes_on(self) -> bool:
        return not self.run.should_stop

    def _bring_back(self) -> None:
        began = time.monotonic()
        self.lift()
        if (bound := self.bound()) is not None:
            self.run.update_bound(bound)
        self._next_lift = began + (time.monotonic() - began) / _LIFTING_SHARE

    def _should_stop(self, _progress: object = None) -> bool:
        if time.monotonic() >= self._next_lift:
            self._bring_back()
        return not self.goes_on()

    def solve(self, solver: Solver, seconds: float) -> None:
        """Of several subproblems, those still open after a first round share the rest of the time."""
        run, waiting, end = self.run, deque(range(self.count)), self.run.budget.elapsed + seconds
        while waiting and self.goes_on():
            share = max(0.0, end - run.budget.elapsed) / len(waiting)
            earlier, (instance, problem) = self.parts.get(k := waiting.popleft()), self.subproblem(k)
            with run.part(problem, share if earlier or not waiting else self.first_share * share) as part:
                part.instance, part.details, part.threads = instance, run.details, self.threads
                self.start(k, part)
                if earlier and earlier.plan is not None:
                    part.update_incumbent(earlier.plan)
                if earlier and not part.record:
                    part.update_bound(earlier.bound or 0)
                self.parts[k], part.callback = part, self._should_stop
                solver(part)
            if earlier:
                part.update_bound(earlier.bound or 0)
            elif self.count > 1 and part.cost > (part.bound or 0):
                waiting.append(k)
            self._should_stop()
        if self.parts:
            self._bring_back()

    def pass_on_notes(self) -> None:
        self.run.notes += dict.fromkeys(note for part in self.parts.values() for note in part.notes)


class Relaxation(Reduction):
    """One subproblem, with the same jobs and machines, of which every schedule of the run's is one too."""

    def __init__(self, run: Run, instance: Instance, problem: Problem) -> None:
        super().__init__(run)
        self._instance, self._problem, self._lifted = instance, problem, None

    def subproblem(self, k: int) -> tuple[Instance, Problem]:
        return self._instance, self._problem

    def lift(self) -> None:
        """A plan that breaks links is decoded as a list."""
        run, part = self.run, self.parts[0]
        if part.plan is not None and part.plan is not self._lifted:
            self._lifted = part.plan  # type: ignore[assignment]
            plan = run.problem.plan(run.instance, part.problem.schedule(part.plan))
            if not run.update_incumbent(plan) and run.problem.is_linked:
                from duetime.heuristics.search.annealers.activity_list.chain import decode_for

                decode_for(run, plan)
