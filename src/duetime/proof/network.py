"""An acyclic network whose paths are single machines, with its shortest paths and reduced-cost fixing.

A node runs one job to one completion time, or none. Node 0 is the source, and arcs are sorted by head.
All arithmetic is on integers, so bounds are exact.
"""

from typing import Any, NamedTuple

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.bounds.passes import UNREACHED
from duetime.bounds.volume import Ascent, advance
from duetime.core.problem import Ints
from duetime.kernels.compiling import helper, inlined, kernel

# Rows of `Network.nodes`. JOB is −1 for none. CLOSES is the machine's end if a path may stop there, else −1.
JOB, TIME, CLOSES, FIRST_ARC = range(4)
TAIL, HEAD = range(2)
NODES, ARCS = range(2)
# Columns of a group of machines that must end within the same two times.
LOW, HIGH, COUNT, BEST_NODE = range(4)


class Network(NamedTuple):
    nodes: Any  # int32; FIRST_ARC has one more entry
    cost: Ints  # by node, in scale
    arcs: Any  # uint32
    size: Ints  # how many nodes and arcs are in use

    @property
    def nbytes(self) -> int:
        return int(self.nodes.nbytes + self.cost.nbytes + self.arcs.nbytes)

    def trimmed(self) -> "Network":
        """Return a copy of the part in use."""
        nodes, arcs = self.size
        return Network(
            self.nodes[:, : nodes + 1].copy(),
            self.cost[:nodes].copy(),
            self.arcs[:, :arcs].copy(),
            self.size.copy(),
        )


class Paths(NamedTuple):
    """By node: its priced cost, the best path up to and including it, and the best way on from it."""

    weight: Ints
    ahead: Ints
    behind: Ints  # relative to the best path of the machine's group
    successor: Ints


def empty_network(nodes: int, arcs: int) -> Network:
    tables = (
        np.zeros((4, nodes + 1), dtype=np.int32),
        np.zeros(nodes, dtype=np.int64),
        np.zeros((2, arcs), dtype=np.uint32),
    )
    return Network(*tables, np.zeros(2, dtype=np.int64))


def new_paths(nodes: int) -> Paths:
    return Paths(*np.empty((4, nodes), dtype=np.int64))


def machine_groups(ends: Ints) -> Ints:
    """Group the machines, which are sorted, by their earliest and latest end."""
    groups: list[list[int]] = []
    for low, high in ends.tolist():
        if not groups or groups[-1][:2] != [low, high]:
            groups.append([low, high, 0, 0])
        groups[-1][COUNT] += 1
    return np.array(groups, dtype=np.int64)


@inlined
def add_arc(net: Network, tail: int) -> None:
    """Add an arc into the node that `add_node` makes next."""
    net.arcs[TAIL, net.size[ARCS]], net.arcs[HEAD, net.size[ARCS]] = tail, net.size[NODES]
    net.size[ARCS] += 1


@inlined
def add_node(net: Network, job: int, time: int, closes: int, cost: int) -> int:
    node = net.size[NODES]
    net.nodes[JOB, node], net.nodes[TIME, node], net.nodes[CLOSES, node] = job, time, closes
    net.nodes[FIRST_ARC, node + 1], net.cost[node] = net.size[ARCS], cost
    net.size[NODES] += 1
    return node


@inlined
def has_new_arcs(net: Network) -> bool:
    return net.size[ARCS] > net.nodes[FIRST_ARC, net.size[NODES]]


@helper
def forward(net: Network, paths: Paths, multipliers: Ints, groups: Ints) -> int:
    """Find each group's best path. Return the bound, or DEAD if a group has none."""
    weight, ahead, job, closes = paths.weight, paths.ahead, net.nodes[JOB], net.nodes[CLOSES]
    for node in range(net.size[NODES]):
        weight[node] = net.cost[node] - multipliers[np.uint64(max(job[node], 0))] * (job[node] >= 0)
    ahead[0] = 0
    tails, heads, least, previous = net.arcs[TAIL], net.arcs[HEAD], DEAD, np.uint32(0)
    for arc in range(net.size[ARCS]):
        # A running minimum has no branch to mispredict at the end of a node's arcs.
        head = heads[arc]
        least = min(least if head == previous else DEAD, ahead[tails[arc]])
        ahead[head], previous = least + weight[head], head
    bound = 0
    for j in range(len(multipliers)):
        bound += multipliers[j]
    for group in groups:
        best, value = -1, UNREACHED
        for node in range(net.size[NODES] - 1, -1, -1):
            if net.nodes[TIME, node] < group[LOW]:
                break
            if group[LOW] <= closes[node] <= group[HIGH] and ahead[node] < value:
                best, value = node, ahead[node]
        if best < 0:
            return DEAD
        group[BEST_NODE] = best
        bound += group[COUNT] * value
    return bound


@helper
def backward(net: Network, paths: Paths, groups: Ints) -> None:
    behind, successor, closes = paths.behind, paths.successor, net.nodes[CLOSES]
    for node in range(net.size[NODES]):
        behind[node], successor[node] = DEAD, -1
    for g in range(len(groups)):
        value = -paths.ahead[groups[g, BEST_NODE]]
        for node in range(net.size[NODES] - 1, -1, -1):
            if net.nodes[TIME, node] < groups[g, LOW]:
                break
            if groups[g, LOW] <= closes[node] <= groups[g, HIGH] and value < behind[node]:
                behind[node], successor[node] = value, -1 - g
    tails, heads = net.arcs[TAIL], net.arcs[HEAD]
    for arc in range(net.size[ARCS] - 1, -1, -1):
        tail, head = tails[np.uint64(arc)], heads[np.uint64(arc)]
        value, old, follower = behind[head] + paths.weight[head], behind[tail], successor[tail]
        behind[tail], successor[tail] = min(value, old), np.int64(head) if value < old else follower


@inlined
def predecessor(net: Network, paths: Paths, node: int) -> int:
    arc, wanted = net.nodes[FIRST_ARC, node], paths.ahead[node] - paths.weight[node]
    while paths.ahead[net.arcs[TAIL, arc]] != wanted:
        arc += 1
    return int(net.arcs[TAIL, arc])


@helper
def drop_arcs(net: Network, paths: Paths, slack: int) -> None:
    """Remove, in place, each arc whose use would raise the bound by more than `slack`. Spoils `paths`."""
    count, renamed, nodes = net.size[NODES], paths.successor, net.nodes
    net.size[NODES], net.size[ARCS], renamed[0], stop = 1, 0, 0, 0
    for node in range(1, count):
        first, stop = stop, nodes[FIRST_ARC, node + 1]
        if paths.ahead[node] + paths.behind[node] > slack:
            continue
        room, before = slack - paths.behind[node] - paths.weight[node], net.size[ARCS]
        for arc in range(first, stop):
            if paths.ahead[net.arcs[TAIL, arc]] <= room:
                add_arc(net, renamed[net.arcs[TAIL, arc]])
        if net.size[ARCS] == before + 1 and nodes[JOB, node] < 0 and nodes[CLOSES, node] < 0:
            # A node without a job and with one way in is only a detour.
            renamed[node], net.size[ARCS] = net.arcs[TAIL, before], before
        else:
            renamed[node] = add_node(
                net, nodes[JOB, node], nodes[TIME, node], nodes[CLOSES, node], net.cost[node]
            )


@kernel
def shrink(net: Network, paths: Paths, multipliers: Ints, groups: Ints, most: int) -> int:
    """Keep what a schedule that costs at most `most` can use, and return the bound."""
    bound = forward(net, paths, multipliers, groups)
    if bound <= most:
        backward(net, paths, groups)
        drop_arcs(net, paths, most - bound)
    return bound


@kernel
def ascend(
    net: Network, paths: Paths, ascent: Ascent, groups: Ints, rounds: int, most: int, unit: int
) -> None:
    """Improve the multipliers by the volume algorithm, which is cheaper than the LP on a large network."""
    for _ in range(rounds):
        bound = forward(net, paths, ascent.trial, groups)
        if bound == DEAD:
            ascent.bound[0] = DEAD
            return
        for j in range(len(ascent.uses)):
            ascent.uses[j] = 0.0
        for group in groups:
            node = group[BEST_NODE]
            while node > 0:
                if net.nodes[JOB, node] >= 0:
                    ascent.uses[net.nodes[JOB, node]] += group[COUNT]
                node = predecessor(net, paths, node)
        advance(ascent, bound, most + unit)
        if ascent.bound[0] > most:
            return
