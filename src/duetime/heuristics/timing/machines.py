"""From each machine's order of jobs to the best plan with that order."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from duetime.core.arrays import ALPHA, FORBIDDEN_SETUP, PROCESSING, RELEASE, Ints
from duetime.core.instance import Instance, data_of
from duetime.core.rounding import timed_exactly
from duetime.core.schedule import Placement, Schedule
from duetime.heuristics.timing.convex import time_sequence, timing_heap
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.schedules import copy_of, places


def time_machines(problem: Problem, sequences: list[Ints], table: Ints | None = None) -> Plan:
    """Jobs in no sequence get machine −1. `table` has convex costs in place of identical machines' own.

    A sequence that cannot keep the hard rules runs as early as it can.
    """
    machine, end = np.full(problem.jobs, -1), np.zeros(problem.jobs, dtype=np.int64)
    heap, tables = timing_heap(max(map(len, sequences))), None
    is_convex = table is not None or not (problem.term.counts_jobs and problem.term.has_windows)
    for i, jobs in enumerate(sequences):
        machine[jobs] = i
        if problem.packed:
            end[jobs] = np.cumsum(problem.processing[jobs])
            continue
        if problem.is_identical and is_convex:
            time_sequence(problem.table if table is None else table, jobs, end, heap)
            continue
        machine_class = problem.classes[c := problem.class_of[i]]
        is_forbidden, setups = np.divmod(problem.setups_along(machine_class, jobs), FORBIDDEN_SETUP)
        load, last = np.cumsum(setups + machine_class.processing[jobs]), machine_class.last_ends[jobs]
        end[jobs] = load + np.maximum.accumulate(
            np.maximum(machine_class.first_ends[jobs] - load, machine_class.available)
        )
        if not machine_class.table[jobs, ALPHA].any() or is_forbidden.any() or (end[jobs] > last).any():
            continue
        if is_convex and not machine_class.jumps:  # each setup is a part of its job
            own, ends = machine_class.table[jobs], np.zeros_like(load)
            own[:, PROCESSING] += setups
            own[:, RELEASE] = np.maximum(own[:, RELEASE] - setups, machine_class.available)
            time_sequence(own, np.arange(len(jobs)), ends, heap)
            end[jobs] = ends
        if machine_class.jumps or not is_convex or (end[jobs] > last).any():
            from duetime.heuristics.timing.piecewise import idle_times
            from duetime.problem.tables import shop_tables

            end[jobs] = load + idle_times(tables := tables or shop_tables(problem), c, jobs)
    return Plan(machine, end)


def timed_queues(instance: Instance, queues: Mapping[int, Any]) -> list[Placement]:
    """Time the jobs of each machine, by its number for the user. Each job must be able to run there."""
    return list(timed_exactly(instance, partial(_timed_queues, queues)))


def _timed_queues(queues: Mapping[int, Any], instance: Instance) -> Schedule:
    problem = Problem.of(instance)
    place = places(problem, instance, {number for number, jobs in queues.items() if len(jobs)})
    frozen, sequences = data_of(instance).rules.frozen, [np.zeros(0, dtype=np.int64)] * problem.machines
    for number, i in place.items():
        sequences[i] = np.array([j for j in queues[number] if j not in frozen], dtype=np.int64)
        if started := [j for j in queues[number] if j in frozen]:
            sequences[copy_of(problem, number)] = np.array(started)
    theirs = {problem.numbers[i]: number for number, i in place.items()}
    schedule = problem.schedule(time_machines(problem, sequences))
    return Schedule(row._replace(machine=theirs[row.machine]) for row in schedule)
