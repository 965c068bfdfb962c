"""List the schedules within the slack, step by step, always moving the machine at the lowest node (fact 7).

A *rise* is what a choice adds to the bound. A state is a row: its rise so far, the three sums by which
schedules are ordered, the jobs that are done, and each machine's node, in ascending order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.certificates.replay.kinds import INFINITY, Ints
from duetime.certificates.replay.speed import fast, lean
from duetime.certificates.verifier import TooLarge

RISE, COST, PLACED, DELAY, JOBS = range(5)
BITS, HIGH = 32, 255  # jobs to a word, and the most that a byte of detours holds
MOST_STATES, MOST_DETOURS = 4_000_000, 1_000_000_000
_WAYS_PER_SLICE, _WORK_PER_WAY = 2_000_000, 4
Bytes = NDArray[np.uint8]
Shorts = NDArray[np.int16]


class Ways(NamedTuple):
    """All classes' nodes in one order, and a last one for machines that have stopped."""

    job: Ints
    end: Ints
    place: Ints  # machines at nodes with one place differ only in when they are free
    cost: Ints
    delay: Ints
    first: Ints  # into the ways on
    target: Ints
    rise: Ints
    caps: Ints  # by job: the cost of rejecting it
    rejecting: Ints  # and the rise of that, or INFINITY
    slack: int


@fast
def _detours(ways: Ways, unit: int, jobs: int) -> tuple[Bytes, Bytes]:
    """By node and job: the least rise of a path from there that has the job never, and exactly once.

    They are in `unit`s, and only ever rounded down.
    """
    stop = len(ways.job) - 1
    never, once = np.full((stop + 1, jobs), HIGH, np.uint8), np.full((stop + 1, jobs), HIGH, np.uint8)
    never[stop] = 0
    for node in range(stop - 1, -1, -1):
        for way in range(ways.first[node], ways.first[node + 1]):
            rise = min(HIGH, ways.rise[way] // unit)
            _lower(never[node], never[ways.target[way]], rise)
            _lower(once[node], once[ways.target[way]], rise)
        j = ways.job[node]
        if j >= 0:
            once[node, j], never[node, j] = never[node, j], HIGH
    return never, once


@lean
def _lower(row: Bytes, other: Bytes, rise: int) -> None:
    for j in range(len(row)):
        row[j] = min(np.int16(row[j]), np.int16(np.int16(other[j]) + np.int16(rise)))


@lean
def _dearest(settled: Shorts, left: Shorts, never: Bytes, once: Bytes) -> int:
    """The greatest rise that any job forces, be it `settled` by the other machines or `left` to this one."""
    worst = np.int16(0)
    for j in range(len(settled)):
        worst = max(worst, min(np.int16(settled[j] + never[j]), np.int16(left[j] + once[j])))
    return int(worst)


@lean
def _keep(ways: Ways, states: Ints, count: int, nodes: int, latest: Ints, earlier: Ints) -> int:
    """Take in the state after the last one, unless another does better. Return how many there then are.

    The states with one hash are linked: `latest` has the last of them, and `earlier` the one before each.
    """
    new, key = states[count], 0
    for k in range(JOBS, len(new)):
        key = (key ^ (new[k] if k < nodes else ways.place[new[k]])) % (1 << 32) * 1_540_483_477
        key ^= key >> 31
    key &= len(latest) - 1
    row = earlier[count] = latest[key]
    while row >= 0:
        old, is_alike, is_same, old_is_free, new_is_free = states[row], True, True, True, True
        for k in range(JOBS, len(new)):
            is_same &= old[k] == new[k]
            is_alike &= old[k] == new[k] if k < nodes else ways.place[old[k]] == ways.place[new[k]]
            if k >= nodes:
                old_is_free &= ways.end[old[k]] <= ways.end[new[k]]
                new_is_free &= ways.end[new[k]] <= ways.end[old[k]]
        lead = old[COST] - new[COST] or old[PLACED] - new[PLACED] or old[DELAY] - new[DELAY]
        if is_same and lead == 0:
            old[RISE] = min(old[RISE], new[RISE])
        if is_alike and old_is_free and (lead < 0 or (is_same and lead == 0)):
            return count
        if is_alike and new_is_free and lead > 0:
            _copy(new, old)
            return count
        row = earlier[row]
    latest[key] = count
    return count + 1


@lean
def _copy(source: Ints, target: Ints) -> None:
    for k in range(len(source)):
        target[k] = source[k]


class Scratch(NamedTuple):
    settled: Shorts  # by job
    left: Shorts
    rejecting: Shorts  # like a detour
    stack: Ints  # nodes without a job, and the rise and the cost up to them
    earlier: Ints


@lean
def _extend(
    ways: Ways,
    states: Ints,
    out: Ints,
    never: Bytes,
    once: Bytes,
    unit: int,
    gone: Ints,
    latest: Ints,
    scratch: Scratch,
    count: int,
) -> tuple[int, int, int]:
    """Add the states after one more step to the `count` in `out`. `gone` has the jobs with no node ahead.

    Return how many there then are, and, as it pauses now and then, the states extended and the ways tried.
    """
    jobs, stop, tried = len(ways.caps), len(ways.job) - 1, 0
    nodes, (settled, left, rejecting, stack, earlier) = JOBS + (jobs + BITS - 1) // BITS, scratch
    for row in range(len(states)):
        if tried > _WAYS_PER_SLICE or count == len(out):
            return count, row, tried
        state = states[row]
        missed = -1  # a job that is not done, and that no machine can reach any more
        for word in range(nodes - JOBS):
            done, its = state[JOBS + word], slice(word * BITS, (word + 1) * BITS)
            _begin(settled[its], left[its], rejecting[its], done)
            bits = gone[state[nodes], word] & ~done
            for bit in range(BITS if bits else 0):
                missed = word * BITS + bit if bits >> bit & 1 else missed
        if missed >= 0:
            if state[RISE] + ways.rejecting[missed] <= ways.slack and count < len(out):
                _copy(state, out[count])
                out[count, RISE] += ways.rejecting[missed]
                out[count, COST] += ways.caps[missed]
                out[count, JOBS + missed // BITS] |= 1 << missed % BITS
                count = _keep(ways, out, count, nodes, latest, earlier)
            continue
        for node in state[nodes + 1 :]:
            if ways.job[node] >= 0:  # the node's detours count its own job as still to come
                settled[ways.job[node]], left[ways.job[node]] = HIGH, 0
        for node in state[nodes + 1 :]:
            _pass_by(settled, left, never[node], once[node])
        stack[0, 0], stack[0, 1], stack[0, 2], depth = state[nodes], state[RISE], state[COST], 1
        while depth:
            depth -= 1
            node, before, paid = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            tried += ways.first[node + 1] - ways.first[node]
            for way in range(ways.first[node], ways.first[node + 1]):
                rise, target = before + ways.rise[way], ways.target[way]
                j = ways.job[target]
                if rise > ways.slack or (j >= 0 and state[JOBS + j // BITS] >> j % BITS & 1):
                    continue
                if rise + unit * _dearest(settled, left, never[target], once[target]) > ways.slack:
                    continue
                if j < 0 and target != stop:  # such a node is passed through
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = target, rise, paid + ways.cost[target]
                    depth += 1
                elif count < len(out):
                    _step(ways, state, target, rise, paid, nodes, out[count])
                    count = _keep(ways, out, count, nodes, latest, earlier)
    return count, len(states), tried


@lean
def _begin(settled: Shorts, left: Shorts, rejecting: Shorts, done: int) -> None:
    """Before any machine is taken in, a job is settled if it is done or rejected, and else it can be left."""
    for j in range(len(settled)):
        is_done = np.int16(np.uint32(done) >> np.uint32(j) & 1)
        settled[j], left[j] = rejecting[j] * (1 - is_done), HIGH * is_done


@lean
def _pass_by(settled: Shorts, left: Shorts, never: Bytes, once: Bytes) -> None:
    """Take in one more machine that stays where it is."""
    for j in range(len(settled)):
        settled[j] = min(np.int16(HIGH), np.int16(settled[j] + never[j]), np.int16(left[j] + once[j]))
        left[j] = min(np.int16(HIGH), np.int16(left[j] + never[j]))


@lean
def _step(ways: Ways, state: Ints, target: int, rise: int, paid: int, nodes: int, new: Ints) -> None:
    _copy(state, new)
    new[RISE], new[COST], new[nodes], j = rise, paid, target, ways.job[target]
    if j >= 0:
        new[COST], new[DELAY] = new[COST] + ways.cost[target], new[DELAY] + ways.delay[target]
        new[PLACED], new[JOBS + j // BITS] = new[PLACED] + 1, new[JOBS + j // BITS] | 1 << j % BITS
    for k in range(nodes + 1, len(new)):
        new[k - 1], new[k] = min(new[k - 1], new[k]), max(new[k - 1], new[k])


def cheapest(ways: Ways, starts: list[int], spend: Callable[[int], None]) -> int:
    """Return the least cost of a schedule within the slack, or INFINITY. `spend` is told the work."""
    jobs, unit = len(ways.caps), ways.slack // HIGH + 1
    if len(ways.job) * jobs > MOST_DETOURS:
        raise TooLarge("a sweep is too large to check")
    spend(len(ways.target) * jobs // 16)
    words, last, each = (jobs + BITS - 1) // BITS, np.zeros(jobs + 1, np.int64), np.arange(jobs)
    never, once, ending = *_detours(ways, unit, words * BITS), np.zeros((len(ways.job), words), np.int64)
    np.maximum.at(last, ways.job, np.arange(len(ways.job)))
    np.add.at(ending, (last[each], each // BITS), 1 << each % BITS)
    gone, states = ending.cumsum(axis=0), np.array([[0] * (JOBS + words) + sorted(starts)])
    most = min(MOST_STATES, MOST_DETOURS // 16 // states.size)
    # The last word is filled up with jobs that are rejected for nothing, as whole words are faster.
    settled, left, rejecting = np.zeros((3, words * BITS), np.int16)
    rejecting[:jobs] = np.minimum(HIGH, ways.rejecting // unit)
    stack = np.empty((len(ways.target) + 1, 3), np.int64)

    def following(states: Ints, room: int) -> Ints:
        """The states after one more step, which are cut short if they fill the room."""
        spend(len(states) * jobs * (len(starts) + 4))
        out, count = np.empty((room, states.shape[1]), np.int64), 0
        latest = np.full(1 << (room // 4 + 50_000).bit_length(), -1)
        scratch = Scratch(settled, left, rejecting, stack, np.empty(room, np.int64))
        while len(states) and count < room:
            count, done, tried = _extend(ways, states, out, never, once, unit, gone, latest, scratch, count)
            spend(_WORK_PER_WAY * tried)
            states = states[done:]
        return out[:count]

    for _ in range(jobs + len(starts)):
        room = min(most, 8 * len(states) + 100_000)
        while len(after := following(states, room)) == room:
            if room == most:
                raise TooLarge("a sweep has too many states to check")
            room = min(most, 8 * room)
        states = after
    return int(states[:, COST].min(initial=INFINITY))
