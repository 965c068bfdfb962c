"""Cool the list again and again, from the best plan or from a relaxation's."""

from collections import deque
from collections.abc import Iterator
from heapq import heapify, heappop, heappush

import numpy as np

from duetime.core.arrays import BARRED, Ints
from duetime.core.links.usage import START
from duetime.heuristics.search.annealers.activity_list.annealing import anneal_list
from duetime.heuristics.search.annealers.activity_list.state import (
    ANY,
    JOB,
    MACHINE,
    REJECTED,
    WISH,
    new_state,
)
from duetime.heuristics.search.annealers.levels.terms import level_tables, terms_of
from duetime.heuristics.search.searcher import Searcher, level_caps
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import any_plan
from duetime.problem.run import Run

_SLICE = 300_000  # moves times the rows that each decodes
_QUANTILE = 0.2  # temperatures are multiples of this quantile of what the moves from a local optimum cost
_HOT, _FALL = (0.1, 1.0), 20
_FIRST_LENGTH, _GROWTH, _LONGEST = 300, 3, 30_000  # moves for each job
_MANY_JOBS, _FIRST_HOT = 100, 0.3
_RISE, _DROP = 1.5, 0.8  # of a penalty after each slice, if its limit is broken and if not


def _in_order(problem: Problem, keys: Ints) -> list[int]:
    """The jobs by their keys, but each after its predecessors."""
    waits, successors = np.diff(problem.links.first_arc).tolist(), [list[int]() for _ in range(problem.jobs)]
    for before, after, _ in problem.links.arcs.tolist():
        successors[before].append(after)
    ready, order = [(keys[j], j) for j in range(problem.jobs) if not waits[j]], []
    heapify(ready)
    while ready:
        order.append(job := heappop(ready)[1])
        for j in successors[job]:
            waits[j] -= 1
            if not waits[j]:
                heappush(ready, (keys[j], j))
    return order


def _by_urgency(problem: Problem) -> Plan:
    """No machines yet, and for an end the time by which a job and its successors should be done."""
    due, limits = problem.classes[0].real[1].copy(), [k.limits for k in problem.classes if k.limits]
    for machine_class in problem.classes if limits else ():
        due = np.where(
            (machine_class.processing > 0) & (machine_class.last_ends < BARRED),
            np.minimum(due, machine_class.last_ends),
            due,
        )
    due = np.maximum(due, problem.links.heads)
    for j in reversed(problem.links.order):
        for i, _, lag in problem.links.into(j).tolist():
            due[i] = min(due[i], due[j] - problem.shortest[j] - lag)
    return Plan(np.full(problem.jobs, ANY), due)


class ListChain:
    report_every = 1000

    def __init__(self, run: Run, *seeds: int) -> None:
        problem = self._problem = run.problem
        self._tables, self._state, self._scale = level_tables(problem), new_state(problem, *seeds), 1.0
        self._terms, levels = terms_of(problem, self._tables), self._state.levels
        self._run = run
        levels["penalty"] = self._state.tally["penalty"] = 1e6

    def decode(self, plan: Plan) -> None:
        """The plan may break any rule, and leave the choice of machines open."""
        problem, state, machine = self._problem, self._state, plan.machine.copy()
        order = _in_order(problem, plan.end if (machine == ANY).any() else problem.moments(plan).start)
        for j in reversed(order) if (machine == REJECTED).any() else ():
            before = problem.links.into(j)[:, 0]
            machine[before] = np.where(
                (machine[before] == REJECTED) & (machine[j] != REJECTED), ANY, machine[before]
            )
        waits = self._terms.wished.any(axis=0) & bool(state.tally["waits"][0])
        wish = np.where(waits, np.clip(self._tables.real[[0, 2]].min(axis=0), 0, np.maximum(0, plan.end)), 0)
        state.levels["cap"] = np.append(level_caps(self._run), np.inf)
        state.rows[:] = 0
        state.rows[:, [JOB, MACHINE, WISH]] = np.column_stack([order, machine[order], wish[order]])
        state.place[order], state.tally["best"], state.tally["sampled"] = (
            range(len(order)),
            np.inf,
            len(state.rises),
        )
        self._anneal(0, 0.0)

    def load(self, plan: Plan) -> None:
        """It also descends a little, to learn the scale of the costs."""
        self.decode(plan)
        self._state.tally["sampled"] = 0
        self._anneal(1000, 0.0)
        if sampled := self._state.tally["sampled"][0]:
            self._scale = float(np.quantile(self._state.rises[:sampled], _QUANTILE))
        self._state.tally["sampled"] = len(self._state.rises)

    def _anneal(self, moves: int, temperature: float) -> None:
        links, flag = self._problem.links, self._run.budget.flag
        anneal_list(self._tables, self._terms, links, self._state, moves, temperature, flag)

    def slice_of(self, moves: int) -> int:
        problem = self._problem
        return min(_SLICE // (10 + 3 * problem.machines + problem.jobs // 8), moves // 40)

    def walk(self, moves: int, temperature: float, progress: float = 0.0) -> None:
        """Rows that are near in the list should be near in time."""
        state = self._state
        state.rows[:] = state.rows[np.argsort(state.rows[:, START], kind="stable")]
        state.place[state.rows[:, JOB]] = np.arange(len(state.rows))
        self._anneal(moves, temperature * self._scale)
        for table, is_broken in (
            (state.levels, state.levels["cost"] > state.levels["cap"]),
            (state.tally, state.tally["broken"] > 0),
        ):
            table["penalty"] = np.clip(table["penalty"] * np.where(is_broken, _RISE, _DROP), 1e-9, 1e18)

    def beats(self, cost: int) -> bool:
        return self._state.tally["best"][0] < float(cost * self._problem.cost_unit) * (1 - 1e-11)

    def best_plan(self) -> Plan:
        return Plan(*self._state.best.copy())


def offer_decoded(run: Run, plan: Plan | None = None) -> None:
    """Offer what the decoder makes of a plan, or else of the jobs by their urgency."""
    if run.problem.horizon is not None:
        run.offer(any_plan(run.problem))
    chain = ListChain(run, 0)
    chain.decode(plan or _by_urgency(run.problem))
    if chain.beats(run.cost):
        run.offer(chain.best_plan())


class LinkSearcher(Searcher):
    """The run need not have a plan."""

    def __init__(
        self, run: Run, thread: int, most_moves: int | None = None, hints: deque[Plan] | None = None
    ) -> None:
        super().__init__(run, thread, hints, most_moves)
        self._steps = self._cycles(ListChain(run, run.seed, thread, run.cost % 2**32))

    @property
    def patience(self) -> int:
        return max(50_000, 50 * self._problem.jobs**3)

    def step(self) -> None:
        next(self._steps)

    def _cycles(self, chain: ListChain) -> Iterator[None]:
        run, problem, hot = self._run, self._problem, _FIRST_HOT
        length = _FIRST_LENGTH if problem.jobs < _MANY_JOBS or run.plan is None else _LONGEST
        while True:
            before, start = run.cost, self._hints.pop() if self._hints else run.plan or _by_urgency(problem)
            yield from self._cool(chain, start, hot, hot / _FALL, length * problem.jobs)
            if run.cost == before:
                hot = float(np.exp(self._rng.uniform(*np.log(_HOT))))
            length = min(_LONGEST, length * _GROWTH)
