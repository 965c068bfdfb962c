"""Each level's `Costs` as arrays for the kernels: floats in the user's money, for each base tick."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import ALPHA, BARRED, BETA, DUE, EARLIEST, PROCESSING, RELEASE, Bools, Floats, Ints
from duetime.kernels.compiling import inlined
from duetime.problem.compiled import Problem
from duetime.problem.cost_pieces import Pieces, cost_of, cost_pieces
from duetime.problem.costs import Costs
from duetime.problem.setups import NO_FAMILY, Setups
from duetime.problem.tables import ShopTables, setup_time, shop_tables

# What a job pays: for each tick early and late, for being either, for each tick of late work and of its end,
# in any case, and if it is left out.
_JOB = np.dtype(
    [
        (name, float)
        for name in ("early", "late", "too_early", "too_late", "work", "end", "fixed", "rejection")
    ]
)
_LEVEL = np.dtype(
    [(name, float) for name in ("setup", "change", "price", "makespan", "max_tardiness", "imbalance")]
)


class Terms(NamedTuple):
    levels: NDArray[np.void]  # up to the one in hand
    rates: NDArray[np.void]  # by level and job
    fees: Floats  # by level, class and job, or empty
    curves: Pieces  # by sum without a formula, class and job
    curve_factors: Floats  # by level, such sum and class
    dated: Bools
    is_optional: Bools
    wished: Ints  # by class and job: the end before which it pays for earliness, or 0
    wishes: Ints  # by job: the real time after which waiting gains it nothing, or 0
    latest: Ints  # likewise: the end up to which it can wait without being late
    prices: Setups
    price_classes: NDArray[np.void]
    fewest: int  # jobs on a machine
    has_releases: bool
    is_plain: bool  # whether it has neither windows nor breaks


def level_tables(problem: Problem) -> ShopTables:
    """With all breaks, whatever the terms."""
    tables = shop_tables(replace(problem, classes=[replace(k, jumps=True) for k in problem.classes]))
    if problem.horizon is not None:
        tables.last_ends[:] = problem.horizon
    return tables._replace(counts=False)


def _rates(problem: Problem, costs: Costs) -> NDArray[np.void]:
    rates = np.zeros(problem.jobs, dtype=_JOB)
    for factor, part in (each for each in costs.completion if each[1].has_formula):
        term, some = part.term, part.classes[0]
        early, late = float(factor * costs.unit * part.base_cost) * some.table[:, [ALPHA, BETA]].T
        if term.counts_jobs:
            rates["too_early"] += early
            rates["too_late"] += late
        elif term.caps_at_work:
            rates["work"] += late
        elif term.has_due_dates:
            rates["early"] += early
            rates["late"] += late
        else:
            rates["end"] += late
            rates["fixed"] -= late * some.real[1] / some.per_base
    rates["rejection"][[*costs.rejection]] = [float(price * costs.unit) for price in costs.rejection.values()]
    return rates


def _curves(problem: Problem) -> tuple[Pieces, Floats]:
    factors = np.zeros((len(problem.levels), len(problem.curves), len(problem.classes)))
    for level, costs in enumerate(problem.levels):
        for factor, part in (each for each in costs.completion if not each[1].has_formula):
            own = [float(factor * each.factor * costs.unit) for each in part.classes]
            factors[level, problem.curves.index(part)] = own
    origin = np.zeros(problem.jobs, dtype=np.int64)
    found = [cost_pieces(each, origin) for part in problem.curves for each in part.classes]
    first = np.cumsum(np.concatenate([[0], *(np.diff(pieces.first) for pieces in found)]))
    return Pieces(
        first, *(np.concatenate([origin[:0], *(pieces[k] for pieces in found)]) for k in (1, 2, 3))
    ), factors


def terms_of(problem: Problem, tables: ShopTables, time_price: float = 0.0) -> Terms:
    """The `time_price` is as `annealer_for` takes it."""
    count, ticks = len(problem.classes), problem.base_tick / problem.common_tick
    own, price_classes = tables.jobs[:count], tables.classes[:count].copy()
    price_classes["setup_table"] = [each.price_table for each in problem.classes]
    price_classes["initial"], price_classes["per_base"] = [each.initial_price for each in problem.classes], 1
    has_fees = bool(time_price) or any(costs.assignment for costs in problem.levels)
    levels = np.zeros(len(problem.levels), dtype=_LEVEL)
    fees = np.zeros((len(levels), count * has_fees, problem.jobs))
    for k, costs in enumerate(problem.levels):
        factors: Any = *costs.changeover, *(factor * ticks for factor in (*costs.maxima, costs.imbalance))
        levels[k] = tuple(float(factor * costs.unit) for factor in factors)
        fees[k] = np.array(costs.assignment, dtype=float) * float(costs.unit) if costs.assignment else 0
    if time_price:
        factor, part = problem.goal.completion[0]
        time_price *= float(factor * problem.goal.unit * part.base_cost)
        levels["setup"][-1] += time_price
        fees[-1] += time_price * own[:, :, PROCESSING] * price_classes["tick"][:, None]
    wished = np.zeros_like(own[:, :, DUE])
    for part in problem.parts:
        early = [np.where(each.table[:, ALPHA] > 0, each.table[:, EARLIEST], 0) for each in part.classes]
        wished = np.maximum(wished, early)
    latest = np.minimum(tables.last_ends, np.where(problem.dated, own[:, :, DUE], BARRED))
    for part in problem.curves:
        latest = np.minimum(latest, np.where(wished > 0, [each.free_ends for each in part.classes], BARRED))
    wishes = np.max(
        [each.first_moment(ends) for each, ends in zip(problem.classes, wished, strict=True)], axis=0
    )
    wishes = np.where(own[0, :, ALPHA] > 0, np.maximum(wishes, tables.real[0]), wishes)
    curves, curve_factors = _curves(problem)
    return Terms(
        curves=curves,
        curve_factors=curve_factors,
        wishes=np.clip(wishes, 0, np.maximum(0, tables.real[2])),
        levels=levels,
        rates=np.array([_rates(problem, costs) for costs in problem.levels]),
        fees=fees,
        dated=problem.dated,
        is_optional=problem.is_optional,
        wished=wished,
        latest=latest,
        prices=problem.prices,
        price_classes=price_classes,
        fewest=int(problem.horizon is not None),
        has_releases=bool(own[:, :, RELEASE].any()),
        is_plain=not (problem.may_wait or problem.has_breaks),
    )


@inlined
def capped_cost(terms: Terms, level: int, j: int, late: float, work: float) -> float:
    """`work` is the job's late work. Times are in base ticks."""
    rates = terms.rates[level, j]
    return rates.too_late * (late > 0) + rates.work * work


@inlined
def timing_cost(terms: Terms, level: int, j: int, early: float, late: float, end: float) -> float:
    """The rest of what depends on when a job runs."""
    rates = terms.rates[level, j]
    return (
        rates.early * early
        + rates.too_early * (early > 0)
        + rates.late * late
        + rates.end * end
        + rates.fixed
    )


@inlined
def curve_cost(terms: Terms, level: int, c: int, j: int, worked: int) -> float:
    """What has no formula, at the working time of the job's end."""
    cost, (_, count, classes) = 0.0, terms.curve_factors.shape
    for k in range(count):
        paid = cost_of(terms.curves, (k * classes + c) * len(terms.dated) + j, worked)
        cost += terms.curve_factors[level, k, c] * paid
    return cost


@inlined
def placing_cost(
    tables: ShopTables, terms: Terms, level: int, c: int, before: int, j: int, setup: float
) -> float:
    """What depends on the job's class and on the job before, which is −1 at a machine's start."""
    factors = terms.levels[level]
    cost = factors.setup * setup + (terms.fees[level, c, j] if terms.fees.shape[1] else 0.0)
    if factors.change:
        family = tables.setups.family[before] if before >= 0 else tables.classes[c].initial
        cost += factors.change * (family != NO_FAMILY and family != tables.setups.family[j])
    if factors.price:
        family = terms.prices.family[before] if before >= 0 else terms.price_classes[c].initial
        cost += factors.price * setup_time(terms.prices, terms.price_classes[c], family, j)
    return cost
