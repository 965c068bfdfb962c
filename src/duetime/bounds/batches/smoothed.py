"""The smoothed value of a coarse class's paths, and how often they run each job.

Values are in temperatures, so that the smoothed minimum is `−log2 Σ 2^−value`. A state's value is that of
the way on from it. A machine *enters* a group by starting one of its jobs, and *leaves* it for another. After
idle time, it may start only a job that is held.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from duetime.bounds.batches.coarse import UNREACHABLE, CoarseClass, Singles, padded
from duetime.core.arrays import Floats
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.float_lanes import LEAST_POWER, exp2, if_within, least, log2, total
from duetime.kernels.lanes import FLOAT_LANES, load, lower, spread, store

# By step, a group's states: enter it now, or after idle time; leave it now, or after idle time or for good.
# BEST is the value of its best start.
ENTER, ENTER_LATER, LEAVE, REST, BEST = range(5)
_LIFT = 60.0  # the best way's weight is 2 to this power, which leaves room for far worse ones
_NEGLIGIBLE, _NO_FLOW = 1e-5, 1e-6  # of a weight, and of a machine
# Where all ways on from a job are too poor for a float, it may enter its own group again, at this weight.
_LIGHTEST = 2.0 ** (LEAST_POWER + 10)


class Field(NamedTuple):
    """Scratch for one class at a time. The tables by step and slot are flat."""

    gain: Singles  # by slot: its multiplier
    ended: Singles  # by step and slot: the value at its end, and then the machines there
    weight: Singles  # that of its start
    onward: Singles  # the sum of the weights that may follow its end
    value: Singles  # by step, state and group
    flow: Singles  # likewise, the machines
    by_slot: Singles
    by_group: Singles


def new_field(classes: list[CoarseClass]) -> Field:
    ahead = [int(max(each.whole.max(initial=0), each.setup.max())) + 3 for each in classes]
    rows = [len(each.cost) + more for each, more in zip(classes, ahead, strict=True)]
    slots = [len(each.job) for each in classes]
    groups = int(padded(np.array(max(len(each.setup) for each in classes))))
    return Field._make(
        [
            np.zeros(max(slots), np.float32),
            *np.zeros((3, max(np.multiply(rows, slots))), np.float32),
            *np.zeros((2, max(rows), BEST + 1, groups), np.float32),
            np.zeros(max(slots), np.float32),
            np.zeros(groups, np.float32),
        ]
    )


@inlined
def _blend(value: Any, later: Any, part: Any) -> Any:
    return value + part * (later - value)


@inlined
def _soft_min(one: float, other: float) -> float:
    distance = abs(one - other)
    return min(one, other) - (math.log2(1 + 2.0**-distance) if distance < 20 else 0.0)


@inlined
def _weight(excess: float) -> float:
    return math.exp2(_LIFT - excess) if _LIFT - excess > LEAST_POWER else 0.0


@inlined
def _value_entries(coarse: CoarseClass, field: Field, g: int, step: int, coolness: float) -> None:
    starts, slots, values = field.by_slot, len(coarse.job), field.value[step]
    low, high, row = coarse.first[g], coarse.first[g + 1], step * slots
    for slot in range(np.uint64(low), np.uint64(high)):
        at = np.uint64(row + coarse.whole[slot] * slots) + slot
        starts[slot] = _blend(field.ended[at], field.ended[at + np.uint64(slots)], coarse.part[slot])
    lowest = spread(starts, UNREACHABLE)
    for slot in range(low, high, FLOAT_LANES):
        own = load(coarse.cost, row + slot) * spread(starts, coolness) - load(field.gain, slot)
        start = load(starts, slot) + own
        store(starts, slot, start)
        lowest = lower(lowest, start)
    best = values[BEST, g] = least(lowest)
    now = held = spread(starts, 0.0)
    for slot in range(low, high, FLOAT_LANES):
        weight = exp2(spread(starts, best) - load(starts, slot) + spread(starts, _LIFT))
        store(field.weight, row + slot, weight)
        now = now + weight
        if len(coarse.is_held):
            held = held + weight * load(coarse.is_held, row + slot)
    values[ENTER, g] = best + _LIFT - math.log2(total(now)) if total(now) else UNREACHABLE
    if len(coarse.is_held):
        value = best + _LIFT - math.log2(total(held)) if total(held) else UNREACHABLE
        values[ENTER_LATER, g] = _soft_min(value, field.value[step + 1, ENTER_LATER, g])


@inlined
def _list_changes(coarse: CoarseClass, field: Field, kind: int, g: int, step: int, coolness: float) -> None:
    """Put the value of going on to each group into `by_group`. Idle time takes at least a step."""
    ways, values, groups = field.by_group, field.value, len(coarse.is_direct)
    state = np.uint64(ENTER if kind == LEAVE else ENTER_LATER)
    for h in range(np.uint64(groups)):
        setup = coarse.setup[np.uint64(g), h]
        at = np.uint64(step + (kind == REST) + int(setup))
        value = _blend(
            values[at, state, h], values[at + np.uint64(1), state, h], setup - np.float32(int(setup))
        )
        ways[h] = value + coarse.price[np.uint64(g), h] * np.float32(coolness)
    if kind == LEAVE and g < groups and coarse.is_direct[g]:
        ways[g] = UNREACHABLE


@inlined
def _value_changes(coarse: CoarseClass, field: Field, kind: int, g: int, step: int, coolness: float) -> float:
    ways, groups = field.by_group, len(coarse.is_direct)
    _list_changes(coarse, field, kind, g, step, coolness)
    lowest, weights = spread(ways, UNREACHABLE), spread(ways, 0.0)
    for h in range(0, groups, FLOAT_LANES):
        lowest = lower(lowest, load(ways, h))
    best = least(lowest)
    for h in range(0, groups, FLOAT_LANES):
        weights = weights + exp2(spread(ways, best) - load(ways, h))
    return best - math.log2(total(weights))


@inlined
def _exit_weights(coarse: CoarseClass, field: Field, g: int, step: int) -> tuple[float, float, float, float]:
    """After a group's job: the best value, the weights of leaving and resting, and a factor for starts."""
    values = field.value[step]
    start = values[BEST, g] if coarse.is_direct[g] else UNREACHABLE
    best = min(start, values[LEAVE, g], values[REST, g])
    factor = math.exp2(best - start) if best - start > -_LIFT else 0.0
    return best, _weight(values[LEAVE, g] - best), _weight(values[REST, g] - best), factor


@inlined
def _value_ends(coarse: CoarseClass, field: Field, g: int, step: int) -> None:
    low, high, row, onward = coarse.first[g], coarse.first[g + 1], step * len(coarse.job), field.onward
    best, leaving, resting, factor = _exit_weights(coarse, field, g, step)
    for slot in range(low, high, FLOAT_LANES):
        stays = load(coarse.may_stay, row + slot) if len(coarse.may_stay) else spread(onward, 1.0)
        store(onward, row + slot, spread(onward, leaving + _LIGHTEST) + stays * spread(onward, resting))
    enough = _NEGLIGIBLE * (_LIGHTEST + leaving + (0.0 if len(coarse.may_stay) else resting))
    for follower in range(np.uint64(low), np.uint64(high if factor else low)):
        weight = field.weight[np.uint64(row) + follower] * factor
        if weight > enough:
            lanes, pairs = spread(onward, weight), coarse.first_pair[follower] - 2 * low
            for slot in range(low, high, FLOAT_LANES):
                added = if_within(coarse.after, pairs + 2 * slot, step, lanes)
                store(onward, row + slot, load(onward, row + slot) + added)
    for at in range(row + low, row + high, FLOAT_LANES):
        store(field.ended, at, spread(onward, best) + (spread(onward, _LIFT) - log2(load(onward, at))))


@kernel
def value_paths(coarse: CoarseClass, field: Field, multipliers: Floats, coolness: float) -> float:
    """Return the value of a machine's start. Costs times `coolness` are in temperatures, like the rest."""
    groups, (steps, slots) = len(coarse.is_direct), coarse.cost.shape
    longest = 0
    for slot in range(slots):
        field.gain[slot] = multipliers[coarse.job[slot]] * coarse.repeats[slot]
        longest = max(longest, coarse.whole[slot])
    for at in range(steps * slots, (steps + longest + 1) * slots):
        field.ended[at] = 0.0
    for g in range(len(field.by_group)):
        field.by_group[g] = UNREACHABLE
        for step in range(steps, len(field.value)):  # worse than stopping, but near enough to be blended
            field.value[step, ENTER, g] = field.value[step, ENTER_LATER, g] = _LIFT
    for step in range(steps - 1, -1, -1):
        for g in range(groups):
            _value_entries(coarse, field, g, step, coolness)
        for g in range(groups + 1):
            if (step == 0) if g == groups else (coarse.first[g] < coarse.first[g + 1]):
                values = field.value[step]
                values[REST, g] = 0.0
                for kind in range(LEAVE, REST + (len(coarse.is_held) > 0)):
                    value = _value_changes(coarse, field, kind, g, step, coolness)
                    values[kind, g] = value if kind == LEAVE else _soft_min(value, 0.0)
                if g < groups:
                    _value_ends(coarse, field, g, step)
    return _soft_min(field.value[0, LEAVE, groups], field.value[0, REST, groups])


@inlined
def _follow_ends(coarse: CoarseClass, field: Field, g: int, step: int) -> None:
    """Hand on the machines that end a group's job. `by_slot` gets what each start's weight attracts."""
    low, high, row, pull = coarse.first[g], coarse.first[g + 1], step * len(coarse.job), field.by_slot
    arrived = spread(pull, 0.0)
    for slot in range(low, high, FLOAT_LANES):
        store(pull, slot, spread(pull, 0.0))
        arrived = arrived + load(field.ended, row + slot)
    if total(arrived) < _NO_FLOW:
        return
    _, leaving, resting, factor = _exit_weights(coarse, field, g, step)
    shares = stays = 0.0
    for ending in range(np.uint64(low), np.uint64(high)):
        at = np.uint64(row) + ending
        if field.ended[at] > _NO_FLOW:
            share = np.float64(field.ended[at]) / field.onward[at]
            shares, stays = (
                shares + share,
                stays + share * (coarse.may_stay[step, ending] if len(coarse.may_stay) else 1),
            )
            if share * factor > 2.0**LEAST_POWER:
                lanes, pairs = spread(pull, share * factor), coarse.first_pair[ending] - 2 * low
                for slot in range(low, high, FLOAT_LANES):
                    store(
                        pull, slot, load(pull, slot) + if_within(coarse.before, pairs + 2 * slot, step, lanes)
                    )
    field.flow[step, LEAVE, g], field.flow[step, REST, g] = shares * leaving, stays * resting
    field.flow[step, ENTER, g] += shares * _LIGHTEST


@inlined
def _follow_changes(coarse: CoarseClass, field: Field, kind: int, g: int, step: int, coolness: float) -> None:
    _list_changes(coarse, field, kind, g, step, coolness)
    state = ENTER if kind == LEAVE else ENTER_LATER
    for h in range(len(coarse.is_direct)):
        excess = field.by_group[h] - field.value[step, kind, g]
        if excess < 20:
            flow, whole = field.flow[step, kind, g] * math.exp2(-excess), int(coarse.setup[g, h])
            at, part = step + (kind == REST) + whole, coarse.setup[g, h] - whole
            field.flow[at, state, h] += flow * (1 - part)
            field.flow[at + 1, state, h] += flow * part


@inlined
def _follow_starts(
    coarse: CoarseClass, field: Field, g: int, step: int, uses: Floats, starts: Floats
) -> None:
    values, flows, slots = field.value[step], field.flow[step], len(coarse.job)
    now = later = 0.0
    if flows[ENTER, g] > _NO_FLOW:
        now = flows[ENTER, g] * math.exp2(values[ENTER, g] - values[BEST, g] - _LIFT)
    if flows[ENTER_LATER, g] > _NO_FLOW:
        waits = math.exp2(min(0.0, values[ENTER_LATER, g] - field.value[step + 1, ENTER_LATER, g]))
        field.flow[step + 1, ENTER_LATER, g] += flows[ENTER_LATER, g] * waits
        later = flows[ENTER_LATER, g] * math.exp2(
            min(200.0, values[ENTER_LATER, g] - values[BEST, g] - _LIFT)
        )
    for slot in range(np.uint64(coarse.first[g]), np.uint64(coarse.first[g + 1])):
        pull = field.by_slot[slot] + now + (later * coarse.is_held[step, slot] if later else 0.0)
        flow = pull * field.weight[np.uint64(step * slots) + slot]
        if flow > _NO_FLOW:
            j, at = coarse.job[slot], np.uint64((step + coarse.whole[slot]) * slots) + slot
            uses[j] += flow * coarse.repeats[slot]
            starts[j] += flow * coarse.repeats[slot] * step
            field.ended[at] += flow * (1 - coarse.part[slot])
            field.ended[at + np.uint64(slots)] += flow * coarse.part[slot]


@kernel
def follow_paths(coarse: CoarseClass, field: Field, coolness: float, uses: Floats, starts: Floats) -> None:
    """Continue `value_paths`: add how often a machine runs each job, and the sum of those starts' steps."""
    groups, (steps, slots) = len(coarse.is_direct), coarse.cost.shape
    for at in range(steps * slots):
        field.ended[at] = 0.0
    for step in range(len(field.flow)):
        for kind in range(BEST):
            for g in range(groups + 1):
                field.flow[step, kind, g] = 0.0
    value = _soft_min(field.value[0, LEAVE, groups], field.value[0, REST, groups])
    for kind in range(LEAVE, REST + 1):
        field.flow[0, kind, groups] = math.exp2(value - field.value[0, kind, groups])
    for step in range(steps):
        for g in range(groups):
            _follow_ends(coarse, field, g, step)
        for kind in range(LEAVE, REST + (len(coarse.is_held) > 0)):
            for g in range(groups + 1):
                if field.flow[step, kind, g] > _NO_FLOW:
                    _follow_changes(coarse, field, kind, g, step, coolness)
        for g in range(groups):
            _follow_starts(coarse, field, g, step, uses, starts)
