"""Certificate files: what they hold, and what `verify` makes of one."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import starmap
from operator import add
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.certificates import verifier
from duetime.certificates.proofs import TOO_MANY_DIGITS, bound_from_proof, fraction_in
from duetime.core.checker import check
from duetime.core.conflicts import feasibility_problem
from duetime.core.data import numbered
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of, origin_of, renamed
from duetime.core.links.dropping import is_beyond_certificates, shared_levels, without_links
from duetime.core.numbers import Exact, Number, Rounded, exactly, plain_cost
from duetime.core.result import exact_costs
from duetime.core.rounding import Grid, Rounding
from duetime.core.shops.parts import independent_parts
from duetime.instances.text import blaming, parse_json, read_text, write_text

FORMAT_VERSION = 7


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        holds: False if the problem differs, the evidence gives less than is stated, or the schedule is
            infeasible.
        message: The outcome in words.
        lower_bound: The recomputed bound, which is valid even if the certificate does not hold.
        claimed_bound: The solver's own bound.
        covered: The share of that which is certified.
        cost: That of the certificate's schedule, as checked here.
        proves_optimal: Whether the recomputed bound reaches the cost, on every level.
        warnings: Those of reading the problem.
        proves_infeasible: Whether the evidence shows that no schedule keeps the hard rules.
        levels: Each level's `objective`, `cost`, `lower_bound` and `claimed_bound`.
    """

    holds: bool
    message: str
    lower_bound: Number | None = None
    claimed_bound: Number | None = None
    covered: float | None = None
    cost: Number | None = None
    proves_optimal: bool = False
    warnings: tuple[str, ...] = ()
    proves_infeasible: bool = False
    levels: tuple[dict[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `duetime verify --json` prints."""
        return {"format_version": 1, **asdict(self)}


def write_certificate(
    path: Path,
    instance: Instance,
    evidence: Mapping[str, Any],
    bound: Number | None = None,
    claimed: Number | None = None,
    schedule: Iterable[Any] = (),
) -> None:
    document = {
        "format_version": FORMAT_VERSION,
        "problem_sha256": data_of(instance).fingerprint(),
        "lower_bound": bound,
        "claimed_bound": claimed,
        **evidence,
        "schedule": [[job, machine, *map(_in_full, times)] for job, machine, *times in schedule],
    }
    write_text(path, json.dumps(document, separators=(",", ":")) + "\n")


def _in_full(time: Number) -> Number | str:
    """As a fraction in text, if no float holds it."""
    return str(time.value) if isinstance(time, Rounded) else time


def verify(instance: Instance, certificate: str | PathLike[str]) -> Verification:
    """Recompute the bound of a certificate, with no solver, and check the schedule in it.

    Args:
        instance: The problem that was solved.
        certificate: The file that `solve` or `gap` wrote.
    """
    path = Path(certificate)
    with blaming(path):
        document = parse_json(read_text(path), FORMAT_VERSION)
        if not isinstance(document, dict) or "problem_sha256" not in document:
            raise InputError("this is not a certificate")
    warnings, data = origin_of(instance).warnings, data_of(instance)
    if origin_of(instance).once_numbered and document["problem_sha256"] != data.fingerprint():
        instance = renamed(instance, numbered(len(instance)))
    return replace(_judge(instance, document), warnings=warnings)


def _judge(instance: Instance, document: dict[str, Any]) -> Verification:
    if document["problem_sha256"] != data_of(instance).fingerprint():
        return Verification(
            False, "the certificate is for another problem; are the file and the flags the same?"
        )
    try:
        if "conflict" in document:
            return _judge_conflict(instance, document)
        verdict = check(instance, [[*row[:2], *map(_time, row[2:])] for row in document["schedule"]])
        statements = document.get("levels", [document])
        costs: list[Exact] = exact_costs(verdict) if verdict.feasible else [0]
        bounds = [plain_cost(bound) for bound in _level_bounds(instance, document, costs)]
        bounds += [0] * (len(statements) - len(bounds))
        stated, claims = (
            [_stated(each[key]) for each in statements] for key in ("lower_bound", "claimed_bound")
        )
    except verifier.TooLarge as error:
        return Verification(False, str(error))
    except (KeyError, TypeError, ValueError) as error:
        return Verification(False, f"the certificate is damaged: {error}")
    bound, claimed = bounds[0], claims[0]
    for said, found in zip(stated, bounds, strict=False):
        if _exceeds(said, found):
            return Verification(
                False, f"the certificate states {said}, but its evidence gives {found}", bound
            )
    if not verdict.feasible:
        return Verification(
            False, f"the certificate's schedule is infeasible: {verdict.violations[0]}", bound
        )
    spare = [0] * len(verdict.levels)  # an older file has nothing for the later ones
    levels = tuple(
        level | {"lower_bound": found, "claimed_bound": said}
        for level, found, said in zip(verdict.levels, bounds + spare, claims + spare, strict=False)
    )
    if high := [
        level["claimed_bound"] for level in levels if _exceeds(level["claimed_bound"], level["cost"])
    ]:
        return Verification(False, f"the claimed bound {high[0]} is above its own schedule's cost", bound)
    covered = min(1.0, bound / claimed) if _exceeds(claimed, bound) else 1.0
    optimal = all(exactly(level["lower_bound"]) == exactly(level["cost"]) for level in levels)
    message = _message(levels, covered, optimal)
    return Verification(True, message, bound, claimed, covered, verdict.cost, optimal, levels=levels)


def _message(levels: tuple[dict[str, Any], ...], covered: float, is_optimal: bool) -> str:
    bound, claimed = levels[0]["lower_bound"], levels[0]["claimed_bound"]
    message = f"no schedule costs less than {bound}. "
    if not _exceeds(claimed, bound):
        message += "That covers all of the claimed bound"
    else:
        message += f"That covers {int(covered * 10_000) / 100}% of the claimed bound {claimed}"
        message += "; the rest is not certified"
    for level in levels[1:]:
        message += f". None that is as good so far has a {level['objective']} below {level['lower_bound']}"
    costs = " then ".join(str(level["cost"]) for level in levels)
    return message + (
        ". This alone proves the schedule optimal"
        if is_optimal
        else f". It does not prove the cost {costs} optimal"
    )


def _time(value: Any) -> Any:
    return fraction_in(value) if isinstance(value, str) else value


def _rounding(instance: Instance, document: dict[str, Any]) -> Rounding:
    """Any grid gives a valid bound."""
    grid = Grid(*map(fraction_in, document["grid"]))
    if not all(grid):
        raise ValueError("the steps of its grid must be positive")
    return Rounding(instance, grid)


def _level_bounds(instance: Instance, document: dict[str, Any], costs: list[Exact]) -> list[Exact]:
    """A later level's bound is for the schedules that have at most these `costs` on the earlier ones."""
    count = len(data_of(instance).objective.levels)
    if is_beyond_certificates(instance):
        count, unlinked = shared_levels(instance), without_links(instance)
        if unlinked is None:
            return [0]
        instance = unlinked
    if "grid" not in document:
        return _unrounded_bounds(instance, document, costs, count)
    rounding = _rounding(instance, document)
    costs = [*map(add, costs, rounding.allowances)]
    return [*starmap(rounding.bound, enumerate(_unrounded_bounds(rounding.rounded, document, costs, count)))]


def _unrounded_bounds(
    instance: Instance, document: dict[str, Any], costs: list[Exact], count: int
) -> list[Exact]:
    if "parts" in document:
        pairs = zip(independent_parts(instance), document["parts"], strict=True)
        return [sum(_level_bounds(part.instance, own, costs)[0] for part, own in pairs)]
    if "levels" not in document:
        return [_recompute(instance, document)]
    from duetime.certificates.levels import level_bound

    if data_of(instance).objective.is_simple or len(document["levels"]) != count:
        raise ValueError("its levels do not fit the problem")
    return [level_bound(instance, costs[:k], document["levels"][k]) for k in range(min(count, len(costs)))]


def _judge_conflict(instance: Instance, document: dict[str, Any]) -> Verification:
    data, names = data_of(instance), document["conflict"]
    if not data.rule_names or not isinstance(names, list):
        raise ValueError("its conflict does not fit the problem")
    if document["proof"] is None:
        return Verification(True, "it has no evidence, so it does not prove that there is no schedule")
    if "grid" in document:
        instance = _rounding(instance, document).rounded
    question = feasibility_problem(instance, set(data.positions(names)), keeps_links=False)
    if question is None or bound_from_proof(question, document["proof"]) <= 0:
        return Verification(
            False, "the certificate states that there is no schedule, but its evidence does not"
        )
    cause = f"the times of {', '.join(names)} cannot all be kept" if names else "the rules cannot be kept"
    return Verification(True, f"there is no schedule, as {cause}", proves_infeasible=True)


def _exceeds(stated: Number, recomputed: Number) -> bool:
    """The file holds a fraction only as its nearest float. No claim of ours rests on this comparison."""
    return stated > (exactly(recomputed) if isinstance(stated, int) else float(recomputed))


def _stated(value: Any) -> Number:
    if type(value) is not int and not 0 <= (value := float(value)) < 1e30:
        raise ValueError("a bound is out of range")
    return value


def _recompute(instance: Instance, document: dict[str, Any]) -> Fraction:
    if not data_of(instance).objective.is_simple and document.get("proof", True) is not None:
        raise ValueError("its evidence is for one sum over the jobs")
    if "proof" in document:
        return Fraction(0) if document["proof"] is None else bound_from_proof(instance, document["proof"])
    if data_of(instance).shop:
        raise ValueError("its evidence is for identical machines")
    if data_of(instance).is_rounded:
        raise verifier.TooLarge(TOO_MANY_DIGITS)
    by_job = "multipliers" in document
    values = document["multipliers" if by_job else "prices"]
    settings = [document[key] for key in (("scale",) if by_job else ("scale", "origin", "width"))]
    if not values or not all(type(value) is int and abs(value) < 2**64 for value in (*settings, *values)):
        raise ValueError("its evidence must be whole numbers of 64 bits")
    if min(settings[0], settings[-1]) < 1 or (by_job and len(values) != len(instance)):
        raise ValueError("its evidence does not fit the problem")
    function: Any = verifier.bound_from_multipliers if by_job else verifier.bound_from_prices
    return Fraction(function(instance, *settings, values))
