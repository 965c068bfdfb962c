"""The components that share the threads. The first thread raises the bounds, in their order.

Otherwise each thread divides its time between the search and the proofs.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple

from duetime.hybrid.portfolio.component import Board, Component, Role
from duetime.hybrid.portfolio.progress import Turn, gap_of, recording

Steps = Generator[bool, None, None]
FEW_JOBS = 300  # with more, a shop's search needs most of the time, and a tree needs a long limit
# The search's seconds for each that the proofs get, with few jobs and with many. They grow by up to a factor
# while the search narrows the gap faster, but not in the first seconds, where it always does.
_SEARCH_SHARES, _MOST_FACTOR, _FIRST_SECONDS = (0.2, 1.5), 6.0, 2.0
_SLIGHT_GAIN = 0.005  # of the gap
_FIRST_MOVES, _FIRST_SHARE = 5000, 0.1  # for each job, and of the time: the first turn of a search alone
_PATIENCE_OF_PROOFS = 4  # times the search's


class _Task(NamedTuple):
    name: str
    role: Role
    steps: Steps


class Team:
    def __init__(self, board: Board) -> None:
        self._board, self._run, self._lock = board, board.run, threading.Lock()
        self._tasks = [{role: deque[_Task]() for role in Role} for _ in range(board.run.threads)]
        self._gains, self._gained_at = dict.fromkeys(Role, 0.0), 0.0  # old ones fade
        self._searched, self._proved = [0.0] * board.run.threads, [0.0] * board.run.threads

    def add(self, component: Component, steps_for: Callable[[int], Steps]) -> None:
        for thread, tasks in enumerate(self._tasks[: 1 if component.role is Role.BOUND else None]):
            tasks[component.role].append(_Task(component.name, component.role, steps_for(thread)))
        if component.role is not Role.SEARCH:
            self._board.pending.add(component.name)

    def _has(self, *roles: Role) -> bool:
        return any(tasks[role] for tasks in self._tasks for role in roles)

    def turns(self) -> Steps:
        run, is_first = self._run, True
        with ExitStack() as stack:
            for task in (task for tasks in self._tasks for own in tasks.values() for task in own):
                stack.enter_context(closing(task.steps))
            while self._has(*Role):
                before, is_over = sum(self._searched + self._proved), self._end_of_turn(is_first)
                run.in_threads(*(partial(self._work, thread, is_over) for thread in range(run.threads)))
                is_first = False
                yield sum(self._searched + self._proved) > before

    def _end_of_turn(self, is_first: bool) -> Callable[[], bool]:
        """With no proof of its own, its first turn is only to give the others a good start."""
        board, budget = self._board, self._run.budget
        searching, proving = (Turn(self._run, factor * board.patience) for factor in (1, _PATIENCE_OF_PROOFS))
        end = budget.elapsed + _FIRST_SHARE * budget.remaining

        def is_over() -> bool:
            own = {
                task.name
                for tasks in self._tasks
                for role in (Role.BOUND, Role.PROOF)
                for task in [*tasks[role]]
            }
            if not board.pending - own:
                return False
            if own:
                return proving.is_over()
            return (
                budget.elapsed > end or board.has_searched(_FIRST_MOVES) if is_first else searching.is_over()
            )

        return is_over

    def _search_share(self) -> float:
        run, problem = self._run, self._run.problem
        share = _SEARCH_SHARES[problem.jobs > FEW_JOBS and not problem.is_identical]
        if run.budget.elapsed < _FIRST_SECONDS or run.plan is None:
            return share
        search, proof = (
            self._gains[role] + _SLIGHT_GAIN * gap_of(run) + 1 for role in (Role.SEARCH, Role.PROOF)
        )
        return share * min(max(1.0, search / proof), _MOST_FACTOR)

    def _work(self, thread: int, is_over: Callable[[], bool]) -> None:
        """Until the turn is over, or this thread's search is done and no proof can still need it."""
        run, tasks = self._run, self._tasks[thread]
        while not (run.should_stop or is_over()):
            self._board.watch()
            began, share = time.perf_counter(), self._search_share()
            has_searched = not tasks[Role.SEARCH] or self._searched[thread] >= share * self._proved[thread]
            if self._step(tasks[Role.BOUND], 1):
                self._proved[thread] += 1e-9
            elif has_searched and self._step(tasks[Role.PROOF], len(tasks[Role.PROOF])):
                self._proved[thread] += time.perf_counter() - began
            elif self._step(tasks[Role.SEARCH], 1):
                # Searching while the proofs had no work earns only a little credit.
                most = share * self._proved[thread] + 0.05
                self._searched[thread] = min(self._searched[thread] + time.perf_counter() - began, most)
                self._proved[thread] += 1e-9
            elif not has_searched:
                self._searched[thread] = share * self._proved[thread]
            elif self._has(Role.BOUND, Role.PROOF):
                time.sleep(0.001)
            else:
                return
        if run.should_stop and run.cost != run.bound:
            self._step(tasks[Role.SEARCH], 1)  # it hands over what it holds

    def _step(self, tasks: deque[_Task], most: int) -> bool:
        """Of the first of so many tasks that has work. One that ends makes room for the next."""
        run, thread, k = self._run, threading.get_ident(), 0
        while k < min(most, len(tasks)):
            task, before, has_worked = tasks[k], sum(run.gains(thread)), None
            with recording(run, task.name, thread), run.surviving(f"the {task.role.name.lower()}"):
                has_worked = next(task.steps, None)
            with self._lock:
                now = run.budget.elapsed + 1e-9
                self._gains = {
                    role: gain * (self._gained_at / now) ** 3 for role, gain in self._gains.items()
                }
                self._gains[task.role] += sum(run.gains(thread)) - before
                self._gained_at = now
                if has_worked is None:
                    del tasks[k]
                    if all(other.name != task.name for own in self._tasks for other in own[task.role]):
                        self._board.pending.discard(task.name)
            if has_worked:
                return True
            k += has_worked is not None
        return False
