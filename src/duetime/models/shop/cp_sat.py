"""`cp-sat` for shops: an optional interval for each job on each machine, and a circuit for the setups."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from duetime.core.arrays import FORBIDDEN_SETUP, PROCESSING
from duetime.core.numbers import Exact
from duetime.models.formulation import Size
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Plan, Problem

# The sum of all terms of the objective must stay clear of 64 bits.
DEAREST = 2**58


class Slot(NamedTuple):
    """A job on one machine."""

    runs: Any
    end: Any
    last: int  # the latest end
    hint: int | None  # its end in the start, if it runs here


class Arc(NamedTuple):
    """A job straight after another, or first on its machine."""

    machine: int
    before: int | None
    job: int
    setup: int
    follows: Any


def size(problem: Problem, has_circuits: bool = False) -> Size:
    """In the memory that Pyomo's variables would take, which is about what CP-SAT's presolve does."""
    has_setups = has_circuits or bool(problem.setups.listed)
    each = sum(
        len(k.machines) * len(k.jobs) * (3 + len(k.jobs) * has_setups + len(k.points))
        for k in problem.classes
    )
    return Size(each, each, 3 * each, 1)


class Builder:
    """Times are working times in each machine's own ticks. Every variable is hinted, if there is a start."""

    def __init__(self, problem: Problem, start: Plan | None) -> None:
        self.problem, self.start, self.model = problem, start, cp_model.CpModel()
        self._choices: list[list[tuple[int, Any, Any]]] = [[] for _ in range(problem.jobs)]
        self._slots: dict[int, dict[int, Slot]] = {}  # by machine and job
        self._arcs: list[Arc] = []
        self._rejected: dict[int, Any] = {}
        for machine_class in problem.classes:
            horizon = problem.latest_end(machine_class)
            for i in machine_class.machines:
                self._add_machine(i, machine_class, horizon)
        for j, choices in enumerate(self._choices):
            if problem.rejections[j] < problem.no_cost:
                rejected = self._rejected[j] = self._variable(
                    0, 1, start is not None and start.machine[j] < 0
                )
                choices.append((-1, rejected, 0))
            self.model.add_exactly_one(runs for _, runs, _ in choices)
        self.cost_step: Exact = self._minimise()

    def _has_circuits(self) -> bool:
        return bool(self.problem.setups.listed)

    def _minimise(self) -> Exact:
        """Return the problem's cost for each unit of the objective."""
        problem = self.problem
        step = problem.cost_step(DEAREST // (4 * problem.jobs * problem.machines))
        terms = [problem.rejections[j] // step * rejected for j, rejected in self._rejected.items()]
        terms += [factor // step * weight * amount for factor, weight, amount in self._job_costs(problem)]
        self.model.minimize(sum(terms))
        return step

    def _job_costs(self, problem: Problem) -> Iterator[tuple[int, int, Any]]:
        """The factor of a class, a weight, and the variable that both multiply."""
        for i, slots in self._slots.items():
            machine_class = problem.classes[problem.class_of[i]]
            for j, slot in slots.items():
                for weight, amount in self._cost_of(machine_class, problem.term.is_convex, j, slot):
                    yield machine_class.factor, weight, amount

    def _variable(self, low: int, high: int, hint: Any) -> Any:
        variable = self.model.new_int_var(low, high, "")
        if self.start is not None:
            self.model.add_hint(variable, int(hint))
        return variable

    def _add_machine(self, i: int, machine_class: MachineClass, horizon: int) -> None:
        start, slots, intervals = self.start, {}, []
        for j in machine_class.jobs.tolist():
            last = min(horizon, int(machine_class.last_ends[j]))
            if last < machine_class.first_ends[j]:
                continue
            first, length = int(machine_class.first_ends[j]), int(machine_class.table[j, PROCESSING])
            hint = int(start.end[j]) if start is not None and start.machine[j] == i else None
            runs, end = self._variable(0, 1, hint is not None), self._variable(first, last, hint or first)
            slots[j] = Slot(runs, end, last, hint)
            intervals.append(self.model.new_optional_fixed_size_interval_var(end - length, length, runs, ""))
            self._choices[j].append((i, runs, end))
        self.model.add_no_overlap(intervals)
        self._slots[i] = slots
        if self.problem.horizon is not None:  # no job ends after the machine's load, so there is no gap
            load = sum(int(machine_class.processing[j]) * slot.runs for j, slot in slots.items())
            self.model.add(load > 0)
            for slot in slots.values():
                self.model.add(slot.end <= load).only_enforce_if(slot.runs)
        if slots and self._has_circuits():
            self._add_setups(i, machine_class, slots)

    def _cost_of(
        self, machine_class: MachineClass, is_convex: bool, j: int, slot: Slot
    ) -> Iterator[tuple[int, Any]]:
        """A capped job either misses, at its full price, or pays for its earliness and tardiness."""
        _, _, a, d, alpha, beta, cap, _ = machine_class.table[j].tolist()
        runs, end, horizon, hint = slot
        first, pays = int(machine_class.first_ends[j]), [runs]
        if not is_convex:
            misses = hint is not None and bool(machine_class.costs(hint, j) >= cap)
            missed, hint = self._variable(0, 1, misses), None if misses else hint
            pays.append(~missed)
            yield cap, missed
        if machine_class.jumps and alpha and machine_class.limits is not None:
            yield alpha * _paused_after_deadline(machine_class, j), runs
        for weight, sign, date, most in ((alpha, -1, a, a - first), (beta, 1, d, horizon - d)):
            if weight == 0 or most <= 0:
                continue
            amount = self._variable(
                0, min(most, cap // weight), 0 if hint is None else max(0, sign * (hint - date))
            )
            self.model.add(amount >= sign * (end - date)).only_enforce_if(pays)
            yield weight, amount
            for point, pause in _jumps(machine_class, j, sign) if machine_class.jumps else ():
                passed = self._variable(0, 1, hint is not None and sign * (hint - point) > 0)
                self.model.add(sign * (end - point) <= 0).only_enforce_if([runs, ~passed])
                yield weight * pause, passed

    def _add_setups(self, i: int, machine_class: MachineClass, slots: dict[int, Slot]) -> None:
        """Node 0 is the machine's start and end, and job `j` is node `j + 1`."""
        problem, jobs = self.problem, np.array([*slots])
        order = [] if self.start is None else self.start.sequences(problem.machines)[i].tolist()
        taken = set(pairwise([-1, *order, -1]))
        arcs = [(0, 0, self._variable(0, 1, not order))]
        for k in (-1, *slots):
            family, free = (
                (machine_class.initial, machine_class.available)
                if k < 0
                else (problem.setups.family[k], slots[k].end)
            )
            steps = problem.setups_before(machine_class, family, jobs) + machine_class.table[jobs, PROCESSING]
            soonest = machine_class.available if k < 0 else int(machine_class.first_ends[k])
            for j, step in zip(slots, steps.tolist(), strict=True):
                if j != k and step < FORBIDDEN_SETUP and soonest + step <= slots[j].last:
                    arcs.append((k + 1, j + 1, follows := self._variable(0, 1, (k, j) in taken)))
                    self.model.add(slots[j].end >= free + step).only_enforce_if(follows)
                    setup = step - int(machine_class.processing[j])
                    self._arcs.append(Arc(i, None if k < 0 else k, j, setup, follows))
            if k >= 0:
                arcs += [(k + 1, 0, self._variable(0, 1, (k, -1) in taken)), (k + 1, k + 1, ~slots[k].runs)]
                self.model.add_implication(arcs[0][2], ~slots[k].runs)
        self.model.add_circuit(arcs)

    def plan(self, value: Any) -> Plan:
        chosen = [
            next((i, value(end)) for i, runs, end in choices if value(runs)) for choices in self._choices
        ]
        return Plan(*np.array(chosen, dtype=np.int64).T.copy())


def _jumps(machine_class: MachineClass, j: int, sign: int) -> list[tuple[int, int]]:
    """Each break's working time, and how much of it lies after the due date, or for −1 before the window."""
    starts = machine_class.points + machine_class.paused[:-1]
    ends = machine_class.points + machine_class.paused[1:]
    if sign > 0:
        pauses = ends - np.maximum(starts, machine_class.real[1, j])
    else:
        pauses = (
            np.minimum(machine_class.latest_moment(machine_class.points, j), machine_class.real[0, j])
            - starts
        )
    return list(zip(machine_class.points[pauses > 0].tolist(), pauses[pauses > 0].tolist(), strict=True))


def _paused_after_deadline(machine_class: MachineClass, j: int) -> int:
    """The time in breaks between a job's hard deadline and its window, by which it is early in any case."""
    assert machine_class.limits is not None
    starts = np.maximum(machine_class.points + machine_class.paused[:-1], machine_class.limits.deadline[j])
    ends = np.minimum(machine_class.points + machine_class.paused[1:], machine_class.real[0, j])
    return int(np.maximum(0, ends - starts).sum())
