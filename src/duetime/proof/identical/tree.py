"""The tree for identical machines, whose networks come from a grid or from ever narrower ticks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duetime.bounds.paths.grid import live_cells
from duetime.bounds.paths.grid_relaxation import Relaxation
from duetime.core.arrays import Ints
from duetime.problem.run import Run
from duetime.proof.branching.candidates import candidates
from duetime.proof.discretisation.building import NoMesh
from duetime.proof.discretisation.refining import refine
from duetime.proof.frame import Support
from duetime.proof.identical.frame import IdenticalFrame, IdenticalNode
from duetime.proof.identical.region import Region
from duetime.proof.identical.shortlist import MOST_CELLS, Shortlist
from duetime.proof.node import FUTILE
from duetime.proof.tree import BYTES_PER_ARC, HARDLY, MOSTLY, Open, Tree

_STUCK = 3  # wide ticks get this much more of the blame where a branch gains nothing


def _mean_ends(frame: IdenticalFrame, support: Support) -> Ints:
    """Each job's mean completion time in an LP's solution, or −1 if that mostly defers it."""
    job, time, weight = support[:3]
    placed, total = (
        np.bincount(job, values, len(frame.jobs)) for values in (weight, weight * frame.mesh.low[time])
    )
    end, kept = np.full(frame.problem.jobs, -1), placed > (MOSTLY if frame.problem.defers else 0)
    end[frame.jobs[kept]] = np.rint(total[kept] / placed[kept])
    return end


class IdenticalTree(Tree[IdenticalFrame, Region]):
    """`suggest` receives completion times, with −1 for deferral, near which a good schedule may lie."""

    def __init__(
        self, run: Run, root: IdenticalNode | Region, memory: int, suggest: Callable[[Ints], None]
    ) -> None:
        super().__init__(run, root, memory, candidates)
        self._suggest = suggest
        self.shortlist: Shortlist | None = None

    def _memory_per_thread(self) -> int:
        """Labellings that also fill what the open nodes leave take twice as long here, and close no more."""
        return min(super()._memory_per_thread(), self._memory // self.run.threads)

    def _expand_region(self, region: Region) -> list[Open]:
        """Bound the region on its grid, and move its cheapest schedules into a network."""
        relaxation, upper = self._relax(region), self.run.cost
        if self._stop() or region.bound >= upper:
            return [region]
        wanted = region.aim(upper)
        aim = region.narrow(relaxation, wanted, upper)
        if relaxation.label(aim) < 0:  # nothing costs less than the aim
            region.note(relaxation)
            return [replace(region, bound=aim, estimate=aim, leap=2 * region.leap)]
        self._shortlist(relaxation, aim)
        root = region.network(relaxation, aim, self.run.budget.flag)
        falls_short = root is None or root.frame.cutoff < wanted
        if falls_short and region.problem.packed and (sides := region.branch(relaxation)) is not None:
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
            # A job that the paths hardly use is deferred, or else wished at its due date.
            if problem.defers:
                ends = np.where(uses > MOSTLY, np.rint(mean), -1)
            else:
                ends = np.where(uses > HARDLY, np.rint(mean), np.maximum(0, problem.due))
            self._suggest(ends.astype(np.int64))

        region.bound = max(region.bound, self.run.bound or 0)
        relaxation = region.relax(lambda: self.run.cost, self._stop, report)
        self.run.count("cells", relaxation.cells_visited)
        return relaxation

    def _shortlist(self, relaxation: Relaxation, aim: int) -> None:
        """Put the cells out for HiGHS, if they are few and jobs are selected."""
        if relaxation.problem.defers and relaxation.live <= MOST_CELLS:
            self.shortlist = Shortlist(*live_cells(relaxation.grid), aim, self.run.budget.elapsed)

    def _refined(self, node: IdenticalNode, is_forced: bool = False) -> list[Open] | None:
        """Return the node on finer ticks, or None if it had better be split."""
        most_arcs = self._memory // (BYTES_PER_ARC * self.run.threads)
        try:
            finer = refine(node, self.run.cost, most_arcs, self.run.budget.flag, is_forced)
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
        finer.tick_error = max(0.0, finer.estimate - node.estimate) / max(
            1, node.frame.mesh.width / finer.frame.mesh.width - 1
        )
        return [self._solved(finer)]

    def _expand(self, node: IdenticalNode) -> list[Open]:
        if node.support is not None:
            self._suggest(_mean_ends(node.frame, node.support))
        if node.frame.mesh.width == 1:
            return super()._expand(node)
        if (finer := self._refined(node)) is not None:
            return finer
        if (children := self._branch(node)) is None:
            return self._refined(node, is_forced=True) or []
        if children and all(child.gain < FUTILE for child in children):
            node.tick_error *= _STUCK  # narrowing it once is cheaper than narrowing each side
            if (finer := self._refined(node)) is not None:
                return finer
        return [*children]
