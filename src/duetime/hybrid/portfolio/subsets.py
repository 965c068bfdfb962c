"""The proof by subsets, for tiny problems."""

from functools import partial

from duetime.core.instance import data_of
from duetime.hybrid.portfolio.component import Board
from duetime.problem.plans import any_plan
from duetime.problem.run import Run

_HEAD_START = 0.5  # seconds for the tree, where it is asked to find the optimum itself


def _tree_first(board: Board) -> None:
    """Its notes on why it gave up are moot once the subsets have had their turn."""
    run = board.run

    def pass_on(_: object) -> None:
        if part.plan is not None:
            run.update_incumbent(part.plan)
        if part.bound is not None:
            run.update_bound(part.bound)

    with run.part(run.problem, min(_HEAD_START, run.budget.remaining)) as part:
        part.record, part.details, part.callback = run.record, run.details, pass_on
        if run.plan is not None:
            part.update_incumbent(run.plan)
        part.cut_off(run.cost)
        board.portfolio.without("subsets").optimise(part)


def _solve(run: Run) -> None:
    from duetime.proof.subsets.partition import solve_by_subsets

    with run.surviving("the proof"):
        solve_by_subsets(run)


def by_subsets(board: Board) -> None:
    run, fits_kernels = board.run, not data_of(board.run.instance).is_rounded
    if fits_kernels and not board.searches:
        _tree_first(board)
    run.update_incumbent(any_plan(run.problem))
    if not run.should_stop:
        run.in_threads(partial(_solve, run))
    board.is_done = run.should_stop or not fits_kernels
