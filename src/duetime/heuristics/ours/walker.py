"""One annealing chain: load a plan, cool it, and read the best plan back."""

import numpy as np

from duetime.core import objectives
from duetime.core.plans import append_rejected
from duetime.core.problem import NO_CAP, Plan, Problem
from duetime.heuristics.ours.annealing import anneal
from duetime.heuristics.ours.state import BEST, FEASIBLE, PENALTY, REJECTED, new_state
from duetime.heuristics.timing import time_machines


class Walker:
    """Temperatures are given as multiples of a typical cost of moving one job by one place."""

    def __init__(self, problem: Problem, start: Plan, *seeds: int) -> None:
        self.problem, self._seeds = problem, seeds
        self.state = new_state(problem, 0, *seeds)
        weights = np.maximum(problem.alpha, problem.beta)
        weight = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        counting = problem.objective in objectives.COUNTING
        self.scale = weight * (1.0 if counting else float(problem.processing.mean()))
        self._steepest = int(weights.sum()) + 1
        self._penalty = float(self._steepest)
        self.load(start)

    @property
    def best_cost(self) -> int:
        """The least cost since `load`; the true cost of `best_plan` may be lower still."""
        return int(self.state.tally[BEST])

    def load(self, plan: Plan) -> None:
        problem = self.problem
        rejected = (problem.costs(plan.end) >= problem.cap) & problem.selects
        sequences = [jobs[~rejected[jobs]] for jobs in plan.sequences(problem.machines)]
        longest = max(map(len, sequences))
        if longest > self.state.sequence.shape[1]:
            self.state = new_state(problem, longest, *self._seeds)
        state, pool = self.state, np.flatnonzero(rejected)
        for machine, jobs in enumerate(sequences):
            state.sequence[machine, : len(jobs)], state.size[machine] = jobs, len(jobs)
            state.machine[jobs], state.place[jobs] = machine, np.arange(len(jobs))
        state.rejected[: len(pool)], state.machine[pool], state.place[pool] = pool, -1, np.arange(len(pool))
        state.best[:] = state.machine, state.place
        state.tally[REJECTED], state.tally[BEST] = len(pool), NO_CAP
        self._stale = True

    def walk(self, moves: int, temperature: float) -> None:
        """Try some moves. Loads may pass the horizon at a price, tuned so that they do half the time."""
        tally = self.state.tally
        stale = self._stale or tally[PENALTY] != round(self._penalty)
        tally[PENALTY], tally[FEASIBLE] = round(self._penalty), 0
        anneal(self.state, moves, temperature * self.scale, bool(stale))
        self._stale = False
        if self.problem.horizon is not None:
            factor = 1.3 if tally[FEASIBLE] < 0.4 * moves else 0.85
            self._penalty = min(max(1.0, self._penalty * factor), self._steepest)

    def recompute(self) -> None:
        """Work out every cost from the sequences alone."""
        anneal(self.state, 0, 0.0, True)

    def best_plan(self) -> Plan:
        machine, place = self.state.best
        kept = Plan(machine, place).sequences(self.problem.machines)
        kept[0] = kept[0][machine[kept[0]] == 0]
        plan = time_machines(self.problem, kept, self.state.jobs)
        return append_rejected(self.problem, plan) if self.problem.selects else plan
