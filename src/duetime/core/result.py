"""What a solve returns."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from operator import le
from os import PathLike
from pkgutil import resolve_name
from typing import Any

from duetime.core.checker import Verdict
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.numbers import Exact, Number, exactly, plain
from duetime.core.schedule import Schedule
from duetime.core.wording import counted

FORMAT_VERSION = 1
INFEASIBLE = "infeasible"
INTERNAL_ERROR = "internal_error"  # the key in `details`


def relative_gap(cost: Number | None, lower_bound: Number | None) -> float | None:
    """Return `(cost − lower_bound) / cost`, which is 0 at cost 0."""
    if cost is None or lower_bound is None:
        return None
    return math.fabs((exactly(cost) - exactly(lower_bound)) / exactly(cost)) if cost else 0.0


@dataclass(frozen=True)
class Progress:
    """The state of a run just after its cost or its bound improved."""

    seconds: float
    cost: Number | None
    lower_bound: Number | None
    _schedule: Callable[[], Schedule | None] = field(repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.lower_bound)

    @property
    def schedule(self) -> Schedule | None:
        """The best schedule at that moment."""
        return self._schedule()


@dataclass(frozen=True)
class Result:
    """A checked schedule, its cost, and how far from optimal that cost can be.

    Attributes:
        status: `optimal` only when `lower_bound == cost`, and else `feasible`. Without a schedule it is
            `infeasible` if that was proved, and else `no-solution`.
        cost: As the checker computed it. With a ranking, this is the first level's.
        lower_bound: No schedule costs less. It is None for a heuristic.
        schedule: The Schedule, or None.
        method: The method's name.
        seconds: How long it ran, without compiling.
        seed: As it was given.
        objective: That of the problem that was solved.
        idle: Likewise.
        machines: Likewise.
        horizon: Likewise.
        interrupted: Whether Ctrl-C or SIGTERM ended the run.
        warm_start_accepted: Whether the solver took the warm start, or None without one.
        notes: What happened in the reading and in the run.
        params: The method's parameters, with their defaults.
        details: The method's own counters, whose keys are not part of the interface.
        history: `(seconds, cost, lower_bound)` after each improvement.
        warnings: Each thing in the input that may make this the answer to a different problem than yours.
        terms: The value of each term of the objective, and the makespan.
        conflict: If there is no schedule, jobs whose hard deadlines and fixed starts cannot all be kept.
    """

    status: str
    cost: Number | None
    lower_bound: Number | None
    schedule: Schedule | None
    method: str
    seconds: float
    seed: int
    objective: str
    idle: str
    machines: int
    horizon: Number | None
    interrupted: bool = False
    warm_start_accepted: bool | None = None
    notes: tuple[str, ...] = ()
    params: Mapping[str, Any] = field(default_factory=dict, repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)
    history: tuple[tuple[float, Number | None, Number | None], ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    terms: Mapping[str, Number] = field(default_factory=dict, repr=False)
    conflict: tuple[str, ...] = ()
    _later_levels: tuple[tuple[Number | None, Number | None], ...] = field(default=(), repr=False)
    _instance: Instance = field(kw_only=True, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """`(cost − lower_bound) / cost`, or None if either is missing."""
        return relative_gap(self.cost, self.lower_bound)

    @property
    def levels(self) -> tuple[dict[str, Any], ...]:
        """Each level's `objective`, `cost` and `lower_bound`. The first has the result's own."""
        figures = (self.cost, self.lower_bound), *self._later_levels
        return tuple(
            {"objective": str(level), "cost": cost, "lower_bound": bound}
            for level, (cost, bound) in zip(data_of(self._instance).objective.levels, figures, strict=True)
        )

    @property
    def rejected(self) -> tuple[str, ...]:
        """The optional jobs that the schedule leaves out."""
        data = data_of(self._instance)
        if self.schedule is None or not data.rules.rejection_cost:
            return ()
        running = {row.job for row in self.schedule}
        return tuple(name for name in data.names if name not in running)

    @property
    def moved(self) -> tuple[str, ...]:
        """After `freeze`: the earlier plan's jobs that got another machine or start, or were rejected."""
        data = data_of(self._instance)
        if self.schedule is None or not data.rules.planned:
            return ()
        rows = {data.position[row.job]: row for row in self.schedule}
        return tuple(
            data.names[j]
            for j, (machine, start) in sorted(data.rules.planned.items())
            if j not in rows
            or rows[j].machine != machine + 1
            or not math.isclose(rows[j].start, start, rel_tol=1e-13)
        )

    def summary(self) -> str:
        """Return the outcome in one line."""
        parts = [] if self.cost is None else [f"cost {self.cost}"]
        if self.status == INFEASIBLE:
            parts.append("no schedule keeps all the rules")
        else:
            parts.append("no lower bound" if self.lower_bound is None else f"lower bound {self.lower_bound}")
        if self.gap is not None:
            parts.append(f"gap {format_gap(self.gap)}")
        parts += [
            f"then {cost} (bound {bound or 0})" for cost, bound in self._later_levels if cost is not None
        ]
        warned = f"; {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"{self.status}: {', '.join(parts)} ({self.method}, {self.seconds:.2f} s){warned}"

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `duetime solve --json` prints."""
        calendar, rows = origin_of(self._instance).calendar, self.schedule.to_list() if self.schedule else []
        for row, more in zip(rows, shop_fields(self), strict=False):
            row |= more
        if calendar:
            for row in rows:
                row["start_time"] = calendar.moment(row["start"], starts=True).isoformat()
                row["end_time"] = calendar.moment(row["end"], starts=False).isoformat()
        return {
            "format_version": FORMAT_VERSION,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "terms": dict(self.terms),
            "levels": list(self.levels),
            "method": self.method,
            "seconds": round(self.seconds, 4),
            "seed": self.seed,
            "objective": self.objective,
            "idle": self.idle,
            "machines": self.machines,
            "horizon": self.horizon,
            "interrupted": self.interrupted,
            "warm_start_accepted": self.warm_start_accepted,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "params": dict(self.params),
            "details": dict(self.details),
            "history": [[round(seconds, 4), cost, bound] for seconds, cost, bound in self.history],
            "columns": dict(origin_of(self._instance).headers),
            "resolution": origin_of(self._instance).resolution,
            "calendar": calendar.to_dict() if calendar else None,
            "rejected": list(self.rejected),
            "conflict": list(self.conflict),
            "moved": list(self.moved),
            "schedule": rows,
        }

    # The reports build on this class, so they are looked up only when they are wanted.

    def to_dataframe(self) -> Any:
        """Return a pandas DataFrame with one row a job: where and when it runs, how late, and its cost."""
        return resolve_name("duetime.reports.jobs:dataframe")(self)

    def plot(self) -> Any:
        """Return the Gantt chart as a matplotlib Figure."""
        return resolve_name("duetime.reports.charts:gantt")(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the result to a file.

        Args:
            path: Its extension chooses the format: .json, .csv, .xlsx, .html, .png, .svg or .pdf.
        """
        resolve_name("duetime.reports.output:save")(self, path)

    def _repr_html_(self) -> str:
        return str(resolve_name("duetime.reports.page:fragment")(self))


def with_faults(result: Result, faults: Sequence[str]) -> Result:
    if not faults:
        return result
    details = {INTERNAL_ERROR: faults[0], **result.details}
    return replace(result, notes=(*result.notes, *dict.fromkeys(faults)), details=details)


def with_schedule(
    result: Result, schedule: Schedule | None, verdict: Verdict | None, bounds: Sequence[Number | None]
) -> Result:
    """With this checked schedule, and these bounds of the first levels. The status follows from them."""
    count = len(data_of(result._instance).objective.levels)
    costs = [level["cost"] for level in verdict.levels] if verdict else [None] * count
    figures = list(zip_longest(costs, bounds))
    is_optimal = all(bound is not None and exactly(bound) == exactly(cost) for cost, bound in figures)
    without = INFEASIBLE if result.status == INFEASIBLE else "no-solution"
    return replace(
        result,
        status=without if verdict is None else "optimal" if is_optimal else "feasible",
        cost=figures[0][0],
        lower_bound=figures[0][1],
        _later_levels=tuple(figures[1:]),
        schedule=schedule,
        terms=verdict.terms if verdict else {},
    )


def exact_costs(outcome: Result | Verdict) -> list[Exact]:
    """By level, so that the better of two schedules has the lesser list."""
    return [exactly(level["cost"]) for level in outcome.levels]


def with_best_of(result: Result, other: Result) -> Result:
    """The better schedule of two results for one problem, with the best bounds that hold for it."""
    solved = [each for each in (result, other) if each.schedule is not None]
    if not solved:
        return result
    best = min(solved, key=exact_costs)
    costs, bounds = exact_costs(best), list[Number | None]()
    for k in range(len(costs)):
        holding = (
            [each for each in solved if all(map(le, costs[:k], exact_costs(each)))] if k else (result, other)
        )
        known = [bound for each in holding if (bound := each.levels[k]["lower_bound"]) is not None]
        bounds.append(max(known, key=exactly, default=None))
    verdict = Verdict(True, best.cost, (), terms=best.terms, levels=best.levels)
    merged = with_schedule(result, best.schedule, verdict, bounds)
    if (merged.cost, merged.lower_bound) == (result.cost, result.lower_bound):
        return merged
    return replace(merged, history=(*result.history, (result.seconds, merged.cost, merged.lower_bound)))


def no_worse_than(result: Result, schedule: Schedule, verdict: Verdict) -> Result:
    return with_best_of(result, with_schedule(result, schedule, verdict, ()))


def shop_fields(result: Result) -> Iterator[dict[str, Any]]:
    """What each row gains in a shop, or where machines have names. Rows are by machine, and then in order."""
    data, last = data_of(result._instance), dict[int, int]()
    for row in result.schedule or () if data.shop or data.machine_names else ():
        j = data.position[row.job]
        setup = data.shop.setup(row.machine - 1, last.get(row.machine), j) if data.shop else 0
        last[row.machine] = j
        yield {"machine_name": data.machine_name(row.machine), "setup": plain(setup)}


def format_gap(gap: float) -> str:
    """Write a gap as a percentage that reads as zero only when it is zero."""
    return "<0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"
