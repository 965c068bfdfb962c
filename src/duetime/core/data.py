"""An instance's numbers, exactly as the user gave them, and the rules that they must keep."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import Any

from duetime.core import objectives
from duetime.core.errors import Fault, InputError, JobError
from duetime.core.links.links import Links
from duetime.core.numbers import (
    LARGEST_NUMBER,
    Exact,
    Number,
    Rounded,
    common_denominator,
    common_divisor,
    exact,
    exact_sum,
    is_blank,
    named_number,
    plain,
)
from duetime.core.shops.breaks import Breaks
from duetime.core.shops.rules import Rules
from duetime.core.shops.shop import Shop

# Leaves the kernels room to add up a few costs in 64 bits.
LARGEST_COST = 2**60
MOST_JOBS = MOST_MACHINES = 1_000_000
# Times such as thirds travel as floats, whose 15 digits must still tell the ticks apart.
_MOST_TICKS, MOST_SHOP_TICKS = 9 * 10**13, 10**13
# The most steps of their common divisor that one setup cost or one amount of a resource may have.
_MOST_STEPS = 10**13
_MOST_CLASS_JOBS = 10_000_000

TIMES = ("processing_time", "due_date", "earliest_due_date", "release_date")
DUE_DATES = TIMES[1:3]
WEIGHTS = ("weight", "earliness_weight", "tardiness_weight")

Columns = dict[str, list[Exact]]
_NO_BREAKS, _NO_RULES, _NO_LINKS = Breaks(), Rules(), Links()


@dataclass(frozen=True, eq=False)
class Data:
    """Every column is present, with its default if the user gave none."""

    names: tuple[str, ...]
    machines: int
    objective: objectives.Objective
    idle: str
    columns: Columns
    horizon: Number | None = None
    seconds: int = 1  # in one unit of time, where that is known
    machine_names: tuple[str, ...] | None = None  # if the user gave any
    shop: Shop | None = None  # None for identical machines without setups, breaks or hard rules
    undated: frozenset[int] = (
        frozenset()
    )  # the jobs with no due date; their columns hold the last of the others

    @property
    def rules(self) -> Rules:
        return self.shop.rules if self.shop else _NO_RULES

    @property
    def rule_names(self) -> list[str]:
        return self.shop.rule_names if self.shop else []

    @property
    def links(self) -> Links:
        return self.shop.links if self.shop else _NO_LINKS

    @property
    def joins_machines(self) -> bool:
        """Whether a machine's sequence cannot be judged by itself."""
        return bool(self.links.names) or objectives.IMBALANCE in self.objective.names

    @property
    def shares_ticks(self) -> bool:
        """Whether a time on one machine may depend on those of another."""
        return self.joins_machines or self.objective.couples_machines

    def subset(self, jobs: Sequence[int]) -> "Data":
        """With only these jobs, which are numbered anew."""
        return replace(
            self,
            names=tuple(self.names[j] for j in jobs),
            columns={key: [cells[j] for j in jobs] for key, cells in self.columns.items()},
            shop=self.shop and self.shop.subset(jobs),
            undated=frozenset(k for k, j in enumerate(jobs) if j in self.undated),
        )

    def charged(self, term: objectives.Term, key: str | None) -> list[Exact]:
        """A column of weights as it counts: a job without a due date is never early or late."""
        weights: list[Exact] = self.columns[key] if key else [0] * len(self.names)
        return [0 if j in self.undated and term.has_due_dates else weight for j, weight in enumerate(weights)]

    def stated(self, key: str) -> list[Any]:
        """A column as `Instance` takes it."""
        gaps = self.undated if key in DUE_DATES else ()
        return [None if j in gaps else value for j, value in enumerate(self.columns[key])]

    def may_run(self, j: int, number: int) -> bool:
        frozen = self.rules.frozen.get(j)
        return bool(self.length(j, number)) and (frozen is None or frozen.machine == number - 1)

    @cached_property
    def term(self) -> objectives.Term:
        return self.objective.guide

    @cached_property
    def time_scale(self) -> int:
        return common_denominator(self.columns[key] for key in TIMES)

    @cached_property
    def weight_scale(self) -> int:
        return common_denominator(
            [*(self.columns[key] for key in WEIGHTS), self.rules.rejection_cost.values()]
        )

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    def positions(self, jobs: Iterable[object]) -> list[int]:
        names = [str(job) for job in jobs]
        if unknown := [name for name in names if name not in self.position]:
            raise InputError(f"job {unknown[0]!r} is not in the instance")
        return [self.position[name] for name in names]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name.casefold(): number for number, name in enumerate(self.machine_names or (), start=1)}

    def machine_name(self, number: int) -> str:
        return self.machine_names[number - 1] if self.machine_names else str(number)

    def machine_number(self, machine: int | str) -> int:
        """The number from 1 of a machine that a schedule gives by number or by name; 0 if there is none."""
        name = machine if isinstance(machine, str) else getattr(machine, "name", None)
        if name is not None and (self._numbers or isinstance(machine, str)):
            if name.casefold() in self._numbers or self.shop or isinstance(machine, str):
                return self._numbers.get(name.casefold(), 0)
        return int(machine) if 1 <= int(machine) <= self.machines else self._numbers.get(str(machine), 0)

    def length(self, j: int, number: int) -> Exact | None:
        """Job `j`'s time on a machine, or None if it cannot run there. Machine 0 is any."""
        return self.shop.time(j, number - 1) if self.shop and number else self.columns["processing_time"][j]

    def breaks(self, number: int) -> Breaks:
        return self.shop.machines[number - 1].breaks if self.shop and number else _NO_BREAKS

    def setup(self, number: int, previous: int | None, j: int) -> Exact:
        return self.shop.setup(number - 1, previous, j) if self.shop and number else 0

    def soonest_start(self, j: int, number: int, previous: int | None, free: Exact) -> Exact:
        """On a machine that is `free` from then on, after the job `previous`."""
        if self.shop and number:
            machine = self.shop.machines[number - 1]
            free = max(free, machine.available)
            ready = machine.breaks.worked(free) + self.shop.setup(number - 1, previous, j)
            free = max(free, machine.breaks.first_moment(ready))
        return max(free, self.columns["release_date"][j])

    def soonest_end(self, j: int, number: int, start: Exact) -> Exact:
        breaks = self.breaks(number)
        return breaks.first_moment(breaks.worked(start) + (self.length(j, number) or 0))

    @cached_property
    def scales(self) -> list[int]:
        """For each machine of a shop, the ticks in a unit of time."""
        assert self.shop is not None
        shared = math.lcm(self.time_scale, self.shop.shared_step.denominator)
        if self.shares_ticks:
            shared = math.lcm(shared, *(step.denominator for step in self.shop.own_steps))
        return [math.lcm(shared, step.denominator) for step in self.shop.own_steps]

    def scale_on(self, number: int) -> int:
        return self.scales[number - 1] if self.shop and number else self.time_scale

    def on_grid(self, time: object, number: int = 0, slack: Exact = 0) -> Exact:
        """Read a time on a machine exactly, or as the tick that is within `slack` of it.

        No float holds a third: 0.3333333 is one if the data or the clock has them. Where the ticks are too
        fine for a float to tell, only `exact_rows` finds the time that one stands for.
        """
        value, in_shop = exact(time), bool(self.shop and number)
        if isinstance(value, int) or isinstance(time, Rounded) or self.is_rounded:
            return value
        if (own := self.scale_on(number)) % value.denominator == 0:
            return value
        for scale in (own, self.seconds):
            nearest = Fraction(round(value * scale), scale)
            off = abs(value - nearest)
            is_decimal, is_last_digit = 10**30 % scale == 0, off * 10**14 < abs(value)
            is_near = is_last_digit or off * scale * 10_000 < 1
            is_cut_short = is_last_digit and (in_shop or exact(plain(nearest)) == value)
            if off <= slack or (is_near and not is_decimal) or is_cut_short:
                return nearest
        return value

    def fingerprint(self) -> str:
        """A hash of the problem: of all that decides which schedules are feasible, and what they cost."""
        keys = sorted(self.objective.columns - (set() if self.objective.has_one_weight else {"weight"}))
        columns = {key: [str(value) for value in self.columns[key]] for key in keys}
        stated = [str(self.objective), self.idle, self.machines, self.horizon, self.names, columns]
        stated += [self.shop.facts()] if self.shop else []
        stated += [sorted(self.undated)] if self.undated else []
        return hashlib.sha256(json.dumps(stated).encode()).hexdigest()

    def with_horizon(self, asked: Number | str | None) -> "Data":
        if self.idle == objectives.ALLOWED:
            if asked is not None:
                raise InputError("a horizon applies only where idle time is forbidden (--idle forbidden)")
            return self
        processing = self.columns["processing_time"]
        scale = common_denominator([processing])
        shared = int((sum(processing) - max(processing)) * scale) // self.machines
        least = Fraction(shared, scale) + max(processing)
        if self.is_rounded:  # it travels as a float
            least = Fraction(Context(15, ROUND_CEILING).divide(*map(Decimal, least.as_integer_ratio())))
        horizon = least if asked is None else self.on_grid(named_number("the horizon", asked))
        if horizon < least:
            raise InputError(f"the horizon may only be raised: {asked} is below the default, {plain(least)}")
        return replace(self, horizon=plain(horizon))

    def _reaches(self) -> list[Exact]:
        times, rules = zip(*(self.columns[key] for key in TIMES), strict=True), self.rules
        reaches = [abs(d) + abs(a) + r + p for p, d, a, r in times]
        for j in rules.timed_jobs:
            reaches[j] += max(max(time, -time) for time in [rules.hard_deadline.get(j, 0), *rules.starts(j)])
        return reaches

    def _weights(self) -> list[Exact]:
        keys = [key for key in WEIGHTS if key in self.objective.columns | self.term.columns]
        return [max(values) for values in zip(*(self.columns[key] for key in keys), strict=True)]

    @cached_property
    def _spans(self) -> dict[int, Exact]:
        """By the number of a machine of each class: at least the distance between any two of its times."""
        farthest = max(self._reaches()) + self.rules.last_wait
        if self.shop is None:
            return {0: farthest + exact_sum(self.columns["processing_time"])}
        return {i + 1: farthest + self.shop.longest_run(i) for i, *_ in self.shop.classes}

    @property
    def span(self) -> Exact:
        return max(self._spans.values())

    @cached_property
    def total_weight(self) -> Exact:
        return exact_sum(self._weights())

    @cached_property
    def is_rounded(self) -> bool:
        """Whether the numbers have too many digits for 64 bits, so that the kernels get rounded ones."""
        tables = [[*resource.amounts.values()] for resource in self.links.resources]
        tables += [[*self.shop.setup_costs()]] if self.shop and self.shop.costs else []
        return any(map(has_many_steps, tables)) or self._overflow(is_rounded=False) is not None

    def _overflow(self, is_rounded: bool) -> str | None:
        """What is to blame if the kernels' integers would not do. Rounding can leave whole numbers."""
        prices = self.rules.rejection_cost.values()
        scales = {number: 1 if is_rounded else self.scale_on(number) for number in self._spans}
        ticks = max(span * scales[number] for number, span in self._spans.items())
        weight_scale = 1 if is_rounded else self.weight_scale
        # Eighths have three decimals, so their times need more digits than they have ticks.
        decimals = next((10**k for k in range(31) if 10**k % self.time_scale == 0), None)
        is_decimal = is_rounded or (decimals and ticks * decimals < LARGEST_NUMBER * self.time_scale)
        if ticks >= (MOST_SHOP_TICKS if self.shop else LARGEST_NUMBER if is_decimal else _MOST_TICKS):
            return "times"
        if sum(prices) * max(scales.values()) * weight_scale >= LARGEST_COST // 2:
            return "a rejection_cost"
        if ticks * self.total_weight * weight_scale >= LARGEST_COST // (2 if prices else 1):
            return "times and weights"
        return None

    def check_magnitude(self) -> None:
        if self.shop and len(self.shop.classes) * len(self.names) > _MOST_CLASS_JOBS:
            raise InputError(f"the jobs times the kinds of machine must not exceed {_MOST_CLASS_JOBS:,}")
        if self.is_rounded and (cause := self._overflow(is_rounded=True)):
            reaches, prices = self._reaches(), self.rules.rejection_cost
            sizes = {
                "times": reaches,
                "a rejection_cost": [prices.get(j, 0) for j in range(len(reaches))],
                "times and weights": [*map(mul, reaches, self._weights())],
            }[cause]
            j = sizes.index(max(sizes))
            raise JobError.of(
                j, self.names[j], f"with {cause} this large, costs would overflow; use larger units"
            )


def has_many_steps(values: Sequence[Exact]) -> bool:
    return max(values, default=0) > _MOST_STEPS * common_divisor(values)


def numbered(count: int) -> tuple[str, ...]:
    """The names of jobs that have none."""
    return tuple(f"J{j + 1}" for j in range(count))


def is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str) and getattr(values, "ndim", 1) > 0


def checked_columns(
    given: Mapping[str, Any],
    names: Sequence[str],
    objective: objectives.Objective,
    idle: str,
    known: Sequence[Fault] = (),
) -> tuple[Columns, frozenset[int]]:
    """Return every column in exact numbers, and the jobs without a due date.

    Or raise one error for all the bad jobs, with those `known`.
    """
    faults = [*known, *_name_faults(names)]
    columns = {
        key: job_column(key, cells, names, faults, optional=key in DUE_DATES) for key, cells in given.items()
    }
    due, opens = columns["due_date"], columns.get("earliest_due_date", columns["due_date"])
    undated = frozenset(j for j, date in enumerate(due) if date is None)
    last = max((date for date in due if date is not None), default=0)
    columns["due_date"] = due = [last if date is None else date for date in due]
    columns["earliest_due_date"] = [due[j] if a is None or j in undated else a for j, a in enumerate(opens)]
    columns.setdefault("release_date", [0] * len(names))
    columns.setdefault("weight", [1] * len(names))
    columns.setdefault("earliness_weight", columns["weight"])
    columns.setdefault("tardiness_weight", columns["weight"])
    bad = {fault.position for fault in faults}
    for j, name in enumerate(names):
        earliest = columns["earliest_due_date"][j]
        if objective.has_windows and earliest > due[j] and j not in bad:
            faults.append(
                Fault(j, name, f"earliest_due_date {plain(earliest)} is after due_date {plain(due[j])}")
            )
        if idle == objectives.FORBIDDEN and columns["release_date"][j] > 0:
            raise JobError.of(j, name, "a release date cannot be combined with forbidden idle time")
    if faults:
        raise JobError(faults, skippable=True)
    return columns, undated


def _name_faults(names: Sequence[str]) -> list[Fault]:
    faults, seen = [], set()
    for position, name in enumerate(names):
        if not name or name in seen:
            faults.append(Fault(position, name, "the job name is " + ("repeated" if name else "empty")))
        seen.add(name)
    return faults


def cells_of(key: str, values: Any, count: int) -> list[Any]:
    """One value may stand for all the jobs."""
    cells = list(values) if is_column(values) else [values] * count
    if len(cells) != count:
        raise InputError(f"{key} has {len(cells)} values for {count} jobs")
    return cells


def job_column(
    key: str, values: Any, names: Sequence[str], faults: list[Fault], label: str = "", optional: bool = False
) -> list[Any]:
    """Return exact numbers, with 0 for a bad one, and None for an empty cell that is `optional`."""
    label, column = label or key, list[Exact | None]()
    for position, value in enumerate(cells_of(label, values, len(names))):
        if optional and is_blank(value):
            column.append(None)
            continue
        try:
            number = exact(value)
            if key == "processing_time" and number <= 0:
                raise ValueError(f"must be positive, not {plain(number)}")
            if (
                key in (*WEIGHTS, "release_date", "setup_time", "setup_cost", "rejection_cost", "amount")
                and number < 0
            ):
                raise ValueError(f"must not be negative, but is {plain(number)}")
        except ValueError as cause:
            faults.append(Fault(position, names[position], f"{label} {cause}"))
            number = 0
        column.append(number)
    return column
