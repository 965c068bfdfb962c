"""Each job's cost on a class of machines as a piecewise-linear function of its end."""

from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import Ints
from duetime.kernels.compiling import inlined
from duetime.problem.classes import MachineClass


class Pieces(NamedTuple):
    """Piecewise-linear functions. Function `k` has the pieces from `first[k]` up to `first[k + 1]`."""

    first: Any
    start: Any
    value: Any
    slope: Any


def cost_pieces(machine_class: MachineClass, first_ends: Ints, width: int = 1) -> Pieces:
    """From `first_ends` on. With a `width`, so many ticks become one, at their least cost.

    The costs must then fall only once.
    """
    last = np.where(machine_class.last_ends < machine_class.never, machine_class.last_ends, -1)[:, None]
    first, kinks = first_ends[:, None], np.hstack([machine_class.kinks, last, last + 1])
    if width > 1:
        kinks = np.hstack([kinks, machine_class.first_ends[:, None]]) // width
        kinks = np.hstack([kinks, kinks + 1])
    kinks = np.sort(np.maximum(np.hstack([first, kinks]), first))
    job, place = np.nonzero(np.diff(kinks, prepend=-1))
    start = kinks[job, place]
    value, following = (
        machine_class.costs(np.clip(machine_class.free_ends[job], low, low + width - 1), job)
        for low in (start * width, (start + 1) * width)
    )
    return Pieces(np.searchsorted(job, np.arange(len(first) + 1)), start, value, following - value)


@inlined
def piece_at(costs: Pieces, j: int, end: int) -> Any:
    """The end must not be before the job's first."""
    low, high = np.uint64(costs.first[np.uint64(j)]), np.uint64(costs.first[np.uint64(j + 1)])
    while high - low > np.uint64(1):
        half = (low + high) >> np.uint64(1)
        low, high = (half, high) if costs.start[half] <= end else (low, half)
    return low


@inlined
def cost_on(costs: Pieces, piece: int, end: int) -> int:
    return costs.value[piece] + costs.slope[piece] * (end - costs.start[piece])


@inlined
def cost_of(costs: Pieces, j: int, end: int) -> int:
    return cost_on(costs, piece_at(costs, j, end), end)
