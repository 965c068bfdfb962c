"""The search as a whole: starts, cooling cycles, and when to stop."""

from collections.abc import Callable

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
    """Build a plan in which jobs end near these times; −1 rejects a job."""
    order = np.argsort(2 * ends - problem.processing, kind="stable")
    if problem.selects:
        order = order[ends[order] >= 0]
    plan = dispatch(problem, order, problem.ready if problem.selects else problem.release)
    sequences = [jobs[np.isin(jobs, order)] for jobs in plan.sequences(problem.machines)]
    plan = time_machines(problem, sequences, convex_table(problem))
    return append_rejected(problem, plan) if problem.selects else plan


def first_prices(run: Run) -> Prices:
    """Offer a first plan, and a better one from the prices of machine time."""
    problem = run.problem
    run.offer(plan_near(problem, np.maximum(0, problem.due)))
    prices = Prices(problem)
    while prices.refine(lambda: run.over):
        pass
    run.offer(plan_near(problem, prices.draw(random_state(run.seed), 1, 0.3 * prices.temperature)[:, 0]))
    return prices


class Searcher:
    def __init__(self, run: Run, prices: Prices, thread: int) -> None:
        assert run.plan is not None
        self.run, self.prices = run, prices
        self.walker = Walker(run.problem, run.plan, run.seed, thread)
        self.rng = random_state(run.seed, thread, 1)
        self.moves = self.cycles = 0

    def cycle(self, stop: Callable[[], bool]) -> None:
        run, walker = self.run, self.walker
        self.cycles += 1
        assert run.plan is not None
        fresh = self.cycles % 2
        drawn = self.prices.draw(self.rng, 1, self.prices.temperature)[:, 0]
        walker.load(plan_near(run.problem, drawn) if fresh else run.plan)
        length = run.problem.jobs * 300 * min(self.cycles, 30)
        steps = max(20, length // _SLICE)
        for temperature in np.geomspace(2.0 if fresh else 0.5, 0.01, steps):
            if stop():
                break
            walker.walk(length // steps, temperature)
            self.moves += length // steps
            run.count("moves", length // steps)
        run.offer(walker.best_plan())


def run_search(run: Run) -> None:
    prices = first_prices(run)
    limit = run.params["iterations"]
    patience = max(100_000, 400 * run.problem.jobs**3)

    def work(thread: int) -> None:
        searcher, best, since = Searcher(run, prices, thread), run.cost, 0

        def stop() -> bool:
            return (
                run.over
                or run.cost <= prices.bound
                or searcher.moves >= (since + patience if limit is None else limit)
            )

        while not stop():
            searcher.cycle(stop)
            if run.cost < best:
                best, since = run.cost, searcher.moves

    run.in_threads(*(lambda thread=thread: work(thread) for thread in range(run.threads)))
