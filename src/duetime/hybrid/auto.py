"""`auto`: which engine a problem gets."""

from duetime.core.shops.parts import independent_parts
from duetime.heuristics.search.annealers import identical
from duetime.heuristics.search.driver import offer_first_plan, offer_list_schedules
from duetime.hybrid.conflicts import first_plan_or_conflict
from duetime.hybrid.engine import Engine
from duetime.hybrid.reductions.idle_features import solve_plain_first
from duetime.hybrid.reductions.parts import solve_parts
from duetime.hybrid.reductions.periods import solve_periods
from duetime.hybrid.tiny import by_subsets_or
from duetime.kernels.clock import compile_clock
from duetime.problem.compiled import Problem
from duetime.problem.run import Run


def run_auto(run: Run) -> None:
    if run.plan is None:
        offer_list_schedules(run)
    if run.problem.is_linked:
        offer_first_plan(run)
    if solve_plain_first(run, run_auto):
        return
    if parts := independent_parts(run.instance):
        solve_parts(run, parts, run_auto)
        return
    if run.problem.is_linked:
        with compile_clock.loading():
            from duetime.hybrid.portfolio.links import solve_links
        if _can_keep_rules(run):
            solve_links(run, run_auto)
    elif not _can_keep_rules(run):
        return
    elif run.problem.ranking:
        with compile_clock.loading():
            from duetime.hybrid.portfolio.levels.solving import solve_levels
        solve_levels(run, optimise)
    else:
        optimise(run)


def _can_keep_rules(run: Run) -> bool:
    """If there are hard rules, look for a first plan, and return whether there is one."""
    if run.problem.has_rules and run.plan is None:
        first_plan_or_conflict(run, optimise)
        return run.plan is not None
    return True


def optimise(run: Run) -> None:
    """The run must have a plan if there are hard rules, unless it only asks whether there is one."""
    if run.problem.is_linked:
        from duetime.hybrid.portfolio.links import decide_links

        decide_links(run, optimise)
    else:
        by_subsets_or(_by_tree, run)


def _engine_for(problem: Problem) -> type[Engine]:
    """Only the kernels that are needed are imported."""
    if identical.supports(problem):
        from duetime.hybrid.portfolio.identical import IdenticalEngine

        return IdenticalEngine
    from duetime.hybrid.portfolio.shop import ShopEngine

    return ShopEngine


def _by_tree(run: Run) -> None:
    with compile_clock.loading():
        engine = _engine_for(run.problem)
    engine.compile(run)
    if not run.is_strict:
        solve_periods(run, engine.periods(run), _search_and_prove)
    if run.plan is None or not run.over:
        _search_and_prove(run)


def _search_and_prove(run: Run) -> None:
    _engine_for(run.problem)(run).work()
