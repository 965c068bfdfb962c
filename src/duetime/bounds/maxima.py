"""The least makespan or greatest tardiness, from jobs that share some capacity.

A job has a *head*, before which it cannot do its work, and a *tail*, which the maximum adds to its end. Jobs
that share machines or a resource need their least head, their work over the capacity, and their least tail.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from duetime.bounds.changeovers import least_changeovers
from duetime.bounds.links.cliques import heavy_clique
from duetime.core.arrays import Ints
from duetime.core.links.usage import END
from duetime.problem.compiled import Problem
from duetime.problem.costs import LATEST_END, Changeover

_MOST_VISITS = 200_000  # of jobs, for the sets of machines


def least_maximum(problem: Problem, k: int) -> int:
    """In common ticks. The problem must have a schedule."""
    ends, work, tails = _jobs_alone(problem, k)
    musts = np.flatnonzero(~problem.is_optional)
    bounds = [0, *(ends + tails)[musts]]
    for jobs, amounts, capacity in _capacities(problem):
        is_kept = ~problem.is_optional[jobs]
        jobs, energy = jobs[is_kept], (amounts * work[jobs])[is_kept]
        heads = ends[jobs] - work[jobs]
        bounds += [_span(heads, energy, tails[jobs], capacity), _span(tails[jobs], energy, heads, capacity)]
    if k == LATEST_END:
        bounds.append(_fullest_machine(work[musts], problem.machines))
    if k == LATEST_END and problem.has_setups:
        setups = least_changeovers(problem, Changeover(time=1)) * problem.base_tick // problem.common_tick
        bounds.append(-(-(work[musts].sum() + setups) // problem.machines))
    return int(max(bounds))


def _fullest_machine(work: Ints, machines: int) -> int:
    """Of the longest `r * machines + 1` jobs, some machine has `r + 1`."""
    sums, counts = np.cumsum(np.append(0, np.sort(work)[::-1])), np.arange(1, len(work) + 1, machines)
    return int((sums[counts] - sums[counts - 1 - np.arange(len(counts))]).max(initial=0))


def _jobs_alone(problem: Problem, k: int) -> tuple[Ints, Ints, Ints]:
    """Each job's first end, shortest time and tail. A job that does not count has a very low tail."""
    ends, work, tails = np.full((3, problem.jobs), problem.no_cost, dtype=object)
    for c, each in enumerate(problem.classes):
        counts, origin = problem.maximum_from(k, c)
        first = each.first_moment(each.first_ends)
        if problem.is_linked:
            first = np.maximum(first, problem.links.heads + each.processing)
        ticks, jobs = each.tick // problem.common_tick, each.jobs
        for least, own in ((ends, first), (work, each.processing), (tails, -origin)):
            least[jobs] = np.minimum(least[jobs], own[jobs].astype(object) * ticks)
        tails[~counts] = -problem.no_cost
    links = problem.links
    for j in links.order[::-1].tolist() if len(links.arcs) else ():
        for i, _, lag in () if problem.is_optional[j] else links.into(j).tolist():
            tails[i] = max(tails[i], lag + work[j] + tails[j])
    return ends, work, tails


def _capacities(problem: Problem) -> Iterator[tuple[Ints, Ints | int, int]]:
    """Jobs, what each takes while it works, and how much there is."""
    yield np.arange(problem.jobs), 1, problem.machines
    is_eligible, sizes = problem.lengths.T > 0, np.array([each.size for each in problem.classes])
    choices = sorted({row.tobytes(): row for row in is_eligible[:_MOST_VISITS]}.values(), key=sizes.dot)
    for classes in islice((row for row in choices if not row.all()), _MOST_VISITS // problem.jobs):
        yield np.flatnonzero(~is_eligible[:, ~classes].any(axis=1)), 1, int(sizes[classes].sum())
    links = problem.links
    for need in np.flatnonzero(links.span[:, 1] == END):
        for r in np.unique(links.resource[links.resource[:, need] >= 0, need]):
            jobs = np.flatnonzero(links.resource[:, need] == r)
            yield jobs, links.amount[jobs, need].astype(object), int(links.capacity[r])
    if len(links.capacity):
        yield heavy_clique(problem), 1, 1


def _span(heads: Ints, energy: Ints, tails: Ints, capacity: int) -> int:
    """The greatest over the sets of jobs whose heads are at least some value."""
    order = np.argsort(-heads)
    spans = heads[order] - (-np.cumsum(energy[order]) // capacity) + np.minimum.accumulate(tails[order])
    return int(spans.max(initial=0))
