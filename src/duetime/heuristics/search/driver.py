"""The method `search`: first plans, one searcher a thread, and when to stop."""

from collections.abc import Callable
from functools import partial

import numpy as np

from duetime.bounds.prices import Prices
from duetime.core.run import Run
from duetime.heuristics.search.construction import plan_near, plan_on_time
from duetime.heuristics.search.searcher import Searcher
from duetime.kernels.draws import random_state

# The part of the time limit that the prices may take before the search starts.
_PRICING_SHARE = 0.6


def first_plans(run: Run, report: Callable[[int], None] = lambda _: None, timed: bool = True) -> Prices:
    """Offer a plan by due dates, and then one from the prices of machine time, whose bounds are reported."""
    problem, limit = run.problem, _PRICING_SHARE * run.budget.time_limit if timed else np.inf
    run.offer(plan_near(problem, np.maximum(0, problem.due)))
    prices = Prices(problem, run.threads)
    while prices.refine(lambda: run.over or run.budget.elapsed > limit):
        report(prices.bound)
    report(prices.bound)
    run.offer(plan_near(problem, prices.draw(random_state(run.seed), 1, 0.3 * prices.temperature)[:, 0]))
    if problem.selects:
        run.offer(plan_on_time(problem, prices.draw(random_state(run.seed), 1, prices.temperature)[:, 0]))
    return prices


def run_search(run: Run) -> None:
    limit = run.params["iterations"]
    prices = first_plans(run, timed=limit is None)
    patience = max(100_000, 400 * run.problem.jobs**3)

    def work(thread: int) -> None:
        searcher, best, since = Searcher(run, prices, thread, most_moves=limit), run.cost, 0
        while run.cost > prices.bound and searcher.moves < (since + patience if limit is None else limit):
            is_last = run.over  # one more step hands over what the searcher holds
            searcher.step()
            if run.cost < best:
                best, since = run.cost, searcher.moves
            if is_last:
                break
        run.count("moves", searcher.moves)

    run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
