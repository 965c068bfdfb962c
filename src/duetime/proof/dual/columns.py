"""Column generation: the exact linear relaxation of a network, with the duals held near the best so far."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.bounds.paths.grid import DEAD
from duetime.core.arrays import Bools, Floats, Ints, Ints32
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.primitives import copy
from duetime.proof.dual.simplex import Master, dot, keep_cheapest, optimise, reset_basis
from duetime.proof.network.graph import Groups, Network, Paths, backward, drop_arcs, forward, predecessor

# Paths are priced this far from the LP's duals toward the best multipliers.
_SMOOTHING = 0.8
# The last of the way to the LP's optimum takes most rounds. Leave this share of the gap that stays anyway.
_SLOP = 0.1
# Dropping arcs costs a pass, so it waits until the slack is this share of what it was the last time.
_WORTH_FIXING, _MOST_DROPS = 0.8, 40
# The box doubles when it may be all that hides new paths, widens after a gain, and else slowly narrows.
_BOX_IF_DRY, _BOX_IF_BETTER, _BOX_OTHERWISE, _NARROWEST_BOX = 2.0, 1.4, 0.95, 1e-3
# A basic variable above this is really in the solution.
IN_USE = 1e-4

_PROGRESS = np.dtype(
    [
        ("box", float),  # how far the duals may be from the best multipliers
        ("smoothing", float),
        ("fixed_at", float),  # the slack at which arcs were last dropped
        ("objective", float),
        ("rounds", np.int64),
        ("pivots", np.int64),
        ("drops", np.int64),
        ("bound", np.int64),  # that the best multipliers give
    ]
)


class Duals(NamedTuple):
    """Multipliers and bounds are integers, in `scale`."""

    best: Ints
    trial: Ints
    ceiling: Ints
    lowest: int
    scale: int
    reach: Floats  # by job: the width of its box, relative to the others
    best_node: Ints  # scratch, by job
    best_rise: Ints  # scratch, by job: the reduced cost of that node
    dropped_by: Ints  # the multipliers with which arcs were dropped, for a certificate
    progress: NDArray[np.void]  # one record


def new_duals(start: Ints, ceiling: Ints, lowest: int, scale: int, reach: Floats, slack: int) -> Duals:
    """The first box shares the slack out among the jobs, as if their errors were independent."""
    box = max(0.05, slack / scale / np.sqrt(len(start)))
    progress = np.array([(box, 0, slack, 0, 0, 0, 0, -DEAD)], dtype=_PROGRESS)
    best_node, best_rise = np.zeros((2, len(start)), dtype=np.int64)
    dropped_by = np.zeros((_MOST_DROPS, len(start)), dtype=np.int64)
    return Duals(
        start.copy(), start.copy(), ceiling, lowest, scale, reach, best_node, best_rise, dropped_by, progress
    )


class Columns(NamedTuple):
    """Paths that a node hands down. `start` has one more entry, and each path ends with its group's row."""

    start: Ints
    ends_at: Ints
    cost: Floats
    entry_row: Ints32
    entry_time: Ints32

    def without(self, entries: Bools) -> "Columns":
        """A path with any of these entries then ends where no group does."""
        ends_at = self.ends_at.copy()
        ends_at[np.searchsorted(self.start, np.flatnonzero(entries), "right") - 1] = -1
        return self._replace(ends_at=ends_at)


NO_COLUMNS = Columns(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), *np.zeros((2, 0), np.int32))


@inlined
def _close_column(lp: Master, stop: int, group_row: int, ends_at: int, cost: float, mark: int) -> None:
    """Finish the path that was written after the last column; counting it makes it part of the LP."""
    column = lp.used[0]
    lp.entry_row[stop], lp.start[column + 1] = group_row, stop + 1
    lp.position[column], lp.ends_at[column], lp.mark[column] = -1, ends_at, mark
    lp.cost[column], lp.reduced[column] = cost, 0.0


@kernel
def inherit(lp: Master, old: Columns, groups: Groups) -> None:
    """Start the LP with the old paths that end where a group may."""
    jobs = len(lp.basis) - len(groups)
    for column in range(len(old.cost)):
        begin, stop = old.start[column], old.start[column + 1] - 1
        for g in range(len(groups)):
            at, ends_at = lp.start[lp.used[0]], old.ends_at[column]
            roomy = lp.used[0] < 5 * len(lp.basis) and 2 * (at + stop - begin) < len(lp.entry_row)
            if roomy and groups[g].low <= ends_at <= groups[g].high:
                for k in range(stop - begin):
                    lp.entry_row[at + k] = old.entry_row[begin + k]
                    lp.entry_time[at + k] = old.entry_time[begin + k]
                _close_column(lp, at + stop - begin, jobs + g, ends_at, old.cost[column], 0)
                lp.used[0] += 1
    reset_basis(lp)


@helper
def _add_path(
    lp: Master, net: Network, paths: Paths, duals: Duals, through: int, group: int, known: int
) -> None:
    """Add the best path through a node, if it is new and would improve the LP. `group` −1 follows it on."""
    node, column = through, lp.used[0]
    if column == len(lp.cost) or lp.start[column] == len(lp.entry_row):
        return
    stop, cost, mark, last = lp.start[column], 0, np.uint64(0), through
    onward = False
    while True:
        if node == 0:
            onward, node = True, through
        else:
            cost += net.cost[node]
            if net.job[node] >= 0:
                if stop + 2 > len(lp.entry_row):
                    return
                lp.entry_row[stop], lp.entry_time[stop] = net.job[node], net.time[node]
                stop += 1
                mixed = np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)
                mark += mixed * (mixed >> np.uint64(29))
            if not onward:
                node = predecessor(net, paths, node)
                continue
        last, node = node, paths.successor[node]
        if group >= 0 or node < 0:
            break
    group = group if group >= 0 else -1 - node
    signature = int(np.int64(mark)) + group
    for other in range(known, column):
        if lp.mark[other] == signature:
            return
    _close_column(lp, stop, len(duals.best) + group, net.closes[last], cost / duals.scale, signature)
    if duals.progress[0].rounds == 0 or cost / duals.scale - dot(lp, column, lp.dual) < -_tolerance(duals):
        lp.used[0] += 1


@inlined
def _tolerance(duals: Duals) -> float:
    return 1e-5 + 1e-11 * abs(duals.progress[0].bound) / duals.scale


@helper
def _add_paths(lp: Master, net: Network, paths: Paths, duals: Duals, groups: Groups) -> int:
    """Offer each group's best path, and each job's. Return how many were added."""
    rows = len(lp.basis)
    if lp.used[0] + rows > len(lp.cost) or 4 * lp.start[lp.used[0]] > 3 * len(lp.entry_row):
        keep_cheapest(lp, 2 * rows)
    known, nodes, rises = lp.used[0], duals.best_node, duals.best_rise
    for g in range(len(groups)):
        _add_path(lp, net, paths, duals, groups[g].best_node, g, known)
    for j in range(len(nodes)):
        nodes[j], rises[j] = -1, DEAD // 2
    for node in range(net.nodes[0]):
        j, rise = net.job[node], paths.ahead[node] + paths.behind[node]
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
            centre, width = duals.best[r] / duals.scale, duals.progress[0].box * duals.reach[r]
            high, low = min(centre + width, duals.ceiling[r] / duals.scale), centre - width
        else:
            high = (abs(most) - 2.0 * duals.lowest) / duals.scale * rows
            low = -high
        lp.cost[r], lp.cost[rows + r] = high, -low


@inlined
def _read_solution(lp: Master, duals: Duals) -> bool:
    """Set the next multipliers and the LP's objective. Return whether the box holds the duals back."""
    rows, held, objective = len(lp.basis), False, 0.0
    for i in range(rows):
        column, value = lp.basis[i], lp.value[i]
        defers = column < len(duals.best) and lp.cost[column] * duals.scale >= duals.ceiling[column]
        held |= column < 2 * rows and not defers and value > IN_USE
        objective += lp.dual[i] * round(lp.right[i])
    duals.progress[0].objective = objective
    for j in range(len(duals.best)):
        wanted = lp.dual[j] * duals.scale
        wanted += duals.progress[0].smoothing * (duals.best[j] - wanted)
        duals.trial[j] = (
            min(duals.ceiling[j], round(min(max(wanted, duals.lowest), -duals.lowest)))
            if not math.isnan(wanted)
            else duals.best[j]
        )
    return held


@inlined
def _is_close(duals: Duals, most: int) -> bool:
    progress = duals.progress[0]
    short = progress.objective - progress.bound / duals.scale
    return short <= 1e-3 + _SLOP * (most / duals.scale - progress.objective)


@kernel
def generate(
    lp: Master,
    net: Network,
    paths: Paths,
    duals: Duals,
    groups: Groups,
    rounds: int,
    most: int,
) -> bool:
    """Run some rounds, shrinking the network as the bound rises. Return whether the work is done.

    It is when the bound passes `most`, or is close to the LP's optimum. No rounds at all give the work up.
    """
    progress, is_done = duals.progress[0], False
    for _ in range(rounds):
        bound = forward(net, paths, duals.trial, groups)
        improved = bound > progress.bound
        if improved:
            progress.bound = bound
            copy(duals.trial, duals.best)
        if progress.bound > most:
            return True
        backward(net, paths, groups)
        added = _add_paths(lp, net, paths, duals, groups)
        if improved and most - bound < _WORTH_FIXING * progress.fixed_at and progress.drops < _MOST_DROPS:
            copy(duals.trial, duals.dropped_by[progress.drops])
            progress.fixed_at, progress.drops = most - bound, progress.drops + 1
            drop_arcs(net, paths, most - bound)
        # No path is new even at the LP's own duals.
        exhausted = added == 0 and progress.smoothing == 0.0 and progress.rounds > 0
        progress.smoothing = _SMOOTHING if added else 0.0
        progress.box *= _BOX_IF_DRY if added == 0 else (_BOX_IF_BETTER if improved else _BOX_OTHERWISE)
        progress.box = min(max(progress.box, _NARROWEST_BOX), -duals.lowest / duals.scale)
        _set_box(lp, duals, most)
        limit = min(20 * len(lp.basis), 50 + 10**8 // len(lp.basis) ** 2)  # so that a round stays short
        pivots = optimise(lp, limit, _tolerance(duals))
        progress.pivots += pivots
        progress.rounds += 1
        is_held = _read_solution(lp, duals)
        if not is_held and pivots < limit and ((exhausted and pivots == 0) or _is_close(duals, most)):
            is_done = True
            break
    if is_done or rounds == 0:
        keep_cheapest(lp, len(lp.basis))  # the others are not worth handing down
    return is_done
