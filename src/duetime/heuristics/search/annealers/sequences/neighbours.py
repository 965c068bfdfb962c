"""For each job, the few that it had best follow. Most moves that put it elsewhere only add setups."""

import numpy as np

from duetime.core.arrays import Ints
from duetime.problem.compiled import Problem

_COUNT, _MOST_PAIRS = 12, 4_000_000


def neighbours(problem: Problem) -> Ints:
    """By job: those of its family with the nearest due dates, or those with the shortest setups to it."""
    n, family, some = problem.jobs, problem.setups.family, problem.classes[0]
    if not problem.setups.listed or n <= 2 * _COUNT:
        return np.zeros((0, _COUNT), dtype=np.int64)
    if 2 * len(np.unique(family)) > n and n * n <= _MOST_PAIRS:
        setups = problem.setups_before(some, family, np.arange(n)[:, None])
        np.fill_diagonal(setups, setups.max() + 1)
        return np.ascontiguousarray(np.argsort(setups, axis=1, kind="stable")[:, :_COUNT])
    order = np.lexsort((some.real[1], family))
    first, stop = (np.searchsorted(family[order], family[order], side)[:, None] for side in ("left", "right"))
    low = np.maximum(first, np.minimum(np.arange(n)[:, None] - _COUNT // 2, stop - _COUNT))
    found = np.zeros((n, _COUNT), dtype=np.int64)
    found[order] = order[first + (low - first + np.arange(_COUNT)) % (stop - first)]
    return found
