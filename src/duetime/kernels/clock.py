"""The time spent compiling and loading kernels, which does not count toward a time limit."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class CompileClock:
    """Adds up the time that this process spends compiling kernels, or loading them and their modules."""

    def __init__(self) -> None:
        self.on_start: Callable[[], None] | None = None
        self.starts = 0
        self.progress: Callable[[], float] | None = None  # the share that is done, where that is known
        self.unwanted = False  # set while a run is being interrupted
        self._compilations = self._pauses = 0
        self._lock = threading.RLock()
        # Seconds in finished pauses and the start of the running one, in one value so that
        # other threads read them together.
        self._state: tuple[float, float | None] = (0.0, None)

    @property
    def running(self) -> bool:
        return self._compilations > 0

    def enter(self) -> None:
        self._pause()
        self._compilations += 1
        if self._compilations == 1:
            self.starts += 1
            if self.on_start:
                self.on_start()

    def leave(self) -> None:
        self._compilations -= 1
        self._resume()

    @contextmanager
    def compiling(self, progress: Callable[[], float]) -> Iterator[None]:
        """For many kernels at once, in this process or in others."""
        self.progress = progress
        self.enter()
        try:
            yield
        finally:
            self.leave()
            self.progress = None

    @contextmanager
    def loading(self) -> Iterator[None]:
        self._pause()
        try:
            yield
        finally:
            self._resume()

    def now(self) -> float:
        """Read a clock that stands still while kernels compile or load."""
        spent, since = self._state
        return (time.perf_counter() if since is None else since) - spent

    def _pause(self) -> None:
        with self._lock:
            self._pauses += 1
            if self._pauses == 1:
                self._state = (self._state[0], time.perf_counter())

    def _resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            spent, since = self._state
            if self._pauses == 0 and since is not None:
                self._state = (spent + time.perf_counter() - since, None)


compile_clock = CompileClock()
