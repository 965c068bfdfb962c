"""One annealing chain: load a plan, cool it, and read the best plan back."""

import numpy as np

from duetime.core.arrays import BETA, CAP, NO_CAP, Floats, Ints
from duetime.heuristics.search.annealers.annealer import NO_CAPS, Tuning
from duetime.heuristics.search.annealers.identical.annealing import anneal
from duetime.heuristics.search.annealers.identical.state import BEST, DEFERRED, FEASIBLE, PENALTY, new_state
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred

_SLICE = 10_000
_TUNING = Tuning(
    hot=0.1,
    cold=0.002,
    spread=3.0,
    first_length=40,
    longest=3000,
    many_jobs=320,
    warm=0.03,
    large_length=40,
    patience=400,
)


class AnnealingChain:
    report_every = 20

    def __init__(self, problem: Problem, start: Plan, *seeds: int) -> None:
        self.problem, self._seeds = problem, seeds
        self.state = new_state(problem, 0, *seeds)
        weights, length = np.maximum(problem.alpha, problem.beta), float(problem.processing.mean())
        weight = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        # Counted jobs cost many small units, so that a tick of lateness can cost a part of a job.
        span = int(problem.processing.sum() + np.abs(problem.due).max() + problem.ready.max())
        self.unit = (
            max(1, min(round(16 * length), NO_CAP // (span * int(weights.sum()) + 1)))
            if self.state.counts
            else 1
        )
        counting = problem.term.counts_jobs
        self.scale = weight * (self.unit if counting else length)
        self.tuning = _TUNING._replace(cold=0.01 if counting else max(1e-5, min(0.002, 0.1 / length)))
        self._steepest = 2 * self.unit * int(weights.max()) if self.state.counts else int(weights.sum()) + 1
        self._penalty = min(self._steepest, 4 * self.scale / length)
        self.load(start)

    @property
    def best_cost(self) -> int:
        """The least cost since `load`; the true cost of `best_plan` may be lower still."""
        return int(self.state.tally[BEST]) // self.unit if self.has_plan else NO_CAP

    @property
    def has_plan(self) -> bool:
        """False if every schedule since `load` passed the horizon or had a counted job late."""
        return bool(self.state.tally[BEST] < NO_CAP)

    def allow_jumps(self, jumps: Ints) -> None:
        self.state = self.state._replace(jumps=jumps)

    def load(self, plan: Plan, caps: Floats = NO_CAPS) -> None:
        problem = self.problem
        deferred = (problem.costs(plan.end) >= problem.cap) & problem.defers
        sequences = [jobs[~deferred[jobs]] for jobs in plan.sequences(problem.machines)]
        longest = max(map(len, sequences))
        if longest > self.state.sequence.shape[1]:
            self.state = new_state(problem, longest, *self._seeds)._replace(jumps=self.state.jumps)
        state, pool = self.state, np.flatnonzero(deferred)
        for machine, jobs in enumerate(sequences):
            state.sequence[machine, : len(jobs)], state.size[machine] = jobs, len(jobs)
            state.machine[jobs], state.place[jobs] = machine, np.arange(len(jobs))
        state.deferred[: len(pool)], state.machine[pool], state.place[pool] = pool, -1, np.arange(len(pool))
        state.best[:] = state.machine, state.place
        state.tally[DEFERRED], state.tally[BEST] = len(pool), NO_CAP
        self._stale = True

    def beats(self, cost: int) -> bool:
        return self.best_cost < cost

    def slice_of(self, moves: int) -> int:
        return min(_SLICE, moves // 6)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        """Try some moves. A horizon or a counted job's due date may be passed, at a price that adapts."""
        state, tally = self.state, self.state.tally
        stale = self._stale or tally[PENALTY] != round(self._penalty)
        tally[PENALTY], tally[FEASIBLE] = round(self._penalty), 0
        if stale and state.counts:
            state.jobs[:, CAP] = self.unit * self.problem.cap
            state.jobs[:, BETA] = np.minimum(tally[PENALTY], 2 * state.jobs[:, CAP] + 1)
        anneal(state, moves, temperature * self.scale, bool(stale))
        self._stale = False
        if state.counts or self.problem.horizon is not None:
            factor = 1.3 if tally[FEASIBLE] < 0.1 * moves else 0.7 if state.counts else 0.97
            self._penalty = max(1.0, min(self._penalty * factor, self._steepest))

    def best_plan(self) -> Plan:
        machine, place = self.state.best
        kept = Plan(machine, place).sequences(self.problem.machines)
        plan = time_machines(self.problem, kept, self.state.jobs)
        return append_deferred(self.problem, plan) if self.problem.defers else plan

    present_plan = best_plan
