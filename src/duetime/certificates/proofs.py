"""The shape of a proof in a certificate, which is checked before any of it is followed."""

from fractions import Fraction
from typing import Any

from duetime.certificates.verifier import TooLarge
from duetime.core.instance import Instance

MOST_STEPS = 200_000
MOST_HASTE = 1 << 60
# The cases that each step adds.
_OPENED = {"leaf": -1, "job": 1, "machine": 1} | dict.fromkeys(("fix", "join", "sweep", "mesh", "chains"), 0)


def _are_whole(values: Any, low: int, high: int) -> bool:
    return isinstance(values, list) and all(type(value) is int and low <= value <= high for value in values)


def bound_from_proof(instance: Instance, proof: Any) -> Fraction:
    """Raises ValueError, KeyError or TypeError for a damaged one."""
    target, scale, haste, steps = (proof[key] for key in ("target", "scale", "haste", "steps"))
    if not _are_whole([target, scale], 1, 1 << 60) or not all(
        _are_whole(row, 1, MOST_HASTE) for row in haste
    ):
        raise ValueError("its target, scale and haste must be positive whole numbers")
    if len(steps) > MOST_STEPS:
        raise TooLarge(f"the proof has more than {MOST_STEPS:,} steps")
    cases = 1
    for name, *numbers in steps:
        if not cases or name not in _OPENED or not _are_whole(numbers, -(1 << 60), 1 << 60):
            raise ValueError("a step is unknown, comes after the last leaf, or has more than whole numbers")
        cases += _OPENED[name]
    if cases:
        raise ValueError("its leaves do not cover every schedule")
    from duetime.certificates.replay.steps import Replay

    return Replay(instance, target, scale, haste).bound(steps)
