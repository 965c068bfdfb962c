"""A level's bound, from bounds on its subproblems (facts 12 to 15 of docs/certificates.md)."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from duetime.certificates.proofs import bound_from_proof, fraction_in
from duetime.certificates.replay.units import Units
from duetime.certificates.verifier import TooLarge
from duetime.certificates.work import interruptibly
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact
from duetime.core.objectives import MAKESPAN, MAXIMA, SETUP_TIME, WORK, Subproblem

MOST_SUBPROBLEMS = 400


def level_bound(
    instance: Instance, earlier: Sequence[Exact], evidence: Any, replays: bool = True
) -> Fraction:
    """For the schedules that cost at most `earlier` on the levels before.

    Unless it `replays` them, it takes the proofs at their word, which gives the bound for a file to state.
    """
    if not evidence["subproblems"]:
        return Fraction(0)
    if len(evidence["subproblems"]) > MOST_SUBPROBLEMS:
        raise TooLarge(f"a level has more than {MOST_SUBPROBLEMS} subproblems")
    levels, weights = data_of(instance).objective.levels, [*map(fraction_in, evidence["weights"])]
    factors: dict[str, Exact] = {}
    for weight, level in zip([*weights, Fraction(1)], levels[: len(earlier) + 1], strict=True):
        for name, factor in level.factors.items() if weight else ():
            factors[name] = factors.get(name, 0) + weight * factor
    others = {name: factor for name, factor in factors.items() if name not in MAXIMA}
    tick = Units(instance, Subproblem({}, {})).common_tick
    found = [_bounded(instance, others, tick, entry, replays) for entry in evidence["subproblems"]]

    corners = []  # by maximum: the values at which the subproblems that cover a schedule change
    for k, name in enumerate(MAXIMA):
        pairs = zip(levels, earlier, strict=False)
        caps = [
            math.ceil(cost / (level.factors[name] * tick)) * tick
            for level, cost in pairs
            if name in level.factors
        ]
        values = {0, *(limits[k] + tick for limits, _ in found)}
        corners.append([value for value in values if value < math.inf and value <= min(caps, default=value)])
    least = min(
        sum(factors.get(name, 0) * value for name, value in zip(MAXIMA, corner, strict=True))
        + max([0, *(bound for limits, bound in found if corner[0] <= limits[0] and corner[1] <= limits[1])])
        for corner in itertools.product(*corners)
    )
    if least == math.inf:
        raise ValueError("its evidence rules out its own schedule")
    return Fraction(max(0, least - sum(weight * cost for weight, cost in zip(weights, earlier, strict=True))))


def _bounded(
    instance: Instance, others: dict[str, Exact], tick: Fraction, entry: Any, replays: bool
) -> tuple[list[Any], Any]:
    """A subproblem's limit on each maximum, and its bound, which is infinite if no schedule keeps them."""
    limits = {name: fraction_in(limit) for name, limit in dict(entry["limits"]).items()}
    named = data_of(instance).objective.names
    if any(name not in MAXIMA or name not in named or limit % tick for name, limit in limits.items()):
        raise ValueError("a limit is not on one of the objective's maxima, or not on a tick")
    box = [limits.get(name, math.inf) for name in MAXIMA]

    def prove(factors: Mapping[str, Exact]) -> Exact:
        proof, subproblem = entry["proof"], Subproblem(factors, limits)
        return (
            bound_from_proof(instance, proof, subproblem)
            if replays
            else proof["target"] * Units(instance, subproblem).cost
        )

    if "routes" in entry:
        from duetime.certificates.replay.routes import refutes

        check = partial(refutes, instance, limits[MAKESPAN], entry["routes"])
        return box, math.inf if not replays or interruptibly(check, len(instance)) else 0
    if not entry["probe"]:
        return box, prove(others)
    load = dict.fromkeys((WORK, SETUP_TIME) if MAKESPAN in limits else (), 1)
    shop = data_of(instance).shop
    assert shop is not None
    machines = sum(min(len(instance), len(group)) for group in shop.from_now.classes)
    is_empty = prove(load) > machines * limits.get(MAKESPAN, 0)
    return box, math.inf if is_empty else 0
