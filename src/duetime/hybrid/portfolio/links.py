"""A level with links that adds up on a small grid gets a relaxation by paths, and with few jobs a tree."""

from duetime.bounds.links.grid import link_grid
from duetime.bounds.links.relaxation import LinkRelaxation
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import Steps
from duetime.proof.links.tree import LinkTree, fits_tree

_ASCENT_SHARE = 0.8  # of the time that is left
_FIRST_MOVES, _STEPS = 3000, 20  # for each job: of the search, and of the ascent
_MOST_TREE_JOBS, _MOST_JOBS_SEARCHED_FIRST = 50, 100
_SECONDS_PER_ARC = 1.5e-5  # that a useful ascent takes


def solve_root(board: Board, thread: int) -> Steps:
    run, problem = board.run, board.run.problem
    if run.plan is None or not problem.goal.adds_up:
        return
    while problem.jobs <= _MOST_JOBS_SEARCHED_FIRST and not board.has_searched(_FIRST_MOVES):
        yield False
    grid = link_grid(problem, run.cost, int(run.plan.end[run.plan.machine >= 0].max(initial=0)))
    if not grid or (problem.jobs > _MOST_TREE_JOBS and _SECONDS_PER_ARC * grid.arcs > run.budget.remaining):
        return
    relaxation = LinkRelaxation(grid, problem.links, run.cost, run.plan)
    since, seconds = run.budget.elapsed, _ASCENT_SHARE * run.budget.remaining + 1e-9
    steps = _STEPS * min(problem.jobs, _MOST_TREE_JOBS)
    for bound in relaxation.ascend(steps, lambda: (run.budget.elapsed - since) / seconds):
        run.update_bound(min(run.cost, bound))
        yield True
    if problem.jobs <= _MOST_TREE_JOBS and fits_tree(problem, grid) and "linked-tree" in board.pending:
        board.relaxation = LinkTree(run, grid, relaxation, board.memory)


def branch(board: Board, thread: int) -> Steps:
    while "linked-paths" in board.pending:
        yield False
    for _ in board.relaxation.steps(thread) if board.relaxation else ():
        yield True
