"""Sums and rankings in `time-indexed-mip`. `level[k]` is the cost of level `k`, from 1, in the model's unit.

`maximum[k]` is the makespan for 1, and the greatest tardiness for 2. Where numbers would be too large for a
solver, they are divided and rounded down, so that its bound still holds. An objective holds larger ones
than a row, so what is minimised is `goal[k]`.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from duetime.core.arrays import Ints
from duetime.core.numbers import Exact
from duetime.models.formulation import Model
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT, LARGEST_SAFE_COST
from duetime.problem.compiled import Problem
from duetime.problem.costs import LATEST_END, LATEST_PAST_DUE
from duetime.problem.plan import Plan


class Cells(NamedTuple):
    """The variables `y` of one job on one class after one family."""

    machine_class: int
    job: int
    before: int  # a job of that family, or −1 for the machine's start
    setup: int
    ends: Ints
    indices: list[Any]


def _maxima(problem: Problem) -> list[int]:
    return [k for k in (LATEST_END, LATEST_PAST_DUE) if any(costs.maxima[k] for costs in problem.ranking)]


def level_size(problem: Problem) -> tuple[int, int]:
    """In how many more rows a cell is, and their largest coefficient."""
    return len(problem.ranking) + 2 * len(_maxima(problem)), LARGEST_SAFE_COEFFICIENT


def level_unit(problem: Problem) -> Exact:
    """What 1 in the model's `level` is for the user."""
    return problem.cost_unit * problem.cost_step(LARGEST_SAFE_COEFFICIENT)


def _maximum_step(problem: Problem) -> int:
    """In common ticks."""
    return problem.longest_time // LARGEST_SAFE_COEFFICIENT + 1


def _level(model: Model, problem: Problem, cells: list[Cells], step: int) -> Iterator[Any]:
    goal = problem.goal
    for c, j, before, _, ends, indices in cells:
        total: Any = np.zeros(len(indices), dtype=object) + (goal.assignment[c][j] if goal.assignment else 0)
        total += problem.between_jobs(goal.changeover, problem.classes[c], np.array([before]), np.array([j]))
        for factor, part in goal.completion:
            total += factor * part.classes[c].factor * part.classes[c].costs(ends, j).astype(object)
        yield from (cost * model.y[index] for index, cost in zip(indices, total // step, strict=True) if cost)
    for j, price in goal.rejection.items():
        yield price // step * model.rejected[problem.names[j]]
    for k, variable in model.maximum.items():
        yield goal.maxima[k - 1] * _maximum_step(problem) // step * variable


def _floors(model: Model, problem: Problem, k: int, cells: list[Cells]) -> Iterator[Any]:
    """What a maximum is at least: each job's value, and for the makespan each class's mean load."""
    by_job, loads = defaultdict[int, list[Any]](list), defaultdict[int, list[Any]](list)
    unit = problem.common_tick * _maximum_step(problem)
    counts, origins = zip(*(problem.maximum_from(k, c) for c in range(len(problem.classes))), strict=True)
    for each in (each for each in cells if counts[each.machine_class][each.job]):
        machine_class = problem.classes[each.machine_class]
        above, below = (machine_class.tick / unit).as_integer_ratio()
        excess = machine_class.first_moment(each.ends) - origins[each.machine_class][each.job]
        pairs = zip(each.indices, excess.tolist(), strict=True)
        by_job[each.job] += [ticks * above // below * model.y[index] for index, ticks in pairs if ticks > 0]
        load = (each.setup + int(machine_class.processing[each.job])) * above // below
        loads[each.machine_class] += [load * model.y[index] for index in each.indices]
    yield from map(pyo.quicksum, by_job.values())
    if k == LATEST_END:
        for c, parts in loads.items():
            size = problem.classes[c].size  # a makespan that is rounded down may be below the mean load
            yield (pyo.quicksum(parts) - (size - 1) * (unit > problem.common_tick)) / size


def add_levels(model: Model, problem: Problem, cells: list[Cells]) -> None:
    model.maximum = pyo.Var([k + 1 for k in _maxima(problem)], domain=pyo.NonNegativeIntegers)
    model.level = pyo.Var(range(1, len(problem.ranking) + 1), domain=pyo.NonNegativeReals)
    model.above_each, model.level_cost = pyo.ConstraintList(), pyo.ConstraintList()
    for k, variable in model.maximum.items():
        for floor in _floors(model, problem, k - 1, cells):
            model.above_each.add(variable >= floor)
    model.goal = pyo.Expression(model.level.index_set())
    for k, variable in model.level.items():
        level = problem.at_level(k - 1)
        step, finer = map(level.cost_step, (LARGEST_SAFE_COEFFICIENT, LARGEST_SAFE_COST))
        model.level_cost.add(pyo.quicksum(_level(model, level, cells, step)) - variable == 0)
        model.goal[k] = variable if finer == step else pyo.quicksum(_level(model, level, cells, finer))
    model.eq1_cost = pyo.Objective(expr=model.goal[problem.level + 1])


def set_levels(model: Model, problem: Problem, plan: Plan) -> None:
    """The start's other variables must be set. No level before the one in hand may cost more than its cap."""
    for k, variable in model.maximum.items():
        variable.set_value(problem.maximum(k - 1, plan) // _maximum_step(problem))
    for k, variable in model.level.items():
        variable.set_value(0)
        variable.set_value(pyo.value(model.level_cost[k].body))
        unit = level_unit(problem.at_level(k - 1))
        variable.setub(problem.caps[k - 1] // unit if k <= problem.level else None)
    model.eq1_cost.expr = model.goal[problem.level + 1]
