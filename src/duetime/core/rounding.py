"""The one place that rounds a problem, for a solver that cannot hold its exact numbers.

Round every time of a schedule down to the grid. In the rounded problem, jobs and setups are short enough to
fit between those times, and due windows are wider. So it has a schedule that costs no more, but for a known
`allowance`, and its bounds hold for the exact problem. Certificates rest on this (fact 16), so the problem
that a grid gives must never change.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from duetime.core import objectives
from duetime.core.checker import check
from duetime.core.data import LARGEST_COST, MOST_SHOP_TICKS, TIMES, WEIGHTS, Data, has_many_steps
from duetime.core.errors import InputError
from duetime.core.exact_times import Row, exact_rows, retimed
from duetime.core.instance import Instance, data_of, with_data, with_shop
from duetime.core.links.links import Links
from duetime.core.numbers import FINEST, Exact, exact, exact_sum, plain, plain_time
from duetime.core.origin import Origin
from duetime.core.schedule import Schedule
from duetime.core.shops.breaks import Breaks
from duetime.core.shops.shop import Machine, Shop

_FINEST_TICKS = MOST_SHOP_TICKS // 4  # in the span of all times
_TICKS_BEFORE_WEIGHTS = 2**30  # weights lose digits before the times get fewer ticks than this
_STEPS = 10**8  # about as many are left of the greatest setup cost or amount


class Grid(NamedTuple):
    time: Fraction
    weight: Fraction


class TooShort(InputError):
    """A job is shorter than a step of the grid."""


def _power_of_ten(most: Exact) -> Fraction:
    """The greatest that is at most this."""
    power = Fraction(10) ** math.floor(math.log10(most.numerator) - math.log10(most.denominator) + 1)
    while power > most:
        power /= 10
    return power


def _all_times(data: Data) -> list[Iterable[Exact]]:
    """Those come first that matter most to keep exact."""
    shop, rules = data.shop, data.rules
    dates = [data.columns[key] for key in TIMES[1:]]
    if shop is None:
        return [*dates, data.columns["processing_time"]]
    return [
        (edge for i, *_ in shop.classes for span in shop.machines[i].breaks.spans for edge in span),
        *dates,
        [*rules.hard_deadline.values(), rules.now or 0, *(machine.available for machine in shop.machines)],
        [*shop.setup_times(), *shop.links.precedences.values()],
        (start for j in rules.timed_jobs for start in rules.starts(j)),
        rules.earlier.get(objectives.START_SHIFT, {}).values(),
        shop.own_steps,
    ]


def grid_for(data: Data, asked: Exact = 0) -> Grid:
    """The finest grid that the kernels hold, with a step of time of at least the one `asked` for."""
    prices = data.rules.rejection_cost.values()
    weights = [*(weight for key in WEIGHTS for weight in data.columns[key]), *prices]
    weight = Fraction(1, data.weight_scale)
    if data.weight_scale > FINEST:
        weight = min(Fraction(1), _power_of_ten(min(filter(None, weights)))) / FINEST
    finest = max(asked, Fraction(data.span) / _FINEST_TICKS)
    # The least product of the two steps at which no cost overflows.
    room = Fraction(4 * (data.span * data.total_weight + sum(prices))) / LARGEST_COST
    while weight < 1 and room / weight > min(1, max(finest, Fraction(data.span) / _TICKS_BEFORE_WEIGHTS)):
        weight = _power_of_ten(10 * weight)
    if (finest := max(finest, room / weight)) >= 1:
        return Grid(Fraction(max(1, math.ceil(asked))), weight)
    scale = 1
    for times in _all_times(data):
        for denominator in sorted({time.denominator for time in times}):
            scale = finer if (finer := math.lcm(scale, denominator)) * finest <= 1 else scale
    return Grid(Fraction(1, scale * (1 // (scale * finest))), weight)


def _down(value: Exact, step: Fraction) -> Exact:
    above, below = step.as_integer_ratio()
    steps = value.numerator * below // (value.denominator * above)
    return exact(Fraction(steps * above, below))


def _up(value: Exact, step: Fraction) -> Exact:
    return -_down(-value, step)


def _each(values: Mapping[Any, Exact] | None, change: Callable[[Exact], Exact]) -> Any:
    return values and {key: change(value) for key, value in values.items()}


class Rounding:
    """`rounded` is the easier problem.

    If it `is_padded`, jobs are longer instead, by more than all other rounding can take away. Then its bounds
    do not hold, but its schedules keep the hard rules when they are timed exactly.
    """

    def __init__(self, instance: Instance, grid: Grid, is_padded: bool = False) -> None:
        self.instance, self.grid, self.is_padded = instance, grid, is_padded
        data = self._data = data_of(instance)
        spans = (data.breaks(i + 1).spans for i, *_ in (data.shop.classes if data.shop else ()))
        odd_breaks = max((sum(not self._on_grid(span) for span in each) for each in spans), default=0)
        # A job's working time may differ by so much once its start and end are on the grid.
        self._slip = 0 if all(map(self._on_grid, _all_times(data))) else (1 + odd_breaks) * grid.time
        self._lost_in_breaks = odd_breaks * grid.time
        self.error = 8 * max(self._slip, grid.time) if is_padded else 2 * self._slip
        self.rounded = self._rounded()

    def _on_grid(self, times: Iterable[Exact]) -> bool:
        return all(time % self.grid.time == 0 for time in {*times})

    def _time(self, time: Exact) -> Exact:
        return _down(time, self.grid.time)

    def _weight(self, weight: Exact) -> Exact:
        return _down(weight, self.grid.weight)

    def _setup(self, time: Exact) -> Exact:
        return max(0, self._time(time - self._lost_in_breaks))

    def _length(self, j: int, number: int, breaks: Breaks) -> Exact | None:
        """A job with a fixed start fills the time between its start and its end, both rounded down."""
        data = self._data
        if (length := data.length(j, number)) is None:
            return None
        if starts := data.rules.starts(j):
            end = data.soonest_end(j, number, starts[0])
            length = breaks.worked(self._time(end)) - breaks.worked(self._time(starts[0]))
        else:
            length = self._time(
                length + self.error * Fraction(3, 4) if self.is_padded else length - self._lost_in_breaks
            )
        if length <= 0:
            raise TooShort(
                f"job {data.names[j]!r} is too short beside the span of all times, {plain(data.span):g}: "
                f"this method needs each job to take at least {float(2 * self._slip):.1g}"
            )
        return length

    def _rounded(self) -> Instance:
        data, step = self._data, self.grid.time
        # Without idle time, an end falls behind by up to a step for each job before it.
        behind = self._slip and step * (len(data.names) if data.idle == objectives.FORBIDDEN else 2)
        columns = {key: [*map(self._weight, data.columns[key])] for key in WEIGHTS} | {
            "due_date": [_up(time, step) for time in data.columns["due_date"]],
            "earliest_due_date": [self._time(time - behind) for time in data.columns["earliest_due_date"]],
            "release_date": [*map(self._time, data.columns["release_date"])],
        }
        shop = data.shop and self._shop(data.shop)
        lengths: Any = shop.work if shop else [self._length(j, 0, Breaks()) for j in range(len(data.names))]
        coarse = replace(data, columns=columns | {"processing_time": lengths}, shop=shop, horizon=None)
        if data.horizon is not None:
            least = (sum(lengths) - max(lengths)) // (data.machines * step) * step + max(lengths)
            coarse = replace(coarse, horizon=plain_time(max(least, self._time(data.on_grid(data.horizon)))))
        return with_shop(self.instance, coarse, shop) if shop else with_data(self.instance, coarse, Origin())

    def _shop(self, shop: Shop) -> Shop:
        costs = [*shop.setup_costs()] if shop.costs else []
        cost_step = _power_of_ten(max(costs)) / _STEPS if has_many_steps(costs) else None

        def cost(value: Exact) -> Exact:
            return _down(value, cost_step) if cost_step else value

        machines: list[Machine] = list(shop.machines)
        for group in shop.classes:
            breaks = Breaks.merging((*map(self._time, span),) for span in machines[group[0]].breaks.spans)  # type: ignore[misc]
            times = tuple(self._length(j, group[0] + 1, breaks) for j in range(len(shop.work)))
            for i in group:
                machines[i] = machines[i]._replace(
                    speed=1,
                    times=times,
                    breaks=breaks,
                    available=self._time(machines[i].available),
                    changeovers=_each(machines[i].changeovers, self._setup),
                    setup_costs=_each(machines[i].setup_costs, cost),
                )
        by_class = zip(*(machines[i].times or () for i, *_ in shop.classes), strict=True)
        rules = replace(
            shop.rules,
            hard_deadline=_each(shop.rules.hard_deadline, self._time),
            fixed_start=_each(shop.rules.fixed_start, self._time),
            rejection_cost=_each(shop.rules.rejection_cost, self._weight),
            now=shop.rules.now and self._time(shop.rules.now),
            frozen={j: slot._replace(start=self._time(slot.start)) for j, slot in shop.rules.frozen.items()},
            earlier={
                term: _each(own, self._time) if term == objectives.START_SHIFT else own
                for term, own in shop.rules.earlier.items()
            },
        )
        return replace(
            shop,
            machines=tuple(machines),
            work=[min(filter(None, times)) for times in by_class],
            setup_time=[time and self._setup(time) for time in shop.setup_time],
            changeovers=_each(shop.changeovers, self._setup),
            rules=rules,
            costs=shop.costs
            and shop.costs._replace(
                by_job=[value and cost(value) for value in shop.costs.by_job],
                changeovers=_each(shop.costs.changeovers, cost),
            ),
            links=self._links(shop),
        )

    def _links(self, shop: Shop) -> Links:
        """Where breaks make earliness jump, a job must keep its rounded end, and not its start.

        That moves its setup too, perhaps to when no setter is free. So there are then setters enough.
        """
        resources = list(shop.links.resources)
        for r, resource in enumerate(resources):
            if has_many_steps(amounts := [*resource.amounts.values()]):
                step, rounded = _power_of_ten(max(amounts)) / _STEPS, _up if self.is_padded else _down
                own = {
                    j: min(rounded(amount, step), _down(resource.capacity, step))
                    for j, amount in resource.amounts.items()
                }
                resources[r] = resource._replace(amounts={j: amount for j, amount in own.items() if amount})
        keeps_ends = shop.has_breaks and self._data.objective.may_wait and self._slip and not self.is_padded
        crews = shop.links.setup_crews and (len(shop.machines) if keeps_ends else shop.links.setup_crews)
        return Links(_each(shop.links.precedences, self._time), tuple(resources), crews)

    @cached_property
    def allowances(self) -> list[Exact]:
        """By level: the most by which a schedule's rounded twin may cost more."""
        data, rules = self._data, self._data.rules
        weights, fixed = data.columns["weight"], len({*rules.fixed_start, *rules.frozen})
        early_releases = (time - self._time(time) for time in data.columns["release_date"])
        rate = max(machine.cost_rate for machine in data.shop.machines) if data.shop else 0
        by_term = dict.fromkeys(objectives.TERM_NAMES, 0) | {
            objectives.FLOW_TIME: exact_sum(
                w * time for w, time in zip(weights, early_releases, strict=True)
            ),
            objectives.LATE_WORK: exact_sum(weights) * self._slip if fixed or self._lost_in_breaks else 0,
            objectives.MACHINE_COST: fixed * rate * self._slip,
            objectives.START_SHIFT: 4 * len(weights) * self._slip,
            objectives.IMBALANCE: 3 * len(weights) * self._slip,
        }
        return [level.cost(by_term) for level in data.objective.levels]

    def bound(self, level: int, rough: Exact) -> Exact:
        """From a bound of the rounded problem."""
        return 0 if self.is_padded else max(0, rough - self.allowances[level])

    def exact_schedule(self, rough: Schedule, keeps_order: bool = False) -> Schedule:
        """From a schedule of the rounded problem. It may miss a deadline or a fixed start by a hair."""
        rows = exact_rows(data_of(self.rounded), rough)
        return _within_horizon(self._data, _timed_for(self._data, rows, self.error, keeps_order))

    def rough_schedule(self, schedule: Schedule) -> Schedule | None:
        """The other way round, if that is feasible."""
        rough = _timed_for(data_of(self.rounded), exact_rows(self._data, schedule), self.error)
        return rough if check(self.rounded, rough).feasible else None


def timed_exactly(instance: Instance, decode: Callable[[Instance], Schedule]) -> Schedule:
    """The schedule of a decoder that needs numbers which the kernels hold."""
    if not data_of(instance).is_rounded:
        return decode(instance)
    rounding = Rounding(instance, grid_for(data_of(instance)))
    return _timed_for(
        data_of(instance), exact_rows(data_of(rounding.rounded), decode(rounding.rounded)), rounding.error
    )


def _within_horizon(data: Data, schedule: Schedule) -> Schedule:
    """Without idle time, the first free machine always has room."""
    if data.horizon is None or all(exact(row.end) <= data.on_grid(data.horizon) for row in schedule):
        return schedule
    free, rows = list[Exact]([0] * min(len(schedule), data.machines)), []
    for row in sorted(schedule, key=lambda row: row.start):
        i = free.index(start := min(free))
        free[i] = start + exact(row.end) - exact(row.start)
        rows.append((row.job, i + 1, start, free[i]))
    return Schedule(sorted(rows, key=lambda row: row[1:3]))


def _timed_for(data: Data, rows: list[Row], error: Exact, keeps_order: bool = False) -> Schedule:
    timed = retimed(data, rows, error, keeps_order)
    return Schedule(
        (row.job, row.machine, row.start, row.end) for row in sorted(timed, key=lambda row: row.machine)
    )
