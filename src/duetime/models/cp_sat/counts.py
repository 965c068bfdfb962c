"""CP-SAT for levels on which only the machines' loads and changeovers count, and not when a job runs.

Jobs with the same setups form a group. The model assigns jobs to machines, and counts how often each group
follows each other one there. Those counts are a sequence if they are connected, by Euler's theorem.
"""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from duetime.core.arrays import FORBIDDEN_SETUP
from duetime.models.cp_sat.objective import Priced
from duetime.problem.batches import setup_groups
from duetime.problem.compiled import Problem
from duetime.problem.costs import LATEST_END, Costs
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced

_START = -1
_SORTED_GROUPS = 20


def _key(is_used: dict[int, Any]) -> Any:
    """Alike machines are sorted by this, so that no schedule is searched twice."""
    return sum(2**g * each for g, each in is_used.items() if g < _SORTED_GROUPS)


class CountModel:
    def __init__(self, problem: Problem, start: Plan) -> None:
        self.problem, self.model, self._start = problem, cp_model.CpModel(), start
        self._member, self._group = setup_groups(problem)
        self._runs: list[dict[int, Any]] = []  # by machine and job
        self._counts: list[dict[tuple[int, int], Any]] = []  # by machine, and the groups before and after
        self._ends: list[Any] = []  # by machine, in its ticks
        self._is_used: list[dict[int, Any]] = []  # by machine and group
        sequences = start.sequences(problem.machines)
        for machines in (each.machines for each in problem.classes):
            own = sorted(
                (sequences[i] for i in machines),
                key=lambda jobs: _key(dict.fromkeys(self._group[jobs].tolist(), 1)),
            )
            for i, sequence in zip(machines, own, strict=True):
                sequences[i] = sequence
        for i, sequence in enumerate(sequences):
            self._add_machine(i, sequence.tolist())
        for i, following in (pair for each in problem.classes for pair in pairwise(each.machines)):
            self.model.add(_key(self._is_used[i]) <= _key(self._is_used[following]))
        optional = problem.rules.rejections
        self._rejected = {j: self._variable(1, start.machine[j] < 0) for j in optional}
        for j in range(problem.jobs):
            self.model.add_exactly_one(own[j] for own in (*self._runs, self._rejected) if j in own)
        for g in {*np.delete(self._group, list(optional)).tolist()}:
            self.model.add(sum(own[g] for own in self._is_used if g in own) >= 1)
        self._makespan = (
            self._add_makespan() if any(costs.maxima[LATEST_END] for costs in problem.levels) else None
        )

    def _variable(self, most: int, hint: Any) -> Any:
        self.model.add_hint(variable := self.model.new_int_var(0, most, ""), int(hint))
        return variable

    def _add_machine(self, i: int, sequence: list[int]) -> None:
        problem, model, machine_class = (
            self.problem,
            self.model,
            self.problem.classes[self.problem.class_of[i]],
        )
        runs = {j: self._variable(1, j in sequence) for j in machine_class.jobs.tolist()}
        sizes, path = Counter(self._group[machine_class.jobs].tolist()), self._group[sequence].tolist()
        taken, counts, end = Counter(pairwise([_START, *path])), {}, []
        for a in (_START, *sizes):
            family = machine_class.initial if a == _START else problem.setups.family[self._member[a]]
            for b in sizes:
                if (
                    setup := int(problem.setups_before(machine_class, family, self._member[b]))
                ) < FORBIDDEN_SETUP:
                    counts[a, b] = self._variable(1 if a == _START else min(sizes[a], sizes[b]), taken[a, b])
                    end.append((setup + machine_class.available * (a == _START)) * counts[a, b])
        model.add(sum(count for (a, _), count in counts.items() if a == _START) <= 1)
        first_visit = {g: k for k, g in enumerate(dict.fromkeys(path))}
        rank = {g: self._variable(len(sizes), first_visit.get(g, 0)) for g in sizes}
        self._is_used.append({g: self._variable(1, g in path) for g in sizes})
        for g, is_used in self._is_used[i].items():
            own = [runs[j] for j in runs if self._group[j] == g]
            model.add(sum(count for (_, b), count in counts.items() if b == g) == sum(own))
            model.add(sum(count for (a, _), count in counts.items() if a == g) <= sum(own))
            entered_from = [_START, *path][path.index(g)] if g in path else None
            entries = {a: self._variable(1, a == entered_from) for a, b in counts if b == g and a != g}
            for (
                a,
                is_first,
            ) in entries.items():  # the first entry into a group comes from one that was entered before
                model.add(counts[a, g] >= is_first)
                if a != _START:
                    model.add(rank[a] < rank[g]).only_enforce_if(is_first)
            model.add(sum(entries.values()) == is_used)
            for each in own:
                model.add_implication(each, is_used)
        self._runs.append(runs)
        self._counts.append(counts)
        self._ends.append(sum(end) + sum(int(machine_class.processing[j]) * each for j, each in runs.items()))

    def priced(self, costs: Costs) -> Priced:
        problem = self.problem
        yield from ((price, self._rejected[j]) for j, price in costs.rejection.items())
        yield costs.maxima[LATEST_END], self._makespan
        for runs, counts, c in zip(self._runs, self._counts, problem.class_of.tolist(), strict=True):
            yield from ((costs.assignment[c][j], x) for j, x in runs.items() if costs.assignment)
            before, after = np.append(self._member, _START)[
                np.array([*counts], dtype=np.int64).reshape(-1, 2).T
            ]
            prices = problem.between_jobs(costs.changeover, problem.classes[c], before, after)
            yield from zip(prices.tolist(), counts.values(), strict=True)

    def _add_makespan(self) -> Any:
        problem = self.problem
        makespan = self._variable(problem.longest_time, problem.maximum(LATEST_END, self._start))
        for end, c in zip(self._ends, problem.class_of, strict=True):
            self.model.add(makespan >= problem.classes[c].tick // problem.common_tick * end)
        return makespan

    def plan(self, value: Any) -> Plan:
        machine, place = np.full(self.problem.jobs, -1), np.zeros(self.problem.jobs, dtype=np.int64)
        for i, (runs, counts) in enumerate(zip(self._runs, self._counts, strict=True)):
            jobs = np.array([j for j, x in runs.items() if value(x)], dtype=np.int64)
            path = _euler_path(Counter({pair: value(count) for pair, count in counts.items()}))
            jobs = jobs[np.argsort(self._group[jobs], kind="stable")]
            machine[jobs], place[jobs] = i, np.argsort(path, kind="stable")
        return spaced(self.problem, Plan(machine, place), np.zeros_like(place))


def _euler_path(counts: Counter[tuple[int, int]]) -> list[int]:
    """The groups in order, by Hierholzer's method."""
    onward: dict[int, list[int]] = {}
    for before, after in counts.elements():
        onward.setdefault(before, []).append(after)
    stack, path = [_START], []
    while stack:
        if onward.get(stack[-1]):
            stack.append(onward[stack[-1]].pop())
        else:
            path.append(stack.pop())
    return path[-2::-1]
