"""The annealing loop for one level. No move breaks a hard rule, but earlier levels have a price."""

from typing import Any

import numpy as np

from duetime.core.arrays import DUE, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.heuristics.search.levels import terms as value
from duetime.heuristics.search.levels.estimates import least_guide
from duetime.heuristics.search.levels.ledger import Ledger
from duetime.heuristics.search.levels.terms import VALUES, Terms
from duetime.heuristics.search.shop.annealing import build_side
from duetime.heuristics.search.shop.moves import draw_move
from duetime.heuristics.search.shop.state import State
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import below
from duetime.problem.tables import ShopTables, count_below, setup_time

_NOISE = 1e-11
# After so many moves, a penalty rises by the first factor if its level is above the cap, and else falls.
_ADAPTING, _RISE, _FALL = 256, 1.06, 0.98


@inlined
def _time(tables: ShopTables, state: State, ledger: Ledger, side: int, keep: int) -> bool:
    """End each job as early as it can. Return whether that keeps the rules."""
    plan, built, ends = state.sides[side], state.built[side], ledger.new_ends[side]
    c = tables.class_of[plan.machine]
    jobs, machine_class = tables.jobs[c], tables.classes[c]
    ends[keep] = state.end[plan.machine, keep] if keep else machine_class.available
    family = tables.setups.family[built[keep - 1]] if keep else machine_class.initial
    for at in range(keep, plan.size):
        j = built[at]
        setup = ledger.new_setups[side, at] = setup_time(tables.setups, machine_class, family, j)
        ends[at + 1] = max(ends[at] + setup, jobs[j, RELEASE]) + jobs[j, PROCESSING]
        if jobs[j, PROCESSING] == 0 or setup == FORBIDDEN_SETUP or ends[at + 1] > tables.last_ends[c, j]:
            return False
        family = tables.setups.family[j]
    return True


@inlined
def _delay(tables: ShopTables, terms: Terms, state: State, ledger: Ledger, side: int) -> None:
    """Let jobs wait for their windows, as far as that makes none later than it was."""
    plan, built, ends, setups = (
        state.sides[side],
        state.built[side],
        ledger.new_ends[side],
        ledger.new_setups[side],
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
def _price(tables: ShopTables, terms: Terms, state: State, ledger: Ledger, side: int, keep: int) -> None:
    plan, built, values = state.sides[side], state.built[side], ledger.new_values[side]
    c = tables.class_of[plan.machine]
    jobs, machine_class, tick = tables.jobs[c], tables.classes[c], terms.ticks[c]
    breaks, price_class = (machine_class.first_break, machine_class.stop_break), terms.price_classes[c]
    for at in range(keep, plan.size):
        j, end, old, new = built[at], ledger.new_ends[side, at + 1], values[at], values[at + 1]
        job, early, late = terms.jobs[j], 0.0, 0.0
        moment = end + tables.paused[count_below(tables.points, *breaks, end)]
        if job.is_dated:
            late = tick * max(0, moment - tables.real[1, j] * machine_class.per_base)
            if end < terms.wished[c, j]:
                early = tick * (tables.real[0, j] * machine_class.per_base - moment)
        work = tick * min(jobs[j, PROCESSING], max(0, end - jobs[j, DUE])) if late else 0.0
        family = terms.family[built[at - 1]] if at else terms.initial[c]
        priced = terms.prices.family[built[at - 1]] if at else price_class.initial
        new[value.DEVIATION] = old[value.DEVIATION] + job.alpha * early + job.beta * late
        new[value.TARDINESS] = old[value.TARDINESS] + job.weight * late
        new[value.MISSED] = old[value.MISSED] + job.weight * (early + late > 0)
        new[value.TARDY] = old[value.TARDY] + job.weight * (late > 0)
        new[value.LATE_WORK] = old[value.LATE_WORK] + job.weight * work
        new[value.COMPLETION] = old[value.COMPLETION] + job.weight * tick * moment
        new[value.FLOW] = old[value.FLOW] + job.weight * (tick * moment - job.release)
        new[value.SETUP_TIME] = old[value.SETUP_TIME] + tick * ledger.new_setups[side, at]
        new[value.SETUP_COST] = old[value.SETUP_COST] + terms.price_step * setup_time(
            terms.prices, price_class, priced, j
        )
        new[value.CHANGEOVERS] = old[value.CHANGEOVERS] + (family >= 0 and family != terms.family[j])
        new[value.MACHINE_COST] = old[value.MACHINE_COST] + terms.rates[c] * tick * jobs[j, PROCESSING]
        new[value.REJECTION] = 0.0
        new[value.SPREAD] = old[value.SPREAD] + (late * late) * (late * late)
        new[value.MAX_TARDINESS] = max(old[value.MAX_TARDINESS], late)
        new[value.MAKESPAN] = tick * moment


@inlined
def _evaluate(tables: ShopTables, terms: Terms, state: State, ledger: Ledger, side: int) -> bool:
    """Fill in a side's new jobs, ends and values. Return whether it keeps the rules."""
    plan, built, values = state.sides[side], state.built[side], ledger.new_values[side]
    build_side(state, side)
    first = 0 if ledger.tally[0].delays else plan.keep
    for at in range(max(0, first - 1), plan.keep):
        built[at] = state.sequence[plan.machine, at]
    plan.keep = first
    for k in range(VALUES):
        values[first, k] = ledger.values[plan.machine, first, k]
    if plan.machine == state.pool:
        for at in range(first, plan.size):
            for k in range(VALUES):
                values[at + 1, k] = values[at, k]
            values[at + 1, value.REJECTION] += terms.jobs[built[at]].rejection
            ledger.new_ends[side, at + 1] = tables.jobs[-1, built[at], DUE]
        return values[plan.size, value.REJECTION] < np.inf
    if plan.size < terms.fewest or not _time(tables, state, ledger, side, first):
        return False
    if ledger.tally[0].delays:
        _delay(tables, terms, state, ledger, side)
    _price(tables, terms, state, ledger, side, first)
    return True


@inlined
def _last_value(state: State, ledger: Ledger, sides: int, i: int, k: int) -> float:
    """A machine's value after the move."""
    for side in range(sides):
        if state.sides[side].machine == i:
            return ledger.new_values[side, state.sides[side].size, k]
    return ledger.values[i, state.machines[i].size, k]


@inlined
def _judge(
    terms: Terms, state: State, ledger: Ledger, sides: int, has_maxima: bool
) -> tuple[float, float, float]:
    """After the move: the guide with the penalties, the cost, and the powers of the makespan's norm."""
    totals, powers, squarings = ledger.new_totals, 0.0, ledger.tally[0].squarings
    for k in range(value.MAX_TARDINESS):
        totals[k] = ledger.totals[k]
        for side in range(sides):
            i, size = state.sides[side].machine, state.sides[side].size
            totals[k] += ledger.new_values[side, size, k] - ledger.values[i, state.machines[i].size, k]
    for k in (value.MAX_TARDINESS, value.MAKESPAN):
        totals[k] = 0.0
        for i in range(len(state.machines) if has_maxima else 0):
            totals[k] = max(totals[k], _last_value(state, ledger, sides, i, k))
    factors, guide, cost = terms.factors[-1], 0.0, 0.0
    for level in range(len(terms.factors)):
        cost = 0.0
        for k in range(VALUES):
            cost += terms.factors[level, k] * totals[k]
        own = ledger.levels[level]
        own.new_excess = max(0.0, cost - own.cap) * (level < len(terms.factors) - 1)
        guide += own.penalty * own.new_excess
    guide += cost
    if factors[value.MAX_TARDINESS]:
        root = np.sqrt(np.sqrt(max(0.0, totals[value.SPREAD]))) if totals[value.MAX_TARDINESS] else 0.0
        guide += factors[value.MAX_TARDINESS] * 0.5 * (root - totals[value.MAX_TARDINESS])
    if factors[value.MAKESPAN] and totals[value.MAKESPAN]:
        for i in range(len(state.machines)):
            share = _last_value(state, ledger, sides, i, value.MAKESPAN) / totals[value.MAKESPAN]
            for _ in range(squarings):
                share *= share
            powers += share
        norm = powers
        for _ in range(squarings):
            norm = np.sqrt(norm)
        guide += factors[value.MAKESPAN] * totals[value.MAKESPAN] * (norm - 1)
    return guide, cost, powers


@helper
def _commit(terms: Terms, state: State, ledger: Ledger, side: int) -> None:
    plan = state.sides[side]
    i, summary = plan.machine, state.machines[plan.machine]
    for at in range(plan.keep, plan.size):
        j = state.sequence[i, at] = state.built[side, at]
        state.machine[j], state.place[j], state.end[i, at + 1] = i, at, ledger.new_ends[side, at + 1]
        for k in range(VALUES):
            ledger.values[i, at + 1, k] = ledger.new_values[side, at + 1, k]
        old, new = ledger.values[i, at], ledger.values[i, at + 1]
        for level in range(len(terms.factors)):
            factors, sums, rates = (
                terms.factors[level],
                ledger.sums[i, at + 1, level],
                terms.job_rates[level, j],
            )
            sums.total = 0.0
            for k in range(value.SPREAD):
                sums.total += factors[k] * new[k]
            sums.capped = (
                factors[value.TARDY] * new[value.TARDY] + factors[value.LATE_WORK] * new[value.LATE_WORK]
            )
            is_late = new[value.TARDY] > old[value.TARDY]
            sums.slope = ledger.sums[i, at, level].slope + rates.end + rates.late * is_late
    summary.size, summary.is_saved = plan.size, 0


@helper
def _save(state: State, ledger: Ledger) -> None:
    for i in range(len(state.machines)):
        for at in range(0 if state.machines[i].is_saved else state.machines[i].size):
            j = state.sequence[i, at]
            ledger.best_machine[j], ledger.best_end[j] = -1 if i == state.pool else i, state.end[i, at + 1]
        state.machines[i].is_saved = 1


@inlined
def _refresh(tables: ShopTables, terms: Terms, state: State, ledger: Ledger) -> None:
    """Work everything out from the sequences, which also ends the drift of the running sums."""
    plan, run = state.sides[0], state.runs[0, 0]
    side: Any = np.int64(0)  # a literal would compile the helpers a second time
    for k in range(VALUES):
        ledger.totals[k] = 0.0
    for i in range(len(state.machines)):
        plan.machine, plan.keep, plan.runs, plan.size = i, 0, 1, state.machines[i].size
        run.machine, run.low, run.high = i, 0, plan.size
        _evaluate(tables, terms, state, ledger, side)
        _commit(terms, state, ledger, side)
        for k in range(VALUES):
            ledger.totals[k] += ledger.values[i, plan.size, k]


@inlined
def _adapt(ledger: Ledger) -> None:
    for level in ledger.levels:
        change = (
            level.penalty
            * ((_RISE if level.excess else _FALL) - 1)
            * (1e-9 < level.penalty * (_RISE if level.excess else _FALL) < 1e30)
        )
        level.penalty += change
        ledger.tally[0].guide += change * level.excess


@inlined
def _accept(terms: Terms, state: State, ledger: Ledger, sides: int, cost: float) -> None:
    tally, is_feasible = ledger.tally[0], True
    for side in range(sides):
        _commit(terms, state, ledger, side)
    for k in range(VALUES):
        ledger.totals[k] = ledger.new_totals[k]
    for level in range(len(ledger.levels)):
        own = ledger.levels[level]
        own.excess, own.added, is_feasible = own.new_excess, 0.0, is_feasible and own.new_excess == 0
        for k in range(value.SPREAD):
            own.added += terms.factors[level, k] * ledger.totals[k]
    if is_feasible and cost < tally.best * (1 - _NOISE):
        tally.best = cost
        _save(state, ledger)


@kernel
def anneal_level(
    tables: ShopTables, terms: Terms, state: State, ledger: Ledger, moves: int, temperature: float
) -> None:
    """The sequences must keep the rules."""
    tally, has_maxima = ledger.tally[0], False
    for factors in terms.factors:
        has_maxima |= factors[value.MAX_TARDINESS] + factors[value.MAKESPAN] > 0
    _refresh(tables, terms, state, ledger)
    tally.guide = np.inf
    for move in range(moves + 1):
        sides, keeps_rules = draw_move(tables, state)[0] if move else 0, True  # the first judges the start
        if move and move % _ADAPTING == 0 and tally.adapts:
            _adapt(ledger)
        most = (
            tally.guide * (1 + _NOISE)
            + temperature * state.allowances[below(state.rng, len(state.allowances))]
        )
        is_sampling = tally.sampled < len(ledger.rises)
        if (
            sides
            and terms.is_plain
            and not is_sampling
            and least_guide(tables, terms, state, ledger, sides) > most
        ):
            continue
        for side in range(sides - 1, -1, -1):
            keeps_rules = keeps_rules and _evaluate(tables, terms, state, ledger, side)
        if move and not (sides and keeps_rules):
            continue
        guide, cost, powers = _judge(terms, state, ledger, sides, has_maxima)
        if guide <= most:
            tally.guide, tally.powers = guide, powers
            _accept(terms, state, ledger, sides, cost)
        elif is_sampling and guide - tally.guide < 1e20:
            ledger.rises[tally.sampled] = guide - tally.guide
            tally.sampled += 1
