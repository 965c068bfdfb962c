"""The annealing loop on the list. Hard rules and earlier levels have a price."""

import math

from duetime.core.arrays import Ints
from duetime.core.links.usage import END
from duetime.heuristics.search.annealers.activity_list.decoding import decode_row
from duetime.heuristics.search.annealers.activity_list.moves import draw_move
from duetime.heuristics.search.annealers.activity_list.state import (
    BROKEN,
    BUSY,
    COLUMNS,
    JOB,
    LEVELS,
    LOAD,
    MACHINE,
    MAX_TARDINESS,
    PLACED,
    REACH,
    SQUARES,
    State,
)
from duetime.heuristics.search.annealers.levels.terms import Terms
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import uniform
from duetime.kernels.primitives import raised
from duetime.problem.links import LinkTables
from duetime.problem.tables import ShopTables

_NOISE = 1e-11
# A move is judged by an estimate from this many rows after it, and some more for each machine.
_HORIZON, _HORIZON_PER_MACHINE = 8, 3


@inlined
def _guide(state: State, broken: float) -> float:
    """From each level's `trial` cost."""
    guide = state.levels[-1].trial + state.tally[0].penalty * broken
    for level in state.levels[:-1]:
        guide += level.penalty * max(0.0, level.trial - level.cap)
    return guide


@inlined
def _estimated_rise(state: State, count: int) -> float:
    """From the first rows. Later jobs are taken to be delayed as much as the mean machine is."""
    new, old = state.sums[count], state.kept_sums[count]
    delay = (state.rows[count - 1, BUSY] - state.kept_rows[count - 1, BUSY]) / len(state.last)
    for level in state.levels:
        level.trial = level.cost
    before = _guide(state, state.tally[0].broken)
    for k in range(len(state.levels)):
        state.levels[k].trial += new[LEVELS + k] - old[LEVELS + k] + state.slopes[count, k] * delay
    return _guide(state, state.tally[0].broken + new[BROKEN] - old[BROKEN]) - before


@inlined
def _spread_of_loads(state: State) -> tuple[float, float]:
    """The imbalance and the standard deviation, in ticks."""
    loads, m = state.loads, len(state.last)
    for i in range(m):
        loads[i] = 0.0
    for i in range(m):
        loads[state.home[i]] += state.rows[state.last[i], LOAD] if state.last[i] >= 0 else 0
    least, most, total, squares = 0.0 if state.tally[0].has_idle_machine else math.inf, 0.0, 0.0, 0.0
    for i in range(m):
        if state.home[i] == i:
            least, most = min(least, loads[i]), max(most, loads[i])
            total, squares = total + loads[i], squares + loads[i] ** 2
    return most - least, math.sqrt(max(0.0, squares / m - (total / m) ** 2))


@inlined
def _judge(terms: Terms, state: State) -> tuple[float, float]:
    """The guide of a list that is decoded to its end, and the ticks by which it breaks hard rules.

    A greatest value hides most gains, so the guide also has a mean that goes with it.
    """
    sums, row, m = state.sums[-1], state.rows[-1], len(state.last)
    imbalance, deviation, broken = 0.0, 0.0, sums[BROKEN]
    if not state.tally[0].is_pooled:
        imbalance, deviation = _spread_of_loads(state)
        for i in range(m if terms.fewest else 0):
            broken += state.last[i] < 0
    for k in range(len(state.levels)):
        factors, level = terms.levels[k], state.levels[k]
        level.trial = sums[LEVELS + k] + factors.max_tardiness * sums[MAX_TARDINESS]
        level.trial += factors.makespan * row[REACH] + factors.imbalance * imbalance
    factors = terms.levels[-1]
    means = factors.max_tardiness * math.sqrt(sums[SQUARES])
    means += factors.makespan * row[BUSY] / m + factors.imbalance * deviation
    return _guide(state, broken) + 0.5 * means, broken


@inlined
def _decode(
    tables: ShopTables, terms: Terms, links: LinkTables, state: State, low: int, high: int, most_rise: float
) -> tuple[bool, int]:
    """Return whether the move is worth judging, and the row after the last that was written."""
    rows, m, unseen, has_changed = state.rows, len(state.last), len(state.last), most_rise == math.inf
    for i in range(m):
        state.last[i] = -1
    for at in range(low - 1, -1, -1):
        i = rows[at, MACHINE]
        if i >= 0 and state.last[i] < 0:
            state.last[i], unseen = at, unseen - 1
            if not unseen:
                break
    estimate_at = high + _HORIZON + _HORIZON_PER_MACHINE * m
    for at in range(low, len(rows)):
        end, placed = rows[at, END], rows[at, PLACED]
        if not decode_row(tables, terms, links, state, at):
            return False, max(high, at + 1)
        has_moved = placed != rows[at, PLACED] and (
            min(placed, rows[at, PLACED]) < 0 or not state.tally[0].is_pooled
        )
        has_changed = has_changed or has_moved or end != rows[at, END]
        if at + 1 == high and not has_changed:
            return False, high
        if at == estimate_at:
            if _estimated_rise(state, at + 1) > most_rise:
                return False, at + 1
            estimate_at += at - high
    return True, len(rows)


@helper
def _settle(state: State, low: int, high: int, keeps: bool) -> None:
    """Make the trial and the kept copy equal again."""
    source, target = (state.rows, state.kept_rows) if keeps else (state.kept_rows, state.rows)
    sums, other_sums = (state.sums, state.kept_sums) if keeps else (state.kept_sums, state.sums)
    for at in range(low, high):
        for k in range(COLUMNS):
            target[at, k] = source[at, k]
        for k in range(sums.shape[1]):
            other_sums[at + 1, k] = sums[at + 1, k]
        state.place[source[at, JOB]] = at


@inlined
def _accept(state: State, guide: float, broken: float) -> None:
    tally, keeps_rules = state.tally[0], broken == 0
    tally.guide, tally.broken = guide, broken
    for level in state.levels:
        level.cost, keeps_rules = level.trial, keeps_rules and level.trial <= level.cap
    if keeps_rules and state.levels[-1].cost < tally.best * (1 - _NOISE):
        tally.best = state.levels[-1].cost
        for row in state.rows:
            state.best[0, row[JOB]], state.best[1, row[JOB]] = row[MACHINE], row[END]


@inlined
def _set_slopes(tables: ShopTables, terms: Terms, state: State) -> None:
    for k in range(len(state.levels)):
        slope = terms.levels[k].makespan + terms.levels[k].max_tardiness
        for at in range(len(state.rows) - 1, -1, -1):
            j, end = state.rows[at, JOB], state.rows[at, END]
            if state.rows[at, MACHINE] >= 0:
                slope += terms.rates[k, j].end + terms.rates[k, j].late * (end > tables.real[1, j])
            state.slopes[at, k] = slope


@kernel
def anneal_list(
    tables: ShopTables,
    terms: Terms,
    links: LinkTables,
    state: State,
    moves: int,
    temperature: float,
    flag: Ints,
) -> None:
    """The list must have each job that runs after its predecessors, and on a machine that can run it."""
    tally = state.tally[0]
    for move in range(moves + 1):
        low, high, most_rise = 0, len(state.rows), math.inf  # the first only decodes the list
        if move:
            low, high = draw_move(tables, terms, links, state)
            most_rise = _NOISE * tally.guide - temperature * math.log(1 - uniform(state.rng))
        is_sampling = move > 0 and tally.sampled < len(state.rises)
        keeps, high = _decode(tables, terms, links, state, low, high, 1e300 if is_sampling else most_rise)
        if keeps:
            guide, broken = _judge(terms, state)
            keeps = not move or guide <= tally.guide + most_rise
            if keeps:
                _accept(state, guide, broken)
            elif is_sampling and broken <= tally.broken:
                state.rises[tally.sampled] = guide - tally.guide
                tally.sampled += 1
        _settle(state, low, high, keeps)
        if not move:
            _set_slopes(tables, terms, state)
        if raised(flag):
            return
