"""A node of the tree: a network, its restrictions, and its solved relaxation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.volume import new_ascent
from duetime.core.arrays import Bools, Floats, Ints, Ints32
from duetime.problem.proof_log import ProofLog
from duetime.proof.dual import columns as cg
from duetime.proof.dual.simplex import Master, new_master
from duetime.proof.dual.smoothing import HEAT, Smoothing
from duetime.proof.frame import Branch, Frame, MachineEndBranch, Support
from duetime.proof.labelling.completion import CompletionBounds, Marks, look_ahead
from duetime.proof.network.graph import Groups, Network, Paths, ascend, fix_arcs, new_paths

# From this many arcs on, the volume algorithm goes before the LP: at a root, and below one.
_LARGE_ROOT, _LARGE_CHILD = 25_000, 200_000
# The temperature falls by this factor, until at most this share of the remaining gap could still be gained.
_COOLING, _SLOP = 3.0, 0.15
_COLDEST = 1e-3  # units of cost
_WORTH_FIXING = 0.7  # of the slack at which arcs were last dropped
_TICK_ERROR_GROWTH, FUTILE = (
    (1.03, 1.25),
    0.02,
)  # at a branch, and at one that closes under this share of the gap
_MOST_ROUNDS = 3000  # of column generation; past them, branching gains more
_ARCS_PER_SLICE = 5_000_000  # a few milliseconds, after which the stop flag is read
# The volume algorithm hands over to the LP at this step, or when so many slices close so little of the gap.
_SHORTEST_STEP, _SLICES_WATCHED, _SLOW_PROGRESS = 1e-3, 4, 0.02


F = TypeVar("F", bound=Frame)


@dataclass(eq=False)
class Node(Generic[F]):
    frame: F
    net: Network
    ends: Ints
    ceiling: Ints  # lower than the frame's limit for a job that may be deferred
    multipliers: Ints
    value: int = -DEAD  # the bound, in scale, without the frame's constant
    labelled: int = -DEAD  # likewise, from a labelling
    had_widest: bool = False  # labelling, and that fell short
    tick_error: float = np.inf  # about how much of the gap is due to wide ticks, in units of cost
    gain: float = 1.0  # the share of its parent's gap that it closed
    stalls: int = 0  # the branches just above it that closed little
    depth: int = 0
    beam_slack: float = np.inf  # about the slack that the last beam search covered, here or above
    is_smooth: bool = True  # or else it is solved by the simplex
    columns: cg.Columns = cg.NO_COLUMNS
    support: Support | None = None
    warm: Ints | None = None  # the multipliers at the first temperature
    work: dict[str, float] = field(default_factory=dict)
    log: ProofLog | None = None

    @property
    def bound(self) -> int:
        return min(
            self.frame.cutoff, self.frame.constant - (-max(self.value, self.labelled) // self.frame.scale)
        )

    @property
    def estimate(self) -> float:
        """The bound before rounding up."""
        return self.frame.constant + self.value / self.frame.scale

    @property
    def nbytes(self) -> int:
        tables: tuple[NDArray[Any], ...] = (
            *self.columns,
            *(self.support or ()),
            self.multipliers,
            self.ceiling,
        )
        return 3000 + self.net.nbytes + sum(table.nbytes for table in tables)

    def prune_threshold(self, upper: int) -> int:
        """The highest bound, in scale, at which the node is still open."""
        return min((min(upper, self.frame.cutoff) - 1 - self.frame.constant) * self.frame.scale, DEAD // 4)

    @property
    def start(self) -> Ints:
        return self.multipliers if self.warm is None else self.warm

    def temperature(self, upper: int) -> float:
        return HEAT * (self.prune_threshold(upper) - self.value + self.frame.scale) / len(self.multipliers)

    @property
    def caps(self) -> Ints:
        """What deferring each job costs, in scale, or DEAD."""
        return np.where(self.ceiling < self.frame.limit, self.ceiling, DEAD)

    @property
    def reach(self) -> Floats:
        """By job: how far its multiplier moves, beside the others."""
        return np.sqrt(self.frame.lengths[self.frame.jobs] / self.frame.lengths.mean())

    def note(self, name: str, multipliers: Ints, value: int) -> None:
        """Record a step for a certificate, with the bound that it gave, in scale."""
        if self.log is not None:
            bound = math.inf if value > DEAD // 4 else self.frame.constant - (-value // self.frame.scale)
            self.log.note(name, self.frame.for_all_jobs(multipliers), bound)

    def fix_arcs(self, paths: Paths, multipliers: Ints, groups: Groups, most: int) -> int:
        self.note("fix", multipliers, value := fix_arcs(self.net, paths, multipliers, groups, most))
        return value

    def completion_bounds(self, upper: int, marks: Marks) -> CompletionBounds | None:
        groups = self.frame.groups(self.ends)
        return look_ahead(self.net, self.multipliers, self.caps, groups, self.prune_threshold(upper), marks)

    def smoothing(self) -> Smoothing:
        return Smoothing(self.net, self.frame.groups(self.ends), self.ceiling, self.frame.limit)

    def child(
        self, branch: Branch, early: bool, upper: int, stop: Callable[[], bool], warm: Ints | None = None
    ) -> "Node[F]":
        """Return one side of a branch, solved."""
        child = replace(
            self,
            net=self.net.trimmed(),
            depth=self.depth + 1,
            had_widest=False,
            warm=warm,
            work={},
            log=self.log and ProofLog(),
        )
        if isinstance(branch, MachineEndBranch):
            ends = self.frame.narrowed(self.ends, branch, early)
            if ends is None:
                child.value = DEAD
                child.note("fix", self.multipliers, DEAD)
                return child
            child.ends = ends
        else:

            def is_out(job: Ints32, time: Ints32) -> Bools:
                return (job == branch.job) & ((self.frame.keys(time, branch) > branch.time) == early)

            child.net.cost[is_out(child.net.job, child.net.time)] = DEAD
            child.columns = self.columns.without(is_out(self.columns.entry_row, self.columns.entry_time))
            if early:
                child.ceiling = self.ceiling.copy()
                child.ceiling[branch.job] = self.frame.limit
        child.solve(upper, stop, _LARGE_CHILD)
        child.gain = (child.value - self.value) / max(1, self.prune_threshold(upper) - self.value)
        # The tick error is only a guess, and branches alone may never remove it.
        child.tick_error = max(1.0, self.tick_error) * _TICK_ERROR_GROWTH[child.gain < FUTILE]
        return child

    def solve(
        self,
        upper: int,
        is_over: Callable[[], bool],
        large: int = _LARGE_ROOT,
        is_enough: Callable[[], bool] = lambda: False,
    ) -> None:
        """Raise the bound to that of the LP, and fix arcs by reduced costs. It may be stopped at any time.

        After `is_enough` the node is still made ready for branching. After `is_over` only its bound counts.
        """

        def stop() -> bool:
            return is_over() or is_enough()

        most = self.prune_threshold(upper)
        groups = self.frame.groups(self.ends)
        paths = new_paths(self.net.nodes[0])
        self.value = max(self.value, self.fix_arcs(paths, self.multipliers, groups, most))
        if not self.is_smooth:
            if self.net.arcs[0] > large and self.value <= most:
                self._ascend(paths, groups, most, stop, large // 2)
            if self.value <= most and len(self.multipliers) and not is_over():
                self._generate(paths, groups, most, stop)
        elif self.value <= most:
            self._cool(paths, groups, upper, stop)
        if self.value <= most and not is_over():
            self.value = max(self.value, self.fix_arcs(paths, self.multipliers, groups, most))
            self.net = self.net.trimmed()
        else:
            self.note("fix", self.multipliers, self.value)

    def _cool(self, paths: Paths, groups: Groups, upper: int, stop: Callable[[], bool]) -> None:
        """The multipliers and the smoothed bound move about in proportion to the temperature."""
        most, smoothing, temperature = self.prune_threshold(upper), self.smoothing(), self.temperature(upper)
        warmer = start = self.warm = smoothing.settle(self.start, temperature, most, stop)
        fixed_at = most - self.value
        while smoothing.bound <= most and not stop():
            before, temperature = smoothing.smoothed, temperature / _COOLING
            cooler = smoothing.settle(start, temperature, most, stop)
            self.support = support_of(self.net, smoothing)
            start, warmer = smoothing.moved(cooler, (cooler - warmer) / _COOLING), cooler
            smoothing.try_out(start, temperature)
            at_zero = smoothing.smoothed + (smoothing.smoothed - before) / (_COOLING - 1)
            is_close = not at_zero - smoothing.bound > _SLOP * (most - smoothing.bound)
            if is_close or temperature < _COLDEST * self.frame.scale:
                break
            if 0 <= most - smoothing.bound < _WORTH_FIXING * fixed_at:
                fixed_at = most - self.fix_arcs(paths, smoothing.best, groups, most)
        if smoothing.bound > self.value:
            self.multipliers, self.value = smoothing.best, smoothing.bound
        self.work["passes"] = smoothing.passes

    def _ascend(self, paths: Paths, groups: Groups, most: int, stop: Callable[[], bool], small: int) -> None:
        frame = self.frame
        ascent = new_ascent(self.multipliers, self.ceiling, -frame.limit, self.reach**2, 0.05)
        bounds = [-DEAD] * _SLICES_WATCHED
        while self.value <= most and not stop():
            rounds = min(25, 2 + 10 * _ARCS_PER_SLICE // int(self.net.arcs[0]))
            ascend(self.net, paths, ascent, groups, rounds, most, frame.scale)
            self.work["passes"] = self.work.get("passes", 0) + rounds
            self.multipliers = ascent.best
            self.value = max(self.value, self.fix_arcs(paths, ascent.best, groups, most))
            bounds.append(int(ascent.bound[0]))
            is_slow = 0 < bounds[-1] - bounds[-1 - _SLICES_WATCHED] < _SLOW_PROGRESS * (most - self.value)
            if self.net.arcs[0] < small or ascent.step < _SHORTEST_STEP or is_slow:
                return

    def _generate(self, paths: Paths, groups: Groups, most: int, stop: Callable[[], bool]) -> None:
        frame, jobs = self.frame, len(self.multipliers)
        longest_path = min(frame.most_placed, int(self.net.nodes[0]) + jobs)
        usual_path = 8 + 2 * jobs // len(self.ends)
        lp = new_master(np.concatenate([np.ones(jobs), groups["machines"]]), longest_path, usual_path)
        cg.inherit(lp, self.columns, groups)
        duals = cg.new_duals(
            self.multipliers, self.ceiling, -frame.limit, frame.scale, self.reach, most - self.value
        )
        rounds, progress = 1 + _ARCS_PER_SLICE // (int(self.net.arcs[0]) + jobs**3 // 4), duals.progress[0]
        while not cg.generate(lp, self.net, paths, duals, groups, rounds, most) and rounds:
            if stop() or progress["rounds"] > _MOST_ROUNDS:
                rounds = 0
        for multipliers in duals.dropped_by[: progress["drops"]]:
            self.note("fix", multipliers, -DEAD)
        self.multipliers, self.value = duals.best, max(self.value, int(progress["bound"]))
        self.work |= {"rounds": progress["rounds"], "pivots": progress["pivots"]}
        if self.value <= most:
            self._keep(lp)

    def _keep(self, lp: Master) -> None:
        """Keep the LP's paths for the children, and its solution for branching."""
        first, stop = 2 * len(lp.basis), lp.used[0]  # the box's columns come first
        paths, entries = slice(first, stop), slice(first, lp.start[stop])
        kept = self.columns = cg.Columns(
            lp.start[first : stop + 1] - first,
            lp.ends_at[paths].copy(),
            lp.cost[paths].copy(),
            lp.entry_row[entries].copy(),
            lp.entry_time[entries].copy(),
        )
        values = np.where(lp.position[paths] >= 0, lp.value[lp.position[paths]], 0.0)
        weight, used = np.repeat(values, np.diff(kept.start)), values > cg.IN_USE
        runs = (weight > cg.IN_USE) & (kept.entry_row < len(self.multipliers))
        job, time = kept.entry_row[runs].astype(np.int64), kept.entry_time[runs].astype(np.int64)
        self.support = Support(job, time, weight[runs], kept.ends_at[used], values[used])


def support_of(net: Network, smoothing: Smoothing) -> Support:
    weight, ending = smoothing.weights(), smoothing.end_weights()
    runs = np.flatnonzero((weight > cg.IN_USE) & (net.job[: len(weight)] >= 0))
    ends = np.flatnonzero(ending > cg.IN_USE)
    job, time, end = (column.astype(np.int64) for column in (net.job[runs], net.time[runs], net.closes[ends]))
    return Support(job, time, weight[runs], end, ending[ends])
