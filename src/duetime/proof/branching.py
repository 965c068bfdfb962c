"""Which split to make: candidates from the LP's solution, tried out in the order of their past success."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from duetime.core.problem import Floats, Ints
from duetime.proof.node import NEVER, Node, Split

# Splits are tried by solving both sides: this many at the root, one fewer every third level, and no
# more once a few in a row have not been better.
_MOST_TRIALS = 12
_PATIENCE = 3
# A smaller spread is the LP's rounding, and no reason to split.
_FRACTIONAL = 0.01
# Each side counts as gaining this share of the gap, so that the product of the two still ranks splits.
_LEAST_GAIN = 0.01


def end_splits(ends: Ints, time: Ints, weight: Floats) -> list[tuple[float, Split]]:
    """For each machine in the order of their ends, split at the mean of its share of the weight."""
    if len(ends) == 1:  # its load is the sum of all jobs
        return []
    order = np.argsort(time)
    time, upto = time[order], np.cumsum(weight[order])
    splits = []
    for i in range(len(ends)):
        share = np.diff(np.clip(upto, i, i + 1), prepend=i)
        mean = float((share * time).sum() / max(share.sum(), 1e-9))
        spread = float((share * np.abs(time - mean)).sum())
        if spread > _FRACTIONAL and ends[i, 0] <= math.floor(mean) < ends[i, 1]:
            splits.append((spread, Split(-1, math.floor(mean), i)))
    return splits


def _candidates(node: Node) -> list[tuple[float, Split]]:
    """Each fractional job and machine with its spread: how far, on average, it lies from its mean time."""
    if node.support is None:
        return []
    job, time, weight, end, end_weight = node.support
    frame, jobs = node.frame, len(node.multipliers)
    placed = np.bincount(job, weight, jobs)
    mean = np.bincount(job, weight * time, jobs) / np.maximum(placed, 1e-9)
    spread = np.bincount(job, weight * np.abs(time - mean[job]), jobs)
    found = [
        (spread[j], Split(j, int(mean[j] + 1e-6))) for j in np.flatnonzero(spread > _FRACTIONAL).tolist()
    ]
    if frame.problem.selects:
        doubt = np.minimum(placed, 1 - placed) * (node.ceiling < frame.limit)
        found += [
            (doubt[j] * frame.ticks, Split(j, NEVER - 1))
            for j in np.flatnonzero(doubt > _FRACTIONAL).tolist()
        ]
    return found + (end_splits(node.ends, end, end_weight) if frame.problem.packed else [])


def any_split(node: Node) -> Split | None:
    """Split a job that still has a choice, whatever the LP says. None means that all times are settled."""
    job, time = node.net.job, node.net.time
    for j in range(len(node.multipliers)):
        times = np.unique(time[job == j]).tolist()
        if node.ceiling[j] < node.frame.limit:  # it may still be rejected
            times.append(NEVER)
        if len(times) > 1:
            return Split(j, times[(len(times) - 1) // 2])
    return None


class Brancher:
    """Remembers how much each kind of split has raised the bound, for its spread."""

    def __init__(self) -> None:
        self._gains: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0, 0.0])
        self._all = [1e-9, 1e-9]

    def branch(
        self, node: Node, upper: Callable[[], int], solve: Callable[[Split, bool], Node]
    ) -> list[Node] | None:
        """Return the solved children of the best split that was tried, or None if there is no split."""
        ranked = sorted(_candidates(node), key=lambda pair: -self._expected(node, *pair))
        if not ranked:
            split = any_split(node)
            return None if split is None else [solve(split, True), solve(split, False)]
        best, children, failures = -1.0, [], 0
        for spread, split in ranked[: max(1, _MOST_TRIALS - node.depth // 3)]:
            pair = [solve(split, True), solve(split, False)]
            room = max(1e-6, min(upper(), node.frame.cutoff) - 1 - node.estimate)
            gains = [min(room, max(_LEAST_GAIN * room, child.estimate - node.estimate)) for child in pair]
            score = math.sqrt(gains[0] * gains[1])
            for totals in (self._gains[self._kind(node, split)], self._all):
                totals[0] += score / math.sqrt(spread)
                totals[1] += 1
            if max(gains) >= room:
                return pair
            failures += 1
            if score > best:
                best, children, failures = score, pair, 0
            if failures >= _PATIENCE:
                break
        return children

    @staticmethod
    def _kind(node: Node, split: Split) -> tuple[int, int]:
        return (
            (-1, split.machines)
            if split.job < 0
            else (int(node.frame.jobs[split.job]), split.time == NEVER - 1)
        )

    def _expected(self, node: Node, spread: float, split: Split) -> float:
        total, count = self._gains[self._kind(node, split)]
        # An untried split is given the benefit of the doubt, and one of machine ends even more.
        prior = self._all[0] / self._all[1] * (10 if split.job < 0 else 2)
        return math.sqrt(spread) * (total + 0.5 * prior) / (count + 0.5)
