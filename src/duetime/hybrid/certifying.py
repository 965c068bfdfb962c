"""Solve, and write the best evidence of the bound: the record of the proof, or else its root alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from duetime.bounds.evidence import Evidence, root_evidence
from duetime.certificates.files import write_certificate
from duetime.certificates.verifier import MOST_CELLS
from duetime.core.errors import InputError, describe_fault
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import exactly
from duetime.core.result import INFEASIBLE, INTERNAL_ERROR, Result, with_faults
from duetime.core.schedule import Schedule
from duetime.hybrid.auto import optimise
from duetime.hybrid.evidence import level_evidence, recorded_evidence
from duetime.hybrid.methods import METHODS
from duetime.hybrid.running import needs_rounding, run_method
from duetime.instances.text import check_output
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import ask
from duetime.problem.proof_log import Record
from duetime.problem.run import Run

_SOLVING_SHARE = 0.8
_AGAIN_SHARE = 0.7  # of the time that is left, for proving again what a shortcut proved


def _evidence(
    instance: Instance,
    problem: Problem,
    result: Result,
    record: Record,
    budget: Budget,
    threads: int | None,
    faults: list[str],
) -> Evidence:
    upper, claimed = (exactly(cost or 0) // problem.cost_unit for cost in (result.cost, result.lower_bound))
    best = recorded_evidence(record, upper)
    if best.bound < claimed and not result.interrupted:

        def has_enough(now: Any) -> bool:
            return exactly(now.lower_bound or 0) >= claimed * problem.cost_unit

        record, seconds = Record(is_strict=True), _AGAIN_SHARE * budget.remaining
        options: dict[str, Any] = {
            "seed": result.seed,
            "threads": threads,
            "warm_start": result,
            "callback": has_enough,
        }
        again = run_method(instance, "auto", time_limit=seconds, record=record, **options)
        budget.interrupted = again.interrupted
        if INTERNAL_ERROR in again.details:
            faults.append(again.details[INTERNAL_ERROR])
        best = max(
            best,
            recorded_evidence(record, exactly(again.cost) // problem.cost_unit),
            key=lambda found: found.bound,
        )
    falls_short = best.bound < claimed or best.bound == 0 < upper
    if falls_short and problem.is_identical and not data_of(instance).is_rounded:
        is_cut = result.interrupted or budget.interrupted
        last = Budget(1.0) if is_cut else budget
        with last.catching_interrupt(at_once=is_cut):
            # This verifier lets machines idle.
            root = root_evidence(replace(problem, may_pack=False), upper, lambda: last.over, MOST_CELLS)
            best = root if root.bound >= best.bound else best
    return best


def _written(result: Result, note: str, write: Callable[[], None]) -> Result:
    try:
        write()
    except InputError as error:  # the result must not be lost with it
        details = {**result.details, "certificate_error": str(error)}
        return replace(result, details=details, notes=(*result.notes, str(error)))
    return replace(result, notes=(*result.notes, f"{note}; it is not checked until verify replays it"))


def _certified_conflict(
    instance: Instance, result: Result, budget: Budget, threads: int | None, path: Path
) -> Result:
    """Prove once more that the jobs of the conflict clash, and record that."""
    run = Run.new(
        "auto", instance, Problem.of(instance, coarsest=True), budget, result.seed, threads, "highs"
    )
    run.params, run.conflict = METHODS["auto"].settle({}), data_of(instance).positions(result.conflict)
    record = Record(is_strict=True)
    with budget.catching_interrupt(at_once=result.interrupted), run.surviving("the certificate"):
        ask(run, optimise, set(run.conflict), budget.remaining, record)
    found = recorded_evidence(record, 1)
    note = f"the certificate records {'evidence' if found.bound else 'no evidence'} that there is no schedule"
    write = partial(write_certificate, path, instance, {"conflict": result.conflict, **found.values})
    return replace(_written(with_faults(result, run.faults), note, write), seconds=budget.elapsed)


def _certified_levels(
    instance: Instance,
    result: Result,
    record: Record,
    budget: Budget,
    threads: int | None,
    path: Path,
    schedule: Schedule,
) -> Result:
    """What another method or CP-SAT proved is proved again, in the time that is left."""
    levels, faults, is_cut = level_evidence(instance, Record(), result, schedule), [], result.interrupted
    try:
        levels = level_evidence(instance, record, result, schedule)
        if any(level["lower_bound"] != level["claimed_bound"] for level in levels) and not is_cut:
            options: dict[str, Any] = {"seed": result.seed, "threads": threads, "warm_start": result}
            record = Record(is_strict=True)
            again = run_method(instance, "auto", time_limit=budget.remaining, record=record, **options)
            faults += [again.details[INTERNAL_ERROR]] if INTERNAL_ERROR in again.details else []
            pairs = zip(levels, level_evidence(instance, record, result, schedule), strict=True)
            levels = [max(pair, key=lambda level: exactly(level["lower_bound"])) for pair in pairs]
            is_cut = again.interrupted
    except Exception as error:
        faults.append(describe_fault("the certificate", error))
    result = replace(with_faults(result, faults), interrupted=is_cut)
    proved, claimed = (
        " then ".join(str(level[key]) for level in levels) for key in ("lower_bound", "claimed_bound")
    )
    note = f"the certificate records evidence for the bound {proved}"
    note += "" if proved == claimed else f" of the {claimed} claimed"
    first = levels[0]["lower_bound"], levels[0]["claimed_bound"]
    write = partial(write_certificate, path, instance, {"levels": levels}, *first, schedule)
    return replace(_written(result, note, write), seconds=max(result.seconds, budget.elapsed))


def certified(
    instance: Instance,
    solve: Callable[..., Result],
    time_limit: float | None,
    threads: int | None,
    path: Path,
    schedule: Schedule | None = None,
) -> Result:
    """Call `solve(time_limit=, record=)`, and write a certificate for `schedule`, by default the result's."""
    if needs_rounding(instance, "auto"):
        raise InputError("a certificate needs times with fewer digits; round them with --resolution")
    check_output(path, ())
    budget, record = Budget(time_limit), Record()
    result = solve(time_limit=_SOLVING_SHARE * budget.time_limit, record=record)
    if result.status == INFEASIBLE:
        return _certified_conflict(instance, result, budget, threads, path)
    if result.schedule is None:
        return replace(result, notes=(*result.notes, "there is no schedule, so no certificate was written"))
    schedule = result.schedule if schedule is None else schedule
    if not data_of(instance).objective.is_simple:
        return _certified_levels(instance, result, record, budget, threads, path, schedule)
    problem, faults = Problem.of(instance, coarsest=True, in_full=data_of(instance).is_rounded), list[str]()
    try:
        found = _evidence(instance, problem, result, record, budget, threads, faults)
        if found.bound * problem.cost_unit > exactly(result.cost):
            raise RuntimeError("its bound is above a real schedule's cost")
    except Exception as error:
        faults.append(describe_fault("the certificate", error))
        found = Evidence(0, {"proof": None})
    proved, result = problem.user_cost(found.bound), with_faults(result, faults)
    claimed = max(proved, result.lower_bound or 0, key=exactly)
    note = f"the certificate records evidence for the bound {proved}"
    if exactly(proved) < exactly(claimed):
        note += f" of the {claimed} claimed"
    result = _written(
        result, note, partial(write_certificate, path, instance, found.values, proved, claimed, schedule)
    )
    return replace(
        result,
        lower_bound=claimed,
        status="optimal" if exactly(proved) == exactly(result.cost) else result.status,
        seconds=max(result.seconds, budget.elapsed),
        interrupted=result.interrupted or budget.interrupted,
    )
