"""What connects a paper's compiled loop to its run: the stop flag, the best schedule, and calls to Python."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from duetime._jit import call_back, inlined, raised, random_state
from duetime.core.errors import InputError
from duetime.core.memory import GIGABYTE, free_memory
from duetime.core.problem import NO_CAP, Ints, Plan, Problem
from duetime.core.run import Run
from duetime.heuristics.timing import timing_heap

# Gives the optimal completion time at each position of one machine's jobs. It may reorder them in place.
Sequencer = Callable[[Ints], Ints]
_HOOK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Arena(NamedTuple):
    """A decoder writes its schedule to `machine` and `end`, and then calls `note`."""

    jobs: Ints
    machine: Ints
    end: Ints
    best: Ints  # one entry: the least cost so far
    flag: Ints
    rng: Any
    on_improvement: int  # addresses of Python functions, or 0
    on_sequence: int  # times the first jobs of `queue`
    queue: Ints
    order: Ints  # the rest is scratch for the decoders
    counts: Ints
    free: Ints  # by machine
    heap: Ints


def new_arena(problem: Problem, seed: int = 0) -> Arena:
    machine, end, queue, order = np.zeros((4, problem.jobs), dtype=np.int64)
    counts, free = np.zeros(problem.jobs + 2, dtype=np.int64), np.zeros(problem.machines, dtype=np.int64)
    best, flag, heap = np.array([NO_CAP]), np.zeros(1, dtype=np.int64), timing_heap(problem.jobs)
    return Arena(
        problem.table, machine, end, best, flag, random_state(seed), 0, 0, queue, order, counts, free, heap
    )


@inlined
def note(arena: Arena, cost: int) -> int:
    """Report the decoded schedule if it is the best so far."""
    if cost < arena.best[0]:
        arena.best[0] = cost
        if arena.on_improvement:
            call_back(arena.on_improvement, cost)
    return cost


@inlined
def stopped(arena: Arena) -> bool:
    """Time is up, or the cost is 0. Never true before there is a schedule to return."""
    return arena.best[0] == 0 or (raised(arena.flag) and arena.best[0] < NO_CAP)


def rows(count: int, length: int, dtype: Any = np.float64) -> Any:
    """Allocate genomes, unless they would not fit in memory."""
    if (size := 8 * count * length) > free_memory() / 4:
        raise InputError(
            f"{count:,} genomes need {size / GIGABYTE:,.1f} GB; use a smaller population, or search"
        )
    return np.zeros((count, length), dtype=dtype)


def play(run: Run, loop: Callable[..., object], *arguments: Any, sequencer: Sequencer | None = None) -> None:
    """Run `loop(arena, *arguments)` on one thread, until it ends or the run is over."""
    arena, errors = new_arena(run.problem, run.seed), []

    def hook(function: Callable[[int], object]) -> Any:
        def guarded(argument: int) -> int:
            try:
                function(argument)
            except BaseException as error:  # it cannot pass through compiled code
                errors.append(error)
                run.budget.stop()
            return 0

        return _HOOK(guarded)

    def sequence(count: int) -> None:
        assert sequencer is not None
        jobs = arena.queue[:count]
        ends = sequencer(jobs)
        arena.end[jobs] = ends

    hooks = hook(lambda _: run.offer(Plan(arena.machine.copy(), arena.end.copy()))), hook(sequence)
    improved, timed = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in hooks)
    arena = arena._replace(
        flag=run.budget.flag, on_improvement=improved, on_sequence=timed if sequencer else 0
    )
    run.in_threads(lambda: loop(arena, *arguments))
    if errors:
        raise errors[0]
