"""A node of the tree: a network, its restrictions, and its solved linear relaxation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.bounds.volume import STEP, new_ascent
from duetime.core.machines import MachineClass, narrow_ends
from duetime.core.problem import Floats, Ints, Problem
from duetime.proof import columns as cg
from duetime.proof.network import (
    ARCS,
    COUNT,
    JOB,
    NODES,
    TIME,
    Network,
    ascend,
    machine_groups,
    new_paths,
    shrink,
)
from duetime.proof.simplex import COST, ENDS_AT, POSITION, START, VALUE, Master, new_master

# The completion time of a rejected job, for branching.
NEVER = 2**31 - 1
# From this many arcs on, the volume algorithm goes before the LP: at a root, and below one.
_LARGE_ROOT, _LARGE_CHILD = 25_000, 200_000
_MOST_ROUNDS = 3000
_ARCS_PER_SLICE = 5_000_000


@dataclass(frozen=True)
class Frame:
    """What all nodes of one network share. Its jobs are those with a live cell; times are its ticks."""

    problem: Problem
    machines: MachineClass
    jobs: Ints
    constant: int  # the cost of rejecting all other jobs
    origin: int
    ticks: int
    scale: int
    limit: int  # on the size of a multiplier, in scale
    cutoff: int  # the network holds only the schedules that cost less
    reach: Floats


class Split(NamedTuple):
    """`job` ends by `time`, or later or never. With job −1: more than `machines` machines do, or not."""

    job: int
    time: int
    machines: int = 0


class Support(NamedTuple):
    """The LP's solution: weights on jobs' completion times, and on machines' ends."""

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
    depth: int = 0
    columns: cg.Columns | None = None
    support: Support | None = None
    work: dict[str, float] = field(default_factory=dict)

    @property
    def bound(self) -> int:
        return min(self.frame.cutoff, self.frame.constant - (-self.value // self.frame.scale))

    @property
    def estimate(self) -> float:
        """The bound before rounding up."""
        return self.frame.constant + self.value / self.frame.scale

    @property
    def nbytes(self) -> int:
        tables = (*(self.columns or ())[:3], *(self.support or ()), self.multipliers, self.ceiling)
        return 3000 + self.net.nbytes + sum(table.nbytes for table in tables)

    def most(self, upper: int) -> int:
        """The highest bound, in scale, at which the node is still open."""
        return min((min(upper, self.frame.cutoff) - 1 - self.frame.constant) * self.frame.scale, DEAD // 4)

    def child(self, split: Split, early: bool, upper: int, stop: Callable[[], bool]) -> "Node":
        """Return one side of a split, solved."""
        child = replace(self, net=self.net.trimmed(), depth=self.depth + 1, work={})
        low, high = (0, split.time) if early else (split.time + 1, NEVER)
        if split.job < 0:
            ends = split_ends(self.frame.problem, self.ends, split, early)
            if ends is None:
                child.value = DEAD
                return child
            child.ends = ends
        else:
            nodes = child.net.nodes[:, :-1]
            child.net.cost[(nodes[JOB] == split.job) & ((nodes[TIME] > split.time) == early)] = DEAD
            if early:
                child.ceiling = self.ceiling.copy()
                child.ceiling[split.job] = self.frame.limit
        child.solve(upper, stop, (split.job, low, high), _LARGE_CHILD)
        return child

    def solve(
        self,
        upper: int,
        stop: Callable[[], bool],
        window: tuple[int, int, int] = (-1, 0, 0),
        large: int = _LARGE_ROOT,
    ) -> None:
        """Raise the bound to that of the LP, and shrink the network. It may be stopped at any time."""
        most, groups, paths = self.most(upper), machine_groups(self.ends), new_paths(self.net.size[NODES])
        self.value = max(self.value, shrink(self.net, paths, self.multipliers, groups, most))
        if self.net.size[ARCS] > large and self.value <= most:
            self._ascend(paths, groups, most, stop, large // 2)
        if self.value <= most and len(self.multipliers):
            self._generate(paths, groups, most, stop, window)
        if self.value <= most:
            self.value = max(self.value, shrink(self.net, paths, self.multipliers, groups, most))
            self.net = self.net.trimmed()

    def _ascend(self, paths: cg.Paths, groups: Ints, most: int, stop: Callable[[], bool], small: int) -> None:
        frame = self.frame
        ascent = new_ascent(self.multipliers, self.ceiling, -frame.limit, frame.reach**2, 0.05)
        gains = [-DEAD] * 4
        while self.value <= most and not stop():
            rounds = min(25, 2 + 10 * _ARCS_PER_SLICE // int(self.net.size[ARCS]))
            ascend(self.net, paths, ascent, groups, rounds, most, frame.scale)
            self.work["passes"] = self.work.get("passes", 0) + rounds
            self.multipliers = ascent.best
            self.value = max(self.value, shrink(self.net, paths, ascent.best, groups, most))
            gains.append(int(ascent.bound[0]))
            if (
                self.net.size[ARCS] < small
                or ascent.control[STEP] < 1e-3
                or 0 < gains[-1] - gains[-5] < 0.02 * (most - self.value)
            ):
                return

    def _generate(
        self, paths: cg.Paths, groups: Ints, most: int, stop: Callable[[], bool], window: tuple[int, int, int]
    ) -> None:
        frame, jobs = self.frame, len(self.multipliers)
        shortest = int(frame.machines.processing.min())
        usual = 8 + 2 * jobs // frame.machines.size
        lp = new_master(
            np.concatenate([np.ones(jobs), groups[:, COUNT]]),
            min(frame.ticks // shortest, self.net.size[NODES]) + 2,
            usual,
        )
        cg.inherit(lp, self.columns or _NO_COLUMNS, groups, *window)
        slack = float(most - self.value)
        state = np.array([max(0.05, slack / frame.scale / np.sqrt(jobs)), 0, 0, slack, 0, 0])
        best, bound, through = self.multipliers.copy(), np.array([-DEAD]), np.zeros((2, jobs), dtype=np.int64)
        duals = cg.Duals(
            best, best.copy(), self.ceiling, -frame.limit, frame.scale, bound, frame.reach, through, state
        )
        rounds = 1 + _ARCS_PER_SLICE // (int(self.net.size[ARCS]) + jobs**3 // 4)
        while not cg.generate(lp, self.net, paths, duals, groups, rounds, most):
            if stop() or state[cg.ROUNDS] > _MOST_ROUNDS:
                break
        self.multipliers, self.value = best, max(self.value, int(bound[0]))
        self.work |= {"rounds": state[cg.ROUNDS], "pivots": state[cg.PIVOTS]}
        if self.value <= most:
            cg.forget(lp)
            self._keep(lp)

    def _keep(self, lp: Master) -> None:
        first, stop = 2 * len(lp.basis), lp.used[0]
        columns = lp.columns[:, first : stop + 1].copy()
        entries = lp.entries[:, first : columns[START, -1]].copy()
        self.columns = cg.Columns(columns, lp.by_column[COST, first:stop].copy(), entries, first)
        position = columns[POSITION, :-1]
        values = np.where(position >= 0, lp.by_row[VALUE, position], 0.0)
        weight, used = np.repeat(values, np.diff(columns[START])), values > 1e-4
        kept = (weight > 1e-4) & (entries[0] < len(self.multipliers))
        job, time = entries[:, kept].astype(np.int64)
        self.support = Support(job, time, weight[kept], columns[ENDS_AT, :-1][used], values[used])


_NO_COLUMNS = cg.Columns(np.zeros((4, 1), dtype=np.int64), np.zeros(0), np.zeros((2, 0), dtype=np.int32), 0)


def split_ends(problem: Problem, ends: Ints, split: Split, early: bool) -> Ints | None:
    """Return the machines' ranges of ends on one side of a split, or None if no loads fit."""
    low, high = ends.T.copy()
    if early:
        high[: split.machines + 1] = np.minimum(high[: split.machines + 1], split.time)
    else:
        low[split.machines :] = np.maximum(low[split.machines :], split.time + 1)
    return narrow_ends(problem, low, high)
