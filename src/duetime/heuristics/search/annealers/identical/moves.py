"""Random moves. Each proposal fills `State.parts` and returns how many machines it rebuilds, or 0."""

from typing import Any

from duetime.core.arrays import CAP, DUE, PROCESSING, RELEASE, Ints
from duetime.heuristics.search.annealers.identical.state import (
    CURSOR,
    DEFERRED,
    DONOR,
    KEEP,
    LENGTH,
    MACHINE,
    ORDERED,
    POOL,
    RESUME,
    State,
)
from duetime.kernels.compiling import helper, inlined
from duetime.kernels.draws import RandomState, below

MOVES_PER_JOB = 16


@inlined
def _describe(parts: Ints, part: int, machine: int, keep: int, length: int, donor: int, resume: int) -> None:
    parts[part, MACHINE], parts[part, KEEP], parts[part, LENGTH] = machine, keep, length
    parts[part, DONOR], parts[part, RESUME] = donor, resume


@inlined
def _take(middle: Ints, part: int, length: int, source: Ints, row: int, first: int, stop: int) -> int:
    for i in range(first, stop):
        middle[part, length] = source[row, i]
        length += 1
    return length


@inlined
def _block_length(rng: RandomState) -> int:
    """Mostly 1, sometimes 2, rarely 3."""
    draw = below(rng, 16)
    return 1 + (draw >= 11) + (draw >= 15)


@inlined
def _distance(rng: RandomState, near: int, far: int) -> int:
    """A signed step, usually within `near`."""
    draw = below(rng, 32)
    reach = near if draw < 20 else (4 * near if draw < 29 else far)
    step = 1 + below(rng, max(1, min(reach, far)))
    return step if below(rng, 2) else -step


@helper
def _position_at(sequence: Ints, size: int, when: Ints, time: int) -> int:
    low, high = 0, size
    while low < high:
        half = (low + high) // 2
        if when[sequence[half]] < time:
            low = half + 1
        else:
            high = half
    return low


@inlined
def _splice(s: State, part: int, machine: int, cut: Any, at: int, source: Ints, block: Any) -> None:
    """Remove the positions `cut` of a machine, and put a `block` of `source` before position `at`."""
    first, stop = cut
    row, begin, end = block
    if first == stop:
        first = stop = at
    length = _take(s.middle, part, 0, s.sequence, machine, stop, at)
    length = _take(s.middle, part, length, source, row, begin, end)
    length = _take(s.middle, part, length, s.sequence, machine, at, first)
    _describe(s.parts, part, machine, min(first, at), length, machine, max(stop, at))


@inlined
def _within(s: State, machine: int, i: int, k: int) -> int:
    """Swap two blocks of one machine. An empty one makes that an insertion."""
    i, k = min(i, k), max(i, k)
    if i == k or k >= s.size[machine]:
        return 0
    kind = below(s.rng, 8)
    left = 0 if kind < 2 else min(_block_length(s.rng), k - i)
    right = 0 if kind >= 6 else min(_block_length(s.rng), k + 1 - i - max(left, 1))
    length = _take(s.middle, 0, 0, s.sequence, machine, k + 1 - right, k + 1)
    length = _take(s.middle, 0, length, s.sequence, machine, i + left, k + 1 - right)
    length = _take(s.middle, 0, length, s.sequence, machine, i, i + left)
    _describe(s.parts, 0, machine, i, length, machine, k + 1)
    return 1


@inlined
def _between(s: State, a: int, i: int, b: int, k: int) -> int:
    """Exchange tails or blocks of two machines, from positions `i` and `k`."""
    kind = below(s.rng, 32)
    if kind < 4:
        i = min(s.size[a], i + below(s.rng, 2))
        k = min(s.size[b], k + below(s.rng, 2))
        _describe(s.parts, 0, a, i, 0, b, k)
        _describe(s.parts, 1, b, k, 0, a, i)
        return 2
    i_stop, k_stop = min(s.size[a], i + _block_length(s.rng)), min(s.size[b], k + _block_length(s.rng))
    at_a, at_b = i, k
    if kind < 8:
        k = k_stop = at_b = min(s.size[b], k + below(s.rng, 2))
    elif kind < 11:
        # Long blocks that end at about the same time.
        i_stop = min(s.size[a], i + 2 + below(s.rng, 10))
        k_stop = _position_at(s.sequence[b], s.size[b], s.when, s.when[s.sequence[a, i_stop - 1]])
        k_stop = max(k, min(s.size[b], k + 16, k_stop + below(s.rng, 2)))
    elif kind < 18:
        # Each block keeps its time, and so goes to another place than the one that the other frees.
        step = _distance(s.rng, 2, min(s.size[b], 24))
        k = max(0, min(s.size[b] - 1, k + step))
        i_stop, k_stop = i + 1, min(s.size[b], k + 1)
        at_a = max(0, min(s.size[a], i + step + below(s.rng, 3) - (step < 0)))
        at_b = min(s.size[b], at_b + below(s.rng, 2))
    _splice(s, 0, a, (i, i_stop), at_a, s.sequence, (b, k, k_stop))
    _splice(s, 1, b, (k, k_stop), at_b, s.sequence, (a, i, i_stop))
    return 2


@inlined
def _draw_jump(s: State, direction: int) -> tuple[int, int]:
    """Draw a job and a good time for it far from where it is, later or earlier if `direction` says so."""
    for _ in range(8):
        row = below(s.rng, len(s.jumps))
        j, time = s.jumps[row, 0], s.jumps[row, 1]
        step = time - s.when[j]
        if step * direction >= 0 and abs(step) > 2 * s.jobs[j, PROCESSING]:
            return j, time - s.jobs[j, PROCESSING] * below(s.rng, 4) // 3
    return -1, 0


@inlined
def _jump(s: State) -> int:
    """Send a job to a distant time, and usually another the opposite way, so that little else shifts."""
    u, u_time = _draw_jump(s, 0)
    if u < 0:
        return 0
    v, v_time = _draw_jump(s, 1 if u_time < s.when[u] else -1) if below(s.rng, 4) else (-1, 0)
    pair = v >= 0 and v != u
    a, i = s.machine[u], s.place[u]
    b, k = (s.machine[v], s.place[v]) if pair else (below(s.rng, len(s.size)) if below(s.rng, 2) else a, i)
    u_at = _position_at(s.sequence[b], s.size[b], s.when, u_time)
    v_at = _position_at(s.sequence[a], s.size[a], s.when, v_time) if pair else i
    if a != b:
        _splice(s, 0, a, (i, i + 1), v_at, s.sequence, (b, k, k + pair))
        _splice(s, 1, b, (k, k + pair), u_at, s.sequence, (a, i, i + 1))
        return 2
    first, stop, length = min(i, k, u_at, v_at), max(i + 1, k + 1, u_at, v_at), 0
    for place in range(first, stop + 1):
        length = _take(s.middle, 0, length, s.sequence, a, i, i + (place == u_at))
        length = _take(s.middle, 0, length, s.sequence, a, k, k + (pair and place == v_at))
        length = _take(
            s.middle, 0, length, s.sequence, a, place, place + (place != i and place != k and place < stop)
        )
    _describe(s.parts, 0, a, first, length, a, stop)
    return 1


@inlined
def _draw_deferred(s: State) -> int:
    """Draw a deferred job, with a bias to those worth most for their length."""
    j = s.deferred[below(s.rng, s.tally[DEFERRED])]
    for _ in range(below(s.rng, 4)):
        k = s.deferred[below(s.rng, s.tally[DEFERRED])]
        if s.jobs[k, CAP] / s.jobs[k, PROCESSING] > s.jobs[j, CAP] / s.jobs[j, PROCESSING]:
            j = k
    return j


@inlined
def _reselect(s: State) -> int:
    """Take back up to two deferred jobs, and defer up to three on the same machine."""
    machine = below(s.rng, len(s.size))
    size, kind = s.size[machine], below(s.rng, 16)
    taken = min(s.tally[DEFERRED], 0 if kind == 0 else (1 if kind < 13 else 2))
    j = k = 0
    at = below(s.rng, size + 1)
    if taken > 0:
        j, k = _draw_deferred(s), _draw_deferred(s)
        taken = 1 if j == k else taken
        opens = s.jobs[j, RELEASE] + s.jobs[j, PROCESSING]
        time = opens + (s.jobs[j, DUE] - opens) // 16 * below(s.rng, 17)
        time = s.jobs[j, DUE] if below(s.rng, 4) == 0 else time
        at = _position_at(s.sequence[machine], size, s.when, time)
    first = max(0, min(size, at - below(s.rng, 2) + (_distance(s.rng, 3, size) if below(s.rng, 2) else 0)))
    stop = min(size, first + (0 if taken > 0 and below(s.rng, 6) == 0 else _block_length(s.rng)))
    dropped = _take(s.middle, POOL, 0, s.sequence, machine, first, stop)
    s.middle[POOL, dropped], s.middle[POOL, dropped + 1] = j, k
    s.parts[POOL, LENGTH], s.parts[POOL, KEEP] = dropped, taken
    _splice(s, 0, machine, (first, stop), at, s.middle, (POOL, dropped, dropped + taken))
    return 1


@inlined
def propose(s: State) -> int:
    """Draw a move around the job at the cursor, which labellings through time so that profiles stay fresh."""
    machines, ordered = len(s.size), s.tally[ORDERED]
    s.parts[POOL, LENGTH] = s.parts[POOL, KEEP] = 0
    if s.defers and (ordered == 0 or below(s.rng, 8) < 3):
        return _reselect(s)
    index = s.tally[CURSOR] // MOVES_PER_JOB
    a, i = s.machine[s.order[index]], s.place[s.order[index]]
    if a < 0:
        return 0
    kind = below(s.rng, 64)
    if kind >= (56 if len(s.jobs) < 1000 else 62) and len(s.jumps):
        return _jump(s)
    if kind < 10:
        b, k = a, max(0, i + _distance(s.rng, 2, s.size[a]))
    elif kind < 12 and machines > 1:
        # Any machine, even an empty one or one with no job near this time.
        b = below(s.rng, machines)
        k = _position_at(s.sequence[b], s.size[b], s.when, s.when[s.order[index]])
    else:
        other = index + _distance(s.rng, machines + 1, min(ordered, 100 * machines))
        if not 0 <= other < ordered or s.machine[s.order[other]] < 0:
            return 0
        b, k = s.machine[s.order[other]], s.place[s.order[other]]
    return _within(s, a, i, k) if a == b else _between(s, a, i, b, k)
