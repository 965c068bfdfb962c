"""The problem as a user states it."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from duetime.core import objectives
from duetime.core.calendar import Calendar
from duetime.core.errors import InputError, JobError
from duetime.core.numbers import (
    FINEST,
    LARGEST_NUMBER,
    Exact,
    Number,
    common_denominator,
    exact,
    named_number,
    plain,
    whole_number,
)

# Leaves the kernels room to add up a few costs in 64 bits.
LARGEST_COST = 2**60
MOST_JOBS = MOST_MACHINES = 1_000_000

TIMES = ("processing_time", "due_date", "earliest_due_date", "release_date")
WEIGHTS = ("weight", "earliness_weight", "tardiness_weight")


class Instance:
    """Jobs, identical machines, an objective and an idle rule. An invalid instance cannot exist.

    With `C` a job's completion time, `p` its processing time, `d` its due date and `a` its earliest
    due date, a schedule costs the sum over the jobs of:

    - `earliness-tardiness`: `earliness_weight·max(0, a−C) + tardiness_weight·max(0, C−d)`
    - `tardiness`: `weight·max(0, C−d)`
    - `early-tardy-jobs`: `weight` if `C < a` or `C > d`
    - `tardy-jobs`: `weight` if `C > d`
    - `late-work`: `weight·min(p, max(0, C−d))`

    Each column is a sequence with one value a job, or one number for all. A missing `a` is `d`, a
    missing `weight` is 1, and `weight` stands in for the other two weights. The objective may be left
    out when `earliness_weight` is given. Afterwards every column is a read-only array.

    With `idle="forbidden"`, `min(n, m)` machines start at 0 and run without gaps, and each job ends by
    `horizon`: `floor((Σp − p_max) / m) + p_max` unless it is raised.
    """

    job: tuple[str, ...]
    machines: int
    objective: str
    idle: str
    horizon: Number | None
    processing_time: NDArray[Any]
    due_date: NDArray[Any]
    earliest_due_date: NDArray[Any]
    release_date: NDArray[Any]
    weight: NDArray[Any]
    earliness_weight: NDArray[Any]
    tardiness_weight: NDArray[Any]

    _exact: dict[str, list[Exact]]
    _time_scale: int
    _weight_scale: int
    _calendar: Calendar | None
    _columns: dict[str, str]  # the header that each column was read from
    _resolution: Number | None  # set if times were rounded
    _notes: list[str]

    def __init__(
        self,
        processing_time: ArrayLike,
        due_date: ArrayLike,
        *,
        machines: int,
        objective: str | None = None,
        idle: str = objectives.ALLOWED,
        job: Iterable[object] | None = None,
        weight: ArrayLike | None = None,
        earliness_weight: ArrayLike | None = None,
        tardiness_weight: ArrayLike | None = None,
        earliest_due_date: ArrayLike | None = None,
        release_date: ArrayLike | None = None,
        horizon: Number | str | None = None,
    ) -> None:
        if not _is_column(processing_time):
            raise InputError("processing_time must hold one value for each job")
        names = _names(job, len(processing_time))  # type: ignore[arg-type]
        times = (processing_time, due_date, earliest_due_date, release_date)
        given = dict(zip(TIMES + WEIGHTS, (*times, weight, earliness_weight, tardiness_weight), strict=True))
        if due_date is None:
            raise InputError("due_date is missing")
        columns = {key: _column(key, values, names) for key, values in given.items() if values is not None}
        machines = whole_number("the machine count (--machines)", machines, 1, MOST_MACHINES)
        objective = _objective(objective, columns)
        notes = [f"{objective} does not read {key}" for key in columns if key not in _read_by(objective)]

        columns.setdefault("earliest_due_date", columns["due_date"])
        columns.setdefault("release_date", [0] * len(names))
        columns.setdefault("weight", [1] * len(names))
        columns.setdefault("earliness_weight", columns["weight"])
        columns.setdefault("tardiness_weight", columns["weight"])
        if idle not in objectives.IDLE_RULES:
            raise InputError(f"idle must be allowed or forbidden, not {idle!r}")
        _check_jobs(columns, names, objective, idle)

        self.__dict__.update(
            {key: _array(values) for key, values in columns.items()},
            job=names,
            machines=machines,
            objective=objective,
            idle=idle,
            _exact=columns,
            _notes=notes,
            _calendar=None,
            _columns={},
            _resolution=None,
            _time_scale=common_denominator(columns[key] for key in TIMES),
            _weight_scale=common_denominator(columns[key] for key in WEIGHTS),
        )
        self._check_magnitude()
        self.__dict__["horizon"] = self._horizon(horizon)

    @classmethod
    def from_dataframe(cls, frame: Any, *, machines: int, **problem: Any) -> "Instance":
        """Build an instance from a DataFrame with one row a job. This is `duetime.read`, with its options."""
        # The readers build on this class, so they are looked up only now.
        instance: Instance = resolve_name("duetime.instances.reader:read")(
            frame, machines=machines, **problem
        )
        return instance

    def __len__(self) -> int:
        return len(self.job)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an Instance cannot be changed; build a new one")

    def __repr__(self) -> str:
        return f"<Instance: {len(self)} jobs, {self.machines} machines, {self.objective}, idle {self.idle}>"

    def _on_grid(self, time: object) -> Exact:
        """Read a time exactly. If the instance has thirds, which no float holds, 0.3333333 is one of them."""
        value, scale = exact(time), self._time_scale
        if isinstance(value, int) or 10**30 % scale == 0:
            return value
        nearest = Fraction(round(value * scale), scale)
        return nearest if abs(value - nearest) * scale < Fraction(1, 10_000) else value

    def _fingerprint(self) -> str:
        """A hash of the problem: of all that decides which schedules are feasible, and what they cost."""
        keys = sorted(
            _read_by(self.objective)
            - ({"weight"} if self.objective == objectives.EARLINESS_TARDINESS else set())
        )
        columns = {key: [str(value) for value in self._exact[key]] for key in keys}
        stated = [self.objective, self.idle, self.machines, self.horizon, self.job, columns]
        return hashlib.sha256(json.dumps(stated).encode()).hexdigest()

    def _positions(self, jobs: Iterable[object]) -> list[int]:
        position = {name: j for j, name in enumerate(self.job)}
        names = [str(job) for job in jobs]
        if unknown := [name for name in names if name not in position]:
            raise InputError(f"job {unknown[0]!r} is not in the instance")
        return [position[name] for name in names]

    def _subset(self, jobs: Iterable[object], machines: int) -> "Instance":
        """The named jobs, in that order, with idle time allowed."""
        kept = self._positions(jobs)
        columns: dict[str, Any] = {
            key: [self._exact[key][j] for j in kept] for key in _read_by(self.objective)
        }
        return Instance(
            **columns, job=[self.job[j] for j in kept], machines=machines, objective=self.objective
        )

    def _horizon(self, asked: Number | str | None) -> Number | None:
        if self.idle == objectives.ALLOWED:
            if asked is not None:
                raise InputError("a horizon applies only where idle time is forbidden (--idle forbidden)")
            return None
        processing = self._exact["processing_time"]
        scale = common_denominator([processing])
        shared = int((sum(processing) - max(processing)) * scale) // self.machines
        least = Fraction(shared, scale) + max(processing)
        horizon = least if asked is None else self._on_grid(named_number("the horizon", asked))
        if horizon < least:
            raise InputError(f"the horizon may only be raised: {asked} is below the default, {plain(least)}")
        return plain(horizon)

    def _check_magnitude(self) -> None:
        columns = self._exact
        reach = [abs(d) + abs(a) + r + p for p, d, a, r in zip(*(columns[key] for key in TIMES), strict=True)]
        span = (max(reach) + sum(columns["processing_time"])) * self._time_scale
        keys = [key for key in WEIGHTS if key in _read_by(self.objective)]
        weights = [max(values) for values in zip(*(columns[key] for key in keys), strict=True)]
        if span >= LARGEST_NUMBER:
            culprit, what = reach.index(max(reach)), "times"
        elif span * sum(weights) * self._weight_scale >= LARGEST_COST:
            sizes = [time * weight for time, weight in zip(reach, weights, strict=True)]
            culprit, what = sizes.index(max(sizes)), "times and weights"
        else:
            return
        raise JobError(
            culprit, self.job[culprit], f"with {what} this large, costs would overflow; use coarser units"
        )


def _read_by(objective: str) -> set[str]:
    keys = {"processing_time", "due_date", "release_date", "weight"}
    if objective in objectives.WINDOWED:
        keys.add("earliest_due_date")
    if objective == objectives.EARLINESS_TARDINESS:
        keys.update(WEIGHTS)
    return keys


def _is_column(values: object) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str) and getattr(values, "ndim", 1) > 0


def _names(job: Iterable[object] | None, count: int) -> tuple[str, ...]:
    if not 0 < count <= MOST_JOBS:
        raise InputError(f"there are more than {MOST_JOBS:,} jobs" if count else "there are no jobs")
    names = tuple(f"J{j + 1}" for j in range(count)) if job is None else tuple(str(j).strip() for j in job)
    if len(names) != count:
        raise InputError(f"job has {len(names)} names for {count} jobs")
    seen: set[str] = set()
    for position, name in enumerate(names):
        if not name or name in seen:
            raise JobError(position, name, "the job name is " + ("repeated" if name else "empty"))
        seen.add(name)
    return names


def _column(key: str, values: Any, names: Sequence[str]) -> list[Exact]:
    if not _is_column(values):
        values = [values] * len(names)
    if len(values) != len(names):
        raise InputError(f"{key} has {len(values)} values for {len(names)} jobs")
    column = []
    for position, value in enumerate(values):
        try:
            column.append(exact(value))
            if column[-1].denominator > FINEST:
                remedy = "round times with --resolution" if key in TIMES else "round it"
                raise ValueError(f"is {plain(column[-1])}, which has too many decimals to be exact; {remedy}")
        except ValueError as cause:
            raise JobError(position, names[position], f"{key} {cause}") from None
        if key == "processing_time" and column[-1] <= 0:
            raise JobError(position, names[position], f"{key} must be positive, not {plain(column[-1])}")
        if (key in WEIGHTS or key == "release_date") and column[-1] < 0:
            raise JobError(
                position, names[position], f"{key} must not be negative, but is {plain(column[-1])}"
            )
    return column


def _objective(objective: str | None, columns: dict[str, list[Exact]]) -> str:
    choices = ", ".join(objectives.OBJECTIVES)
    if objective is None:
        if "earliness_weight" in columns:
            return objectives.EARLINESS_TARDINESS
        raise InputError(f"the columns do not settle the objective; choose one with --objective: {choices}")
    if objective not in objectives.OBJECTIVES:
        raise InputError(f"unknown objective {objective!r}; choose from {choices}")
    return objective


def _check_jobs(columns: dict[str, list[Exact]], names: Sequence[str], objective: str, idle: str) -> None:
    for j, name in enumerate(names):
        earliest, due = columns["earliest_due_date"][j], columns["due_date"][j]
        if objective in objectives.WINDOWED and earliest > due:
            raise JobError(j, name, f"earliest_due_date {plain(earliest)} is after due_date {plain(due)}")
        if idle == objectives.FORBIDDEN and columns["release_date"][j] > 0:
            raise JobError(j, name, "a release date cannot be combined with forbidden idle time")


def _array(values: list[Exact]) -> NDArray[Any]:
    whole = all(isinstance(value, int) for value in values)
    array = np.array(values, dtype=np.int64 if whole else np.float64)
    array.flags.writeable = False
    return array
