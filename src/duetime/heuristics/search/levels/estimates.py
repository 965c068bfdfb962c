"""Refuse most moves early, by a bound that prices only the jobs up to where a machine goes on as it did.

The rest of the machine is shifted in time. Its convex terms change by at least their slope times the shift,
and its capped ones can fall only if it moves earlier. That needs no windows and no breaks.
"""

import numpy as np

from duetime.core.arrays import DUE, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.heuristics.search.levels import terms as value
from duetime.heuristics.search.levels.ledger import Ledger
from duetime.heuristics.search.levels.terms import Terms
from duetime.heuristics.search.shop.state import State
from duetime.kernels.compiling import inlined
from duetime.problem.tables import ShopTables, setup_time


@inlined
def _estimate_side(
    tables: ShopTables, terms: Terms, state: State, ledger: Ledger, side: int
) -> tuple[float, float, float]:
    """Add to `estimates`. Return the machine's end, its greatest tardiness, and the change in spread."""
    plan, estimates = state.sides[side], ledger.estimates
    i, c, size = plan.machine, tables.class_of[plan.machine], state.machines[plan.machine].size
    jobs, machine_class, tick = tables.jobs[c], tables.classes[c], terms.ticks[c]
    before = state.sequence[i, plan.keep - 1] if plan.keep else -1
    end, stop, shift = state.end[i, plan.keep] if plan.keep else machine_class.available, size, 0.0
    latest, spread = (
        ledger.values[i, plan.keep, value.MAX_TARDINESS],
        ledger.values[i, plan.keep, value.SPREAD],
    )
    for k in range(plan.runs):
        run = state.runs[side, k]
        is_rest = k == plan.runs - 1 and run.machine == i and run.high == size
        for at in range(run.low, run.low + 1 if is_rest else run.high):
            j = state.sequence[run.machine, at]
            family = tables.setups.family[before] if before >= 0 else machine_class.initial
            setup, length = setup_time(tables.setups, machine_class, family, j), jobs[j, PROCESSING]
            end = max(end + setup, jobs[j, RELEASE]) + length
            if length == 0 or setup == FORBIDDEN_SETUP or end > tables.last_ends[c, j]:
                return np.inf, 0.0, 0.0
            late = tick * max(0, end - jobs[j, DUE]) * terms.jobs[j].is_dated
            family = terms.family[before] if before >= 0 else terms.initial[c]
            changes = family >= 0 and family != terms.family[j]
            for level in range(len(estimates)):
                factors, rates = terms.factors[level], terms.job_rates[level, j]
                cost = rates.late * late + rates.tardy * (late > 0) + rates.work * min(late, tick * length)
                cost += rates.end * tick * end + rates.fixed + factors[value.CHANGEOVERS] * changes
                cost += tick * (
                    factors[value.SETUP_TIME] * setup + factors[value.MACHINE_COST] * terms.rates[c] * length
                )
                if factors[value.SETUP_COST]:
                    family = terms.prices.family[before] if before >= 0 else terms.price_classes[c].initial
                    price = setup_time(terms.prices, terms.price_classes[c], family, j)
                    cost += factors[value.SETUP_COST] * terms.price_step * price
                estimates[level] += cost
            before, latest, spread = j, max(latest, late), spread + (late * late) * (late * late)
        if is_rest:
            stop, shift = run.low + 1, end - state.end[i, run.low + 1]
            shift = min(shift, 0.0) if terms.has_releases else shift
            end = max(end, state.end[i, size] + int(shift))
    for level in range(len(estimates)):
        first, rest, last = (
            ledger.sums[i, plan.keep, level],
            ledger.sums[i, stop, level],
            ledger.sums[i, size, level],
        )
        estimates[level] += first.total - rest.total + tick * shift * (last.slope - rest.slope)
        estimates[level] -= (last.capped - rest.capped) * (shift < 0)
    return (
        tick * end * (plan.size > 0),
        latest,
        spread - ledger.values[i, size if shift < 0 else stop, value.SPREAD],
    )


@inlined
def least_guide(tables: ShopTables, terms: Terms, state: State, ledger: Ledger, sides: int) -> float:
    """At most the guide after a move, with its penalties."""
    totals, tally, factors = ledger.totals, ledger.tally[0], terms.factors[-1]
    makespan, latest = totals[value.MAKESPAN], totals[value.MAX_TARDINESS]
    for side in range(sides):  # a maximum stays if another machine has it
        i = state.sides[side].machine
        if i == state.pool:
            return 0.0
        makespan *= ledger.values[i, state.machines[i].size, value.MAKESPAN] < makespan
        latest *= ledger.values[i, state.machines[i].size, value.MAX_TARDINESS] < latest
    for level in range(len(ledger.estimates)):
        ledger.estimates[level] = ledger.levels[level].added
    spread, powers = totals[value.SPREAD], tally.powers
    for side in range(sides - 1, -1, -1):
        end, late, change = _estimate_side(tables, terms, state, ledger, side)
        if end == np.inf:
            return np.inf
        makespan, latest, spread = max(makespan, end), max(latest, late), spread + change
        if factors[value.MAKESPAN] and totals[value.MAKESPAN]:
            i = state.sides[side].machine
            new, old = (
                end / totals[value.MAKESPAN],
                ledger.values[i, state.machines[i].size, value.MAKESPAN] / totals[value.MAKESPAN],
            )
            for _ in range(tally.squarings):
                new, old = new * new, old * old
            powers += new - old
    guide = ledger.estimates[-1]
    for level in range(len(ledger.estimates) - 1):
        cost = (
            terms.factors[level, value.MAKESPAN] * makespan
            + terms.factors[level, value.MAX_TARDINESS] * latest
        )
        guide += ledger.levels[level].penalty * max(
            0.0, cost + ledger.estimates[level] - ledger.levels[level].cap
        )
    if factors[value.MAX_TARDINESS]:
        guide += (
            factors[value.MAX_TARDINESS] * 0.5 * (latest + np.sqrt(np.sqrt(max(0.0, spread))) * (latest > 0))
        )
    if factors[value.MAKESPAN]:
        powers = max(0.0, powers - 1e-9)
        for _ in range(tally.squarings):
            powers = np.sqrt(powers)
        guide += factors[value.MAKESPAN] * totals[value.MAKESPAN] * powers
    return float(guide)
