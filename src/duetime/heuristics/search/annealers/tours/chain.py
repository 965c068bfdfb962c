"""The annealing chain on tours."""

import numpy as np

from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.annealer import NO_CAPS, Tuning
from duetime.heuristics.search.annealers.tours.annealing import (
    LINK,
    LONGEST_CHAIN,
    MACHINE,
    TALLY,
    Tours,
    anneal_tours,
)
from duetime.heuristics.search.annealers.tours.sequencing import BEFORE, new_workspace
from duetime.kernels.draws import random_state
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced
from duetime.problem.tours import NO_ARC, tour_lengths

_CHOICES, _SLICE = 64, 20_000
# A machine on which a job takes this share of a typical job longer is tried e times less often.
_SPREAD = 0.6
_PENALTIES = 0.7, 3.0  # as a cooling begins and ends
_ADAPTATION = 0.02  # a machine with more than the mean load weighs more, by up to this share in a slice


class TourChain:
    report_every = 2000
    # Temperatures are in a typical job's time.
    tuning = Tuning(
        hot=0.2,
        cold=0.05,
        spread=1.0,
        first_length=10_000,
        longest=200_000,
        many_jobs=10**9,
        warm=0.2,
        large_length=10_000,
        patience=300,
    )

    def __init__(self, problem: Problem, *seeds: int) -> None:
        self._problem, self._lengths, self._seed = (
            problem,
            tour_lengths(problem),
            int(np.random.default_rng(seeds).integers(2**31)),
        )
        jobs, machines = problem.jobs, problem.machines
        steps = self._lengths[:, :, :-1]
        # A job's time on each class with a short setup.
        usual = np.sort(steps, axis=1)[:, min(jobs - 1, 2 * machines)][problem.class_of].T
        self._scale = float(usual.min(axis=1).mean())
        odds = np.exp((usual.min(axis=1, keepdims=True) - usual) / (_SPREAD * self._scale))
        shares, points = (
            np.cumsum(odds, axis=1) / odds.sum(axis=1, keepdims=True),
            (np.arange(_CHOICES) + 0.5) / _CHOICES,
        )
        self._choices = np.array([np.searchsorted(each, points) for each in shares])
        self._loads, self._weights = np.zeros(machines), np.ones(machines)

    def load(self, plan: Plan, caps: Floats = NO_CAPS) -> None:
        problem, sequences = self._problem, plan.sequences(self._problem.machines)
        places, rows = (
            min(problem.jobs, 2 * max(map(len, sequences)) + 4) + 1,
            problem.machines + LONGEST_CHAIN,
        )
        by_job = np.zeros((4, problem.jobs), dtype=np.int64)
        self._seed += 1
        self._work, self._tours = (
            new_workspace(places),
            Tours(
                self._lengths,
                self._choices,
                np.zeros(problem.machines, dtype=MACHINE),
                np.full((rows, places), problem.jobs),
                np.zeros((rows, 3, places), dtype=np.int64),
                np.zeros((rows, places), dtype=np.int64),
                by_job[0],
                by_job[1],
                np.zeros(LONGEST_CHAIN, dtype=LINK),
                np.zeros((LONGEST_CHAIN, places, places), dtype=np.int64),
                by_job[2],
                by_job[3],
                np.zeros(1, dtype=TALLY),
                random_state(self._seed),
            ),
        )
        tours = self._tours
        for i, jobs in enumerate(sequences):
            size, kind, own = len(jobs) + 1, problem.class_of[i], np.arange(1, len(jobs) + 1)
            tours.job[i, own], tours.machine_of[jobs], tours.place_of[jobs] = jobs, i, own
            tours.tour[i, :size], tours.assignment[i, BEFORE] = np.roll(np.arange(size), 1), -1
            load = self._lengths[kind, tours.job[i, : size - 1], jobs].sum()
            tours.machines[i] = kind, size, load, 0, self._weights[i]
        tours.tally[0] = NO_ARC, tours.machines["load"].max() - 1, 0

    def slice_of(self, moves: int) -> int:
        return min(_SLICE, moves // 20)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        tours, (low, high) = self._tours, _PENALTIES
        tours.tally["penalty"] = low * (high / low) ** min(1.0, progress)
        anneal_tours(tours, self._work, moves, temperature * self._scale, self._loads)
        excess = np.clip((self._loads - self._loads.mean()) / self._scale, -1, 1)
        self._weights = np.clip(self._weights * np.exp(_ADAPTATION * excess), 0.1, None)
        self._weights /= self._weights.mean()
        tours.machines["weight"] = self._weights

    def beats(self, cost: int) -> bool:
        return bool(self._tours.tally["best"][0] < cost)

    def best_plan(self) -> Plan:
        plan = Plan(self._tours.best_machine.copy(), self._tours.best_rank.copy())
        return spaced(self._problem, plan, np.zeros_like(plan.end))

    present_plan = best_plan
