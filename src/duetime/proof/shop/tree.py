"""The tree for shops, whose networks come from a relaxation by paths."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from duetime.bounds.batches.relaxation import BatchRelaxation
from duetime.bounds.capacity.prices import FractionalSolution
from duetime.bounds.paths.class_relaxation import ClassRelaxation
from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.relaxation import PathRelaxation, TooManyTimes
from duetime.core.arrays import Floats
from duetime.problem.proof_log import ProofLog
from duetime.problem.run import Run
from duetime.proof.branching.shop_candidates import candidates, fractional_solution
from duetime.proof.identical.region import FIRST_ARCS, TOO_MANY_TIMES
from duetime.proof.network.shop_networks import first_node
from duetime.proof.node import Node
from duetime.proof.shop.frame import ShopFrame, ShopNode
from duetime.proof.tree import BYTES_PER_ARC, Open, Tree

_ROUNDS, _MOST_ROUNDS = 50, 5000
# The ascent ends once so many times those rounds close less than this share of the gap.
_PATIENCE, _SLOW_PROGRESS = 3, 0.03
_SHORT_STEP = 0.02
# With loose due dates the ascent starts on a plateau near 0, and is slow only until it has left that.
_PLATEAU = 0.25  # of the gap
# A cutoff's distance from the bound is at first so many jobs' share of the gap, or all of it with few jobs.
# It then grows by a factor, which is greater after a network that was far below the usual arcs.
_FIRST_JOBS, _FEW_JOBS, _LAST_STRIDE = 6, 25, 1.15
_GROWTH, _USUAL_ARCS, _ARCS_POWER = (1.5, 5.0), 1_000_000, 3.5
# A cutoff within the first multiple of the slack that a labelling refuted leaps to the second.
_NEAR, _LEAP = 1.4, 1.75
_MORE_ARCS = 6  # that each later network may have
WIDE_GAP = 0.08  # of the cost; a gap this wide may well be the incumbent's
_SETTLED = 0.01  # of the gap
_ENDING = 0.25  # of the time limit
_WORTH_FIXING = 0.5  # of the gap at which cells were last fixed


def begin_record(run: Run, relaxation: PathRelaxation) -> ProofLog | None:
    return (
        None
        if run.record is None
        else run.record.begin(
            int(relaxation.scale), np.array([each.tie_break for each in relaxation.groupings])
        )
    )


def relax(
    run: Run, relaxation: ClassRelaxation, stop: Callable[[], bool], log: ProofLog | None = None
) -> None:
    """Ascend and fix until the bound stalls."""

    def note() -> None:
        if log is not None:
            log.note("fix", relaxation.ascent.best, relaxation.bound)

    values, fixed_at = [relaxation.value], relaxation.prune_threshold(run.cost) // 4
    while relaxation.ascend(_ROUNDS, run.cost, stop) and len(values) * _ROUNDS < _MOST_ROUNDS:
        run.update_bound(min(run.cost, relaxation.bound))
        values.append(relaxation.value)
        gap = relaxation.prune_threshold(run.cost) - relaxation.value
        is_slow = len(values) > _PATIENCE and values[-1] - values[-1 - _PATIENCE] < _SLOW_PROGRESS * gap
        if is_slow and relaxation.ascent.step < _SHORT_STEP and relaxation.value > _PLATEAU * gap:
            break
        if 0 <= gap < _WORTH_FIXING * fixed_at:
            relaxation.fix(run.cost)
            fixed_at = gap
            note()
    note()
    run.update_bound(min(run.cost, relaxation.bound))


def relax_batches(
    run: Run, relaxation: BatchRelaxation, start: Floats, stop: Callable[[], bool]
) -> Iterator[Floats]:
    """Yield each level's multipliers. A verifier gets their bound from the network of all cells."""
    is_verifiable = relaxation.is_verifiable and relaxation.problem is run.problem
    log = begin_record(run, relaxation) if is_verifiable else None
    for multipliers in relaxation.ascend(start, lambda: run.cost, stop, run.budget.flag):
        if log is not None:
            way = log.way()
            way.note("join", relaxation.multipliers)
            way.note("fix", relaxation.multipliers, relaxation.bound)
        run.update_bound(min(run.cost, relaxation.bound))
        yield multipliers


@dataclass(eq=False)
class ShopRegion:
    """The schedules of a relaxation, less those known to cost under `bound`.

    The batch relaxation leaves too many cells for one network, so its cutoff rises by degrees.
    """

    relaxation: PathRelaxation
    bound: int
    estimate: float
    most_arcs: int = FIRST_ARCS
    depth: int = 0
    growth: float = _GROWTH[0]
    is_settled: bool = False  # whether a network had no better multipliers for it

    @property
    def nbytes(self) -> int:
        return self.relaxation.nbytes

    @property
    def by_degrees(self) -> bool:
        return isinstance(self.relaxation, BatchRelaxation)

    def cutoff(self, upper: int) -> int:
        """For its next network."""
        least, jobs = self.relaxation.bound, self.relaxation.problem.jobs
        first = max(_FIRST_JOBS / jobs, (_FEW_JOBS / jobs) ** 2) * (upper - least)
        slack = max(first, self.growth * (self.bound - least)) + 1
        return least + int(slack) + 1 if self.by_degrees and _LAST_STRIDE * slack < upper - least else upper

    def leaps_over(self, root: ShopNode) -> bool:
        """Whether a labelling came so near the cutoff that branching would gain little."""
        least = self.relaxation.bound
        return self.bound < root.bound and root.frame.cutoff - least < _NEAR * (root.bound - least)


class ShopTree(Tree[ShopFrame, ShopRegion]):
    def __init__(
        self,
        run: Run,
        relaxation: PathRelaxation,
        memory: int,
        suggest: Callable[[FractionalSolution], None],
        most_arcs: int = FIRST_ARCS,
    ) -> None:
        super().__init__(
            run, ShopRegion(relaxation, relaxation.bound, relaxation.bound, most_arcs), memory, candidates
        )
        self._suggest, self._first_arcs = suggest, most_arcs
        self._by_degrees = isinstance(relaxation, BatchRelaxation)

    @property
    def _is_ending(self) -> bool:
        """A large tree will not close any more, and a labelling raises a bound faster than a branch does."""
        return self._by_degrees and self.run.budget.remaining < _ENDING * self.run.budget.time_limit

    def _aim(self, node: ShopNode) -> int:
        """A bound is of no use far above that of a node which labelling cannot raise."""
        with self._lock:
            stuck = [each.bound for each in self._size if isinstance(each, Node) and each.had_widest]
        return min((bound + 1 for bound in stuck if bound >= node.bound), default=self.run.cost)

    def _expand(self, node: ShopNode) -> list[Open]:
        if self._is_ending and not node.had_widest:
            self._closer.raise_bound(node, self._aim(node))
            return [node]
        if node.support is not None:
            self._suggest(fractional_solution(node.frame, node.support))
        return super()._expand(node)

    def _may_wait(self, item: Open) -> bool:
        return isinstance(item, ShopRegion) and item.by_degrees

    def _expand_region(self, region: ShopRegion) -> list[Open]:
        run, relaxation, upper = self.run, region.relaxation, self.run.cost
        if relaxation.value > relaxation.prune_threshold(upper):
            return []
        cutoff = region.cutoff(upper)
        try:
            root = first_node(relaxation, region.bound, cutoff, region.most_arcs, run.budget.flag)
        except TooManyTimes:
            with self._lock:
                self._give_up(region.bound, TOO_MANY_TIMES)
            return []
        rest = replace(region)
        if root is None or not region.by_degrees:
            rest.most_arcs *= 4
        else:
            affordable = min(_MORE_ARCS * self._first_arcs, self._memory // BYTES_PER_ARC)
            rest.most_arcs = max(rest.most_arcs, affordable)
            rest.growth = float(np.clip((_USUAL_ARCS / root.net.arcs[0]) ** (1 / _ARCS_POWER), *_GROWTH))
        if root is None:
            return self._if_affordable(rest)
        rest.bound = rest.estimate = root.frame.cutoff
        if run.record is not None and run.record.log is not None:
            root.log = run.record.log.way(root.frame.cutoff)
            root.note("join", root.multipliers, -DEAD)
        if region.is_settled:
            root.value = relaxation.value
            if root.frame.cutoff < upper:
                self._closer.search_beyond(root)
            if self._closer.closes(root):
                return self._if_affordable(rest)
            if cutoff <= root.frame.cutoff < upper and region.leaps_over(root):
                return self._if_affordable(replace(rest, bound=root.bound, estimate=root.bound, growth=_LEAP))
        root.solve(run.cost, self._stop)
        if root.bound < (1 - WIDE_GAP) * run.cost and any(each.has_pairs for each in relaxation.groupings):
            self._closer.search_beyond(root)  # the search is weakest here
        if root.frame.cutoff < run.cost:
            before = relaxation.value
            relaxation.consider(root.multipliers, run.budget.flag)
            rest.bound = rest.estimate = max(rest.bound, relaxation.bound)
            gap = relaxation.prune_threshold(run.cost) - before
            rest.is_settled = region.by_degrees and root.value - relaxation.value < _SETTLED * gap
        return [*self._if_affordable(rest), self._solved(root)]
