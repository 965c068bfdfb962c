"""`search` for shops: one searcher a thread, each cooling again and again, a slice at a time."""

from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from duetime.core.problem import Plan
from duetime.core.run import Run
from duetime.core.shop_problem import ShopProblem
from duetime.heuristics.shop.floor import Floor, floor_of
from duetime.heuristics.shop.walker import Walker, dispatched

_SLICE = 20_000
# Moves for each job in the first cooling, and how each next one grows, up to the longest.
_FIRST_LENGTH, _GROWTH, _LONGEST = 300.0, 1.6, 60_000
# Timing a machine exactly across breaks is slow, so a long sequence is cooled that way only for the end.
_EXACT_FROM, _SHORT_SEQUENCE = 0.7, 8


def first_plan(run: Run[ShopProblem]) -> Floor:
    floor = floor_of(run.problem)
    run.offer(dispatched(run.problem, floor, floor.real[1]))
    return floor


class Searcher:
    """`moves` counts the work done. `most_moves` is where the search will stop, if that is known."""

    def __init__(
        self, run: Run[ShopProblem], floor: Floor, thread: int, most_moves: int | None = None
    ) -> None:
        self.moves = 0
        self._run, self._floor, self._most_moves = run, floor, most_moves
        self._walker, self._rng = (
            Walker(run.problem, floor, run.seed, thread),
            np.random.default_rng([run.seed, thread]),
        )
        self._steps = self._cycles()

    def run(self) -> None:
        """Search until the run is over, the moves are spent, or nothing has improved for long."""
        run, best, since = self._run, self._run.cost, 0
        patience = max(400_000, 3000 * run.problem.jobs**3)
        while self.moves < (since + patience if self._most_moves is None else self._most_moves):
            is_last = run.over  # one more step hands over what the searcher holds
            next(self._steps)
            if run.cost < best:
                best, since = run.cost, self.moves
            if is_last:
                break
        run.count("moves", self.moves)

    @property
    def _best(self) -> Plan:
        assert self._run.plan is not None
        return self._run.plan

    def _cool(self, start: Plan, hot: float, cold: float, moves: int) -> Generator[None, None, Plan]:
        """Anneal, and return the best plan. The last step only descends."""
        run, walker, n = self._run, self._walker, self._run.problem.jobs
        is_exact = not walker.has_jumps or n <= _SHORT_SEQUENCE * run.problem.machines
        walker.load(start, is_exact)
        began, span, done, reported, progress = run.budget.elapsed, 0.95 * run.budget.remaining, 0, 0, 0.0
        if self._most_moves is not None:
            moves, span = max(1, min(moves, self._most_moves - self.moves)), np.inf
        while progress < 1:
            slow = walker.has_jumps and is_exact
            chunk = max(1, min(_SLICE // (1 + n // run.problem.machines * slow), moves // 20))
            # A run that is too long for the time left cools by the clock.
            progress = max((done + chunk) / moves, (run.budget.elapsed - began) / span if span > 0.05 else 0)
            walker.walk(chunk, hot * (cold / hot) ** progress * (progress < 1))
            done, self.moves = done + chunk, self.moves + chunk
            if not is_exact and progress >= _EXACT_FROM:
                walker.load(walker.best_plan(), is_exact := True)
            if walker.best_cost < run.cost * (1 - 1e-12) and (
                done - reported > 200 * n or progress >= 1 or run.over
            ):
                run.offer(walker.best_plan())
                reported = done
            yield
        return walker.best_plan()

    def _cycles(self) -> Iterator[None]:
        length, n, cycle = _FIRST_LENGTH, self._run.problem.jobs, 0
        while True:
            hot = 3 ** self._rng.uniform(-1.5, 0.5)
            yield from self._cool(self._best, hot, 0.01, int(length * n))
            length, cycle = min(_LONGEST, length * _GROWTH), cycle + 1


def run_search(run: Run[ShopProblem]) -> None:
    floor = first_plan(run)

    def work(thread: int) -> None:
        Searcher(run, floor, thread, run.params["iterations"]).run()

    run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
