"""The network of adjacent pairs: an arc joins a job that ends at a time to one that starts then.

Among the optimal schedules, take one with the fewest placed jobs, then the least *delay*: the sum of their
completion times, each weighted by the job's length times its urgency. The delay falls when a job moves
earlier, and when a more urgent job swaps ahead of its neighbour. Each rule here removes only arcs that would
allow a step down that one order, so this schedule survives all of them together.
"""

from typing import NamedTuple

import numpy as np

from duetime.bounds.passes import Labels, without
from duetime.bounds.relaxation import Relaxation
from duetime.core.machines import OPEN_END
from duetime.core.problem import PROCESSING, RELEASE, URGENCY, Ints
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.costs import job_cost
from duetime.kernels.sorting import sort_by
from duetime.proof.network import Network, add_arc, add_node, empty_network, has_new_arcs

_LEVELS = 64  # of the histogram by which the slack is cut down
_FEWEST_FOR_A_HUB = 3  # arcs that one arc from a hub must replace, to pay for the hub
_PAIRS_PER_ARC = 16, 2  # hubs and dominance usually leave one arc for this many pairs, and at worst for that


class Cells(NamedTuple):
    """The live cells by time, and what the grid's best paths say of each."""

    job: Ints
    first: Ints  # by tick, into the others
    cost: Ints  # in scale
    upto: Ints  # the best path that ends with the cell
    onward: Ints  # the best way on that starts with the cell
    node: Ints
    ranked: Ints  # each tick's cells, those that most others may follow first
    hub: Ints  # the node that a cell and all ranked before it lead to, or −1
    starting: Ints  # the cells' jobs, by start
    first_starting: Ints
    best_to: Ints  # by tick: the best path to it
    best_from: Ints  # by tick: the best way on from it
    idle_node: Ints  # by tick: where a machine waits, or −1
    origin: int
    packed: bool


@inlined
def _may_follow(jobs: Ints, i: int, j: int, between: int) -> bool:
    """False if swapping the two is cheaper, or as cheap and puts the more urgent first."""
    start, end = between - jobs[i, PROCESSING], between + jobs[j, PROCESSING]
    if i == j or start < jobs[j, RELEASE]:
        return i != j
    kept = job_cost(jobs, i, between) + job_cost(jobs, j, end)
    swapped = job_cost(jobs, j, start + jobs[j, PROCESSING]) + job_cost(jobs, i, end)
    return kept < swapped or (kept == swapped and jobs[i, URGENCY] > jobs[j, URGENCY])


@inlined
def _may_follow_idle(jobs: Ints, j: int, end: int) -> bool:
    """False if the job could start a tick earlier at no cost."""
    return end - jobs[j, PROCESSING] == jobs[j, RELEASE] or job_cost(jobs, j, end - 1) > job_cost(
        jobs, j, end
    )


@inlined
def _may_precede_idle(jobs: Ints, j: int, end: int) -> bool:
    """False if the job would gain from ending a tick later."""
    return job_cost(jobs, j, end + 1) >= job_cost(jobs, j, end)


@kernel
def _label_cells(
    cells: Cells, jobs: Ints, multipliers: Ints, ahead: Labels, behind: Labels, scale: int, bits: int
) -> None:
    for tick in range(len(cells.first) - 1):
        cells.best_to[tick], cells.best_from[tick] = (
            ahead.value[0, tick] >> bits,
            behind.value[0, tick] >> bits,
        )
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            j = cells.job[cell]
            cells.cost[cell] = job_cost(jobs, j, cells.origin + tick) * scale
            weight = cells.cost[cell] - multipliers[j]
            cells.upto[cell] = weight + (without(ahead, tick - jobs[j, PROCESSING], j) >> bits)
            cells.onward[cell] = weight + (without(behind, tick, j) >> bits)


@kernel
def _count_arcs(cells: Cells, jobs: Ints, slack: int, counts: Ints) -> None:
    """Count the pairs by how much of `slack` they use, before dominance, which drops about half."""
    per_level = len(counts) / (slack + 1.0)
    for tick in range(len(cells.first) - 1):
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            start = tick - jobs[cells.job[cell], PROCESSING]
            for other in range(cells.first[start], cells.first[start + 1]):
                rise = cells.upto[other] + cells.onward[cell]
                if rise <= slack:
                    counts[min(len(counts) - 1, int(max(rise, 0) * per_level))] += 1


@helper
def _add_cell(net: Network, cells: Cells, jobs: Ints, cell: int, tick: int, slack: int) -> None:
    j, first = cells.job[cell], cells.first
    start, end, room = tick - jobs[j, PROCESSING], cells.origin + tick, slack - cells.onward[cell]
    if cells.idle_node[start] >= 0 and cells.best_to[start] <= room and _may_follow_idle(jobs, j, end):
        add_arc(net, cells.idle_node[start])
    before, hub, leading = net.arcs[0], -1, True
    for other in cells.ranked[first[start] : first[start + 1]]:
        if cells.node[other] < 0:
            break
        wanted = cells.upto[other] <= room
        if not (wanted or leading):
            continue
        allowed = _may_follow(jobs, cells.job[other], j, cells.origin + start)
        leading &= allowed
        if (
            wanted
            and leading
            and cells.hub[other] >= 0
            and (hub >= 0 or net.arcs[0] >= before + _FEWEST_FOR_A_HUB)
        ):
            hub, net.arcs[0] = cells.hub[other], before
            add_arc(net, hub)
        elif wanted and allowed:
            add_arc(net, cells.node[other])
    closes = tick if cells.packed else -1
    cells.node[cell] = add_node(net, j, tick, closes, cells.cost[cell]) if has_new_arcs(net) else -1


@helper
def _add_hubs(net: Network, cells: Cells, jobs: Ints, tick: int) -> None:
    """Rank the cells that end at a tick by how many may follow them, and chain a node to each prefix.

    Dominance is nearly a total order, so most cells may follow a prefix, which one arc then stands for.
    """
    first, stop = cells.first[tick], cells.first[tick + 1]
    for cell in range(first, stop):
        # Until the cells are sorted, `hub` holds the key: minus the followers, or 1 without a node.
        cells.ranked[cell], cells.hub[cell] = cell, 1 if cells.node[cell] < 0 else 0
        for j in cells.starting[cells.first_starting[tick] : cells.first_starting[tick + 1]]:
            if cells.node[cell] >= 0 and stop - first > 2 * _FEWEST_FOR_A_HUB:
                cells.hub[cell] -= _may_follow(jobs, cells.job[cell], j, cells.origin + tick)
    sort_by(cells.ranked[first:], stop - first, cells.hub)
    hub = -1
    for cell in cells.ranked[first:stop]:
        if cells.hub[cell] < 0 and hub >= 0:
            add_arc(net, hub)
            add_arc(net, cells.node[cell])
            hub = cells.hub[cell] = add_node(net, -1, tick, -1, 0)
        else:
            hub, cells.hub[cell] = max(hub, cells.node[cell]), -1


@kernel
def _build(net: Network, cells: Cells, jobs: Ints, slack: int, most_arcs: int) -> bool:
    """Return whether the arcs fitted. One tick may go past `most_arcs`."""
    ticks = len(cells.first) - 1
    for tick in range(ticks):
        cells.idle_node[tick] = -1
    # Mark the ticks at which a job may start after idle time; only they need a node.
    for tick in range(ticks):
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            if not cells.packed and _may_follow_idle(jobs, cells.job[cell], cells.origin + tick):
                cells.idle_node[tick - jobs[cells.job[cell], PROCESSING]] = 0
    idle = cells.idle_node[0] = add_node(net, -1, 0, -1, 0)
    since = 0
    for tick in range(1, ticks + (not cells.packed)):
        if tick == ticks or cells.idle_node[tick] == 0:
            add_arc(net, idle)
            for ended in range(since, tick):
                for cell in range(cells.first[ended], cells.first[ended + 1]):
                    wanted = (
                        cells.node[cell] >= 0
                        and cells.upto[cell] + cells.best_from[min(tick, ticks - 1)] <= slack
                    )
                    if wanted and _may_precede_idle(jobs, cells.job[cell], cells.origin + ended):
                        add_arc(net, cells.node[cell])
            if tick == ticks:
                add_node(net, -1, OPEN_END, OPEN_END, 0)
                break
            idle, since = add_node(net, -1, tick, -1, 0), tick
            cells.idle_node[tick] = idle
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            _add_cell(net, cells, jobs, cell, tick, slack)
        _add_hubs(net, cells, jobs, tick)
        if net.arcs[0] > most_arcs:
            return False
    return True


def pair_network(
    relaxation: Relaxation, job: Ints, end: Ints, slack: int, most_arcs: int
) -> tuple[Network, int]:
    """Build the network on a labelled grid's live cells. If it would be too large, use less of `slack`.

    Return it with the slack that it covers.
    """
    grid, jobs = relaxation.grid, relaxation.machines.table
    times, start = grid.origin + np.arange(grid.ticks + 1), end - jobs[job, PROCESSING]
    by_start = np.argsort(start, kind="stable")
    starting = job[by_start], np.searchsorted(start[by_start], times)
    cost, upto, onward, node, ranked, hub = np.zeros((6, len(job)), dtype=np.int64)
    best_to, best_from, idle_node = np.zeros((3, grid.ticks), dtype=np.int64)
    by_cell = cost, upto, onward, node, ranked, hub
    cells = Cells(
        job,
        np.searchsorted(end, times),
        *by_cell,
        *starting,
        best_to,
        best_from,
        idle_node,
        grid.origin,
        grid.packed,
    )
    _label_cells(
        cells, jobs, relaxation.ascent.best, relaxation.ahead, relaxation.behind, grid.scale, grid.bits
    )
    widest = int(np.diff(cells.first).max())
    net = empty_network(2 * len(job) + grid.ticks + 1, most_arcs + len(job) + (widest + 2) ** 2)
    for most_pairs in (share * most_arcs for share in _PAIRS_PER_ARC):
        while True:
            counts = np.zeros(_LEVELS, dtype=np.int64)
            _count_arcs(cells, jobs, slack, counts)
            if counts.sum() <= most_pairs or slack <= 0:
                break
            slack = slack * max(1, int(np.searchsorted(np.cumsum(counts), most_pairs))) // _LEVELS
        net.nodes[0] = net.arcs[0] = 0
        if _build(net, cells, jobs, slack, most_arcs):
            return net, slack
    return empty_network(0, 0), -1
