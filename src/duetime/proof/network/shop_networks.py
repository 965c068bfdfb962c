"""From a shop's relaxation to one network. Class `c` starts at node `1 + c`, and ends at a last one."""

from typing import NamedTuple

import numpy as np

from duetime.bounds.batches.adjacency import ClassJobs, class_jobs
from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.groups import JobGroups
from duetime.bounds.paths.relaxation import NARROWING, LiveCells, PathRelaxation
from duetime.core.arrays import PROCESSING, RELEASE, URGENCY, Ints
from duetime.problem.budget import halt_if
from duetime.problem.identical import OPEN_END
from duetime.problem.subproblems import SumClass
from duetime.proof.network.graph import Network, empty_network, network_within
from duetime.proof.network.pairs import Cells, new_cells, pair_network
from duetime.proof.network.shop_pairs import ClassCells, build_class_network
from duetime.proof.node import Node
from duetime.proof.shop.frame import ShopFrame, ShopNode


class _Part(NamedTuple):
    grouping: JobGroups
    jobs: ClassJobs
    live: LiveCells
    price: Ints  # of the changeovers, in scale
    is_gapless: bool


def _cells(part: _Part, slack: int) -> Cells:
    live, times = part.live, np.arange(part.live.ticks)
    kept = np.flatnonzero(live.rise <= slack)
    job, end = live.job[kept], live.end[kept]
    cells = new_cells(job, end - part.grouping.length[job], end, times, times, False)
    cells.cost[:], cells.upto[:], cells.onward[:] = live.cost[kept], live.upto[kept], live.onward[kept]
    return cells


def _without_setups(part: _Part, cells: Cells, slack: int, most_arcs: int, flag: Ints) -> Network | None:
    grouping, machine_class = part.grouping, part.grouping.machine_class
    table = np.column_stack([machine_class.table, machine_class.last_ends])
    table[:, RELEASE], table[:, PROCESSING] = machine_class.first_ends - grouping.length, grouping.length
    table[:, RELEASE] = np.maximum(table[:, RELEASE], machine_class.available)
    table[:, URGENCY] = grouping.urgency
    np.minimum.at(cells.best_to, cells.start + grouping.length[cells.job], cells.upto)
    cells.best_to[:] = np.minimum.accumulate(cells.best_to)
    cells.best_from[:] = -part.live.least
    np.minimum.at(cells.best_from, cells.start, cells.onward)
    cells.best_from[:] = np.minimum.accumulate(cells.best_from[::-1])[::-1]
    return pair_network(cells, table, slack, most_arcs, flag)


def _class_network(part: _Part, slack: int, most_arcs: int, flag: Ints) -> Network | None:
    grouping, machine_class, cells = part.grouping, part.grouping.machine_class, _cells(part, slack)
    if not (grouping.setup.any() or machine_class.jumps or isinstance(machine_class, SumClass)):
        return _without_setups(part, cells, slack, most_arcs, flag)
    count, shape = len(cells.job), (2, part.live.ticks, grouping.groups)
    class_cells = ClassCells(
        part.jobs,
        np.ascontiguousarray(grouping.setup.T),
        np.ascontiguousarray(part.price.T),
        int(part.price.any()),
        part.is_gapless,
        part.live.least,
        *np.zeros(shape, dtype=np.int32),
        *np.full(shape, DEAD),
    )
    priced = min(most_arcs, count * int(np.count_nonzero(part.price, axis=0).max()))
    net = network_within(3 * count + priced + 2, most_arcs)
    is_whole = build_class_network(net, cells, class_cells, slack, flag)
    halt_if(flag)
    return net if is_whole else None


def _merged(nets: list[Network], ticks: list[Ints]) -> Network:
    """`ticks` numbers each class's ticks among those of all."""
    times, tails, heads, offset = [np.array([-2])], [np.zeros(len(nets), np.int64)], [], 1
    for c, (net, numbers) in enumerate(zip(nets, ticks, strict=True)):
        times.append(np.concatenate([[-1], numbers[net.time[1:-1]], [OPEN_END + c]]))
        tails.append(net.tail.astype(np.int64) + offset)
        heads.append(net.head + offset)
        offset += len(net.job)
    time = np.concatenate(times)
    order, head = np.argsort(time, kind="stable"), np.concatenate([np.flatnonzero(time == -1), *heads])
    place, merged = np.argsort(order).astype(np.uint32), empty_network(len(time), len(head))
    merged.job[:] = np.concatenate([[-1], *(net.job for net in nets)])[order]
    merged.cost[:] = np.concatenate([[0], *(net.cost for net in nets)])[order]
    merged.time[:] = np.maximum(0, time[order])
    # A start counts as an end that no machine may have, so that it is never dropped as a detour.
    merged.closes[:] = np.where((time == -1) | (time >= OPEN_END), np.maximum(0, time), -1)[order]
    by_head = np.argsort(place[head], kind="stable")
    merged.tail[:], merged.head[:] = place[np.concatenate(tails)[by_head]], place[head[by_head]]
    merged.first_arc[:] = np.searchsorted(merged.head, np.arange(len(time) + 1, dtype=np.uint32))
    merged.nodes[0], merged.arcs[0] = len(time), len(head)
    return merged


def _networks(parts: list[_Part], slack: int, most_arcs: int, flag: Ints) -> list[Network] | None:
    nets = []
    for part in parts:
        if (net := _class_network(part, slack, most_arcs, flag)) is None:
            return None
        nets.append(net.trimmed())
        most_arcs -= int(net.arcs[0])
    return nets


def first_node(
    relaxation: PathRelaxation, bound: int, upper: int, most_arcs: int, flag: Ints
) -> ShopNode | None:
    """Return the cheapest schedules below `upper`: all, if they fit. None if none above `bound` do."""
    problem = relaxation.problem
    slack, parts = relaxation.prune_threshold(upper) - relaxation.value, []
    for c, grouping in enumerate(relaxation.groupings):
        live = relaxation.live_cells(c, slack, most_arcs // len(problem.classes), flag)
        slack, price = live.slack, relaxation.scaled(grouping, grouping.price)
        parts.append(_Part(grouping, class_jobs(problem, grouping), live, price, problem.horizon is not None))
        halt_if(flag)
    while (nets := _networks(parts, slack, most_arcs, flag)) is None and slack:
        slack = int(slack * NARROWING)
        if relaxation.least_cost(relaxation.value + slack + 1) <= bound:
            return None
    if nets is None or relaxation.least_cost(relaxation.value + slack + 1) <= bound:
        return None
    counts = [part.live.ticks for part in parts]
    machine_class = np.repeat(np.arange(len(parts)), counts)
    moment = np.concatenate([*map(np.arange, counts)])
    when = np.concatenate(
        [
            each.first_moment(moment[machine_class == c]) / each.per_base
            for c, each in enumerate(problem.classes)
        ]
    )
    order = np.argsort(when, kind="stable")
    net = _merged(nets, np.split(np.argsort(order), np.cumsum(counts)[:-1]))
    halt_if(flag)
    frame = ShopFrame(
        np.arange(problem.jobs),
        0,
        int(relaxation.scale),
        relaxation.limit,
        relaxation.least_cost(relaxation.value + slack + 1),
        problem,
        relaxation.groupings,
        relaxation.most_placed,
        machine_class[order],
        moment[order],
        when[order],
    )
    ends = np.tile(OPEN_END + np.sort(problem.class_of)[:, None], 2)
    is_smooth = not problem.defers or problem.has_rules
    return Node(frame, net, ends, relaxation.caps.copy(), relaxation.multipliers.copy(), is_smooth=is_smooth)
