"""Refuse most moves early, by a bound that prices only the jobs up to where a machine goes on as it did.

The rest of the machine is shifted in time. Its convex terms change by at least their slope times the shift,
and its capped ones can fall only if it moves earlier. That needs no windows and no breaks.
"""

import numpy as np

from duetime.core.arrays import DUE, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.heuristics.search.annealers.levels.prefixes import KEPT, PrefixValues
from duetime.heuristics.search.annealers.levels.terms import Terms, capped_cost, placing_cost, timing_cost
from duetime.heuristics.search.annealers.sequences.state import State
from duetime.kernels.compiling import inlined
from duetime.problem.tables import ShopTables, setup_time


@inlined
def _estimate_side(
    tables: ShopTables, terms: Terms, state: State, values: PrefixValues, side: int
) -> tuple[float, float, float]:
    """Add to `new_added`. Return the machine's end, its greatest tardiness, and the change in spread."""
    plan, levels = state.sides[side], values.levels
    i, c, size = plan.machine, tables.class_of[plan.machine], state.machines[plan.machine].size
    jobs, machine_class, tick = tables.jobs[c], tables.classes[c], tables.classes[c].tick
    before = state.sequence[i, plan.keep - 1] if plan.keep else -1
    end, stop, shift = state.end[i, plan.keep] if plan.keep else machine_class.available, size, 0.0
    latest, spread = values.peaks[i, plan.keep].tardiness, values.peaks[i, plan.keep].spread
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
            late = tick * max(0, end - jobs[j, DUE]) * terms.dated[j]
            for level in range(len(levels)):
                cost = capped_cost(terms, level, j, late, min(late, tick * length))
                cost += timing_cost(terms, level, j, 0.0, late, tick * end)
                levels[level].new_added += cost + placing_cost(
                    tables, terms, level, c, before, j, tick * setup
                )
            before, latest, spread = j, max(latest, late), spread + (late * late) * (late * late)
        if is_rest:
            stop, shift = run.low + 1, end - state.end[i, run.low + 1]
            shift = min(shift, 0.0) if terms.has_releases else shift
            end = max(end, state.end[i, size] + int(shift))
    for level in range(len(levels)):
        first, rest, last = (
            values.sums[i, plan.keep, level],
            values.sums[i, stop, level],
            values.sums[i, size, level],
        )
        levels[level].new_added += first.total - rest.total + tick * shift * (last.slope - rest.slope)
        levels[level].new_added -= (last.capped - rest.capped) * (shift < 0)
    return tick * end * (plan.size > 0), latest, spread - values.peaks[i, size if shift < 0 else stop].spread


@inlined
def least_guide(tables: ShopTables, terms: Terms, state: State, values: PrefixValues, sides: int) -> float:
    """At most the guide after a move, with its penalties."""
    total, tally, factors = values.totals[KEPT], values.tally[0], terms.levels[-1]
    makespan, latest = total.end, total.tardiness
    for side in range(sides):  # a maximum stays if another machine has it
        i = state.sides[side].machine
        if i == state.pool:
            return 0.0
        makespan *= values.peaks[i, state.machines[i].size].end < makespan
        latest *= values.peaks[i, state.machines[i].size].tardiness < latest
    for own in values.levels:
        own.new_added = own.added
    spread, powers = total.spread, tally.powers
    for side in range(sides - 1, -1, -1):
        end, late, change = _estimate_side(tables, terms, state, values, side)
        if end == np.inf:
            return np.inf
        makespan, latest, spread = max(makespan, end), max(latest, late), spread + change
        if factors.makespan and total.end:
            i = state.sides[side].machine
            new, old = end / total.end, values.peaks[i, state.machines[i].size].end / total.end
            for _ in range(tally.squarings):
                new, old = new * new, old * old
            powers += new - old
    guide = values.levels[-1].new_added
    for level in range(len(values.levels) - 1):
        own, earlier = values.levels[level], terms.levels[level]
        cost = own.new_added + earlier.makespan * makespan + earlier.max_tardiness * latest
        guide += own.penalty * max(0.0, cost - own.cap)
    if factors.max_tardiness:
        guide += factors.max_tardiness * 0.5 * (latest + np.sqrt(np.sqrt(max(0.0, spread))) * (latest > 0))
    if factors.makespan:
        powers = max(0.0, powers - 1e-9)
        for _ in range(tally.squarings):
            powers = np.sqrt(powers)
        guide += factors.makespan * total.end * powers
    return float(guide)
