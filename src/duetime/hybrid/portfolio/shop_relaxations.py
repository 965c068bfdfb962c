"""Which relaxation by paths a shop gets, whether it can have a tree, and where the multipliers start."""

from collections.abc import Callable

from duetime.bounds.batches.relaxation import BatchRelaxation, effort_for
from duetime.bounds.capacity.pooled import Pool
from duetime.bounds.capacity.prices import Prices, suits_prices
from duetime.bounds.paths.class_relaxation import MOST_CELLS, ClassRelaxation, fits_cells
from duetime.bounds.paths.groups import JobGroups, job_groups, lengths_in, reaches
from duetime.core.arrays import ALPHA, NO_CAP, Floats
from duetime.hybrid.portfolio.team import FEW_JOBS
from duetime.problem.compiled import Problem
from duetime.problem.eligibility import without_eligibility
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.proof.subsets.partition import is_small

_SECONDS_PER_NODE = 1e-7  # times the cube of the jobs
_LARGE_GRID = 1_000_000  # cells
_BYTES_PER_CELL = 100  # of the class relaxation, while a network is built from them
_MOST_PRICED_JOBS = 1000  # with more, the rough multipliers are the pool's
_LONE_SHARE = 0.5  # of the time, that the batch relaxation plans with if no other thread searches
_ROUGH_LEVELS = 3  # of the prices
_ENOUGH_STEPS = 4  # to a typical job; a coarser grid loses more than ignoring eligibility does


def rough_multipliers(problem: Problem, plan: Plan | None, stop: Callable[[], bool]) -> Floats:
    """From rough prices for jobs that each take the plan's mean setup."""
    lengths = lengths_in(problem, plan)
    if problem.jobs > _MOST_PRICED_JOBS:
        pool = Pool(problem, lengths, reaches(problem, plan))
        pool.settle(stop)
        return pool.prices().multipliers
    prices = Prices(problem, 1, lengths, reaches(problem, plan))
    for _ in range(_ROUGH_LEVELS):
        if not prices.refine(stop):
            break
    return prices.multipliers


def most_cells(memory: int) -> int:
    return min(MOST_CELLS, memory // _BYTES_PER_CELL + 1)


def affords_tree(run: Run) -> bool:
    """Each step of Newton's method at a node solves for all jobs' multipliers."""
    return run.problem.jobs <= FEW_JOBS or _SECONDS_PER_NODE * run.problem.jobs**3 < run.budget.remaining


def _needs_batches(run: Run, memory: int, groupings: list[JobGroups], ends: list[int]) -> bool:
    """Whether the class relaxation would be rounded, or too weak to leave a network that fits.

    It is weak where a path can run two jobs of a family by turns for long. Earliness makes that dear.
    """
    problem = run.problem
    if is_small(problem):  # the subsets take it
        return False
    is_rounded = not fits_cells(problem, most_cells(memory), run.plan)
    if any(each.has_batches for each in groupings):
        is_weak = not problem.classes[0].table[:, ALPHA].any()
        return (is_weak or is_rounded) and sum(ends) * problem.jobs > _LARGE_GRID
    return is_rounded and affords_tree(run)


def batch_relaxation(run: Run, problem: Problem, memory: int) -> BatchRelaxation | None:
    groupings, ends = [job_groups(problem, k) for k in problem.classes], reaches(problem, run.plan)
    if not _needs_batches(run, memory, groupings, ends):
        return None
    seconds = run.budget.remaining * (1.0 if run.threads > 1 else _LONE_SHARE)
    if (effort := effort_for(problem, groupings, ends, seconds)) is None:
        return None
    relaxation = BatchRelaxation(problem, run.cost, groupings, effort, ends, memory)
    if relaxation.scale < 1 or not (relaxation.is_exact or any(each.has_batches for each in groupings)):
        return None
    if run.is_strict and not relaxation.is_verifiable:
        return None
    return relaxation


def affordable_batches(run: Run, memory: int) -> BatchRelaxation | None:
    """For a shop with too many jobs and classes, this is the relaxation of the shop without eligibility."""
    own = batch_relaxation(run, run.problem, memory) if suits_prices(run.problem) else None
    if run.is_strict or (own and own.effort.most_steps >= _ENOUGH_STEPS) or affords_tree(run):
        return own
    easier = without_eligibility(run.problem)
    is_easier = len(easier.classes) < len(run.problem.classes) and suits_prices(easier)
    return (batch_relaxation(run, easier, memory) if is_easier else None) or own


def sum_relaxation(run: Run, memory: int, start: Floats | None) -> ClassRelaxation | BatchRelaxation | None:
    """For a weighted sum. The run's cost is a cutoff, and it need not have a plan."""
    problem = run.problem
    if problem.no_cap != NO_CAP:
        return None
    if run.plan is not None and (batches := batch_relaxation(run, problem, memory)) and batches.is_exact:
        return batches
    if not fits_cells(problem, most_cells(memory)):
        return None
    start = (problem.least_costs / problem.base_cost).astype(float) if start is None else start
    return ClassRelaxation(problem, None, most_cells(memory), start, run.cost)
