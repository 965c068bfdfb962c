"""Completion bounds for single jobs: what it adds to the bound that a job runs exactly once, or no more."""

from typing import NamedTuple

import numpy as np

from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.bounds.links.passes import arc_value
from duetime.bounds.links.relaxation import Multipliers
from duetime.core.arrays import Floats
from duetime.kernels.compiling import kernel


class Detours(NamedTuple):
    without: Floats  # by class, tick, last job and job: the best path without the job, less the best of all
    once: Floats  # likewise: the best with the job once, less the best without it
    own: Floats  # by tick and job: the least reduced cost of its own arc from then on. These add up


@kernel
def _label_around(grid: LinkGrid, prices: Floats, job: int, after_job: Floats, onward: Floats) -> None:
    """Fill in the least priced cost from each node on. A path that runs `job` goes on by `after_job`."""
    n = len(grid.rejection)
    for c in range(len(grid.size)):
        for time in range(grid.span - 1, grid.available[c] - 1, -1):
            for g in range(grid.setup.shape[1]):
                best, second, first = NEVER, NEVER, -1
                for j in range(n):
                    value = arc_value(grid, prices, after_job if j == job else onward, c, g, time, j)
                    if value < best:
                        best, second, first = value, best, j
                    else:
                        second = min(second, value)
                for k in range(n + 1):
                    if grid.group[k] == g:
                        onward[c, time, k] = min(onward[c, time + 1, k], second if k == first else best)


@kernel
def _least_reduced_costs(grid: LinkGrid, prices: Floats, onward: Floats, own: Floats) -> None:
    """The last row must be set."""
    n = len(grid.rejection)
    for time in range(grid.span - 1, -1, -1):
        for j in range(n):
            own[time, j] = own[time + 1, j]
            for c in range(len(grid.size)):
                for k in range(n + 1 if time >= grid.available[c] else 0):
                    if k != j:
                        reduced = (
                            arc_value(grid, prices, onward, c, grid.group[k], time, j) - onward[c, time, k]
                        )
                        own[time, j] = min(own[time, j], reduced)


def detours_of(grid: LinkGrid, found: Multipliers) -> Detours:
    """A job may also be rejected or run beyond the paths, which costs at least its `slack`."""
    n, barred = len(grid.rejection), np.full_like(found.onward, NEVER)
    without, once = np.zeros((2, n, *found.onward.shape))
    own = np.zeros((grid.span + 1, n))
    for j in range(n):
        own[-1, j] = once[j, :, -1] = found.slack[j]
        _label_around(grid, found.prices, j, barred, without[j])
        _label_around(grid, found.prices, j, without[j], once[j])
    _least_reduced_costs(grid, found.prices, found.onward, own)
    once, without = (np.moveaxis(each, 0, -1).copy() for each in (once - without, without - found.onward))
    return Detours(without, once, own)
