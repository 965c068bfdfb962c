"""A level's first sum over the jobs, alone. That gives a start, and as no term is negative, a bound."""

import math
from fractions import Fraction

from duetime.core.instance import data_of
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import FEW_JOBS, Steps
from duetime.hybrid.reductions.reduction import Relaxation
from duetime.problem.run import Run
from duetime.problem.subproblems import single_term

_SHARE = 0.15  # of the time that is left


class FirstTerm(Relaxation):
    def start(self, k: int, part: Run) -> None:
        assert self.run.plan is not None
        part.update_incumbent(self.run.plan)

    def bound(self) -> int:
        """The term's own problem pays for rejections in full, which the level may not."""
        goal, part = self.run.problem.goal, self.parts[0]
        prices = part.problem.rules.rejections
        shares = (Fraction(goal.rejection.get(j, 0), price) for j, price in prices.items() if price)
        return math.ceil(min([Fraction(goal.completion[0][0]), *shares]) * (part.bound or 0))


def solve_first_term(board: Board) -> Steps:
    """With few jobs, the level's own tree goes first."""
    run, problem = board.run, board.run.problem
    is_sum = problem.level == 0 and problem.goal.completion and not single_term(problem, problem.goal)
    if (
        not is_sum
        or not problem.goal.completion[0][1].has_formula
        or problem.horizon is not None
        or data_of(run.instance).is_rounded
    ):
        return
    while problem.jobs <= FEW_JOBS and "level-tree" in board.pending:
        yield False
    FirstTerm(run, run.instance, problem.goal.completion[0][1]).solve(
        board.portfolio.optimise, _SHARE * run.budget.remaining
    )
    board.pending.remove("first-term")
    yield True
