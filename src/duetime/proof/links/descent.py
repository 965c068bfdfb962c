"""Depth first through time: the machine that is free first sets up for a job, or waits for a tick.

In a pool of alike machines without setups, all that are free wait together, and until something changes.

A table remembers, for each partial schedule that was searched, a bound on what its other jobs cost. Threads
share it without a lock. An entry holds its key mixed with its value, so a torn one matches nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.bounds.links.passes import arc_value
from duetime.bounds.links.relaxation import Multipliers
from duetime.core.arrays import Floats, Ints
from duetime.core.links.usage import END
from duetime.kernels.compiling import inlined, kernel
from duetime.problem.links import LinkTables
from duetime.proof.links.detours import Detours
from duetime.proof.links.states import (
    CLASS,
    FREE,
    HAS_WAITED,
    LAST,
    NO_EVENT,
    PREVIOUS,
    Partial,
    assess,
    could_start_sooner,
    count_use,
    keeps_links,
    least_detour,
    next_event,
    set_moments,
)

WAIT = -1  # in place of a job
GOING, DONE, FOUND = range(3)
FRAME = np.dtype(
    [
        ("cost", float),  # of the jobs so far
        ("least", float),  # the least bound on the others' cost, over the branches that are done
        ("step", float),  # the cost of the branch in hand
        *((name, np.uint64) for name in ("slot", "key")),
        *(
            (name, np.int64)
            for name in ("machine", "count", "taken", "free", "until", "previous", "waited", "are_free")
        ),
    ]
)


class Stack(NamedTuple):
    frames: NDArray[np.void]
    jobs: Ints  # by frame: its branches, best first
    bounds: Floats  # and theirs on the other jobs' cost
    depth: Ints  # −1 before the root is opened
    result: Floats  # the bound once it is done, or the cost of what it found
    table: NDArray[np.uint64]
    is_reversed: bool  # whether it takes the worst branch first, so as to meet another thread halfway
    tolerance: float
    detours: Detours


@inlined
def _add_branch(stack: Stack, depth: int, j: int, bound: float) -> None:
    frame, at = stack.frames[depth], stack.frames[depth].count
    while at and (stack.bounds[depth, at - 1] > bound) != stack.is_reversed:
        stack.jobs[depth, at], stack.bounds[depth, at], at = (
            stack.jobs[depth, at - 1],
            stack.bounds[depth, at - 1],
            at - 1,
        )
    stack.jobs[depth, at], stack.bounds[depth, at] = j, bound
    frame.count += 1


@inlined
def _open(
    grid: LinkGrid,
    links: LinkTables,
    found: Multipliers,
    partial: Partial,
    stack: Stack,
    depth: int,
    most: float,
) -> float:
    """List the branches that may cost at most `most` in all. Return what rejecting all other jobs costs."""
    frame, i, first = stack.frames[depth], 0, NO_EVENT
    frame.waited = 0
    for other in range(len(partial.machines)):
        turn = 2 * partial.machines[other, FREE] + partial.machines[other, HAS_WAITED]
        i, first = (other, turn) if turn < first else (i, first)
        frame.waited |= partial.machines[other, HAS_WAITED] << other
    machine = partial.machines[i]
    c, now, last, room = machine[CLASS], machine[FREE], machine[LAST], most - frame.cost
    bound, rejection, slot, frame.key = assess(grid, links, found, partial, now)
    frame.machine, frame.count, frame.taken, frame.least = i, 0, 0, rejection
    frame.slot, frame.free, frame.previous = slot % np.uint64(len(stack.table)), now, machine[PREVIOUS]
    bound -= stack.tolerance
    known = max(0.0, bound + least_detour(grid, stack.detours, partial, now))
    if known <= room:
        value = stack.table[frame.slot, 1]
        known = max(known, float(value)) if stack.table[frame.slot, 0] ^ value == frame.key else known
    if known > room or rejection <= known:
        frame.least, frame.key = min(rejection, known), 0
        return rejection
    here, g, horizon = found.onward[c, min(now, grid.span), last], grid.group[last], grid.cost.shape[2]
    has_waited = frame.waited != 0 if partial.is_pooled else machine[HAS_WAITED] != 0
    if has_waited:
        count_use(links, partial, now - 1)
    for j in range(len(partial.machine)):
        setup = grid.setup[c, g, j]
        end = now + setup + grid.length[c, j]
        if partial.machine[j] >= 0 or setup < 0 or end >= horizon:
            continue
        if now < grid.span:
            own = bound + arc_value(grid, found.prices, found.onward, c, g, now, j) - here
        else:
            own = bound + grid.cost[c, j, end] + grid.price[c, g, j] - found.job[j]
        if own > room and own >= frame.least:
            continue
        set_moments(partial, j, now, setup, grid.length[c, j])
        if not (has_waited and could_start_sooner(grid, links, partial, c, j)) and keeps_links(
            links, partial, j
        ):
            if own > room:
                frame.least = own
            else:
                _add_branch(stack, depth, j, own)
    frame.until, frame.are_free = next_event(links, partial, now) if partial.is_pooled else now + 1, 1 << i
    if frame.until < horizon:
        own = bound
        for other in range(len(partial.machines)):
            if other == i or (partial.is_pooled and partial.machines[other, FREE] == now):
                frame.are_free, k = frame.are_free | 1 << other, partial.machines[other, LAST]
                own += (
                    found.onward[c, min(frame.until, grid.span), k] - found.onward[c, min(now, grid.span), k]
                )
        if own > room:
            frame.least = min(frame.least, own)
        else:
            _add_branch(stack, depth, WAIT, own + 1e-3)
    return rejection


@inlined
def _take(grid: LinkGrid, partial: Partial, stack: Stack, depth: int) -> None:
    frame = stack.frames[depth]
    machine, j = partial.machines[frame.machine], stack.jobs[depth, frame.taken]
    if j == WAIT:
        frame.step = 0.0
        for i in range(len(partial.machines)):
            if frame.are_free >> i & 1:
                partial.machines[i, FREE], partial.machines[i, HAS_WAITED] = frame.until, 1
    else:
        c, g = machine[CLASS], grid.group[machine[LAST]]
        set_moments(partial, j, frame.free, grid.setup[c, g, j], grid.length[c, j])
        machine[FREE], machine[HAS_WAITED], partial.machine[j] = partial.moments[j, END], 0, frame.machine
        machine[PREVIOUS], machine[LAST] = machine[LAST], j
        frame.step = grid.cost[c, j, machine[FREE]] + grid.price[c, g, j]
    stack.frames[depth + 1].cost = frame.cost + frame.step


@inlined
def _undo(partial: Partial, stack: Stack, depth: int, bound: float) -> None:
    frame = stack.frames[depth]
    machine, j = partial.machines[frame.machine], stack.jobs[depth, frame.taken]
    if j != WAIT:
        partial.machine[j], machine[LAST], machine[PREVIOUS] = -1, machine[PREVIOUS], frame.previous
    for i in range(len(partial.machines)):
        if frame.are_free >> i & 1:
            partial.machines[i, FREE], partial.machines[i, HAS_WAITED] = frame.free, frame.waited >> i & 1
    frame.least, frame.taken = min(frame.least, frame.step + bound), frame.taken + 1


@kernel
def descend(
    grid: LinkGrid,
    links: LinkTables,
    found: Multipliers,
    partial: Partial,
    stack: Stack,
    most: float,
    nodes: int,
) -> int:
    """Look at so many more nodes for a schedule that costs at most `most`, which may only fall between calls.

    After FOUND, `partial` is that schedule.
    """
    depth = stack.depth[0]
    while nodes > 0:
        frame = stack.frames[max(0, depth)]
        if depth < 0 or frame.taken < frame.count:
            if depth >= 0:
                _take(grid, partial, stack, depth)
            depth, nodes = depth + 1, nodes - 1
            cost = stack.frames[depth].cost + _open(grid, links, found, partial, stack, depth, most)
            if cost <= most:
                stack.depth[0], stack.result[0] = depth, cost
                return FOUND
            continue
        bound = min(NEVER, float(math.ceil(min(NEVER, frame.least))))
        if frame.key:
            stack.table[frame.slot, 0], stack.table[frame.slot, 1] = (
                frame.key ^ np.uint64(bound),
                np.uint64(bound),
            )
        if depth == 0:
            stack.depth[0], stack.result[0] = -1, bound
            return DONE
        depth -= 1
        _undo(partial, stack, depth, bound)
    stack.depth[0] = depth
    return GOING
