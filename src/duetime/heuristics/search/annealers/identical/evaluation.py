"""What a machine would cost after a move, without timing it again from its start."""

from duetime.core.arrays import PROCESSING, Ints
from duetime.heuristics.search.annealers.identical.state import (
    ADVANCE,
    DELAY,
    DONOR,
    KEEP,
    LENGTH,
    LOAD,
    MACHINE,
    PENALTY,
    RESUME,
    SPENT,
    State,
)
from duetime.heuristics.timing.profiles import (
    FORWARD,
    MIRRORED,
    append_job,
    copy_profile,
    joined_cost,
    prepend_job,
)
from duetime.kernels.compiling import helper, inlined
from duetime.kernels.costs import job_cost


@helper
def update_sums(jobs: Ints, sequence: Ints, sums: Ints, first: int, size: int) -> None:
    """Bring one machine's running sums up to date from position `first` on."""
    for i in range(first, size):
        j = sequence[i]
        end = sums[i, LOAD] + jobs[j, PROCESSING]
        cost = job_cost(jobs, j, end)
        sums[i + 1, LOAD] = end
        sums[i + 1, SPENT] = sums[i, SPENT] + cost
        sums[i + 1, DELAY] = sums[i, DELAY] + job_cost(jobs, j, end + 1) - cost
        sums[i + 1, ADVANCE] = sums[i, ADVANCE] + job_cost(jobs, j, end - 1) - cost


@inlined
def packed_cost(s: State, part: int, exact: bool) -> int:
    """Price a machine that never idles. Unless `exact`, return a lower bound that ignores the tail's length.

    The tail's cost is convex in its shift, so it lies above its tangent.
    """
    machine, keep = s.parts[part, MACHINE], s.parts[part, KEEP]
    donor, resume = s.parts[part, DONOR], s.parts[part, RESUME]
    end, cost = s.sums[machine, keep, LOAD], s.sums[machine, keep, SPENT]
    for i in range(s.parts[part, LENGTH]):
        j = s.middle[part, i]
        end += s.jobs[j, PROCESSING]
        cost += job_cost(s.jobs, j, end)
    size, shift = s.size[donor], end - s.sums[donor, resume, LOAD]
    cost += s.tally[PENALTY] * max(0, s.sums[donor, size, LOAD] + shift - s.horizon)
    if exact and shift != 0:
        for i in range(resume, size):
            cost += job_cost(s.jobs, s.sequence[donor, i], s.sums[donor, i + 1, LOAD] + shift)
        return cost
    side = DELAY if shift > 0 else ADVANCE
    slope = s.sums[donor, size, side] - s.sums[donor, resume, side]
    return cost + s.sums[donor, size, SPENT] - s.sums[donor, resume, SPENT] + slope * abs(shift)


@helper
def _extend(rows: Ints, stride: int, jobs: Ints, sequence: Ints, fresh: int, count: int, side: int) -> None:
    base, last = side * (len(jobs) + 1), len(sequence) - 1
    for i in range(fresh, count):
        j = sequence[i if side == FORWARD else last - i]
        previous = len(jobs) if i == 0 else sequence[i - 1 if side == FORWARD else last - i + 1]
        row = (base + j) * stride
        copy_profile(rows, (base + previous) * stride, row)
        if side == FORWARD:
            append_job(rows, row, jobs, j)
        else:
            prepend_job(rows, row, jobs, j)


@inlined
def profile(s: State, machine: int, count: int, side: int) -> int:
    """Return the row for a machine's first or last `count` jobs, computing only what is stale."""
    size, n = s.size[machine], len(s.jobs)
    if s.fresh[side, machine] < count:
        _extend(s.profiles, s.stride, s.jobs, s.sequence[machine, :size], s.fresh[side, machine], count, side)
        s.fresh[side, machine] = count
    j = n if count == 0 else s.sequence[machine, count - 1 if side == FORWARD else size - count]
    return (side * (n + 1) + j) * s.stride


@inlined
def idling_cost(s: State, part: int) -> int:
    """Price a machine that may idle, at its optimal timing."""
    donor = s.parts[part, DONOR]
    front = profile(s, s.parts[part, MACHINE], s.parts[part, KEEP], FORWARD)
    back = profile(s, donor, s.size[donor] - s.parts[part, RESUME], MIRRORED)
    if s.parts[part, LENGTH] > 0:
        scratch = (2 * len(s.jobs) + 2) * s.stride
        copy_profile(s.profiles, front, scratch)
        front = scratch
        for i in range(s.parts[part, LENGTH]):
            append_job(s.profiles, scratch, s.jobs, s.middle[part, i])
    return joined_cost(s.profiles, front, back)
