"""Drop the arcs whose every good path has three adjacent jobs that are dominated, or repeat a job.

Three adjacent jobs are dominated if another order of them costs less, or as much with a smaller sum of
completion times. That is a step down the same order that the pair rules use, so the same schedule survives.
"""

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.core.problem import PROCESSING, RELEASE, Ints
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.costs import job_cost
from duetime.proof.network import (
    Groups,
    Network,
    Paths,
    add_arc,
    add_node,
    backward,
    empty_network,
    forward,
    new_paths,
)


@inlined
def _beats(jobs: Ints, a: int, b: int, c: int, start: int, cost: int, ends: int) -> bool:
    first = start + jobs[a, PROCESSING]
    second = first + jobs[b, PROCESSING]
    if start < jobs[a, RELEASE] or first < jobs[b, RELEASE] or second < jobs[c, RELEASE]:
        return False
    other = (
        job_cost(jobs, a, first) + job_cost(jobs, b, second) + job_cost(jobs, c, second + jobs[c, PROCESSING])
    )
    return other < cost or (other == cost and first + second < ends)


@inlined
def _may_chain(net: Network, jobs: Ints, origin: int, u: int, v: int, w: int) -> bool:
    """Whether three nodes may follow one another. The pair rules have tried the two adjacent swaps."""
    a, b, c = net.job[u], net.job[v], net.job[w]
    if min(a, b, c) < 0:
        return True
    if a == c:
        return False
    first, second, third = origin + net.time[u], origin + net.time[v], origin + net.time[w]
    if third - first != jobs[b, PROCESSING] + jobs[c, PROCESSING]:
        return True
    cost = job_cost(jobs, a, first) + job_cost(jobs, b, second) + job_cost(jobs, c, third)
    start, ends = first - jobs[a, PROCESSING], first + second
    return not (
        _beats(jobs, b, c, a, start, cost, ends)
        or _beats(jobs, c, a, b, start, cost, ends)
        or _beats(jobs, c, b, a, start, cost, ends)
    )


@kernel
def _label_arcs(
    net: Network,
    paths: Paths,
    multipliers: Ints,
    groups: Groups,
    most: int,
    jobs: Ints,
    origin: int,
    upto: Ints,
    onward: Ints,
) -> None:
    """Label each arc with the best allowed path up to its tail, and on from its head. DEAD drops it."""
    slack = most - forward(net, paths, multipliers, groups)
    backward(net, paths, groups)
    weight, tails, heads, first = paths.weight, net.tail, net.head, net.first_arc
    for arc in range(net.arcs[0]):
        v, w = tails[arc], heads[arc]
        best = 0 if v == 0 else slack - paths.behind[w] - weight[w] - weight[v] + 1
        is_found = v == 0
        for before in range(first[v], first[v + np.uint32(1)]):
            if upto[before] < best and _may_chain(net, jobs, origin, tails[before], v, w):
                best, is_found = upto[before], True
        upto[arc], onward[arc] = best + weight[v] if is_found else DEAD, DEAD
        for group in groups:
            if group.low <= net.closes[w] <= group.high:
                onward[arc] = min(onward[arc], weight[w] - paths.ahead[group.best_node])
    for arc in range(net.arcs[0] - 1, -1, -1):
        v, w = tails[arc], heads[arc]
        if upto[arc] == DEAD or upto[arc] + onward[arc] > slack:
            upto[arc] = DEAD
            continue
        value = onward[arc] + weight[v]
        for before in range(first[v], first[v + np.uint32(1)]):
            if (
                value < onward[before]
                and upto[before] + value <= slack
                and _may_chain(net, jobs, origin, tails[before], v, w)
            ):
                onward[before] = value


@kernel
def _compact(net: Network, upto: Ints) -> None:
    tails, heads, first, kept, stop = net.tail, net.head, net.first_arc, 0, 0
    for node in range(1, net.nodes[0]):
        begin, stop, opened = stop, first[node + 1], kept
        for arc in range(begin, stop):
            if upto[arc] != DEAD:
                tails[kept], heads[kept], kept = tails[arc], node, kept + 1
        if kept == opened:  # the passes need an arc into every node, and the next shrinking removes this one
            tails[kept], heads[kept], kept = 0, node, kept + 1
            net.cost[node] = DEAD
        first[node + 1] = kept
    net.arcs[0] = kept


def count_triples(net: Network) -> int:
    return int(np.diff(net.first_arc[: net.nodes[0] + 1])[net.tail[: net.arcs[0]]].sum())


def drop_triples(net: Network, multipliers: Ints, groups: Groups, most: int, jobs: Ints, origin: int) -> None:
    """The bound must not be above `most`. The caller shrinks the network afterwards."""
    upto, onward = np.empty((2, net.arcs[0]), dtype=np.int64)
    _label_arcs(net, new_paths(net.nodes[0]), multipliers, groups, most, jobs, origin, upto, onward)
    _compact(net, upto)


@kernel
def _bypass(net: Network, paths: Paths, slack: int, new: Network, renamed: Ints, stack: Ints) -> bool:
    """`renamed` gets each node's new number, or −1 for a hub. Return whether the arcs fitted."""
    renamed[0] = add_node(new, -1, 0, -1, 0)
    for node in range(1, net.nodes[0]):
        is_hub, depth = net.job[node] < 0 and net.closes[node] < 0, 0
        for arc in range(net.first_arc[node], net.first_arc[node + 1]):
            is_hub &= net.time[net.tail[arc]] == net.time[node]
            stack[depth], depth = net.tail[arc], depth + 1
        if is_hub:
            renamed[node] = -1
            continue
        room = slack - paths.behind[node] - paths.weight[node]
        while depth:
            depth -= 1
            tail = stack[depth]
            if paths.ahead[tail] > room:
                continue
            if renamed[tail] < 0:
                for arc in range(net.first_arc[tail], net.first_arc[tail + 1]):
                    stack[depth], depth = net.tail[arc], depth + 1
            elif new.arcs[0] == len(new.tail):
                return False
            else:
                add_arc(new, renamed[tail])
        renamed[node] = add_node(new, net.job[node], net.time[node], net.closes[node], net.cost[node])
    return True


@kernel
def _label(net: Network, paths: Paths, multipliers: Ints, groups: Groups) -> int:
    bound = forward(net, paths, multipliers, groups)
    backward(net, paths, groups)
    return bound


def without_hubs(
    net: Network, multipliers: Ints, groups: Groups, most: int, most_arcs: int
) -> Network | None:
    """Return a shrunk network with an arc for each pair of jobs, or None if those are too many."""
    paths, new = new_paths(net.nodes[0]), empty_network(net.nodes[0], most_arcs)
    slack = most - _label(net, paths, multipliers, groups)
    renamed, stack = np.empty(net.nodes[0], dtype=np.int64), np.empty(net.arcs[0] + 1, dtype=np.int64)
    return new if _bypass(net, paths, slack, new, renamed, stack) else None
