"""Refute a makespan by routes: the machines cannot earn all jobs' multipliers in time (fact 15)."""

from fractions import Fraction
from typing import Any

import numpy as np

from duetime.certificates.replay.kinds import Ints
from duetime.certificates.replay.speed import fast
from duetime.certificates.replay.units import Units
from duetime.certificates.verifier import TooLarge
from duetime.certificates.work import Work
from duetime.core.instance import Instance
from duetime.core.objectives import Subproblem

MOST_NEIGHBOURS, MOST_TICKS, MOST_LENGTHS, MOST_LABELS = 8, 5000, 12_000_000, 20_000_000
_LARGEST = 1 << 40


@fast
def _add_onward(onward: Ints, length: Ints, multipliers: Ints, left: int) -> None:
    """By job: the most that a path can earn after it in the time left, if it may repeat jobs."""
    for j in range(len(length)):
        for other in range(len(multipliers)):
            if length[j, other] <= left:
                earned = multipliers[other] + onward[left - length[j, other], other]
                onward[left, j] = max(onward[left, j], earned)


@fast
def _extend(
    time: int,
    labels: Ints,
    first: Ints,
    count: int,
    best: Ints,
    onward: Ints,
    length: Ints,
    tables: Any,
    most: int,
) -> tuple[int, int]:
    """Extend the labels that end at a time. Return how many there then are, and the most that one earns.

    A label is a job, a bit for each of its neighbours that the route remembers, a profit, and the next label.
    """
    (multipliers, neighbours, bit), row, left = tables, first[time], len(onward) - 1 - time
    while row >= 0:
        j, memory, profit, row = labels[row, 0], labels[row, 1], labels[row, 2], labels[row, 3]
        if profit <= best[j, memory]:
            continue
        best[j, memory], most = profit, max(most, profit)
        for other in range(len(multipliers)):
            step, earned = length[j, other], profit + multipliers[other]
            if step > left or memory & bit[j, other] or earned + onward[left - step, other] <= most:
                continue
            kept = bit[other, j]
            for k in range(MOST_NEIGHBOURS):
                kept |= bit[other, neighbours[j, k]] if memory >> k & 1 else 0
            if earned > best[other, kept]:
                if count == len(labels):
                    return count, most
                labels[count, 0], labels[count, 1], labels[count, 2] = other, kept, earned
                labels[count, 3], first[time + step], count = first[time + step], count, count + 1
    return count, most


def _most_earned(length: Ints, multipliers: Ints, listed: Any, limit: int, stated: int, work: Work) -> int:
    """At least `stated`, as only the routes that could earn more are followed."""
    jobs = len(multipliers)
    neighbours, bit = (
        np.zeros((jobs + 1, MOST_NEIGHBOURS), np.int64),
        np.zeros((jobs + 1, jobs + 1), np.int64),
    )
    for j, own in zip(range(jobs), listed, strict=True):
        if len(own) > MOST_NEIGHBOURS or not all(type(other) is int and 0 <= other < jobs for other in own):
            raise ValueError("a job's neighbours do not fit the problem")
        neighbours[j, : len(own)], bit[j, own] = own, 1 << np.arange(len(own))
    onward = np.zeros((limit + 1, jobs + 1), np.int64)
    for left in range(limit + 1):
        work.spend(length.size)
        _add_onward(onward, length, multipliers, left)
    if onward[limit, jobs] <= stated:
        return stated
    labels, first = np.empty((MOST_LABELS, 4), np.int64), np.full(limit + 1, -1)
    best, count, most = np.full((jobs + 1, 1 << MOST_NEIGHBOURS), -1), 1, stated
    labels[0], first[0] = (jobs, 0, 0, -1), 0
    for time in range(limit + 1):
        before = count
        count, most = _extend(
            time, labels, first, count, best, onward, length, (multipliers, neighbours, bit), most
        )
        work.spend((count - before) * jobs)
        if count == MOST_LABELS:
            raise TooLarge("there are too many routes to check")
    return most


def refutes(instance: Instance, makespan: Fraction, evidence: Any, work: Work) -> bool:
    """Release dates, breaks and hard rules only take schedules away, so they are not looked at."""
    units, jobs = Units(instance, Subproblem({}, {})), len(instance)
    shop, tick, limit = units.shop, units.common_tick, makespan // units.common_tick
    multipliers, profits = evidence["multipliers"], evidence["profits"]
    if (
        len(multipliers) != jobs
        or not all(type(x) is int and 0 <= x < _LARGEST * MOST_TICKS for x in multipliers + profits)
        or max(multipliers) >= _LARGEST
    ):
        raise ValueError(
            "its multipliers and profits must be whole numbers of at least 0, one for each job or class"
        )
    if limit > MOST_TICKS or len(shop.classes) * jobs**2 > MOST_LENGTHS:
        raise TooLarge("the routes are too long to check")
    unearned = sum(x for j, x in enumerate(multipliers) if j not in shop.rules.rejection_cost)
    for machines, listed, stated in zip(shop.classes, evidence["neighbours"], profits, strict=True):
        i, length = machines[0], np.full((jobs + 1, jobs), limit + 1)
        times = [(j, time) for j in range(jobs) if (time := shop.time(j, i))]
        for row, before in enumerate([*range(jobs), None]):  # the start comes last
            work.spend(500 * jobs)
            wait = shop.machines[i].breaks.worked(shop.machines[i].available) if before is None else 0
            for j, time in times:
                if j != before:
                    length[row, j] = min(limit + 1, (wait + shop.setup(i, before, j) + time) // tick)
        unearned -= len(machines) * _most_earned(length, np.array(multipliers), listed, limit, stated, work)
    return bool(unearned > 0)
