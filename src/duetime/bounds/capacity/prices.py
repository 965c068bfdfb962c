"""A bound without a time grid: relax "at most so many jobs at once" by a price on each class's time.

Any prices give a bound: what the jobs would pay, each at its cheapest time, less the most that the
machines could earn. Good prices come from Newton's method on a smoothed version, on ever finer buckets.
The same prices suggest when each job should run, and where the multipliers of the finer bounds lie.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from duetime.bounds.capacity.responses import (
    Buckets,
    Money,
    cheapest,
    distant_times,
    draw_times,
    respond,
    solve_positive,
)
from duetime.core.arrays import ALPHA, BETA, PROCESSING, Floats, Ints
from duetime.kernels.draws import RandomState
from duetime.problem.budget import never
from duetime.problem.compiled import Problem
from duetime.problem.identical import earning_times, machine_ends
from duetime.problem.plans import class_windows
from duetime.problem.tables import shop_tables

_NEWTON_STEPS = 12
_FIRST_BUCKETS, _MOST_BUCKETS, _MOST_PRICES = 8, 384, 1300  # for a class, and for all
_MANY_JOBS = 2000
_MOST_VISITS, _MOST_SHOP_VISITS = 1_500_000, 3_000_000
_MOST_BREAKS = 50  # with more, the costs leave out their jumps
# The temperature, as a share of what a typical job pays for being a bucket late. On identical machines the
# search draws its starts from the prices, and wants them warmer.
_HEAT, _SHOP_HEAT = 0.25, 0.1
_ENOUGH = 1000  # a shop's cooling ends when it gains less than this part of the bound
_UNPRICED, _DEAREST = 1 << 62, 1 << 70


class FractionalSolution(NamedTuple):
    """Where a relaxation puts the jobs."""

    share: Floats  # by job and class
    when: Floats  # its mean end, in base ticks


def suits_prices(problem: Problem) -> bool:
    prices = len(problem.classes) * _FIRST_BUCKETS
    return prices <= _MOST_PRICES and prices * problem.jobs <= _MOST_SHOP_VISITS


def _scratch(choices: int) -> dict[str, Any]:
    (times, classes, touched), (values, mean) = np.zeros((3, choices), np.int64), np.zeros((2, choices))
    return {"times": times, "classes": classes, "values": values, "mean": mean, "touched": touched}


def _potential(buckets: Buckets, prices: Money) -> Any:
    """From prices by class and bucket, for each of the class's own ticks."""
    return np.concatenate([0 * prices[:, :1], np.cumsum(prices, axis=1) * buckets.width[:, None]], axis=1)


def _flat(buckets: Buckets, prices: Money) -> tuple[Buckets, Any, Any]:
    """What the kernels take, with scratch arrays of their own."""
    own = buckets._replace(**_scratch(len(buckets.times)))
    return own, _potential(buckets, prices).ravel(), np.concatenate([prices, prices[:, :1]], axis=1).ravel()


class Prices:
    """Call `refine` until it returns False; `bound` is valid after each call.

    It holds if no job takes less than its `lengths`, by class. The first buckets end at the `reaches`.
    Floats count time in base ticks and cost in `base_cost`, so that none is too large.
    Other threads may `draw` meanwhile. They get the last settled prices.
    """

    def __init__(
        self,
        problem: Problem,
        threads: int = 1,
        lengths: list[Ints] | None = None,
        reaches: list[int] | None = None,
    ) -> None:
        self.problem, self._threads = problem, threads if problem.jobs >= _MANY_JOBS else 1
        classes = [replace(k, jumps=k.jumps and len(k.points) <= _MOST_BREAKS) for k in problem.classes]
        self._tables = shop_tables(replace(problem, classes=classes))
        jobs, self._ticks = self._tables.jobs, self._tables.classes["tick"][:, None]
        if lengths is not None:
            jobs[:, :, PROCESSING] = np.where(jobs[:, :, PROCESSING] > 0, lengths, 0)
        self._sizes = np.array([[machine_class.size] for machine_class in classes])
        self._first, self._last = class_windows(problem, jobs[:, :, PROCESSING])
        self._ends = machine_ends(problem) if problem.packed else (0, 0)
        low = np.zeros(1, np.int64) if problem.packed else (self._first - jobs[:, :, PROCESSING]).min(axis=1)
        self._span = low, np.maximum(low + 1, self._last.max(axis=1) if reaches is None else reaches)
        per_machine = problem.jobs // problem.machines
        self._most_buckets = max(32, 2 * per_machine, problem.jobs // 4 // len(classes))
        self._affordable = self._affordable_buckets()
        weights, times = jobs[0][:, [ALPHA, BETA]].max(axis=1), jobs[:, :, PROCESSING] * self._ticks
        self._weight = float(np.median(weights[weights > 0])) if weights.any() else 1.0
        self._length = float(times[times > 0].mean())
        if problem.term.counts_jobs:
            self._weight /= self._length
        self.temperature = math.inf
        self.bound = int(problem.least_costs.sum())
        self.multipliers: Floats = (problem.least_costs / problem.base_cost).astype(float)
        self.evidence: dict[str, Any] = {"scale": 1, "origin": 0, "width": 1, "prices": [0]}  # of `bound`
        self._loads: tuple[Ints, Floats] = np.array(self._ends[1:]), np.ones(1)
        self._placed = np.zeros((problem.jobs, len(classes) + 1))
        self._level, dearest = 0, _DEAREST * problem.base_cost
        self._deferral = (np.minimum(problem.deferrals.astype(object), dearest) / problem.base_cost).astype(
            float
        )
        self._set_buckets(*self._span, _FIRST_BUCKETS // 2)
        self._best = self.buckets, np.zeros((len(classes), self.buckets.number))
        if problem.defers and problem.is_identical:
            self._price_flat()
        self._set_buckets(*self._span, _FIRST_BUCKETS // 2)
        self.prices: Floats = np.full((len(classes), self.buckets.number), self._weight)
        self._settled = self.buckets, self.prices

    def _affordable_buckets(self) -> int:
        """A step of Newton's method visits each job in each bucket of its window."""
        problem, (low, high) = self.problem, self._span
        most = min(_MOST_BUCKETS, _MOST_PRICES // len(problem.classes))
        if not problem.is_identical:
            return max(_FIRST_BUCKETS, min(most, _MOST_SHOP_VISITS // self._first.size))
        spanned = np.maximum(0, self._last - self._first).sum(dtype=float) / (high - low)[0]
        return min(most, max(16, int(_MOST_VISITS / (spanned + 1)))) if problem.defers else most

    def refine(self, stop: Callable[[], bool] = never) -> bool:
        """Double the buckets, cool the smoothing, and settle the prices. Return whether to go on."""
        old, potential = self._edges(), _potential(self.buckets, self.prices)
        wanted, most = _FIRST_BUCKETS << self._level, min(self._most_buckets, _MOST_BUCKETS)
        self._level += 1
        low, high = self._span
        if not self.problem.packed and self._level > 1:
            # Time on which the prices are near 0 needs no buckets.
            dear, margin = self.prices >= 0.02 * self.prices.max(axis=1, keepdims=True), self.buckets.width
            low = np.maximum(low, old[:, 0] + (dear.argmax(axis=1) - 1) * margin)
            high = np.minimum(high, old[:, -1] - (dear[:, ::-1].argmax(axis=1) - 1) * margin)
        self._set_buckets(low, high, min(wanted, most, self._affordable))
        potential = np.array([*map(np.interp, self._edges(), old, potential)])
        self.prices = np.diff(potential) / self.buckets.width[:, None]
        if not self.problem.packed:
            self.prices = np.maximum(self.prices, 1e-3 * self._weight)
        reach = min(self._widths.max(), 2 * self._length if self.problem.defers else math.inf)
        heat, before = _HEAT if self.problem.is_identical else _SHOP_HEAT, self.bound
        self.temperature = min(self.temperature / 2, heat * self._weight * float(reach))
        self._settle(stop)
        self._evaluate()
        self._settled = self.buckets, self.prices
        gains = not self.problem.is_identical and (self.bound - before) * _ENOUGH > self.bound
        return (wanted < 4 * most or gains) and not stop()

    def adopt(self, rates: Callable[[int, Ints, int], Floats], buckets: int) -> None:
        """Evaluate the prices that `rates` gives for a class, by the middles and the width of its buckets."""
        self._set_buckets(*self._span, buckets)
        middles = self._edges()[:, :-1] + self.buckets.width[:, None] // 2
        self.prices = np.array(
            [rates(c, ticks, int(self.buckets.width[c])) for c, ticks in enumerate(middles)]
        )
        self._evaluate()

    def sharpen(self, stop: Callable[[], bool]) -> bool:
        """Like `refine`, but on to the finest buckets, for a problem that has no other bound."""
        self._most_buckets = _MOST_BUCKETS
        return self.refine(stop)

    @property
    def fractional(self) -> FractionalSolution:
        share, ends = self._placed[:, :-1], self._placed[:, -1]
        return FractionalSolution(share, ends / np.maximum(share.sum(axis=1), 1e-9))

    def draw(self, rng: RandomState, temperature: float) -> Ints:
        """Draw a likely completion time for each job on identical machines, with −1 for deferral."""
        drawn = np.zeros(self.problem.jobs, dtype=np.int64)
        draw_times(*_flat(*self._settled), temperature, rng, drawn)
        return drawn

    def likely_loads(self, shift: float) -> Ints:
        """Return an end for each machine of a packed problem: quantiles, offset by `shift` from 0 to 1."""
        loads, upto = self._loads
        quantiles = (np.arange(self.problem.machines) + shift) / self.problem.machines
        return loads[np.minimum(len(loads) - 1, np.searchsorted(upto, quantiles))]

    def alternatives(self, radius: int, margin: float) -> Ints:
        """Return rows of job and time, for jobs with distant times that are within `margin` of their best."""
        found = np.full((self.problem.jobs, 3), -1)
        distant_times(*_flat(*self._settled), radius, margin, found)
        job, column = np.nonzero((found >= 0) & (found[:, 1:2] >= 0))
        return np.column_stack([job, found[job, column]])

    def rates(self, times: Ints) -> Floats:
        """The price of a tick of identical machines at each of these times."""
        return self._interpolated(*self._settled, times, 0)

    def best_rates(self, times: Ints, margin: int) -> Floats:
        """Like `rates`, from the prices that gave `bound`. They go on for so many buckets at either end."""
        return self._interpolated(*self._best, times, margin)

    def _interpolated(self, buckets: Buckets, prices: Floats, times: Ints, margin: int) -> Floats:
        padded = np.pad(np.pad(prices[0], margin, "edge"), 1, "edge" if self.problem.packed else "constant")
        middles = buckets.origin + buckets.width * (np.arange(len(padded)) - margin - 0.5)
        return np.interp(times, middles, padded)

    def _price_flat(self) -> None:
        """The fractional knapsack: all work that saves anything lies before the last due date.

        Where machines can be filled exactly this is the optimum, which smoothed prices only approach.
        """
        problem, jobs = self.problem, np.flatnonzero(self._first <= self._last)
        if not len(jobs):
            return
        low, high = (self._first - problem.processing)[:, jobs].min(axis=1), problem.due[jobs].max()
        worth = problem.cap[jobs] / problem.processing[jobs]
        order = np.argsort(-worth)
        over = np.cumsum(problem.processing[jobs[order]]) > problem.machines * float(high - low[0])
        if over.any():
            self._set_buckets(low, np.array([high]), 1)
            self.prices = worth[order[over][None, :1]]
            self._evaluate()

    def _set_buckets(self, low: Ints, high: Ints, count: int) -> None:
        high = np.maximum(high, low + 1)  # a class's dear buckets may all lie past its reach
        width = -((low - high) // count)
        count = int((-((low - high) // width)).max())
        scratch = _scratch(len(width) * (2 * count + 8) + 3 * len(self._tables.points))
        jobs = self._tables, self._first, self._last, self._deferral
        self.buckets = Buckets(*jobs, low, width, count, **scratch)

    @property
    def _widths(self) -> Floats:
        return self.buckets.width[:, None] * self._ticks

    def _edges(self) -> Ints:
        return self.buckets.origin[:, None] + self.buckets.width[:, None] * np.arange(self.buckets.number + 1)

    def _respond(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """Sum the jobs' responses, on several threads if they are many."""
        size, self._placed = prices.size + len(prices), np.zeros_like(self._placed)
        # The Hessian only steers the step, so a sample of the jobs will do for it.
        sample = max(1, self.problem.jobs // (_MANY_JOBS * len(prices)))

        def part(first: int) -> tuple[float, Floats, Floats]:
            slope, spread, jobs = np.zeros(size), np.zeros((size, size)), (first, self._threads, sample)
            offer = _flat(self.buckets, prices * self._ticks)
            return (
                respond(*offer, self.temperature, jobs, slope, spread, self._placed),
                slope,
                sample * spread,
            )

        if self._threads == 1:
            return part(0)
        with ThreadPoolExecutor(self._threads) as pool:
            values, slopes, spreads = zip(*pool.map(part, range(self._threads)), strict=True)
        return sum(values), np.sum(slopes, axis=0), np.sum(spreads, axis=0)

    def _smoothed(self, prices: Floats) -> tuple[float, Floats, Floats]:
        """Return the smoothed bound, its gradient, and its Hessian negated."""
        temperature, widths, shape = self.temperature, self._widths, (len(prices), prices.shape[1] + 1)
        value, slope, spread = self._respond(prices)
        # A price counts in the potential of every later edge of its class.
        gradient = slope.reshape(shape)[:, :0:-1].cumsum(1)[:, ::-1] * widths
        hessian = spread.reshape(*shape, *shape)[:, :0:-1, :, :0:-1].cumsum(1).cumsum(3)[:, ::-1, :, ::-1]
        hessian = (hessian * (widths * widths.T / temperature)[:, None, :, None]).reshape(prices.size, -1)
        if not self.problem.packed:
            # A barrier keeps the prices positive, as they must be where machines may stand idle.
            capacity = self._sizes * widths
            barrier = 0.02 * temperature * capacity / self._length
            value += (barrier * np.log(prices) - capacity * prices).sum()
            hessian[np.diag_indices(prices.size)] += (barrier / prices**2).ravel()
            return value, (gradient + barrier / prices - capacity).ravel(), hessian
        machines, worked = self.problem.machines, earning_times(self._edges()[0], self._ends).astype(float)
        income = (worked * prices).sum(axis=1)
        weights = np.exp((income - income.max()) / temperature)
        value -= machines * (income.max() + temperature * math.log(weights.sum()))
        weights /= weights.sum()
        self._loads = worked.sum(axis=1).astype(np.int64), np.cumsum(weights)
        expected, varies = (worked * weights[:, None]).sum(axis=0), np.flatnonzero(worked[0] != worked[-1])
        centred = (worked - expected)[:, varies]
        covariance = np.einsum("ki,k,kj->ij", centred, weights, centred)
        hessian[np.ix_(varies, varies)] += machines / temperature * covariance
        return value, gradient[0] - machines * expected, hessian

    def _settle(self, stop: Callable[[], bool]) -> None:
        value, gradient, hessian = self._smoothed(self.prices)
        unit = np.repeat(self._sizes * self._widths, self.buckets.number) * self._length / self.temperature
        damping, placed = 1e-3, self._placed
        for _ in range(_NEWTON_STEPS):
            step = gradient.copy()
            solve_positive(hessian + np.diag(damping * unit), step)
            if not np.abs(step).max() < 1e6 * (self._weight + np.abs(self.prices).max()):
                damping *= 100  # rounding has left the system indefinite
                continue
            if stop() or not (step * gradient).sum() > 0.02 * self.temperature * math.sqrt(self.problem.jobs):
                break
            for fraction in (1.0, 0.3, 0.1, 0.02):
                trial = self.prices + fraction * step.reshape(self.prices.shape)
                if not self.problem.packed:
                    trial = np.maximum(trial, 0.1 * self.prices)
                outcome = self._smoothed(trial)
                if outcome[0] > value:
                    self.prices, (value, gradient, hessian), placed = trial, outcome, self._placed
                    break
            damping *= 0.2 if fraction == 1.0 else 1.0 / fraction
        self._placed = placed

    def _evaluate(self) -> None:
        """Round the prices to integers of their classes, and compute their bound exactly."""
        problem, buckets, jobs = self.problem, self.buckets, np.arange(self.problem.jobs)
        prices = self.prices * self._ticks / self._tables.classes["unit"][:, None]
        windows = zip(problem.classes, self._first, self._last, strict=True)
        dearest = max(
            k.costs(np.array([first, last]), jobs)[:, first <= last].max(initial=0)
            for k, first, last in windows
        )
        largest = float(dearest) + 2 * ((np.abs(prices) + 1).sum(axis=1) * buckets.width).max()
        if not largest < 2.0**61:
            return
        # Fine enough to lose a hundredth of a unit of cost in all.
        scale = int(min(100.0 * self._tables.jobs[:, :, PROCESSING].sum(dtype=float), 2.0**61 / largest))
        whole, income = np.round(prices * scale).astype(np.int64), 0
        paid, offer = problem.deferrals.astype(object) * scale, _flat(buckets, whole)
        for c, machine_class in enumerate(problem.classes):
            cheapest(*offer, c, scale, least := np.full(problem.jobs, _UNPRICED))
            paid = np.where(
                least < _UNPRICED, np.minimum(paid, least.astype(object) * machine_class.factor), paid
            )
            worked = earning_times(self._edges()[c], self._ends) if problem.packed else buckets.width[c]
            most = int(np.atleast_2d(worked * whole[c]).sum(axis=1).max())
            income += machine_class.size * machine_class.factor * most
        if (bound := -((income - paid.sum()) // scale)) >= self.bound:
            self.bound, self.multipliers = bound, (paid / (scale * problem.base_cost)).astype(float)
            self._best = buckets, self.prices
            origin, width = int(buckets.origin[0]), int(buckets.width[0])
            self.evidence = {"scale": scale, "origin": origin, "width": width, "prices": whole[0].tolist()}
