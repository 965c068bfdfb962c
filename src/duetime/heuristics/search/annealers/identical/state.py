"""The arrays that the search works on."""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import ALPHA, RELEASE, Ints
from duetime.heuristics.timing.profiles import new_profiles
from duetime.kernels.draws import RandomState, random_state
from duetime.problem.compiled import Problem

# Entries of `State.tally`.
TOTAL, EXCESS, BEST, DEFERRED, ORDERED, CURSOR, PENALTY, ACCEPTED, FEASIBLE, SAVED_AGO = range(10)
# Columns of `State.sums`, for the jobs before a position: their length, their cost, and what a
# delay or an advance by one tick would add to it.
LOAD, SPENT, DELAY, ADVANCE = range(4)
# Columns of `State.parts`. A move rebuilds one or two machines, each from its first KEEP jobs, then
# LENGTH jobs in `State.middle`, then the jobs of machine DONOR from position RESUME on.
MACHINE, KEEP, LENGTH, DONOR, RESUME, NEW_COST = range(6)
# The row of `State.parts` and `State.middle` for jobs that a move defers (LENGTH of them) or takes
# back (KEEP of them, listed after those).
POOL = 2
NO_HORIZON = 1 << 60
_PROFILE_BREAKPOINTS = 4_000_000


class State(NamedTuple):
    jobs: Ints
    packed: bool  # machines never idle, so `sums` evaluates a move; else `profiles` does
    convex: bool
    defers: bool
    counts: bool  # a late job that stays scheduled only pays a penalty, and the schedule is not yet real
    horizon: int
    stride: int
    sequence: Ints  # machine × position
    size: Ints
    machine_cost: Ints
    machine: Ints  # by job; −1 if deferred
    place: Ints  # by job: its position on its machine, or in `deferred`
    deferred: Ints
    when: Ints  # by job: its completion time at the last refresh
    order: Ints  # the scheduled jobs by `when`; moves pair jobs that are close in it
    sums: Ints
    profiles: Ints  # for each job the run that ends with it, and the one that starts with it
    fresh: Ints  # how many profiles are up to date, from either end of each machine
    parts: Ints
    middle: Ints
    jumps: Ints  # rows of a job and a completion time, for jobs that have good times far apart
    best: Ints  # `machine` and `place` of the best schedule seen
    tally: Ints
    rng: RandomState


def convex_table(problem: Problem) -> Ints:
    """Return costs for the jobs that stay scheduled; deferral is what applies the cap."""
    jobs = problem.table.copy()
    if problem.defers:
        jobs[:, RELEASE], jobs[:, ALPHA] = problem.ready, 0
    return jobs


def new_state(problem: Problem, longest: int, *seeds: int) -> State:
    """Return an empty state whose machines can hold well over `longest` jobs."""
    n, m = problem.jobs, problem.machines
    width = min(n, max(2 * longest + 64, 3 * n // m, 200_000 // m))
    breakpoints = min(2 * width + 2, max(16, _PROFILE_BREAKPOINTS // n))
    count = 0 if problem.packed else 2 * n + 3
    profiles, stride = new_profiles(count, breakpoints, slice(n + 1, 2 * n + 2))

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return State(
        jobs=convex_table(problem),
        packed=bool(problem.packed),
        convex=problem.term.is_convex,
        defers=problem.defers,
        counts=problem.defers and problem.term.counts_jobs,
        horizon=NO_HORIZON if problem.horizon is None else problem.horizon,
        stride=stride,
        sequence=zeros(m, width),
        size=zeros(m),
        machine_cost=zeros(m),
        machine=zeros(n),
        place=zeros(n),
        deferred=zeros(n),
        when=zeros(n),
        order=zeros(n),
        sums=zeros(m if problem.packed else 0, width + 1, 4),
        profiles=profiles,
        fresh=zeros(2, m),
        parts=zeros(3, 6),
        middle=zeros(3, width + 16),
        jumps=zeros(0, 2),
        best=zeros(2, n),
        tally=zeros(10),
        rng=random_state(*seeds),
    )
