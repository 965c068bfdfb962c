"""The annealing chain on a list of all jobs, which a serial decoder turns into a plan."""

import numpy as np

from duetime.core.arrays import BARRED, Floats, Ints
from duetime.core.links.usage import END, START
from duetime.heuristics.search.annealers.activity_list.annealing import anneal_list
from duetime.heuristics.search.annealers.activity_list.state import (
    ANY,
    JOB,
    MACHINE,
    REJECTED,
    WISH,
    new_state,
)
from duetime.heuristics.search.annealers.annealer import NO_CAPS, Tuning
from duetime.heuristics.search.annealers.levels.terms import level_tables, terms_of
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import any_plan
from duetime.problem.run import Run

_SLICE = 300_000  # moves times the rows that each decodes
_QUANTILE = 0.2  # temperatures are multiples of this quantile of what the moves from a local optimum cost
_TUNING = Tuning(
    hot=0.3,
    cold=0.015,
    spread=3.2,
    first_length=300,
    longest=30_000,
    many_jobs=100,
    warm=0.3,
    large_length=30_000,
    patience=50,
)
_RISE, _DROP = 1.5, 0.8  # of a penalty after each slice, if its limit is broken and if not


def _by_urgency(problem: Problem) -> Plan:
    """No machines yet, and for an end the time by which a job and its successors should be done."""
    due, limits = problem.classes[0].real[1].copy(), [k.limits for k in problem.classes if k.limits]
    for machine_class in problem.classes if limits else ():
        due = np.where(
            (machine_class.processing > 0) & (machine_class.last_ends < BARRED),
            np.minimum(due, machine_class.last_ends),
            due,
        )
    return Plan(
        np.full(problem.jobs, ANY),
        problem.links.pulled(np.maximum(due, problem.links.heads), problem.shortest),
    )


class ListChain:
    report_every, tuning = 1000, _TUNING

    def __init__(self, problem: Problem, flag: Ints, *seeds: int, time_price: float = 0.0) -> None:
        self._problem, self._flag, self._is_loaded = problem, flag, False
        self._tables, self._state, self._scale = level_tables(problem), new_state(problem, *seeds), 1.0
        self._terms, levels = terms_of(problem, self._tables, time_price), self._state.levels
        levels["penalty"] = self._state.tally["penalty"] = 1e6

    def decode(self, plan: Plan, caps: Floats) -> None:
        """The plan may break any rule, and leave the choice of machines open."""
        problem, state, machine = self._problem, self._state, plan.machine.copy()
        order = problem.links.in_order(plan.end if (machine == ANY).any() else problem.moments(plan).start)
        for j in reversed(order) if (machine == REJECTED).any() else ():
            before = problem.links.into(j)[:, 0]
            machine[before] = np.where(
                (machine[before] == REJECTED) & (machine[j] != REJECTED), ANY, machine[before]
            )
        wish = np.clip(plan.end, 0, self._terms.wishes) * state.tally["waits"][0]
        state.levels["cap"] = np.append(caps, np.inf)
        state.rows[:] = 0
        state.rows[:, [JOB, MACHINE, WISH]] = np.column_stack([order, machine[order], wish[order]])
        state.place[order], state.tally["best"], state.tally["sampled"] = (
            range(len(order)),
            np.inf,
            len(state.rises),
        )
        self._anneal(0, 0.0)

    def load(self, plan: Plan, caps: Floats = NO_CAPS) -> None:
        """It also descends a little, to learn the scale of the costs."""
        self.decode(plan, caps)
        self._is_loaded = True
        self._state.tally["sampled"] = 0
        self._anneal(1000, 0.0)
        if sampled := self._state.tally["sampled"][0]:
            self._scale = float(np.quantile(self._state.rises[:sampled], _QUANTILE))
        self._state.tally["sampled"] = len(self._state.rises)

    def _anneal(self, moves: int, temperature: float) -> None:
        links, flag = self._problem.links, self._flag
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

    def present_plan(self) -> Plan:
        rows = self._state.kept_rows[self._state.place]
        return Plan(rows[:, MACHINE], rows[:, END]) if self._is_loaded else _by_urgency(self._problem)


def decode_for(run: Run, plan: Plan | None = None) -> None:
    """Offer what the decoder makes of a plan, or else of the jobs by their urgency."""
    if run.problem.horizon is not None:
        run.update_incumbent(any_plan(run.problem))
    chain = ListChain(run.problem, run.budget.flag, 0)
    chain.decode(plan or _by_urgency(run.problem), run.caps)
    if chain.beats(run.cost):
        run.update_incumbent(chain.best_plan())
