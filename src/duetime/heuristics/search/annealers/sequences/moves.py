"""Draw a move: a block of jobs goes elsewhere, and another may take its place.

A block is often a family's whole batch, and often goes next to another batch of its family, since moving
one job out of a batch pays two setups for nothing. With setups, it mostly goes next to a neighbour, and in
place of a block that takes as long, so that the later jobs hardly move.
"""

import numpy as np

from duetime.core.arrays import ALPHA, DUE, PROCESSING
from duetime.heuristics.search.annealers.sequences.state import State
from duetime.kernels.compiling import inlined
from duetime.kernels.draws import below, uniform
from duetime.problem.tables import ShopTables, count_below

Block = tuple[int, int, int]  # a machine, and the positions from and up to
_REACH = 12  # positions that are searched for a batch of the same family
_LONGEST_BLOCK = 24
_LOOK_BACK = 40  # positions before a broken rule at which its cause may lie


@inlined
def _chance(state: State, percent: int) -> bool:
    return below(state.rng, 100) < percent


@inlined
def _log_uniform(state: State, most: int) -> int:
    """A number from 1 to `most`, with small ones as likely in all as large ones."""
    return 1 + below(state.rng, 1 + below(state.rng, 1 + below(state.rng, most)))


@inlined
def _batch(tables: ShopTables, state: State, i: int, at: int) -> tuple[int, int]:
    family, sequence = tables.setups.family, state.sequence[i]
    low, high = at, at + 1
    while low > 0 and family[sequence[low - 1]] == family[sequence[at]]:
        low -= 1
    while high < state.machines[i].size and family[sequence[high]] == family[sequence[at]]:
        high += 1
    return low, high


@inlined
def _block(tables: ShopTables, state: State, i: int, at: int) -> tuple[int, int]:
    kind = below(state.rng, 100)
    if state.has_batches and kind < 35:
        low, high = _batch(tables, state, i, at)
        return (low, high) if kind < 20 else (low, at + 1) if kind < 27 else (at, high)
    if kind < (75 if state.has_batches or len(state.machines) > 1 else 35):
        return at, at + 1
    return at, min(state.machines[i].size, at + 1 + _log_uniform(state, _LONGEST_BLOCK))


@inlined
def place_beside(tables: ShopTables, state: State, j: int, k: int) -> int:
    """How many jobs machine `k` has done when job `j` ends."""
    i, tick = state.machine[j], tables.classes[tables.class_of[k]].tick
    time = state.end[i, state.place[j] + 1] * tables.classes[tables.class_of[i]].tick
    return count_below(state.end[k], 1, state.machines[k].size + 1, int(time / tick)) - 1


@inlined
def _target(tables: ShopTables, state: State, j: int, k: int) -> int:
    """A position on machine `k`, mostly near the time at which job `j` ends now or is due."""
    i, size, how = state.machine[j], state.machines[k].size, below(state.rng, 100)
    if how < 15:
        at = below(state.rng, size + 1)
    elif how < (50 if state.is_capped else 25):
        due = tables.jobs[tables.class_of[k], j, DUE]
        at = count_below(state.end[k], 1, size + 1, due) - _log_uniform(state, 8)
    elif k == i:
        step = _log_uniform(state, min(2 * size, 120))
        at = state.place[j] + (step + 1 if how & 1 else -step)
    else:
        at, step = place_beside(tables, state, j, k), _log_uniform(state, 10)
        at += step if how & 1 else 1 - step
    at = min(max(at, 0), size)
    if state.has_batches and _chance(state, 50):
        direction = 1 if _chance(state, 50) else -1
        for other in range(min(at, size - 1), min(max(at + direction * _REACH, -1), size), direction):
            if other >= 0 and tables.setups.family[state.sequence[k, other]] == tables.setups.family[j]:
                return other + below(state.rng, 2)
        if at < size:
            return _batch(tables, state, k, at)[0]
    return at


@inlined
def _time_of(tables: ShopTables, state: State, i: int, count: int) -> float:
    """When a machine's first jobs are done, in base ticks."""
    return state.end[i, count] * tables.classes[tables.class_of[i]].tick


@inlined
def _neighbour(tables: ShopTables, state: State, j: int) -> int:
    """Of two at random, the one that ends nearer to the job's start."""
    start, best, least = _time_of(tables, state, state.machine[j], state.place[j]), j, np.inf
    for _ in range(2):
        other = state.neighbours[j, below(state.rng, state.neighbours.shape[1])]
        distance = abs(_time_of(tables, state, state.machine[other], state.place[other] + 1) - start)
        if distance < least and other != j:
            best, least = other, distance
    return best


@inlined
def _fitting_end(state: State, i: int, low: int, high: int, following: int) -> int:
    """An end for a block whose last job is a neighbour of the job that will follow it; or else `high`."""
    first, count = below(state.rng, state.neighbours.shape[1]), state.neighbours.shape[1]
    for turn in range(count):
        other = state.neighbours[following, (first + turn) % count]
        if state.machine[other] == i and state.place[other] >= low:
            return state.place[other] + 1
    return high


@inlined
def _as_long(
    tables: ShopTables, state: State, i: int, low: int, high: int, k: int, edge: int, is_after: bool
) -> tuple[int, int]:
    """The block of machine `k` after or before an edge that takes about as long as one of machine `i`."""
    length, size = _time_of(tables, state, i, high) - _time_of(tables, state, i, low), state.machines[k].size
    goal = state.end[k, edge] + (length if is_after else -length) / tables.classes[tables.class_of[k]].tick
    other = min(size, count_below(state.end[k], 1, size + 1, goal))
    other -= goal - state.end[k, other - 1] < state.end[k, other] - goal
    return min(edge, other), max(edge, other)


@inlined
def _job(state: State) -> int:
    """Any job. While only the rules count, mostly one at or shortly before a broken rule."""
    is_aimed = state.is_repairing and _chance(state, 90)
    first = below(state.rng, len(state.machines)) if is_aimed else 0
    for turn in range(len(state.machines) if is_aimed else 0):
        i = (first + turn) % len(state.machines)
        if state.machines[i].is_broken:
            size, penalties = state.machines[i].size, state.penalties[i]
            at = count_below(penalties, 1, size, penalties[size] * (1 - uniform(state.rng))) - 1
            return state.sequence[i, max(0, at + 1 - _log_uniform(state, _LOOK_BACK))]
    return below(state.rng, len(state.machine))


@inlined
def _begin(state: State, side: int, machine: int, keep: int) -> None:
    plan = state.sides[side]
    plan.machine, plan.keep, plan.runs, plan.size = machine, keep, 0, keep


@inlined
def _add(state: State, side: int, machine: int, low: int, high: int) -> None:
    plan = state.sides[side]
    if high > low:
        run = state.runs[side, plan.runs]
        run.machine, run.low, run.high = machine, low, high
        plan.runs += 1
        plan.size += high - low


@inlined
def describe(state: State, block: Block, other: Block, ejects: bool) -> int:
    """Two blocks change places, or the other goes last if the move `ejects` it. Return the machines, or 0."""
    (i, low, high), (k, other_low, other_high) = block, other
    size, other_size = state.machines[i].size, state.machines[k].size
    if k != i:
        _begin(state, 1, k, other_low)
        _add(state, 1, i, low, high)
        _add(state, 1, k, other_high, other_size)
        _begin(state, 0, i, low)
        _add(state, 0, k, other_low, other_low if ejects else other_high)
        _add(state, 0, i, high, size)
    elif other_high <= low and other_low < low:
        _begin(state, 0, i, other_low)
        _add(state, 0, i, low, high)
        _add(state, 0, i, other_high, low)
        _add(state, 0, i, other_low, other_low if ejects else other_high)
        _add(state, 0, i, high, size)
    elif other_low >= high and other_high > high:
        _begin(state, 0, i, low)
        _add(state, 0, i, other_low, other_low if ejects else other_high)
        _add(state, 0, i, high, other_low)
        _add(state, 0, i, low, high)
        _add(state, 0, i, other_high, size)
    else:
        return 0
    _add(state, 0, k, other_low, other_high if ejects else other_low)
    sides = 1 if k == i else 2
    fits = max(state.sides[0].size, state.sides[sides - 1].size) <= state.sequence.shape[1]
    return sides if fits else 0


@inlined
def draw_move(tables: ShopTables, state: State) -> tuple[int, int]:
    """Describe a move in `sides` and `runs`.

    Return how many machines it rebuilds, which is 0 if it came to nothing, and the job that it stops or
    starts waiting for its window, or −1.
    """
    j, machines = _job(state), len(state.machines)
    i, at = state.machine[j], state.place[j]
    size, flipped = state.machines[i].size, -1
    if tables.counts and tables.jobs[0, j, ALPHA] and _chance(state, 20):
        flipped = j
        if _chance(state, 30):
            _begin(state, 0, i, at)
            _add(state, 0, i, at, at + 1)
            _add(state, 0, i, at + 1, size)
            return 1, flipped
    k = i if machines == 1 or _chance(state, 25) else below(state.rng, machines)
    near = j
    if len(state.neighbours) and _chance(state, 60):
        near = _neighbour(tables, state, j)
        k = state.machine[near]
    if tables.jobs[tables.class_of[k], j, PROCESSING] == 0:
        k, near = i, j
    low, high = (at, at + 1) if flipped >= 0 else _block(tables, state, i, at)
    is_after = not state.has_batches or _chance(state, 50)
    other_low = other_high = _target(tables, state, j, k) if near == j else state.place[near] + is_after
    how, other_size = below(state.rng, 100), state.machines[k].size
    if near != j and not state.has_batches and other_low < other_size and _chance(state, 50):
        high, how = _fitting_end(state, i, low, high, state.sequence[k, other_low]), 80
    if how < (65 if state.has_batches and len(state.neighbours) else 45) and other_low < other_size:
        if k != i and state.pool not in (i, k) and len(state.neighbours) and _chance(state, 65):
            other_low, other_high = _as_long(tables, state, i, low, high, k, other_low, is_after)
        else:
            other_low, other_high = _block(tables, state, k, other_low)
    # Where costs are capped, the block that makes way may as well be late, and goes to the very end.
    ejects = state.is_capped and how < 20
    if k != i and flipped < 0:
        if how >= (70 if state.is_repairing else 92 if near != j and not state.has_batches else 98):
            high, other_high = size, other_size
    sides = describe(state, (i, low, high), (k, other_low, other_high), ejects)
    return sides, flipped if sides else -1
