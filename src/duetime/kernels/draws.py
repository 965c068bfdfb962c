"""Random numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from duetime.kernels.compiling import inlined

RandomState = NDArray[np.uint64]


def random_state(*seeds: int) -> RandomState:
    """Return the state of the kernels' generator, splitmix64, which costs about a nanosecond a draw."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def _bits(state: RandomState) -> Any:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(state: RandomState) -> float:
    """Draw from [0, 1)."""
    return np.int64(_bits(state) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: RandomState, limit: int) -> int:
    """Draw a whole number from 0 to `limit` − 1, for a limit under 2³¹."""
    return (np.int64(_bits(state) >> np.uint64(32)) * limit) >> 32  # type: ignore[return-value]
