"""The method `search`. On a shop with setups from job to job, one thread begins with beam searches."""

from duetime.heuristics.search import driver
from duetime.hybrid.reductions.idle_features import solve_plain_first
from duetime.kernels.clock import compile_clock
from duetime.problem.compiled import Problem
from duetime.problem.run import Run

_FEWEST_JOBS = 25  # with fewer, the population finds the optimum at once


def _may_need_beams(problem: Problem) -> bool:
    is_plain = not problem.has_rules and problem.term.is_convex
    return is_plain and problem.jobs >= _FEWEST_JOBS and 2 * problem.setups.listed > problem.jobs


def run_search(run: Run) -> None:
    if run.params["iterations"] is None and solve_plain_first(run, run_search):
        return
    if run.params["iterations"] is not None or not _may_need_beams(run.problem):
        driver.search_all_levels(run, None)
        return
    with compile_clock.loading():
        from duetime.hybrid.portfolio.beams import offer_beams

    def open_with_beams(run: Run) -> None:
        with run.surviving("the beam search"):
            offer_beams(run)

    driver.search_all_levels(run, open_with_beams)
