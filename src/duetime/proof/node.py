"""A node of the tree: a network, its restrictions, and its solved relaxation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.grid import DEAD
from duetime.bounds.volume import new_ascent
from duetime.core.machines import MachineClass, narrow_ends
from duetime.core.problem import PROCESSING, URGENCY, Floats, Ints, Problem
from duetime.proof import columns as cg
from duetime.proof.cooling import HEAT, Smoothing
from duetime.proof.mesh import Mesh
from duetime.proof.network import NEVER, Groups, Network, Paths, ascend, machine_groups, new_paths, shrink
from duetime.proof.outlook import Outlook, look_ahead
from duetime.proof.simplex import Master, new_master

# From this many arcs on, the volume algorithm goes before the LP: at a root, and below one.
_LARGE_ROOT, _LARGE_CHILD = 25_000, 200_000
# The temperature falls by this factor, until at most this share of the remaining gap could still be gained.
_COOLING, _SLOP = 3.0, 0.15
_COLDEST = 1e-3  # units of cost
_WORTH_SHRINKING = 0.7  # of the slack at which arcs were last dropped
_BLUR_GROWTH, _FUTILE = (1.03, 1.25), 0.02  # at a split, and at one that closes under this share of the gap
_MOST_ROUNDS = 3000  # of column generation; past them, branching gains more
_ARCS_PER_SLICE = 5_000_000  # a few milliseconds, after which the stop flag is read
# The volume algorithm hands over to the LP at this step, or when so many slices close so little of the gap.
_SHORTEST_STEP, _SLICES_WATCHED, _SLOW_PROGRESS = 1e-3, 4, 0.02


@dataclass(frozen=True)
class Frame:
    """What all nodes of one network share. Its jobs are those with a live cell."""

    problem: Problem
    machines: MachineClass
    jobs: Ints
    constant: int  # the cost of rejecting all other jobs
    mesh: Mesh
    scale: int
    limit: int  # on the size of a multiplier, in scale
    cutoff: int  # the network holds only the schedules that cost less
    is_layered: bool = False  # if its nodes come by job, and not by time

    @cached_property
    def reach(self) -> Floats:
        """By job: how far its multiplier moves, beside the others."""
        return np.sqrt(self.machines.processing[self.jobs] / self.machines.processing.mean())

    def ticks_of(self, ends: Ints) -> Ints:
        """Turn ranges of machine ends into the ticks that they touch."""
        if not self.problem.packed:
            return ends
        first, stop = (
            np.searchsorted(self.mesh.high, ends[:, 0]),
            np.searchsorted(self.mesh.low, ends[:, 1], "right"),
        )
        return np.column_stack([first, stop - 1])

    def groups(self, ends: Ints) -> Groups:
        return machine_groups(self.ticks_of(ends))


class Split(NamedTuple):
    """`job` ends by the tick `time`, or later or never.

    With job −1: more than `machines` machines end by that time, which is then not a tick, or they do not.
    """

    job: int
    time: int
    machines: int = 0

    def window(self, early: bool) -> tuple[int, int, int]:
        return (self.job, 0, self.time) if early else (self.job, self.time + 1, NEVER)


class Support(NamedTuple):
    """A fractional solution: weights on jobs' completion times, and on machines' ends."""

    job: Ints
    time: Ints
    weight: Floats
    end: Ints
    end_weight: Floats


@dataclass(eq=False)
class Node:
    frame: Frame
    net: Network
    ends: Ints
    ceiling: Ints  # lower than the frame's limit for a job that may be rejected
    multipliers: Ints
    value: int = -DEAD  # the bound, in scale, without the frame's constant
    floor: int = -DEAD  # likewise, from a sweep
    blur: float = np.inf  # about how much of the gap is due to wide ticks, in units of cost
    depth: int = 0
    is_smooth: bool = True  # or else it is solved by the simplex
    columns: cg.Columns = cg.NO_COLUMNS
    support: Support | None = None
    warm: Ints | None = None  # the multipliers at the first temperature
    work: dict[str, float] = field(default_factory=dict)

    @property
    def bound(self) -> int:
        return min(
            self.frame.cutoff, self.frame.constant - (-max(self.value, self.floor) // self.frame.scale)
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

    def most(self, upper: int) -> int:
        """The highest bound, in scale, at which the node is still open."""
        return min((min(upper, self.frame.cutoff) - 1 - self.frame.constant) * self.frame.scale, DEAD // 4)

    @property
    def start(self) -> Ints:
        return self.multipliers if self.warm is None else self.warm

    def temperature(self, upper: int) -> float:
        return HEAT * (self.most(upper) - self.value + self.frame.scale) / len(self.multipliers)

    @property
    def caps(self) -> Ints:
        """What rejecting each job costs, in scale, or DEAD."""
        return np.where(self.ceiling < self.frame.limit, self.ceiling, DEAD)

    def outlook(self, upper: int) -> Outlook | None:
        frame, table = self.frame, self.frame.machines.table[self.frame.jobs]
        delays = table[:, PROCESSING] * table[:, URGENCY], frame.mesh.low - frame.mesh.low[0]
        return look_ahead(
            self.net, self.multipliers, self.caps, frame.groups(self.ends), self.most(upper), *delays
        )

    def smoothing(self) -> Smoothing:
        return Smoothing(self.net, self.frame.groups(self.ends), len(self.multipliers), self.frame.limit)

    def child(
        self, split: Split, early: bool, upper: int, stop: Callable[[], bool], warm: Ints | None = None
    ) -> "Node":
        """Return one side of a split, solved."""
        child = replace(self, net=self.net.trimmed(), depth=self.depth + 1, warm=warm, work={})
        if split.job < 0:
            ends = split_ends(self.frame.problem, self.ends, split, early)
            if ends is None:
                child.value = DEAD
                return child
            child.ends = ends
        else:
            net = child.net
            net.cost[(net.job == split.job) & ((net.time > split.time) == early)] = DEAD
            if early:
                child.ceiling = self.ceiling.copy()
                child.ceiling[split.job] = self.frame.limit
        child.solve(upper, stop, split.window(early), _LARGE_CHILD)
        # The blur is only a guess, and splits alone may never remove it.
        child.blur = max(1.0, self.blur) * _BLUR_GROWTH[self.gains_little(child, upper)]
        return child

    def gains_little(self, child: "Node", upper: int) -> bool:
        return child.value - self.value < _FUTILE * (self.most(upper) - self.value)

    def solve(
        self,
        upper: int,
        stop: Callable[[], bool],
        window: tuple[int, int, int] = (-1, 0, 0),
        large: int = _LARGE_ROOT,
    ) -> None:
        """Raise the bound to that of the LP, and shrink the network. It may be stopped at any time."""
        most, groups, paths = self.most(upper), self.frame.groups(self.ends), new_paths(self.net.nodes[0])
        self.value = max(self.value, shrink(self.net, paths, self.multipliers, groups, most))
        if not self.is_smooth:
            if self.net.arcs[0] > large and self.value <= most:
                self._ascend(paths, groups, most, stop, large // 2)
            if self.value <= most and len(self.multipliers):
                self._generate(paths, groups, most, stop, window)
        elif self.value <= most:
            self._cool(paths, groups, upper, stop)
        if self.value <= most:
            self.value = max(self.value, shrink(self.net, paths, self.multipliers, groups, most))
            self.net = self.net.trimmed()

    def _cool(self, paths: Paths, groups: Groups, upper: int, stop: Callable[[], bool]) -> None:
        """The multipliers and the smoothed bound move about in proportion to the temperature."""
        most, smoothing, temperature = self.most(upper), self.smoothing(), self.temperature(upper)
        warmer = start = self.warm = smoothing.settle(self.start, temperature, most, stop)
        shrunk_at = most - self.value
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
            if 0 <= most - smoothing.bound < _WORTH_SHRINKING * shrunk_at:
                shrunk_at = most - shrink(self.net, paths, smoothing.best, groups, most)
        if smoothing.bound > self.value:
            self.multipliers, self.value = smoothing.best, smoothing.bound
        self.work["passes"] = smoothing.passes

    def _ascend(self, paths: Paths, groups: Groups, most: int, stop: Callable[[], bool], small: int) -> None:
        frame = self.frame
        ascent = new_ascent(self.multipliers, self.ceiling, -frame.limit, frame.reach**2, 0.05)
        bounds = [-DEAD] * _SLICES_WATCHED
        while self.value <= most and not stop():
            rounds = min(25, 2 + 10 * _ARCS_PER_SLICE // int(self.net.arcs[0]))
            ascend(self.net, paths, ascent, groups, rounds, most, frame.scale)
            self.work["passes"] = self.work.get("passes", 0) + rounds
            self.multipliers = ascent.best
            self.value = max(self.value, shrink(self.net, paths, ascent.best, groups, most))
            bounds.append(int(ascent.bound[0]))
            is_slow = 0 < bounds[-1] - bounds[-1 - _SLICES_WATCHED] < _SLOW_PROGRESS * (most - self.value)
            if self.net.arcs[0] < small or ascent.step < _SHORTEST_STEP or is_slow:
                return

    def _generate(
        self, paths: Paths, groups: Groups, most: int, stop: Callable[[], bool], window: tuple[int, int, int]
    ) -> None:
        frame, jobs = self.frame, len(self.multipliers)
        longest_path = (
            min(
                len(frame.mesh.low) // max(1, int(frame.machines.processing.min()) // frame.mesh.width),
                self.net.nodes[0],
            )
            + jobs
        )
        usual_path = 8 + 2 * jobs // frame.machines.size
        lp = new_master(np.concatenate([np.ones(jobs), groups["machines"]]), longest_path, usual_path)
        cg.inherit(lp, self.columns, groups, *window)
        duals = cg.new_duals(
            self.multipliers, self.ceiling, -frame.limit, frame.scale, frame.reach, most - self.value
        )
        rounds, progress = 1 + _ARCS_PER_SLICE // (int(self.net.arcs[0]) + jobs**3 // 4), duals.progress[0]
        while not cg.generate(lp, self.net, paths, duals, groups, rounds, most) and rounds:
            if stop() or progress["rounds"] > _MOST_ROUNDS:
                rounds = 0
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


def split_ends(problem: Problem, ends: Ints, split: Split, early: bool) -> Ints | None:
    """Return the machines' ranges of ends on one side of a split, or None if no loads fit."""
    low, high = ends.T.copy()
    if early:
        high[: split.machines + 1] = np.minimum(high[: split.machines + 1], split.time)
    else:
        low[split.machines :] = np.maximum(low[split.machines :], split.time + 1)
    return narrow_ends(problem, low, high)


def support_of(net: Network, smoothing: Smoothing) -> Support:
    weight, ending = smoothing.weights(), smoothing.end_weights()
    runs = np.flatnonzero((weight > cg.IN_USE) & (net.job[: len(weight)] >= 0))
    ends = np.flatnonzero(ending > cg.IN_USE)
    job, time, end = (column.astype(np.int64) for column in (net.job[runs], net.time[runs], net.closes[ends]))
    return Support(job, time, weight[runs], end, ending[ends])
