"""From the record of a run to what a certificate holds."""

from typing import Any

import numpy as np

from duetime.bounds.evidence import Evidence
from duetime.certificates.proofs import BY_SUBSETS, MOST_HASTE, MOST_STEPS
from duetime.core.instance import Instance
from duetime.core.numbers import Exact, exactly, plain_cost
from duetime.core.result import Result
from duetime.problem.proof_log import Record, Solved

_MOST_NUMBERS = 7_000_000  # so that the file can be read again


def recorded_evidence(record: Record, upper: int) -> Evidence:
    """`upper` is the least cost that the run knew of, against which it fixed."""
    if record.by_subsets:
        proof = {"target": record.by_subsets, "scale": 1, "haste": [], "steps": BY_SUBSETS}
        return Evidence(record.by_subsets, {"proof": proof})
    target = int(min(record.bound, upper))
    steps = list(record.log.toward(target)) if record.log is not None and target > 0 else []
    if not 0 < len(steps) <= MOST_STEPS or sum(map(len, steps)) > _MOST_NUMBERS:
        return Evidence(0, {"proof": None})
    tie_break = np.clip(record.tie_break, 1, MOST_HASTE).tolist()
    return Evidence(
        target, {"proof": {"target": target, "scale": record.scale, "haste": tie_break, "steps": steps}}
    )


def _entries(solved: list[Solved], most_numbers: int) -> list[dict[str, Any]]:
    """Those that prove something, for as long as there is room."""
    entries: list[dict[str, Any]] = []
    for subproblem, is_probe, record, cutoff in solved:
        entry: dict[str, Any] = {"limits": {name: str(limit) for name, limit in subproblem.limits.items()}}
        if record.routes:
            entries.append(entry | {"routes": record.routes})
        elif proof := recorded_evidence(record, cutoff).values["proof"]:
            most_numbers -= sum(map(len, proof["steps"]))
            is_useful = not is_probe or proof["target"] == cutoff
            if is_useful and most_numbers >= 0:
                entries.append(entry | {"probe": is_probe, "proof": proof})
    return entries


def level_evidence(
    instance: Instance, record: Record, result: Result, costs: list[Exact]
) -> list[dict[str, Any]]:
    """A later level's evidence holds only if the certificate's earlier `costs` are the result's."""
    from duetime.certificates.levels import MOST_SUBPROBLEMS, level_bound

    levels = []
    for k, level in enumerate(result.levels[: len(costs)]):
        is_tied = costs[:k] == [exactly(earlier["cost"]) for earlier in result.levels[:k]]
        weights, solved = record.levels[k] if is_tied and k in record.levels else ([], [])
        entries = _entries(solved, _MOST_NUMBERS // len(costs))[:MOST_SUBPROBLEMS]
        evidence = {"weights": [*map(str, weights)], "subproblems": entries}
        bound = plain_cost(level_bound(instance, costs[:k], evidence, replays=False))
        claimed = max(bound, (level["lower_bound"] or 0) if is_tied else 0, key=exactly)
        levels.append({"lower_bound": bound, "claimed_bound": claimed, **evidence})
    return levels
