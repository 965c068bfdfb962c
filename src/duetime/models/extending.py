"""Building and exporting the models that users extend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from duetime.core import objectives
from duetime.core.data import Data
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of, require_identical, subset, with_data
from duetime.core.numbers import Exact, Number, named_number, plain, plain_time
from duetime.core.rounding import Rounding, grid_for
from duetime.instances.text import check_output, replacing
from duetime.models import mip
from duetime.models.catalog import FORMULATIONS, MODELS
from duetime.models.formulation import Model, require_room
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT
from duetime.problem.compiled import Extent, Problem
from duetime.problem.method import Method
from duetime.problem.terms import problem_of

SUFFIXES = (".lp", ".mps")
_ROUNDED_TICKS = LARGEST_SAFE_COEFFICIENT // 4  # in the default horizon, which leaves room to widen it


@dataclass(frozen=True)
class Source:
    """What a model was built from. A clone of the model shares it."""

    instance: Instance  # in the model's numbers
    problem: Problem
    rounding: Rounding | None  # from the user's numbers, if those have too many digits
    stated_horizon: Number | None = None
    objective: str = ""

    def __deepcopy__(self, _memo: object) -> "Source":
        return self


def source_of(model: Model) -> Source:
    source = getattr(model, "_duetime", None)
    if not isinstance(source, Source):
        raise InputError("the model must come from duetime.models.build or build_timing")
    return source


def last_date(data: Data) -> Exact:
    """After it, no job gains by waiting and no machine pauses, but for weekly hours."""
    rules, dates = data.rules, [0, *data.columns["due_date"], *data.columns["release_date"]]
    dates += [
        rules.now or 0,
        *rules.hard_deadline.values(),
        *(t for j in rules.timed_jobs for t in rules.starts(j)),
    ]
    for machine in data.shop.machines if data.shop else ():
        breaks = () if machine.breaks.listed_until else machine.breaks.spans
        dates += [machine.available, *(end for _, end in breaks[-1:])]
    return max(dates)


def default_horizon(data: Data) -> Exact:
    """All jobs can run one after another, after the last date."""
    if (shop := data.shop) is None:
        return last_date(data) + sum(data.columns["processing_time"])
    longest = (max(shop.time(j, i) or 0 for i, *_ in shop.classes) for j in range(len(data.names)))
    work = sum(longest) + len(data.names) * shop.longest_setup + sum(shop.links.precedences.values())
    ends = [m.breaks.first_moment(m.breaks.worked(last_date(data)) + work) for m in shop.machines]
    return max([*ends, *(m.breaks.listed_until or 0 for m in shop.machines if shop.links.names)])


def _method(instance: Instance, name: str) -> Method:
    mips = {row.name: row for row in MODELS if row.name in FORMULATIONS}
    fitting = ", ".join(other for other, row in mips.items() if not row.misfit(instance))
    if cause := mips[name].misfit(instance) if name in mips else f"{name} is not a MIP model":
        raise InputError(f"{cause}; these models fit: {fitting}" if fitting else f"{cause}, and no MIP does")
    return mips[name]


def _rounding(instance: Instance, horizon: Exact = 0) -> Rounding | None:
    if not (data := data_of(instance)).is_rounded:
        return None
    return Rounding(instance, grid_for(data, Fraction(max(horizon, default_horizon(data))) / _ROUNDED_TICKS))


def build(instance: Instance, method: str, /, *, horizon: Number | None = None, **params: Any) -> Model:
    """Return the Pyomo model of a MIP method, with every schedule that ends by its horizon.

    Times in it are whole. `model.ticks_per_unit` of them make one unit of the instance's.

    Args:
        instance: The problem.
        method: A MIP method's name, such as `time-indexed-mip`.
        horizon: A time by which all jobs must end, which is then a part of the problem. By default there is
            room for all jobs to run one after another after the last date, and no claim depends on that.
        **params: That method's parameters.
    """
    settled, data = _method(instance, method).settle(params), data_of(instance)
    if data.idle == objectives.FORBIDDEN:  # whose horizon is always a part of the problem
        instance = instance if horizon is None else with_data(instance, data.with_horizon(horizon))
        return _built(_source(instance, _rounding(instance)), method, settled)
    end = default_horizon(data) if horizon is None else named_number("the horizon", horizon)
    if end <= 0:
        raise InputError(f"the horizon must be positive, not {horizon}")
    if data.shop:
        instance = with_data(instance, replace(data, shop=data.shop.listed_until(end)))
    source = _source(instance, _rounding(instance, end), Extent(end, shares_ticks=True))
    if len(source.problem.classes) > 1 and not _fits(source.problem, method, settled):
        source = _source(instance, source.rounding, Extent(end, shares_ticks=False))
    return _built(
        replace(source, stated_horizon=None if horizon is None else plain_time(end)), method, settled
    )


def _source(instance: Instance, rounding: Rounding | None, extent: Extent | None = None) -> Source:
    instance = rounding.rounded if rounding else instance
    return Source(instance, problem_of(instance, extent=extent), rounding)


def _fits(problem: Problem, name: str, params: dict[str, Any]) -> bool:
    """Whether a solver holds the model safely."""
    if problem.model_horizon > problem.common_tick * 2**40:  # type: ignore[operator]
        return False
    try:
        require_room(name, mip.formulation(name, problem).size(problem), params["memory"])
    except InputError:
        return False
    return mip.guard_of(name, problem).is_safe


def build_as_solved(instance: Instance, method: str, params: dict[str, Any]) -> Model:
    """The smaller model that `duetime.solve` solves, which keeps only some optimal schedule."""
    return _built(_source(instance, _rounding(instance)), method, _method(instance, method).settle(params))


def build_timing(instance: Instance, sequence: Sequence[str]) -> Model:
    """Return M'Hallah's linear program (12)–(16), which times some jobs on one machine.

    Args:
        instance: The problem.
        sequence: The jobs' names, in order.
    """
    require_identical(instance, "the timing program")
    if instance.objective not in objectives.CONVEX or instance.idle != objectives.ALLOWED:
        raise InputError("the timing program is for earliness-tardiness or tardiness, with idle time allowed")
    some = subset(instance, sequence, machines=1)
    return _built(_source(some, _rounding(some)), "timing", {})


def _built(source: Source, name: str, params: dict[str, Any]) -> Model:
    model = mip.build_model(source.problem, name, params)
    model.ticks_per_unit = plain(1 / source.problem.base_tick)
    model._duetime = replace(source, objective=objective_text(model))
    # These are copied with a clone, and tell our rows and variables from the user's.
    model._duetime_rows = [(row, row.expr) for row in model.component_data_objects(pyo.Constraint)]
    model._duetime_bounds = [(each, each.lb, each.ub) for each in model.component_data_objects(pyo.Var)]
    return model


def objective_text(model: Model) -> str:
    goals = model.component_data_objects(pyo.Objective, active=True)
    return str([(goal.sense, str(goal.expr)) for goal in goals])


def widen(model: Model, horizon: Exact) -> bool:
    """Move the horizon out, if the model has it as a parameter and stays safe. Return whether it did."""
    source, old = source_of(model), source_of(model).problem
    if source.stated_horizon is not None or not isinstance(getattr(model, "horizon", None), pyo.Param):
        return False
    if horizon > LARGEST_SAFE_COEFFICIENT * old.common_tick:
        return False
    problem = problem_of(source.instance, extent=Extent(math.ceil(horizon), shares_ticks=True))
    if not mip.guard_of(model.name, problem).is_safe or mip.cost_step(problem) != mip.cost_step(old):
        return False
    model.horizon.set_value(problem.latest_end(problem.classes[0]))
    model._duetime = replace(source, problem=problem)
    return True


def export(model: Model, path: str | PathLike[str]) -> None:
    """Write a model for any solver to read. The file's optimum is in the instance's units of cost.

    Args:
        model: From `build`.
        path: A file that ends in .lp or .mps.
    """
    source, path = source_of(model), Path(path)
    check_output(path, SUFFIXES)
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    unscaled, unit = goal.expr, source.problem.cost_unit * mip.cost_step(source.problem)
    try:
        if unit != 1 and objective_text(model) == source.objective:
            goal.expr = float(unit) * unscaled
        with replacing(path) as scratch:
            mip.write_model(model, source.problem, scratch)
    finally:
        goal.expr = unscaled
