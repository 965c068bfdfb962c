"""One annealing chain on a shop: load a plan, cool it, and read the best plan back."""

import math

import numpy as np

from duetime.core.arrays import ALPHA, BETA, DUE, EARLIEST, PROCESSING, Floats, Ints
from duetime.heuristics.search.annealers.annealer import NO_CAPS, Tuning
from duetime.heuristics.search.annealers.sequences.annealing import anneal
from duetime.heuristics.search.annealers.sequences.breeding import Population, breed
from duetime.heuristics.search.annealers.sequences.construction import by_latest_start
from duetime.heuristics.search.annealers.sequences.descent import Cuts
from duetime.heuristics.search.annealers.sequences.state import PROFILE, load_sequences, new_state, with_rules
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.tables import ShopTables

# Where costs are capped, the time that a typical job takes is priced at this share of its cap.
_TIME_PRICE = 0.15
SLICE = 20_000
_SLACK = 0.2  # of the mean setup, that a move of a descent may add
# Timing a machine exactly across breaks is slow, so a long sequence is cooled that way only for the end.
_EXACT_FROM, _SHORT_SEQUENCE = 0.7, 8
# A job's time past a hard deadline first costs this many typical moves. The price then rises after each slice
# that ends on a broken rule, and falls after the others.
_FIRST_PENALTY, _DEARER, _CHEAPER = 4.0, 1.4, 0.85
_CONVEX = Tuning(
    hot=1.0,
    cold=0.02,
    spread=3.0,
    first_length=300,
    longest=100_000,
    many_jobs=500,
    warm=0.15,
    large_length=10_000,
    patience=3000,
)
_CAPPED = _CONVEX._replace(hot=0.3, cold=0.01, warm=0.045)
_REPAIRING = _CONVEX._replace(hot=0.04, warm=0.006)


class AnnealingChain:
    report_every = 200

    def __init__(self, problem: Problem, tables: ShopTables, *seeds: int, time_price: float = 0.0) -> None:
        self.problem, self.tables, self._seeds = problem, with_rules(problem, tables), seeds
        self._plain_tables = tables
        self.state = new_state(problem, self.tables, 0, *seeds)
        lengths = tables.jobs[:, :, PROCESSING] * tables.classes["tick"][:, None]
        self.length = float(lengths[lengths > 0].mean())  # in base ticks
        weights = np.maximum(tables.jobs[0, :, ALPHA], tables.jobs[0, :, BETA])
        weight = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        self.scale = weight * (1.0 if tables.counts else self.length)
        self.time_price = _TIME_PRICE * self.scale / self.length if self.state.is_capped else time_price
        self.tuning = _REPAIRING if self.state.is_repairing else _CAPPED if self.state.is_capped else _CONVEX
        # The price of a broken rule adapts, between these limits. Where nothing else costs anything, it
        # stays.
        self._penalty = _FIRST_PENALTY * self.scale / self.length
        horizon = max(map(problem.latest_end, problem.classes)) if problem.has_rules else 1
        self._penalties = self._penalty / _FIRST_PENALTY, max(1.0, 2.0**58 / (problem.jobs * horizon + 1))
        self.has_jumps = self.state.mode == PROFILE and any(
            machine_class.jumps for machine_class in problem.classes
        )

    @property
    def best_cost(self) -> float:
        """The least since `load`, nearly, in units of `base_cost`. Without the jumps, it is too low."""
        return float(self.state.tally["best"][0])

    def beats(self, cost: int) -> bool:
        return self.best_cost < cost / self.problem.base_cost * (1 - 1e-12)

    def slice_of(self, moves: int) -> int:
        slowdown = self.problem.jobs // self.problem.machines if self.state.tally["is_exact"][0] else 0
        return min(SLICE // (1 + slowdown), moves // 20)

    def load(self, plan: Plan, caps: Floats = NO_CAPS, is_exact: bool = False) -> None:
        problem, tables = self.problem, self.tables
        is_exact |= problem.jobs <= _SHORT_SEQUENCE * problem.machines and not problem.has_rules
        if (longest := int(np.bincount(plan.machine + 1).max())) > self.state.sequence.shape[1]:
            self.state = new_state(problem, tables, longest, *self._seeds)
        load_sequences(state := self.state, plan)
        if problem.term.counts_jobs and problem.term.has_windows:
            own = tables.jobs[tables.class_of[plan.machine], np.arange(problem.jobs)]
            state.waits[:] = (own[:, ALPHA] > 0) & (
                (plan.end >= own[:, EARLIEST]) | (own[:, DUE] < 0) | (plan.machine < 0)
            )
        state.tally["best"], state.tally["time_price"] = np.inf, self.time_price
        state.tally["is_exact"] = is_exact and self.has_jumps
        self._reprice()

    def _reprice(self) -> None:
        self._penalty = min(max(self._penalty, self._penalties[0]), self._penalties[1])
        penalty = math.ceil(self._penalty) if self.state.mode == PROFILE else self._penalty
        self.state.tally["penalty"], self.state.tally["changeover_penalty"] = penalty, penalty * self.length
        anneal(self.tables, self.state, 0, 0.0, True)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        anneal(self.tables, self.state, moves, temperature * self.scale, False)
        if self.state.tally["is_exact"][0]:
            return
        if self.state.has_rules and not self.state.is_repairing:
            self._penalty *= _DEARER if self.state.machines["is_broken"].any() else _CHEAPER
            self._reprice()
        if self.has_jumps and progress >= _EXACT_FROM and self.best_cost < np.inf:
            self.load(self.best_plan(), is_exact=True)

    def breed(self, cuts: Cuts, population: Population) -> int:
        """Make children for about as long as a slice takes, and return their number."""
        turns, slack = SLICE // self.problem.jobs, _SLACK * float(cuts.setup.mean())
        return breed(self.tables, self.state, cuts, population, turns, slack)

    def best_plan(self) -> Plan:
        sequences: list[Ints] = [row[: row[-1]] for row in self.state.best]
        return time_machines(self.problem, sequences[: self.problem.machines])

    def present_plan(self) -> Plan:
        if not self.state.machines["size"].any():
            return by_latest_start(self.problem, self._plain_tables)
        rows = zip(self.state.sequence[: self.problem.machines], self.state.machines["size"], strict=False)
        return time_machines(self.problem, [jobs[:size] for jobs, size in rows])
