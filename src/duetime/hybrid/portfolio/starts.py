"""First plans, and bounds that cost no time. Only the kernels that are needed are imported."""

from duetime.bounds.levels import level_bound
from duetime.core.checker import check
from duetime.core.instance import data_of
from duetime.heuristics.list_scheduling import list_schedules
from duetime.hybrid.conflicts import first_plan_or_conflict
from duetime.hybrid.portfolio.component import Board
from duetime.kernels.clock import compile_clock
from duetime.problem.feasibility import settle
from duetime.problem.levels import has_proved_earlier_levels
from duetime.problem.plans import any_plan
from duetime.problem.run import Run


def list_schedule(board: Board) -> None:
    """Under deadlines, fixed starts or links, a plan comes before anything else."""
    run, data = board.run, data_of(board.run.instance)
    needs_one = data.rules.timed_jobs and run.plan is None
    for schedule in list_schedules(data, lambda: run.budget.should_stop) if needs_one else ():
        if check(run.instance, schedule).feasible:
            run.update_incumbent(run.problem.plan(run.instance, schedule))
            break
    if run.problem.is_linked:
        _decode(run)


def _decode(run: Run) -> None:
    with compile_clock.loading():
        from duetime.heuristics.search.annealers.activity_list.chain import decode_for
    decode_for(run)


def keep_rules(board: Board) -> None:
    """Find a plan that does, or else that there is none."""
    run, optimise = board.run, board.portfolio.optimise
    if run.plan is None and board.portfolio.gives_bounds:
        first_plan_or_conflict(run, optimise)
    elif run.plan is None:
        settle(run, optimise, run.budget.remaining)
    board.is_done = run.plan is None


def first_plans(board: Board) -> None:
    run, problem = board.run, board.run.problem
    if (
        (run.plan is not None and run.should_stop)
        or problem.level
        or not (problem.ranking or problem.has_formula)
    ):
        return
    if problem.is_linked:
        if run.plan is None:
            _decode(run)
    elif problem.is_identical:
        with compile_clock.loading():
            from duetime.heuristics.search.strategies.identical import first_plans
        report = run.update_bound if board.portfolio.gives_bounds and not run.is_strict else lambda _: None
        board.prices = first_plans(run, report, timed=run.params.get("iterations") is None)
    elif problem.horizon is None and not data_of(run.instance).is_rounded:
        with compile_clock.loading():
            from duetime.heuristics.search.annealers.sequences.construction import (
                by_due_date,
                by_latest_start,
            )
        for rule in (by_due_date, by_latest_start) if problem.has_rules else (by_due_date,):
            run.update_incumbent(rule(problem, board.tables))
    else:
        run.update_incumbent(any_plan(problem))


def least_costs(board: Board) -> None:
    """Where a tree will record its proof of a level, this must not end the run before that."""
    run, problem = board.run, board.run.problem
    has_tree = problem.ranking and not problem.is_linked and has_proved_earlier_levels(run)
    if run.is_strict or (run.record and has_tree):
        run.update_bound(0)
    elif problem.has_formula:
        run.update_bound(int(problem.least_costs.sum()))
    elif problem.ranking and run.plan is not None:
        known = board.level_bounds.bound_for(run) if board.level_bounds else 0
        run.update_bound(max(known, level_bound(problem, problem.goal)))
