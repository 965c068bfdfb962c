"""How much work a replay may do, and how it is stopped."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from duetime.certificates.verifier import TooLarge

# Work is about one for each visit of a cell or an arc. The limit grows with the square of the jobs.
MOST_WORK, WORK_PER_PAIR = 2 * 10**11, 10**8
Found = TypeVar("Found")


class Work:
    """The threads of one replay report to this, at least every few seconds."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._lock = jobs, threading.Lock()
        self.left, self.is_cancelled = min(MOST_WORK, WORK_PER_PAIR * jobs**2), False

    def spend(self, work: int) -> None:
        with self._lock:
            self.left -= work
        if self.left < 0 or self.is_cancelled:
            raise TooLarge(
                f"the proof is too long to check: its work is out of proportion to {self._jobs} jobs"
            )


def interruptibly(replay: Callable[[Work], Found], jobs: int) -> Found:
    """Compiled loops hold Ctrl-C back, so they run on other threads while this one waits."""
    work, pool = Work(jobs), ThreadPoolExecutor(1)
    try:
        bound = pool.submit(replay, work)
        while wait([bound], 0.05).not_done:  # an untimed wait would not see Ctrl-C on Windows
            pass
        return bound.result()
    finally:
        work.is_cancelled = True
        pool.shutdown(wait=False)
