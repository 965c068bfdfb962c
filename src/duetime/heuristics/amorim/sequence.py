"""One sequence for all machines, each job on the first that is free, and its local search."""

from typing import NamedTuple

import numpy as np

from duetime._jit import below, copy, helper, inlined, job_cost
from duetime.core.problem import ALPHA, BETA, DUE, EARLIEST, PROCESSING, Ints, Problem
from duetime.heuristics.shared.arena import Arena, note, rows, stopped
from duetime.heuristics.shared.encodings import clear_machines
from duetime.heuristics.shared.operators import insert, swap, two_places

SWAP, FORWARD, BACKWARD = range(3)
_NEVER = 1 << 61
_IN_REGISTERS = 4
_KNOWN_OPTIMA = 1 << 16


class Prefixes(NamedTuple):
    """What is known of the current sequence before each position, so that a move is priced from there."""

    loads: Ints  # sorted; the last row is scratch
    spent: Ints
    least_rest: Ints  # a lower bound on the cost from here on, for any order of the jobs before
    optima: Ints  # fingerprints of local optima, which need no second proof
    longest: int


def new_prefixes(problem: Problem) -> Prefixes:
    loads = rows(problem.jobs + 2, max(_IN_REGISTERS, problem.machines), np.int64)
    loads[:, problem.machines :] = _NEVER
    spent, least_rest = rows(2, problem.jobs + 1, np.int64)
    return Prefixes(
        loads, spent, least_rest, np.zeros(_KNOWN_OPTIMA, dtype=np.int64), int(problem.processing.max())
    )


@inlined
def _cost(jobs: Ints, j: int, end: int) -> int:
    row = np.uint64(j)
    return max(0, jobs[row, ALPHA] * (jobs[row, EARLIEST] - end), jobs[row, BETA] * (end - jobs[row, DUE]))


@inlined
def _load_next(before: Ints, after: Ints, length: int) -> int:
    """Add a job to the least of the sorted loads, and return its end."""
    end = carried = before[0] + length
    for i in range(1, len(before)):
        after[i - 1], carried = min(carried, before[i]), max(carried, before[i])
    after[len(before) - 1] = carried
    return end


@helper
def prepare(jobs: Ints, known: Prefixes, order: Ints, first: int) -> int:
    """Bring the prefixes up to date from position `first` on, and return the cost."""
    for i in range(first, len(order)):
        end = _load_next(known.loads[i], known.loads[i + 1], jobs[order[i], PROCESSING])
        known.spent[i + 1] = known.spent[i] + _cost(jobs, order[i], end)
    return known.spent[len(order)]


@helper
def _bound_rest(jobs: Ints, machines: int, known: Prefixes, order: Ints) -> None:
    """A job starts at most at the mean load, and at least a longest job's share before it."""
    total = 0
    for j in order:
        total += jobs[j, PROCESSING]
    for i in range(len(order) - 1, -1, -1):
        j = order[i]
        total -= jobs[j, PROCESSING]
        low, high = int((total - (machines - 1) * known.longest) / machines) - 1, int(total / machines) + 1
        end = min(max(jobs[j, DUE], low + jobs[j, PROCESSING]), high + jobs[j, PROCESSING])
        known.least_rest[i] = known.least_rest[i + 1] + _cost(jobs, j, end)


@inlined
def _moved(order: Ints, kind: int, i: int, k: int, at: int) -> int:
    """The job at position `at` after a move between positions `i < k`."""
    inside = at + (kind == FORWARD) - (kind == BACKWARD)
    source = k if at == i and kind != FORWARD else (i if at == k and kind != BACKWARD else inside)
    return order[np.uint64(source if at <= k else at)]


@inlined
def price(jobs: Ints, known: Prefixes, order: Ints, kind: int, i: int, k: int, limit: int) -> int:
    """The cost after a move, or something above `limit` as soon as it must lie there."""
    cost, loads, n = known.spent[i], known.loads, len(order)
    if loads.shape[1] > _IN_REGISTERS:
        copy(loads[i], loads[n + 1])
        for at in range(i, n):
            j = _moved(order, kind, i, k, at)
            cost += _cost(jobs, j, _load_next(loads[n + 1], loads[n + 1], jobs[j, PROCESSING]))
            if cost + known.least_rest[max(at, k) + 1] > limit:
                return _NEVER
        return cost
    a, b, c, d = loads[i, 0], loads[i, 1], loads[i, 2], loads[i, 3]
    for at in range(i, n):
        j = _moved(order, kind, i, k, at)
        end = a + jobs[np.uint64(j), PROCESSING]
        a, b, c, d = min(end, b), min(max(end, b), c), min(max(end, c), d), max(end, d)
        cost += _cost(jobs, j, end)
        if cost + known.least_rest[np.uint64(max(at, k) + 1)] > limit:
            return _NEVER
        if at >= k and a == loads[at + 1, 0] and b == loads[at + 1, 1] and c == loads[at + 1, 2]:
            return cost + known.spent[n] - known.spent[at + 1]
    return cost


@inlined
def _tie_change(jobs: Ints, order: Ints, kind: int, i: int, k: int) -> float:
    """The change in the paper's tie-break, `b = Σ d·(n − position + 1)`."""
    change = 0.0
    for at in range(i, k + 1):
        change += float(jobs[_moved(order, kind, i, k, at), DUE] - jobs[order[at], DUE]) * (k - at)
    return change


@inlined
def make_move(order: Ints, kind: int, i: int, k: int) -> None:
    if kind == SWAP:
        swap(order, i, k)
    else:
        insert(order, i if kind == FORWARD else k, k if kind == FORWARD else i)


@helper
def perturb(arena: Arena, order: Ints, moves: int) -> None:
    for _ in range(moves):
        i, k = two_places(arena.rng, len(order))
        make_move(order, below(arena.rng, 3), min(i, k), max(i, k))


@helper
def evaluate(arena: Arena, known: Prefixes, order: Ints) -> int:
    """Return a sequence's cost, and report its schedule if it is the best so far."""
    cost = prepare(arena.jobs, known, order, 0)
    if cost < arena.best[0]:
        list_schedule(arena, order)
    return cost


@helper
def list_schedule(arena: Arena, order: Ints) -> None:
    clear_machines(arena)
    cost = 0
    for j in order:
        first = 0
        for i in range(len(arena.free)):
            first = i if arena.free[i] < arena.free[first] else first
        arena.free[first] += arena.jobs[j, PROCESSING]
        arena.machine[j], arena.end[j] = first, arena.free[first]
        cost += job_cost(arena.jobs, j, arena.end[j])
    note(arena, cost)


@inlined
def _fingerprint(order: Ints) -> int:
    value = np.uint64(0)
    for j in order:
        value = (value + np.uint64(j + 1)) * np.uint64(0x9E3779B97F4A7C15)
        value ^= value >> np.uint64(29)
    return int(np.int64(value >> np.uint64(1)))


@helper
def local_search(arena: Arena, known: Prefixes, order: Ints) -> int:
    """Make GPI moves that lower the cost, or keep it and lower the tie-break, until none is left.

    Short moves are cheap to price, so they are tried first, and again after any longer one is made.
    """
    jobs, machines, n = arena.jobs, len(arena.free), len(order)
    cost, reach = evaluate(arena, known, order), 1
    _bound_rest(jobs, machines, known, order)
    mark = _fingerprint(order)
    while reach < n and known.optima[mark % _KNOWN_OPTIMA] != mark:
        improved = False
        for i in range(n - reach):
            if stopped(arena):
                return evaluate(arena, known, order)
            for kind in range(1 if reach == 1 else 3):
                k = i + reach
                new = price(jobs, known, order, kind, i, k, cost)
                if new < cost or (new == cost and _tie_change(jobs, order, kind, i, k) < 0.0):
                    make_move(order, kind, i, k)
                    cost, improved = prepare(jobs, known, order, i), True
                    _bound_rest(jobs, machines, known, order)
        reach, mark = (1, _fingerprint(order)) if improved else (reach + 1, mark)
    known.optima[mark % _KNOWN_OPTIMA] = mark
    return evaluate(arena, known, order)


@helper
def relink(arena: Arena, known: Prefixes, path: Ints, guide: Ints, best: Ints) -> int:
    """Algorithm 2: walk from `path` to `guide` by the best swap that fixes a position; keep the `best`."""
    jobs, n, place = arena.jobs, len(path), arena.counts
    for i in range(n + 1):
        known.least_rest[i] = 0
    least = _NEVER
    copy(path, best)
    while not stopped(arena):
        prepare(jobs, known, path, 0)
        for i in range(n):
            place[path[i]] = i
        step, low, high = _NEVER, 0, 0
        for i in range(n):
            k = place[guide[i]]
            if k != i:
                cost = price(jobs, known, path, SWAP, min(i, k), max(i, k), step - 1)
                if cost < step:
                    step, low, high = cost, i, k
        if low == high:
            break
        swap(path, low, high)
        if step < least:
            least = step
            copy(path, best)
    return evaluate(arena, known, best)
