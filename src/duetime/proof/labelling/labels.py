"""Build whole schedules from time 0 on, all machines at once, always extending the one that is free first.

A *state* is the set of jobs done and each machine's node. A state is dropped if another with the same jobs
costs less, or as much with a smaller delay, and has its machines set up alike and free no later: the other
could finish its schedule, which is a step down the order of the pair rules. It is also dropped when its rise
so far, plus the dearest detour that any one job forces on the machines, is more than the slack.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from duetime.bounds.paths.grid import DEAD
from duetime.core.arrays import Ints, Ints32
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.lanes import (
    capped_sum,
    full_bytes,
    higher_bytes,
    highest_byte,
    load,
    lower_bytes,
    spread,
    store,
)
from duetime.kernels.primitives import copy, raised
from duetime.proof.labelling.completion import LANES, CompletionBounds

# A state is one row, so that a comparison misses the cache once. After these come the jobs, one bit each, and
# then the machines' nodes in ascending order. PARENT has the parent's row above the node that was added.
RISE, LEAST, COST, DELAY, PARENT, JOBS = range(6)
_LOW = (1 << 32) - 1
# A layer has room for this many times the states that are extended.
_ROOM = 2


class Layer(NamedTuple):
    """The states after one more step."""

    states: Ints
    slots: Ints  # a hash table: the top of a state's hash, above one more than its row
    used: Ints  # one entry
    others: NDArray[np.uint8]  # scratch: like one node's detours, for the machines that stay where they are
    stack: Ints32  # scratch: nodes without a job, which a step passes through
    stacked_rise: Ints
    stacked_cost: Ints
    flag: Ints  # raised to stop


class Outcome(NamedTuple):
    reach: int  # the least rise that a schedule not yet found can have, or DEAD
    states: int
    job: Ints | None = None  # of the best schedule found
    time: Ints | None = None


@inlined
def _sum_others(view: CompletionBounds, state: Ints, others: NDArray[np.uint8]) -> None:
    """For each job, the least rise if the other machines leave it to the moving one, and if they do not."""
    table, row, first = view.detours, 2 * LANES * view.words, JOBS + view.words
    for word in range(view.words):
        spare_lanes = -1 << view.jobs % LANES if word == view.jobs // LANES else 0
        done = state[JOBS + word] | spare_lanes
        for k in range(first + 1, len(state)):
            j = view.job[state[k]]  # its node's detours count this job as still to come
            done &= ~(np.int64(j >> 6 == word) << (j & 63))
        open_to_it = full_bytes(done)
        settled = lower_bytes(full_bytes(~done), load(view.deferring, LANES * word))
        for k in range(first + 1, len(state)):
            at = state[k] * row + 2 * LANES * word
            without, once = load(table, at), load(table, at + LANES)
            settled = lower_bytes(capped_sum(settled, without), capped_sum(open_to_it, once))
            open_to_it = capped_sum(open_to_it, without)
        store(others, 2 * LANES * word, settled)
        store(others, 2 * LANES * word + LANES, open_to_it)


@inlined
def _dearest_detour(view: CompletionBounds, others: NDArray[np.uint8], node: int) -> int:
    table, row = view.detours, 2 * LANES * view.words
    dearest = spread(table, 0)
    for at in range(0, row, 2 * LANES):
        without = capped_sum(load(others, at), load(table, node * row + at))
        once = capped_sum(load(others, at + LANES), load(table, node * row + at + LANES))
        dearest = higher_bytes(dearest, lower_bytes(without, once))
    return highest_byte(dearest) * view.unit


@inlined
def _write_step(view: CompletionBounds, state: Ints, node: int, cost: int, new: Ints) -> None:
    """Move the first machine to `node`, at this cost."""
    j, first = view.job[node], JOBS + view.words
    new[COST], new[DELAY] = state[COST] + cost, state[DELAY] + view.delay[node]
    for word in range(view.words):
        new[JOBS + word] = state[JOBS + word] | np.int64(j >> 6 == word) << (j & 63)
    for k in range(first, len(state)):
        following = state[k + 1] if k + 1 < len(state) else DEAD
        new[k], node = min(node, following), max(node, following)


@inlined
def _first_expired(view: CompletionBounds, state: Ints) -> int:
    """A job that is not done and that no machine can reach any more, or −1."""
    for word in range(view.words):
        missed = view.expired[state[JOBS + view.words], word] & ~state[JOBS + word]
        if missed:
            return LANES * word + trailing_zeros(missed)
    return -1


@inlined
def _write_deferral(view: CompletionBounds, state: Ints, j: int, new: Ints) -> None:
    copy(state, new)
    new[RISE] += view.deferrals[j, 0]
    new[COST] += view.deferrals[j, 1]
    new[DELAY] += view.deferrals[j, 2]
    new[LEAST] = max(new[LEAST], new[RISE])
    new[JOBS + j // LANES] |= 1 << j % LANES


@inlined
def _hash(view: CompletionBounds, state: Ints) -> Any:
    mixed = np.uint64(0)
    for k in range(JOBS, len(state)):
        part = state[k] if k < JOBS + view.words else view.place[state[k]]
        mixed = (mixed ^ np.uint64(part)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return np.int64(mixed >> np.uint64(1))


@inlined
def _insert(view: CompletionBounds, layer: Layer) -> None:
    """Keep the state that was written after the last one, unless another makes it needless."""
    states, slots, first = layer.states, layer.slots, JOBS + view.words
    new = states[layer.used[0]]
    mark = _hash(view, new)
    slot = mark & (len(slots) - 1)
    while slots[slot]:
        if slots[slot] >> 32 == mark >> 32:
            old, is_alike, is_same = states[(slots[slot] & _LOW) - 1], True, True
            old_is_free = new_is_free = True
            for k in range(JOBS, first):
                is_alike &= old[k] == new[k]
            for k in range(first, len(new)):
                is_same &= old[k] == new[k]
                is_alike &= view.place[old[k]] == view.place[new[k]]
                old_is_free &= view.time[old[k]] <= view.time[new[k]]
                new_is_free &= view.time[new[k]] <= view.time[old[k]]
            # Of two equals with other last jobs, the pair rules may let only one go on.
            lead = (
                old[COST] - new[COST]
                or old[DELAY] - new[DELAY]
                or is_same * (2 * (old[RISE] > new[RISE]) - 1)
            )
            if is_alike and lead > 0 and new_is_free:
                copy(new, old)
                return
            if is_alike and lead < 0 and old_is_free:
                return
        slot = (slot + 1) & (len(slots) - 1)
    layer.used[0] += 1
    slots[slot] = mark & ~_LOW | layer.used[0]


@kernel
def _extend(view: CompletionBounds, states: Ints, parents: Ints, layer: Layer, slack: int) -> int:
    """Move or stop each parent's first machine, or defer a job. Return how many parents are done."""
    stop, stack, rises, costs = len(view.first_way) - 1, layer.stack, layer.stacked_rise, layer.stacked_cost
    kept, layer.used[0] = layer.used[0], 0
    for row in range(kept):
        mark = _hash(view, layer.states[row])
        slot, layer.used[0] = mark & (len(layer.slots) - 1), row + 1
        while layer.slots[slot]:
            slot = (slot + 1) & (len(layer.slots) - 1)
        layer.slots[slot] = mark & ~_LOW | row + 1
    for done in range(len(parents)):
        state, depth = states[parents[done]], 1
        stack[0], rises[0], costs[0] = state[JOBS + view.words], state[RISE], 0
        if raised(layer.flag):
            return done
        if state[LEAST] > slack:
            continue
        j = _first_expired(view, state)
        if j >= 0:
            if layer.used[0] == len(layer.states):
                return done
            if state[RISE] + view.deferrals[j, 0] <= slack:
                _write_deferral(view, state, j, layer.states[layer.used[0]])
                layer.states[layer.used[0], PARENT] = parents[done] << 32 | stop
                _insert(view, layer)
            continue
        _sum_others(view, state, layer.others)
        while depth:
            depth -= 1
            node, before, paid = stack[depth], rises[depth], costs[depth]
            for way in range(view.first_way[node], view.first_way[node + 1]):
                rise, target = before + view.rise[way], view.target[way]
                if rise > slack:
                    continue
                least = rise + _dearest_detour(view, layer.others, target)
                if least > slack:
                    continue
                if view.job[target] < 0 and target != stop:
                    stack[depth], rises[depth], costs[depth] = target, rise, paid + view.cost[target]
                    depth += 1
                elif layer.used[0] == len(layer.states):
                    return done
                else:
                    new = layer.states[layer.used[0]]
                    new[RISE] = rise
                    new[LEAST] = max(least, state[LEAST])
                    new[PARENT] = parents[done] << 32 | target
                    _write_step(view, state, target, paid + view.cost[target], new)
                    _insert(view, layer)
    return len(parents)


class _Layers:
    """Two buffers, which take turns as the next layer."""

    def __init__(self, view: CompletionBounds, width: int, flag: Ints) -> None:
        self._view, self._width, self._flag = view, width, flag
        self._buffers = list(
            np.empty((2, _ROOM * width + 64, JOBS + view.words + len(view.starts)), np.int64)
        )
        others, depth = np.empty(2 * LANES * view.words, np.uint8), len(view.target) + 1
        self._scratch = (
            others,
            np.empty(depth, np.int32),
            np.empty(depth, np.int64),
            np.empty(depth, np.int64),
        )

    def after(self, states: Ints, parents: Ints, slack: int) -> tuple[Ints, int]:
        """Return the parents' children, and the least rise of those that found no room."""
        self._buffers.reverse()
        buffer, width, reach = self._buffers[0], self._width, DEAD
        room, count = buffer[: 3 * len(parents) + 1024], np.zeros(1, np.int64)
        while True:
            slots = np.zeros(1 << (3 * len(room) // 2).bit_length(), np.int64)
            layer = Layer(room, slots, count, *self._scratch, self._flag)
            parents = parents[_extend(self._view, states, parents, layer, min(slack, reach - 1)) :]
            if not len(parents):
                return room[: count[0]], reach
            if self._flag[0]:
                return room[:0], int(states[:, LEAST].min())
            if len(room) < len(buffer):
                room = buffer[: 4 * len(room)]
            else:
                kept, left_out = _lowest(room, width)
                reach, count[0], room[:width] = min(reach, left_out), width, room[kept]


def _lowest(states: Ints, width: int) -> tuple[Ints, int]:
    """Return the rows of the most promising states, and the least rise of the others."""
    if len(states) <= width:
        return np.arange(len(states)), DEAD
    ranked = np.argpartition(states[:, LEAST], width)
    return np.sort(ranked[:width]), int(states[ranked[width], LEAST])


def label_schedules(view: CompletionBounds, slack: int, width: int, flag: Ints, beam: bool) -> Outcome:
    """Extend at most `width` states at each step, those with the least rise.

    Once some have been left out, a `beam` goes on with as many as it may, to find a schedule. Otherwise only
    those go on that can still hold the bound down.
    """
    layers, reach, total, steps = _Layers(view, width, flag), DEAD, 0, []
    states = np.zeros((1, JOBS + view.words + len(view.starts)), dtype=np.int64)
    states[0, JOBS + view.words :] = view.starts
    for _ in range(view.jobs + len(view.starts)):
        parents, left_out = _lowest(states, width)
        reach = min(reach, left_out)
        if not beam and reach <= slack:
            slack = reach - 1
            parents = parents[states[parents, LEAST] <= slack]
        states, left_out = layers.after(states, parents, slack)
        reach, total = min(reach, left_out), total + len(parents)
        if not len(states):
            return Outcome(reach, total)
        steps.append(states[:, PARENT].copy())
    row, nodes = int(states[:, COST].argmin()), []
    for step in reversed(steps):
        row, node = divmod(int(step[row]), 1 << 32)
        nodes += [node] * int(view.job[node] >= 0)
    return Outcome(reach, total, view.job[nodes].astype(np.int64), view.time[nodes].astype(np.int64))


def bytes_per_width(jobs: int, machines: int) -> int:
    """Two layers, a hash table, and the trails, of which only some are wide."""
    return 8 * (_ROOM * (2 * (JOBS + jobs // LANES + 1 + machines) + 3) + (jobs + machines) // 2)
