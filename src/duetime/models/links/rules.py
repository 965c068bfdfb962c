"""The schedules of a linked problem, with one start and one end for each job, in real time.

Alike machines form one pool, which leaves no symmetry between them.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from duetime.core.arrays import BARRED, FORBIDDEN_SETUP, RELEASE
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.models.links.size import pools
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Plan
from duetime.problem.links import LinkedProblem

_START = -1  # in place of the job before a machine's first


class Pool(NamedTuple):
    machine_class: int
    machines: list[int]
    runs: dict[int, Any]  # by job
    follows: dict[tuple[int, int], Any]  # by the job before and the job
    setups: dict[tuple[int, int], int]


class Rules:
    def __init__(self, problem: LinkedProblem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        self._has_breaks = problem.shop.has_breaks
        self._times_setups = problem.shop.has_setups
        self.runs = [self.model.new_bool_var("") for _ in range(problem.jobs)]
        self.moments: list[list[Any]] = []  # by job
        self.worked: list[Any] = []  # by job: its start in its machine's working time
        self._setups: list[Any] = []
        for j in range(problem.jobs):
            self._add_job(j)
        self.pools = [self._add_pool(*pool) for pool in pools(problem)]
        for j, runs in enumerate(self.runs):
            self.model.add_exactly_one([~runs, *(pool.runs[j] for pool in self.pools if j in pool.runs)])
        for c, machine_class in enumerate(problem.classes):
            for j in machine_class.jobs.tolist():
                self._add_times(machine_class, j, self.on_class(c, j))
        if self._times_setups:
            self._add_setup_lengths()
        self._add_links()

    def _add_job(self, j: int) -> None:
        problem, model, last = self.problem, self.model, self.problem.last_time
        if j not in problem.shop.rules.rejection_cost:
            model.add(self.runs[j] == 1)
        start, end = (model.new_int_var(int(problem.heads[j]), last, "") for _ in range(2))
        begin = model.new_int_var(0, last, "") if self._times_setups else start
        ready = model.new_int_var(0, last, "") if self._times_setups and self._has_breaks else start
        self.moments.append([begin, ready, start, end])
        self.worked.append(model.new_int_var(0, last, "") if self._has_breaks else start)
        self._setups.append(model.new_int_var(0, int(problem.leads[j]), "") if self._times_setups else 0)

    def on_class(self, c: int, j: int) -> Any:
        choices = [pool.runs[j] for pool in self.pools if pool.machine_class == c]
        if len(choices) == 1:
            return choices[0]
        self.model.add(sum(choices) == (runs := self.model.new_bool_var("")))
        return runs

    def _real(self, machine_class: MachineClass, worked: Any, is_last: bool) -> Any:
        """The first or the last real time at which so much work is done."""
        model, pauses = self.model, []
        for point, pause in zip(
            machine_class.points.tolist(), np.diff(machine_class.paused).tolist(), strict=True
        ):
            edge, passed = point if is_last else point + 1, model.new_bool_var("")
            model.add(worked >= edge).only_enforce_if(passed)
            model.add(worked < edge).only_enforce_if(~passed)
            pauses.append(pause * passed)
        return worked + sum(pauses)

    def _add_times(self, machine_class: MachineClass, j: int, runs: Any) -> None:
        problem, (begin, ready, start, end) = self.problem, self.moments[j]
        worked, length, setup = self.worked[j], int(machine_class.processing[j]), self._setups[j]
        rules = [worked + length >= int(machine_class.first_ends[j])]
        fixed, limits = -1, machine_class.limits
        if limits is not None and limits.last_end[j] < BARRED:
            rules += [
                worked + length <= int(limits.last_end[j]),
                end <= min(problem.last_time, int(limits.deadline[j])),
            ]
            fixed = int(limits.start[j])
        if fixed >= 0:
            rules += [start == fixed, worked == int(machine_class.table[j, RELEASE])]
        elif self._has_breaks:
            rules.append(start == self._real(machine_class, worked, is_last=True))
        done = self._real(machine_class, worked + length, is_last=False)
        if len(machine_class.points) and problem.term.has_windows:  # it may wait in a break
            rules += [end >= done, end <= self._real(machine_class, worked + length, is_last=True)]
        else:
            rules.append(end == done)
        if self._times_setups and self._has_breaks:
            self.model.add(setup > 0).only_enforce_if(has_setup := self.model.new_bool_var(""))
            self.model.add(setup == 0).only_enforce_if(~has_setup)
            edges = self._real(machine_class, worked - setup, True), self._real(machine_class, worked, False)
            for moment, edge in zip((begin, ready), edges, strict=True):
                self.model.add(moment == edge).only_enforce_if([runs, has_setup])
                self.model.add(moment == start).only_enforce_if([runs, ~has_setup])
        elif self._times_setups:
            rules.append(begin == start - setup)
        for rule in rules:
            self.model.add(rule).only_enforce_if(runs)

    def _interval(self, j: int, since: int, until: int, runs: Any) -> Any:
        model, moments = self.model, self.moments[j]
        lengths = {*self.problem.lengths[:, j].tolist()} - {0}
        if self._has_breaks:
            length = model.new_int_var(0 if until == READY else min(lengths), self.problem.last_time, "")
        elif until == READY or len(lengths) == 1:
            length = (self._setups[j] if since == BEGIN else 0) + (0 if until == READY else min(lengths))
        else:
            most = max(lengths) + (int(self.problem.leads[j]) if since == BEGIN else 0)
            length = model.new_int_var(min(lengths), most, "")
        return model.new_optional_interval_var(moments[since], length, moments[until], runs, "")

    def _add_pool(self, c: int, machines: list[int]) -> Pool:
        problem, model, machine_class = self.problem, self.model, self.problem.classes[c]
        pool = Pool(c, machines, {j: model.new_bool_var("") for j in machine_class.jobs.tolist()}, {}, {})
        intervals = [self._interval(j, BEGIN, END, runs) for j, runs in pool.runs.items()]
        model.add_cumulative(intervals, [1] * len(intervals), len(machines))
        if problem.has_sequences and pool.runs:
            self._add_routes(pool, machine_class)
        if problem.horizon is not None:  # no job ends after the machine's load, so there is no gap
            model.add((load := self.load(pool)) > 0)
            for j, runs in pool.runs.items():
                model.add(self.moments[j][END] <= load).only_enforce_if(runs)
        return pool

    def _add_routes(self, pool: Pool, machine_class: MachineClass) -> None:
        """Node 0 is the machines' start and end, and job `j` is node `j + 1`."""
        problem, model, jobs, lengths = self.problem, self.model, machine_class.jobs, machine_class.processing
        for k in (_START, *pool.runs):
            family = machine_class.initial if k == _START else problem.setups.family[k]
            free = machine_class.available if k == _START else self.worked[k] + int(lengths[k])
            for j, setup in zip(
                pool.runs, problem.setups_before(machine_class, family, jobs).tolist(), strict=True
            ):
                if j != k and setup < FORBIDDEN_SETUP and (j, k) not in problem.shop.links.precedences:
                    pool.follows[k, j], pool.setups[k, j] = model.new_bool_var(""), setup
                    model.add(self.worked[j] >= free + setup).only_enforce_if(pool.follows[k, j])
        arcs = [(k + 1, j + 1, follows) for (k, j), follows in pool.follows.items()]
        arcs += [(j + 1, 0, model.new_bool_var("")) for j in pool.runs]
        arcs += [(j + 1, j + 1, ~runs) for j, runs in pool.runs.items()]
        node = {j + 1: place for place, j in enumerate((_START, *pool.runs))}
        spare = [(0, len(node), True), (len(node), 0, True)]  # CP-SAT needs at least one route
        model.add_multiple_circuit([*spare, *((node[tail], node[head], x) for tail, head, x in arcs)])
        model.add(sum(x for (k, _), x in pool.follows.items() if k == _START) <= len(pool.machines))

    def _add_setup_lengths(self) -> None:
        parts = defaultdict[int, list[Any]](list)
        for pool in self.pools:
            for (k, j), setup in pool.setups.items():
                parts[j] += [setup * pool.follows[k, j]] if setup else []
        for j, length in enumerate(self._setups):
            self.model.add(length == sum(parts[j]))

    def _add_links(self) -> None:
        links, model = self.problem.links, self.model
        for i, j, lag in links.arcs.tolist():
            model.add_implication(self.runs[j], self.runs[i])
            model.add(self.moments[j][START] >= self.moments[i][END] + lag).only_enforce_if(self.runs[j])
        for r, capacity in enumerate(links.capacity.tolist()):
            jobs, needs = np.nonzero(links.resource == r)
            since, until = links.span[needs[0]].tolist()
            intervals = [self._interval(j, since, until, self.runs[j]) for j in jobs.tolist()]
            model.add_cumulative(intervals, links.amount[jobs, needs].tolist(), capacity)

    def load(self, pool: Pool) -> Any:
        lengths = self.problem.lengths[pool.machine_class].tolist()
        work = sum(lengths[j] * runs for j, runs in pool.runs.items())
        return work + sum(setup * pool.follows[pair] for pair, setup in pool.setups.items() if setup)

    def hint(self, plan: Plan) -> None:
        """Hint the variables from which all others follow."""
        model, sequences = self.model, [jobs.tolist() for jobs in plan.sequences(self.problem.machines)]
        for pool in self.pools:
            taken = {pair for i in pool.machines for pair in pairwise([_START, *sequences[i]])}
            for j, runs in pool.runs.items():
                model.add_hint(runs, bool(plan.machine[j] in pool.machines))
            for pair, follows in pool.follows.items():
                model.add_hint(follows, pair in taken)
        for j in np.flatnonzero(plan.machine >= 0).tolist():
            model.add_hint(self.moments[j][END], int(plan.end[j]))

    def plan(self, value: Any) -> Plan:
        machine = np.full(self.problem.jobs, -1)
        end = np.array([value(moments[END]) for moments in self.moments])
        for pool in self.pools:
            free, unused = dict.fromkeys(pool.machines, 0), list(pool.machines)
            before = {j: k for (k, j), follows in pool.follows.items() if value(follows)}
            for j in sorted(
                (j for j, runs in pool.runs.items() if value(runs)), key=lambda j: value(self.worked[j])
            ):
                if j in before:
                    machine[j] = unused.pop(0) if before[j] == _START else machine[before[j]]
                else:
                    machine[j] = min(free, key=free.__getitem__)
                free[int(machine[j])] = end[j]
        return Plan(machine, end)
