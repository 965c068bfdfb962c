"""A problem's schedules, with one start and one end for each job, in the ticks of the machine that runs it.

Alike machines form one pool, which leaves no symmetry between them.
"""

from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from duetime.core.arrays import FORBIDDEN_SETUP, RELEASE, Bools, Ints
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.models.cp_sat.size import pools
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.identical import machine_ends
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred, windows

_START = -1  # in place of the job before a machine's first


class Pool(NamedTuple):
    machine_class: int
    machines: list[int]
    runs: dict[int, Any]  # by job
    follows: dict[tuple[int, int], Any]  # by the job before and the job
    setups: dict[tuple[int, int], int]


def _windows(problem: Problem) -> tuple[Ints, Ints]:
    """By class and job: its first and its last end in working time."""
    if problem.is_identical:
        first, last = windows(problem)
        return first[None], last[None]
    return (
        np.array([each.first_ends for each in problem.classes]),
        np.array([np.minimum(each.last_ends, problem.latest_end(each)) for each in problem.classes]),
    )


class IntervalModel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        self._has_breaks = problem.has_breaks
        self._times_setups = problem.has_setups and bool(len(problem.links.capacity))
        self._on: dict[tuple[tuple[int, ...], int], Any] = {}
        self.defers = problem.is_identical and problem.defers  # a job that is left out then goes last
        self.first_ends, self.last_ends = _windows(problem)
        self.last_moments = np.array([self._last_moments(c) for c in range(len(problem.classes))])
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
                self._add_times(c, j, self.on_classes((c,), j))
        if self._times_setups:
            self._add_setup_lengths()
        if problem.is_linked:
            self._add_links()

    def _last_moments(self, c: int) -> Ints:
        each = self.problem.classes[c]
        last = np.maximum(0, each.latest_moment(self.last_ends[c], slice(None))) * (each.processing > 0)
        return np.minimum(last, self.problem.last_time) if self.problem.is_linked else last

    def _add_job(self, j: int) -> None:
        problem, model, lengths = self.problem, self.model, self.problem.lengths[:, j]
        if not (problem.is_optional[j] or self.defers):
            model.add(self.runs[j] == 1)
        first = int((self.first_ends[:, j] - lengths)[lengths > 0].min())
        head = max(first, int(problem.links.heads[j])) if problem.is_linked else first
        shortest = int(problem.shortest[j])
        last = max(int(self.last_moments[:, j].max()), head + shortest)
        start = model.new_int_var(head, last - shortest, "")
        is_rigid = not self._has_breaks and lengths.max() == shortest
        end = start + shortest if is_rigid else model.new_int_var(head + shortest, last, "")
        begin = model.new_int_var(0, last, "") if self._times_setups else start
        ready = model.new_int_var(0, last, "") if self._times_setups and self._has_breaks else start
        self.moments.append([begin, ready, start, end])
        self.worked.append(model.new_int_var(first, last, "") if self._has_breaks else start)
        self._setups.append(model.new_int_var(0, int(problem.leads[j]), "") if self._times_setups else 0)

    def on_classes(self, classes: tuple[int, ...], j: int) -> Any:
        """Whether the job runs on one of them."""
        if (classes, j) not in self._on:
            every = [pool for pool in self.pools if j in pool.runs]
            choices = [pool.runs[j] for pool in every if pool.machine_class in classes]
            runs = self.runs[j] if len(choices) == len(every) else choices[0] if len(choices) == 1 else None
            if runs is None:
                self.model.add(sum(choices) == (runs := self.model.new_bool_var("")))
            self._on[classes, j] = runs
        return self._on[classes, j]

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

    def _add_times(self, c: int, j: int, runs: Any) -> None:
        problem, machine_class, (begin, ready, start, end) = (
            self.problem,
            self.problem.classes[c],
            self.moments[j],
        )
        worked, length, setup = self.worked[j], int(machine_class.processing[j]), self._setups[j]
        rules = [worked + length >= int(self.first_ends[c, j]), worked + length <= int(self.last_ends[c, j])]
        rules.append(end <= int(self.last_moments[c, j]))
        fixed = -1 if machine_class.limits is None else int(machine_class.limits.start[j])
        if fixed >= 0:
            rules += [start == fixed, worked == int(machine_class.table[j, RELEASE])]
        elif self._has_breaks:
            rules.append(start == self._real(machine_class, worked, is_last=True))
        done = self._real(machine_class, worked + length, is_last=False)
        if len(machine_class.points) and problem.term.has_windows:  # it may wait in a break
            rules += [end >= done, end <= self._real(machine_class, worked + length, is_last=True)]
        else:
            rules.append(end - done == 0)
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
            length = model.new_int_var(
                0 if until == READY else min(lengths), max(*lengths, int(self.last_moments.max())), ""
            )
        elif until == READY or len(lengths) == 1:
            length = (self._setups[j] if since == BEGIN else 0) + (0 if until == READY else min(lengths))
        else:
            most = max(lengths) + (int(self.problem.leads[j]) if since == BEGIN else 0)
            length = model.new_int_var(min(lengths), most, "")
        return model.new_optional_interval_var(moments[since], length, moments[until], runs, "")

    def _add_pool(self, c: int, machines: list[int]) -> Pool:
        problem, model, machine_class = self.problem, self.model, self.problem.classes[c]
        pool = Pool(c, machines, {j: model.new_bool_var("") for j in machine_class.jobs.tolist()}, {}, {})
        intervals = [
            self._interval(j, BEGIN, END, runs)
            if self._times_setups or problem.may_understate
            else model.new_optional_fixed_size_interval_var(
                self.worked[j], int(machine_class.processing[j]), runs, ""
            )
            for j, runs in pool.runs.items()
        ]
        if problem.horizon is not None:
            intervals += self._blocked_ends(pool, problem.horizon)
        model.add_cumulative(intervals, [1] * len(intervals), len(machines))
        if problem.has_sequences and pool.runs:
            self._add_routes(pool, machine_class)
        return pool

    def _blocked_ends(self, pool: Pool, horizon: int) -> list[Any]:
        """Block each machine from its end on. The ends sum to the load, so no room is left for a gap."""
        model, least = self.model, machine_ends(self.problem)[0]
        ends = [model.new_int_var(least, horizon, "") for _ in pool.machines]
        for end, following in pairwise(ends):
            model.add(end <= following)
        model.add(sum(ends) == self.load(pool))
        return [model.new_interval_var(end, horizon + 1 - end, horizon + 1, "") for end in ends]

    def _add_routes(self, pool: Pool, machine_class: MachineClass) -> None:
        """Node 0 is the machines' start and end, and job `j` is node `j + 1`."""
        problem, model, jobs, lengths = self.problem, self.model, machine_class.jobs, machine_class.processing
        c, may_follow = pool.machine_class, self._may_follow
        for k in (_START, *pool.runs):
            family = machine_class.initial if k == _START else problem.setups.family[k]
            free = machine_class.available if k == _START else self.worked[k] + int(lengths[k])
            soonest = machine_class.available if k == _START else int(self.first_ends[c, k])
            for j, setup in zip(
                pool.runs, problem.setups_before(machine_class, family, jobs).tolist(), strict=True
            ):
                is_in_time = soonest + setup + int(lengths[j]) <= self.last_ends[c, j]
                if may_follow[k, j] and setup < FORBIDDEN_SETUP and is_in_time:
                    pool.follows[k, j], pool.setups[k, j] = model.new_bool_var(""), setup
                    model.add(self.worked[j] >= free + setup).only_enforce_if(pool.follows[k, j])
        arcs = [(k + 1, j + 1, follows) for (k, j), follows in pool.follows.items()]
        arcs += [(j + 1, 0, model.new_bool_var("")) for j in pool.runs if may_follow[j, _START]]
        arcs += [(j + 1, j + 1, ~runs) for j, runs in pool.runs.items()]
        node = {j + 1: place for place, j in enumerate((_START, *pool.runs))}
        arcs = [(node[tail], node[head], x) for tail, head, x in arcs]
        if len(pool.machines) == 1:
            is_unused = model.new_bool_var("")
            model.add_bool_and([~runs for runs in pool.runs.values()]).only_enforce_if(is_unused)
            model.add_circuit([(0, 0, is_unused), *arcs])
        else:
            spare = [(0, len(node), True), (len(node), 0, True)]  # CP-SAT needs at least one route
            model.add_multiple_circuit([*spare, *arcs])
            model.add(sum(x for (k, _), x in pool.follows.items() if k == _START) <= len(pool.machines))

    @cached_property
    def _may_follow(self) -> Bools:
        """By job and next job on its machine, as far as precedences allow. The last entries are `_START`."""
        problem, n = self.problem, self.problem.jobs
        precedes = np.eye(n + 1, dtype=bool)
        for j in problem.links.order.tolist() if len(problem.links.arcs) else ():
            precedes[:, j] |= precedes[:, problem.links.into(j)[:, 0]].any(axis=1)
        may_follow = ~precedes.T
        if problem.machines == 1 and len(problem.links.arcs):  # no job can come between them on another
            np.fill_diagonal(precedes, False)
            may_follow &= precedes.astype(np.float32) @ precedes.astype(np.float32) == 0
            may_follow[_START] &= ~precedes.any(axis=0)
            may_follow[:, _START] &= ~precedes[:, np.flatnonzero(~problem.is_optional)].any(axis=1)
        return may_follow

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

    def load(self, pool: Pool, with_waits: bool = False) -> Any:
        """Its work and setups, and perhaps the time before its machines that are in use become available."""
        wait = self.problem.classes[pool.machine_class].available * with_waits
        lengths = self.problem.lengths[pool.machine_class].tolist()
        work = sum(lengths[j] * runs for j, runs in pool.runs.items())
        return work + sum(
            (setup + wait * (k == _START)) * pool.follows[k, j] for (k, j), setup in pool.setups.items()
        )

    def hint(self, plan: Plan) -> None:
        """Hint the variables from which all others follow."""
        problem, model, (worked, _, end) = self.problem, self.model, self.problem.moments(plan)
        if self.defers:
            plan = Plan(np.where(problem.costs(plan.end) < problem.cap, plan.machine, -1), plan.end)
        sequences = [jobs.tolist() for jobs in plan.sequences(problem.machines)]
        for pool in self.pools:
            taken = {pair for i in pool.machines for pair in pairwise([_START, *sequences[i]])}
            for j, runs in pool.runs.items():
                model.add_hint(runs, bool(plan.machine[j] in pool.machines))
            for pair, follows in pool.follows.items():
                model.add_hint(follows, pair in taken)
        for _, machine_class, jobs in problem.by_class(plan):
            for j in jobs.tolist():
                model.add_hint(self.worked[j], int(worked[j] - machine_class.processing[j]))
                if self._has_breaks:
                    model.add_hint(self.moments[j][END], int(end[j]))

    def plan(self, value: Any) -> Plan:
        problem, start = self.problem, [value(worked) for worked in self.worked]
        machine, end = np.full(problem.jobs, -1), np.zeros(problem.jobs, dtype=np.int64)
        for pool in self.pools:
            free, unused = dict.fromkeys(pool.machines, 0), list(pool.machines)
            before = {j: k for (k, j), follows in pool.follows.items() if value(follows)}
            for j in sorted((j for j, runs in pool.runs.items() if value(runs)), key=start.__getitem__):
                if j in before:
                    machine[j] = unused.pop(0) if before[j] == _START else machine[before[j]]
                else:  # the one that is free last by then, which leaves no needless gap
                    machine[j] = max((i for i in free if free[i] <= start[j]), key=free.__getitem__)
                free[int(machine[j])] = end[j] = start[j] + problem.lengths[pool.machine_class, j]
        if problem.is_linked:
            end = np.array([value(moments[END]) for moments in self.moments])
        return append_deferred(problem, Plan(machine, end)) if self.defers else Plan(machine, end)
