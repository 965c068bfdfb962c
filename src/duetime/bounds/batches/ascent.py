"""Multipliers from the smoothed paths on a coarse grid.

Costs and multipliers are floats, in the problem's `base_cost`.
"""

from collections.abc import Callable, Sequence

import numpy as np

from duetime.bounds.batches.adjacency import class_jobs
from duetime.bounds.batches.coarse import MOST_STEPS, coarse_class
from duetime.bounds.batches.quasi_newton import QuasiNewton
from duetime.bounds.batches.smoothed import follow_paths, new_field, value_paths
from duetime.bounds.paths.groups import JobGroups
from duetime.core.arrays import ALPHA, BETA, Floats
from duetime.problem.compiled import Problem

_FLAT = 0.004  # the mean excess or lack in the uses of a job, at which the multipliers have settled
_DEAREST = 10**20


def typical_length(groupings: Sequence[JobGroups]) -> float:
    """In base ticks."""
    lengths = np.array([each.length / each.machine_class.per_base for each in groupings])
    return float(lengths[lengths > 0].mean())


class Smoothed:
    """Jobs start up to each class's reach. A `bias`, in temperatures, adds to a multiplier on one class.

    The last pass leaves each job's `shares` by class, and its mean `starts` there, in steps.
    """

    def __init__(
        self, problem: Problem, groupings: Sequence[JobGroups], reaches: list[int], start: Floats
    ) -> None:
        self._problem, self._groupings, self._reaches = problem, groupings, reaches
        self._jobs = [class_jobs(problem, each) for each in groupings]
        ceiling = np.minimum(problem.deferrals.astype(object), problem.no_cost)
        for each, reach in zip(groupings, reaches, strict=True):
            own = each.machine_class.jobs
            beyond = each.machine_class.least_from(reach + 1 + each.length[own], own).astype(object)
            ceiling[own] = np.minimum(ceiling[own], beyond * each.machine_class.factor)
        self._ceiling = (np.minimum(ceiling, _DEAREST * problem.base_cost) / problem.base_cost).astype(float)
        self.multipliers, self._temperature = np.minimum(start, self._ceiling), 0.0
        lengths = np.array([each.length / each.machine_class.per_base for each in groupings])
        self.members, self._length = lengths > 0, typical_length(groupings)
        self.shares, self.starts, self.bias = np.zeros((3, *lengths.shape))
        self._metric = np.sqrt(lengths.sum(axis=0) / self.members.sum(axis=0) / self._length) + 0.1
        weights = problem.classes[0].table[:, [ALPHA, BETA]].max(axis=1).astype(float)
        # What a typical job pays for being one job later.
        self._typical_cost = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        self._typical_cost *= 1.0 if problem.term.counts_jobs else self._length

    def lay_out(self, steps: float) -> None:
        """With the present `members`, and so many steps to a typical length."""
        self._coarse = []
        for each, jobs, members, reach in zip(
            self._groupings, self._jobs, self.members, self._reaches, strict=True
        ):
            unit = each.machine_class.factor / self._problem.base_cost
            width = max(round(self._length / steps * each.machine_class.per_base), reach // MOST_STEPS + 1)
            price = each.price.astype(float) * unit
            self._coarse.append(coarse_class(jobs, np.flatnonzero(members), price, unit, width, reach))
        self._field = new_field(self._coarse)

    def _value(self, multipliers: Floats) -> tuple[float, Floats]:
        """All in temperatures. A job whose multiplier nears its ceiling is in part left out."""
        coolness, excess = 1 / self._temperature, multipliers - self._ceiling / self._temperature
        loss = np.logaddexp2(0, excess)
        value, self.shares[:], self.starts[:] = float((multipliers - loss).sum()), 0, 0
        for c, (each, coarse) in enumerate(zip(self._problem.classes, self._coarse, strict=True)):
            value += each.size * value_paths(coarse, self._field, multipliers + self.bias[c], coolness)
            follow_paths(coarse, self._field, coolness, self.shares[c], self.starts[c])
            self.starts[c] /= np.maximum(1e-12, self.shares[c])
            self.shares[c] *= each.size
        return value, np.exp2(-loss) - self.shares.sum(axis=0)

    def settle(self, coolness: float, passes: int, stop: Callable[[], bool], flat: float = _FLAT) -> float:
        """Return the smoothed bound, with so many temperatures to a typical cost."""
        if (temperature := self._typical_cost / coolness) != self._temperature:
            self._temperature, self._method = temperature, QuasiNewton(self._metric)
        point, value = self._method.climb(self._value, self.multipliers / temperature, passes, flat, stop)
        self.multipliers = point * temperature
        return value * temperature
