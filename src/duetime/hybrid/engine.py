"""An engine's searchers and tree share the incumbent. Each thread divides its time between them."""

import time
from abc import ABC, abstractmethod
from collections import deque
from functools import partial
from typing import Any

from duetime.core.arrays import Ints
from duetime.core.system.hardware import GIGABYTE, free_memory
from duetime.heuristics.search.searcher import Searcher
from duetime.problem.run import Run
from duetime.proof.tree import Tree

# The part of the memory cap that open nodes may fill; the rest is for the interpreter and for work in hand.
_NODE_SHARE = 0.45
# The seconds that a thread gives to the search for each that it gives to the tree.
_SEARCH_SHARE = 0.2


def memory_for_nodes(run: Run) -> int:
    return int(min(run.params["memory"] * GIGABYTE, free_memory()) * _NODE_SHARE)


class Engine(ABC):
    """Making one offers the first plans and bounds."""

    def __init__(self, run: Run, most_hints: int = 2) -> None:
        self.run = run
        self.tree: Tree[Any, Any] | None = None
        self.hints: deque[Any] = deque(maxlen=most_hints)  # from the relaxations to the search
        self.causes: list[str] = []  # why there is no tree

    @property
    def memory(self) -> int:
        return memory_for_nodes(self.run)

    @staticmethod
    def compile(run: Run) -> None:
        """In its first run only. By default, kernels compile as they are needed."""
        return

    @staticmethod
    def periods(run: Run) -> list[Ints]:
        """The jobs in groups that may be solved apart."""
        return []

    @abstractmethod
    def searcher(self, thread: int) -> Searcher: ...

    @abstractmethod
    def begin(self, thread: int, searcher: Any) -> None:
        """What a thread does before it takes turns. Thread 0 plants the tree, if there can be one."""

    def side_task(self, thread: int) -> bool:
        """Return whether the thread had other work."""
        return False

    def _search_share(self) -> float:
        return _SEARCH_SHARE

    def work(self) -> None:
        run = self.run
        if not run.over:
            run.in_threads(*(partial(self._take_turns, thread) for thread in range(run.threads)))
        if self.tree:
            self.tree.explain()
        if run.cost > (run.bound or 0):
            run.notes += self.causes

    def _take_turns(self, thread: int) -> None:
        run, searched, proved = self.run, 0.0, 0.0
        searcher = self.searcher(thread) if run.params["search"] else None
        self.begin(thread, searcher)
        while not run.over:
            began, tree = time.perf_counter(), self.tree
            if self.side_task(thread):
                continue
            share = self._search_share()
            has_searched = searcher is None or searched >= share * proved
            if tree and has_searched and tree.step():
                proved += time.perf_counter() - began
            elif searcher:
                searcher.step()
                # Searching while the tree had no work earns only a little credit.
                searched = min(searched + time.perf_counter() - began, share * proved + 0.05)
            elif thread == 0 and not (tree and tree.is_alive):
                run.budget.stop()
            else:
                time.sleep(0.001)
        if searcher and run.cost != run.bound:
            searcher.step()  # it hands over what it holds
