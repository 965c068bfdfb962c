"""What the search for a level keeps beside the shop's state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.heuristics.search.annealers.sequences.state import State

_TALLY = np.dtype(
    [
        *((name, float) for name in ("guide", "best")),
        ("powers", float),  # the sum of the machines' ends, over the makespan, to the norm's power
        ("squarings", np.int64),  # the makespan's guide is a norm of the machines' ends, with this power of 2
        ("delays", np.int64),  # whether jobs wait for their windows
        ("sampled", np.int64),
        ("adapts", np.int64),  # whether the penalties do
    ]
)
# Of a level, over a machine's first jobs: its terms that add up, the capped ones alone, and their slope.
_SUMS = np.dtype([(name, float) for name in ("total", "capped", "slope")])
# `spread` is the sum of the fourth powers of the tardiness, whose root guides the search to a low maximum.
_PEAKS = np.dtype([(name, float) for name in ("spread", "tardiness", "end")])
# `added` is the present total of the terms that add up. An earlier level pays for each unit above its cap.
_LEVEL = np.dtype(
    [(name, float) for name in ("added", "new_added", "cap", "penalty", "excess", "new_excess")]
)
KEPT, NEW = range(2)


class PrefixValues(NamedTuple):
    sums: NDArray[np.void]  # by machine, count of its first jobs, and level
    peaks: NDArray[np.void]  # by machine and count
    new_sums: NDArray[np.void]  # by side, and then likewise
    new_peaks: NDArray[np.void]
    new_ends: Ints
    new_setups: Ints
    totals: NDArray[np.void]  # the peaks of all machines: KEPT and NEW
    levels: NDArray[np.void]
    best_machine: Ints  # by job
    best_end: Ints
    rises: Floats  # a sample of what refused moves would have cost
    tally: NDArray[np.void]


def new_levels(count: int) -> NDArray[np.void]:
    return np.zeros(count, dtype=_LEVEL)


def new_prefix_values(state: State, levels: NDArray[np.void]) -> PrefixValues:
    (machines, places), jobs = state.end.shape, len(state.machine)
    return PrefixValues._make(
        [
            np.zeros((machines, places, len(levels)), dtype=_SUMS),
            np.zeros((machines, places), dtype=_PEAKS),
            np.zeros((2, places, len(levels)), dtype=_SUMS),
            np.zeros((2, places), dtype=_PEAKS),
            *np.zeros((2, 2, places), dtype=np.int64),
            np.zeros(2, dtype=_PEAKS),
            levels,
            *np.zeros((2, jobs), dtype=np.int64),
            np.zeros(256),
            np.zeros(1, dtype=_TALLY),
        ]
    )
