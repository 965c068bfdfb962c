"""Up to ten jobs, or twelve with a sum or a ranking, are proved by subsets, whatever their units."""

from duetime.problem.compiled import Problem

MOST_JOBS, MOST_JOBS_OF_LEVELS = 10, 12


def is_tiny(jobs: int) -> bool:
    return jobs <= MOST_JOBS


def suits_subsets(problem: Problem) -> bool:
    """A level has several subproblems, each of which would need a root relaxation."""
    return problem.jobs <= (MOST_JOBS_OF_LEVELS if not problem.has_formula else MOST_JOBS)
