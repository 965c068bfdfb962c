"""From a mesh to exact times: the chains of jobs without a gap that lead away from an anchor (fact 9)."""

from collections.abc import Callable

import numpy as np

from duetime.certificates.replay.cells import Labels
from duetime.certificates.replay.kinds import INFINITY, Ints, cost, costs
from duetime.certificates.replay.mesh import Mesh, may_touch, tolls_at
from duetime.certificates.replay.network import Network
from duetime.certificates.replay.speed import fast
from duetime.certificates.verifier import TooLarge

MOST_TIMES, MOST_TRIES = 4_000_000, 2_000_000_000


@fast
def _follow(
    mesh: Mesh,
    urgency: Ints,
    multipliers: Ints,
    scale: int,
    anchors: Ints,
    ways: Ints,
    room: Ints,
    is_forward: bool,
    found: Ints,
) -> tuple[int, int]:
    """Write each chain's last job and its end. Return how many there are, and the cells tried.

    An anchor is a cell, an end, and the rise so far. `ways` are the live cells, by the tick at which a chain
    comes to them. With a cell at its first end, a chain may have risen by that cell's `room`.
    """
    kind, count, tries = mesh.kind, 0, 0
    near, far = (mesh.start, mesh.end) if is_forward else (mesh.end, mesh.start)
    first = np.searchsorted(near[ways], np.arange(len(mesh.edge) + 1))
    chain, stack = np.zeros(len(multipliers), np.int64), [(0, row[0], row[1], row[2]) for row in anchors]
    while stack and count < len(found) and tries <= MOST_TRIES:
        depth, last, ended, before = stack.pop()
        i, tick = mesh.job[last], far[last]
        chain[depth], found[count, 0], found[count, 1], count = i, i, ended, count + 1
        time, tries = ended if is_forward else ended - kind.length[i], tries + first[tick + 1] - first[tick]
        for cell in ways[first[tick] : first[tick + 1]]:
            j = mesh.job[cell]
            end = time + kind.length[j] if is_forward else time
            if not mesh.low[cell] <= end <= mesh.high[cell]:
                continue
            rise, toll = before + cost(kind, j, end) * scale - multipliers[j], mesh.toll[far[cell]]
            if rise + (toll if is_forward else -toll) * (end - mesh.low[cell]) > room[cell]:
                continue
            one, other = (i, j) if is_forward else (j, i)
            if j not in chain[: depth + 1] and may_touch(kind, urgency, one, other, time, time):
                stack.append((depth + 1, cell, end, rise))
    return count, tries


def _around(mesh: Mesh, net: Network, labels: Labels) -> Ints:
    """By cell: the least rises of the paths before it and after it, or INFINITY.

    Any of a tick's brief cells may really run on either side of another.
    """
    runs, sides = np.flatnonzero(net.cell >= 0), np.full((2, len(mesh.job)), INFINITY)
    cell, weight = net.cell[runs], labels.weight[runs]
    sides[:, cell] = labels.ahead[runs] - weight, labels.behind[runs]
    is_brief, others = mesh.start[cell] == mesh.end[cell], np.zeros(len(mesh.edge), dtype=np.int64)
    brief, tick = cell[is_brief], mesh.end[cell[is_brief]]
    np.add.at(others, tick, np.minimum(0, weight[is_brief]))
    for side in sides:
        least = np.full(len(others), INFINITY)
        np.minimum.at(least, tick, side[brief])
        side[brief] = (least + others)[tick]
    return sides


def exact_spans(
    mesh: Mesh,
    net: Network,
    labels: Labels,
    urgency: Ints,
    multipliers: Ints,
    scale: int,
    slack: int,
    spend: Callable[[int], None],
) -> Ints:
    """Return the ends that the jobs can have within the slack. The network must be fixed already."""
    kind, live, (before, after) = mesh.kind, net.cell[net.cell >= 0], _around(mesh, net, labels)
    ((earliest, due, alpha, _, cap, _),) = kind.terms
    may_be_held = not kind.gapless and bool((alpha * (cap > INFINITY)).any())
    free_end = np.maximum(kind.first_end, earliest * (alpha > 0))
    dates = [kind.first_end, earliest, due] if may_be_held else [free_end]
    times = np.sort([kind.length] if kind.gapless else dates, axis=0)[:, mesh.job[live]]
    is_new = np.diff(times, axis=0, prepend=-INFINITY) > 0
    date, place = np.nonzero(is_new & (mesh.low[live] <= times) & (times <= mesh.high[live]))
    cell, end, job = live[place], times[date, place], mesh.job[live[place]]
    (gets, pays), own = tolls_at(mesh, cell, end), costs(kind, job, end) * scale - multipliers[job]
    left, right = before[cell] - gets, after[cell] + pays
    gets, pays = tolls_at(mesh, np.arange(len(mesh.job)), mesh.low)
    walks = [(True, mesh.start, left, after + pays), (False, mesh.end, right, before - gets)]
    found, count = np.empty((MOST_TIMES, 2), dtype=np.int64), 0
    for is_forward, near, rise, beyond in walks[: 1 + may_be_held]:
        anchors = np.column_stack([cell, end, rise + own])[left + own + right <= slack]
        ways = live[np.argsort(near[live])]
        more, tries = _follow(
            mesh, urgency, multipliers, scale, anchors, ways, slack - beyond, is_forward, found[count:]
        )
        if (count := count + more) == MOST_TIMES or tries > MOST_TRIES:
            raise TooLarge("there are too many exact times to check")
        spend(int(tries) + 100 * more)
    job, end = found[np.lexsort(found[:count].T)].T
    return np.array([job, end, end])[:, (np.diff(job, prepend=-1) != 0) | (np.diff(end, prepend=-1) != 0)]
