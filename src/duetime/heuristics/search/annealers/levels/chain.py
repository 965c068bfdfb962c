"""The annealing chain for one level of a sum or a ranking."""

import numpy as np

from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.annealer import NO_CAPS, Tuning
from duetime.heuristics.search.annealers.levels.annealing import anneal_level
from duetime.heuristics.search.annealers.levels.prefixes import new_levels, new_prefix_values
from duetime.heuristics.search.annealers.levels.terms import level_tables, terms_of
from duetime.heuristics.search.annealers.sequences.state import WALK, load_sequences, new_state, with_rules
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan

_SLICE = 1_000_000  # moves times the jobs on a machine
# Temperatures are multiples of this quantile of what the moves from a local optimum cost.
_QUANTILE = 0.1
_TUNING = Tuning(
    hot=0.3,
    cold=0.015,
    spread=2.8,
    first_length=300,
    longest=200_000,
    many_jobs=500,
    warm=0.15,
    large_length=20_000,
    patience=300,
)


class LevelChain:
    """Its plans must keep the hard rules."""

    report_every, tuning = 2000, _TUNING

    def __init__(self, problem: Problem, *seeds: int, time_price: float = 0.0) -> None:
        self._problem, self._seeds, self._rng = problem, seeds, np.random.default_rng(seeds)
        self._tables = with_rules(problem, level_tables(problem))
        self._terms = terms_of(problem, self._tables, time_price)
        self._levels, self._scale, self._is_first = new_levels(len(problem.levels)), 1.0, True
        self._waits = problem.may_wait and problem.horizon is None
        self._make_room(0)

    def _make_room(self, longest: int) -> None:
        state = new_state(self._problem, self._tables, longest, *self._seeds, mode=WALK)
        self._state, self._values = state._replace(is_repairing=False), new_prefix_values(state, self._levels)

    def load(self, plan: Plan, caps: Floats = NO_CAPS) -> None:
        """It also descends a little, to learn the scale of the costs.

        With many jobs, earlier levels keep their caps, as a chain might never come back under them.
        """
        adapts = self._problem.jobs < self.tuning.many_jobs
        if (longest := int(np.bincount(plan.machine + 1).max())) > self._state.sequence.shape[1]:
            self._make_room(longest)
        load_sequences(self._state, plan)
        tally = self._values.tally
        tally["best"], self._levels["cap"][:-1] = np.inf, caps
        tally["squarings"] = 4 if self._is_first else self._rng.integers(3, 6)
        tally["delays"] = self._waits and (self._is_first or self._rng.random() < 0.7)
        if self._is_first:
            self._levels["penalty"][:-1], self._is_first = 1 / (caps + 1) if adapts else 1e30, False
        penalties, self._levels["penalty"], tally["adapts"] = self._levels["penalty"].copy(), 1e30, False
        for _ in range(2):
            tally["sampled"] = 0
            self.walk(2000, 0.0)
        self._levels["penalty"], tally["adapts"] = penalties, adapts
        if sampled := tally["sampled"][0]:
            self._scale = float(np.quantile(self._values.rises[:sampled], _QUANTILE))
        tally["sampled"] = len(self._values.rises)

    def slice_of(self, moves: int) -> int:
        return min(_SLICE // (10 + self._problem.jobs // self._problem.machines), moves // 20)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        anneal_level(self._tables, self._terms, self._state, self._values, moves, temperature * self._scale)

    def beats(self, cost: int) -> bool:
        return self._values.tally["best"][0] < float(cost * self._problem.cost_unit) * (1 - 1e-11)

    def present_plan(self) -> Plan:
        """The best, as the kernel has timed it."""
        return Plan(self._values.best_machine.copy(), self._values.best_end.copy())

    def best_plan(self) -> Plan:
        problem, plan = self._problem, self.present_plan()
        timed = [time_machines(problem, plan.sequences(problem.machines))] if self._waits else []
        return min(plan, *timed, key=problem.costs_by_level) if timed else plan
