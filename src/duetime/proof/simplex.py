"""A small primal simplex for the master LP, inside the kernel that generates its columns.

With HiGHS, each of the many short rounds would pass through Python. Nothing depends on this being
accurate: it only proposes multipliers, whose bound is then computed exactly.

The LP has one row for each job and each group of machines. Its first columns are `+1` and `−1` in each
row; their costs hold the duals inside a box, and they make a feasible basis to start from.
"""

from typing import Any, NamedTuple

import numpy as np

from duetime.core.problem import Floats, Ints
from duetime.kernels.compiling import helper, inlined

# Rows of `Master.by_row`, `Master.by_column` and `Master.columns`.
RIGHT, VALUE, DUAL, ENTERING, PIVOT_ROW = range(5)
COST, REDUCED, NORM = range(3)
START, POSITION, ENDS_AT, MARK = range(4)
_SMALLEST_PIVOT = 1e-7


class Master(NamedTuple):
    inverse: Floats  # row r is column r of the inverse of the basis
    by_row: Floats
    basis: Ints
    by_column: Floats
    columns: Ints  # POSITION is in the basis, or −1
    entries: Any  # int32: row, and completion time; a path's last entry is its group's row
    used: Ints  # one entry: the columns in use


def new_master(right: Floats, longest_path: int, usual_path: int) -> Master:
    rows = len(right)
    room = 7 * rows + 64
    by_row = np.zeros((5, rows))
    # Slightly different right-hand sides keep the simplex from cycling.
    by_row[RIGHT] = right + 1e-7 * (1.0 + np.sin(np.arange(rows) * 12.9898) ** 2)
    entries = np.empty((2, room * (usual_path + 2) + 8 * longest_path), dtype=np.int32)
    columns, basis = np.zeros((4, room + 1), dtype=np.int64), np.zeros(rows, dtype=np.int64)
    entries[0, :rows] = entries[0, rows : 2 * rows] = np.arange(rows)
    columns[START, : 2 * rows + 1] = np.arange(2 * rows + 1)
    return Master(
        np.empty((rows, rows)), by_row, basis, np.zeros((3, room)), columns, entries, np.array([2 * rows])
    )


@helper
def reset_basis(lp: Master) -> None:
    rows = len(lp.basis)
    for column in range(lp.used[0]):
        lp.columns[POSITION, column] = column if column < rows else -1
    for r in range(rows):
        lp.basis[r], lp.by_row[VALUE, r] = r, lp.by_row[RIGHT, r]
        for i in range(rows):
            lp.inverse[r, i] = r == i


@inlined
def dot(lp: Master, column: int, vector: Floats) -> float:
    total = 0.0
    for entry in range(lp.columns[START, column], lp.columns[START, column + 1]):
        total += vector[np.uint32(lp.entries[0, np.uint64(entry)])]
    return -total if len(lp.basis) <= column < 2 * len(lp.basis) else total


@helper
def _price(lp: Master) -> None:
    """Compute the duals and reduced costs afresh, and start the devex norms again."""
    rows, duals, costs = len(lp.basis), lp.by_row[DUAL], lp.by_row[ENTERING]
    for i in range(rows):
        costs[i] = lp.by_column[COST, lp.basis[i]]
    for r in range(rows):
        total = 0.0
        for i in range(rows):
            total += costs[i] * lp.inverse[r, i]
        duals[r] = total
    for column in range(lp.used[0]):
        lp.by_column[REDUCED, column] = lp.by_column[COST, column] - dot(lp, column, duals)
        lp.by_column[NORM, column] = 1.0


@inlined
def _leaving(lp: Master, column: int) -> int:
    """Express a column in the basis, and run Harris's ratio test."""
    rows, entering, values = len(lp.basis), lp.by_row[ENTERING], lp.by_row[VALUE]
    sign = -1.0 if rows <= column < 2 * rows else 1.0
    for i in range(rows):
        entering[i] = 0.0
    for entry in range(lp.columns[START, column], lp.columns[START, column + 1]):
        source = lp.inverse[lp.entries[0, entry]]
        for i in range(rows):
            entering[i] += sign * source[i]
    longest, leaving, largest = np.inf, -1, _SMALLEST_PIVOT
    for i in range(rows):
        if entering[i] > _SMALLEST_PIVOT and values[i] + 1e-10 < longest * entering[i]:
            longest = (values[i] + 1e-10) / entering[i]
    for i in range(rows):
        if entering[i] > largest and values[i] <= longest * entering[i]:
            leaving, largest = i, entering[i]
    return leaving


@inlined
def _pivot(lp: Master, column: int, leaving: int) -> None:
    rows, entering, values, row = len(lp.basis), lp.by_row[ENTERING], lp.by_row[VALUE], lp.by_row[PIVOT_ROW]
    pivot, reduced, norm = entering[leaving], lp.by_column[REDUCED], lp.by_column[NORM]
    step, gain, reach = values[leaving] / pivot, reduced[column], norm[column]
    entering[leaving] -= 1.0
    for i in range(rows):
        values[i] = max(0.0, values[i] - step * entering[i])
    for r in range(rows):
        target = lp.inverse[r]
        factor = row[r] = target[leaving] / pivot
        if abs(factor) > 1e-13:
            for i in range(rows):
                target[i] -= factor * entering[i]
            lp.by_row[DUAL, r] += gain * factor
    lp.columns[POSITION, lp.basis[leaving]] = -1
    reduced[lp.basis[leaving]] = 0.0
    lp.basis[leaving], lp.columns[POSITION, column], reduced[column] = column, leaving, 0.0
    for other in range(lp.used[0]):
        if lp.columns[POSITION, other] < 0:
            share = dot(lp, other, row)
            reduced[other] -= gain * share
            norm[other] = max(norm[other], share * share * reach)


@helper
def optimise(lp: Master, most_pivots: int, tolerance: float) -> int:
    """Pivot with devex pricing. Return the number of pivots."""
    _price(lp)
    for column in lp.basis:
        if not abs(lp.by_column[REDUCED, column]) < 1e3 * tolerance:  # rounding has spoilt the inverse
            reset_basis(lp)
            _price(lp)
            break
    reduced, norm = lp.by_column[REDUCED], lp.by_column[NORM]
    for pivots in range(most_pivots):
        column, best = -1, 0.0
        for other in range(lp.used[0]):
            if (
                reduced[other] < -tolerance
                and reduced[other] ** 2 > best * norm[other]
                and lp.columns[POSITION, other] < 0
            ):
                column, best = other, reduced[other] ** 2 / norm[other]
        if column < 0:
            return pivots
        leaving = _leaving(lp, column)
        if leaving < 0:
            reduced[column] = 0.0
        else:
            _pivot(lp, column, leaving)
    return most_pivots


@helper
def keep_cheapest(lp: Master, wanted: int) -> None:
    """Drop paths outside the basis, highest reduced cost first, until at most `wanted` remain."""
    first, reduced = 2 * len(lp.basis), lp.by_column[REDUCED]
    limit = np.inf
    for _ in range(30):
        count, total = 0, 0.0
        for column in range(first, lp.used[0]):
            if lp.columns[POSITION, column] < 0 and reduced[column] < limit:
                count, total = count + 1, total + reduced[column]
        if count <= wanted:
            break
        limit = total / count
    kept, entry = first, first
    for column in range(first, lp.used[0]):
        begin, stop, position = (
            lp.columns[START, column],
            lp.columns[START, column + 1],
            lp.columns[POSITION, column],
        )
        if position >= 0 or reduced[column] < limit:
            for row in range(4):
                lp.columns[row, kept] = entry if row == START else lp.columns[row, column]
            lp.by_column[COST, kept], reduced[kept] = lp.by_column[COST, column], reduced[column]
            for source in range(begin, stop):
                lp.entries[0, entry], lp.entries[1, entry] = lp.entries[0, source], lp.entries[1, source]
                entry += 1
            if position >= 0:
                lp.basis[position] = kept
            kept += 1
    lp.columns[START, kept], lp.used[0] = entry, kept
