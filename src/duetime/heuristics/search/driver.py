"""Our search: which searcher a problem gets, one for each thread, and the first plans."""

from collections.abc import Callable
from functools import partial

from duetime.core.checker import check
from duetime.core.instance import data_of
from duetime.heuristics.list_scheduling import list_schedules
from duetime.heuristics.search.annealers import identical
from duetime.heuristics.search.searcher import Searcher
from duetime.problem.feasibility import find_plan
from duetime.problem.levels import each_level
from duetime.problem.plans import any_plan
from duetime.problem.run import Run


def _prepared(run: Run) -> Callable[..., Searcher]:
    """Offer the first plans. Only the kernels that are needed are imported."""
    if run.problem.is_linked:
        from duetime.heuristics.search.annealers.activity_list.chain import LinkSearcher

        return partial(LinkSearcher, run)
    if run.problem.ranking:
        from duetime.heuristics.search.annealers.levels.chain import LevelSearcher

        return partial(LevelSearcher, run)
    if identical.supports(run.problem):
        from duetime.heuristics.search.annealers.identical.searcher import IdenticalSearcher, first_plans

        return partial(IdenticalSearcher, run, first_plans(run, timed=run.params["iterations"] is None))
    from duetime.heuristics.search.annealers.sequences.searcher import ShopSearcher, first_plan

    return partial(ShopSearcher, run, first_plan(run))


def search_all_levels(run: Run, opening: Callable[[Run], None] | None) -> None:
    """Where there are no levels, the first thread begins with the `opening`."""
    offer_list_schedules(run)
    if run.problem.is_linked:
        offer_first_plan(run)
    if not find_plan(run, search):
        return
    if not run.problem.ranking:
        search(run, opening)
        return
    offer_first_plan(run)
    for seconds in each_level(run):
        with run.stage(seconds) as stage:
            search(stage)


def offer_list_schedules(run: Run) -> None:
    """Under deadlines or fixed starts, these come before anything else."""
    data = data_of(run.instance)
    for schedule in list_schedules(data, lambda: run.budget.over) if data.rules.timed_jobs else ():
        if check(run.instance, schedule).feasible:
            run.offer(run.problem.plan(run.instance, schedule))
            return


def offer_first_plan(run: Run) -> None:
    if run.problem.is_linked:
        from duetime.heuristics.search.annealers.activity_list.chain import offer_decoded

        offer_decoded(run)
    elif run.problem.horizon is None and not data_of(run.instance).is_rounded:
        from duetime.heuristics.search.annealers.sequences.searcher import first_plan

        first_plan(run)
    else:
        run.offer(any_plan(run.problem))


def search(run: Run, opening: Callable[[Run], None] | None = None) -> None:
    searcher = _prepared(run)

    def work(thread: int) -> None:
        if opening and thread == 0:
            opening(run)
        searcher(thread, most_moves=run.params.get("iterations")).run()

    run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
