"""One machine without branching: make one job after another occur exactly once on every path.

This is Tanaka's successive sublimation. Each node is split by whether its path has run the job yet. The
multipliers are held, and the arcs that the higher bound rules out keep the network small.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.core.problem import Ints
from duetime.kernels.compiling import kernel
from duetime.proof.network import (
    Groups,
    Network,
    Paths,
    add_arc,
    add_node,
    backward,
    drop_arcs,
    empty_network,
    forward,
    has_new_arcs,
    machine_groups,
    new_paths,
    predecessor,
    shrink,
)
from duetime.proof.node import Node
from duetime.proof.triples import count_triples, drop_triples, without_hubs

# Past this size branching does better. The published 200-job cases need up to 3,000 arcs a job.
ARCS_PER_JOB = 6000
BYTES_PER_ARC = 170  # with its nodes and labels, after a split has doubled them
# Triples are looked at again after this many splits, or once the arcs have grown by this factor.
_SPLITS_PER_THINNING, _GROWTH_PER_THINNING = 4, 1.15
# More would take a second or so, in which the stop flag is not read.
_MOST_TRIPLES = 30_000_000


class _Survey(NamedTuple):
    """By job."""

    uses: Ints  # on the best path
    end: Ints
    first_node: Ints
    last_node: Ints


@kernel
def _split(net: Network, job: int, last: int, new: Network, copies: Ints) -> None:
    """`copies` gets each node's number before the job has run and after, or −1.

    A path that has not run the job by its `last` node never will.
    """
    copies[0, 0], copies[0, 1] = add_node(new, -1, 0, -1, 0), -1
    for node in range(1, net.nodes[0]):
        runs = int(net.job[node] == job)
        for has_run in range(2):
            if has_run >= runs and (has_run or node < last):
                for arc in range(net.first_arc[node], net.first_arc[node + 1]):
                    tail = copies[net.tail[np.uint32(arc)], has_run - runs]
                    if tail >= 0:
                        add_arc(new, tail)
            copies[node, has_run] = -1
            if has_new_arcs(new):
                closes = net.closes[node] if has_run else -1
                copies[node, has_run] = add_node(new, net.job[node], net.time[node], closes, net.cost[node])


@kernel
def _survey(net: Network, paths: Paths, multipliers: Ints, groups: Groups, most: int, found: _Survey) -> int:
    """Shrink the network, and return its bound."""
    bound = forward(net, paths, multipliers, groups)
    if bound > most:
        return bound
    node = groups[0].best_node
    while node > 0:
        if net.job[node] >= 0:
            found.uses[net.job[node]] += 1
            found.end[net.job[node]] = net.time[node]
        node = predecessor(net, paths, node)
    backward(net, paths, groups)
    drop_arcs(net, paths, most - bound)
    for node in range(1, net.nodes[0]):
        j = net.job[node]
        if j >= 0:
            found.first_node[j], found.last_node[j] = found.first_node[j] or node, node
    return bound


def sift(
    node: Node, upper: Callable[[], int], stop: Callable[[], bool], most_arcs: int
) -> tuple[int, Ints | None]:
    """Return a node's bound, in scale, and the jobs' times in its best schedule if that was found.

    No job may be rejected. It gives up, with the bound so far, when the network outgrows `most_arcs`.
    """
    frame, groups, multipliers = node.frame, machine_groups(node.ends), node.multipliers
    net, most = node.net.trimmed(), node.most(upper())
    bound = shrink(net, new_paths(net.nodes[0]), multipliers, groups, most)
    if bound > most or (direct := without_hubs(net, multipliers, groups, most, most_arcs)) is None:
        return bound, None
    net, splits, thinned_at = direct, 0, 0
    while not stop():
        most, found = node.most(upper()), _Survey(*np.zeros((4, len(multipliers)), dtype=np.int64))
        bound = _survey(net, new_paths(net.nodes[0]), multipliers, groups, most, found)
        if bound > most or (found.uses == 1).all():
            return bound, found.end if bound <= most else None
        if splits >= _SPLITS_PER_THINNING or net.arcs[0] > _GROWTH_PER_THINNING * thinned_at:
            if count_triples(net) > _MOST_TRIPLES:
                break
            splits, thinned_at = 0, net.arcs[0]
            drop_triples(net, multipliers, groups, most, frame.machines.table, frame.origin)
        elif net.arcs[0] > most_arcs:
            break
        else:
            # Of the jobs that the best path gets wrong, the one that spans the fewest nodes doubles least.
            job = int(np.argmin(np.where(found.uses == 1, DEAD, found.last_node - found.first_node)))
            new, copies = (
                empty_network(2 * net.nodes[0], 2 * net.arcs[0]),
                np.empty((net.nodes[0], 2), np.int32),
            )
            _split(net, job, found.last_node[job], new, copies)
            net, splits = new, splits + 1
    return bound, None
