"""The clock of a run: its time limit, Ctrl-C, and the compile time that does not count."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from duetime.core.errors import InputError
from duetime.core.system.interrupts import Abandoned, catching
from duetime.kernels.clock import compile_clock

DEFAULT_TIME_LIMIT = 60.0


class Halted(Exception):
    """A long step was left unfinished, because its run must stop."""


def halt_if(flag: NDArray[np.int64]) -> None:
    """For a step that has no partial result to return. `flag` is a budget's."""
    if flag[0]:
        raise Halted


class Budget:
    """Says when a method must stop. Kernels read `flag`, which `stop` raises."""

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is None:
            time_limit = DEFAULT_TIME_LIMIT
        if not isinstance(time_limit, int | float | np.number) or math.isnan(time_limit) or time_limit < 0:
            raise InputError(f"the time limit must be a number of seconds, 0 or more, not {time_limit!r}")
        self.time_limit = float(time_limit)
        self.interrupted = self.terminated = False
        self.abandoned = False  # the interruption came while kernels were compiling
        self.flag = np.zeros(1, dtype=np.int64)
        self.followers: list[NDArray[np.int64]] = []  # more flags for `stop` to raise
        self._leaders: list[Budget] = []
        self._start = compile_clock.now()

    @property
    def elapsed(self) -> float:
        return compile_clock.now() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self.time_limit - self.elapsed)

    @property
    def stopped(self) -> bool:
        return bool(self.flag[0])

    @property
    def should_stop(self) -> bool:
        return self.stopped or self.elapsed >= self.time_limit

    def stop(self) -> None:
        for flag in (self.flag, *self.followers):
            flag[0] = 1

    @contextmanager
    def part(self, seconds: float) -> Iterator["Budget"]:
        """A budget that stops when this one does, or one that this is a part of."""
        part = Budget(seconds)
        part._leaders, part.interrupted = [self, *self._leaders], self.interrupted
        for leader in part._leaders:
            leader.followers.append(part.flag)
        if self.stopped:
            part.stop()
        try:
            yield part
        finally:
            for leader in part._leaders:
                leader.followers[:] = [flag for flag in leader.followers if flag is not part.flag]

    @contextmanager
    def catching_interrupt(self, at_once: bool = False) -> Iterator[None]:
        """Turn Ctrl-C or SIGTERM into a request to stop, which also ends any compilation.

        With `at_once`, the request has come before: what is compiled may run, but nothing may compile.
        """

        def on_request(number: int) -> None:
            self.interrupted, self.terminated = True, number == signal.SIGTERM
            compile_clock.unwanted = True
            self.stop()

        if at_once:
            self.interrupted = compile_clock.unwanted = True
        try:
            with catching(on_request):
                yield
        except Abandoned:
            self.interrupted = self.abandoned = True
        finally:
            compile_clock.unwanted = compile_clock.unwanted and not self.interrupted


def never() -> bool:
    """In place of a test for whether to stop."""
    return False
