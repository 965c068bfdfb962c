"""Price one side of a move from what is known of the machines' prefixes and suffixes, and keep that known."""

import numpy as np

from duetime.core.arrays import BARRED, BETA, CAP, DUE, EARLIEST, FORBIDDEN_SETUP, PROCESSING, RELEASE, Ints
from duetime.heuristics.search.annealers.sequences.state import SHIFT, State
from duetime.heuristics.timing.piecewise import best_timing
from duetime.heuristics.timing.profiles import (
    COST,
    OFFSET,
    append_job,
    best_end,
    charge_last_job,
    charge_next_job,
    copy_profile,
    joined_cost,
    prepend_job,
)
from duetime.kernels.compiling import helper, inlined
from duetime.problem.tables import FAMILY, ShopTables, cost_at, setup_time

# Late jobs this far behind the last timely one are taken to stay late. Short sequences are evaluated in full.
_LATE_MARGIN, _SHORT = 2, 12


@inlined
def _family_at(tables: ShopTables, state: State, i: int, count: int) -> int:
    """The family that machine `i` is set up for after `count` jobs."""
    if count == 0:
        return tables.classes[tables.class_of[i]].initial
    return tables.setups.family[np.uint64(state.sequence[np.uint64(i), np.uint64(count - 1)])]


@inlined
def _shifted_side(tables: ShopTables, state: State, side: int, is_bound: bool) -> float:
    """A run from the same class keeps its inner setups, so all its ends shift alike.

    Its cost is convex in that shift, so the tangent bounds it in constant time, which refuses most moves.
    """
    plan = state.sides[side]
    i, keep = np.uint64(plan.machine), np.uint64(plan.keep)
    c = tables.class_of[i]
    jobs, machine_class = tables.jobs[c], tables.classes[c]
    time, family = state.end[i, keep], _family_at(tables, state, plan.machine, plan.keep)
    time_price = state.tally[0].time_price * machine_class.tick
    known, ticks = state.spent[i, keep] - time_price * time, 0
    for r in range(plan.runs):
        run = state.runs[side, r]
        k, low, high = np.uint64(run.machine), np.uint64(run.low), np.uint64(run.high)
        if tables.class_of[k] != c:
            for j in state.sequence[k, low:high]:
                if jobs[j, PROCESSING] == 0:
                    return np.inf
                time += setup_time(tables.setups, machine_class, family, j) + jobs[j, PROCESSING]
                ticks, family = ticks + jobs[j, BETA] * max(0, time - jobs[j, DUE]), jobs[j, FAMILY]
            continue
        j = state.sequence[k, low]
        shift = time + setup_time(tables.setups, machine_class, family, j) + jobs[np.uint64(j), PROCESSING]
        shift -= state.end[k, low + np.uint64(1)]
        if is_bound:
            slope = state.tardy_weight[k, high] - state.tardy_weight[k, low]
            cost = state.spent[k, high] - state.spent[k, low]
            cost -= time_price * (state.end[k, high] - state.end[k, low])
            known += max(0.0, cost + shift * slope * machine_class.unit)
        else:
            lateness, weight = state.lateness[k], state.weight[k]
            for at in range(low, high):
                ticks += weight[at] * max(0, lateness[at] + shift)
        time, family = state.end[k, high] + shift, _family_at(tables, state, run.machine, run.high)
    return known + ticks * machine_class.unit + time_price * time


@inlined
def evaluate_shifted(tables: ShopTables, state: State, sides: int, limit: float) -> float:
    """All sides at once: their cost, or a bound on it that is above the limit."""
    total = 0.0
    for is_bound in (True, False):
        total = 0.0
        for side in range(sides):
            total += _shifted_side(tables, state, side, is_bound)
        if total > limit:
            break
    return total


@inlined
def _step(
    tables: ShopTables, state: State, jobs: Ints, c: int, j: int, time: int, family: int
) -> tuple[int, int, float, float]:
    """Run job `j` next. Return its end, its cost, that cost with the price of time, and its penalty.

    A job that ends too late pays for that once, and the machine goes on from its last end.
    """
    machine_class, tally, penalty = tables.classes[c], state.tally[0], 0.0
    setup = setup_time(tables.setups, machine_class, family, j)
    if state.has_rules and setup == FORBIDDEN_SETUP:
        setup, penalty = 0, tally.changeover_penalty
    end = max(time + setup, jobs[j, RELEASE]) + jobs[j, PROCESSING]
    if state.waits[j]:
        end = max(end, min(jobs[j, EARLIEST], tables.last_ends[c, j]))
    if state.has_rules and end > tables.last_ends[c, j]:
        penalty += tally.penalty * machine_class.tick * (end - tables.last_ends[c, j])
        end = tables.last_ends[c, j]
    cost = cost_at(tables, jobs, machine_class, j, end)
    time_price = tally.time_price * machine_class.tick * (setup + jobs[j, PROCESSING])
    return end, cost, cost * machine_class.unit + (time_price if cost < jobs[j, CAP] else 0.0), penalty


@inlined
def evaluate_pool(tables: ShopTables, state: State, side: int) -> float:
    plan = state.sides[side]
    total = state.spent[state.pool, plan.keep]
    for r in range(plan.runs):
        run = state.runs[side, r]
        if run.machine == state.pool:
            total += state.spent[state.pool, run.high] - state.spent[state.pool, run.low]
            continue
        for j in state.sequence[run.machine, run.low : run.high]:
            total += state.rejections[j] if tables.jobs[-1, j, PROCESSING] else np.inf
    return total


@inlined
def refresh_pool(tables: ShopTables, state: State, keep: int) -> None:
    """A rejected job is said to end at its due date, which is where moves then try it."""
    i, summary = state.pool, state.machines[state.pool]
    for at in range(keep, summary.size):
        j = state.sequence[i, at]
        state.end[i, at + 1], state.spent[i, at + 1] = (
            tables.jobs[-1, j, DUE],
            state.spent[i, at] + state.rejections[j],
        )
    summary.cost = summary.guide = state.spent[i, summary.size]


@inlined
def evaluate_walked(tables: ShopTables, state: State, side: int, limit: float) -> float:
    """Job by job, until the limit is passed or the rest of the machine costs what it did."""
    plan = state.sides[side]
    i, c, summary = plan.machine, tables.class_of[plan.machine], state.machines[plan.machine]
    jobs = tables.jobs[c]
    time = state.end[i, plan.keep]
    family = _family_at(tables, state, i, plan.keep)
    total = state.spent[i, plan.keep]
    for r in range(plan.runs):
        run = state.runs[side, r]
        is_own_tail = run.machine == i and run.high == summary.size and r == plan.runs - 1
        for at in range(run.low, run.high):
            j = state.sequence[run.machine, at]
            if jobs[j, PROCESSING] == 0:
                return np.inf
            time, _, cost, penalty = _step(tables, state, jobs, c, j, time, family)
            total, family = total + cost + penalty, jobs[j, FAMILY]
            if total > limit:
                return np.inf
            if (
                run.machine == i
                and at >= summary.timely + _LATE_MARGIN
                and summary.size > _SHORT
                and at > run.low
            ):
                total += state.spent[i, run.high] - state.spent[i, at + 1]
                time += state.end[i, run.high] - state.end[i, at + 1]
                family = _family_at(tables, state, i, run.high)
                break
            if is_own_tail and time >= state.end[i, at + 1]:
                as_before = total + state.spent[i, summary.size] - state.spent[i, at + 1]
                if time == state.end[i, at + 1] or (as_before > limit and summary.size > _SHORT):
                    return as_before
    return total


@inlined
def _add_setup(tables: ShopTables, state: State, row: int, c: int, family: int, j: int) -> None:
    setup = setup_time(tables.setups, tables.classes[c], family, j)
    if setup == FORBIDDEN_SETUP:
        state.profiles[row + COST] += int(state.tally[0].changeover_penalty / tables.classes[c].unit) + 1
    else:
        state.profiles[row + OFFSET] += setup


@inlined
def _append(tables: ShopTables, state: State, row: int, c: int, family: int, j: int) -> None:
    _add_setup(tables, state, row, c, family, j)
    append_job(state.profiles, row, tables.jobs[c], j)
    if state.has_rules and tables.last_ends[c, j] < BARRED:
        charge_last_job(state.profiles, row, tables.last_ends[c, j], int(state.tally[0].penalty))


@inlined
def _copy_prefix(tables: ShopTables, state: State, i: int, count: int, row: int) -> None:
    if count:
        copy_profile(state.profiles, state.sequence[i, count - 1] * state.stride, row)
    else:
        copy_profile(state.profiles, len(state.machine) * state.stride, row)
        state.profiles[row + OFFSET] = tables.classes[tables.class_of[i]].available


@inlined
def evaluate_profiled(tables: ShopTables, state: State, side: int, limit: float) -> float:
    """The cost at the best timing, with penalties: a lower bound where there are breaks, and else exact."""
    plan, n, rows = state.sides[side], len(state.machine), state.profiles
    c, row = tables.class_of[plan.machine], (2 * n + 2) * state.stride
    machine_class, family = tables.classes[c], _family_at(tables, state, plan.machine, plan.keep)
    _copy_prefix(tables, state, plan.machine, plan.keep, row)
    for r in range(plan.runs):
        run = state.runs[side, r]
        if (
            r == plan.runs - 1
            and tables.class_of[run.machine] == c
            and run.high == state.machines[run.machine].size
        ):
            j = state.sequence[run.machine, run.low]
            _add_setup(tables, state, row, c, family, j)
            return joined_cost(rows, row, (n + 1 + j) * state.stride) * machine_class.unit
        for j in state.sequence[run.machine, run.low : run.high]:
            if tables.jobs[c, j, PROCESSING] == 0 or rows[row + COST] * machine_class.unit > limit:
                return np.inf
            _append(tables, state, row, c, family, j)
            family = tables.setups.family[j]
    return rows[row + COST] * machine_class.unit


@helper
def evaluate_exactly(tables: ShopTables, state: State, i: int, sequence: Ints) -> float:
    """The cost with its jumps at the breaks, or infinity if it breaks a hard rule."""
    if i == state.pool:
        total = 0.0
        for j in sequence:
            total += state.rejections[j]
        return total
    cost = best_timing(tables, tables.class_of[i], sequence, state.pieces)
    return np.inf if cost < 0 else cost * tables.classes[tables.class_of[i]].unit


@inlined
def refresh_walk(tables: ShopTables, state: State, i: int, keep: int) -> None:
    """Bring machine `i` up to date from position `keep` on, for SHIFT or WALK."""
    jobs = tables.jobs[tables.class_of[i]]
    machine_class = tables.classes[tables.class_of[i]]
    summary = state.machines[i]
    state.end[i, 0], family = machine_class.available, _family_at(tables, state, i, keep)
    for at in range(keep, summary.size):
        j = state.sequence[i, at]
        end, cost, guide, penalty = _step(
            tables, state, jobs, tables.class_of[i], j, state.end[i, at], family
        )
        state.end[i, at + 1] = end
        state.spent[i, at + 1] = state.spent[i, at] + guide + penalty
        state.penalties[i, at + 1] = state.penalties[i, at] + penalty
        family = jobs[j, FAMILY]
        if state.mode == SHIFT:
            state.lateness[i, at], state.weight[i, at] = end - jobs[j, DUE], jobs[j, BETA]
            state.tardy_weight[i, at + 1] = state.tardy_weight[i, at] + (jobs[j, BETA] if cost else 0)
    summary.cost = summary.guide = state.spent[i, summary.size]
    summary.timely, summary.is_broken = summary.size, state.penalties[i, summary.size] > 0
    if state.is_capped:
        total = summary.timely = 0
        for at in range(summary.size):
            j = state.sequence[i, at]
            cost = cost_at(tables, jobs, machine_class, j, state.end[i, at + 1])
            is_timely = cost < jobs[j, CAP] or tables.last_ends[tables.class_of[i], j] < BARRED
            total, summary.timely = total + cost, at + 1 if is_timely else summary.timely
        summary.cost = total * machine_class.unit + state.penalties[i, summary.size]


@inlined
def refresh_profiles(tables: ShopTables, state: State, i: int, keep: int, unchanged: int) -> None:
    """Likewise for PROFILE. The last `unchanged` jobs keep their mirrored profiles."""
    c = tables.class_of[i]
    summary = state.machines[i]
    n = len(state.machine)
    rows = state.profiles
    sequence = state.sequence[i]
    jobs, machine_class = tables.jobs[c], tables.classes[c]
    for at in range(keep, summary.size):
        _copy_prefix(tables, state, i, at, sequence[at] * state.stride)
        _append(tables, state, sequence[at] * state.stride, c, _family_at(tables, state, i, at), sequence[at])
    latest, family = 1 << 62, machine_class.initial
    is_broken = (
        summary.size > 0 and setup_time(tables.setups, machine_class, family, sequence[0]) == FORBIDDEN_SETUP
    )
    for at in range(summary.size - 1, -1, -1):
        j, is_last = sequence[at], at + 1 == summary.size
        setup = 0 if is_last else setup_time(tables.setups, machine_class, jobs[j, FAMILY], sequence[at + 1])
        state.end[i, at + 1] = min(latest - setup % FORBIDDEN_SETUP, best_end(rows, j * state.stride))
        is_broken |= setup == FORBIDDEN_SETUP or state.end[i, at + 1] > tables.last_ends[c, j]
        latest = state.end[i, at + 1] - jobs[j, PROCESSING]
        if at < summary.size - unchanged:
            row = (n + 1 + j) * state.stride
            copy_profile(rows, (n + 1 + (n if is_last else sequence[at + 1])) * state.stride, row)
            if not is_last:
                _add_setup(tables, state, row, c, jobs[j, FAMILY], sequence[at + 1])
            if state.has_rules and tables.last_ends[c, j] < BARRED:
                charge_next_job(rows, row, tables.last_ends[c, j], int(state.tally[0].penalty))
            prepend_job(rows, row, jobs, j)
    summary.is_broken = is_broken
    summary.cost = summary.guide = (
        rows[sequence[summary.size - 1] * state.stride + COST] * machine_class.unit if summary.size else 0.0
    )
