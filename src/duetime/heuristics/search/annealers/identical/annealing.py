"""The inner loop of the search: propose, price, accept."""

import numpy as np

from duetime.core.arrays import CAP, PROCESSING
from duetime.heuristics.search.annealers.identical.evaluation import (
    idling_cost,
    packed_cost,
    profile,
    update_sums,
)
from duetime.heuristics.search.annealers.identical.moves import MOVES_PER_JOB, propose
from duetime.heuristics.search.annealers.identical.state import (
    ACCEPTED,
    BEST,
    CURSOR,
    DEFERRED,
    DONOR,
    EXCESS,
    FEASIBLE,
    KEEP,
    LENGTH,
    LOAD,
    MACHINE,
    NEW_COST,
    NO_HORIZON,
    ORDERED,
    PENALTY,
    POOL,
    RESUME,
    SAVED_AGO,
    SPENT,
    TOTAL,
    State,
)
from duetime.heuristics.timing.profiles import COST, FORWARD, MIRRORED, best_end
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import below
from duetime.kernels.sorting import sort_by

_REFUSED = 1 << 62
# Quantiles of the exponential distribution: accepting changes below one is the Metropolis rule.
_THRESHOLDS = -np.log((np.arange(512) + 0.5) / 512)


@helper
def _refresh(s: State) -> None:
    """Recompute all times and costs, and the order in time."""
    count = total = excess = 0
    for machine in range(len(s.size)):
        size = s.size[machine]
        if s.packed:
            over = max(0, s.sums[machine, size, LOAD] - s.horizon)
            s.machine_cost[machine] = s.sums[machine, size, SPENT] + s.tally[PENALTY] * over
            excess += over
        else:
            s.machine_cost[machine] = s.profiles[profile(s, machine, size, FORWARD) + COST]
        total += s.machine_cost[machine]
        excess += s.machine_cost[machine] * s.counts
        limit = NO_HORIZON
        for i in range(size - 1, -1, -1):
            j = s.sequence[machine, i]
            if s.packed:
                s.when[j] = s.sums[machine, i + 1, LOAD]
            else:
                s.when[j] = min(limit, best_end(s.profiles, j * s.stride))
                limit = s.when[j] - s.jobs[j, PROCESSING]
            s.order[count + i] = j
        count += size
    for i in range(s.tally[DEFERRED]):
        total += s.jobs[s.deferred[i], CAP]
    sort_by(s.order, count, s.when)
    s.tally[TOTAL], s.tally[EXCESS], s.tally[ORDERED] = total, excess, count


@inlined
def _fits(s: State, count: int) -> bool:
    for part in range(count):
        size = (
            s.parts[part, KEEP] + s.parts[part, LENGTH] + s.size[s.parts[part, DONOR]] - s.parts[part, RESUME]
        )
        if size > s.sequence.shape[1] or (size == 0 and s.horizon != NO_HORIZON):
            return False
    return True


@inlined
def _change(s: State, count: int, limit: float) -> int:
    """Return the move's change in cost, or anything above `limit` if that is where it lies."""
    fixed = 0
    for i in range(s.parts[POOL, LENGTH] + s.parts[POOL, KEEP]):
        fixed += s.jobs[s.middle[POOL, i], CAP] * (1 if i < s.parts[POOL, LENGTH] else -1)
    for part in range(count):
        fixed -= s.machine_cost[s.parts[part, MACHINE]]
    change = fixed
    for attempt in range(0 if s.packed and s.convex else 1, 2):
        change = fixed
        for part in range(count):
            if attempt == 1 and change > limit:
                return _REFUSED
            s.parts[part, NEW_COST] = packed_cost(s, part, attempt == 1) if s.packed else idling_cost(s, part)
            change += s.parts[part, NEW_COST]
        if change > limit:
            return _REFUSED
    return change


@inlined
def _update_deferred(s: State) -> None:
    dropped = s.parts[POOL, LENGTH]
    for i in range(dropped + s.parts[POOL, KEEP] - 1, -1, -1):
        j = s.middle[POOL, i]
        if i >= dropped:
            s.tally[DEFERRED] -= 1
            last = s.deferred[s.tally[DEFERRED]]
            s.deferred[s.place[j]], s.place[last] = last, s.place[j]
        else:
            s.deferred[s.tally[DEFERRED]], s.place[j], s.machine[j] = j, s.tally[DEFERRED], -1
            s.tally[DEFERRED] += 1


@helper
def _apply(s: State, count: int) -> None:
    _update_deferred(s)
    # Both tails are read before either machine is written.
    for part in range(count):
        donor, resume, length = s.parts[part, DONOR], s.parts[part, RESUME], s.parts[part, LENGTH]
        tail = s.size[donor] - resume
        for i in range(tail):
            s.middle[part, length + i] = s.sequence[donor, resume + i]
        s.parts[part, LENGTH], s.parts[part, RESUME] = length + tail, min(tail, s.fresh[MIRRORED, donor])
    for part in range(count):
        machine, keep = s.parts[part, MACHINE], s.parts[part, KEEP]
        size = keep + s.parts[part, LENGTH]
        for i in range(keep, size):
            j = s.middle[part, i - keep]
            if s.machine[j] < 0:
                s.when[j] = s.jobs[j, PROCESSING] + (s.when[s.sequence[machine, i - 1]] if i else 0)
            s.sequence[machine, i], s.machine[j], s.place[j] = j, machine, i
        if s.packed:
            s.tally[EXCESS] -= max(0, s.sums[machine, s.size[machine], LOAD] - s.horizon)
            update_sums(s.jobs, s.sequence[machine], s.sums[machine], keep, size)
            s.tally[EXCESS] += max(0, s.sums[machine, size, LOAD] - s.horizon)
        s.tally[EXCESS] += (s.parts[part, NEW_COST] - s.machine_cost[machine]) * s.counts
        s.size[machine], s.machine_cost[machine] = size, s.parts[part, NEW_COST]
        s.fresh[FORWARD, machine] = min(keep, s.fresh[FORWARD, machine])
        s.fresh[MIRRORED, machine] = s.parts[part, RESUME]


@inlined
def _save_if_best(s: State) -> None:
    if s.tally[TOTAL] < s.tally[BEST] and s.tally[EXCESS] == 0:
        s.tally[BEST], s.tally[SAVED_AGO] = s.tally[TOTAL], 0
        for j in range(len(s.jobs)):
            s.best[0, j], s.best[1, j] = s.machine[j], s.place[j]


@kernel
def anneal(s: State, moves: int, temperature: float, rebuild: bool) -> None:
    """Try `moves` moves at one temperature. Set `rebuild` after changing the sequences or the penalty."""
    if rebuild:
        for machine in range(len(s.size)):
            s.fresh[FORWARD, machine] = s.fresh[MIRRORED, machine] = 0
            if s.packed:
                update_sums(s.jobs, s.sequence[machine], s.sums[machine], 0, s.size[machine])
        _refresh(s)
    for _ in range(moves):
        s.tally[CURSOR] += 1
        if s.tally[CURSOR] >= s.tally[ORDERED] * MOVES_PER_JOB:
            _refresh(s)
            s.tally[CURSOR] = 0
        s.tally[SAVED_AGO] += 1
        s.tally[FEASIBLE] += s.tally[EXCESS] == 0
        count = propose(s)
        if count == 0 or not _fits(s, count):
            continue
        # Drawing the threshold first lets the pricing give up early.
        change = _change(s, count, temperature * _THRESHOLDS[below(s.rng, len(_THRESHOLDS))])
        if change == _REFUSED:
            continue
        # Saving copies every job, so a large instance does it only now and then.
        if change > 0 and s.tally[SAVED_AGO] > len(s.jobs) // 256:
            _save_if_best(s)
        _apply(s, count)
        s.tally[TOTAL] += change
        s.tally[ACCEPTED] += 1
    _save_if_best(s)
