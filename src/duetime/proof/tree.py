"""Best-first branch and bound, shared by any number of threads."""

import heapq
import itertools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from duetime.core.arrays import Ints
from duetime.problem.budget import halt_if
from duetime.problem.run import Run
from duetime.proof.branching.strong import Brancher, Candidates
from duetime.proof.frame import Branch
from duetime.proof.labelling.closing import Closer, offer
from duetime.proof.node import F, Node


class Unbuilt(Protocol):
    """A region: schedules that are not in a network yet."""

    bound: int
    estimate: float
    depth: int
    most_arcs: int

    @property
    def nbytes(self) -> int: ...


R = TypeVar("R", bound=Unbuilt)
Open = Node[Any] | Unbuilt
# Bytes that an arc takes, with its copies, while a network's root is solved and split.
BYTES_PER_ARC = 40
_BRANCHING_BYTES = 5  # for each byte of the node
# The open nodes and the work in hand may together take this many times the memory for nodes.
_WITH_WORK = 1.45
# Shares of a job in a fractional solution.
HARDLY, MOSTLY = 0.01, 0.5
_AT_THE_CAP = "the proof stopped at its memory cap: --param memory=GB, or the free memory if that is less"


class Tree(ABC, Generic[F, R]):
    """Every schedule cheaper than the incumbent lies in an open node, or is no better than one that does."""

    def __init__(self, run: Run, root: Node[F] | R, memory: int, candidates: Candidates[F]) -> None:
        self.run, self._memory = run, memory
        self._brancher = Brancher(run, candidates)
        self._lock, self._ticket = threading.Lock(), itertools.count()
        self._waiting: list[tuple[int, int, float, int, Open]] = []
        self._active: set[Open] = set()
        # The least bound among the nodes that were too large to go on with.
        self._given_up = run.problem.no_cost
        self._is_cut_off = False  # a step was halted, or met a fault
        self._causes: list[str] = []
        self._bytes, self._size = 0, dict[Open, int]()
        self._closer = Closer(run, self._memory_per_thread)
        if not isinstance(root, Node):
            root.most_arcs = min(root.most_arcs, max(1, memory // BYTES_PER_ARC))
        self._push(root)

    @property
    def is_alive(self) -> bool:
        with self._lock:
            return bool(self._waiting or self._active) and not self._is_cut_off

    def step(self) -> bool:
        """Expand the open node with the least bound. Return False if none is waiting."""
        with self._lock:
            if not self._waiting or self._is_cut_off:
                return False
            item = self._waiting[0][-1]
            if self._may_wait(item) and any(other.bound < item.bound for other in self._active):
                return False
            if self._active and sum(map(self._work_bytes, (item, *self._active))) > self._memory_for_work():
                return False
            heapq.heappop(self._waiting)
            self._active.add(item)
        children: list[Open] | None = None
        with self.run.surviving("the proof"):
            children = self._children(item)
        if children is None:  # the node stays active, so that its bound still counts
            self._is_cut_off = True
            return False
        with self._lock:
            self._active.remove(item)
            self._bytes -= self._size.pop(item)
            for child in children:
                if self._is_open(child):
                    self._push(child, item.bound)
        self._report()
        return True

    def _memory_for_work(self) -> int:
        return int(_WITH_WORK * self._memory) - self._bytes

    def _memory_per_thread(self) -> int:
        return min(self._memory, self._memory_for_work() // self.run.threads)

    def _work_bytes(self, item: Open) -> int:
        """What expanding an item may take. A labelling fills a thread's share."""
        is_node = isinstance(item, Node)
        needed = _BRANCHING_BYTES * self._size[item] if is_node else BYTES_PER_ARC * cast(R, item).most_arcs
        return max(needed, self._memory_per_thread())

    def _may_wait(self, item: Open) -> bool:
        """Whether an item is too dear to expand before it holds the bound down."""
        return False

    def _children(self, item: Open) -> list[Open]:
        if not self._is_open(item):
            return []
        self.run.count("nodes")
        return self._expand(item) if isinstance(item, Node) else self._expand_region(cast(R, item))

    def _push(self, item: Open, parent_bound: int = 0) -> None:
        if self._bytes + item.nbytes > self._memory:
            self._give_up(max(parent_bound, item.bound), _AT_THE_CAP)
            return
        self._size[item] = item.nbytes
        self._bytes += item.nbytes
        heapq.heappush(self._waiting, (item.bound, -item.depth, item.estimate, -next(self._ticket), item))

    def _give_up(self, bound: int, cause: str) -> None:
        self._given_up = min(self._given_up, bound)
        if cause not in self._causes:
            self._causes.append(cause)

    def explain(self) -> None:
        """Say why a part of the tree was given up, unless the incumbent has made that part moot."""
        if max(self._given_up, self.run.bound or 0) < self.run.cost:
            self.run.notes += self._causes

    def _is_open(self, item: Open) -> bool:
        upper = min(self.run.cost, item.frame.cutoff) if isinstance(item, Node) else self.run.cost
        return max(item.bound, self.run.bound or 0) < upper

    def _report(self) -> None:
        with self._lock:
            bounds = [self._given_up, *(item.bound for item in self._active)]
            bounds += [entry[0] for entry in self._waiting[:1]]
        # An active node's bound holds only up to the incumbent that it was fixed against, which another
        # thread may have found just now. So the incumbent is read last.
        self.run.update_bound(min(*bounds, self.run.cost))

    def _stop(self) -> bool:
        return self.run.should_stop

    def _if_affordable(self, region: R, obstacle: Callable[[], str | None] = lambda: None) -> list[Open]:
        """Keep a region open, unless its next network would not fit in memory."""
        if region.most_arcs * BYTES_PER_ARC <= self._memory:
            return [region]
        cause = obstacle() or _AT_THE_CAP
        with self._lock:
            self._give_up(region.bound, cause)
        return []

    def _solved(self, node: Node[F]) -> Node[F]:
        """Count the work, and take the LP's solution if it is a schedule."""
        self.run.count("lps")
        for name, amount in node.work.items():
            self.run.count(name, int(amount))
        if self._is_open(node) and node.support is not None:
            job, time, weight = node.support[:3]
            cells, cell = np.unique(time * len(node.multipliers) + job, return_inverse=True)
            share = np.bincount(cell, weight)
            if ((share > 1 - HARDLY) | (share < HARDLY)).all():
                offer(self.run, node, *np.divmod(cells[share > MOSTLY], len(node.multipliers))[::-1])
        return node

    def _expand(self, node: Node[F]) -> list[Open]:
        """Close a solved node by a labelling, or else split it and return its solved children."""
        if self._closer.closes(node):
            return []
        children = self._branch(node)
        if children is None:  # each job has one time left
            job, time = node.net.job, node.net.time
            offer(self.run, node, job[job >= 0].astype(np.int64), time[job >= 0].astype(np.int64))
            node.note("sweep", node.multipliers, node.prune_threshold(self.run.cost) + 1)
        return [*(children or ())]

    def _branch(self, node: Node[F]) -> list[Node[F]] | None:
        branches = WeakKeyDictionary[Node[F], Branch]()

        def solve(branch: Branch, early: bool, warm: Ints | None) -> Node[F]:
            halt_if(self.run.budget.flag)
            child = self._solved(node.child(branch, early, self.run.cost, self._stop, warm))
            branches[child] = branch
            return child

        children = self._brancher.branch(node, solve)
        if children and node.log is not None:
            node.log.branch = node.frame.stated(branches[children[0]])
            node.log.sides = [child.log for child in children if child.log is not None]
        return children

    @abstractmethod
    def _expand_region(self, region: R) -> list[Open]:
        """Bound the region, and move its cheapest schedules into a network."""
