"""Cool one level again and again, from the best plan."""

from collections.abc import Iterator

import numpy as np

from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.levels.annealing import anneal_level
from duetime.heuristics.search.annealers.levels.ledger import new_ledger, new_levels
from duetime.heuristics.search.annealers.levels.terms import level_tables, terms_of
from duetime.heuristics.search.annealers.sequences.state import WALK, load_sequences, new_state, with_rules
from duetime.heuristics.search.annealers.tours.chain import TourChain
from duetime.heuristics.search.searcher import Searcher, level_caps
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.tours import suits_tours

_SLICE = 1_000_000  # moves times the jobs on a machine
# Temperatures are multiples of this quantile of what the moves from a local optimum cost.
_QUANTILE = 0.1
# A cooling starts where the last that gained did, or else anywhere in this range, and falls by this factor.
_HOT, _FALL = (0.1, 0.8), 20
_FIRST_LENGTH, _GROWTH, _LONGEST = 300, 3, 200_000  # moves for each job
_FIRST_TOUR_LENGTH = 10_000
_MANY_JOBS, _FIRST_HOT, _LOW_START = 500, 0.3, 0.15


class LevelChain:
    report_every = 2000

    def __init__(self, problem: Problem, caps: Floats, *seeds: int) -> None:
        """With many jobs, earlier levels keep their `caps`, as a chain might never come back under them."""
        self._problem, self._seeds, self._adapts = problem, seeds, problem.jobs < _MANY_JOBS
        self._levels = new_levels(caps, 1 / (caps + 1) if self._adapts else np.full(len(caps), 1e30))
        tables = level_tables(problem)
        self._tables = with_rules(problem, tables)
        self._terms = terms_of(problem, self._tables)
        self._make_room(0)
        self.squarings, self.delays, self._scale = 4, False, 1.0

    def set_caps(self, caps: Floats) -> None:
        self._levels["cap"][:-1] = caps

    def _make_room(self, longest: int) -> None:
        state = new_state(self._problem, self._tables, longest, *self._seeds, mode=WALK)
        self._state, self._ledger = state._replace(is_repairing=False), new_ledger(state, self._levels)

    def load(self, plan: Plan) -> None:
        """It also descends a little, to learn the scale of the costs."""
        if (longest := int(np.bincount(plan.machine + 1).max())) > self._state.sequence.shape[1]:
            self._make_room(longest)
        load_sequences(self._state, plan)
        tally = self._ledger.tally
        tally["best"], tally["squarings"], tally["delays"] = np.inf, self.squarings, self.delays
        penalties, self._levels["penalty"], tally["adapts"] = self._levels["penalty"].copy(), 1e30, False
        for _ in range(2):
            tally["sampled"] = 0
            self.walk(2000, 0.0)
        self._levels["penalty"], tally["adapts"] = penalties, self._adapts
        if sampled := tally["sampled"][0]:
            self._scale = float(np.quantile(self._ledger.rises[:sampled], _QUANTILE))
        tally["sampled"] = len(self._ledger.rises)

    def slice_of(self, moves: int) -> int:
        return min(_SLICE // (10 + self._problem.jobs // self._problem.machines), moves // 20)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        anneal_level(self._tables, self._terms, self._state, self._ledger, moves, temperature * self._scale)

    def beats(self, cost: int) -> bool:
        return self._ledger.tally["best"][0] < float(cost * self._problem.cost_unit) * (1 - 1e-11)

    def best_plan(self) -> Plan:
        return Plan(self._ledger.best_machine.copy(), self._ledger.best_end.copy())


class LevelSearcher(Searcher):
    """The run must have a plan."""

    def __init__(self, run: Run, thread: int, most_moves: int | None = None) -> None:
        super().__init__(run, thread, None, most_moves)
        if suits_tours(run.problem):
            self._steps = self._tour_cycles(TourChain(run.problem, int(self._rng.integers(2**31)) + run.cost))
        else:
            self._steps = self._cycles(
                LevelChain(run.problem, level_caps(run), run.seed, thread, run.cost % 2**32)
            )

    @property
    def patience(self) -> int:
        return max(50_000, 300 * self._problem.jobs**3)

    def step(self) -> None:
        next(self._steps)

    def _tour_cycles(self, chain: TourChain) -> Iterator[None]:
        length = _FIRST_TOUR_LENGTH
        while True:
            yield from self._cool(chain, self._best, *chain.temperatures, length * self._problem.jobs)
            length = min(_LONGEST, length * _GROWTH)

    def _cycles(self, chain: LevelChain) -> Iterator[None]:
        problem, rng = self._problem, self._rng
        is_large = problem.jobs >= _MANY_JOBS
        length = _LONGEST // 10 if is_large else _FIRST_LENGTH
        chain.delays = waits = problem.may_wait and problem.horizon is None
        hot = _LOW_START if is_large else _FIRST_HOT
        while True:
            before = self._run.cost
            chain.set_caps(level_caps(self._run))
            yield from self._cool(chain, self._best, hot, hot / _FALL, length * problem.jobs)
            if self._run.cost == before:
                hot = float(np.exp(rng.uniform(*np.log(_HOT))))
            if waits:
                self._run.offer(time_machines(problem, self._best.sequences(problem.machines)))
            length = min(_LONGEST, length * _GROWTH)
            chain.squarings = int(rng.integers(3, 6))
            chain.delays = waits and rng.random() < 0.7
