"""What the Pyomo formulations have in common.

Each is a module with `size`, `build`, `set_start` and `decode`. Variables are indexed by job name, and
by machine from 1. Every model minimises, since CBC mishandles a warm start when it maximises.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from duetime.core.arrays import Ints
from duetime.core.errors import InputError
from duetime.core.system.hardware import GIGABYTE, solver_memory
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import windows

Model = Any
Expression = Any
# A solution: for each variable's name, its nonzero entries by index.
Values = dict[str, dict[Any, float]]


class Size(NamedTuple):
    variables: int
    constraints: int
    nonzeros: int
    largest_coefficient: int


def require_room(name: str, size: Size, gigabytes: float | None) -> None:
    """Refuse a model that would not fit in memory together with a solver's copy."""
    limit = solver_memory(gigabytes)
    needed = 1200 * size.variables + 1200 * size.constraints + 250 * size.nonzeros
    if needed > limit:
        raise InputError(
            f"{name} is too large: about {size.variables:,} variables and {size.constraints:,} constraints "
            f"need {needed / GIGABYTE:,.2f} GB of memory, and the limit is {limit / GIGABYTE:,.2f} GB"
            " (--param memory=GB); --method auto fits"
        )


def by_name(problem: Problem, *columns: Ints) -> list[dict[str, int]]:
    """Return columns as dictionaries of plain integers by job name."""
    return [dict(zip(problem.names, column.tolist(), strict=True)) for column in columns]


def numbered_classes(problem: Problem) -> dict[int, MachineClass]:
    """A class of machines goes by the number of its first."""
    return {problem.numbers[machine_class.machines[0]]: machine_class for machine_class in problem.classes}


def chosen(values: Values, variable: str) -> list[Any]:
    """Return the indices at which a binary variable is 1."""
    return [index for index, value in values.get(variable, {}).items() if value > 0.5]


def whole_values(problem: Problem, values: Values, variable: str) -> Ints:
    """Return an integer variable's value for each job."""
    return np.array([round(values.get(variable, {}).get(name, 0)) for name in problem.names], dtype=np.int64)


def machines_of(problem: Problem, values: Values, *variables: str) -> Ints:
    """Read variables by machine and job, with −1 for a job on no machine."""
    machine = {job: i - 1 for variable in variables for i, job in chosen(values, variable)}
    return np.array([machine.get(name, -1) for name in problem.names], dtype=np.int64)


def assign(variable: Any, entries: Iterable[tuple[Any, int]]) -> None:
    """Set the given entries of a variable, and all its others to 0."""
    given = dict(entries)
    for index, entry in variable.items():
        entry.set_value(int(given.get(index, 0)), skip_validation=True)


def horizon_in(model: Model, problem: Problem) -> Any:
    """In ticks, for a model that a user may extend. It is a parameter, so that the model can be widened."""
    if not hasattr(model, "horizon"):
        model.horizon = pyo.Param(initialize=problem.latest_end(problem.classes[0]), mutable=True)
    return model.horizon


def kept_windows(problem: Problem) -> tuple[Ints, Ints]:
    """Each job's first and last end at which it escapes its full cost. There may be none."""
    if problem.model_horizon is None:
        return windows(problem)
    first = np.maximum(problem.release + problem.processing, problem.earliest * problem.term.has_windows)
    return first, problem.due + (problem.processing - 1) * problem.term.caps_at_work


def kept_jobs(problem: Problem, plan: Plan) -> list[tuple[int, str, int]]:
    """Return machine, name and completion time of the jobs that escape their full cost."""
    first, last = kept_windows(problem)
    is_in_window = (first <= plan.end) & (plan.end <= last)
    kept = np.flatnonzero(problem.costs(plan.end) < problem.cap if problem.defers else is_in_window)
    return [(int(plan.machine[j]) + 1, problem.names[j], int(plan.end[j])) for j in kept]
