"""The serial decoder: each job goes last on its machine, as early as its links and its wish allow."""

from typing import Any

from duetime.core.arrays import DUE, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.heuristics.search.annealers.activity_list.state import (
    ANY,
    BROKEN,
    BUSY,
    JOB,
    LEVELS,
    LOAD,
    MACHINE,
    MAX_TARDINESS,
    PLACED,
    REACH,
    REJECTED,
    SQUARES,
    WISH,
    WORKED,
    State,
)
from duetime.heuristics.search.annealers.levels.terms import (
    Terms,
    capped_cost,
    curve_cost,
    placing_cost,
    timing_cost,
)
from duetime.kernels.capacity import blocked_until
from duetime.kernels.compiling import inlined
from duetime.problem.links import LinkTables
from duetime.problem.tables import ShopTables, count_below, setup_time

_SETUP_BIAS = 2  # in choosing a machine, a setup counts so many times more, as it takes the others' time


@inlined
def _real(tables: ShopTables, machine_class: Any, worked: int, limit: int) -> int:
    """With the breaks that fall before the working time `limit`."""
    if machine_class.first_break == machine_class.stop_break:
        return worked
    return (
        worked
        + tables.paused[
            count_below(tables.points, machine_class.first_break, machine_class.stop_break, limit)
        ]
    )


@inlined
def _worked(tables: ShopTables, machine_class: Any, time: int) -> int:
    low, high = machine_class.first_break, machine_class.stop_break
    while low < high:  # find the first break that is not over
        half = (low + high) >> 1
        low, high = (half + 1, high) if tables.points[half] + tables.paused[half + 1] <= time else (low, half)
    return min(time - tables.paused[low], tables.points[low])


@inlined
def _state_of(tables: ShopTables, state: State, i: int) -> tuple[int, int]:
    """A machine's family, and the working time at which it is free."""
    at = state.last[i]
    if at < 0:
        machine_class = tables.classes[tables.class_of[i]]
        return machine_class.initial, machine_class.available
    return tables.setups.family[state.rows[at, JOB]], state.rows[at, WORKED]


@inlined
def _choose_machine(tables: ShopTables, state: State, j: int, ready: int) -> int:
    """Where the job would end first if it had its resources, and keep its rules if it can."""
    best, least = 0, 1 << 62
    for i in range(len(state.last)):
        c = tables.class_of[i]
        length = tables.jobs[c, j, PROCESSING]
        if length:
            (family, free), machine_class = _state_of(tables, state, i), tables.classes[c]
            setup = setup_time(tables.setups, machine_class, family, j)
            is_barred, setup = setup == FORBIDDEN_SETUP, setup % FORBIDDEN_SETUP
            end = (
                max(free + setup, tables.jobs[c, j, RELEASE], _worked(tables, machine_class, ready)) + length
            )
            score = _real(tables, machine_class, end, end) + _SETUP_BIAS * setup
            score += (1 << 60) if is_barred or end > tables.last_ends[c, j] else 0
            if score < least:
                best, least = i, score
    return best


@inlined
def _free_machine(tables: ShopTables, state: State, start: int) -> int:
    """Of alike machines, the one that is free last by then, or else first."""
    best, least = 0, 1 << 62
    for i in range(len(state.last)):
        free = _state_of(tables, state, i)[1]
        if (score := start - free if free <= start else (1 << 60) + free) < least:
            best, least = i, score
    return best


@inlined
def _blocked(links: LinkTables, state: State, at: int, need: int) -> int:
    """Like `blocked_until`, for one need of the row, against the rows before it."""
    rows, j, (first, second) = state.rows, state.rows[at, JOB], (links.span[need, 0], links.span[need, 1])
    r, since, until, count, total = links.resource[j, need], rows[at, first], rows[at, second], 0, 0
    if r < 0 or since == until:
        return 0
    for before in range(at - 1, -1, -1):
        if rows[before, REACH] <= since:
            break
        k = rows[before, JOB]
        if links.resource[k, need] == r and max(since, rows[before, first]) < min(
            until, rows[before, second]
        ):
            state.holds[count, 0], state.holds[count, 1] = rows[before, first], rows[before, second]
            state.holds[count, 2] = links.amount[k, need]
            count, total = count + 1, total + links.amount[k, need]
    room = links.capacity[r] - links.amount[j, need]
    return blocked_until(state.holds, count, since, room) if total > room else 0


@inlined
def _time(
    tables: ShopTables, links: LinkTables, state: State, at: int, c: int, worked: int, setup: int
) -> None:
    """Start the row's job at this working time, or as soon after as its resources are free."""
    row, machine_class = state.rows[at], tables.classes[c]
    j, need = row[JOB], -1
    while need < len(links.span):
        if need < 0:
            end = row[WORKED] = worked + tables.jobs[c, j, PROCESSING]
            is_fixed = state.fixed[c, j] >= 0 and worked == tables.jobs[c, j, RELEASE]
            row[START] = state.fixed[c, j] if is_fixed else _real(tables, machine_class, worked, worked + 1)
            row[BEGIN] = (
                _real(tables, machine_class, worked - setup, worked - setup + 1) if setup else row[START]
            )
            row[READY] = _real(tables, machine_class, worked, worked) if setup else row[START]
            row[END] = _real(tables, machine_class, end, end)
            if row[WISH] > row[END]:  # it waits in a break
                row[END] = max(row[END], min(row[WISH], _real(tables, machine_class, end, end + 1)))
        else:
            freed, lead = _blocked(links, state, at, need), setup if links.span[need, 0] == BEGIN else 0
            if freed:  # time it anew, and look at all needs again
                worked, need = max(worked + 1, _worked(tables, machine_class, freed) + lead), -2
        need += 1


@inlined
def _price(tables: ShopTables, terms: Terms, state: State, at: int, c: int, before: int, setup: int) -> None:
    """`before` is the job before on the machine, or −1."""
    row, old, new, tick = state.rows[at], state.sums[at], state.sums[at + 1], tables.classes[c].tick
    j, end, length = row[JOB], row[END], tables.jobs[c, row[JOB], PROCESSING]
    early, late, work = 0.0, 0.0, 0.0
    if terms.dated[j]:
        early, late = tick * max(0, tables.real[0, j] - end), tick * max(0, end - tables.real[1, j])
        work = tick * min(length, max(0, row[WORKED] - tables.jobs[c, j, DUE])) if late else 0.0
    new[MAX_TARDINESS], new[SQUARES] = max(old[MAX_TARDINESS], late), old[SQUARES] + late * late
    for level in range(len(terms.levels)):
        cost = capped_cost(terms, level, j, late, work) + timing_cost(
            terms, level, j, early, late, tick * end
        )
        cost += curve_cost(terms, level, c, j, row[WORKED])
        cost += placing_cost(tables, terms, level, c, before, j, tick * setup)
        new[LEVELS + level] = old[LEVELS + level] + cost


@inlined
def _reject(tables: ShopTables, terms: Terms, state: State, at: int) -> None:
    """Its moments are all one, so that it holds nothing, and lie where it would be worth running."""
    row, j = state.rows[at], state.rows[at, JOB]
    for moment in range(END + 1):
        row[moment] = row[START] if row[START] else tables.real[1, j]
    for k in range(len(state.sums[at])):
        state.sums[at + 1, k] = state.sums[at, k]
    for level in range(len(terms.levels)):
        state.sums[at + 1, LEVELS + level] += terms.rates[level, j].rejection


@inlined
def decode_row(tables: ShopTables, terms: Terms, links: LinkTables, state: State, at: int) -> bool:
    """Return whether the list allows it. A hard rule that it breaks counts in `BROKEN`, by the tick."""
    rows, row = state.rows, state.rows[at]
    j, i, ready, is_pooled = row[JOB], row[MACHINE], 0, state.tally[0].is_pooled
    row[REACH], row[BUSY] = (rows[at - 1, REACH], rows[at - 1, BUSY]) if at else (0, 0)
    if i == REJECTED:
        row[PLACED] = REJECTED
        _reject(tables, terms, state, at)
        return terms.is_optional[j]
    for arc in range(links.first_arc[j], links.first_arc[j + 1]):
        other = state.place[links.arcs[arc, 0]]
        if other > at or rows[other, MACHINE] == REJECTED:
            return False
        ready = max(ready, rows[other, END] + links.arcs[arc, 2])
    if is_pooled:
        i = _free_machine(tables, state, -1)
    elif i == ANY:
        i = _choose_machine(tables, state, j, ready)
    c = tables.class_of[i]
    machine_class, length = tables.classes[c], tables.jobs[c, j, PROCESSING]
    if length == 0:
        return False
    family, free = _state_of(tables, state, i)
    setup = setup_time(tables.setups, machine_class, family, j)
    broken, setup = (length, 0) if setup == FORBIDDEN_SETUP else (0, setup)
    worked = max(free + setup, tables.jobs[c, j, RELEASE], _worked(tables, machine_class, ready))
    if row[WISH]:
        worked = max(worked, min(_worked(tables, machine_class, row[WISH]), tables.last_ends[c, j]) - length)
    _time(tables, links, state, at, c, worked, setup)
    if is_pooled:
        i = _free_machine(tables, state, row[WORKED] - length)
        free = _state_of(tables, state, i)[1]
    last = state.last[i]
    row[MACHINE] = row[PLACED] = i
    row[LOAD] = (rows[last, LOAD] if last >= 0 else 0) + setup + length
    row[REACH], row[BUSY], state.last[i] = max(row[REACH], row[END]), row[BUSY] + row[WORKED] - free, at
    broken += max(0, row[WORKED] - tables.last_ends[c, j]) + max(0, ready - row[START])
    state.sums[at + 1, BROKEN] = state.sums[at, BROKEN] + broken
    _price(tables, terms, state, at, c, rows[last, JOB] if last >= 0 else -1, setup)
    return True
