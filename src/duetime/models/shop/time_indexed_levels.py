"""Sums and rankings in `time-indexed-mip`. `level[k]` is the cost of level `k`, from 1, in the model's unit.

`maximum[k]` is the makespan for 1, and the greatest tardiness for 2. Where numbers would be too large for a
solver, they are divided and rounded down, so that its bound still holds. An objective holds larger ones
than a row, so what is minimised is `goal[k]`.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from duetime.core import objectives
from duetime.core.arrays import Ints
from duetime.core.instance import data_of
from duetime.core.numbers import Exact
from duetime.core.objectives import MAXIMA
from duetime.models.formulation import Model
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT, LARGEST_SAFE_COST
from duetime.problem.compiled import Plan
from duetime.problem.levels import LevelProblem


class Cells(NamedTuple):
    """The variables `y` of one job on one class after one family."""

    machine_class: int
    job: int
    before: int  # a job of that family, or −1 for the machine's start
    setup: int
    ends: Ints
    indices: list[Any]


def level_size(problem: LevelProblem) -> tuple[int, int]:
    """In how many more rows a cell is, and their largest coefficient."""
    objective = data_of(problem.instance).objective
    return len(objective.levels) + 2 * sum(
        name in objective.names for name in MAXIMA
    ), LARGEST_SAFE_COEFFICIENT


def level_unit(problem: LevelProblem) -> Exact:
    """What 1 in the model's `level` is for the user."""
    return problem.cost_unit * problem.cost_step(LARGEST_SAFE_COEFFICIENT)


def _maximum_unit(problem: LevelProblem) -> Fraction:
    return problem.common_tick * (problem.longest_time // problem.common_tick // LARGEST_SAFE_COEFFICIENT + 1)


def _values(problem: LevelProblem, name: str, cells: Cells) -> tuple[Exact, Any]:
    """A term for each cell, as whole numbers, and their unit."""
    c, j = cells.machine_class, cells.job
    if name in objectives.TERMS:
        part = problem.parts[name].classes[c]
        return problem.units[name] * part.factor, part.costs(cells.ends, j)
    if name in objectives.BETWEEN_JOBS:
        return problem.units[name], problem.between_jobs(name, c, cells.before, j)
    rate = problem.shop.machines[problem.first_machines[c]].cost_rate * (name == objectives.MACHINE_COST)
    return rate * problem.classes[c].tick, problem.classes[c].processing[j]


def _level(model: Model, problem: LevelProblem, cells: list[Cells], unit: Exact) -> Iterator[Any]:
    factors = problem.levels[-1].factors
    for each in cells:
        total: Any = np.zeros(len(each.indices), dtype=object)
        for name, factor in factors.items():
            step, values = _values(problem, name, each)
            total += factor * step // problem.cost_unit * np.asarray(values).astype(object)
        costs = total // (unit // problem.cost_unit)
        yield from (
            cost * model.y[index] for index, cost in zip(each.indices, costs.tolist(), strict=True) if cost
        )
    for j, price in problem.shop.rules.rejection_cost.items():
        yield factors.get(objectives.REJECTION, 0) * price // unit * model.rejected[problem.names[j]]
    for k, variable in model.maximum.items():
        yield factors.get(MAXIMA[k - 1], 0) * _maximum_unit(problem) // unit * variable


def _floors(model: Model, problem: LevelProblem, name: str, cells: list[Cells]) -> Iterator[Any]:
    """What a maximum is at least: each job's value, and for the makespan each class's mean load."""
    by_job, loads, unit = (
        defaultdict[int, list[Any]](list),
        defaultdict[int, list[Any]](list),
        _maximum_unit(problem),
    )
    origins = [dict(zip(*problem.maximum_from(name, c), strict=True)) for c in range(len(problem.classes))]
    for each in (each for each in cells if each.job in origins[each.machine_class]):
        machine_class = problem.classes[each.machine_class]
        above, below = (machine_class.tick / unit).as_integer_ratio()
        excess = machine_class.first_moment(each.ends) - origins[each.machine_class][each.job]
        pairs = zip(each.indices, excess.tolist(), strict=True)
        by_job[each.job] += [ticks * above // below * model.y[index] for index, ticks in pairs if ticks > 0]
        load = (each.setup + int(machine_class.processing[each.job])) * above // below
        loads[each.machine_class] += [load * model.y[index] for index in each.indices]
    yield from map(pyo.quicksum, by_job.values())
    if name == objectives.MAKESPAN:
        for c, parts in loads.items():
            size = problem.classes[c].size  # a makespan that is rounded down may be below the mean load
            yield (pyo.quicksum(parts) - (size - 1) * (unit > problem.common_tick)) / size


def add_levels(model: Model, problem: LevelProblem, cells: list[Cells]) -> None:
    objective = data_of(problem.instance).objective
    model.maximum = pyo.Var(
        [k + 1 for k, name in enumerate(MAXIMA) if name in objective.names], domain=pyo.NonNegativeIntegers
    )
    model.level = pyo.Var(range(1, len(objective.levels) + 1), domain=pyo.NonNegativeReals)
    model.above_each, model.level_cost = pyo.ConstraintList(), pyo.ConstraintList()
    for k, variable in model.maximum.items():
        for floor in _floors(model, problem, MAXIMA[k - 1], cells):
            model.above_each.add(variable >= floor)
    model.goal = pyo.Expression(model.level.index_set())
    for k, variable in model.level.items():
        level = problem.at_level(k - 1)
        model.level_cost.add(pyo.quicksum(_level(model, level, cells, level_unit(level))) - variable == 0)
        finer = level.cost_unit * level.cost_step(LARGEST_SAFE_COST)
        model.goal[k] = (
            variable if finer == level_unit(level) else pyo.quicksum(_level(model, level, cells, finer))
        )
    model.eq1_cost = pyo.Objective(expr=model.goal[problem.level + 1])


def set_levels(model: Model, problem: LevelProblem, plan: Plan) -> None:
    """The start's other variables must be set. No level before the one in hand may cost more than its cap."""
    for k, variable in model.maximum.items():
        variable.set_value(
            problem.maximum(MAXIMA[k - 1], plan) * problem.common_tick // _maximum_unit(problem)
        )
    for k, variable in model.level.items():
        variable.set_value(0)
        variable.set_value(pyo.value(model.level_cost[k].body))
        unit = level_unit(problem.at_level(k - 1))
        variable.setub(problem.caps[k - 1] // unit if k <= problem.level else None)
    model.eq1_cost.expr = model.goal[problem.level + 1]
