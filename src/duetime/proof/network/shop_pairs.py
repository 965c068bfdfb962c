"""The network of one class of machines with setups, or with costs that jump at its breaks.

Its rules are those of `pairs`, in the same order of schedules, but read the costs from their pieces.
"""

from typing import NamedTuple

from duetime.bounds.batches.adjacency import ClassJobs, is_held, may_follow, may_stay
from duetime.bounds.paths.grid import DEAD
from duetime.core.arrays import Ints, Ints32
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.primitives import raised
from duetime.problem.identical import OPEN_END
from duetime.proof.network.graph import Network, add_arc, add_node, has_new_arcs, has_room
from duetime.proof.network.pairs import Cells


class ClassCells(NamedTuple):
    jobs: ClassJobs
    setup: Ints  # by the groups after and before, the last of which is the start
    price: Ints  # likewise, in scale
    has_prices: int
    is_gapless: bool  # whether every machine must work from 0 without a gap
    least: int  # the best path
    # By tick and group: a node that its jobs lead to if they end then, or by then and before idle time.
    ended: Ints32
    rested: Ints32
    best_ended: Ints  # the best paths to those
    best_rested: Ints


@inlined
def _may_stay(class_cells: ClassCells, j: int, end: int) -> bool:
    return class_cells.is_gapless or may_stay(class_cells.jobs, j, end)


@inlined
def _add_arcs(
    net: Network,
    cells: Cells,
    class_cells: ClassCells,
    cell: int,
    tick: int,
    g: int,
    room: int,
    may_wait: bool,
) -> None:
    """From the jobs of one group, or with −1 from the start. Only a job that `may_wait` follows idle time."""
    j, own = cells.job[cell], class_cells.jobs.group[cells.job[cell]]
    free = cells.start[cell] - class_cells.setup[own, g]
    if g < 0:
        if room >= 0 and (
            free == class_cells.jobs.available or (free > class_cells.jobs.available and may_wait)
        ):
            add_arc(net, 0)
        return
    if free <= 0:
        return
    if may_wait and class_cells.best_rested[free - 1, g] <= room:
        add_arc(net, class_cells.rested[free - 1, g])
    if class_cells.best_ended[free, g] > room:
        return
    if g != own:
        add_arc(net, class_cells.ended[free, g])
        return
    for other in range(cells.first[free], cells.first[free + 1]):
        i = cells.job[other]
        is_wanted = class_cells.jobs.group[i] == own and cells.node[other] >= 0 and cells.upto[other] <= room
        if is_wanted and may_follow(class_cells.jobs, i, j, free, tick):
            add_arc(net, cells.node[other])


@helper
def _add_cell(net: Network, cells: Cells, class_cells: ClassCells, cell: int, tick: int, slack: int) -> None:
    """A changeover with a price gets a node of its own, which has that cost. Those are made first."""
    j, first, room = cells.job[cell], net.nodes[0], slack - cells.onward[cell]
    prices = class_cells.price[class_cells.jobs.group[j]]
    may_wait = not class_cells.is_gapless and is_held(class_cells.jobs, j, tick)
    for is_priced in range(class_cells.has_prices, -1, -1):
        for g in range(-1, len(prices) - 1):
            if (prices[g] > 0) == is_priced:
                _add_arcs(net, cells, class_cells, cell, tick, g, room - prices[g], may_wait)
                if is_priced and has_new_arcs(net) and has_room(net):
                    add_node(net, -1, tick, -1, prices[g])
    for node in range(first, net.nodes[0]):
        add_arc(net, node)
    cells.node[cell] = add_node(net, j, tick, -1, cells.cost[cell]) if has_new_arcs(net) else -1


@helper
def _gather(
    net: Network, cells: Cells, class_cells: ClassCells, tick: int, g: int, rests: bool
) -> tuple[int, int]:
    """Return one node that a group's cells at a tick lead to, and the best path to it."""
    best = class_cells.best_rested[tick - 1, g] if rests else DEAD
    if best < DEAD:
        add_arc(net, class_cells.rested[tick - 1, g])
    for cell in range(cells.first[tick], cells.first[tick + 1]):
        j = cells.job[cell]
        if (
            class_cells.jobs.group[j] == g
            and cells.node[cell] >= 0
            and (not rests or _may_stay(class_cells, j, tick))
        ):
            add_arc(net, cells.node[cell])
            best = min(best, cells.upto[cell])
    if net.arcs[0] == net.first_arc[net.nodes[0]] + 1 and has_room(net):
        net.arcs[0] -= 1
        return int(net.tail[net.arcs[0]]), best
    return add_node(net, -1, tick, -1, 0) if has_new_arcs(net) else -1, best


@kernel
def build_class_network(net: Network, cells: Cells, class_cells: ClassCells, slack: int, flag: Ints) -> bool:
    """Join the cells whose labels add up to at most `slack`. Return whether the network is whole."""
    add_node(net, -1, 0, -1, 0)
    for tick in range(1, len(cells.low)):
        for g in range(class_cells.ended.shape[1]):
            class_cells.rested[tick, g] = class_cells.rested[tick - 1, g]
            class_cells.best_rested[tick, g] = class_cells.best_rested[tick - 1, g]
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            _add_cell(net, cells, class_cells, cell, tick, slack)
        for cell in range(cells.first[tick], cells.first[tick + 1]):
            g = class_cells.jobs.group[cells.job[cell]]
            if cells.node[cell] >= 0 and class_cells.best_ended[tick, g] == DEAD:
                class_cells.ended[tick, g], class_cells.best_ended[tick, g] = _gather(
                    net, cells, class_cells, tick, g, False
                )
                if class_cells.jobs.waits:
                    class_cells.rested[tick, g], class_cells.best_rested[tick, g] = _gather(
                        net, cells, class_cells, tick, g, True
                    )
        if not has_room(net) or raised(flag):
            return False
    if not class_cells.is_gapless:
        add_arc(net, 0)
    for cell in range(len(cells.job)):
        j = cells.job[cell]
        may_stop = cells.node[cell] >= 0 and cells.upto[cell] - class_cells.least <= slack
        if may_stop and _may_stay(class_cells, j, cells.start[cell] + class_cells.jobs.length[j]):
            add_arc(net, cells.node[cell])
    if not has_new_arcs(net):  # there is no schedule, but every node needs a way in
        add_arc(net, 0)
    add_node(net, -1, OPEN_END, OPEN_END, 0)
    return has_room(net)
