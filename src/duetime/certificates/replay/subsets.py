"""A dozen jobs need no evidence: sequence every subset on every class, and share the jobs out (fact 10).

A *curve* gives the least cost of being done by each time. It is a list of pieces `(start, value, slope)`,
each of which holds up to the start of the next. A subset is a bit mask.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from duetime.certificates.replay.kinds import Kind, costs
from duetime.certificates.replay.model import Model
from duetime.certificates.replay.speed import fast, shared
from duetime.certificates.verifier import TooLarge
from duetime.certificates.work import Work
from duetime.core.instance import Instance
from duetime.core.objectives import Subproblem

MOST_JOBS, MOST_PIECES = 15, 50_000_000
_WORK_PER_PIECE, _SLOWDOWN = 20, 30  # in compiled code, and the factor for Python's integers

Piece = tuple[int, int, int]
Curve = list[Piece]


@shared
def _add(curve: Curve, start: int, value: int, slope: int) -> None:
    if len(curve):
        begin, height, rate = curve[-1]
        if rate == slope and height + rate * (start - begin) == value:
            return
    curve.append((start, value, slope))


@shared
def _side_by_side(one: Curve, shift: int, other: Curve) -> list[tuple[int, int, int, int, int]]:
    """From where both begin, `one` being delayed: each piece's start, and both values and slopes."""
    time, a, b = max(one[0][0] + shift, other[0][0]), 0, 0
    pieces = []
    while True:
        while a + 1 < len(one) and one[a + 1][0] + shift <= time:
            a += 1
        while b + 1 < len(other) and other[b + 1][0] <= time:
            b += 1
        (begin, value, slope), (other_begin, other_value, other_slope) = one[a], other[b]
        value += slope * (time - shift - begin)
        pieces.append((time, value, slope, other_value + other_slope * (time - other_begin), other_slope))
        if a + 1 < len(one) and (b + 1 == len(other) or one[a + 1][0] + shift < other[b + 1][0]):
            time = one[a + 1][0] + shift
        elif b + 1 < len(other):
            time = other[b + 1][0]
        else:
            return pieces


@shared
def _with_job(before: Curve, shift: int, price: int, own: Curve, limit: int) -> Curve:
    """The running minimum, below `limit`, of a delayed curve plus a job's costs. No last piece falls."""
    pieces, curve, least = _side_by_side(before, shift, own), before[:0], limit
    for k in range(len(pieces)):
        time, value, slope = pieces[k][0], pieces[k][1] + pieces[k][3] + price, pieces[k][2] + pieces[k][4]
        if value < least:
            _add(curve, time, value, min(0, slope))
            least = value
        elif len(curve):
            _add(curve, time, least, 0)
        lowest = value + slope * (pieces[k + 1][0] - 1 - time) if slope < 0 else value
        if lowest < least:
            wait = (value - least) // -slope + 1
            _add(curve, time + wait, value + slope * wait, slope)
            least = lowest
    return curve


@shared
def _lower(one: Curve, other: Curve) -> Curve:
    if not len(one) or not len(other):
        return one if len(one) else other
    pieces = _side_by_side(one, 0, other)
    curve = [piece for piece in (one if one[0][0] < other[0][0] else other) if piece[0] < pieces[0][0]]
    for k in range(len(pieces)):
        time, value, slope, above, rate = pieces[k]
        if (above, rate) < (value, slope):
            value, slope, above, rate = above, rate, value, slope
        _add(curve, time, value, slope)
        if rate < slope:
            wait = (above - value) // (slope - rate) + 1
            if time + wait < pieces[k + 1][0]:
                _add(curve, time + wait, above + rate * wait, rate)
    return curve


@fast
def _sequence(tables: Any, available: int, horizon: int, least: Any, most_pieces: int) -> int:
    """Lower each subset's limit in `least` to its least cost on one machine. Return the pieces made.

    `horizon` is −1 unless idle time is forbidden, and a forbidden setup is −1.
    """
    length, group, setup, price, first, start, value, slope = tables
    jobs, groups, made = len(length), len(setup) // len(length), 0
    own = [[(start[k], value[k], slope[k]) for k in range(first[j], first[j + 1])] for j in range(jobs)]
    idle = [(available, 0, 0)]
    # By subset and by the group of its last job. The last group is the machine's start.
    curves, least[0] = [idle[:0] for _ in range(len(least) * groups)], 0
    curves[groups - 1] = idle
    for subset in range(1, len(least)):
        limit = least[subset]
        for j in range(jobs):
            if subset >> j & 1 and length[j] and made <= most_pieces:
                state = subset * groups + group[j]
                for g in range(groups):
                    before = curves[(subset - (1 << j)) * groups + g]
                    if len(before) and setup[g * jobs + j] >= 0:
                        shift, cost = setup[g * jobs + j] + length[j], own[j]
                        if horizon >= 0:  # the job must follow at once
                            end, _, _, charge, _ = _side_by_side(before, shift, cost)[0]
                            cost = [(end, charge if end <= horizon else limit, 0)]
                        curves[state] = _lower(
                            curves[state], _with_job(before, shift, price[g * jobs + j], cost, limit)
                        )
                        made += len(before) + len(cost) + len(curves[state])
                if len(curves[state]):
                    least[subset] = min(least[subset], curves[state][-1][1])
    return made


@fast
def _with_machine(cost: Any, before: Any, after: Any, target: int) -> None:
    for own in range(len(cost)):
        rest = others = len(cost) - 1 - own
        while cost[own] < target:
            after[own + rest] = min(after[own + rest], cost[own] + before[rest])
            if not rest:
                break
            rest = (rest - 1) & others


def _cost_table(kind: Kind, never: int) -> list[Any]:
    """Each job's own cost as pieces. It bends or jumps only at its dates, at its cap, and at breaks."""
    bends = []
    for earliest, due, _, beta, cap, pauses in kind.terms:
        # A date's working time, or that of the break in which it lies.
        over = np.searchsorted(kind.points + kind.paused[1:], [earliest, due], side="right")
        opens, closes = [earliest, due] - kind.paused[over] * pauses
        capped = cap // np.maximum(1, beta)
        bends += [opens, closes, closes + 1, closes + capped * (capped < never)]
    first, starts, jobs = [0], [], []
    for j, begin in enumerate(kind.first_end.tolist()):
        kinks = {begin, *(bend[j] for bend in bends), *kind.points, *(kind.points + 1)}
        kinks |= {kind.last_end[j], kind.last_end[j] + 1} if kind.last_end[j] < never else set()
        starts += sorted(kink for kink in kinks if kink >= begin)
        jobs += [j] * (len(starts) - first[-1])
        first.append(len(starts))
    start, job = np.array(starts, dtype=object), np.array(jobs)
    value = costs(kind, job, start)
    is_one_tick = (np.diff(start, append=0) == 1) & (np.diff(job, append=-1) == 0)
    return [first, start, value, np.where(is_one_tick, 0, costs(kind, job, start + 1) - value)]


def _run(function: Any, fits: bool) -> tuple[Callable[..., Any], Callable[[Any], Any]]:
    """The function and the form of its tables: compiled where all numbers fit in 64 bits."""
    if fits:
        return function, lambda values: np.array(values, dtype=np.int64)
    return getattr(function, "py_func", function), lambda values: [*map(int, values)]


def _class_costs(model: Model, kind: Kind, limits: Any, work: Work) -> Any:
    first, start, value, slope = _cost_table(kind, model.never)
    setup = np.where(kind.setup == model.forbidden, -1, kind.setup)
    value = np.where(
        start > np.repeat(kind.last_end, np.diff(first)), max(limits), value
    )  # which bars it too
    latest = max(start) + kind.available + sum(kind.length) + model.jobs * max(0, int(setup.max()))
    dearest = sum(max(value[low:high]) + latest * max(abs(slope[low:high])) for low, high in pairwise(first))
    dearest += model.jobs * int(kind.price.max())
    fits = max(dearest, latest) < 1 << 62
    (sequence, table), price = _run(_sequence, fits), _WORK_PER_PIECE * (1 if fits else _SLOWDOWN)
    columns = (
        kind.length,
        kind.group,
        setup[:, kind.group].ravel(),
        kind.price[:, kind.group].ravel(),
        first,
        start,
        value,
        slope,
    )
    least, most = table(np.minimum(limits, dearest + 1)), min(MOST_PIECES, work.left // price + 1)
    horizon = -1 if model.horizon is None else model.horizon
    work.spend(price * (made := sequence(tuple(map(table, columns)), kind.available, horizon, least, most)))
    if made > most:
        raise TooLarge("the subsets have too many sequences to check")
    least = np.array(least, dtype=object)
    return np.where(least > dearest, limits, least)


def bound_by_subsets(instance: Instance, subproblem: Subproblem | None, target: int, work: Work) -> Fraction:
    """Return the optimum, or the target if that is less."""
    if len(instance) > MOST_JOBS:
        raise TooLarge(f"a proof by subsets is checked for at most {MOST_JOBS} jobs")
    model = Model(instance, subproblem, in_full=True)
    is_outside = 1 - (np.arange(1 << model.jobs)[:, None] >> np.arange(model.jobs) & 1)
    # What a subset must cost less than, since the other jobs cost at least their least.
    room = np.maximum(0, target - is_outside @ np.array(model.least_costs(), dtype=object))
    with_machine, table = _run(_with_machine, target < 1 << 62)
    prices = np.array([model.rejections.get(j, target) for j in range(model.jobs)], dtype=object)
    best = table(np.minimum(target, (1 - is_outside) @ prices))
    for kind, size, factor in zip(model.kinds, model.sizes, model.factors, strict=True):
        least = _class_costs(model, kind, -(-room // factor), work) * factor
        cost = table(np.where(least < room, least, target))
        cost[0] = 0 if model.horizon is None else target  # without idle time, no machine stays empty
        for _ in range(size):
            work.spend(3**model.jobs)
            before, best = best, table([target] * len(room))
            with_machine(cost, before, best, target)
    return min(target, int(best[-1])) * model.unit
