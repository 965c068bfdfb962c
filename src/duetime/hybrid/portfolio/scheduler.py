"""Give the components their time. Starts and cheap bounds run first, and then what narrows the gap.

The shared components form one team. It takes turns with those that need all threads. A turn ends once the
gap has hardly narrowed for a while, and that patience grows with each round.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pkgutil import resolve_name
from typing import Any

from duetime.hybrid.portfolio.component import Board, Component, When
from duetime.hybrid.portfolio.progress import recording
from duetime.hybrid.portfolio.team import Steps, Team
from duetime.kernels.clock import compile_clock

_FIRST_PATIENCE, _PATIENCE_GROWTH = 0.25, 4  # seconds


def _suitable(board: Board, *whens: When) -> Iterator[tuple[Component, Callable[..., Any]]]:
    """Each is judged only when its turn comes."""
    for each in board.portfolio.components:
        if each.when in whens and (each.is_certifiable or not board.run.is_strict) and each.suits(board.run):
            with compile_clock.loading():
                function = resolve_name(f"duetime.hybrid.{each.target}")
            yield each, function


def run_once(board: Board, when: When) -> None:
    for component, function in _suitable(board, when):
        with recording(board.run, component.name):
            function(board)
        if board.is_done:
            return


def _turns(board: Board, name: str, steps: Steps) -> Generator[bool, None, None]:
    with closing(steps):
        while name in board.pending:
            has_worked = None
            with recording(board.run, name), board.run.surviving("the proof"):
                has_worked = next(steps, None)
            if has_worked is None:
                board.pending.remove(name)
            yield bool(has_worked)


def schedule(board: Board) -> None:
    run = board.run
    board.ends_with_proofs |= run.is_strict
    run_once(board, When.FIRST)
    if board.is_done or run.should_stop:
        return
    team, rivals = Team(board), dict[str, Steps]()
    with ExitStack() as stack:
        for component, function in _suitable(board, When.SHARED, When.ALONE):
            if component.when is When.SHARED:
                team.add(component, partial(function, board))
                rivals.setdefault("", team.turns())
            else:
                board.pending.add(component.name)
                rivals[component.name] = _turns(board, component.name, function(board))
        for steps in rivals.values():
            stack.enter_context(closing(steps))
        _take_turns(board, rivals)
    if board.tree:
        board.tree.explain()
    if run.cost > (run.bound or 0):
        run.notes += board.causes


def _take_turns(board: Board, rivals: dict[str, Steps]) -> None:
    """One that no other has followed since its last turn need not make way again."""
    patience, last = _FIRST_PATIENCE, None
    while rivals and not board.run.should_stop:
        for name, steps in list(rivals.items()):
            board.patience = math.inf if last == name or len(rivals) == 1 else patience
            has_worked = None if board.run.should_stop else next(steps, None)
            if has_worked is None:
                del rivals[name]
            last = name if has_worked else last
        patience *= _PATIENCE_GROWTH
