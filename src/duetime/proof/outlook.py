"""What lies ahead of a machine at each node: its ways on, and the price of running or avoiding each job.

All values are *rises*: by how much more than the best way on a choice raises the Lagrangian bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.grid import DEAD
from duetime.core.problem import PROCESSING, URGENCY, Ints, Ints32
from duetime.kernels.compiling import kernel
from duetime.kernels.lanes import capped_sum, load, lower_bytes, spread, store
from duetime.proof.network import Groups, Network, Paths, backward, forward, new_paths, shrink

LANES, TOO_HIGH = 64, 255


class Outlook(NamedTuple):
    """The network with its arcs by tail, and one more node, at which all machines stop."""

    job: Ints32
    time: Ints32
    cost: Ints
    delay: Ints  # what the node adds to the sum by which ties are broken
    first_way: Ints32  # by node, into the next two
    target: Ints32
    rise: Ints
    # By node, then by 64 jobs: the least rise from here on, the node included, of a path without the job,
    # and then of one that has it exactly once. In `unit`s, rounded down, so a byte holds it.
    detours: NDArray[np.uint8]
    words: int  # of 64 jobs
    unit: int
    jobs: int
    machines: int
    bound: int  # to which the rises add


@kernel
def _turn_arcs(net: Network, paths: Paths, multipliers: Ints, groups: Groups, view: Outlook) -> None:
    """List each node's ways on."""
    stop, first = net.nodes[0], view.first_way
    forward(net, paths, multipliers, groups)
    backward(net, paths, groups)
    for arc in range(net.arcs[0]):
        first[net.tail[arc]] += 1
    for node in range(stop + 1):
        first[node] += (node < stop and net.closes[node] >= 0) + (first[node - 1] if node else 0)
    for node in range(stop):
        if net.closes[node] >= 0:
            first[node] -= 1
            view.target[first[node]], view.rise[first[node]] = stop, DEAD
            for group in groups:
                if group.low <= net.closes[node] <= group.high:
                    rise = -paths.ahead[group.best_node] - paths.behind[node]
                    view.rise[first[node]] = min(view.rise[first[node]], rise)
    for arc in range(net.arcs[0]):
        tail, head = net.tail[arc], net.head[arc]
        first[tail] -= 1
        view.target[first[tail]] = head
        view.rise[first[tail]] = paths.weight[head] + paths.behind[head] - paths.behind[tail]


@kernel
def _price_detours(view: Outlook) -> None:
    table, row, stop = view.detours, 2 * LANES * view.words, len(view.first_way) - 1
    for node in range(stop, -1, -1):
        for at in range(0, row, LANES):
            store(table, node * row + at, spread(table, 0 if node == stop and not at & LANES else TOO_HIGH))
        if node == stop:
            continue
        for way in range(view.first_way[node], view.first_way[node + 1]):
            rise = spread(table, min(TOO_HIGH, view.rise[way] // view.unit))
            for at in range(0, row, LANES):
                through = capped_sum(load(table, view.target[way] * row + at), rise)
                store(table, node * row + at, lower_bytes(load(table, node * row + at), through))
        j = view.job[node]
        if j >= 0:
            without = node * row + 2 * LANES * (j // LANES) + j % LANES
            table[without + LANES], table[without] = table[without], TOO_HIGH


def bytes_for(net: Network, jobs: int) -> int:
    return int(net.nodes[0]) * (2 * LANES * -(-jobs // LANES) + 80) + 24 * int(net.arcs[0])


def look_ahead(net: Network, table: Ints, multipliers: Ints, groups: Groups, most: int) -> Outlook | None:
    """Shrink the network to the schedules that cost at most `most`. Return None if there are none."""
    jobs, paths = len(multipliers), new_paths(net.nodes[0])
    bound = shrink(net, paths, multipliers, groups, most)
    if bound > most:
        return None
    nodes, words = int(net.nodes[0]), -(-jobs // LANES)
    job, time = (np.append(column[:nodes], np.int32(-1)) for column in (net.job, net.time))
    ways = int(net.arcs[0] + np.count_nonzero(net.closes[:nodes] >= 0))
    view = Outlook(
        job,
        time,
        np.append(net.cost[:nodes], 0),
        np.append(table[:, PROCESSING] * table[:, URGENCY], 0)[job] * time,
        np.zeros(nodes + 1, dtype=np.int32),
        np.empty(ways, dtype=np.int32),
        np.empty(ways, dtype=np.int64),
        np.empty((nodes + 1) * 2 * LANES * words, dtype=np.uint8),
        words,
        (most - bound) // TOO_HIGH + 1,
        jobs,
        int(groups["machines"].sum()),
        bound,
    )
    _turn_arcs(net, paths, multipliers, groups, view)
    _price_detours(view)
    return view
