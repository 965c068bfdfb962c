"""Compile kernels on several cores. numba holds a lock while it compiles, so each core needs a process.

A task uses some kernels on a tiny problem, which leaves them in the cache.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from duetime.core.system.hardware import GIGABYTE, free_memory
from duetime.kernels.cache import count_cached
from duetime.kernels.clock import compile_clock
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

ROOM_FOR_ONE = GIGABYTE
LONGEST = 3600  # seconds


def wait_for(futures: list[Future[None]]) -> None:
    while wait(futures, 0.05).not_done:  # an untimed wait would not see Ctrl-C on Windows
        pass
    for future in futures:
        future.result()


def compile_side_by_side(
    budget: Budget, kernels: int, here: Callable[[], None], elsewhere: str, *arguments: object
) -> None:
    """The two compile about so many `kernels`. If the other process fails, its own compile when needed."""

    def other() -> None:
        if free_memory() > ROOM_FOR_ONE:
            worker.call(elsewhere, arguments, lambda *_: None, None, lambda: budget.stopped)

    cached = count_cached()
    with compile_clock.compiling(lambda: (count_cached() - cached) / kernels):
        with Worker(Budget(LONGEST)) as worker, ThreadPoolExecutor(1) as pool:
            future = pool.submit(other)
            here()
            wait_for([future])
