"""One class of machines on a coarse grid, as the smoothed passes need it.

Time goes in *steps* of many ticks. A job or a setup that ends between two steps goes on from both, in
proportion, so that no time is gained or lost on average. That is no relaxation, but it has nearly the
multipliers of one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.batches.adjacency import ClassJobs, by_group, may_follow_since
from duetime.core.arrays import FORBIDDEN_SETUP, Floats, Ints
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.lanes import FLOAT_LANES
from duetime.problem.cost_pieces import cost_of

Singles = NDArray[np.float32]
Shorts = NDArray[np.uint16]
UNREACHABLE = 1e25
MOST_STEPS = 1 << 14
_ALL_STEPS = (1 << 16) - 1


class CoarseClass(NamedTuple):
    """A *slot* holds a job or nothing. Each group has whole lanes of them, and a row of groups has too."""

    job: Ints  # by slot, or −1
    first: Ints  # by group, into the slots
    whole: Ints  # by slot: the whole steps that it takes
    part: Singles  # and the fraction of one more
    repeats: Singles  # how often it runs in a step, if it is shorter than that
    cost: Singles  # by the step of its start, and by slot; with its repeats
    is_held: Singles  # likewise, 1 if it may follow idle time. Empty where machines never wait
    may_stay: Singles  # by the step of its end: 1 if it may precede idle time. Empty likewise
    first_pair: Ints  # by slot, into the next two, which have a range for each slot of its group
    after: Shorts  # the steps at which it may follow that slot, as `if_within` takes them
    before: Shorts  # and at which it may precede it
    is_direct: NDArray[np.bool_]  # by group: whether its jobs follow each other without a changeover
    setup: Singles  # in steps, by the groups before and after. The last row is for the machine's start
    price: Singles  # likewise; UNREACHABLE where it is forbidden
    width: int


def padded(counts: Ints) -> Ints:
    return -(-counts // FLOAT_LANES) * FLOAT_LANES


@inlined
def _allowed_steps(jobs: ClassJobs, i: int, j: int, width: int, steps: int) -> tuple[int, int]:
    """The first and the count of a range that leaves out the longest run at which `j` may not follow `i`."""
    step, top, low, high, wraps_from = steps - 1, -1, 0, 0, steps
    while step >= 0:
        between = jobs.available + step * width
        is_allowed, since = may_follow_since(jobs, i, j, between, between + jobs.length[j])
        # Where job `i` cannot end yet, the answer does not matter.
        bottom = 0 if since <= jobs.first_end[i] else max(0, -((jobs.available - since) // width))
        top = -1 if is_allowed else max(top, step)
        if top == steps - 1:
            wraps_from = bottom
        if top >= 0 and bottom == 0 and wraps_from < steps:
            return top + 1, max(0, wraps_from - top - 1)
        if top + 1 - bottom > high - low:
            low, high = bottom, top + 1
        step = bottom - 1
    return high, min(_ALL_STEPS, _ALL_STEPS + 1 - (high - low))


@inlined
def _set_range(ranges: Shorts, at: int, k: int, first: int, count: int) -> None:
    at += k + k // FLOAT_LANES * FLOAT_LANES
    ranges[at], ranges[at + FLOAT_LANES] = first, count


@kernel
def _fill(jobs: ClassJobs, coarse: CoarseClass, unit: float) -> None:
    costs, width, steps = jobs.costs, coarse.width, len(coarse.cost)
    for step in range(steps):
        for slot in range(len(coarse.job)):
            j, now = coarse.job[slot], jobs.available + step * width
            if j < 0 or jobs.first_end[j] > jobs.last_end[j]:
                continue
            first, end = jobs.first_end[j], now + jobs.length[j]
            allowed = min(max(end, first), jobs.last_end[j])
            cost = cost_of(costs, j, allowed)
            if 2 * abs(allowed - end) <= width:
                coarse.cost[step, slot] = min(UNREACHABLE, cost * unit * coarse.repeats[slot])
            if jobs.waits:
                coarse.is_held[step, slot] = (
                    2 * (end - first) < 3 * width or cost_of(costs, j, end - width) > cost
                )
                now = max(first, now + width // 2)
                coarse.may_stay[step, slot] = cost_of(costs, j, now + width) >= cost_of(costs, j, now)
    for g in range(len(coarse.is_direct)):
        low, high = coarse.first[g], coarse.first[g + 1]
        for one in range(low, high if coarse.is_direct[g] else low):
            for other in range(low, high):
                i, j = coarse.job[one], coarse.job[other]
                if min(i, j) >= 0 and i != j:
                    first, count = _allowed_steps(jobs, i, j, width, steps)
                    _set_range(coarse.before, coarse.first_pair[one], other - low, first, count)
                    _set_range(coarse.after, coarse.first_pair[other], one - low, first, count)


def coarse_class(
    jobs: ClassJobs, members: Ints, price: Floats, unit: float, width: int, last_start: int
) -> CoarseClass:
    """With only these jobs. Its costs are the class's times `unit`, and so must `price` be."""
    members, starts = by_group(jobs, members)
    sizes, steps = padded(np.diff(starts)), max(0, last_start - jobs.available) // width + 1
    first = np.append(0, np.cumsum(sizes))
    job = np.full(first[-1], -1)
    job[np.arange(len(members)) + (first - starts)[jobs.group[members]]] = members
    length = np.where(job < 0, 1, jobs.length[job] / width)
    part, whole = np.modf(np.maximum(1, length))
    first_pair = np.append(0, np.cumsum(2 * np.repeat(sizes, sizes)))
    is_allowed = jobs.setup < FORBIDDEN_SETUP
    coarse = CoarseClass._make(
        [
            job,
            first,
            whole.astype(np.int64),
            part.astype(np.float32),
            np.maximum(1, 1 / length).astype(np.float32),
            np.full((steps, len(job)), UNREACHABLE, np.float32),
            *np.zeros((2, steps * jobs.waits, len(job)), np.float32),
            first_pair,
            *np.zeros((2, first_pair[-1]), np.uint16),
            (jobs.setup.diagonal() == 0) & (price.diagonal() == 0),
            np.where(is_allowed, jobs.setup / width, 0).astype(np.float32),
            np.where(is_allowed, price, UNREACHABLE).astype(np.float32),
            width,
        ]
    )
    _fill(jobs, coarse, unit)
    return coarse
