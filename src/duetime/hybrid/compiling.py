"""Compile kernels on several cores. numba holds a lock while it compiles, so each core needs a process.

A task uses some kernels on a tiny problem, which leaves them in the cache.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack

from duetime.core.errors import InputError
from duetime.core.system.hardware import GIGABYTE, available_cores, free_memory
from duetime.kernels.cache import cache_root, count_cached, is_writable
from duetime.kernels.clock import compile_clock
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

_ROOM_FOR_ONE = GIGABYTE
_LONGEST = 3600  # seconds


def _wait_for(futures: list[Future[None]]) -> None:
    while wait(futures, 0.05).not_done:  # an untimed wait would not see Ctrl-C on Windows
        pass
    for future in futures:
        future.result()


def compile_side_by_side(
    budget: Budget, kernels: int, here: Callable[[], None], elsewhere: str, *arguments: object
) -> None:
    """The two compile about so many `kernels`. If the other process fails, its own compile when needed."""

    def other() -> None:
        if free_memory() > _ROOM_FOR_ONE:
            worker.call(elsewhere, arguments, lambda *_: None, None, lambda: budget.stopped)

    cached = count_cached()
    with compile_clock.compiling(lambda: (count_cached() - cached) / kernels):
        with Worker(Budget(_LONGEST)) as worker, ThreadPoolExecutor(1) as pool:
            future = pool.submit(other)
            here()
            _wait_for([future])


def compile_all() -> None:
    """Fill the cache with every kernel."""
    from duetime.hybrid.exercises import EXERCISES

    if not is_writable():
        raise InputError(f"the cache {cache_root()} cannot be written; name another folder in DUETIME_CACHE")
    budget, waiting, done = Budget(_LONGEST), deque(EXERCISES), list[str]()

    def fail(_kind: str, cause: str) -> None:
        raise RuntimeError(cause)

    def work(worker: Worker) -> None:
        while waiting and not budget.stopped:
            name = waiting.popleft()
            worker.call("duetime.hybrid.exercises:exercise", (name,), fail, None, lambda: budget.stopped)
            done.append(name)

    count = max(1, min(available_cores(), len(waiting) // 3, int(free_memory() // _ROOM_FOR_ONE)))
    with compile_clock.compiling(lambda: len(done) / len(EXERCISES)), ExitStack() as stack:
        workers = [stack.enter_context(Worker(budget)) for _ in range(count)]
        pool = stack.enter_context(ThreadPoolExecutor(count))
        stack.callback(budget.stop)
        _wait_for([pool.submit(work, worker) for worker in workers])
