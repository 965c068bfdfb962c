"""The problem as a user states it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from duetime.core import objectives
from duetime.core.calendar import unit_seconds
from duetime.core.data import (
    MOST_JOBS,
    MOST_MACHINES,
    TIMES,
    WEIGHTS,
    Data,
    checked_columns,
    job_column,
    numbered,
)
from duetime.core.errors import Fault, FlagsNeeded, InputError
from duetime.core.freezing import frozen_at
from duetime.core.links.tables import StatedLinks, build_links
from duetime.core.numbers import FINEST, Exact, Number, exact, named_number, plain, whole_number
from duetime.core.origin import Origin
from duetime.core.shops.hours import with_own_hours
from duetime.core.shops.rates import times_from_rates
from duetime.core.shops.rules import RULE_COLUMNS, Rules
from duetime.core.shops.shop import Shop
from duetime.core.shops.tables import ShopColumns, build_shop, is_count, machines_of
from duetime.core.shops.warnings import cost_warnings, shop_warnings
from duetime.core.wording import counted


class Instance:
    """Jobs, machines, an objective and an idle rule. An invalid instance cannot exist.

    With `C` a job's completion time, `p` its processing time, `d` its due date and `a` its earliest due date,
    a schedule costs the sum over the jobs of:

    - `earliness-tardiness`: `earliness_weight·max(0, a−C) + tardiness_weight·max(0, C−d)`
    - `tardiness`: `weight·max(0, C−d)`
    - `early-tardy-jobs`: `weight` if `C < a` or `C > d`
    - `tardy-jobs`: `weight` if `C > d`
    - `late-work`: `weight·min(p, max(0, C−d))`
    - `completion-time` and `flow-time`: `weight·C` and `weight·(C − release_date)`, which need no due dates

    The objective may also be a sum or a ranking, such as `tardiness + 5*changeovers then makespan`, of these
    and of `makespan`, `max-tardiness`, `setup-time`, `setup-cost`, `changeovers`, `machine-cost`, `imbalance`
    and `rejection`.

    A column is a sequence with one value for each job, or one value for all. Afterwards the columns of
    numbers are read-only arrays. The rows of a table are tuples, mappings or a DataFrame's.

    Args:
        processing_time: A column. Or a column for each machine's name, with None where that cannot run the
            job; the attribute then holds each job's least time.
        due_date: A column. A job with None is never early or late.
        machines: A count, names, or rows of `(machine, speed, available_from, initial_family)`.
        objective: As above. It may be left out when `earliness_weight` is given.
        idle: With `forbidden`, `min(n, m)` machines start at 0 and run without gaps.
        job: The jobs' names, by default J1, J2, …
        weight: A column, by default 1.
        earliness_weight: A column, by default `weight`.
        tardiness_weight: Likewise.
        earliest_due_date: A column, by default `due_date`.
        release_date: A column: no job starts earlier.
        horizon: With idle time forbidden, each job ends by `floor((Σp − p_max) / m) + p_max`, unless this is
            later.
        family: A column of names. Jobs of one family need no setup between them.
        setup_time: A column: the setup after another family, where `changeovers` has none.
        eligible: For each job the machines that can run it, or None for all.
        changeovers: Rows of `(from, to, time, machine, allowed)`.
        breaks: Rows of `(start, end, machine)`.
        hard_deadline: A column: the job must end by then. None means no rule, as in the next two.
        fixed_start: A column: the job must start exactly then.
        rejection_cost: A column: the job may be left out at this price.
        setup_cost: Like `setup_time`, for the term `setup-cost`.
        quantity: A column, which with `rate` or `rates` stands in for `processing_time`.
        rate: A column by which the quantity is divided.
        product: A column of names to look up in `rates`, by default the family.
        rates: Rows of `(product, machine, rate, unit_time, capable)`.
        freeze: A schedule. The jobs that it starts before `now` stay as they are.
        now: No other job or setup starts before this time.
        predecessors: For each job the names of those that it waits for.
        precedences: Rows of `(before, after, lag)`.
        resources: Rows of `(resource, capacity)`.
        tool: A column of names. A job holds its tool from its setup to its end.
        setup_crews: At most so many setups are under way at once.
        **amounts: Under each resource's name, a column of what the jobs need of it.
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
        processing_time: ArrayLike | Mapping[Any, Any] | None = None,
        due_date: ArrayLike | None = None,
        *,
        machines: Any = None,
        objective: str | None = None,
        idle: str = objectives.ALLOWED,
        job: Iterable[object] | None = None,
        weight: ArrayLike | None = None,
        earliness_weight: ArrayLike | None = None,
        tardiness_weight: ArrayLike | None = None,
        earliest_due_date: ArrayLike | None = None,
        release_date: ArrayLike | None = None,
        horizon: Number | str | None = None,
        family: Any = None,
        setup_time: Any = None,
        eligible: Any = None,
        changeovers: Any = None,
        breaks: Any = None,
        hard_deadline: Any = None,
        fixed_start: Any = None,
        rejection_cost: Any = None,
        setup_cost: Any = None,
        quantity: Any = None,
        rate: Any = None,
        product: Any = None,
        rates: Any = None,
        freeze: Any = None,
        now: Number | str | None = None,
        predecessors: Any = None,
        precedences: Any = None,
        resources: Any = None,
        tool: Any = None,
        setup_crews: int | str | None = None,
        _origin: Origin | None = None,
        _amounts: Mapping[str, Any] | None = None,
        **amounts: Any,
    ) -> None:
        family = tool if family is None else family
        if processing_time is None:
            processing_time, machines = times_from_rates(
                quantity, rate, family if product is None else product, rates, machines
            )
        elif any(given is not None for given in (quantity, rate, product, rates)):
            raise InputError("give processing_time, or quantity with rate or rates, but not both")
        of_jobs = ShopColumns.of(processing_time, machines, family, setup_time, eligible, setup_cost)
        names, faults, shop = _names(job, of_jobs.jobs), list[Fault](), None
        machine_names, plans_again = None, freeze is not None or now is not None
        rules = _rules(names, faults, hard_deadline, fixed_start, rejection_cost)
        goal = _objective(objective, earliness_weight is not None)
        goal = goal.with_rejection() if rules.rejection_cost else goal
        stated = StatedLinks(predecessors, precedences, resources, _amounts or amounts, tool, setup_crews)
        links, doubts = build_links(names, stated, (origin := _origin or Origin()).skipped, faults)
        origin = replace(origin, warnings=(*doubts, *origin.warnings))
        if (
            of_jobs.times
            or links.names
            or rules.names
            or plans_again
            or not goal.is_simple
            or not is_count(machines)
            or any(x is not None for x in (setup_time, eligible, changeovers, breaks))
        ):
            shop = build_shop(names, of_jobs, machines_of(machines), changeovers, breaks, faults)
            rules = replace(rules, now=0) if plans_again else rules
            shop = replace(shop, rules=rules, links=links)
            shop = replace(shop, costs=None) if goal.is_simple and not links.names else shop
            machine_names = None if is_count(machines) else tuple(machine.name for machine in shop.machines)
            processing_time, machines = [work or 1 for work in shop.work], len(shop.machines)  # type: ignore[assignment]
        elif isinstance(processing_time, Mapping):
            processing_time = of_jobs.work
        columns = (processing_time, due_date, earliest_due_date, release_date)
        columns += (weight, earliness_weight, tardiness_weight)  # type: ignore[assignment]
        given = {
            key: values for key, values in zip(TIMES + WEIGHTS, columns, strict=True) if values is not None
        }
        machines = whole_number("the machine count (--machines)", machines, 1, MOST_MACHINES)
        if idle not in objectives.IDLE_RULES:
            raise InputError(f"idle must be allowed or forbidden, not {idle!r}")
        origin = _with_unread(origin, goal, list(given))
        if not goal.has_due_dates:
            given["due_date"] = 0
        elif due_date is None:
            raise InputError("due_date is missing")
        seconds = unit_seconds(origin.unit, origin.shifts) if origin.unit else 1
        checked, undated = checked_columns(given, names, goal, idle, faults)
        data = Data(names, machines, goal, idle, checked, None, seconds, machine_names, None, undated)
        if len(undated) == len(names):
            warning = "no job has a due date, so none can be early or late"
            origin = replace(origin, warnings=(warning, *origin.warnings))
        elif undated:
            note = f"{counted(len(undated), 'job')} had no due date, such as {names[min(undated)]!r}"
            origin = replace(origin, notes=(*origin.notes, note))
        if shop:
            shop = with_own_hours(shop, origin.calendar, _settled(replace(data, shop=shop), now))
            data = _in_shop(data, shop)
            doubts = shop_warnings(shop, origin.reading) + cost_warnings(shop, goal)
            origin = replace(origin, warnings=(*doubts, *origin.warnings))
        if plans_again:
            data, origin = frozen_at(data, origin, freeze, now)
        data.check_magnitude()
        _fill(self, data.with_horizon(horizon), origin)

    @classmethod
    def from_dataframe(cls, frame: Any, *, machines: Any, **problem: Any) -> "Instance":
        """Build an instance from a DataFrame, as `read` does.

        Args:
            frame: One row for each job.
            machines: As for `read`.
            **problem: Any other argument of `read`.
        """
        # The readers build on this class, so they are looked up only now.
        instance: Instance = resolve_name("duetime.instances.reader:read")(
            frame, machines=machines, **problem
        )
        return instance

    @property
    def machine_names(self) -> tuple[str, ...]:
        """In the order of their numbers, which are also their names if they have no others."""
        return tuple(map(self._data.machine_name, range(1, self.machines + 1)))

    def time_on(self, machine: int | str, job: str) -> Number | None:
        """A job's time on a machine, or None if it cannot run there.

        Args:
            machine: By name, or by number from 1.
            job: Its name.
        """
        time = self._data.length(self._data.positions([job])[0], self._machine(machine))
        return None if time is None else plain(time)

    def setup_on(self, machine: int | str, previous: str | None, job: str) -> Number:
        """The time of the setup before a job.

        Args:
            machine: By name, or by number from 1.
            previous: The name of the job before, or None if this is the machine's first.
            job: Its name.
        """
        data, number = self._data, self._machine(machine)
        j, *before = data.positions([job] if previous is None else [job, previous])
        return plain(data.shop.setup(number - 1, before[0] if before else None, j)) if data.shop else 0

    def _machine(self, machine: int | str) -> int:
        if not (
            number := self._data.machine_number(
                int(machine) if not self._data.machine_names and str(machine).isdecimal() else machine
            )
        ):
            raise InputError(f"there is no machine {machine!r}")
        return number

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
    stated = {key: data.stated(key) for key in data.term.columns}
    columns: dict[str, Any] = {key: [cells[j] for j in kept] for key, cells in stated.items()}
    return Instance(
        **columns, job=[data.names[j] for j in kept], machines=machines, objective=instance.objective
    )


def renamed(instance: Instance, names: Iterable[object]) -> Instance:
    data = data_of(instance)
    columns: dict[str, Any] = {key: data.stated(key) for key in data.term.columns}
    settings: dict[str, Any] = {
        key: getattr(instance, key) for key in ("machines", "objective", "idle", "horizon")
    }
    return Instance(**columns, **settings, job=names)


def with_data(instance: Instance, data: Data, origin: Origin | None = None) -> Instance:
    """Another problem from the same source."""
    other = object.__new__(Instance)
    _fill(other, data, origin or origin_of(instance))
    return other


def frozen(instance: Instance, plan: Any, now: Any) -> Instance:
    """As if `freeze` had been given with the instance's `now`."""
    data, origin = frozen_at(data_of(instance), origin_of(instance), plan, now)
    data.check_magnitude()
    return with_data(instance, data, origin)


def _fill(instance: Instance, data: Data, origin: Origin) -> None:
    fields: dict[str, Any] = {key: _array(data.stated(key)) for key in data.columns}
    fields |= {
        "job": data.names,
        "machines": data.machines,
        "objective": data.objective.name,
        "idle": data.idle,
    }
    for name, value in (fields | {"horizon": data.horizon, "_data": data, "_origin": origin}).items():
        object.__setattr__(instance, name, value)


def _rules(names: tuple[str, ...], faults: list[Fault], *columns: Any) -> Rules:
    stated: list[Any] = [
        [] if cells is None else job_column(key, cells, names, faults, optional=True)
        for key, cells in zip(RULE_COLUMNS, columns, strict=True)
    ]
    deadlines, starts, prices = ({j: v for j, v in enumerate(cells) if v is not None} for cells in stated)
    return Rules(deadlines, starts, prices)


def _settled(data: Data, now: Any) -> Exact:
    """A time from which no job has a reason to wait."""
    windows = data.columns["earliest_due_date"] if data.objective.has_windows else []
    again = 0 if now is None else named_number("--now", now)
    return max(again, *data.columns["release_date"], *windows, *data.rules.fixed_start.values())


def _in_shop(data: Data, shop: Shop) -> Data:
    """Machines that turn out to be identical keep the methods and the fingerprint of that problem."""
    if shop.is_plain:
        times = [exact(shop.time(j, 0)) for j in range(len(data.names))]
        is_short = max(time.denominator for time in times) <= FINEST
        if is_short or times == data.columns["processing_time"] or data.idle == objectives.FORBIDDEN:
            return replace(data, columns=data.columns | {"processing_time": times})
    if data.idle == objectives.FORBIDDEN:
        if shop.rule_names:
            raise InputError(f"--idle forbidden cannot be combined with {' or '.join(shop.rule_names)}")
        if shop.is_identical and shop.costs:
            times = [exact(shop.time(j, 0)) for j in range(len(data.names))]
            return replace(data, shop=shop, columns=data.columns | {"processing_time": times})
        raise InputError("--idle forbidden is for identical machines with no setups, breaks or late starts")
    return replace(data, shop=shop)


def with_shop(instance: Instance, data: Data, shop: Shop) -> Instance:
    """A problem that is derived from a shop. It has identical machines if it can, and need not be rounded."""
    simplest = _in_shop(replace(data, shop=None), shop)
    return with_data(instance, replace(data, shop=shop) if simplest.is_rounded else simplest, Origin())


def require_identical(instance: Instance, what: str) -> None:
    if not data_of(instance).objective.is_simple:
        raise InputError(f"{what} does not take the objective {instance.objective}")
    if rules := data_of(instance).rule_names:
        raise InputError(f"{what} takes no {' and no '.join(rules)}")
    if data_of(instance).shop:
        raise InputError(f"{what} is for identical machines with no setups, breaks or late starts")


def _names(job: Iterable[object] | None, count: int) -> tuple[str, ...]:
    if not 0 < count <= MOST_JOBS:
        raise InputError(f"there are more than {MOST_JOBS:,} jobs" if count else "there are no jobs")
    names = numbered(count) if job is None else tuple(str(name).strip() for name in job)
    if len(names) != count:
        raise InputError(f"job has {len(names)} names for {count} jobs")
    return names


def _objective(objective: str | None, has_earliness: bool) -> objectives.Objective:
    if objective is None and not has_earliness:
        choices = ", ".join(objectives.TERM_NAMES)
        message = f"the columns do not settle the objective; choose one with --objective: {choices}"
        raise FlagsNeeded(message, ["--objective", "NAME"])
    return objectives.Objective.parse(objectives.EARLINESS_TARDINESS if objective is None else objective)


def _with_unread(origin: Origin, goal: objectives.Objective, given: list[str]) -> Origin:
    unread = [key for key in given if key not in goal.columns]
    origin = replace(origin, notes=(*(f"{goal.name} does not read {key}" for key in unread), *origin.notes))
    if "tardiness_weight" in unread and "weight" not in given and goal.has_one_weight:
        warning = f"{goal.name} reads weight, not tardiness_weight, so every job has weight 1"
        origin = replace(origin, warnings=(warning, *origin.warnings))
    return origin


def _array(values: list[Any]) -> NDArray[Any]:
    whole = all(isinstance(value, int) for value in values)
    array = np.array(values, dtype=np.int64 if whole else np.float64)
    array.flags.writeable = False
    return array
