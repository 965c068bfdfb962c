"""`auto` and `search`: take some components through a problem's levels."""

from dataclasses import dataclass

from duetime.core.errors import InputError
from duetime.hybrid.portfolio.component import Board, Component, Role, When
from duetime.hybrid.portfolio.scheduler import run_once, schedule
from duetime.hybrid.portfolio.table import COMPONENTS
from duetime.problem.levels import each_level
from duetime.problem.run import Run


@dataclass(frozen=True)
class Portfolio:
    components: tuple[Component, ...] = COMPONENTS

    def __contains__(self, name: str) -> bool:
        return any(each.name == name for each in self.components)

    @property
    def gives_bounds(self) -> bool:
        return any(each.role is Role.BOUND for each in self.components)

    def without(self, *names: str) -> "Portfolio":
        return Portfolio(tuple(each for each in self.components if each.name not in names))

    def solve(self, run: Run) -> None:
        board = Board(run, self)
        run_once(board, When.OPENING)
        if board.is_done:
            return
        if not run.problem.ranking:
            self.optimise(run)
            return
        for seconds in each_level(run):
            with run.stage(seconds) as stage:
                schedule(board := Board(stage, self, level_bounds=board.level_bounds))

    def optimise(self, run: Run) -> None:
        """For the level in hand. Under hard rules the run must have a plan, unless it only asks for one."""
        schedule(Board(run, self))


def run_auto(run: Run) -> None:
    skipped, names = run.params["skip"].replace(",", " ").split(), [each.name for each in COMPONENTS]
    if unknown := [name for name in skipped if name not in names]:
        raise InputError(f"skip has {unknown[0]!r}, but the components are {', '.join(names)}")
    Portfolio().without(*skipped, *[] if run.params["search"] else ["search"]).solve(run)


def run_search(run: Run) -> None:
    """With a count of moves, nothing may go by the clock."""
    portfolio = Portfolio(tuple(each for each in COMPONENTS if each.role in (Role.START, Role.SEARCH)))
    portfolio.without(*[] if run.params["iterations"] is None else ["plain-problem", "beams"]).solve(run)
