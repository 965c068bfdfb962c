"""Solve, and then find the evidence that a certificate can carry."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from duetime.bounds.evidence import root_evidence
from duetime.certificates.files import write_certificate
from duetime.certificates.verifier import MOST_CELLS
from duetime.core.budget import Budget
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of, require_identical
from duetime.core.numbers import exactly
from duetime.core.problem import Problem
from duetime.core.result import Result
from duetime.core.schedule import Schedule
from duetime.instances.text import check_output

_SOLVING_SHARE = 0.8


def certified(
    instance: Instance,
    solve: Callable[..., Result],
    time_limit: float | None,
    path: Path,
    schedule: Schedule | None = None,
) -> Result:
    """Call `solve(time_limit=...)`, and write a certificate for `schedule`, by default the result's."""
    require_identical(instance, "a certificate")
    if data_of(instance).is_rounded:
        raise InputError("a certificate needs times with fewer digits; round them with --resolution")
    check_output(path, ())
    budget = Budget(time_limit)
    result = solve(time_limit=_SOLVING_SHARE * budget.time_limit)
    if result.schedule is None:
        return replace(result, notes=(*result.notes, "there is no schedule, so no certificate was written"))
    found = None
    problem = replace(Problem.of(instance, coarsest=True), may_pack=False)  # the verifier lets machines idle
    if result.interrupted:
        budget = Budget(1.0)
    with budget.catching_interrupt(at_once=result.interrupted):
        found = root_evidence(
            problem, exactly(result.cost) // problem.cost_unit, lambda: budget.over, MOST_CELLS
        )
    if found is None:
        return replace(result, interrupted=True, notes=(*result.notes, "no certificate was written in time"))
    proved = problem.user_cost(found.bound)
    claimed = max(proved, result.lower_bound or 0, key=exactly)
    note = f"the certificate proves the bound {proved}"
    note += f" of the {claimed} claimed" * (exactly(proved) < exactly(claimed))
    try:
        write_certificate(path, instance, found.values, proved, claimed, schedule or result.schedule)
    except InputError as error:  # the result must not be lost with it
        note, result = (
            str(error),
            replace(result, details={**result.details, "certificate_error": str(error)}),
        )
    return replace(
        result,
        lower_bound=claimed,
        status="optimal" if exactly(proved) == exactly(result.cost) else result.status,
        seconds=max(result.seconds, budget.elapsed),
        interrupted=result.interrupted or budget.interrupted,
        notes=(*result.notes, note),
    )
