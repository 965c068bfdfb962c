"""Prices for a shop of any size, from identical machines that do as much work as it does.

Each class charges the pool's price times its own speed. The pool is no relaxation, but any prices give a
bound.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from duetime.bounds.capacity.prices import Prices
from duetime.core.arrays import ALPHA, BETA, NO_CAP, RELEASE, Floats, Ints
from duetime.problem.compiled import Problem

_POINTS = 1000  # in time, at which the shop's work is measured
_TICKS_PER_JOB, _LONGEST, _HEAVIEST = 100, 1e9, 1e4  # in the pool
_LEVELS, _MARGIN = 6, 3  # of its prices; and the buckets for which they go on, as the shop's lie differently
_MOST_VISITS, _BUCKETS = 80_000_000, (4, 200)  # of the shop's


def _speeds(times: Floats) -> Floats:
    """By class, beside the others on the jobs that it can run. `times` is 0 for the rest."""
    runs = times > 0
    logs = np.log(np.where(runs, times, 1))
    excess = (logs - logs.sum(axis=0) / np.maximum(1, runs.sum(axis=0))) * runs
    return np.exp(-excess.sum(axis=1) / np.maximum(1, runs.sum(axis=1))) * runs.any(axis=1)


class Pool:
    """Its clock counts the work that the shop can have done. Times are in base ticks until scaled."""

    def __init__(self, problem: Problem, lengths: list[Ints], reaches: list[int]) -> None:
        self._problem, self._lengths, self._reaches = problem, lengths, reaches
        classes = problem.classes
        times = np.array([length / k.per_base for k, length in zip(classes, lengths, strict=True)])
        last = max(int(k.last_moment(end)) / k.per_base for k, end in zip(classes, reaches, strict=True))
        self._speeds, self._moments = _speeds(times), np.linspace(0, last + 1, _POINTS)
        done = np.zeros(_POINTS)
        for k, speed in zip(classes, self._speeds, strict=True):
            worked = np.sort(
                np.concatenate([[0], k.points, k.points, [(last + 1) * k.per_base + k.points.max(initial=0)]])
            )
            moments = worked + np.repeat(k.paused, 2)
            done += (
                k.size
                * speed
                * np.maximum(0, np.interp(self._moments * k.per_base, moments, worked) - k.available)
                / k.per_base
            )
        rate = max(done[-1], 1e-9) / self._moments[-1]
        self._clock, self._speeds = done / rate, self._speeds * problem.machines / rate
        self._work = np.where(times > 0, times * self._speeds[:, None], np.inf).min(axis=0)
        self._scale = min(_TICKS_PER_JOB / float(np.median(self._work)), _LONGEST / (last + self._work.sum()))
        self._weight = max(1.0, float(classes[0].table[:, [ALPHA, BETA]].max()) / _HEAVIEST)
        must_run = problem.rejections == problem.no_cost
        self._kept = np.flatnonzero(must_run if must_run.any() else ~must_run)
        self._prices = Prices(self._identical())

    def _ticks(self, moments: Floats) -> Ints:
        beyond = moments - np.clip(moments, 0, self._moments[-1])
        ticks = (np.interp(moments, self._moments, self._clock) + beyond) * self._scale
        return np.rint(np.clip(ticks, -_LONGEST, 2 * _LONGEST)).astype(np.int64)

    def _identical(self) -> Problem:
        """Without hard rules."""
        problem, some = self._problem, self._problem.classes[0]
        length = np.maximum(1, np.rint(self._work * self._scale)).astype(np.int64)
        release = some.last_moment(some.table[:, RELEASE].astype(np.int64))
        dates = (self._ticks(each / some.per_base) for each in (release, *some.real))
        alpha, beta = np.ceil(some.table[:, [ALPHA, BETA]].T / self._weight).astype(np.int64)
        cap = np.full(problem.jobs, NO_CAP) if problem.term.is_convex else beta
        table = np.column_stack(
            [length, *dates, alpha, beta, cap * length if problem.term.caps_at_work else cap]
        )
        pool = problem.with_jobs(table, self._kept, min(problem.machines, len(self._kept)))
        return replace(pool, horizon=None, may_pack=False)

    def settle(self, stop: Callable[[], bool]) -> None:
        for _ in range(_LEVELS):
            if not self._prices.refine(stop):
                break

    def starts(self) -> Floats:
        """When the pool starts each job, in about base ticks. Those that it leaves out come last."""
        share, ends = self._prices.fractional
        starts = np.full(self._problem.jobs, 2 * self._moments[-1] + self._work.sum())
        is_placed = share[:, 0] > 0.5
        starts[self._kept[is_placed]] = ends[is_placed] / self._scale
        return starts - self._work

    def rates(self, starts: Floats) -> Floats:
        """What a base tick of a typical machine is worth at such starts, if costs grow with time."""
        return self._prices.best_rates(np.rint(starts * self._scale).astype(np.int64), 0) * self._weight

    def prices(self) -> Prices:
        """The shop's, with their bound and multipliers."""
        problem, pool, unit = self._problem, self._prices, self._weight
        # A counted job costs the same whatever the ticks, so their price grows as they get fewer.
        unit *= self._scale if problem.term.counts_jobs else 1

        def rates(c: int, ticks: Ints, width: int) -> Floats:
            """Near a break the dearer side counts, or all jobs would crowd there."""
            machine_class, reach = problem.classes[c], width + int(np.median(self._lengths[c]))
            moments = machine_class.first_moment(ticks + np.array([[-width], [0], [reach]]))
            found = pool.best_rates(self._ticks(moments / machine_class.per_base), _MARGIN)
            is_near = moments[2] - moments[0] > width + reach
            return np.where(is_near, found.max(axis=0), found[1]) * unit * self._speeds[c]

        prices = Prices(problem, 1, self._lengths, self._reaches)
        prices.adopt(rates, int(np.clip(_MOST_VISITS // (problem.jobs * len(problem.classes)), *_BUCKETS)))
        return prices
