"""Descent with setups from job to job: two blocks change places, and either may be empty.

As Subramanian and Farias (2017) found, a move that adds much setup time seldom pays. So a move is built arc
by arc, and dropped once they have added more than a slack. Only jobs whose neighbours changed start a move.
"""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import Floats, Ints
from duetime.heuristics.search.annealers.sequences.annealing import commit, evaluate_move
from duetime.heuristics.search.annealers.sequences.moves import Block, describe
from duetime.heuristics.search.annealers.sequences.state import State
from duetime.kernels.compiling import helper, inlined
from duetime.problem.compiled import Problem
from duetime.problem.tables import ShopTables

_LONGEST_CROSSED = 4  # of two blocks that change machines
_NOISE = 1e-11


class Cuts(NamedTuple):
    """A *cut* lies before each job and at each machine's end. They are numbered machine after machine.

    In `setup`, the jobs are followed by each machine's start, and in its columns by any end.
    """

    setup: Floats  # by the jobs before and after, on a typical machine
    first: Ints  # by machine, into the cuts
    machine: Ints  # by cut
    before: Ints
    after: Ints
    arc: Floats  # the setup there
    is_awake: Ints  # by job: whether moves that cut before it are still to be tried
    moves: Ints  # scratch: the cuts around two blocks


def new_cuts(problem: Problem) -> Cuts:
    n, m, some = problem.jobs, problem.machines, problem.classes[0]
    families = np.append(problem.setups.family, [problem.classes[c].initial for c in problem.class_of])
    setup = np.zeros((n + m, n + 1))
    setup[:, :n] = problem.setups_before(some, families[:, None], np.arange(n))
    machine, before, after, is_awake = np.zeros((4, n + m), dtype=np.int64)
    moves = np.zeros((8 * (n + m), 4), dtype=np.int64)
    return Cuts(
        setup, np.zeros(m + 1, dtype=np.int64), machine, before, after, np.zeros(n + m), is_awake, moves
    )


@inlined
def number_cuts(state: State, cuts: Cuts) -> None:
    cut, n = 0, len(state.machine)
    for i in range(len(state.machines)):
        before, size = n + i, state.machines[i].size
        for at in range(size + 1):
            after = state.sequence[i, at] if at < size else n
            cuts.machine[cut], cuts.before[cut], cuts.after[cut] = i, before, after
            cuts.arc[cut], before, cut = cuts.setup[before, after], after, cut + 1
        cuts.first[i + 1] = cut


@inlined
def _joined(cuts: Cuts, one: int, other: int) -> float:
    """What it adds if the job before one cut is followed by the job after another."""
    before, after = cuts.before[np.uint64(one)], cuts.after[np.uint64(other)]
    return cuts.setup[np.uint64(before), np.uint64(after)] - cuts.arc[np.uint64(one)]


@inlined
def _listed(cuts: Cuts, count: int, low: int, high: int, other_low: int, other_high: int) -> int:
    move = cuts.moves[count]
    move[0], move[1], move[2], move[3] = low, high, other_low, other_high
    return min(count + 1, len(cuts.moves) - 1)


@inlined
def _list_moves(cuts: Cuts, a: int, slack: float) -> int:
    """Those in which the job before the cut `a` gets a new successor."""
    count, i = 0, cuts.machine[a]
    last = cuts.first[i + 1] - 1
    for b in range(len(cuts.arc)):
        added, k = _joined(cuts, a, b), cuts.machine[b]
        if added > slack or b == a:
            continue
        other_last = cuts.first[k + 1] - 1
        low, high = (b + 1, other_last + 1) if k != i else (0, len(cuts.arc)) if b > a else (b + 1, a)
        for c in range(low, high):
            second = added + _joined(cuts, b, c)
            if second > slack or second + _joined(cuts, c, a) > slack or (k == i and b > a and a <= c <= b):
                continue
            if k != i:
                count = _listed(cuts, count, b, c, a, a)
            else:
                count = _listed(cuts, count, a, b, c, c) if b > a else _listed(cuts, count, b, c, a, a)
        added += _joined(cuts, b, a)
        if added > slack or b == other_last:
            continue
        if k != i:
            count = _listed(cuts, count, a, last, b, other_last)
        for c in range(a + 1, min(a + _LONGEST_CROSSED, last) + 1):
            for d in range(b + 1, min(b + _LONGEST_CROSSED, other_last) + 1):
                is_apart = k != i or c < b or d < a
                if is_apart and added + _joined(cuts, c, d) + _joined(cuts, d, c) <= slack:
                    count = _listed(cuts, count, a, c, b, d)
    return count


@inlined
def _block(cuts: Cuts, low: int, high: int) -> Block:
    i = cuts.machine[low]
    return i, low - cuts.first[i], high - cuts.first[i]


@inlined
def describe_move(state: State, cuts: Cuts, move: Ints) -> int:
    return describe(state, _block(cuts, move[0], move[1]), _block(cuts, move[2], move[3]), False)


@helper
def descend(tables: ShopTables, state: State, cuts: Cuts, slack: float, offset: int) -> int:
    """Jobs take turns from `offset` on, and each makes its best move. Return the number of turns."""
    n, j, asleep, turns = len(state.machine), offset, 0, 0
    while asleep < n:
        j, asleep = j + 1 if j + 1 < n else 0, asleep + 1
        if not cuts.is_awake[j]:
            continue
        cuts.is_awake[j], turns, best, gain = 0, turns + 1, -1, _NOISE * state.tally[0].total
        for k in range(_list_moves(cuts, cuts.first[state.machine[j]] + state.place[j], slack)):
            sides, old = describe_move(state, cuts, cuts.moves[k]), 0.0
            for side in range(sides):
                old += state.machines[state.sides[side].machine].cost
            new = evaluate_move(tables, state, sides, old - gain)
            if new < old - gain:
                best, gain = k, old - new
        if best >= 0:
            for cut in cuts.moves[best]:
                cuts.is_awake[cuts.after[cut]] = 1
            commit(tables, state, describe_move(state, cuts, cuts.moves[best]), (0.0, 0.0))
            number_cuts(state, cuts)
            asleep = 0
    return turns
