"""A class's cells: the jobs with the ends that they may still have. A machine is a path through them.

A path may run a job twice, but not twice in a row. It pays each cell's *weight*: its cost less the multiplier
of its job.
"""

from typing import NamedTuple

import numpy as np

from duetime.certificates.replay.kinds import FORBIDDEN, INFINITY, Ints, Kind, costs
from duetime.certificates.replay.speed import fast
from duetime.certificates.verifier import TooLarge

MOST_CELLS, MOST_TICKS = 50_000_000, 8_000_000


@fast
def _best_before(
    job: Ints,
    start: Ints,
    end: Ints,
    weight: Ints,
    opening: Ints,
    group: Ints,
    setup: Ints,
    price: Ints,
    gapless: bool,
) -> Ints:
    """For each cell, the best path that it can follow, or else its `opening`. Times count from 0."""
    ticks, groups = end[-1] + 1, len(setup)
    # By tick and group: the best path that has ended, its last job, and the best with another last job.
    best = np.full((ticks, groups), INFINITY)
    last = np.full((ticks, groups), -1)
    second = np.full((ticks, groups), INFINITY)
    before, cell = opening.copy(), 0
    for tick in range(1, ticks):
        for g in range(0 if gapless else groups):
            best[tick, g] = best[tick - 1, g]
            last[tick, g] = last[tick - 1, g]
            second[tick, g] = second[tick - 1, g]
        while cell < len(job) and end[cell] == tick:
            j, own = job[cell], group[job[cell]]
            for g in range(groups):
                free = start[cell] - setup[g, own]
                if free >= 0:
                    path = second[free, g] if last[free, g] == j else best[free, g]
                    before[cell] = min(before[cell], INFINITY if path == INFINITY else path + price[g, own])
            value = INFINITY if max(before[cell], weight[cell]) == INFINITY else before[cell] + weight[cell]
            if value < best[tick, own]:
                second[tick, own] = second[tick, own] if last[tick, own] == j else best[tick, own]
                best[tick, own], last[tick, own] = value, j
            elif last[tick, own] != j:
                second[tick, own] = min(second[tick, own], value)
            cell += 1
    return before


def add(one: Ints, other: Ints) -> Ints:
    return np.where(np.maximum(one, other) == INFINITY, INFINITY, one + other)


class Labels(NamedTuple):
    """By cell or node."""

    weight: Ints
    ahead: Ints
    behind: Ints  # less the best path of the machine, so that `ahead` plus this is a rise
    closing: Ints


class Cells(NamedTuple):
    """Sorted by end."""

    kind: Kind
    job: Ints
    end: Ints
    cost: Ints  # in scale; INFINITY for a cell that a split has ruled out
    price: Ints  # of the changeovers, in scale

    @classmethod
    def within(
        cls, kind: Kind, allowed: list[tuple[range, int]], factor: int, scale: int, target: int
    ) -> "Cells":
        """A changeover that costs as much as the target is as good as forbidden."""
        kind = kind._replace(setup=np.where(kind.price < target, kind.setup, FORBIDDEN))
        windows, most = (
            [ends for ends, _ in allowed],
            np.array([min(max(-1, most), INFINITY) for _, most in allowed]),
        )
        used = [(j, ends) for j, ends in enumerate(windows) if ends]
        first = min((ends[0] - int(kind.length[j]) for j, ends in used), default=0)
        ticks = max((ends[-1] for _, ends in used), default=0) - first
        if ticks > MOST_TICKS or max(sum(map(len, windows)), ticks * len(kind.setup)) > MOST_CELLS:
            raise TooLarge("the time grid is too large to check")
        ends = [np.arange(ends.start, ends.stop) for ends in windows]
        cost = np.concatenate([costs(kind, j, times) for j, times in enumerate(ends)])
        job, end = np.repeat(np.arange(len(ends)), [len(times) for times in ends]), np.concatenate(ends)
        order = np.argsort(end, kind="stable")
        order, price = order[(cost <= most[job])[order]], np.minimum(kind.price, target) * scale
        return cls(kind, job[order], end[order], cost[order] * min(factor * scale, INFINITY), price)

    @property
    def size(self) -> int:
        return len(self.job) * len(self.kind.setup)

    @property
    def start(self) -> Ints:
        return self.end - self.kind.length[self.job]

    @property
    def closes(self) -> Ints:
        """The machine's end if a path stops here. Where machines may wait, all are said to end at 0."""
        return self.end * self.kind.gapless

    def ahead(self, weight: Ints) -> Ints:
        """The best path that ends with each cell."""
        kind, start = self.kind, self.start
        if not len(start):
            return weight
        idle = start - kind.setup[-1, kind.group[self.job]] - kind.available
        opening = np.where(
            idle == 0 if kind.gapless else idle >= 0, self.price[-1, kind.group[self.job]], INFINITY
        )
        times = start - start.min(), self.end - start.min()
        return add(
            weight,
            _best_before(
                self.job, *times, weight, opening, kind.group, kind.setup[:-1], self.price[:-1], kind.gapless
            ),
        )

    def behind(self, weight: Ints, closing: Ints) -> Ints:
        """The best way on from each cell: the same, with time turned round. Stopping pays `closing`."""
        kind, order, behind = self.kind, np.argsort(-self.start, kind="stable"), closing.copy()
        if len(order):
            times = (self.end[-1] - self.end[order], self.end[-1] - self.start[order])
            setup, price = kind.setup[:-1].T.copy(), self.price[:-1].T.copy()
            behind[order] = _best_before(
                self.job[order], *times, weight[order], closing[order], kind.group, setup, price, kind.gapless
            )
        return behind

    def kept(self, labels: Labels, slack: int) -> "Cells":
        """Fact 6."""
        kept = add(labels.ahead, labels.behind) <= slack
        return self._replace(job=self.job[kept], end=self.end[kept], cost=self.cost[kept])
