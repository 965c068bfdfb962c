"""Best-first branch and bound, shared by any number of threads."""

import heapq
import itertools
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duetime.bounds.grid import live_cells
from duetime.bounds.relaxation import Relaxation
from duetime.core.machines import plan_from_ends
from duetime.core.problem import NO_CAP, Ints
from duetime.core.run import Run
from duetime.proof.branching import Brancher
from duetime.proof.network import JOB, TIME
from duetime.proof.node import Node, Split
from duetime.proof.region import Region
from duetime.proof.shortlist import MOST_CELLS, Shortlist

Open = Node | Region
# Bytes that an arc takes, with its copies, while a network's root is solved and split.
_BYTES_PER_ARC = 40
_AT_THE_CAP = "the proof stopped at its memory cap: --param memory=GB, or the free memory if that is less"


class Tree:
    """Every schedule cheaper than the incumbent lies in an open node, or is no better than one that does.

    `suggest` receives completion times, with −1 for rejection, near which a good schedule may lie.
    """

    def __init__(self, run: Run, root: Region, memory: int, suggest: Callable[[Ints], None]) -> None:
        self.run, self._memory, self._suggest = run, memory, suggest
        self._brancher, self._lock, self._ticket = Brancher(), threading.Lock(), itertools.count()
        self._waiting: list[tuple[int, int, float, int, Open]] = []
        self._active: set[Open] = set()
        self._given_up = NO_CAP  # the least bound among the nodes that were too large to go on with
        self._causes: list[str] = []
        self._bytes, self._size = 0, dict[Open, int]()
        self.shortlist: Shortlist | None = None
        root.most_arcs = min(root.most_arcs, max(1, memory // _BYTES_PER_ARC))
        self._push(root)

    @property
    def is_alive(self) -> bool:
        with self._lock:
            return bool(self._waiting or self._active)

    def step(self) -> bool:
        """Expand the open node with the least bound. Return False if none is waiting."""
        with self._lock:
            if not self._waiting:
                return False
            item = heapq.heappop(self._waiting)[-1]
            self._active.add(item)
        children = []
        if self._is_open(item):
            self.run.count("nodes")
            children = self._expand_region(item) if isinstance(item, Region) else self._expand(item)
        with self._lock:
            self._active.remove(item)
            self._bytes -= self._size.pop(item)
            for child in children:
                if self._is_open(child):
                    self._push(child, item.bound)
        self._report()
        return True

    def _push(self, item: Open, floor: int = 0) -> None:
        if self._bytes + item.nbytes > self._memory:
            self._give_up(max(floor, item.bound), _AT_THE_CAP)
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
        upper = self.run.cost if isinstance(item, Region) else min(self.run.cost, item.frame.cutoff)
        return max(item.bound, self.run.bound or 0) < upper

    def _report(self) -> None:
        with self._lock:
            bounds = [self.run.cost, self._given_up, *(item.bound for item in self._active)]
            bound = min(bounds + [entry[0] for entry in self._waiting[:1]])
        self.run.prove(bound)

    def _stop(self) -> bool:
        return self.run.over

    def _expand_region(self, region: Region) -> list[Open]:
        region.bound = max(region.bound, self.run.bound or 0)

        def report(relaxation: Relaxation) -> None:
            self._report()
            mean, uses = relaxation.average_ends()
            # A job that the paths hardly use is rejected, or else wished at its due date.
            unused = -1 if region.problem.selects else np.maximum(0, region.problem.due)
            self._suggest(
                np.where(uses > (0.5 if region.problem.selects else 0.01), np.rint(mean), unused).astype(
                    np.int64
                )
            )

        relaxation = region.relax(lambda: self.run.cost, self._stop, report)
        self.run.count("cells", relaxation.cells_visited)
        upper = self.run.cost
        if self._stop() or region.bound >= upper:
            return [region]
        wanted = region.aim(upper)
        aim = region.narrow(relaxation, wanted, upper)
        if relaxation.label(aim) < 0:
            return [replace(region, bound=aim, estimate=aim, leap=2 * region.leap)]
        if region.problem.selects and relaxation.live <= MOST_CELLS:
            self.shortlist = Shortlist(*live_cells(relaxation.grid), aim, self.run.budget.elapsed)
        root = region.network(relaxation, aim)
        if (root is None or root.frame.cutoff < wanted) and region.problem.packed:
            if (sides := region.split(relaxation)) is not None:
                return [*sides]
        fits = root is not None and root.frame.cutoff == wanted
        leap = max(2 * region.leap, (upper - region.bound) // 16) if fits else region.leap
        rest = replace(region, most_arcs=region.most_arcs * (1 if fits else 4), leap=leap)
        if root is not None:
            # What the network leaves out costs at least its cutoff, and waits its turn behind it.
            rest.bound = rest.estimate = root.frame.cutoff
            root.solve(upper, self._stop)
            self._solved(root)
        if rest.most_arcs * _BYTES_PER_ARC > self._memory:
            with self._lock:
                self._give_up(rest.bound, (root is None and region.obstacle(relaxation)) or _AT_THE_CAP)
            return [root] if root else []
        return [rest, root] if root else [rest]

    def _solved(self, node: Node) -> Node:
        """Count the work, and take the LP's solution if it is a schedule."""
        self.run.count("lps")
        for name, amount in node.work.items():
            self.run.count(name, int(amount))
        if self._is_open(node) and node.support is not None:
            job, time, weight = node.support[:3]
            cells, cell = np.unique(time * len(node.multipliers) + job, return_inverse=True)
            if (np.bincount(cell, weight) > 0.99).all():
                self._offer(node, *np.divmod(cells, len(node.multipliers))[::-1])
        return node

    def _offer(self, node: Node, job: Ints, time: Ints) -> None:
        end = np.zeros(self.run.problem.jobs, dtype=np.int64)
        end[node.frame.jobs[job]] = node.frame.origin + time
        self.run.offer(plan_from_ends(self.run.problem, end, end > 0))

    def _expand(self, node: Node) -> list[Open]:
        def solve(split: Split, early: bool) -> Node:
            return self._solved(node.child(split, early, self.run.cost, self._stop))

        if node.support is not None:
            job, time, weight = node.support[:3]
            placed, total = (
                np.bincount(job, values, len(node.multipliers)) for values in (weight, weight * time)
            )
            end, kept = np.full(self.run.problem.jobs, -1), placed > 0.5 * self.run.problem.selects
            end[node.frame.jobs[kept]] = node.frame.origin + np.rint(total[kept] / placed[kept])
            self._suggest(end)
        children = self._brancher.branch(node, lambda: self.run.cost, solve)
        if children is None:
            job, time = node.net.nodes[[JOB, TIME], :-1]
            self._offer(node, job[job >= 0], time[job >= 0].astype(np.int64))
        return [*(children or ())]
