"""The root of the tree on identical machines, and HiGHS beside that tree."""

from typing import cast

from duetime.bounds.paths.grid import NoGrid
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import Steps
from duetime.proof.discretisation.building import NoMesh, first_node, prefers_mesh
from duetime.proof.identical.region import begin_record, first_region
from duetime.proof.identical.shortlist import solve_shortlist
from duetime.proof.identical.tree import IdenticalTree
from duetime.proof.subsets.partition import is_small, solve_by_subsets

_MOST_JOBS_SEARCHED_FIRST = 2000


def has_incumbent(board: Board, thread: int) -> bool:
    """Whether a thread's search has had its first cycle."""
    return not board.searches or (thread in board.searchers and board.searchers[thread].cycles > 0)


def solve_root(board: Board, thread: int) -> Steps:
    run, prices, cause = board.run, board.prices, ""
    while run.problem.jobs <= _MOST_JOBS_SEARCHED_FIRST and not has_incumbent(board, thread):
        yield False  # a good one makes the first grid small
    memory = board.memory
    for use_mesh in (True, False) if prefers_mesh(run.problem) else (False, True):
        try:
            if use_mesh:
                board.tree = IdenticalTree(run, first_node(run, prices, memory), memory, board.hints.append)
            else:
                begin_record(run, region := first_region(run.problem, run.cost, prices, memory // 4))
                board.tree = IdenticalTree(run, region, memory, board.hints.append)
            return
        except (NoGrid, NoMesh) as error:
            cause = cause or str(error)
    if is_small(run.problem):
        solve_by_subsets(run)
    elif not run.is_strict:
        run.notes.append(f"{cause}, so the bound is from prices alone")
        while prices.sharpen(lambda: run.should_stop):
            run.update_bound(prices.bound)
            yield True


def shortlist(board: Board, thread: int) -> Steps:
    run = board.run
    while run.problem.defers and board.searches and thread == run.threads - 1 and "tree" in board.pending:
        yield bool(board.tree and solve_shortlist(run, cast(IdenticalTree, board.tree).shortlist))
