"""Run a paper's loop within its share of the time limit, and say how far it got if that was too little."""

import ctypes
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from duetime.heuristics.shared.arena import Arena, Sequencer, new_arena
from duetime.problem.plan import Plan
from duetime.problem.run import Run

_HOOK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Course(NamedTuple):
    """What a loop counts in `arena.steps`, and how many it is to do, if that is known beforehand."""

    steps: str
    planned: int | None = None

    def describe(self, done: int) -> str:
        return (
            f"{done:,} {self.steps}" if self.planned is None else f"{done:,} of {self.planned:,} {self.steps}"
        )


class Game:
    """One loop's arena and clock. `cuts` describes each of its phases that did not run in full."""

    def __init__(self, run: Run, share: float = 1.0, sequencer: Sequencer | None = None) -> None:
        self.run, self.cuts = run, list[str]()
        self.end = self._deadline = run.budget.elapsed + share * run.budget.remaining
        self._lock, self._errors = threading.Lock(), list[BaseException]()
        arena = new_arena(run.problem, run.seed)

        def sequence(count: int) -> None:
            assert sequencer is not None
            jobs = arena.queue[:count]
            ends = sequencer(jobs)
            arena.end[jobs] = ends

        self._hooks = (
            self._hook(lambda _: run.update_incumbent(Plan(arena.machine.copy(), arena.end.copy()))),
            self._hook(sequence),
        )
        improved, timed = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in self._hooks)
        self.arena: Arena = arena._replace(on_improvement=improved, on_sequence=timed if sequencer else 0)

    def _hook(self, function: Callable[[int], object]) -> Any:
        def guarded(argument: int) -> int:
            try:
                function(argument)
            except BaseException as error:  # it cannot pass through compiled code
                self._errors.append(error)
                self.run.budget.stop()
            self._watch()
            return 0

        return _HOOK(guarded)

    def _watch(self) -> None:
        with self._lock:
            self.arena.flag[0] = self.run.budget.stopped or self.run.budget.elapsed >= self._deadline

    def call(self, loop: Callable[..., object], *arguments: Any, until: float | None = None) -> bool:
        """Call `loop(arena, *arguments)`, and stop it at the given time. Return whether that cut it short."""
        with self._lock:
            self._deadline = self.end if until is None else min(until, self.end)
        self._watch()
        loop(self.arena, *arguments)
        return bool(self.arena.flag[0] and self.arena.best[0] > 0)

    def phase(
        self, course: Course, loop: Callable[..., object], *arguments: Any, until: float | None = None
    ) -> None:
        self.arena.steps[0] = 0
        if self.call(loop, *arguments, until=until) and self.arena.steps[0] != course.planned:
            self.cuts.append(course.describe(int(self.arena.steps[0])))

    def play(self, phases: Callable[[], object], label: str = "") -> None:
        """Run the phases on another thread, so that this one can watch the clock, and report."""
        run = self.run
        run.budget.followers.append(self.arena.flag)
        run.in_threads(phases, poll=self._watch)
        if self._errors:
            raise self._errors[0]
        run.count("evaluations", evaluations := int(self.arena.evaluations[0]))
        if self.cuts:
            cut_short(
                run, label, f"after {' and '.join(self.cuts)}, with {evaluations:,} solutions evaluated"
            )


def cut_short(run: Run, label: str, how: str) -> None:
    run.details["cut_short"] = True
    cause = "a request to stop" if run.budget.stopped and run.budget.remaining > 0 else "the time limit"
    run.notes.append(f"{cause} cut {run.method}{label} short {how}")


def play(
    run: Run, course: Course, loop: Callable[..., object], *arguments: Any, sequencer: Sequencer | None = None
) -> None:
    """Run `loop(arena, *arguments)` on one thread, until it ends or the run is over."""
    game = Game(run, sequencer=sequencer)
    game.play(lambda: game.phase(course, loop, *arguments))
