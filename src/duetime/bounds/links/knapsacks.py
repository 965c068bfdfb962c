"""Stronger forms of a resource's capacity: the facets of the amounts that can be held at once.

With a capacity of 7, two jobs that need 4 never overlap, although 1.75 of them would fit.
"""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from duetime.core.arrays import Floats, Ints
from duetime.kernels.clock import compile_clock

_MOST_SIZES, _MOST_PATTERNS, _MOST_FACETS = 5, 5000, 12


def capacity_rows(amounts: Ints, capacity: int, machines: int) -> Floats:
    """Rows of weights, by job. The jobs that hold the resource at one time weigh at most 1 in each."""
    own, sizes = amounts[None] / capacity, np.unique(amounts[amounts > 0])
    if len(sizes) > _MOST_SIZES:  # each amount counts as the next lower of these
        sizes = np.unique(np.quantile(amounts[amounts > 0], np.linspace(0, 0.9, _MOST_SIZES), method="lower"))
    if len(sizes) == 1:
        return (amounts[None] > 0) / (capacity // sizes[0])
    if comb(len(sizes) + machines, machines) > _MOST_PATTERNS:
        return own
    with compile_clock.loading():
        from scipy.spatial import ConvexHull

    choices = np.array([*combinations_with_replacement(range(len(sizes) + 1), machines)])
    patterns = (choices[:, :, None] == np.arange(1, len(sizes) + 1)).sum(axis=1)
    patterns = patterns[patterns @ sizes <= capacity]
    normals = ConvexHull(patterns).equations[:, :-1].clip(0).round(9)
    normals = np.unique(normals[(normals.sum(axis=1) > 0) & (np.ptp(normals, axis=1) > 0)], axis=0)
    normals /= (normals @ patterns.T).max(axis=1, keepdims=True)  # so that no error of the hull's counts
    rows = np.column_stack([np.zeros(len(normals)), normals])[
        :, np.searchsorted(sizes, amounts, side="right")
    ]
    return np.vstack([own, rows[np.argsort(-rows.sum(axis=1))[:_MOST_FACETS]]])
