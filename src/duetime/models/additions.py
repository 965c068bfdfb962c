"""What a user has added to a model, and how long a horizon that needs.

Take a schedule that passes the default horizon. After the last date it has an idle tick, and moving all later
jobs one tick earlier costs nothing. Only a row that keeps two times some *lag* apart can forbid that. So if
all rows are of that form or only want times low, a horizon that is longer by the sum of the lags cuts off no
optimum.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables, is_constant
from pyomo.repn import generate_standard_repn

from duetime.core.instance import data_of
from duetime.core.numbers import Exact
from duetime.models.extending import default_horizon, last_date, objective_text, source_of
from duetime.models.formulation import Expression, Model

# Our variables that change when jobs move. These fall with them, and the others may rise too.
_FALLING = {"T", "start", "end", "S_on_class", "C_on_class", "level"}
_IRREGULAR = {"idle", "dummy", "use"}


class Row(NamedTuple):
    """Its body lies between its limits, either of which may be None."""

    name: str
    lower: float | None
    body: Expression
    upper: float | None


class _Time(NamedTuple):
    """A job's start or end in a row."""

    coefficient: float  # for a unit of the user's time
    job: int
    is_end: bool


class _OtherForm(Exception):
    """Nothing is known of what a row asks beyond the horizon."""


def added_rows(model: Model) -> list[Row]:
    """The user's constraints, and the bounds and values that they gave our variables."""
    ours = {id(row): expression for row, expression in model._duetime_rows}
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    rows = [
        Row(row.name, row.lb, row.body, row.ub) for row in constraints if ours.get(id(row)) is not row.expr
    ]
    for variable, lower, upper in model._duetime_bounds:
        if variable.fixed:
            rows.append(Row(f"the fixed {variable.name}", variable.value, variable, variable.value))
        elif variable.lb != lower or (variable.ub != upper and is_constant(variable.upper)):
            rows.append(Row(f"the bounds of {variable.name}", variable.lb, variable, variable.ub))
    return rows


def _has_bare_cells(model: Model, expression: Expression) -> bool:
    """Whether it has a `y` other than through `runs`, which means the same at any horizon."""
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        owner = node.parent_component() if hasattr(node, "parent_component") else None
        if owner is not None and owner is getattr(model, "y", None):
            return True
        if owner is None or owner is not getattr(model, "runs", None):
            waiting += getattr(node, "args", ())
    return False


class _Analysis:
    def __init__(self, model: Model) -> None:
        self._model, self._problem = model, source_of(model).problem
        self._data = data_of(source_of(model).instance)
        self._ours = {id(variable.parent_component()) for variable, *_ in model._duetime_bounds}
        self._cells = defaultdict[str, list[Any]](list)  # by job
        for index in model.y if model.name == "time-indexed-mip" else ():
            self._cells[index[0]].append(index)
        self.ties_times = False  # whether some row or the objective depends on when jobs run

    def _terms(self, expression: Expression, sign: int) -> tuple[float, list[tuple[str, Any, float]]]:
        """The constant, and each variable with its name if it is ours. Fixed ones count as variables."""
        fixed = [each for each in identify_variables(expression) if each.fixed]
        for each in fixed:
            each.unfix()
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        finally:
            for each in fixed:
                each.fix()
        if not linear.is_linear():
            raise _OtherForm
        has_cells, terms = _has_bare_cells(self._model, expression), []
        for variable, coefficient in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            owner = variable.parent_component()
            is_ours = id(owner) in self._ours and (has_cells or owner.local_name != "y")
            terms.append((owner.local_name if is_ours else "", variable, sign * coefficient))
            self.ties_times |= terms[-1][0] in {"S", "C", "E", "y", "early", "tardy", *_FALLING, *_IRREGULAR}
        return sign * linear.constant, terms

    def _starts(self, coefficients: dict[Any, float]) -> Iterator[tuple[_Time, float]]:
        """Each job's cells must be a multiple of its start, plus a constant, which is yielded too."""
        for job in {index[0] for index in coefficients}:
            points = sorted({(index[-1], coefficients.get(index, 0)) for index in self._cells[job]})
            (first, low), (last, high) = points[0], points[-1]
            slope, j = (high - low) / max(1, last - first), self._data.position[job]
            is_line = all(math.isclose(value, low + slope * (t - first), abs_tol=1e-9) for t, value in points)
            has_one_clock = (
                not (self._data.shop and self._data.shop.has_breaks)
                and j not in self._data.rules.rejection_cost
            )
            if not (slope and is_line and has_one_clock):
                raise _OtherForm
            yield _Time(slope / self._problem.classes[0].tick, j, False), low - slope * first

    def lag(self, expression: Expression, sign: int, limit: float) -> Exact:
        """The most idle time that `sign·expression ≤ sign·limit` can force after the last date."""
        most, terms = self._terms(expression, sign)
        times, cells, has_falling = list[_Time](), {}, False
        for name, variable, coefficient in terms:
            if name in ("S", "C"):
                times.append(
                    _Time(
                        coefficient / self._problem.base_tick,
                        self._data.position[variable.index()],
                        name == "C",
                    )
                )
            elif name == "y":
                cells[variable.index()] = coefficient
            elif name in _IRREGULAR or (name in _FALLING and coefficient < 0):
                raise _OtherForm
            else:
                edge = variable.value if variable.fixed else variable.ub if coefficient > 0 else variable.lb
                most, has_falling = (
                    most + (math.inf if edge is None else coefficient * edge),
                    has_falling or name in _FALLING,
                )
        for time, constant in self._starts(cells):
            times, most = [*times, time], most + constant
        later, earlier = [t for t in times if t.coefficient < 0], [t for t in times if t.coefficient > 0]
        if not later:
            return 0
        scale = -later[0].coefficient
        is_difference = len(later) == 1 and [t.coefficient for t in earlier] in ([], [scale])
        if not is_difference or has_falling or not math.isfinite(most):
            raise _OtherForm
        lag = Fraction((most - sign * limit) / scale).limit_denominator(10**9)
        lag -= self._shortest(later[0].job) * later[0].is_end
        lag -= self._shortest(earlier[0].job) * (not earlier[0].is_end) if earlier else last_date(self._data)
        return max(lag, Fraction(0))

    def _shortest(self, j: int) -> Exact:
        return min(int(k.processing[j]) * k.tick for k in self._problem.classes if k.processing[j])

    def require_rising(self, goal: Any) -> None:
        """An objective must not gain if a job is delayed after the last date."""
        cells = {}
        for name, variable, coefficient in self._terms(goal.expr, goal.sense)[1]:
            if name == "y":
                cells[variable.index()] = coefficient
            elif name in _IRREGULAR or (name in {"S", "C", *_FALLING} and coefficient < 0):
                raise _OtherForm
        for indices in self._cells.values() if cells else ():
            for one, following in pairwise(sorted(indices)):
                is_last = one[:-1] != following[:-1]
                if not is_last and cells.get(following, 0) < cells.get(one, 0) and self._is_after_dates(one):
                    raise _OtherForm

    def _is_after_dates(self, cell: Any) -> bool:
        number = 1 if self._problem.is_identical else cell[1]
        return cell[-1] * self._problem.classes[0].tick >= self._data.breaks(number).worked(
            last_date(self._data)
        )


class Needs(NamedTuple):
    horizon: Exact | None  # that cuts off no optimum; None if none is known
    ties_times: bool


def needs_of(model: Model) -> Needs:
    analysis, source = _Analysis(model), source_of(model)
    data, lags = data_of(source.instance), list[Exact]()
    try:
        for _, lower, body, upper in added_rows(model):
            lags += [
                analysis.lag(body, sign, limit)
                for sign, limit in ((1, upper), (-1, lower))
                if limit is not None
            ]
        if objective_text(model) != source.objective:
            analysis.require_rising(next(model.component_data_objects(pyo.Objective, active=True)))
    except _OtherForm:
        return Needs(None, True)
    if analysis.ties_times and data.shop and any(m.breaks.listed_until for m in data.shop.machines):
        return Needs(None, True)  # a job that is moved by a tick may meet other breaks
    tick = source.problem.common_tick
    idle = min(
        sum(math.ceil(lag / tick) for lag in lags), len(data.names) * math.ceil(max(lags, default=0) / tick)
    )
    return Needs(default_horizon(data) + idle * tick, analysis.ties_times)
