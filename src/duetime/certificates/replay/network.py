"""A class's network: its cells, with an arc wherever one may follow another in the best schedule (fact 5).

Node 0 is where a machine starts. A node without a job stands for idle time, for a changeover's price, or
for any of a group's jobs that end at one time. The last stands for stopping.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.certificates.replay.cells import Cells, Labels
from duetime.certificates.replay.kinds import INFINITY, Ints, Kind, cost
from duetime.certificates.replay.speed import fast, lean
from duetime.certificates.verifier import TooLarge

MOST_ARCS, _ARCS_PER_NODE = 60_000_000, 16
Arcs = NDArray[np.int32]
Narrow = NDArray[Any]  # integers, of 32 bits where the nodes may be many


def urgency_of(kind: Kind, haste: list[int]) -> Ints:
    """Of two neighbours with the same setups, the one that ranks higher here goes first for less delay."""
    steps = np.maximum(1, kind.length + kind.setup[kind.group, kind.group]).tolist()
    return np.unique(np.array([*map(Fraction, haste, steps)]), return_inverse=True)[1]


@lean
def _may_follow(kind: Kind, urgency: Ints, i: int, j: int, between: int, end: int) -> bool:
    """Whether `j` may end at `end` if `i` ends at `between`, with only their setup in between."""
    sooner = between - kind.length[i] + kind.length[j]
    if i == j or kind.group[i] != kind.group[j] or sooner < kind.first_end[j]:
        return i != j
    gain = (cost(kind, i, between) - cost(kind, i, end)) + (cost(kind, j, end) - cost(kind, j, sooner))
    return bool(gain < 0 or (gain == 0 and urgency[j] <= urgency[i]))


@fast
def _join(cells: Cells, urgency: Ints, upto: Ints, room: Ints, nodes: Ints, arcs: Arcs) -> tuple[int, int]:
    """Write the nodes, each a cell or −1 with its time and price, and the arcs, by head. Return both counts.

    A cell is joined only to those whose best path `upto` is within its `room`.
    """
    kind, job, end, groups = cells.kind, cells.job, cells.end, len(cells.kind.setup) - 1
    origin, count, used = end[0] - 1, 1, 0
    first = np.searchsorted(end, np.arange(origin, end[-1] + 2))  # by tick, from the origin
    node = np.zeros(len(job), np.int64)  # by cell
    rest = np.zeros((len(first), groups), np.int64)  # by tick and group: idle after its jobs up to then
    ended = np.zeros((len(first), groups), np.int64)  # likewise: any of its jobs that end then
    best_ended = np.full((len(first), groups), INFINITY)
    tails = np.zeros(len(job) + groups + 2, np.int64)
    for tick in range(1, len(first) - 1):
        for cell in range(first[tick], first[tick + 1]):
            j, found, own = job[cell], 0, kind.group[job[cell]]
            start = end[cell] - kind.length[j]
            is_held = end[cell] == kind.first_end[j] or cost(kind, j, end[cell] - 1) > cost(
                kind, j, end[cell]
            )
            may_wait = is_held and not kind.gapless
            for g in range(-1, groups):  # the last row is for the machine's start
                price, free, own_tails = cells.price[g, own], start - kind.setup[g, own], found
                if g < 0 and (free == kind.available or (free > kind.available and may_wait)):
                    tails[found], found = 0, found + 1
                elif g >= 0 and (free := free - origin) > 0:
                    if may_wait and rest[free - 1, g]:
                        tails[found], found = rest[free - 1, g], found + 1
                    if g != own and ended[free, g] and best_ended[free, g] + price <= room[cell]:
                        tails[found], found = ended[free, g], found + 1
                    for other in range(first[free], first[free + 1] if g == own else 0):
                        is_wanted = kind.group[job[other]] == g and upto[other] + price <= room[cell]
                        if is_wanted and _may_follow(kind, urgency, job[other], j, end[other], end[cell]):
                            tails[found], found = node[other], found + 1
                if price and found > own_tails:
                    nodes[count, 2] = price
                    count, used = add_node(nodes, arcs, count, used, -1, end[cell], tails[own_tails:found])
                    tails[own_tails], found = count - 1, own_tails + 1
            node[cell] = count
            count, used = add_node(nodes, arcs, count, used, cell, end[cell], tails[:found])
        for g in range(groups if groups > 1 else 0):
            found = 0
            for cell in range(first[tick], first[tick + 1]):
                if kind.group[job[cell]] == g:
                    tails[found], found = node[cell], found + 1
                    best_ended[tick, g] = min(best_ended[tick, g], upto[cell])
            ended[tick, g] = count if found > 1 else tails[0] if found else 0
            if found > 1:
                count, used = add_node(nodes, arcs, count, used, -1, origin + tick, tails[:found])
        for g in range(0 if kind.gapless else groups):
            tails[0] = rest[tick, g] = rest[tick - 1, g]
            found = inherited = int(tails[0] > 0)
            for cell in range(first[tick], first[tick + 1]):
                if kind.group[job[cell]] == g and may_idle_after(kind, job[cell], end[cell]):
                    tails[found], found = node[cell], found + 1
            if found > inherited:
                rest[tick, g] = count
                count, used = add_node(nodes, arcs, count, used, -1, origin + tick, tails[:found])
    tails[0], found = 0, 1
    for cell in range(len(job)):
        if may_idle_after(kind, job[cell], end[cell]):
            tails[found], found = node[cell], found + 1
    return (count, used) if kind.gapless else add_node(nodes, arcs, count, used, -1, INFINITY, tails[:found])


@lean
def may_idle_after(kind: Kind, j: int, end: int) -> bool:
    return bool(cost(kind, j, end + 1) >= cost(kind, j, end))


@lean
def add_node(
    nodes: Ints, arcs: Arcs, count: int, used: int, cell: int, time: int, tails: Ints
) -> tuple[int, int]:
    """Arcs that find no room are only counted."""
    nodes[count, 0], nodes[count, 1] = cell, time
    for k in range(min(len(tails), len(arcs) - used)):
        arcs[used + k, 0], arcs[used + k, 1] = tails[k], count
    return count + 1, used + len(tails)


def with_room(join: Callable[[Arcs], tuple[int, int]], nodes: int) -> tuple[int, Arcs]:
    """Return the number of nodes, and the arcs. If those are more than was guessed, they are joined again."""
    count, used = join(arcs := np.empty((min(MOST_ARCS, _ARCS_PER_NODE * nodes), 2), dtype=np.int32))
    if used > MOST_ARCS:
        raise TooLarge("the network is too large to check")
    if used > len(arcs):
        join(arcs := np.empty((used, 2), dtype=np.int32))
    arcs.resize((used, 2), refcheck=False)  # in place, since a copy would double the memory
    return count, arcs


@fast
def _ahead(arcs: Arcs, weight: Ints) -> Ints:
    ahead = np.full(len(weight), INFINITY)
    ahead[0] = 0
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        if max(ahead[tail], weight[head]) < INFINITY:
            ahead[head] = min(ahead[head], ahead[tail] + weight[head])
    return ahead


@fast
def _behind(arcs: Arcs, weight: Ints, closing: Ints) -> Ints:
    behind = closing.copy()
    for arc in range(len(arcs) - 1, -1, -1):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        if max(behind[head], weight[head]) < INFINITY:
            behind[tail] = min(behind[tail], behind[head] + weight[head])
    return behind


@fast
def _kept_arcs(arcs: Arcs, weight: Ints, ahead: Ints, behind: Ints, slack: int, number: Ints) -> Arcs:
    kept, count = np.empty_like(arcs), 0
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        if ahead[tail] + weight[head] + behind[head] <= slack:
            kept[count, 0], kept[count, 1], count = number[tail], number[head], count + 1
    return kept[:count]


class Network(NamedTuple):
    """Like `Cells`, by node. Each arc is a tail and a later head, and they are sorted by head."""

    kind: Kind
    job: Narrow
    end: Ints
    cost: Ints
    closes: Narrow  # or −1 where no path may stop
    cell: Narrow  # or −1
    arcs: Arcs

    @classmethod
    def joining(cls, cells: Cells, urgency: Ints, upto: Ints, room: Ints) -> "Network":
        prices = int(np.count_nonzero(cells.price, axis=0)[cells.kind.group[cells.job]].sum())
        if prices > MOST_ARCS:
            raise TooLarge("the network is too large to check")
        nodes = np.zeros((5 * len(cells.job) // 2 + prices + 2, 3), np.int64)  # spare rows take no memory
        nodes[:2, :2] = -1
        if len(cells.job):
            count, arcs = with_room(
                lambda arcs: _join(cells, urgency, upto, room, nodes, arcs), len(nodes) - prices
            )
        else:  # such machines stay empty
            count, nodes[1, 1], arcs = 2, INFINITY, np.array([(0, 1)], dtype=np.int32)
        cell, end, price = nodes[:count, 0].astype(np.int32), nodes[:count, 1].copy(), nodes[:count, 2]
        closes = np.where(cell >= 0, end, -1) if cells.kind.gapless else -(end < INFINITY).astype(np.int32)
        return cls(
            cells.kind,
            np.append(cells.job, -1).astype(np.int32)[cell],
            end,
            np.append(cells.cost, 0)[cell] + price,
            closes,
            cell,
            arcs,
        )

    @property
    def size(self) -> int:
        return len(self.job) + len(self.arcs)

    def ahead(self, weight: Ints) -> Ints:
        return _ahead(self.arcs, weight)

    def behind(self, weight: Ints, closing: Ints) -> Ints:
        return _behind(self.arcs, weight, closing)

    def kept(self, labels: Labels, slack: int) -> "Network":
        """Fact 6, for nodes, arcs, and stopping at a node. An arc that stays has both of its nodes stay."""
        weight, ahead, behind, closing = labels
        kept = ahead + behind <= slack
        arcs = _kept_arcs(self.arcs, weight, ahead, behind, slack, np.cumsum(kept) - 1)
        stopping = self._replace(closes=np.where(ahead + closing <= slack, self.closes, -1))
        return Network._make([self.kind, *(column[kept] for column in stopping[1:-1]), arcs])
