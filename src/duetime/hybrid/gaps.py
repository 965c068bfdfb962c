"""`gap`: how far anyone's schedule can be from optimal."""

from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.checker import check
from duetime.core.instance import Instance
from duetime.core.numbers import Number, exactly
from duetime.core.result import Result, format_gap, relative_gap
from duetime.hybrid.running import run_method
from duetime.problem.run import Callback, feasible_schedule


@dataclass(frozen=True)
class Gap:
    """What `gap` found.

    Attributes:
        cost: That of the given schedule.
        lower_bound: No schedule costs less.
        gap: `(cost − lower_bound) / cost`.
        best_cost: That of the best schedule that we found.
        best: The Result with that schedule.
    """

    cost: Number
    lower_bound: Number
    gap: float
    best_cost: Number
    best: Result = field(repr=False)
    _later_costs: tuple[Number, ...] = field(default=(), repr=False)

    @property
    def levels(self) -> tuple[dict[str, Any], ...]:
        """Each level's `objective`, `cost` and `best_cost`, and the `lower_bound` of `best` there."""
        return tuple(
            level | {"cost": cost, "best_cost": level["cost"]}
            for level, cost in zip(self.best.levels, (self.cost, *self._later_costs), strict=True)
        )

    @property
    def is_optimal(self) -> bool:
        """Whether the given schedule is proved optimal on every level."""
        return self.best.status == "optimal" and all(
            exactly(level["cost"]) == exactly(level["best_cost"]) for level in self.levels
        )

    def summary(self) -> str:
        """Return the outcome in one line."""
        figures = f"cost {self.cost}, lower bound {self.lower_bound}, gap {format_gap(self.gap)}"
        if self.is_optimal:
            return f"{figures}: the schedule is optimal"
        if self._later_costs:
            costs, bests = (
                " then ".join(str(level[key]) for level in self.levels) for key in ("cost", "best_cost")
            )
            proof = "which is optimal" if self.best.status == "optimal" else "which is not proved"
            return f"{figures}; by level it costs {costs}, and our best costs {bests}, {proof}"
        proof = "which is optimal" if self.best.status == "optimal" else "so the optimum lies between the two"
        return f"{figures}; our best cost is {self.best_cost}, {proof}"

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `duetime gap --json` prints."""
        figures = {key: getattr(self, key) for key in ("cost", "lower_bound", "gap", "best_cost")}
        remarks = {"notes": list(self.best.notes), "warnings": list(self.best.warnings)}
        return {
            "format_version": 1,
            "feasible": True,
            **figures,
            "is_optimal": self.is_optimal,
            "levels": list(self.levels),
            **remarks,
            "best": self.best.to_dict(),
        }


def gap(
    instance: Instance,
    schedule: Any,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callback | None = None,
    certificate: str | PathLike[str] | None = None,
) -> Gap:
    """Say how far anyone's schedule can be from optimal, by running `auto` from it.

    Args:
        instance: The problem.
        schedule: A Schedule, a Result or a list of rows. An infeasible one raises InputError.
        time_limit: In seconds, and 60 by default. Compiling does not count.
        seed: The seed of all random choices.
        threads: The cores to use, by default all.
        callback: As for `solve`.
        certificate: A file to write the evidence of the bound to, for `verify`. That may take a fifth of the
            time.
    """
    schedule = feasible_schedule(instance, schedule, "schedule")
    improve = partial(
        run_method, instance, "auto", seed=seed, threads=threads, warm_start=schedule, callback=callback
    )
    if certificate is None:
        best = improve(time_limit=time_limit)
    else:
        from duetime.hybrid.certifying.statements import certified

        best = certified(instance, improve, time_limit, threads, Path(certificate), schedule)
    (cost, *later), bound = (
        (level["cost"] for level in check(instance, schedule).levels),
        best.lower_bound or 0,
    )
    assert cost is not None and best.cost is not None
    return Gap(cost, bound, relative_gap(cost, bound) or 0.0, best.cost, best, tuple(later))
