"""A partial schedule in which no setup has begun after `now`, the time at which the first machine is free."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.bounds.links.passes import BEGINS, ENDS, ENTERS, LEAVES, STARTS
from duetime.bounds.links.relaxation import Multipliers
from duetime.core.arrays import Floats, Ints
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.kernels.capacity import blocked_until
from duetime.kernels.compiling import inlined
from duetime.problem.links import LinkTables
from duetime.proof.links.detours import Detours

# Of a machine: its class, when it is free, its last job and the one before, and whether it has just waited.
CLASS, FREE, LAST, PREVIOUS, HAS_WAITED = range(5)
NO_EVENT = 1 << 60


class Partial(NamedTuple):
    """The last row of `moments` and of `trait` is for a machine that has no job yet."""

    machines: Ints
    machine: Ints  # by job, or −1
    moments: Ints  # by job
    trait: Ints  # by job: equal for those with the same group and needs
    shortest: Ints  # by job
    arcs_from: Ints  # by job: the first arc that leaves it, or −1
    next_arc: Ints  # by arc: the next that leaves the same job
    used: Ints  # scratch, by resource
    holds: Ints  # scratch
    scratch: Floats
    job_keys: NDArray[np.uint64]  # two random numbers for each job
    is_pooled: bool  # whether all free machines are alike
    waits_until: (
        Ints  # if so, by job: the first start at which it can run, and from which its cost never falls
    )


@inlined
def _mixed(seed: Any, value: int) -> Any:
    z = (seed ^ np.uint64(value)) * np.uint64(0xBF58476D1CE4E5B9) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(32))


@inlined
def _hashed(keys: tuple[Any, Any], kind: int, a: int, b: int) -> tuple[Any, Any]:
    """Add one fact to two independent keys, in a way that does not depend on the order of the facts."""
    first, second = _mixed(_mixed(np.uint64(kind), a), b), _mixed(_mixed(np.uint64(kind + 1000), b), a)
    return keys[0] + first, keys[1] + second


@inlined
def count_use(links: LinkTables, partial: Partial, time: int) -> None:
    """Set `used` for one tick, in which every machine has one of its last two jobs or none."""
    for r in range(len(partial.used)):
        partial.used[r] = 0
    for machine in partial.machines:
        for k in (machine[LAST], machine[PREVIOUS]):
            for need in range(len(links.span) if k < len(partial.machine) else 0):
                since, until = (
                    partial.moments[k, links.span[need, 0]],
                    partial.moments[k, links.span[need, 1]],
                )
                if links.resource[k, need] >= 0 and since <= time < until:
                    partial.used[links.resource[k, need]] += links.amount[k, need]


@inlined
def assess(
    grid: LinkGrid, links: LinkTables, found: Multipliers, partial: Partial, now: int
) -> tuple[float, float, Any, Any]:
    """A bound on what the other jobs cost, what rejecting them all does, and two keys.

    Two partial schedules with the same keys have the same completions.
    """
    n, last = len(partial.machine), len(found.supply) - 1
    bound, rejection, keys, has_waited = 0.0, 0.0, (np.uint64(0), np.uint64(0)), False
    for j in range(n):
        if partial.machine[j] < 0:
            bound, rejection = bound + found.job[j], rejection + grid.rejection[j]
            keys = keys[0] + partial.job_keys[j, 0], keys[1] + partial.job_keys[j, 1]
    bound -= found.supply[min(now, last)]
    for machine in partial.machines:
        c, free, k = machine[CLASS], machine[FREE], machine[LAST]
        bound += found.onward[c, min(free, grid.span), k]
        is_busy, has_waited = free > now and not machine[HAS_WAITED], has_waited or machine[HAS_WAITED] > 0
        held = partial.trait[k] if is_busy else -1 - grid.group[k]
        setup_left = max(0, partial.moments[k, START] - now)
        keys = _hashed(keys, 2 + machine[HAS_WAITED], (c << 40) + held, (free << 31) + setup_left)
        if k < n:
            for event, moment in ((BEGINS, BEGIN), (STARTS, START), (ENDS, END)):
                bound += found.held[event, k, min(last, max(now, partial.moments[k, moment]))]
            # It is in the group without entering it.
            bound -= found.prices[LEAVES, grid.group[k], min(last, free)]
            for j in range(n if found.prices[ENTERS, grid.group[k], min(last, free)] else 0):
                if grid.group[j] == grid.group[k] and partial.machine[j] < 0:
                    bound -= found.inside[j, min(last, free)]
    for arc in range(len(links.arcs)):
        i, j, lag = links.arcs[arc, 0], links.arcs[arc, 1], links.arcs[arc, 2]
        if partial.machine[i] >= 0 > partial.machine[j]:
            ready = partial.moments[i, END] + lag
            bound -= found.arc[arc, min(last, max(now, ready))]
            keys = _hashed(keys, 4, arc, ready) if ready >= now else keys
        elif partial.machine[j] >= 0 > partial.machine[i]:  # its setup began before its predecessor's
            start, rejection = partial.moments[j, START], NEVER
            bound += found.arc[arc, min(last, start)] if now + partial.shortest[i] + lag <= start else NEVER
            keys = _hashed(keys, 5, arc, start)
    if has_waited:
        count_use(links, partial, now - 1)
        for r in range(len(partial.used)):
            keys = _hashed(keys, 6, r, partial.used[r]) if partial.used[r] else keys
    return bound, rejection, keys[0], keys[1]


@inlined
def least_detour(grid: LinkGrid, detours: Detours, partial: Partial, now: int) -> float:
    """What can be added to the bound of `assess`."""
    n, without, once = len(partial.machine), partial.scratch[0], partial.scratch[1]
    for j in range(n):
        without[j], once[j] = 0.0, NEVER
    for machine in partial.machines:
        c, time, k = machine[CLASS], min(machine[FREE], grid.span), machine[LAST]
        its_without, its_once = detours.without[c, time, k], detours.once[c, time, k]
        for j in range(n):
            without[j], once[j] = without[j] + its_without[j], min(once[j], its_once[j])
    most, total, own = 0.0, 0.0, detours.own[min(now, grid.span)]
    for j in range(n):
        is_open = partial.machine[j] < 0
        most, total = max(most, without[j] + is_open * once[j]), total + is_open * own[j]
    return max(most, total)


@inlined
def could_start_sooner(grid: LinkGrid, links: LinkTables, partial: Partial, c: int, j: int) -> bool:
    """Whether a job could move into the tick that its machine just waited, at no more cost.

    An optimal schedule with the least sum of ends has no such job. `used` must be for that tick.
    """
    moments = partial.moments[j]
    if grid.cost[c, j, moments[END] - 1] > grid.cost[c, j, moments[END]]:
        return False
    for arc in range(links.first_arc[j], links.first_arc[j + 1]):
        i = links.arcs[arc, 0]
        if partial.machine[i] < 0 or partial.moments[i, END] + links.arcs[arc, 2] >= moments[START]:
            return False
    for need in range(len(links.span)):
        r, since = links.resource[j, need], moments[links.span[need, 0]]
        if r >= 0 and since < moments[links.span[need, 1]]:
            # After a setup, the tick that it would take is yet to be planned.
            if since > moments[BEGIN] or partial.used[r] + links.amount[j, need] > links.capacity[r]:
                return False
    return True


@inlined
def next_event(links: LinkTables, partial: Partial, now: int) -> int:
    """In a pool, the next tick at which a job may start that could not start sooner; or `NO_EVENT`."""
    event = NO_EVENT
    for machine in partial.machines:
        event = min(event, machine[FREE]) if machine[FREE] > now else event
    for j in range(len(partial.machine)):
        if partial.machine[j] < 0 and partial.waits_until[j, 1] > now:
            event = min(event, max(now + 1, partial.waits_until[j, 0]))
    for arc in range(len(links.arcs)):
        i, j, lag = links.arcs[arc, 0], links.arcs[arc, 1], links.arcs[arc, 2]
        if partial.machine[i] >= 0 > partial.machine[j] and partial.moments[i, END] + lag > now:
            event = min(event, partial.moments[i, END] + lag)
    return event


@inlined
def set_moments(partial: Partial, j: int, now: int, setup: int, length: int) -> None:
    moments = partial.moments[j]
    moments[BEGIN], moments[READY], moments[START], moments[END] = (
        now,
        now + setup,
        now + setup,
        now + setup + length,
    )


@inlined
def keeps_links(links: LinkTables, partial: Partial, j: int) -> bool:
    """Whether a job may have its moments, beside the jobs so far."""
    moments = partial.moments
    for arc in range(links.first_arc[j], links.first_arc[j + 1]):
        i = links.arcs[arc, 0]
        end = moments[i, END] if partial.machine[i] >= 0 else moments[j, BEGIN] + partial.shortest[i]
        if end + links.arcs[arc, 2] > moments[j, START]:
            return False
    arc = partial.arcs_from[j]
    while arc >= 0:
        after = links.arcs[arc, 1]
        if partial.machine[after] >= 0 and moments[j, END] + links.arcs[arc, 2] > moments[after, START]:
            return False
        arc = partial.next_arc[arc]
    for need in range(len(links.span)):
        r, first, second, count = links.resource[j, need], links.span[need, 0], links.span[need, 1], 0
        for i in range(len(partial.machines) if r >= 0 else 0):
            k = partial.machines[i, LAST]
            if k < len(partial.machine) and links.resource[k, need] == r:
                if max(moments[j, first], moments[k, first]) < min(moments[j, second], moments[k, second]):
                    partial.holds[count, 0], partial.holds[count, 1] = moments[k, first], moments[k, second]
                    partial.holds[count, 2], count = links.amount[k, need], count + 1
        if count and blocked_until(
            partial.holds, count, moments[j, first], links.capacity[r] - links.amount[j, need]
        ):
            return False
    return True
