"""A shop's bounds, from the cheapest to the root of its tree."""

from duetime.bounds.batches.relaxation import BatchRelaxation
from duetime.bounds.capacity.prices import suits_prices
from duetime.bounds.paths.class_relaxation import ClassRelaxation, fits_cells
from duetime.heuristics.search.strategies.general import search_briefly
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.shop_bounds import Bounding
from duetime.hybrid.portfolio.shop_relaxations import (
    affordable_batches,
    affords_tree,
    most_cells,
    rough_multipliers,
    sum_relaxation,
)
from duetime.hybrid.portfolio.team import FEW_JOBS, Steps
from duetime.proof.shop.tree import ShopTree, begin_record, relax, relax_batches
from duetime.proof.subsets.partition import is_small, solve_by_subsets

_MOST_PATH_JOBS = 600  # for a class relaxation that gives only a bound
_MOST_DIVED_JOBS = 700  # with more, one long cooling does better
_WAITING_SHARE = 0.2  # of the time limit
_TOO_MANY = "this shop has too many jobs for branching within the time limit, so it gets a bound only"
_TOO_FINE = "this shop has too many different times or setups for branching, so it gets a bound only"
_TOO_DEAR = "this shop's costs have too many digits for exact sums, so it gets a bound only"


def _bounding(board: Board) -> Bounding:
    return Bounding(board.run, board.tables, board.stop_bounding, board.hints.append)


def pool(board: Board, thread: int) -> Steps:
    is_priced = suits_prices(board.run.problem)
    if board.run.problem.jobs > FEW_JOBS or not is_priced:
        _bounding(board).pool(suggests=not is_priced)
        yield True


def _choose_relaxation(board: Board) -> ClassRelaxation | BatchRelaxation | None:
    run, problem, cells = board.run, board.run.problem, most_cells(board.memory)
    if not problem.has_formula:
        return sum_relaxation(run, board.memory, board.prices)
    is_priced = suits_prices(problem)
    if is_priced and problem.jobs <= FEW_JOBS and board.searches:
        search_briefly(run, board.tables)
    if run.should_stop or (batches := affordable_batches(run, board.memory)):
        return None if run.should_stop else batches
    if is_priced and (
        problem.jobs <= _MOST_PATH_JOBS or (affords_tree(run) and fits_cells(problem, cells, run.plan))
    ):
        return ClassRelaxation(
            problem, run.plan, cells, rough_multipliers(problem, run.plan, board.stop_bounding)
        )
    return None


def _relaxation(board: Board) -> ClassRelaxation | BatchRelaxation | None:
    board.relaxation = board.relaxation or [_choose_relaxation(board)]
    return board.relaxation[0]


def _has_tree(board: Board) -> bool:
    relaxation, run = _relaxation(board), board.run
    is_exact = relaxation is not None and relaxation.is_exact and relaxation.problem is run.problem
    return is_exact and (affords_tree(run) or not run.problem.has_formula)


def _waiting_for_a_plan(board: Board) -> Steps:
    """A relaxation starts from the incumbent's setups and ends, and those of a first plan mislead it."""
    run, searchers = board.run, board.searchers
    while (
        run.problem.jobs > FEW_JOBS
        and board.searches
        and run.budget.elapsed < _WAITING_SHARE * run.budget.time_limit
    ):
        if any(searcher.has_gained for searcher in [*searchers.values()]):
            return
        yield False


def prices(board: Board, thread: int) -> Steps:
    """Unless a relaxation by paths will soon do better."""
    yield from _waiting_for_a_plan(board)
    run, relaxation = board.run, _relaxation(board)
    is_needless = isinstance(relaxation, BatchRelaxation) or is_small(run.problem)
    if suits_prices(run.problem) and not (is_needless or run.should_stop):
        if run.problem.jobs > FEW_JOBS or not _has_tree(board):
            _bounding(board).price()
            yield True


def solve_root(board: Board, thread: int) -> Steps:
    run, problem, relaxation, stop = board.run, board.run.problem, _relaxation(board), board.stop_bounding
    has_tree = _has_tree(board)
    if run.should_stop:
        return
    if isinstance(relaxation, BatchRelaxation):
        dives = problem.has_formula and run.plan is not None and problem.machines > 1
        dives &= problem.jobs <= _MOST_DIVED_JOBS and any(each.has_batches for each in relaxation.groupings)
        for multipliers in relax_batches(
            run, relaxation, rough_multipliers(relaxation.problem, run.plan, stop), stop
        ):
            board.multipliers = multipliers if dives and board.multipliers is None else board.multipliers
            yield True
        has_tree = _has_tree(board)
    elif relaxation and has_tree:
        relax(run, relaxation, stop, begin_record(run, relaxation))
    elif is_small(problem):
        solve_by_subsets(run)
    elif relaxation and relaxation.is_fine and problem.has_formula:
        relax(run, relaxation, stop)
    if relaxation and has_tree:
        board.tree = ShopTree(run, relaxation, board.memory, board.hints.append)
    elif not (affords_tree(run) and suits_prices(problem)):
        board.causes.append(_TOO_MANY)
    else:
        is_dear = isinstance(relaxation, ClassRelaxation) and relaxation.rounds_only_costs
        board.causes.append(_TOO_DEAR if is_dear else _TOO_FINE)
