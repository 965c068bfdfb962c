"""Moves on the list. Each changes the trial's rows from one place up to another."""

import math

from duetime.core.arrays import PROCESSING
from duetime.core.links.usage import END, START
from duetime.heuristics.search.annealers.activity_list.state import (
    ANY,
    COLUMNS,
    JOB,
    MACHINE,
    REJECTED,
    WISH,
    State,
)
from duetime.heuristics.search.annealers.levels.terms import Terms
from duetime.kernels.compiling import helper, inlined
from duetime.kernels.draws import below, uniform
from duetime.problem.links import LinkTables
from duetime.problem.tables import ShopTables

_LONGEST_LOOK = 40  # rows for each machine, in which a move looks for a job of the same family


@inlined
def _distance(state: State, most: int) -> int:
    """From 1 to `most`, with every order of magnitude as likely, and either sign."""
    distance = int(math.exp(uniform(state.rng) * math.log(most + 1.0)))
    return distance if uniform(state.rng) < 0.5 else -distance


@inlined
def _copy_row(state: State, source: int, target: int) -> None:
    for k in range(COLUMNS):
        state.rows[target, k] = state.kept_rows[source, k]
    state.place[state.rows[target, JOB]] = target


@helper
def _shift(links: LinkTables, state: State, low: int, high: int, is_later: bool) -> None:
    """Move the marked jobs to one end of these rows, with the jobs that they must stay before or after."""
    kept, marks = state.kept_rows, state.marks
    for step in range(high - low if len(links.arcs) else 0):
        j = kept[low + step if is_later else high - 1 - step, JOB]
        for arc in range(links.first_arc[j], links.first_arc[j + 1]):
            if is_later:
                marks[j] |= marks[links.arcs[arc, 0]]
            elif marks[j] and low <= state.place[links.arcs[arc, 0]] < high:
                marks[links.arcs[arc, 0]] = 1
    target = low
    for goes_last in (False, True):
        for at in range(low, high):
            if (marks[kept[at, JOB]] == is_later) == goes_last:
                _copy_row(state, at, target)
                target += 1
    for at in range(low, high):
        marks[kept[at, JOB]] = 0


@inlined
def _relative(tables: ShopTables, state: State, a: int, b: int) -> int:
    """The first row from `b` on, away from `a`, whose job is of the same family; or else `b`."""
    step, family = 1 if b > a else -1, tables.setups.family[state.rows[a, JOB]]
    for at in range(b, min(len(state.rows), max(-1, b + step * _LONGEST_LOOK * len(state.last))), step):
        if tables.setups.family[state.rows[at, JOB]] == family:
            return at
    return b


@inlined
def _insert(
    tables: ShopTables, terms: Terms, links: LinkTables, state: State, a: int, b: int
) -> tuple[int, int]:
    """A job, or it and the rest of its batch, goes just before or after row `b`."""
    kept, tally, chance = state.kept_rows, state.tally[0], uniform(state.rng)
    if tally.has_families and uniform(state.rng) < 0.4:
        b, chance = _relative(tables, state, a, b), 0.0
    own, first, last = kept[a, MACHINE], a, a
    machine = kept[b, MACHINE] if chance < 0.5 else own if chance < 0.8 else ANY
    machine = below(state.rng, len(state.last)) if chance > 0.95 else machine
    machine = own if own == REJECTED else ANY if machine == REJECTED else machine
    state.marks[kept[a, JOB]] = 1
    if uniform(state.rng) < (0.4 if tally.has_families else 0.05):
        step = 1 if uniform(state.rng) < 0.5 else -1
        for at in range(a + step, len(kept) if step > 0 else -1, step):
            if kept[at, MACHINE] == own:
                is_alike = tables.setups.family[kept[at, JOB]] == tables.setups.family[kept[a, JOB]]
                if uniform(state.rng) > (0.9 if is_alike else 0.3):
                    break
                state.marks[kept[at, JOB]], first, last = 1, min(first, at), max(last, at)
    gap = b + (uniform(state.rng) < 0.5)
    low, high = min(first, gap), max(last + 1, gap)
    count = 0
    for at in range(first, last + 1):
        if state.marks[kept[at, JOB]]:
            state.holds[count, 0], count = kept[at, JOB], count + 1
    _shift(links, state, low, high, gap > first)
    for k in range(count):
        row = state.rows[state.place[state.holds[k, 0]]]
        row[MACHINE] = machine
        if tally.waits:
            wish = terms.wishes[row[JOB]]
            row[WISH] = (
                wish if uniform(state.rng) < 0.5 else min(wish, kept[b, END] if gap > b else kept[b, START])
            )
    return low, high


@inlined
def _swap(tables: ShopTables, terms: Terms, state: State, a: int, b: int) -> None:
    rows, kept = state.rows, state.kept_rows
    trades = uniform(state.rng) < 0.85 and min(kept[a, MACHINE], kept[b, MACHINE]) >= 0
    for source, target in ((a, b), (b, a)):
        _copy_row(state, source, target)
        j, i = rows[target, JOB], kept[target, MACHINE]
        if trades or (kept[source, MACHINE] == REJECTED and i >= 0) or (i < 0 and terms.is_optional[j]):
            rows[target, MACHINE] = i
        if state.tally[0].waits:
            length = tables.jobs[tables.class_of[max(0, i)], j, PROCESSING]
            rows[target, WISH] = min(terms.wishes[j], kept[target, START] + length)


@inlined
def _retime(terms: Terms, state: State, low: int, high: int) -> None:
    """Wish the rows of one machine, or of all, earlier or later by the same time."""
    rows, i = state.rows, state.rows[low, MACHINE] if uniform(state.rng) < 0.7 else ANY
    delay = _distance(state, 2 * max(1, rows[low, END] - rows[low, START]))
    for at in range(low, high):
        if i == ANY or rows[at, MACHINE] == i:
            rows[at, WISH] = max(0, min(terms.wishes[rows[at, JOB]], rows[at, END] + delay))


@inlined
def _reject(links: LinkTables, state: State, first: int) -> tuple[int, int]:
    """With the jobs that wait for it. If one of those must run, the decoder refuses the move."""
    rows, last = state.rows, first
    rows[first, MACHINE] = REJECTED
    for at in range(first + 1, len(rows) if len(links.arcs) else 0):
        for arc in range(links.first_arc[rows[at, JOB]], links.first_arc[rows[at, JOB] + 1]):
            if rows[state.place[links.arcs[arc, 0]], MACHINE] == REJECTED != rows[at, MACHINE]:
                rows[at, MACHINE], last = REJECTED, at
    return first, last + 1


@inlined
def _take_back(links: LinkTables, state: State, last: int) -> tuple[int, int]:
    """With the jobs that it waits for."""
    rows, first, at = state.rows, last, last
    rows[last, MACHINE] = ANY
    while at >= first:
        for arc in range(links.first_arc[rows[at, JOB]], links.first_arc[rows[at, JOB] + 1]):
            before = state.place[links.arcs[arc, 0]]
            if rows[at, MACHINE] == ANY and rows[before, MACHINE] == REJECTED and before < at:
                rows[before, MACHINE], first = ANY, min(first, before)
        at -= 1
    return first, last + 1


@inlined
def draw_move(tables: ShopTables, terms: Terms, links: LinkTables, state: State) -> tuple[int, int]:
    """Return the first row that changed, and the one after the last."""
    rows, tally, n, chance = state.rows, state.tally[0], len(state.rows), uniform(state.rng)
    a = below(state.rng, n)
    b = min(
        n - 1, max(0, a + _distance(state, n if uniform(state.rng) < 0.3 else min(n, 6 * len(state.last))))
    )
    low, high = min(a, b), max(a, b) + 1
    if tally.waits and uniform(state.rng) < 0.25:
        _retime(terms, state, low, high)
    elif chance < 0.15 and terms.is_optional[rows[a, JOB]]:
        low, high = _take_back(links, state, a) if rows[a, MACHINE] == REJECTED else _reject(links, state, a)
    elif chance < 0.65:
        low, high = _insert(tables, terms, links, state, a, b)
    elif chance < 0.97 or tally.is_pooled or min(rows[a, MACHINE], rows[b, MACHINE]) < 0:
        _swap(tables, terms, state, a, b)
    else:  # two machines trade their jobs from here on
        one, other, high = rows[a, MACHINE], rows[b, MACHINE], n if uniform(state.rng) < 0.5 else high
        for at in range(low, high):
            if rows[at, MACHINE] in (one, other):
                rows[at, MACHINE] = one + other - rows[at, MACHINE]
    return low, high
