"""Run one method: find it, warm it up, and check what it found."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.checker import check
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of
from duetime.core.result import Result, no_worse_than
from duetime.core.schedule import Schedule, remarks_of
from duetime.hybrid import tiny
from duetime.hybrid.given import read_schedule
from duetime.hybrid.methods import METHODS, find_method
from duetime.problem.budget import Budget
from duetime.problem.compiled import Plan
from duetime.problem.feasibility import settle
from duetime.problem.levels import LevelProblem
from duetime.problem.links import problem_of
from duetime.problem.method import Method
from duetime.problem.plans import any_plan, tidy
from duetime.problem.proof_log import Record
from duetime.problem.run import Callback, Run, feasible_schedule

# The part of the time limit that a heuristic named as the warm start may take, and its most.
_WARM_UP_SHARE = 0.2
_LONGEST_WARM_UP = 30.0
_SECOND_OPINION_SHARE = 0.2
# Kept back from the time limit, for checking and writing the result.
_SECONDS_TO_CHECK_A_JOB, _SECONDS_WITH_FRACTIONS = 4e-5, 1e-4


def run_method(
    instance: Instance,
    method: str,
    *,
    time_limit: float | None,
    seed: int,
    threads: int | None,
    warm_start: Any = None,
    callback: Callback | None = None,
    solver: str | None = None,
    params: Mapping[str, Any] | None = None,
    record: Record | None = None,
) -> Result:
    row = find_method(method, instance)
    settled = row.settle(params or {})
    check_solver(row, solver)
    if warm_start is not None and not row.takes_start:
        raise InputError(f"{method} takes no warm start; auto, search and the models do")
    if needs_rounding(instance, method):
        from duetime.hybrid.rounding import solve_rounded

        is_named = warm_start is None or (isinstance(warm_start, str) and warm_start in METHODS)
        start = warm_start if is_named else _given(instance, warm_start)
        inner = partial(
            run_method,
            method=method,
            time_limit=time_limit,
            seed=seed,
            threads=threads,
            solver=solver,
            params=params,
        )
        return solve_rounded(instance, inner, start, callback, row.family == "models")
    function = row.function
    budget = Budget(time_limit)
    problem = problem_of(instance, coarsest=row.coarsest, in_full=data_of(instance).is_rounded)
    checking = _SECONDS_TO_CHECK_A_JOB if problem.common_tick >= 1 else _SECONDS_WITH_FRACTIONS
    budget.time_limit = max(0.0, budget.time_limit - checking * len(instance))
    run = Run.new(method, instance, problem, budget, seed, threads, solver or "highs")
    run.params, run.callback, run.record = settled, callback, record
    if isinstance(warm_start, str) and warm_start in METHODS:
        warm_start = _warm_up(run, warm_start).schedule
    given = None if warm_start is None else _given(instance, warm_start)
    with budget.catching_interrupt():
        if given is not None:
            run.start, run.start_accepted = _start_plan(run, given), True
            run.offer(run.start)
        if budget.interrupted:
            run.start_accepted = False
        else:
            with run.surviving(method):
                function(run)
            if run.conflict is not None:
                _explain(run)
    if budget.abandoned and run.plan is None and row.family == "ours":
        run.offer(any_plan(problem))
    if method == "auto" and run.bound is None and run.conflict is None:
        run.prove(0)
    return run.result() if given is None else no_worse_than(run.result(), given, check(instance, given))


def _explain(run: Run) -> None:
    """Whichever method found that there is no schedule, `auto` finds the jobs that clash."""
    from duetime.hybrid.auto import optimise
    from duetime.hybrid.conflicts import shrink_conflict

    asked, run.params = run.params, run.params if run.method == "auto" else METHODS["auto"].settle({})
    with run.surviving("the conflict"):
        if run.method != "auto":  # a second opinion: a schedule would refute a solver's word
            settle(run, optimise, _SECOND_OPINION_SHARE * run.budget.remaining)
        if run.plan is None:
            shrink_conflict(run, optimise)
    run.params = asked


def needs_rounding(instance: Instance, method: str) -> bool:
    """Only the proof by subsets, on identical machines, takes times with any number of digits."""
    is_tiny = method == "auto" and tiny.is_tiny(len(instance)) and data_of(instance).shop is None
    return data_of(instance).is_rounded and not is_tiny


def check_solver(row: Method, solver: str | None) -> None:
    if solver in (None, "highs"):
        return
    if not row.takes_solver:
        raise InputError(f"{row.name} does not use --solver; the MIP models do, such as time-indexed-mip")
    from duetime.models.running import require_solver

    require_solver(str(solver))


def _warm_up(run: Run, name: str) -> Result:
    if METHODS[name].family == "models":
        raise InputError(f"{name} is a model; the warm start must be a heuristic or a schedule")
    seconds = min(_LONGEST_WARM_UP, _WARM_UP_SHARE * run.budget.time_limit)
    result = run_method(run.instance, name, time_limit=seconds, seed=run.seed, threads=run.threads)
    run.budget.interrupted = result.interrupted
    return result


def _given(instance: Instance, source: Any) -> Schedule:
    if isinstance(source, str | PathLike):
        if not Path(source).exists():
            raise InputError(f"the warm start {str(source)!r} is neither a file nor a heuristic's name")
        source = read_schedule(source, instance)
    return feasible_schedule(instance, source)


def _start_plan(run: Run, schedule: Schedule) -> Plan:
    problem = run.problem
    run.notes += remarks_of(schedule).notes
    run.warnings += remarks_of(schedule).warnings
    plan = problem.plan(run.instance, schedule)
    if isinstance(problem, LevelProblem):
        return tidy(problem, plan)
    may_pay_to_wait = not problem.is_identical or (
        problem.alpha.any() and not (problem.defers or problem.packed)
    )
    if may_pay_to_wait and problem.schedule(plan) != schedule and not data_of(run.instance).is_rounded:
        # Moving times down to whole ticks may have added earliness; the best timing takes it back.
        from duetime.heuristics.timing.machines import time_machines

        plan = time_machines(problem, plan.sequences(problem.machines))
    return tidy(problem, plan)
