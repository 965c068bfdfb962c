"""The Lagrangian relaxation of a linked problem, in which each machine is a path by itself.

That each job runs once, and the constraints of `constraints.py`, get multipliers. These rise by Adam's method
(Kingma and Ba, 2015) on the smoothed bound, while the temperature falls.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from duetime.bounds.links.constraints import Capacities, Precedences, SetupWindows
from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.bounds.links.passes import ENDS, EVENTS, flow_forward, label_backward
from duetime.core.arrays import Floats
from duetime.problem.links import LinkTables
from duetime.problem.plan import Plan

_HOT, _COLD = 0.4, 0.003  # of a job's mean cost
_STEP, _MOMENTUM, _MEMORY = 1.0, 0.95, 0.99
_FLOOR = 0.001  # added to a gradient's typical size
_REPORT_EVERY, _DEAREST = 25, 1e12


class Multipliers(NamedTuple):
    """What follows from them. All are 0 from the grid's `span` on."""

    job: Floats
    slack: Floats  # by job: the most that its multiplier may be, less that
    supply: Floats  # by tick: what the resources are worth from then on
    held: Floats  # the prices for resources alone
    arc: Floats  # by arc and tick: the sum from then on
    inside: Floats  # by job and tick: those of its windows that are open
    prices: Floats
    onward: Floats  # by class, tick and last job


def _first_multipliers(grid: LinkGrid, plan: Plan) -> Floats:
    """Price a tick at what it would cost the plan's later jobs. A job then pays for its cheapest time."""
    jobs, cost = np.flatnonzero(plan.machine >= 0), grid.cost.min(axis=0)
    ends = np.minimum(plan.end[jobs], cost.shape[1] - 2)
    slopes = np.where(cost[jobs, ends + 1] < NEVER, np.maximum(0, cost[jobs, ends + 1] - cost[jobs, ends]), 0)
    worth = (np.bincount(ends, slopes, cost.shape[1])[::-1].cumsum()[::-1] / grid.size.sum()).cumsum()
    starts = np.maximum(0, np.arange(len(worth)) - grid.length.max(axis=0)[:, None])
    return np.minimum(
        (cost + worth - worth[starts]).min(axis=1), cost.min(axis=1).clip(0, _DEAREST) + worth[-1]
    )


class LinkRelaxation:
    def __init__(self, grid: LinkGrid, links: LinkTables, upper: int, start: Plan | None = None) -> None:
        self._grid, n = grid, len(grid.rejection)
        self._shape = EVENTS, n, grid.span + int(grid.setup.max() + grid.length.max()) + 2
        self._kinds: tuple[Any, ...] = Capacities(grid, links), Precedences(grid, links), SetupWindows(grid)
        sizes = [n, *(math.prod(kind.shape) for kind in self._kinds)]
        self._point, self._reach = (
            np.zeros(sum(sizes)),
            np.repeat([1, *(kind.reach for kind in self._kinds)], sizes),
        )
        self._job, *parts = np.split(self._point, np.cumsum(sizes)[:-1])
        self._parts = [part.reshape(self._kinds[k].shape) for k, part in enumerate(parts)]
        # A job whose setup begins beyond the paths pays at least this.
        beyond = grid.cost[:, :, grid.span + 1 :].min(axis=(0, 2), initial=NEVER)
        self._ceiling, self._unit = np.minimum(grid.rejection, beyond), max(1.0, upper / n)
        self._job[:] = np.minimum(self._ceiling, grid.cost.min(axis=(0, 2)).clip(0, upper))
        if start is not None:
            self._job[:] = np.minimum(self._ceiling, _first_multipliers(grid, start))
        self._scratch, self._visits = np.zeros(n), np.zeros((grid.span + 1, n + 1))
        self.bound, self.best = self._evaluate(0.0)

    def _evaluate(self, temperature: float) -> tuple[float, Multipliers]:
        """At the temperature 0, the value is a bound but for rounding."""
        grid, n, prices = self._grid, len(self._job), np.zeros(self._shape)
        supply, held = self._kinds[0].add_prices(self._parts[0], prices), prices[: ENDS + 1].copy()
        arc, inside = (self._kinds[k].add_prices(self._parts[k], prices) for k in (1, 2))
        prices[ENDS] -= self._job[:, None]
        onward = np.zeros((len(grid.size), grid.span + 1, n + 1))
        label_backward(grid, prices, temperature, onward, self._scratch)
        paths = grid.size @ onward[np.arange(len(grid.size)), np.minimum(grid.span, grid.available), n]
        found = Multipliers(
            self._job.copy(), self._ceiling - self._job, supply, held, arc, inside, prices, onward
        )
        return paths + self._job.sum() - supply[0], found

    def _gradient(self, temperature: float) -> Floats:
        (_, found), flows = self._evaluate(temperature), np.zeros(self._shape)
        flow_forward(self._grid, found.prices, temperature, found.onward, self._visits, self._scratch, flows)
        return np.concatenate(
            [1 - flows[ENDS].sum(axis=1), *(kind.excess(flows).ravel() for kind in self._kinds)]
        )

    def ascend(self, steps: int, time_spent: Callable[[], float] = lambda: 0.0) -> Iterator[int]:
        """Yield the bound after each step. It cools faster if its share of the time is spent sooner."""
        n, (mean, square), step, progress = len(self._job), np.zeros((2, len(self._point))), 0, 0.0
        bound = 0
        while progress < 1:
            step += 1
            progress = min(1.0, max(step / steps, time_spent()))
            temperature = self._unit * _HOT * (_COLD / _HOT) ** progress
            gradient = self._gradient(temperature)
            gradient[n:] *= (gradient[n:] > 0) | (self._point[n:] > 0)
            mean += (1 - _MOMENTUM) * (gradient - mean)
            square += (1 - _MEMORY) * (gradient**2 - square)
            spread = np.sqrt(square / (1 - _MEMORY**step)) + _FLOOR
            self._point += _STEP * temperature * self._reach * mean / spread
            np.minimum(self._job, self._ceiling, out=self._job)
            np.maximum(self._point[n:], 0, out=self._point[n:])
            if step % _REPORT_EVERY == 0 or progress == 1:
                if (found := self._evaluate(0.0))[0] > self.bound:
                    self.bound, self.best = found
                bound = max(0, math.ceil(self.bound - self.tolerance))
            yield bound

    @property
    def tolerance(self) -> float:
        """Far more than rounding can add to a bound."""
        return 1e-6 + 1e-10 * float(np.abs(self.best.prices).max(axis=2).sum() + self.best.supply[0])
