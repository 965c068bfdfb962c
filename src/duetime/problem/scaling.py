"""From an instance's exact numbers to whole ticks and whole units of cost."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import EARLIEST, FORBIDDEN_SETUP, NO_CAP, RELEASE, Bools, Ints
from duetime.core.data import TIMES, Data
from duetime.core.numbers import Exact, common_divisor
from duetime.core.objectives import Cap, Term
from duetime.core.shops.shop import Shop
from duetime.problem.classes import Limits, MachineClass, job_table
from duetime.problem.setups import Setups, in_ticks, number_setups


class CompiledRules(NamedTuple):
    """What a problem with hard rules has beside its classes' `limits` and its forbidden setups."""

    rejections: dict[int, int]  # the optional jobs' costs
    may_go_last: Bools  # by job: whether that keeps every rule, in any schedule
    copies: dict[int, int]  # for each machine that only holds frozen jobs, the number of its original
    forbids: bool
    exist: bool = True

    @classmethod
    def none(cls, jobs: int) -> "CompiledRules":
        return cls({}, np.ones(jobs, dtype=bool), {}, forbids=False, exist=False)


class Scaled(NamedTuple):
    numbers: list[int]  # each machine's number for the user
    classes: list[MachineClass]
    setups: Setups
    base_tick: Fraction
    common_tick: Fraction
    cost_unit: Exact
    no_cap: int
    rules: CompiledRules


def scaled(data: Data, term: Term, coarsest: bool, shares_ticks: bool = False) -> Scaled:
    """A class keeps no more machines than there are jobs. Past 64 bits, the integers are Python's."""
    columns, n = data.columns, len(data.names)
    shop = data.shop.from_now if data.shop else Shop.of_one_machine(columns["processing_time"])
    groups = [group[:n] for group in shop.classes] if data.shop else [list(range(min(n, data.machines)))]
    kept = {i: place for place, i in enumerate(sorted(i for group in groups for i in group))}
    dtype: Any = object if data.is_rounded else np.int64
    no_cap = NO_CAP
    if data.is_rounded:
        no_cap *= data.weight_scale * math.lcm(data.time_scale, *(data.scales if data.shop else ()))
    whole = 0 if coarsest else 1  # which the steps must divide

    due: list[Exact] = columns[term.due_column] if term.due_column else [0] * n
    dates = [columns["release_date"], columns["earliest_due_date"] if term.has_windows else due, due]
    weights = [data.charged(term, term.early_weight), data.charged(term, term.late_weight)]
    base = common_divisor(
        [
            shop.shared_step,
            *(common_divisor(columns[key]) for key in data.objective.columns & {*TIMES[1:]}),
            whole,
        ]
    )
    base = (base or Fraction(1)) if data.shop else common_divisor([base, shop.own_steps[0]])
    if data.shares_ticks:
        base = common_divisor([base, *shop.own_steps])
    ticks = [common_divisor([base, shop.own_steps[group[0]]]) for group in groups]
    ticks = [common_divisor(ticks)] * len(ticks) if shares_ticks else ticks
    work_step = common_divisor(shop.work)
    common, work = common_divisor(ticks), in_ticks(shop.work, work_step, dtype)
    prices = [
        price / (Fraction(1) if term.counts_jobs else common) for price in shop.rules.rejection_cost.values()
    ]
    step = common_divisor([*weights[0], *weights[1], *prices, whole]) or Fraction(1)
    alpha, beta = (in_ticks(column, step, dtype) for column in weights)
    base_dates = np.array([in_ticks(column, base, dtype) for column in dates])
    is_timed = bool(shop.rules.timed_jobs)
    base_deadlines = in_ticks(shop.rules.hard_deadline.values(), base, dtype)
    setups, setup_tables, initials = number_setups(
        shop,
        [group[0] for group in groups],
        base,
        shop.has_setups or data.objective.prices_changeovers,
        no_cap if data.is_rounded else FORBIDDEN_SETUP,
    )

    classes = []
    for group, tick, setup_table, initial in zip(groups, ticks, setup_tables, initials, strict=True):
        machine, per_base = shop.machines[group[0]], int(base / tick)
        lengths = (
            in_ticks(machine.times, tick, dtype)
            if machine.times
            else work * int(work_step / machine.speed / tick)
        )
        if any(shop.eligible):
            lengths *= np.array([rule is None or group[0] in rule for rule in shop.eligible])
        points, paused = (
            in_ticks(each, tick, dtype) for each in (machine.breaks.points, machine.breaks.paused)
        )
        real = base_dates * per_base
        caps = _caps(term.cap, beta, lengths, no_cap)
        table = job_table(lengths, *working_time(points, paused, real), alpha, beta, caps)
        limits = None
        if is_timed:
            deadlines = np.full(n, no_cap)
            deadlines[[*shop.rules.hard_deadline]] = base_deadlines * per_base
            limits = _limits(data, shop, group[0], tick, deadlines, lengths, no_cap)
            table[:, RELEASE] = np.maximum(table[:, RELEASE], working_time(points, paused, limits.start))
            if not term.is_convex:  # a job that must end before its window is early, even within one break
                early = limits.deadline < real[1]
                table[early, EARLIEST] = np.maximum(table[:, EARLIEST], limits.last_end + 1)[early]
        classes.append(
            MachineClass(
                machines=[kept[i] for i in group],
                tick=tick,
                per_base=per_base,
                factor=1 if term.counts_jobs else int(tick / common),
                table=table,
                real=real[1:],
                available=int(machine.breaks.worked(machine.available) / tick),
                initial=initial,
                setup_table=setup_table,
                points=points,
                paused=paused,
                jumps=len(points) > 0 and term.is_convex,
                limits=limits,
                never=no_cap,
            )
        )
    unit = step if term.counts_jobs else step * common
    return Scaled(
        [i + 1 for i in kept], classes, setups, base, common, unit, no_cap, _rules(data, kept, unit)
    )


def _limits(
    data: Data, shop: Shop, i: int, tick: Fraction, deadlines: Ints, lengths: Ints, never: int
) -> Limits:
    """`deadlines` are in real ticks of machine `i`."""
    rules, machine = shop.rules, shop.machines[i]
    points, paused = (
        in_ticks(each, tick, lengths.dtype) for each in (machine.breaks.points, machine.breaks.paused)
    )
    last_ends = np.where(deadlines < never, np.maximum(0, working_time(points, paused, deadlines)), never)
    starts = np.full_like(lengths, -1)
    for j in (j for j in (*rules.fixed_start, *rules.frozen) if lengths[j]):
        # Working time does not tell apart the moments of one break.
        if (start := min(rules.starts(j))) < max(
            data.columns["release_date"][j], machine.available, *rules.starts(j)
        ):
            last_ends[j] = 0
        else:
            starts[j], last_ends[j] = (
                start // tick,
                min(last_ends[j], machine.breaks.worked(start) // tick + lengths[j]),
            )
    return Limits(last_ends, deadlines, starts)


def _rules(data: Data, kept: dict[int, int], unit: Exact) -> CompiledRules:
    if data.shop is None or not (shop := data.shop.from_now).rule_names:
        return CompiledRules.none(len(data.names))
    may_go_last = np.full(len(data.names), not shop.forbids)
    may_go_last[shop.rules.timed_jobs] = False
    copies = {kept[slot.machine]: data.rules.frozen[j].machine + 1 for j, slot in shop.rules.frozen.items()}
    rejections = {j: price // unit for j, price in shop.rules.rejection_cost.items()}
    return CompiledRules(rejections, may_go_last, copies, shop.forbids)


def _caps(cap: Cap, beta: Ints, lengths: Ints, no_cap: int) -> Any:
    match cap:
        case Cap.NONE:
            return np.full(len(beta), no_cap, dtype=beta.dtype)
        case Cap.WEIGHT:
            return beta  # so that one tick costs the whole weight
        case Cap.WEIGHTED_WORK:
            return beta * lengths
    raise ValueError(f"unknown cap {cap}")


def working_time(points: Ints, paused: Ints, times: Ints) -> Ints:
    if not len(points):
        return times
    over = np.searchsorted(points + paused[1:], times, side="right")
    worked = times - paused[over]
    return np.where(over < len(points), np.minimum(worked, points.take(over, mode="clip")), worked)
