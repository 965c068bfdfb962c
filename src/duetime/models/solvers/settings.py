"""What every solver adapter is told, and how a solver's floating-point bound becomes an integer."""

import math
from typing import NamedTuple

# Costs are integers, so a gap under 1 is a proof. The relative gap is always 0.
ABSOLUTE_GAP = 0.9


class Settings(NamedTuple):
    solver: str
    threads: int
    seed: int


def whole_bound(bound: float | None) -> int | None:
    """Round a solver's bound up, after allowing for its tolerances."""
    if bound is None or not math.isfinite(bound) or abs(bound) > 1e19:
        return None
    return max(0, math.ceil(bound - 0.05 - 1e-9 * abs(bound)))
