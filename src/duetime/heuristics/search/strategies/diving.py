"""Plan a shop anew, by a dive from its smoothed paths and a short cooling.

In each round of a dive, a job's bias grows on the machines where it has a great share, and the multipliers
settle again. So the machines give way to each other until every job has one. That decides which machine runs
which family when, and annealing is poor at just that.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from duetime.bounds.batches.ascent import Smoothed
from duetime.bounds.paths.groups import job_groups, reaches
from duetime.core.arrays import PROCESSING, Bools, Floats, Ints
from duetime.heuristics.search.annealers.annealer import cooling
from duetime.heuristics.search.annealers.sequences.chain import SLICE, AnnealingChain
from duetime.heuristics.search.searcher import Searcher
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.budget import never
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables

_STEPS, _COOLNESS = 4, (25, 70)  # as `Smoothed` takes them
# The first bias and what a round adds to it, in temperatures; and how that grows.
_NOISE, _REINFORCEMENT, _GROWTH = 0.2, 1.0, 1.03
_MOST_ROUNDS, _FIRST_ROUNDS, _PASSES, _FLAT = 150, 6, 5, 0.01
_RARE, _PLACED, _DECIDED = 0.0005, 0.5, 0.8  # shares of a job
_ENOUGH_DECIDED, _WORTH_DROPPING = 0.98, 0.8  # shares of the jobs, and of their machines
_FREED = 0.45  # of the families or of the time, in a dive for only some jobs
_ORDERING, _ORDERING_MOVES = (0.3, 0.03), 1500
_TEMPERATURES, _MOVES = (0.1, 0.012), 4000  # of the cooling; the moves are for each job
# So many dives come between two coolings, which get the last of the time. Each kind has its own first bias.
_DIVES, _GUIDANCE = 9, (4.0, 0.0, 2.0)
_BETWEEN_HOT, _BETWEEN_LENGTH, _LAST_COOLING = 0.1, 8000, 0.03


def _sequences(problem: Problem, state: Smoothed) -> list[Ints]:
    """A job that is on no path goes last, or is rejected."""
    is_placed = state.shares.sum(axis=0) > _PLACED
    machine = (state.shares + _RARE * state.members).argmax(axis=0)
    machine[~is_placed & (problem.rejections < problem.no_cost)] = -1
    own = (np.flatnonzero(machine == i) for i in range(problem.machines))
    return [jobs[np.lexsort((state.starts[i, jobs], ~is_placed[jobs]))] for i, jobs in enumerate(own)]


def _dive(state: Smoothed, rng: np.random.Generator) -> Iterator[None]:
    """Each machine must be a class."""
    coolness = rng.uniform(*_COOLNESS)
    state.bias += _NOISE * rng.standard_normal(state.bias.shape)
    state.lay_out(_STEPS)
    for turn in range(-_FIRST_ROUNDS, _MOST_ROUNDS):
        state.settle(coolness, _PASSES, never, _FLAT)
        yield
        if turn < 0:
            continue
        uses = state.shares.sum(axis=0)
        shares = state.shares / np.maximum(1e-9, uses)
        if ((shares.max(axis=0) > _DECIDED) | (uses < _RARE)).mean() > _ENOUGH_DECIDED:
            break
        state.bias += _REINFORCEMENT * _GROWTH**turn * (shares - (shares**2).sum(axis=0))
        kept = state.members & ((shares > _RARE) | (uses < _PLACED))
        if kept.sum() < _WORTH_DROPPING * state.members.sum():
            state.members = kept
            state.lay_out(_STEPS)


def some_families(problem: Problem, rng: np.random.Generator) -> Bools:
    families = np.unique(problem.setups.family)
    return np.isin(problem.setups.family, rng.permutation(families)[: math.ceil(_FREED * len(families))])


def some_period(plan: Plan, rng: np.random.Generator) -> Bools:
    rank = plan.end.argsort().argsort() / len(plan.end)
    return np.abs(rank - rng.uniform(_FREED / 3, 1 - _FREED / 3)) < _FREED / 2


def _ordered(problem: Problem, plan: Plan, run: Run, seed: int) -> Generator[None, None, Plan]:
    """Anneal each machine by itself. Jobs would flee a machine whose order is poor, and undo the dive."""
    tables = shop_tables(problem)
    jobs = tables.jobs.copy()
    jobs[:, :, PROCESSING] *= (plan.machine == np.arange(problem.machines)[:, None]) | (plan.machine < 0)
    chain = AnnealingChain(problem, tables._replace(jobs=jobs), seed)
    chain.load(plan)
    for _ in cooling(chain, *_ORDERING, _ORDERING_MOVES * problem.jobs, run.budget):
        yield
    return chain.best_plan() if chain.best_cost < np.inf else plan


def replan(
    run: Run, multipliers: Floats, rng: np.random.Generator, free: Bools | None = None, guidance: float = 0.0
) -> Iterator[None]:
    """Offer a plan in which only the `free` jobs leave their machines in the dive. By default, all are free.

    With `guidance`, it leans toward the incumbent, and so changes only what gains much in the relaxation.
    """
    plan, machines, seed = run.plan, np.arange(run.problem.machines), int(rng.integers(2**31))
    assert plan is not None
    if not len(jobs := np.flatnonzero(plan.machine >= 0)):
        return
    problem, present = (
        run.problem.subset(jobs, len(machines)).on_machines(machines),
        machines[:, None] == plan.machine[jobs],
    )
    ends = reaches(problem, Plan(plan.machine[jobs], plan.end[jobs]))
    state = Smoothed(
        problem, [job_groups(problem, each) for each in problem.classes], ends, multipliers[jobs]
    )
    if free is not None:
        state.members &= present | free[jobs]
    state.bias += guidance * present
    yield from _dive(state, rng)
    chain = AnnealingChain(problem, shop_tables(problem), seed)
    chain.load((yield from _ordered(problem, time_machines(problem, _sequences(problem, state)), run, seed)))
    for _ in cooling(chain, *_TEMPERATURES, _MOVES * len(jobs), run.budget):
        yield
    if chain.best_cost < np.inf:
        machine, end = map(np.copy, plan)
        machine[jobs], end[jobs] = chain.best_plan()
        run.update_incumbent(Plan(machine, end))


def dive(searcher: Searcher, multipliers: Floats) -> Iterator[None]:
    """After a free dive, guided ones take turns: for all jobs, some families, and some period."""
    run, problem, rng, tuning = searcher.run, searcher.problem, searcher.rng, searcher.annealer.tuning
    yield from replan(run, multipliers, rng)
    while True:
        for kind in rng.permutation(_DIVES) % len(_GUIDANCE):
            free = None, some_families(problem, rng), some_period(searcher.best, rng)
            yield from replan(run, multipliers, rng, free[kind], _GUIDANCE[kind])
            searcher.moves += SLICE
            if run.budget.remaining < _LAST_COOLING * run.budget.time_limit:
                break
        hot = _BETWEEN_HOT * tuning.hot * tuning.spread ** rng.uniform(-0.3, 0.7)
        yield from searcher.cool(searcher.best, hot, tuning.cold / 2, _BETWEEN_LENGTH * problem.jobs)
