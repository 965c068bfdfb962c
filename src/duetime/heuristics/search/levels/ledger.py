"""What the search for a level keeps beside the shop's state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.heuristics.search.levels.terms import VALUES
from duetime.heuristics.search.shop.state import State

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
# `added` is the present total of those terms. The rest is for earlier levels: each unit above the cap is
# paid.
_LEVEL = np.dtype([(name, float) for name in ("added", "cap", "penalty", "excess", "new_excess")])


class Ledger(NamedTuple):
    values: Floats  # by machine, count of its first jobs, and value
    sums: NDArray[np.void]  # by machine, count, and level
    new_values: Floats  # by side, count and value
    new_ends: Ints
    new_setups: Ints
    totals: Floats
    new_totals: Floats
    levels: NDArray[np.void]
    estimates: Floats  # scratch, by level
    best_machine: Ints  # by job
    best_end: Ints
    rises: Floats  # a sample of what refused moves would have cost
    tally: NDArray[np.void]


def new_levels(caps: Floats, penalties: Floats) -> NDArray[np.void]:
    levels = np.zeros(len(caps) + 1, dtype=_LEVEL)
    levels["cap"][:-1], levels["penalty"][:-1] = caps, penalties
    return levels


def new_ledger(state: State, levels: NDArray[np.void]) -> Ledger:
    (machines, places), jobs = state.end.shape, len(state.machine)
    return Ledger._make(
        [
            np.zeros((machines, places, VALUES)),
            np.zeros((machines, places, len(levels)), dtype=_SUMS),
            np.zeros((2, places, VALUES)),
            *np.zeros((2, 2, places), dtype=np.int64),
            *np.zeros((2, VALUES)),
            levels,
            np.zeros(len(levels)),
            *np.zeros((2, jobs), dtype=np.int64),
            np.zeros(256),
            np.zeros(1, dtype=_TALLY),
        ]
    )
