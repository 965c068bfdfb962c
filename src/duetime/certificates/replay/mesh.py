"""Identical machines with fine times: a network whose ticks are ranges of times (fact 8).

A cell is a job with a range of ends, which starts in one tick and ends in one. If that is the same tick, it
is *brief*. A path runs a tick's brief cells in the order of their jobs.
"""

from typing import NamedTuple

import numpy as np

from duetime.certificates.replay.kinds import DUE, INFINITY, Ints, Kind, cost, costs
from duetime.certificates.replay.network import Arcs, Network, add_node, may_idle_after, with_room
from duetime.certificates.replay.speed import fast, lean
from duetime.certificates.verifier import TooLarge

MOST_CELLS, MOST_PAIRS = 8_000_000, 600_000_000


class Mesh(NamedTuple):
    """Cells by end, the brief ones last and by job. Only the ticks that they touch are numbered."""

    kind: Kind
    job: Ints
    low: Ints
    high: Ints
    start: Ints  # the two ticks
    end: Ints
    edge: Ints  # by tick: its first time
    toll: Ints  # in scale, for each unit of time from there
    width: int


def tolls_at(mesh: Mesh, cell: Ints, end: Ints) -> tuple[Ints, Ints]:
    """What a job gets for its start, and what it pays for its end."""
    opens, closes, start = mesh.start[cell], mesh.end[cell], end - mesh.kind.length[mesh.job[cell]]
    return mesh.toll[opens] * (start - mesh.edge[opens]), mesh.toll[closes] * (end - mesh.edge[closes])


def cut(kind: Kind, spans: Ints, origin: int, width: int, tolls: Ints, least_load: int) -> Mesh:
    """`spans` has rows of jobs, first ends and last ends. `tolls` has times, and the toll from each on."""
    (job, low, high), origin = spans, 0 if kind.gapless else origin % width
    for shift in (0 * kind.length, kind.length):
        offset = origin + shift[job]
        first, last = ((time - offset - 1) // width for time in (low, high))
        if (counts := last - first + 1).sum(dtype=float) > MOST_CELLS:
            raise TooLarge("a mesh has too many cells to check")
        job, low, high, offset = (np.repeat(column, counts) for column in (job, low, high, offset))
        offset += (np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(len(job))) * width
        low, high = np.maximum(low, offset + 1), np.minimum(high, offset + width)
    times = np.concatenate([low - kind.length[job], low])
    tops, tick = np.unique(times + (origin - times) % width, return_inverse=True)
    start, end = tick.reshape(2, -1)
    toll = np.append(0, tolls[1])[np.searchsorted(tolls[0], tops, side="right")]
    toll = toll * ((tops > 0) & (tops < least_load) if kind.gapless else toll > 0) * (width > 1)
    order = np.lexsort((job, start == end, end))
    by_cell = (column[order] for column in (job, low, high, start, end))
    return Mesh._make([kind, *by_cell, tops - width + 1, toll, width])


@lean
def _least(kind: Kind, j: int, low: int, high: int) -> int:
    return int(cost(kind, j, min(max(kind.terms[0, DUE, j], low), high)))


@lean
def may_touch(kind: Kind, urgency: Ints, i: int, j: int, low: int, high: int) -> bool:
    """Whether `j` may start as `i` ends, at some time from `low` to `high` (fact 5)."""
    later, sooner = kind.length[j], kind.length[j] - kind.length[i]
    if low > high or low + sooner < kind.first_end[j]:
        return low <= high
    gain = _least(kind, i, low, high) - max(cost(kind, i, low + later), cost(kind, i, high + later))
    gain += _least(kind, j, low + later, high + later)
    gain -= max(cost(kind, j, low + sooner), cost(kind, j, high + sooner))
    return bool(gain < 0 or (gain == 0 and urgency[j] <= urgency[i]))


@fast
def _join(mesh: Mesh, urgency: Ints, first: Ints, nodes: Ints, arcs: Arcs) -> tuple[int, int]:
    """Like the grid's. A node has its tick, and its cell, or −1 for waiting, or −2 for the refund."""
    kind, job, low, high = mesh.kind, mesh.job, mesh.low, mesh.high
    held, stays = np.zeros(len(job), np.bool_), np.zeros(len(job), np.bool_)  # idle time before, and after
    rest = np.zeros(len(mesh.edge), np.int64)  # by tick: the node of a machine that has waited until then
    for cell in range(len(job)):
        j, is_brief = job[cell], mesh.start[cell] == mesh.end[cell]
        is_held = low[cell] == kind.first_end[j] or cost(kind, j, low[cell] - 1) > cost(kind, j, low[cell])
        held[cell] = low[cell] == kind.length[j] if kind.gapless else is_brief or is_held
        stays[cell] = not kind.gapless and (is_brief or may_idle_after(kind, j, high[cell]))
        rest[mesh.start[cell]] |= held[cell] and not kind.gapless
    node, tails = np.zeros(len(job), np.int64), np.zeros(len(job) + 1, np.int64)
    waiting, waits, count, used = np.zeros(len(job) + len(rest) + 1, np.int64), 1, 1, 0
    for tick in range(len(rest)):
        if rest[tick]:
            count, used = add_node(nodes, arcs, count, used, -1, tick, waiting[:waits])
            rest[tick], waiting[0], waits = count - 1, count - 1, 1
        before = waits
        for cell in range(first[tick], first[tick + 1]):
            j, start, found = job[cell], mesh.start[cell], int(held[cell])
            opens, closes, tails[0] = low[cell] - kind.length[j], high[cell] - kind.length[j], rest[start]
            for other in range(first[start], min(cell, first[start + 1])):
                is_free = start == tick or mesh.start[other] == start
                is_free |= stays[other] and held[cell] and low[other] < closes
                both = max(opens, low[other]), min(closes, high[other])
                if job[other] != j and (is_free or may_touch(kind, urgency, job[other], j, *both)):
                    tails[found], found = node[other], found + 1
            node[cell] = count
            count, used = add_node(nodes, arcs, count, used, cell, tick, tails[:found])
            if stays[cell]:
                waiting[waits], waits = node[cell], waits + 1
        if mesh.toll[tick] and waits > before:
            count, used = add_node(nodes, arcs, count, used, -2, tick, waiting[before:waits])
            waiting[before], waits = count - 1, before + 1
    return add_node(nodes, arcs, count, used, -1, len(rest), waiting[:waits])


def pairs(mesh: Mesh) -> int:
    return int(np.bincount(mesh.end, minlength=len(mesh.edge))[mesh.start].sum())


def network_on(mesh: Mesh, urgency: Ints, scale: int) -> Network:
    """A cell costs its least with its tolls, which is at an end of its range or at a due date."""
    kind, job, cells = mesh.kind, mesh.job, np.arange(len(mesh.job))
    if pairs(mesh) > MOST_PAIRS:
        raise TooLarge("a mesh has too many pairs of cells to check")
    first = np.searchsorted(mesh.end, np.arange(len(mesh.edge) + 1))
    nodes = np.full((len(job) + 2 * len(first), 2), -1)
    count, arcs = with_room(lambda arcs: _join(mesh, urgency, first, nodes, arcs), 2 * len(nodes))
    cell, tick = nodes[:count].T.copy()
    least = np.full(len(job), INFINITY)
    for time in (mesh.low, mesh.high, *kind.terms[0, : DUE + 1][:, job])[: 4 if mesh.width > 1 else 1]:
        gets, pays = tolls_at(mesh, cells, end := np.clip(time, mesh.low, mesh.high))
        least = np.minimum(least, costs(kind, job, end) * scale + pays - gets)
    refund = np.append(mesh.toll, 0)[tick] * (mesh.width - 1) * (cell == -2)
    cell, end = np.maximum(-1, cell), np.append(mesh.edge + mesh.width - 1, [INFINITY, -1])[tick]
    closes = np.where(cell >= 0, end, -1) if kind.gapless else np.where(end == INFINITY, 0, -1)
    by_node = np.append(job, -1)[cell], end, np.append(least, 0)[cell] - refund, closes, cell
    return Network(kind, *by_node, arcs)
