"""Refute a makespan: pay each job a multiplier, so that all machines together cannot earn their sum in time.

The multipliers are found on the arcs that earn the most for their length, and then checked on all.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from duetime.bounds.paths.volume import new_ascent, take_step
from duetime.bounds.tours.labelling import (
    MOST_NEIGHBOURS,
    NO_ROOM,
    PROFIT,
    Graph,
    best_route,
    bound_onward,
    new_labels,
    trace,
)
from duetime.core.arrays import Floats, Ints
from duetime.problem.compiled import Problem
from duetime.problem.tours import NO_ARC, tour_lengths

_SCALE, _MOST_LABELS = 1 << 12, 2_000_000
_FIRST_STEP, _SHORTEST_STEP = 0.1, 4e-3
_ROUNDS_PER_GRAPH, _ROUNDS_PER_CHECK, _MORE_ARCS = 25, 40, 1.3
_FIRST_ARCS = 7.0  # for each job


class TourRelaxation:
    """`floor` is the least makespan that it has not refuted, in common ticks, and `evidence` says why."""

    def __init__(self, problem: Problem, upper: int) -> None:
        self._lengths, self._sizes = tour_lengths(problem), [each.size for each in problem.classes]
        classes, jobs = len(self._sizes), problem.jobs
        self._neighbours = np.full((classes, jobs + 1, MOST_NEIGHBOURS), -1)
        self._bits = np.zeros((classes, jobs + 1, jobs + 1), dtype=np.uint8)
        self._labels, self._arcs_per_job = new_labels(jobs, upper, _MOST_LABELS), _FIRST_ARCS
        self._profits = np.zeros(classes, dtype=np.int64)  # by class, in the last round
        self._shortfalls = [_SCALE] * classes  # of that, from the best path that may repeat any job
        steps = np.sort(self._lengths[:, :, :-1], axis=1)
        self._start = np.minimum(upper, steps[:, min(jobs - 1, problem.machines)].min(axis=0)) * _SCALE
        self._rates = np.full(classes, float(_SCALE))  # by class: what a tick earns
        self._best, self._kept, self._step, self._rounds = self._start, list[Graph](), 0.0, 0
        self.floor, self.evidence = 1, dict[str, Any]()
        self._first_limit = max(1, int(steps[:, 0].min(axis=0).sum()) // problem.machines - 1)

    def _graphs(self, multipliers: Ints | None) -> list[Graph]:
        """With all arcs, or with those whose length is best paid for."""
        graphs = []
        for c, lengths in enumerate(self._lengths[:, :, :-1]):
            is_kept = lengths < NO_ARC
            if multipliers is not None:
                loss = self._rates[c] * lengths[:-1] - multipliers
                is_kept[:-1] &= loss <= np.quantile(
                    loss, min(1.0, self._arcs_per_job / len(loss)), method="lower"
                )
            tail, head = np.nonzero(is_kept)
            order, first = (
                np.lexsort((lengths[is_kept], tail)),
                np.searchsorted(tail, np.arange(len(lengths) + 1)),
            )
            graphs.append(
                Graph(first, head[order], lengths[is_kept][order], self._neighbours[c], self._bits[c])
            )
        return graphs

    def _unearned(
        self, graphs: list[Graph], multipliers: Ints, limit: int, uses: Floats | None = None
    ) -> int:
        """The sum of the multipliers, less the most that the machines earn."""
        labels = self._labels
        for c, graph in enumerate(graphs):
            most, shortfall = bound_onward(graph, labels, multipliers, limit), self._shortfalls[c]
            while (last := best_route(graph, labels, multipliers, limit, max(0, most - shortfall))) == -1:
                shortfall *= 2
            self._profits[c] = most if last == NO_ROOM else labels.rows[last, PROFIT]
            self._shortfalls[c] = (most - int(self._profits[c])) * 9 // 8 + _SCALE
            if uses is not None:
                trace(graph, labels, last, self._sizes[c], uses)
        return int(multipliers.sum() - self._profits @ self._sizes)

    def _multipliers_against(self, limit: int, stop: Callable[[], bool]) -> Ints | None:
        """Go on with the volume algorithm until the limit is refuted on the kept arcs."""
        total, metric = int(self._start.sum()), np.sqrt(self._start / self._start.mean())
        ascent = new_ascent(
            self._best, np.full(len(metric), total), -total, metric, max(self._step, _FIRST_STEP)
        )
        while not stop() and ascent.step > _SHORTEST_STEP:
            if self._rounds % _ROUNDS_PER_GRAPH == 0:
                self._kept = self._graphs(ascent.best)
                ascent.trial[:], ascent.bound[0] = ascent.best, -total
            # The bound grows with the multipliers, so their sum is held.
            trial, self._rounds = np.maximum(0, ascent.trial), self._rounds + 1
            ascent.trial[:], ascent.uses[:] = trial * (total / max(1, trial.sum())), 0
            unearned = self._unearned(self._kept, ascent.trial, limit, ascent.uses)
            take_step(ascent, unearned, total // limit)
            self._rates, self._step = np.maximum(1, self._profits / limit), ascent.step
            if unearned > 0:
                self._best = ascent.best
                return self._best
        return None

    def _check(self, multipliers: Ints, limit: int, stop: Callable[[], bool]) -> None:
        """Raise the floor above this limit, or a lower one, if all arcs bear that out."""
        every = self._graphs(None)
        while limit >= self.floor:
            if self._unearned(every, multipliers, limit) > 0:
                neighbours = [
                    [[j for j in row if j >= 0] for row in own[:-1]] for own in self._neighbours.tolist()
                ]
                self.evidence = {"multipliers": multipliers.tolist(), "neighbours": neighbours}
                self.floor, self.evidence["profits"] = limit + 1, self._profits.tolist()
            elif stop():
                return
            else:
                limit, self._arcs_per_job, self._rounds = limit - 1, _MORE_ARCS * self._arcs_per_job, 0

    def ascend(self, upper: Callable[[], int], stop: Callable[[], bool]) -> Iterator[int]:
        """Yield the floor now and then, until the steps become too short."""
        limit, unchecked, since = self._first_limit, None, 0
        while True:
            before = self._rounds
            multipliers = self._multipliers_against(limit, stop) if limit < upper() else None
            since += self._rounds - before
            if multipliers is not None:
                unchecked, limit = multipliers, limit + 1
            if unchecked is not None and (multipliers is None or since >= _ROUNDS_PER_CHECK):
                self._check(unchecked, limit - 1, stop)
                limit, unchecked, since = self.floor, None, 0
                yield self.floor
            elif multipliers is None:
                return
