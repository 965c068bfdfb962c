"""The two components that every thread runs: the search, and the tree once it has a root."""

from collections.abc import Callable
from functools import partial

from duetime.heuristics.search.searcher import Searcher
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import Steps
from duetime.kernels.clock import compile_clock
from duetime.problem.run import Run


def searcher_of(board: Board, thread: int) -> Searcher:
    run, most_moves = board.run, board.run.params.get("iterations")
    if thread in board.searchers:
        return board.searchers[thread]
    if run.problem.is_identical:
        with compile_clock.loading():
            from duetime.heuristics.search.strategies.identical import IdenticalSearcher
        board.searchers[thread] = IdenticalSearcher(run, board.prices, thread, board.hints, most_moves)
    else:
        with compile_clock.loading():
            from duetime.heuristics.search.strategies.general import GeneralSearcher
        board.searchers[thread] = GeneralSearcher(run, board.tables, thread, board.hints, most_moves)
    return board.searchers[thread]


def search(board: Board, thread: int) -> Steps:
    """Beside a tree it goes on although it has stalled, since the tree's hints may still help."""
    searcher, is_diving = searcher_of(board, thread), False
    moves = searcher.moves
    try:
        while board.pending or not (board.ends_with_proofs or searcher.is_done):
            if board.multipliers is not None and not is_diving:
                searcher.dive_from(board.multipliers)
                is_diving = True
            if has_work := "tree" in board.pending or not searcher.is_done:
                searcher.step()
            yield has_work
    finally:
        board.run.count("moves", searcher.moves - moves)


def beside_the_search(board: Board, seconds: float, task: Callable[[Run], None]) -> None:
    """The task gets one thread, and a part of the run that has these seconds. The other threads search."""
    run = board.run

    def work() -> None:
        task(part)
        part.budget.stop()

    def search_on(thread: int) -> None:
        while not (part.should_stop or run.should_stop):
            searcher_of(board, thread).step()

    with run.part(run.problem, seconds) as part:
        part.in_threads(work, *(partial(search_on, k) for k in range(1, run.threads * board.searches)))


def branch(board: Board, thread: int) -> Steps:
    while board.tree.is_alive if board.tree else not board.pending.isdisjoint(("grid", "paths")):
        yield bool(board.tree and board.tree.step())
