"""CP-SAT's turns. Each starts afresh, from the best plan so far."""

import math

from duetime.core.errors import InputError
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.progress import Turn
from duetime.hybrid.portfolio.team import Steps
from duetime.hybrid.tiny import suits_subsets
from duetime.models.cp_sat.size import choices
from duetime.models.running import run_cp_sat_level
from duetime.problem.batches import suits_batches
from duetime.problem.compiled import Problem

# Up to so many of its Boolean variables, and with links up to so many jobs, a proof is likely.
_PROVABLE_CHOICES, _MOST_PROVABLE_JOBS, _MOST_CHOICES = 4000, 50, 60_000
_PATIENCE_IF_PROVABLE, _PATIENCE = 4.0, 0.7  # times the board's
_SECONDS_TO_LOAD, _SECONDS_PER_CHOICE = 0.6, 1e-4  # before it begins to search
_SHARE_BEFORE_THE_TREE = 0.7  # of the time that is left


def _beats_paths(problem: Problem) -> bool:
    """Paths are weak where no cost grows with a job's end. CP-SAT is good at counts and at one circuit."""
    is_circuit = problem.machines == 1 and not any(costs.completion for costs in problem.levels)
    is_better = suits_batches(problem) or (is_circuit and choices(problem) <= _MOST_CHOICES)
    return is_better and not (problem.is_linked or suits_subsets(problem))


def solve(board: Board) -> Steps:
    run, problem, count = board.run, board.run.problem, choices(board.run.problem)
    has_many_links = problem.is_linked and problem.jobs > _MOST_PROVABLE_JOBS
    is_provable = (count <= _PROVABLE_CHOICES and not has_many_links) or not board.searches
    # With many linked jobs whose costs grow, its bound is next to nothing, and its search weaker than ours.
    is_useful = count <= _MOST_CHOICES and not (has_many_links and problem.goal.grows_with_ends)
    start_up, is_finished = _SECONDS_TO_LOAD + _SECONDS_PER_CHOICE * count, False
    try:
        if _beats_paths(problem):
            run_cp_sat_level(run, _SHARE_BEFORE_THE_TREE * run.budget.remaining, Turn(run, math.inf).is_over)
            yield True
        while "level-tree" in board.pending:
            yield False
        while (is_provable or is_useful or suits_batches(problem)) and not is_finished:
            patience = board.patience * (_PATIENCE_IF_PROVABLE if is_provable else _PATIENCE)
            if has_time := patience >= start_up or is_provable:
                is_finished = run_cp_sat_level(
                    run, run.budget.remaining, Turn(run, start_up + patience).is_over
                )
            if run.conflict is not None and run.plan is None:  # it only asked whether there is a schedule
                run.update_bound(run.cost)
            yield has_time
    except InputError:
        is_provable = is_useful = False
    if not (is_provable or is_useful) and "linked-tree" not in board.pending:
        board.causes.append(f"level {len(run.levels)} is too large for a proof")
