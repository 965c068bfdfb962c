"""The annealing loop for shops. A move's allowance is drawn first, so that pricing can give up early."""

from duetime.heuristics.search.annealers.sequences.evaluation import (
    evaluate_exactly,
    evaluate_pool,
    evaluate_profiled,
    evaluate_shifted,
    evaluate_walked,
    refresh_pool,
    refresh_profiles,
    refresh_walk,
)
from duetime.heuristics.search.annealers.sequences.moves import draw_move
from duetime.heuristics.search.annealers.sequences.state import PROFILE, SHIFT, WALK, State
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import below, uniform
from duetime.problem.tables import ShopTables

# Sums of floats differ by about this share when they are taken in another order.
_NOISE = 1e-12


@inlined
def build_side(state: State, side: int) -> None:
    plan, built = state.sides[side], state.built[side]
    size = plan.keep
    for r in range(plan.runs):
        run = state.runs[side, r]
        for at in range(run.low, run.high):
            built[size] = state.sequence[run.machine, at]
            size += 1


@helper
def _refresh(tables: ShopTables, state: State, i: int, keep: int, unchanged: int) -> None:
    summary = state.machines[i]
    for at in range(keep, summary.size):
        state.machine[state.sequence[i, at]], state.place[state.sequence[i, at]] = i, at
    if i == state.pool:
        refresh_pool(tables, state, keep)
    elif state.mode == PROFILE:
        refresh_profiles(tables, state, i, keep, unchanged)
    else:
        refresh_walk(tables, state, i, keep)
    summary.is_saved = 0


@inlined
def _save_if_best(state: State) -> None:
    tally = state.tally[0]
    if tally.total >= tally.best * (1 - _NOISE):
        return
    for i in range(len(state.machines) if state.has_rules and not tally.is_exact else 0):
        if state.machines[i].is_broken:
            return
    tally.total = 0.0  # a running sum drifts
    for i in range(len(state.machines)):
        summary = state.machines[i]
        tally.total += summary.cost
        if not summary.is_saved:
            for at in range(summary.size):
                state.best[i, at] = state.sequence[i, at]
            state.best[i, -1], summary.is_saved = summary.size, 1
    tally.best = tally.total


@inlined
def commit(tables: ShopTables, state: State, sides: int, exact: tuple[float, float]) -> None:
    for side in range(sides):
        build_side(state, side)
    tally = state.tally[0]
    for side in range(sides):
        plan = state.sides[side]
        summary, last = state.machines[plan.machine], state.runs[side, max(0, plan.runs - 1)]
        is_own_tail = plan.runs > 0 and last.machine == plan.machine and last.high == summary.size
        for at in range(plan.keep, plan.size):
            state.sequence[plan.machine, at] = state.built[side, at]
        tally.total -= summary.cost
        summary.size = plan.size
        _refresh(tables, state, plan.machine, plan.keep, last.high - last.low if is_own_tail else 0)
        if tally.is_exact:
            summary.cost = exact[side]
        tally.total += summary.cost
    _save_if_best(state)


@helper
def _exact_side(tables: ShopTables, state: State, side: int) -> float:
    plan = state.sides[side]
    for at in range(plan.keep):
        state.built[side, at] = state.sequence[plan.machine, at]
    build_side(state, side)
    return evaluate_exactly(tables, state, plan.machine, state.built[side, : plan.size])


@inlined
def evaluate_move(tables: ShopTables, state: State, sides: int, limit: float) -> float:
    """The machines' new guiding cost, or anything above the limit."""
    if state.mode == SHIFT:
        return evaluate_shifted(tables, state, sides, limit)
    total = 0.0
    for side in range(sides):
        if state.sides[side].machine == state.pool:
            total += evaluate_pool(tables, state, side)
        elif state.mode == WALK:
            total += evaluate_walked(tables, state, side, limit - total)
        else:
            total += evaluate_profiled(tables, state, side, limit - total)
        if total > limit:
            break
    return total


@inlined
def work_out(tables: ShopTables, state: State) -> None:
    """Derive all else from the sequences."""
    tally = state.tally[0]
    tally.total = 0.0
    for i in range(len(state.machines)):
        summary = state.machines[i]
        _refresh(tables, state, i, 0, 0)
        if tally.is_exact:
            summary.cost = evaluate_exactly(tables, state, i, state.sequence[i, : summary.size])
        tally.total += summary.cost
    _save_if_best(state)


@kernel
def anneal(tables: ShopTables, state: State, moves: int, temperature: float, is_stale: bool) -> None:
    """Try some moves. If the state `is_stale`, first work everything out."""
    tally = state.tally[0]
    if is_stale:
        work_out(tables, state)
    for _ in range(moves):
        sides, flipped = draw_move(tables, state)
        if sides == 0:
            continue
        old = guide = 0.0
        for side in range(sides):
            summary = state.machines[state.sides[side].machine]
            old, guide = old + summary.cost, guide + summary.guide
        allowance = temperature * state.allowances[below(state.rng, len(state.allowances))] + _NOISE * guide
        limit, exact = guide + allowance, (0.0, 0.0)
        if tally.is_exact:
            # A move may save what the jumps cost now, but seldom does, and timing it exactly is slow.
            limit += (old - guide) * min(1.0, 1.5 * uniform(state.rng) ** 8)
        if flipped >= 0:
            state.waits[flipped] ^= 1
        new = evaluate_move(tables, state, sides, limit)
        is_taken = new <= limit
        if is_taken and tally.is_exact:
            exact = _exact_side(tables, state, 0), _exact_side(tables, state, 1) if sides == 2 else 0.0
            is_taken = exact[0] + exact[1] <= old + allowance
        if is_taken:
            commit(tables, state, sides, exact)
        elif flipped >= 0:
            state.waits[flipped] ^= 1
