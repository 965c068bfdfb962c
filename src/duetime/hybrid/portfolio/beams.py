"""Plans from beam searches, for a shop whose setups go from job to job.

A good plan there uses almost only the shortest setups, and no small change of one is another. A beam that a
rough relaxation guides builds such plans afresh.
"""

from duetime.bounds.paths.class_relaxation import ClassRelaxation, fits_cells
from duetime.bounds.paths.groups import job_groups, reaches
from duetime.bounds.paths.relaxation import TooManyTimes
from duetime.core.system.hardware import GIGABYTE
from duetime.heuristics.search.strategies.general import search_briefly
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.shop_relaxations import most_cells, rough_multipliers
from duetime.hybrid.portfolio.team import Steps
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables
from duetime.proof.labelling.closing import Closer
from duetime.proof.network.shop_networks import first_node

_FEWEST_JOBS = 25  # with fewer, the population finds the optimum at once
_MEMORY = GIGABYTE // 2
_ROUNDS, _ASCENT_SHARE, _SECONDS_PER_ARC = 130, 0.5, 4e-10  # the share is of the time that is left
_NETWORKS = (300_000, 1), (600_000, 1), (1_500_000, 4)  # the arcs of each, and the effort of its beam


def open_with_beams(board: Board, thread: int) -> Steps:
    problem = board.run.problem
    is_plain = problem.has_formula and not problem.has_rules and problem.term.is_convex
    if thread == 0 and is_plain and problem.jobs >= _FEWEST_JOBS and 2 * problem.setups.listed > problem.jobs:
        offer_beams(board.run)
        yield True


def _affords_ascent(run: Run) -> bool:
    problem = run.problem
    arcs = sum(reaches(problem, run.plan)) * problem.jobs**2
    has_time = _ROUNDS * arcs * _SECONDS_PER_ARC < _ASCENT_SHARE * run.budget.remaining
    return has_time and fits_cells(problem, most_cells(_MEMORY), run.plan)


def offer_beams(run: Run) -> None:
    """The run must have a plan. It gets no bound."""
    problem = run.problem
    if not _affords_ascent(run) or not any(job_groups(problem, each).has_pairs for each in problem.classes):
        return
    search_briefly(run, shop_tables(problem))
    start = rough_multipliers(problem, run.plan, lambda: run.should_stop)
    relaxation = ClassRelaxation(problem, run.plan, most_cells(_MEMORY), start)
    relaxation.ascend(_ROUNDS, run.cost, lambda: run.should_stop)
    for arcs, effort in _NETWORKS if relaxation.is_exact else ():
        if relaxation.bound >= (upper := run.cost) or run.should_stop:
            return
        try:
            root = first_node(relaxation, relaxation.bound, upper, arcs, run.budget.flag)
        except TooManyTimes:
            return
        if root is not None:
            root.solve(upper, lambda: run.should_stop)
            Closer(run, lambda: _MEMORY).search_beyond(root, effort)
