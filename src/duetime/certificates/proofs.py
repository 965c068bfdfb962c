"""The shape of a proof in a certificate, which is checked before any of it is followed."""

import re
from fractions import Fraction
from typing import Any

from duetime.certificates.verifier import TooLarge
from duetime.certificates.work import interruptibly
from duetime.core.instance import Instance, data_of
from duetime.core.objectives import Subproblem

MOST_STEPS = 200_000
MOST_HASTE = 1 << 60
BY_SUBSETS = [["subsets"], ["leaf"]]
TOO_MANY_DIGITS = "times with this many digits are certified only by subsets, or on a grid"
# The cases that each step adds.
_OPENED = {"leaf": -1, "job": 1, "machine": 1} | dict.fromkeys(("fix", "join", "sweep", "mesh", "chains"), 0)


def fraction_in(text: Any) -> Fraction:
    if not isinstance(text, str) or not re.fullmatch(r"[0-9]{1,4000}(/[1-9][0-9]{0,4000})?", text):
        raise ValueError("an exact number must be a fraction of at least 0, as text")
    return Fraction(text)


def _are_whole(values: Any, low: int, high: int) -> bool:
    return isinstance(values, list) and all(type(value) is int and low <= value <= high for value in values)


def bound_from_proof(instance: Instance, proof: Any, subproblem: Subproblem | None = None) -> Fraction:
    """Raises ValueError, KeyError or TypeError for a damaged one."""
    target, scale, haste, steps = (proof[key] for key in ("target", "scale", "haste", "steps"))
    if steps == BY_SUBSETS:
        if type(target) is not int or target < 1:
            raise ValueError("its target must be a positive whole number")
        from duetime.certificates.replay.subsets import bound_by_subsets

        return interruptibly(lambda work: bound_by_subsets(instance, subproblem, target, work), len(instance))
    if data_of(instance).is_rounded:
        raise TooLarge(TOO_MANY_DIGITS)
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
    from duetime.certificates.replay.model import Model
    from duetime.certificates.replay.steps import Replay

    return interruptibly(
        lambda work: Replay(Model(instance, subproblem), target, scale, haste, work).bound(steps),
        len(instance),
    )
