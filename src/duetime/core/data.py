"""An instance's numbers, exactly as the user gave them, and the rules that they must keep."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from duetime.core import objectives
from duetime.core.errors import Fault, InputError, JobError
from duetime.core.numbers import (
    FINEST,
    LARGEST_NUMBER,
    Exact,
    Number,
    common_denominator,
    exact,
    named_number,
    plain,
)

# Leaves the kernels room to add up a few costs in 64 bits.
LARGEST_COST = 2**60
MOST_JOBS = MOST_MACHINES = 1_000_000

TIMES = ("processing_time", "due_date", "earliest_due_date", "release_date")
WEIGHTS = ("weight", "earliness_weight", "tardiness_weight")

Columns = dict[str, list[Exact]]


@dataclass(frozen=True, eq=False)
class Data:
    """Every column is present, with its default if the user gave none."""

    names: tuple[str, ...]
    machines: int
    objective: str
    idle: str
    columns: Columns
    horizon: Number | None = None
    seconds: int = 1  # in one unit of time, where that is known

    @cached_property
    def time_scale(self) -> int:
        return common_denominator(self.columns[key] for key in TIMES)

    @cached_property
    def weight_scale(self) -> int:
        return common_denominator(self.columns[key] for key in WEIGHTS)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names)}

    def positions(self, jobs: Iterable[object]) -> list[int]:
        names = [str(job) for job in jobs]
        if unknown := [name for name in names if name not in self.position]:
            raise InputError(f"job {unknown[0]!r} is not in the instance")
        return [self.position[name] for name in names]

    def on_grid(self, time: object) -> Exact:
        """Read a time exactly. No float holds a third: 0.3333333 is one if the data or the clock has them."""
        value = exact(time)
        if isinstance(value, int) or self.time_scale % value.denominator == 0:
            return value
        for scale in (self.time_scale, self.seconds):
            nearest = Fraction(round(value * scale), scale)
            if 10**30 % scale and abs(value - nearest) * scale < Fraction(1, 10_000):
                return nearest
        return value

    def fingerprint(self) -> str:
        """A hash of the problem: of all that decides which schedules are feasible, and what they cost."""
        two_weights = self.objective == objectives.EARLINESS_TARDINESS
        keys = sorted(read_by(self.objective) - ({"weight"} if two_weights else set()))
        columns = {key: [str(value) for value in self.columns[key]] for key in keys}
        stated = [self.objective, self.idle, self.machines, self.horizon, self.names, columns]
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
        horizon = least if asked is None else self.on_grid(named_number("the horizon", asked))
        if horizon < least:
            raise InputError(f"the horizon may only be raised: {asked} is below the default, {plain(least)}")
        return replace(self, horizon=plain(horizon))

    def check_magnitude(self) -> None:
        columns = self.columns
        reach = [abs(d) + abs(a) + r + p for p, d, a, r in zip(*(columns[key] for key in TIMES), strict=True)]
        span = (max(reach) + sum(columns["processing_time"])) * self.time_scale
        keys = [key for key in WEIGHTS if key in read_by(self.objective)]
        weights = [max(values) for values in zip(*(columns[key] for key in keys), strict=True)]
        if span >= LARGEST_NUMBER:
            culprit, what = reach.index(max(reach)), "times"
        elif span * sum(weights) * self.weight_scale >= LARGEST_COST:
            sizes = [time * weight for time, weight in zip(reach, weights, strict=True)]
            culprit, what = sizes.index(max(sizes)), "times and weights"
        else:
            return
        raise JobError.of(
            culprit, self.names[culprit], f"with {what} this large, costs would overflow; use coarser units"
        )


def read_by(objective: str) -> set[str]:
    """The columns that an objective reads."""
    keys = {"processing_time", "due_date", "release_date", "weight"}
    if objective in objectives.WINDOWED:
        keys.add("earliest_due_date")
    if objective == objectives.EARLINESS_TARDINESS:
        keys.update(WEIGHTS)
    return keys


def numbered(count: int) -> tuple[str, ...]:
    """The names of jobs that have none."""
    return tuple(f"J{j + 1}" for j in range(count))


def is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str) and getattr(values, "ndim", 1) > 0


def checked_columns(given: Mapping[str, Any], names: Sequence[str], objective: str, idle: str) -> Columns:
    """Return every column in exact numbers, or raise one error for all the bad jobs."""
    faults = _name_faults(names)
    columns = {key: _column(key, values, names, faults) for key, values in given.items()}
    columns.setdefault("earliest_due_date", columns["due_date"])
    columns.setdefault("release_date", [0] * len(names))
    columns.setdefault("weight", [1] * len(names))
    columns.setdefault("earliness_weight", columns["weight"])
    columns.setdefault("tardiness_weight", columns["weight"])
    bad = {fault.position for fault in faults}
    for j, name in enumerate(names):
        earliest, due = columns["earliest_due_date"][j], columns["due_date"][j]
        if objective in objectives.WINDOWED and earliest > due and j not in bad:
            faults.append(
                Fault(j, name, f"earliest_due_date {plain(earliest)} is after due_date {plain(due)}")
            )
        if idle == objectives.FORBIDDEN and columns["release_date"][j] > 0:
            raise JobError.of(j, name, "a release date cannot be combined with forbidden idle time")
    if faults:
        raise JobError(faults, skippable=True)
    return columns


def _name_faults(names: Sequence[str]) -> list[Fault]:
    faults, seen = [], set()
    for position, name in enumerate(names):
        if not name or name in seen:
            faults.append(Fault(position, name, "the job name is " + ("repeated" if name else "empty")))
        seen.add(name)
    return faults


def _column(key: str, values: Any, names: Sequence[str], faults: list[Fault]) -> list[Exact]:
    if not is_column(values):
        values = [values] * len(names)
    if len(values) != len(names):
        raise InputError(f"{key} has {len(values)} values for {len(names)} jobs")
    column: list[Exact] = []
    for position, value in enumerate(values):
        try:
            number = exact(value)
            if key == "processing_time" and number <= 0:
                raise ValueError(f"must be positive, not {plain(number)}")
            if (key in WEIGHTS or key == "release_date") and number < 0:
                raise ValueError(f"must not be negative, but is {plain(number)}")
        except ValueError as cause:
            faults.append(Fault(position, names[position], f"{key} {cause}"))
            number = 0
        if number.denominator > FINEST:
            remedy = "round times with --resolution" if key in TIMES else "round it"
            cause_text = f"{key} is {plain(number)}, which has too many decimals to be exact; {remedy}"
            raise JobError.of(position, names[position], cause_text)
        column.append(number)
    return column
