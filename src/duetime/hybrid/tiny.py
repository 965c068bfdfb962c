"""Up to ten jobs, or twelve with a sum or a ranking, are proved by subsets, whatever their units."""

from collections.abc import Callable
from functools import partial

from duetime.core.instance import data_of
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run

MOST_JOBS, MOST_JOBS_OF_LEVELS = 10, 12
_HEAD_START = 0.5  # seconds for the tree, where it is asked to find the optimum itself

Solver = Callable[[Run], None]


def is_tiny(jobs: int) -> bool:
    return jobs <= MOST_JOBS


def suits_subsets(problem: Problem) -> bool:
    """A level has several subproblems, each of which would need a root relaxation."""
    return problem.jobs <= (MOST_JOBS_OF_LEVELS if not problem.has_formula else MOST_JOBS)


def _tree_first(run: Run, by_tree: Solver) -> None:
    """Its notes on why it gave up are moot once the subsets have had their turn."""

    def pass_on(_: object) -> None:
        if part.plan is not None:
            run.offer(part.plan)
        if part.bound is not None:
            run.prove(part.bound)

    with run.part(run.problem, min(_HEAD_START, run.budget.remaining)) as part:
        part.record, part.details, part.callback = run.record, run.details, pass_on
        if run.plan is not None:
            part.offer(run.plan)
        part.cut_off(run.cost)
        by_tree(part)


def _by_subsets(run: Run) -> None:
    from duetime.proof.subsets.partition import solve_by_subsets

    with run.surviving("the proof"):
        solve_by_subsets(run)


def by_subsets_or(by_tree: Solver, run: Run) -> None:
    suits_kernels = not data_of(run.instance).is_rounded
    if suits_subsets(run.problem):
        if suits_kernels and not run.params["search"]:
            _tree_first(run, by_tree)
        run.offer(any_plan(run.problem))
        if not run.over:
            run.in_threads(partial(_by_subsets, run))
        if run.over or not suits_kernels:
            return
    by_tree(run)
