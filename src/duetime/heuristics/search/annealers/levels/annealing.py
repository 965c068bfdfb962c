"""The annealing loop for one level. No move breaks a hard rule, but earlier levels have a price."""

from typing import Any

import numpy as np

from duetime.core.arrays import ALPHA, BARRED, DUE, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.heuristics.search.annealers.levels.estimates import least_guide
from duetime.heuristics.search.annealers.levels.prefixes import KEPT, NEW, PrefixValues
from duetime.heuristics.search.annealers.levels.terms import (
    Terms,
    capped_cost,
    curve_cost,
    placing_cost,
    timing_cost,
)
from duetime.heuristics.search.annealers.sequences.annealing import build_side
from duetime.heuristics.search.annealers.sequences.moves import draw_move
from duetime.heuristics.search.annealers.sequences.state import State
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import below
from duetime.problem.tables import ShopTables, count_below, setup_time

_NOISE = 1e-11
# After so many moves, a penalty rises by the first factor if its level is above the cap, and else falls.
_ADAPTING, _RISE, _FALL = 256, 1.06, 0.98


@inlined
def _time(tables: ShopTables, state: State, values: PrefixValues, side: int, keep: int) -> bool:
    """End each job as early as it can. Return whether that keeps the rules."""
    plan, built, ends = state.sides[side], state.built[side], values.new_ends[side]
    c = tables.class_of[plan.machine]
    jobs, machine_class = tables.jobs[c], tables.classes[c]
    ends[keep] = state.end[plan.machine, keep] if keep else machine_class.available
    family = tables.setups.family[built[keep - 1]] if keep else machine_class.initial
    for at in range(keep, plan.size):
        j = built[at]
        setup = values.new_setups[side, at] = setup_time(tables.setups, machine_class, family, j)
        ends[at + 1] = max(ends[at] + setup, jobs[j, RELEASE]) + jobs[j, PROCESSING]
        if jobs[j, PROCESSING] == 0 or setup == FORBIDDEN_SETUP or ends[at + 1] > tables.last_ends[c, j]:
            return False
        family = tables.setups.family[j]
    return True


@inlined
def _delay(tables: ShopTables, terms: Terms, state: State, values: PrefixValues, side: int) -> None:
    """Let jobs wait for their windows, as far as that makes none later than it was."""
    plan, built, ends, setups = (
        state.sides[side],
        state.built[side],
        values.new_ends[side],
        values.new_setups[side],
    )
    c = tables.class_of[plan.machine]
    jobs, room = tables.jobs[c], 1 << 62
    for at in range(plan.size - 1, -1, -1):
        ends[at + 1] = max(ends[at + 1], min(room, terms.latest[c, built[at]]))
        room = ends[at + 1] - jobs[built[at], PROCESSING] - setups[at]
    for at in range(plan.size):
        j = built[at]
        first = max(ends[at] + setups[at], jobs[j, RELEASE]) + jobs[j, PROCESSING]
        ends[at + 1] = max(first, min(ends[at + 1], terms.wished[c, j]))


@inlined
def _price(
    tables: ShopTables, terms: Terms, state: State, values: PrefixValues, side: int, keep: int
) -> None:
    plan, built = state.sides[side], state.built[side]
    c = tables.class_of[plan.machine]
    jobs, machine_class = tables.jobs[c], tables.classes[c]
    breaks, tick = (machine_class.first_break, machine_class.stop_break), machine_class.tick
    for at in range(keep, plan.size):
        j, end, early, late = built[at], values.new_ends[side, at + 1], 0.0, 0.0
        moment = end + tables.paused[count_below(tables.points, *breaks, end)]
        if terms.dated[j]:
            opens = tables.real[0, j] * machine_class.per_base
            if jobs[j, ALPHA] and moment < opens:  # it waits in any break
                last = min(opens, end + tables.paused[count_below(tables.points, *breaks, end + 1)])
                last = (
                    min(last, tables.real[2, j] * machine_class.per_base)
                    if tables.real[2, j] < BARRED
                    else last
                )
                moment = max(moment, last)
            early = tick * max(0, opens - moment)
            late = tick * max(0, moment - tables.real[1, j] * machine_class.per_base)
        work = tick * min(jobs[j, PROCESSING], max(0, end - jobs[j, DUE])) if late else 0.0
        before, setup = built[at - 1] if at else -1, tick * values.new_setups[side, at]
        for level in range(len(terms.levels)):
            old, new, rates = (
                values.new_sums[side, at, level],
                values.new_sums[side, at + 1, level],
                terms.rates[level, j],
            )
            capped = capped_cost(terms, level, j, late, work)
            cost = timing_cost(terms, level, j, early, late, tick * moment) + curve_cost(
                terms, level, c, j, end
            )
            new.total = old.total + capped + cost + placing_cost(tables, terms, level, c, before, j, setup)
            new.capped = old.capped + capped
            new.slope = old.slope + rates.end + rates.late * (late > 0)
        old, new = values.new_peaks[side, at], values.new_peaks[side, at + 1]
        new.spread = old.spread + (late * late) * (late * late)
        new.tardiness, new.end = max(old.tardiness, late), tick * moment


@inlined
def _evaluate(tables: ShopTables, terms: Terms, state: State, values: PrefixValues, side: int) -> bool:
    """Fill in a side's new jobs, ends and values. Return whether it keeps the rules."""
    plan, built, sums = state.sides[side], state.built[side], values.new_sums[side]
    build_side(state, side)
    first = 0 if values.tally[0].delays else plan.keep
    for at in range(max(0, first - 1), plan.keep):
        built[at] = state.sequence[plan.machine, at]
    plan.keep = first
    values.new_peaks[side, first] = values.peaks[plan.machine, first]
    for level in range(len(terms.levels)):
        sums[first, level] = values.sums[plan.machine, first, level]
    if plan.machine == state.pool:
        for at in range(first, plan.size):
            if not terms.is_optional[built[at]]:
                return False
            for level in range(len(terms.levels)):
                sums[at + 1, level].total = sums[at, level].total + terms.rates[level, built[at]].rejection
            values.new_peaks[side, at + 1] = values.new_peaks[side, at]
            values.new_ends[side, at + 1] = tables.jobs[-1, built[at], DUE]
        return True
    if plan.size < terms.fewest or not _time(tables, state, values, side, first):
        return False
    if values.tally[0].delays:
        _delay(tables, terms, state, values, side)
    _price(tables, terms, state, values, side, first)
    return True


@inlined
def _peaks(state: State, values: PrefixValues, sides: int, i: int) -> tuple[float, float]:
    """A machine's end and its greatest tardiness after the move."""
    for side in range(sides):
        if state.sides[side].machine == i:
            peaks = values.new_peaks[side, state.sides[side].size]
            return peaks.end, peaks.tardiness
    peaks = values.peaks[i, state.machines[i].size]
    return peaks.end, peaks.tardiness


@inlined
def _judge(
    terms: Terms, state: State, values: PrefixValues, sides: int, has_maxima: bool
) -> tuple[float, float, float]:
    """After the move: the guide with the penalties, the cost, and the powers of the makespan's norm."""
    total, powers, squarings = values.totals[NEW], 0.0, values.tally[0].squarings
    total.spread, total.end, total.tardiness = values.totals[KEPT].spread, 0.0, 0.0
    for own in values.levels:
        own.new_added = own.added
    for side in range(sides):
        i, size = state.sides[side].machine, state.sides[side].size
        total.spread += values.new_peaks[side, size].spread - values.peaks[i, state.machines[i].size].spread
        for level in range(len(terms.levels)):
            old = values.sums[i, state.machines[i].size, level].total
            values.levels[level].new_added += values.new_sums[side, size, level].total - old
    for i in range(len(state.machines) if has_maxima else 0):
        end, tardiness = _peaks(state, values, sides, i)
        total.end, total.tardiness = max(total.end, end), max(total.tardiness, tardiness)
    guide, cost = 0.0, 0.0
    for level in range(len(terms.levels)):
        own, factors = values.levels[level], terms.levels[level]
        cost = own.new_added + factors.makespan * total.end + factors.max_tardiness * total.tardiness
        own.new_excess = max(0.0, cost - own.cap) * (level < len(terms.levels) - 1)
        guide += own.penalty * own.new_excess
    guide, factors = guide + cost, terms.levels[-1]
    if factors.max_tardiness:
        root = np.sqrt(np.sqrt(max(0.0, total.spread))) if total.tardiness else 0.0
        guide += factors.max_tardiness * 0.5 * (root - total.tardiness)
    if factors.makespan and total.end:
        for i in range(len(state.machines)):
            share = _peaks(state, values, sides, i)[0] / total.end
            for _ in range(squarings):
                share *= share
            powers += share
        norm = powers
        for _ in range(squarings):
            norm = np.sqrt(norm)
        guide += factors.makespan * total.end * (norm - 1)
    return guide, cost, powers


@helper
def _commit(state: State, values: PrefixValues, side: int) -> None:
    plan = state.sides[side]
    i, summary = plan.machine, state.machines[plan.machine]
    for at in range(plan.keep, plan.size):
        j = state.sequence[i, at] = state.built[side, at]
        state.machine[j], state.place[j], state.end[i, at + 1] = i, at, values.new_ends[side, at + 1]
        values.peaks[i, at + 1] = values.new_peaks[side, at + 1]
        for level in range(len(values.levels)):
            values.sums[i, at + 1, level] = values.new_sums[side, at + 1, level]
    summary.size, summary.is_saved = plan.size, 0


@helper
def _save(state: State, values: PrefixValues) -> None:
    for i in range(len(state.machines)):
        for at in range(0 if state.machines[i].is_saved else state.machines[i].size):
            j = state.sequence[i, at]
            values.best_machine[j], values.best_end[j] = -1 if i == state.pool else i, state.end[i, at + 1]
        state.machines[i].is_saved = 1


@inlined
def _refresh(tables: ShopTables, terms: Terms, state: State, values: PrefixValues) -> None:
    """Work everything out from the sequences, which also ends the drift of the running sums."""
    plan, run = state.sides[0], state.runs[0, 0]
    side: Any = np.int64(0)  # a literal would compile the helpers a second time
    values.totals[KEPT].spread = 0.0
    for own in values.levels:
        own.added = 0.0
    for i in range(len(state.machines)):
        plan.machine, plan.keep, plan.runs, plan.size = i, 0, 1, state.machines[i].size
        run.machine, run.low, run.high = i, 0, plan.size
        _evaluate(tables, terms, state, values, side)
        _commit(state, values, side)
        values.totals[KEPT].spread += values.peaks[i, plan.size].spread
        for level in range(len(values.levels)):
            values.levels[level].added += values.sums[i, plan.size, level].total


@inlined
def _adapt(values: PrefixValues) -> None:
    for level in values.levels:
        change = (
            level.penalty
            * ((_RISE if level.excess else _FALL) - 1)
            * (1e-9 < level.penalty * (_RISE if level.excess else _FALL) < 1e30)
        )
        level.penalty += change
        values.tally[0].guide += change * level.excess


@inlined
def _accept(state: State, values: PrefixValues, sides: int, cost: float) -> None:
    tally, is_feasible = values.tally[0], True
    for side in range(sides):
        _commit(state, values, side)
    values.totals[KEPT] = values.totals[NEW]
    for own in values.levels:
        own.excess, own.added, is_feasible = (
            own.new_excess,
            own.new_added,
            is_feasible and own.new_excess == 0,
        )
    if is_feasible and cost < tally.best * (1 - _NOISE):
        tally.best = cost
        _save(state, values)


@kernel
def anneal_level(
    tables: ShopTables, terms: Terms, state: State, values: PrefixValues, moves: int, temperature: float
) -> None:
    """The sequences must keep the rules."""
    tally, has_maxima = values.tally[0], False
    for factors in terms.levels:
        has_maxima |= factors.max_tardiness + factors.makespan > 0
    _refresh(tables, terms, state, values)
    tally.guide = np.inf
    for move in range(moves + 1):
        sides, keeps_rules = draw_move(tables, state)[0] if move else 0, True  # the first judges the start
        if move and move % _ADAPTING == 0 and tally.adapts:
            _adapt(values)
        most = (
            tally.guide * (1 + _NOISE)
            + temperature * state.allowances[below(state.rng, len(state.allowances))]
        )
        is_sampling = tally.sampled < len(values.rises)
        if (
            sides
            and terms.is_plain
            and not is_sampling
            and least_guide(tables, terms, state, values, sides) > most
        ):
            continue
        for side in range(sides - 1, -1, -1):
            keeps_rules = keeps_rules and _evaluate(tables, terms, state, values, side)
        if move and not (sides and keeps_rules):
            continue
        guide, cost, powers = _judge(terms, state, values, sides, has_maxima)
        if guide <= most:
            tally.guide, tally.powers = guide, powers
            _accept(state, values, sides, cost)
        elif is_sampling and guide - tally.guide < 1e20:
            values.rises[tally.sampled] = guide - tally.guide
            tally.sampled += 1
