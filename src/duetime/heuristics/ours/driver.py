"""The search as a whole: where each cooling starts, how long it takes, and when to stop."""

from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from duetime._jit import random_state
from duetime.core.plans import append_rejected, dispatch
from duetime.core.problem import Ints, Plan, Problem
from duetime.core.run import Run
from duetime.heuristics.ours.state import convex_table
from duetime.heuristics.ours.walker import Walker
from duetime.heuristics.timing import time_machines
from duetime.models.lagrangian.prices import Prices

_SLICE = 10_000


def plan_near(problem: Problem, ends: Ints) -> Plan:
    """Build a plan in which jobs end near these times; −1 rejects a job, where that is possible."""
    order = np.argsort(2 * ends - problem.processing, kind="stable")
    kept = (ends >= 0) | (not problem.selects)
    plan = dispatch(problem, order[kept[order]], problem.ready if problem.selects else problem.release)
    sequences = [jobs[kept[jobs]] for jobs in plan.sequences(problem.machines)]
    plan = time_machines(problem, sequences, convex_table(problem))
    return append_rejected(problem, plan) if problem.selects else plan


def first_plans(run: Run) -> Prices:
    """Offer a plan by due dates, and then one from the prices of machine time, which are returned."""
    problem = run.problem
    run.offer(plan_near(problem, np.maximum(0, problem.due)))
    prices = Prices(problem)
    while prices.refine(lambda: run.over):
        pass
    run.offer(plan_near(problem, prices.draw(random_state(run.seed), 1, 0.3 * prices.temperature)[:, 0]))
    return prices


class Searcher:
    def __init__(self, run: Run, prices: Prices, thread: int, hints: deque[Ints] | None = None) -> None:
        assert run.plan is not None
        self.run, self.prices, self.hints = run, prices, hints
        self.walker = Walker(run.problem, run.plan, run.seed, thread)
        self.rng = random_state(run.seed, thread, 1)
        self.moves = self.cycles = 0
        self._steps = self._search()

    def step(self) -> None:
        next(self._steps)

    def _cool(self, start: Plan, hot: float, cold: float, moves: int) -> Iterator[None]:
        self.walker.load(start)
        steps = max(10, moves // _SLICE)
        for temperature in np.geomspace(hot, cold, steps):
            self.walker.walk(moves // steps, temperature)
            self.moves += moves // steps
            if self.walker.best_cost < self.run.cost:
                self.run.offer(self.walker.best_plan())
            yield
        self.cycles += 1

    def _search(self) -> Iterator[None]:
        run, problem = self.run, self.run.problem
        while True:
            if self.hints:
                yield from self._cool(plan_near(problem, self.hints.pop()), 0.3, 0.01, 500 * problem.jobs)
            drawn = self.prices.draw(self.rng, 1, self.prices.temperature)[:, 0]
            yield from self._cool(plan_near(problem, drawn), 1.0, 0.01, 1000 * problem.jobs)
            yield from self._cool(run.plan, 0.5, 0.01, 1000 * problem.jobs)


def run_search(run: Run) -> None:
    prices = first_plans(run)
    limit = run.params["iterations"]
    patience = max(100_000, 400 * run.problem.jobs**3)

    def work(thread: int) -> None:
        searcher, best, since = Searcher(run, prices, thread), run.cost, 0
        while (
            not run.over
            and run.cost > prices.bound
            and searcher.moves < (since + patience if limit is None else limit)
        ):
            searcher.step()
            if run.cost < best:
                best, since = run.cost, searcher.moves
        run.count("moves", searcher.moves)

    run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
