"""Plan some of a shop's machines anew, by a dive from their smoothed paths and a short cooling.

In each round of a dive, a job's bias grows on the machines where it has a great share, and the multipliers
settle again. So the machines give way to each other until every job has one. That decides which machine runs
which family when, and annealing is poor at just that.
"""

from collections.abc import Generator, Iterator

import numpy as np

from duetime.bounds.batches.ascent import Smoothed
from duetime.bounds.paths.groups import job_groups, reaches
from duetime.core.arrays import Floats, Ints
from duetime.heuristics.search.driver import cooling
from duetime.heuristics.search.shop.chain import AnnealingChain
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.budget import never
from duetime.problem.compiled import Plan, Problem
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables

_STEPS, _COOLNESS = 4, (25, 70)  # as `Smoothed` takes them
# The first bias and what a round adds to it, in temperatures; and how that grows.
_NOISE, _REINFORCEMENT, _GROWTH = 0.2, 1.0, 1.03
_MOST_ROUNDS, _FIRST_ROUNDS, _PASSES, _FLAT = 150, 6, 5, 0.01
_RARE, _PLACED, _DECIDED = 0.0005, 0.5, 0.8  # shares of a job
_ENOUGH_DECIDED, _WORTH_DROPPING = 0.995, 0.8  # shares of the jobs, and of their machines
_GUIDANCE = 5.0  # the first bias of a guided dive, on each job's present machine
_TEMPERATURES, _MOVES = (0.1, 0.012), 8000  # of the cooling; the moves are for each job


def _sequences(problem: Problem, state: Smoothed) -> list[Ints]:
    """A job that is on no path goes last, or is rejected."""
    is_placed = state.shares.sum(axis=0) > _PLACED
    machine = (state.shares + _RARE * state.members).argmax(axis=0)
    machine[~is_placed & (problem.rejections < problem.no_cost)] = -1
    own = (np.flatnonzero(machine == i) for i in range(problem.machines))
    return [jobs[np.lexsort((state.starts[i, jobs], ~is_placed[jobs]))] for i, jobs in enumerate(own)]


def _dive(state: Smoothed, rng: np.random.Generator) -> Generator[None, None, Floats]:
    """Each machine must be a class. Return the multipliers from before any bias grew."""
    coolness, settled = rng.uniform(*_COOLNESS), state.multipliers
    state.bias += _NOISE * rng.standard_normal(state.bias.shape)
    state.lay_out(_STEPS)
    for turn in range(-_FIRST_ROUNDS, _MOST_ROUNDS):
        state.settle(coolness, _PASSES, never, _FLAT)
        yield
        if turn < 0:
            settled = state.multipliers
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
    return settled


def replan(
    run: Run, machines: Ints, multipliers: Floats, rng: np.random.Generator, is_guided: bool = False
) -> Iterator[None]:
    """Offer the incumbent with new plans for these machines.

    A guided dive leans toward the incumbent, and so changes only what gains much in the relaxation. Any other
    updates the multipliers of its jobs.
    """
    plan = run.plan
    assert plan is not None
    if not len(jobs := np.flatnonzero(np.isin(plan.machine, machines))):
        return
    problem = run.problem.on_machines(jobs, machines)
    ends = reaches(problem, Plan(np.searchsorted(machines, plan.machine[jobs]), plan.end[jobs]))
    state = Smoothed(
        problem, [job_groups(problem, each) for each in problem.classes], ends, multipliers[jobs]
    )
    state.bias += is_guided * _GUIDANCE * (machines[:, None] == plan.machine[jobs])
    settled = yield from _dive(state, rng)
    if not is_guided:
        multipliers[jobs] = settled
    chain = AnnealingChain(problem, shop_tables(problem), int(rng.integers(2**31)))
    chain.load(time_machines(problem, _sequences(problem, state)))
    for _ in cooling(chain, *_TEMPERATURES, _MOVES * len(jobs), run.budget):
        yield
    if chain.best_cost < np.inf and run.plan is not None:
        # Another thread may have improved the other machines meanwhile.
        is_alike = np.array_equal(np.flatnonzero(np.isin(run.plan.machine, machines)), jobs)
        found, (machine, end) = chain.best_plan(), map(np.copy, run.plan if is_alike else plan)
        machine[jobs], end[jobs] = np.where(found.machine < 0, -1, machines[found.machine]), found.end
        run.offer(Plan(machine, end))
