"""Column generation: the exact linear relaxation of a network, with the duals held near the best so far."""

from typing import Any, NamedTuple

import numpy as np

from duetime.bounds.grid import DEAD
from duetime.core.problem import Floats, Ints
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.primitives import copy
from duetime.proof.network import (
    BEST_NODE,
    CLOSES,
    HIGH,
    JOB,
    LOW,
    NODES,
    TIME,
    Network,
    Paths,
    backward,
    drop_arcs,
    forward,
    predecessor,
)
from duetime.proof.simplex import (
    COST,
    DUAL,
    ENDS_AT,
    MARK,
    POSITION,
    REDUCED,
    RIGHT,
    START,
    VALUE,
    Master,
    dot,
    keep_cheapest,
    optimise,
    reset_basis,
)

# Entries of `Duals.state`.
BOX, ROUNDS, PIVOTS, SHRUNK_AT, OBJECTIVE, SMOOTHING = range(6)
# Paths are priced this far from the LP's duals toward the best multipliers.
_SMOOTHING = 0.8
_SLOP = 0.1


class Duals(NamedTuple):
    """Multipliers and bounds are integers, in `scale`."""

    best: Ints
    trial: Ints
    ceiling: Ints
    floor: int
    scale: int
    bound: Ints  # one entry: the bound that `best` gives
    reach: Floats  # by job: the width of its box, relative to the others
    through: Ints  # scratch, by job: its best node, and that node's reduced cost
    state: Floats


class Columns(NamedTuple):
    """Paths that a node hands down, as slices of a master's own tables."""

    columns: Ints
    costs: Floats
    entries: Any
    first: int


@inlined
def _close_column(lp: Master, stop: int, group_row: int, ends_at: int, cost: float, mark: int) -> None:
    """Finish the path that was written after the last column; counting it makes it part of the LP."""
    column = lp.used[0]
    lp.entries[0, stop], lp.columns[START, column + 1] = group_row, stop + 1
    lp.columns[POSITION, column], lp.columns[ENDS_AT, column], lp.columns[MARK, column] = -1, ends_at, mark
    lp.by_column[COST, column], lp.by_column[REDUCED, column] = cost, 0.0


@kernel
def inherit(lp: Master, old: Columns, groups: Ints, job: int, low: int, high: int) -> None:
    """Start the LP with the old paths in which `job` ends between `low` and `high`."""
    jobs = len(lp.basis) - len(groups)
    for column in range(len(old.costs)):
        begin, stop = old.columns[START, column] - old.first, old.columns[START, column + 1] - old.first - 1
        fits = True
        for entry in range(begin, stop):
            fits &= old.entries[0, entry] != job or low <= old.entries[1, entry] <= high
        for g in range(len(groups) * fits):
            at, ends_at = lp.columns[START, lp.used[0]], old.columns[ENDS_AT, column]
            roomy = lp.used[0] < 5 * len(lp.basis) and 2 * (at + stop - begin) < lp.entries.shape[1]
            if roomy and groups[g, LOW] <= ends_at <= groups[g, HIGH]:
                copy(old.entries[0, begin:stop], lp.entries[0, at:])
                copy(old.entries[1, begin:stop], lp.entries[1, at:])
                _close_column(lp, at + stop - begin, jobs + g, ends_at, old.costs[column], 0)
                lp.used[0] += 1
    reset_basis(lp)


@helper
def _add_path(
    lp: Master, net: Network, paths: Paths, duals: Duals, through: int, group: int, known: int
) -> None:
    """Add the best path through a node, if it is new and would improve the LP. `group` −1 follows it on."""
    node, column = through, lp.used[0]
    if column == lp.by_column.shape[1]:
        return
    stop, cost, mark, last = lp.columns[START, column], 0, np.uint64(0), through
    onward = False
    while True:
        if node == 0:
            onward, node = True, through
        else:
            if net.nodes[JOB, node] >= 0:
                if stop + 2 > lp.entries.shape[1]:
                    return
                lp.entries[0, stop], lp.entries[1, stop] = net.nodes[JOB, node], net.nodes[TIME, node]
                stop, cost = stop + 1, cost + net.cost[node]
                mixed = np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)
                mark += mixed * (mixed >> np.uint64(29))
            if not onward:
                node = predecessor(net, paths, node)
                continue
        last, node = node, paths.successor[node]
        if group >= 0 or node < 0:
            break
    group = group if group >= 0 else -1 - node
    signature: Any = np.int64(mark) + group
    for other in range(known, column):
        if lp.columns[MARK, other] == signature:
            return
    _close_column(lp, stop, len(duals.best) + group, net.nodes[CLOSES, last], cost / duals.scale, signature)
    if duals.state[ROUNDS] == 0 or cost / duals.scale - dot(lp, column, lp.by_row[DUAL]) < -_tolerance(duals):
        lp.used[0] += 1


@inlined
def _tolerance(duals: Duals) -> float:
    return 1e-5 + 1e-11 * abs(duals.bound[0]) / duals.scale


@helper
def _add_paths(lp: Master, net: Network, paths: Paths, duals: Duals, groups: Ints) -> int:
    """Offer each group's best path, and each job's. Return how many were added."""
    rows = len(lp.basis)
    if (
        lp.used[0] + rows > lp.by_column.shape[1]
        or 4 * lp.columns[START, lp.used[0]] > 3 * lp.entries.shape[1]
    ):
        keep_cheapest(lp, 2 * rows)
    known, nodes, rises = lp.used[0], duals.through[0], duals.through[1]
    for g in range(len(groups)):
        _add_path(lp, net, paths, duals, groups[g, BEST_NODE], g, known)
    for j in range(len(nodes)):
        nodes[j], rises[j] = -1, DEAD // 2
    for node in range(net.size[NODES]):
        j, rise = net.nodes[JOB, node], paths.ahead[node] + paths.behind[node]
        if j >= 0 and 0 < rise < rises[j]:
            nodes[j], rises[j] = node, rise
    for node in nodes:
        if node >= 0:
            _add_path(lp, net, paths, duals, node, -1, known)
    return lp.used[0] - known


@inlined
def _set_box(lp: Master, duals: Duals, most: int) -> None:
    rows = len(lp.basis)
    for r in range(rows):
        if r < len(duals.best):
            centre, width = duals.best[r] / duals.scale, duals.state[BOX] * duals.reach[r]
            high, low = min(centre + width, duals.ceiling[r] / duals.scale), centre - width
        else:
            high = (abs(most) - 2.0 * duals.floor) / duals.scale * rows
            low = -high
        lp.by_column[COST, r], lp.by_column[COST, rows + r] = high, -low


@inlined
def _read_solution(lp: Master, duals: Duals) -> bool:
    """Set the next multipliers and the LP's objective. Return whether the box holds the duals back."""
    rows, held, objective = len(lp.basis), False, 0.0
    for i in range(rows):
        column, value = lp.basis[i], lp.by_row[VALUE, i]
        rejects = (
            column < len(duals.best) and lp.by_column[COST, column] * duals.scale >= duals.ceiling[column]
        )
        held |= column < 2 * rows and not rejects and value > 1e-4
        objective += lp.by_row[DUAL, i] * round(lp.by_row[RIGHT, i])
    duals.state[OBJECTIVE] = objective
    for j in range(len(duals.best)):
        wanted = lp.by_row[DUAL, j] * duals.scale
        wanted += duals.state[SMOOTHING] * (duals.best[j] - wanted)
        duals.trial[j] = (
            min(duals.ceiling[j], round(min(max(wanted, duals.floor), -duals.floor)))
            if wanted == wanted
            else duals.best[j]
        )
    return held


@kernel
def generate(
    lp: Master,
    net: Network,
    paths: Paths,
    duals: Duals,
    groups: Ints,
    rounds: int,
    most: int,
) -> bool:
    """Run some rounds, shrinking the network as the bound rises. Return whether the work is done.

    It is when the bound passes `most`, or is within a tenth of the way from the LP's optimum to `most`.
    """
    state = duals.state
    for _ in range(rounds):
        bound = forward(net, paths, duals.trial, groups)
        improved = bound > duals.bound[0]
        if improved:
            duals.bound[0] = bound
            copy(duals.trial, duals.best)
        if duals.bound[0] > most:
            return True
        backward(net, paths, groups)
        added = _add_paths(lp, net, paths, duals, groups)
        if improved and most - bound < 0.8 * state[SHRUNK_AT]:
            state[SHRUNK_AT] = most - bound
            drop_arcs(net, paths, most - bound)
        exhausted = added == 0 and state[SMOOTHING] == 0.0 and state[ROUNDS] > 0
        state[SMOOTHING] = _SMOOTHING if added else 0.0
        state[BOX] *= 2.0 if added == 0 else (1.4 if improved else 0.95)
        state[BOX] = min(max(state[BOX], 1e-3), -duals.floor / duals.scale)
        _set_box(lp, duals, most)
        limit = min(20 * len(lp.basis), 50 + 10**8 // len(lp.basis) ** 2)  # so that a round stays short
        pivots = optimise(lp, limit, _tolerance(duals))
        state[PIVOTS] += pivots
        state[ROUNDS] += 1
        if not _read_solution(lp, duals) and pivots < limit:
            short = state[OBJECTIVE] - duals.bound[0] / duals.scale
            if (exhausted and pivots == 0) or short <= 1e-3 + _SLOP * (most / duals.scale - state[OBJECTIVE]):
                return True
    return False


@kernel
def forget(lp: Master) -> None:
    keep_cheapest(lp, len(lp.basis))
