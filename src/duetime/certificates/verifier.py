"""Recompute a certificate's bound, in exact integers and without any of the solvers' code.

Both kinds of evidence are Lagrangian multipliers, and *any* multipliers give a valid bound. So nothing
in a certificate is trusted: wrong numbers can only give a weaker bound. Three facts are used.

1. Some optimal schedule has all its times on the grid of the data's greatest common divisor.
2. Let `D` be the last time at which a job is unreleased or would be early. With idle time allowed, some
   optimal schedule keeps every machine busy from `D` until its last job ends, and lets no job wait while
   a machine is free. So job `j` starts by `D + (Σp − p_j) / m`.
3. With idle time allowed, a job that pays its highest possible cost can be left out of the machines.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from duetime.certificates.terms import costs_of
from duetime.core.instance import Instance, data_of

MOST_CELLS = 2 * 10**9
MOST_TICKS = 5 * 10**6


class TooLarge(Exception):
    """The evidence may be sound, but is beyond the limits above."""


class Data:
    """The instance in whole ticks and whole units of cost, with costs multiplied by `scale`."""

    def __init__(self, instance: Instance, scale: int, largest: int, sums_costs: bool) -> None:
        self.cap_rule, dates, weights = costs_of(instance, instance.objective)
        times: list[Any] = [data_of(instance).columns["processing_time"], *dates]
        (tick, times), (step, weights) = _in_whole_units(times), _in_whole_units(weights)
        self.cost_unit = step if self.cap_rule == "weight" else step * tick

        # No value below exceeds this, so 64 bits are used only where they cannot overflow.
        span = 2 * sum(max(map(abs, column)) for column in times) + sum(times[0])
        dearest = scale * span * (1 + max(map(max, weights)))
        self.infinity: int = 4 * (largest + dearest * sums_costs) * (span + 1) + dearest
        self.dtype = np.int64 if self.infinity < 2**61 else object
        self.p, self.r, self.a, self.d = np.array(times, dtype=self.dtype)
        self.alpha, self.beta = np.array(weights, dtype=self.dtype) * scale
        self.machines, total = min(instance.machines, len(instance)), sum(times[0])

        self.gapless = instance.idle == "forbidden"
        self.cap = None  # fact 3
        if self.gapless:
            horizon = min(total, int(data_of(instance).on_grid(instance.horizon) // tick))
            self.last = np.full(len(instance), horizon, dtype=self.dtype)
            self.loads: tuple[int, int] = max(min(times[0]), total - (self.machines - 1) * horizon), horizon
        else:
            settled = np.maximum(self.r, np.where(self.alpha > 0, self.a - self.p, 0)).max()
            self.last = settled + (total - self.p) // self.machines + self.p  # fact 2
            if self.cap_rule is not None:
                self.cap = self.cost(self.d + self.p)
                self.last = np.maximum(self.r + self.p, np.minimum(self.last, self.d + self.p))

    def cost(self, end: Any) -> Any:
        early, tardy = np.maximum(0, self.a - end), np.maximum(0, end - self.d)
        if self.cap_rule == "weight":
            return np.where(tardy > 0, self.beta, self.alpha * (early > 0))
        if self.cap_rule == "work":
            return self.beta * np.minimum(self.p, tardy)
        return self.alpha * early + self.beta * tardy

    def all_machines(self, one_machine: Any) -> int:
        """Scale what one machine costs or earns up to all. Only this and fact 2 need them to be alike."""
        return self.machines * int(one_machine)

    def grid(self) -> tuple[int, int]:
        """The first tick at which a job can start, unless fact 3 leaves it out, and the number of ticks."""
        first, last = self.r + self.p, self.last
        if self.cap is not None:
            first = np.maximum(first, np.where(self.alpha > 0, self.a, 0))
            last = np.minimum(last, self.d + (self.p - 1) * (self.cap_rule == "work"))
            first, last = np.where((self.cap > 0) & (first <= last), [first, last], -1)
        if (first < 0).all():
            return 0, 1
        origin = int((first - self.p)[first >= 0].min())
        return origin, int(last.max()) - origin + 1

    def total(self, payments: Any) -> int:
        """Add up what the jobs pay; none pays more than leaving it out would cost."""
        return sum((payments if self.cap is None else np.minimum(payments, self.cap)).tolist())


def _in_whole_units(columns: list[Any]) -> tuple[Fraction, list[Any]]:
    denominator = math.lcm(*{value.denominator for column in columns for value in column})
    scaled = [[int(value * denominator) for value in column] for column in columns]
    divisor = math.gcd(*(value for column in scaled for value in column)) or 1
    return Fraction(divisor, denominator), [[value // divisor for value in column] for column in scaled]


def bound_from_multipliers(instance: Instance, scale: int, multipliers: list[int]) -> Fraction:
    """Pay each job its multiplier for running, and charge that sum once. A real schedule's cost is unchanged.

    Each of its `m` machines then costs at least as much as the cheapest sequence of jobs, in which a job
    may run any number of times, though not twice in a row.
    """
    data = Data(instance, scale, max(map(abs, multipliers)), sums_costs=True)
    (origin, ticks), jobs = data.grid(), np.arange(len(instance))
    if ticks > MOST_TICKS or ticks * len(jobs) > MOST_CELLS:
        raise TooLarge("the time grid is too large to check")
    payments = np.array(multipliers, dtype=data.dtype)
    # For each time: the cheapest sequence up to it, its last job, and the cheapest with another last job.
    best, second = np.full((2, ticks), data.infinity, dtype=data.dtype)
    best[0], last_job = 0, np.full(ticks, -1)
    ending = np.full(
        len(jobs) + 1, data.infinity, dtype=data.dtype
    )  # by last job; the final entry is for none
    ending[-1] = data.infinity if data.gapless else 0
    for tick in range(1, ticks):
        end = origin + tick
        start, cost = np.maximum(0, tick - data.p).astype(np.int64), data.cost(end)
        before = np.where(last_job[start] == jobs, second[start], best[start])
        possible = (data.r + data.p <= end) & (end <= data.last) & (before < data.infinity)
        if data.cap is not None:
            possible &= cost < data.cap
        value = np.where(possible, before + cost - payments, data.infinity)
        ending[:-1] = value if data.gapless else np.minimum(value, ending[:-1])
        last_job[tick] = ending.argmin()
        best[tick], second[tick] = np.partition(ending, 1)[:2]
    machine = best[data.loads[0] :].min() if data.gapless else best[-1]
    return _rounded_up(data, data.total(payments) + data.all_machines(machine), scale)


def bound_from_prices(instance: Instance, scale: int, origin: int, width: int, prices: list[int]) -> Fraction:
    """Charge the jobs for machine time, at one price in each bucket, and refund the most that they can pay.

    Each job then pays at least its cheapest cost plus charge. That sum is piecewise linear in its end, and
    least where the job starts or ends on a bucket's edge, at a due date, or at a limit of its range.
    """
    if len(prices) * len(instance) > MOST_CELLS:
        raise TooLarge("there are too many prices to check")
    data = Data(instance, scale, max(map(abs, prices)), sums_costs=False)
    rates = np.array([*prices, 0], dtype=data.dtype)
    # Time outside the schedule is neither charged nor refunded.
    edges = np.array(
        [min(max(0, origin + width * k), int(data.last.max())) for k in range(len(rates))], dtype=data.dtype
    )
    lengths = np.diff(edges)
    toll_at = np.concatenate([[0], np.cumsum(rates[:-1] * lengths)])

    def toll(time: Any) -> Any:
        """The price of all time before `time`."""
        bucket = np.maximum(0, np.searchsorted(edges, time, side="right") - 1)
        return toll_at[bucket] + rates[bucket] * np.maximum(0, time - edges[bucket])

    first, least = data.r + data.p, np.full(len(instance), data.infinity, dtype=data.dtype)
    for shift, points in ((0, [first, data.last, data.a, data.d, *edges]), (data.p, edges)):
        for point in points:
            end = np.clip(point + shift, first, data.last)
            least = np.minimum(least, data.cost(end) + toll(end) - toll(end - data.p))
    if data.gapless:
        refund = toll(np.clip(np.array([*edges, *data.loads], dtype=data.dtype), *data.loads)).max()
    else:
        refund = (np.maximum(rates[:-1], 0) * lengths).sum()
    return _rounded_up(data, data.total(least) - data.all_machines(refund), scale)


def _rounded_up(data: Data, value: int, scale: int) -> Fraction:
    """By fact 1, the optimum is a whole number of cost units."""
    return max(0, -(-value // scale)) * data.cost_unit
