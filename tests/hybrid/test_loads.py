"""HiGHS on the machines' loads, with every other proof and the search left out."""

import itertools

import numpy as np
import pytest

from duetime import Instance, solve


@pytest.mark.parametrize("seed", range(4))
def test_it_proves_the_least_makespan(seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 60, (2, 14)) / (1, 2)[seed % 2]
    instance = Instance({"A": times[0], "B": times[1]}, machines=["A", "B"], objective="makespan")
    on_a = np.array([*itertools.product((0, 1), repeat=14)])
    result = solve(instance, threads=1, params={"skip": "search, cp-sat, level-tree"})
    assert (result.status, result.cost) == (
        "optimal",
        np.maximum(on_a @ times[0], (1 - on_a) @ times[1]).min(),
    )
    assert result.details["components"]["loads-mip"]["bound"] > 0
