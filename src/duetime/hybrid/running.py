"""Run one method: find it, warm it up, and check what it found."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from duetime.core.checker import check
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact
from duetime.core.result import Result, no_worse_than
from duetime.core.schedule import Schedule, remarks_of
from duetime.hybrid.methods import METHODS, find_method
from duetime.hybrid.reductions.attempts import EXACT, attempts_for
from duetime.hybrid.reductions.rounding import Solver, solve_rounded
from duetime.hybrid.reductions.waiting import with_waits_in_breaks
from duetime.kernels.clock import compile_clock
from duetime.problem.budget import Budget
from duetime.problem.feasibility import settle
from duetime.problem.method import Method
from duetime.problem.plan import Plan
from duetime.problem.plans import any_plan, tidy
from duetime.problem.proof_log import Record
from duetime.problem.run import Callback, Run, feasible_schedule
from duetime.problem.terms import problem_of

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
    budget, solver = Budget(time_limit), solver or "highs"
    given = warm_start_of(instance, warm_start, budget, seed, threads)
    solve = partial(_in_attempts, row, partial(_run, row, seed, threads, solver, settled))
    result = solve(instance, budget, given, callback, record)
    if method == "auto" and not (record and record.is_strict):
        result = with_waits_in_breaks(result, solve, budget, callback)
    notes, warnings = ((), ()) if given is None else remarks_of(given)
    return replace(result, notes=result.notes + notes, warnings=result.warnings + warnings)


def _in_attempts(
    method: Method,
    solver: Solver,
    instance: Instance,
    budget: Budget,
    start: Schedule | None,
    callback: Callback | None,
    record: Record | None = None,
) -> Result:
    attempts = attempts_for(instance, method, budget.remaining, is_strict=bool(record and record.is_strict))
    if attempts == [EXACT]:
        return solver(instance, budget, start, callback, record)
    return solve_rounded(instance, attempts, solver, budget, start, callback, record)


def _run(
    method: Method,
    seed: int,
    threads: int | None,
    solver: str,
    params: Mapping[str, Any],
    instance: Instance,
    budget: Budget,
    start: Schedule | None,
    callback: Callback | None = None,
    record: Record | None = None,
    slack_of: Callable[[int, Schedule], Exact] | None = None,
) -> Result:
    """On the instance's own numbers."""
    with compile_clock.loading():
        function = method.function
    problem = problem_of(instance, coarsest=method.coarsest)
    checking = _SECONDS_TO_CHECK_A_JOB if problem.common_tick >= 1 else _SECONDS_WITH_FRACTIONS
    budget.time_limit = max(0.0, budget.time_limit - checking * len(instance))
    run = Run.new(method.name, instance, problem, budget, seed, threads, solver)
    run.params, run.callback, run.record, run.slack_of = params, callback, record, slack_of
    with budget.catching_interrupt():
        if start is not None:
            run.start, run.start_accepted = _start_plan(run, start), True
            run.update_incumbent(run.start)
        if budget.interrupted:
            run.start_accepted = False
        else:
            with run.surviving(method.name):
                function(run)
            if run.conflict is not None:
                _explain(run)
    if budget.abandoned and run.plan is None and method.family == "ours":
        run.update_incumbent(any_plan(problem))
    if method.name == "auto" and run.bound is None and run.conflict is None:
        run.update_bound(0)
    return run.result() if start is None else no_worse_than(run.result(), start, check(instance, start))


def _explain(run: Run) -> None:
    """Whichever method found that there is no schedule, `auto` finds the jobs that clash."""
    from duetime.hybrid.conflicts import shrink_conflict
    from duetime.hybrid.portfolio.solving import Portfolio

    optimise = Portfolio().optimise
    asked, run.params = run.params, run.params if run.method == "auto" else METHODS["auto"].settle({})
    with run.surviving("the conflict"):
        if run.method != "auto":  # a second opinion: a schedule would refute a solver's word
            settle(run, optimise, _SECOND_OPINION_SHARE * run.budget.remaining)
        if run.plan is None:
            shrink_conflict(run, optimise)
    run.params = asked


def check_solver(row: Method, solver: str | None) -> None:
    if solver in (None, "highs"):
        return
    if not row.takes_solver:
        raise InputError(f"{row.name} does not use --solver; the MIP models do, such as time-indexed-mip")
    from duetime.models.running import require_solver

    require_solver(str(solver))


def warm_start_of(
    instance: Instance, source: Any, budget: Budget, seed: int, threads: int | None
) -> Schedule | None:
    """From a schedule or a heuristic's name."""
    if isinstance(source, str) and source in METHODS:
        source = _warm_up(instance, source, budget, seed, threads).schedule
    return None if source is None else feasible_schedule(instance, source)


def _warm_up(instance: Instance, name: str, budget: Budget, seed: int, threads: int | None) -> Result:
    if METHODS[name].family == "models":
        raise InputError(f"{name} is a model; the warm start must be a heuristic or a schedule")
    seconds = min(_LONGEST_WARM_UP, _WARM_UP_SHARE * budget.time_limit)
    result = run_method(instance, name, time_limit=seconds, seed=seed, threads=threads)
    budget.interrupted = result.interrupted
    return result


def _start_plan(run: Run, schedule: Schedule) -> Plan:
    problem = run.problem
    plan = problem.plan(run.instance, schedule)
    if problem.ranking:
        return tidy(problem, plan)
    may_pay_to_wait = not problem.is_identical or (
        problem.alpha.any() and not (problem.defers or problem.packed)
    )
    if may_pay_to_wait and problem.schedule(plan) != schedule and not data_of(run.instance).is_rounded:
        # Moving times down to whole ticks may have added earliness; the best timing takes it back.
        from duetime.heuristics.timing.machines import time_machines

        plan = time_machines(problem, plan.sequences(problem.machines))
    return tidy(problem, plan)
