"""The problem as a user states it."""

from collections.abc import Iterable
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from duetime.core import objectives
from duetime.core.calendar import ALWAYS, unit_seconds
from duetime.core.data import (
    MOST_JOBS,
    MOST_MACHINES,
    TIMES,
    WEIGHTS,
    Data,
    checked_columns,
    is_column,
    numbered,
    read_by,
)
from duetime.core.errors import InputError
from duetime.core.numbers import Exact, Number, whole_number
from duetime.core.origin import Origin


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

    _data: Data
    _origin: Origin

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
        _origin: Origin | None = None,
    ) -> None:
        if not is_column(processing_time):
            raise InputError("processing_time must hold one value for each job")
        names = _names(job, len(processing_time))  # type: ignore[arg-type]
        if due_date is None:
            raise InputError("due_date is missing")
        columns = (processing_time, due_date, earliest_due_date, release_date)
        columns += (weight, earliness_weight, tardiness_weight)  # type: ignore[assignment]
        given = {
            key: values for key, values in zip(TIMES + WEIGHTS, columns, strict=True) if values is not None
        }
        machines = whole_number("the machine count (--machines)", machines, 1, MOST_MACHINES)
        objective = _objective(objective, "earliness_weight" in given)
        if idle not in objectives.IDLE_RULES:
            raise InputError(f"idle must be allowed or forbidden, not {idle!r}")
        origin = _with_unread(_origin or Origin(), objective, list(given))
        shifts = origin.calendar.shifts if origin.calendar else ALWAYS
        seconds = unit_seconds(origin.unit, shifts) if origin.unit else 1
        data = Data(
            names, machines, objective, idle, checked_columns(given, names, objective, idle), None, seconds
        )
        data.check_magnitude()
        data = data.with_horizon(horizon)
        fields: dict[str, Any] = {key: _array(values) for key, values in data.columns.items()}
        fields |= {"job": names, "machines": machines, "objective": objective, "idle": idle}
        for name, value in (fields | {"horizon": data.horizon, "_data": data, "_origin": origin}).items():
            object.__setattr__(self, name, value)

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


def data_of(instance: Instance) -> Data:
    return instance._data


def origin_of(instance: Instance) -> Origin:
    return instance._origin


def subset(instance: Instance, jobs: Iterable[object], machines: int) -> Instance:
    """The named jobs, in that order, with idle time allowed."""
    data = data_of(instance)
    kept = data.positions(jobs)
    columns: dict[str, Any] = {key: [data.columns[key][j] for j in kept] for key in read_by(data.objective)}
    return Instance(**columns, job=[data.names[j] for j in kept], machines=machines, objective=data.objective)


def renamed(instance: Instance, names: Iterable[object]) -> Instance:
    data = data_of(instance)
    columns: dict[str, Any] = {key: data.columns[key] for key in read_by(data.objective)}
    settings: dict[str, Any] = {
        key: getattr(data, key) for key in ("machines", "objective", "idle", "horizon")
    }
    return Instance(**columns, **settings, job=names)


def _names(job: Iterable[object] | None, count: int) -> tuple[str, ...]:
    if not 0 < count <= MOST_JOBS:
        raise InputError(f"there are more than {MOST_JOBS:,} jobs" if count else "there are no jobs")
    names = numbered(count) if job is None else tuple(str(name).strip() for name in job)
    if len(names) != count:
        raise InputError(f"job has {len(names)} names for {count} jobs")
    return names


def _objective(objective: str | None, has_earliness: bool) -> str:
    choices = ", ".join(objectives.OBJECTIVES)
    if objective is None:
        if has_earliness:
            return objectives.EARLINESS_TARDINESS
        raise InputError(f"the columns do not settle the objective; choose one with --objective: {choices}")
    if objective not in objectives.OBJECTIVES:
        raise InputError(f"unknown objective {objective!r}; choose from {choices}")
    return objective


def _with_unread(origin: Origin, objective: str, given: list[str]) -> Origin:
    unread = [key for key in given if key not in read_by(objective)]
    origin = replace(origin, notes=(*(f"{objective} does not read {key}" for key in unread), *origin.notes))
    if "tardiness_weight" in unread and "weight" not in given:
        warning = f"{objective} reads weight, not tardiness_weight, so every job has weight 1"
        origin = replace(origin, warnings=(warning, *origin.warnings))
    return origin


def _array(values: list[Exact]) -> NDArray[Any]:
    whole = all(isinstance(value, int) for value in values)
    array = np.array(values, dtype=np.int64 if whole else np.float64)
    array.flags.writeable = False
    return array
