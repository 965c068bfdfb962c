"""Cyclic exchanges: each of several machines hands a block to the next, which puts it where it costs least.

Where all machines are full, two seldom have blocks of one length to swap, but a cycle passes the difference
on. An arc from one block to another says what the other's machine pays for losing its own and gaining the
first. Multipliers cancel along a cycle, and with them only a few arcs are cheap enough to be part of one.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duetime.core.arrays import PROCESSING, Bools, Floats, Ints
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.evaluation import evaluate_shifted
from duetime.heuristics.search.annealers.sequences.moves import describe_replacement, place_beside
from duetime.heuristics.search.annealers.sequences.state import SHIFT, State
from duetime.heuristics.timing.machines import time_machines
from duetime.kernels.compiling import inlined, kernel
from duetime.problem.tables import ShopTables

_MACHINE, _LOW, _HIGH = range(3)
_REACH = 12  # positions from its present time, within which a block is tried
_DEAREST_ARC, _LEAST_GAIN = 0.7, 1e-6  # in the chain's scale
_MOST_STEPS = 20_000  # of the search for cycles from one block


class _Graph(NamedTuple):
    blocks: Ints  # each job, each batch, and an empty block for each machine; by machine
    worth: Floats  # by block: its multipliers
    cost: Floats  # by arc, after the multipliers; infinite if that is dear
    place: Ints  # by arc: the position before which the first block goes


@inlined
def _price_arc(tables: ShopTables, state: State, graph: _Graph, a: int, b: int, dearest: float) -> None:
    gained = graph.blocks[a, _MACHINE], graph.blocks[a, _LOW], graph.blocks[a, _HIGH]
    k, low, high = lost = graph.blocks[b, _MACHINE], graph.blocks[b, _LOW], graph.blocks[b, _HIGH]
    family, size, first, last, own = tables.setups.family, state.machines[k].size, low, low, -1
    if gained[_LOW] < gained[_HIGH]:
        j = state.sequence[gained[_MACHINE], gained[_LOW]]
        if tables.jobs[tables.class_of[k], j, PROCESSING] == 0:
            return
        middle = place_beside(tables, state, j, k)
        first, last, own = max(0, middle - _REACH), min(size, middle + _REACH), family[j]
    offset = graph.worth[b] - graph.worth[a] - state.machines[k].cost
    for at in range(first, last + 1):
        splits = 0 < at < size and family[state.sequence[k, at - 1]] == family[state.sequence[k, at]] != own
        if at == low or not (splits or low < at <= high):
            describe_replacement(state, lost, gained, at)
            limit = min(dearest, graph.cost[a, b]) - offset
            cost = evaluate_shifted(tables, state, 1, limit)
            if cost < limit:
                graph.cost[a, b], graph.place[a, b] = cost + offset, at


@kernel
def _price_arcs(tables: ShopTables, state: State, graph: _Graph, dearest: float) -> None:
    for a in range(len(graph.blocks)):
        for b in range(len(graph.blocks)):
            if graph.blocks[a, _MACHINE] != graph.blocks[b, _MACHINE]:
                _price_arc(tables, state, graph, a, b, dearest)


@kernel
def _best_cycle(
    graph: _Graph, first: Ints, heads: Ints, is_used: Bools, best: float, stack: Ints, sums: Floats
) -> int:
    """Put the cheapest cycle below `best` on unused machines into the stack's last row; return its length.

    A cycle of negative cost has a block from which all its partial sums are negative.
    """
    path, arc, length, machine = stack[0], stack[1], 0, graph.blocks[:, _MACHINE]
    for start in range(len(machine)):
        depth, steps = -1 if is_used[machine[start]] else 0, 0
        path[0], arc[0], sums[0], is_used[machine[start]] = start, first[start], 0.0, True
        while depth >= 0:
            a, steps = path[depth], steps + 1
            if arc[depth] == first[a + 1] or steps > _MOST_STEPS:
                is_used[machine[a]], depth = False, depth - 1
                continue
            b, arc[depth] = heads[arc[depth]], arc[depth] + 1
            total = sums[depth] + graph.cost[a, b]
            if total < 0 and not is_used[machine[b]]:
                depth += 1
                path[depth], arc[depth], sums[depth], is_used[machine[b]] = b, first[b], total, True
                if total + graph.cost[b, start] < best:
                    best, length = total + graph.cost[b, start], depth + 1
                    for at in range(length):
                        stack[2, at] = path[at]
    return length


def _new_graph(sequences: list[Ints], family: Ints, multipliers: Floats) -> _Graph:
    blocks = []
    for i, jobs in enumerate(sequences):
        edges = np.flatnonzero(np.diff(family[jobs], prepend=-1, append=-1))
        blocks += [(i, 0, 0), *((i, at, at + 1) for at in range(len(jobs)))]
        blocks += [(i, low, high) for low, high in pairwise(edges.tolist()) if high > low + 1]
    worth = np.array([multipliers[sequences[i][low:high]].sum() for i, low, high in blocks])
    shape = len(blocks), len(blocks)
    return _Graph(np.array(blocks, dtype=np.int64), worth, np.full(shape, np.inf), np.zeros(shape, np.int64))


def _cycles(graph: _Graph, machines: int, least_gain: float) -> Iterator[Ints]:
    """Cycles that share no machine, the best first."""
    tails, heads = map(np.copy, np.nonzero(graph.cost < np.inf))
    first, is_used = np.searchsorted(tails, np.arange(len(graph.blocks) + 1)), np.zeros(machines, dtype=bool)
    stack, sums = np.zeros((3, machines), dtype=np.int64), np.zeros(machines)
    while length := _best_cycle(graph, first, heads, is_used, -least_gain, stack, sums):
        yield (cycle := stack[2, :length].copy())
        is_used[graph.blocks[cycle, _MACHINE]] = True


def exchange_in_cycles(chain: AnnealingChain, multipliers: Floats) -> Iterator[None]:
    """Improve the chain's best plan until no cycle gains, if the cost is plain tardiness."""
    if chain.state.mode != SHIFT:
        return
    problem, plan = chain.problem, chain.best_plan()
    while True:
        chain.load(plan)
        sequences = plan.sequences(problem.machines)
        graph, changed = _new_graph(sequences, chain.tables.setups.family, multipliers), [*sequences]
        _price_arcs(chain.tables, chain.state, graph, _DEAREST_ARC * chain.scale)
        for cycle in _cycles(graph, problem.machines, _LEAST_GAIN * chain.scale):
            for a, b in zip(cycle, np.roll(cycle, -1), strict=True):
                (i, first, last), (k, low, high), at = graph.blocks[a], graph.blocks[b], graph.place[a, b]
                rest = np.delete(sequences[k], slice(low, high))
                changed[k] = np.insert(rest, at - (high - low) * (at > low), sequences[i][first:last])
        cost, plan = problem.cost(plan), time_machines(problem, changed)
        if problem.cost(plan) >= cost:
            return
        yield
