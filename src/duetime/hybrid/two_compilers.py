"""Compile on two cores. numba holds a lock while it compiles, so the second needs a process of its own."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from duetime.core.budget import Budget, compile_clock
from duetime.core.resources import GIGABYTE, free_memory
from duetime.models.solvers.worker import Worker

_ROOM_FOR_TWO = GIGABYTE


def side_by_side(budget: Budget, here: Callable[[], None], elsewhere: str) -> None:
    """The child leaves its kernels in the cache. If it fails, they compile here when they are needed."""
    compile_clock.enter()
    try:
        with Worker(Budget(600)) as worker, ThreadPoolExecutor(1) as pool:
            arguments = elsewhere, (), lambda *_: None, None, lambda: budget.stopped
            children = [pool.submit(worker.call, *arguments)] if free_memory() > _ROOM_FOR_TWO else []
            here()
            while wait(children, 0.05).not_done:  # an untimed wait would not see Ctrl-C on Windows
                pass
    finally:
        compile_clock.leave()
