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
from duetime.proof.closing import Closer
from duetime.proof.meshing import NoMesh
from duetime.proof.node import Frame, Node, Split, Support
from duetime.proof.refining import refine
from duetime.proof.region import Region
from duetime.proof.shortlist import MOST_CELLS, Shortlist

Open = Node | Region
# Bytes that an arc takes, with its copies, while a network's root is solved and split.
_BYTES_PER_ARC = 40
# Shares of a job in a fractional solution.
_HARDLY, _MOSTLY = 0.01, 0.5
_STUCK = 3  # wide ticks get this much more of the blame where a split gains nothing
_AT_THE_CAP = "the proof stopped at its memory cap: --param memory=GB, or the free memory if that is less"


def _mean_ends(frame: Frame, support: Support) -> Ints:
    """Each job's mean completion time in an LP's solution, or −1 if that mostly rejects it."""
    job, time, weight = support[:3]
    placed, total = (
        np.bincount(job, values, len(frame.jobs)) for values in (weight, weight * frame.mesh.low[time])
    )
    end, kept = np.full(frame.problem.jobs, -1), placed > (_MOSTLY if frame.problem.selects else 0)
    end[frame.jobs[kept]] = np.rint(total[kept] / placed[kept])
    return end


class Tree:
    """Every schedule cheaper than the incumbent lies in an open node, or is no better than one that does.

    `suggest` receives completion times, with −1 for rejection, near which a good schedule may lie.
    """

    def __init__(self, run: Run, root: Open, memory: int, suggest: Callable[[Ints], None]) -> None:
        self.run, self._memory, self._suggest = run, memory, suggest
        self._brancher = Brancher(lambda: run.cost, self._stop)
        self._lock, self._ticket = threading.Lock(), itertools.count()
        self._waiting: list[tuple[int, int, float, int, Open]] = []
        self._active: set[Open] = set()
        self._given_up = NO_CAP  # the least bound among the nodes that were too large to go on with
        self._causes: list[str] = []
        self._bytes, self._size = 0, dict[Open, int]()
        self._closer = Closer(run, memory // run.threads, self._offer)
        self.shortlist: Shortlist | None = None
        if isinstance(root, Region):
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
        """Bound the region on its grid, and move its cheapest schedules into a network."""
        relaxation, upper = self._relax(region), self.run.cost
        if self._stop() or region.bound >= upper:
            return [region]
        wanted = region.aim(upper)
        aim = region.narrow(relaxation, wanted, upper)
        if relaxation.label(aim) < 0:  # nothing costs less than the aim
            return [replace(region, bound=aim, estimate=aim, leap=2 * region.leap)]
        self._shortlist(relaxation, aim)
        root = region.network(relaxation, aim)
        falls_short = root is None or root.frame.cutoff < wanted
        if falls_short and region.problem.packed and (sides := region.split(relaxation)) is not None:
            return [*sides]
        rest = region.beyond(root, wanted, upper)
        if root is None:
            return self._if_affordable(rest, lambda: region.obstacle(relaxation))
        root.solve(upper, self._stop)
        return [*self._if_affordable(rest), self._solved(root)]

    def _relax(self, region: Region) -> Relaxation:
        """Raise the region's bound, and show the search where the relaxation puts the jobs meanwhile."""
        problem = region.problem

        def report(relaxation: Relaxation) -> None:
            self._report()
            mean, uses = relaxation.average_ends()
            # A job that the paths hardly use is rejected, or else wished at its due date.
            if problem.selects:
                ends = np.where(uses > _MOSTLY, np.rint(mean), -1)
            else:
                ends = np.where(uses > _HARDLY, np.rint(mean), np.maximum(0, problem.due))
            self._suggest(ends.astype(np.int64))

        region.bound = max(region.bound, self.run.bound or 0)
        relaxation = region.relax(lambda: self.run.cost, self._stop, report)
        self.run.count("cells", relaxation.cells_visited)
        return relaxation

    def _shortlist(self, relaxation: Relaxation, aim: int) -> None:
        """Put the cells out for HiGHS, if they are few and jobs are selected."""
        if relaxation.problem.selects and relaxation.live <= MOST_CELLS:
            self.shortlist = Shortlist(*live_cells(relaxation.grid), aim, self.run.budget.elapsed)

    def _if_affordable(self, region: Region, obstacle: Callable[[], str | None] = lambda: None) -> list[Open]:
        """Keep a region open, unless its next network would not fit in memory."""
        if region.most_arcs * _BYTES_PER_ARC <= self._memory:
            return [region]
        cause = obstacle() or _AT_THE_CAP
        with self._lock:
            self._give_up(region.bound, cause)
        return []

    def _solved(self, node: Node) -> Node:
        """Count the work, and take the LP's solution if it is a schedule."""
        self.run.count("lps")
        for name, amount in node.work.items():
            self.run.count(name, int(amount))
        if self._is_open(node) and node.support is not None:
            job, time, weight = node.support[:3]
            cells, cell = np.unique(time * len(node.multipliers) + job, return_inverse=True)
            share = np.bincount(cell, weight)
            if ((share > 1 - _HARDLY) | (share < _HARDLY)).all():
                self._offer(node, *np.divmod(cells[share > _MOSTLY], len(node.multipliers))[::-1])
        return node

    def _offer(self, node: Node, job: Ints, time: Ints) -> None:
        end = np.zeros(self.run.problem.jobs, dtype=np.int64)
        end[node.frame.jobs[job]] = node.frame.mesh.high[time]
        self.run.offer(plan_from_ends(self.run.problem, end, end > 0))

    def _refined(self, node: Node, is_forced: bool = False) -> list[Open] | None:
        """Return the node on finer ticks, or None if it had better be split."""
        most_arcs = self._memory // (_BYTES_PER_ARC * self.run.threads)
        try:
            finer = refine(node, self.run.cost, most_arcs, is_forced)
        except NoMesh as error:
            if not is_forced:
                return None
            with self._lock:
                self._give_up(node.bound, f"the proof gave up: {error}")
            return []
        if finer is None:
            return None
        self.run.count("refined" if finer.frame.mesh.width > 1 else "exact")
        if finer.frame.mesh.width == 1 and self._closer.closes(finer):  # which is cheaper than solving it
            return []
        finer.solve(self.run.cost, self._stop)
        finer.blur = max(0.0, finer.estimate - node.estimate) / max(
            1, node.frame.mesh.width / finer.frame.mesh.width - 1
        )
        return [self._solved(finer)]

    def _expand(self, node: Node) -> list[Open]:
        """Split a solved node, and return its solved children."""

        def solve(split: Split, early: bool, warm: Ints | None) -> Node:
            return self._solved(node.child(split, early, self.run.cost, self._stop, warm))

        if node.support is not None:
            self._suggest(_mean_ends(node.frame, node.support))
        if node.frame.mesh.width > 1:
            if (finer := self._refined(node)) is not None:
                return finer
        elif self._closer.closes(node):
            return []
        children = self._brancher.branch(node, solve)
        if children is None and node.frame.mesh.width > 1:
            return self._refined(node, is_forced=True) or []
        if (
            children
            and node.frame.mesh.width > 1
            and all(node.gains_little(child, self.run.cost) for child in children)
        ):
            node.blur *= _STUCK  # narrowing it once is cheaper than narrowing each side
            if (finer := self._refined(node)) is not None:
                return finer
        if children is None:  # each job has one time left, which settles the schedule
            job, time = node.net.job, node.net.time
            self._offer(node, job[job >= 0].astype(np.int64), time[job >= 0].astype(np.int64))
        return [*(children or ())]
