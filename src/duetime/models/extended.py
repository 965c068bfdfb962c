"""One solve of a model that a user has extended. What it claims holds up to the model's horizon."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from duetime.core.errors import InputError
from duetime.core.numbers import FINEST, Exact, plain_cost
from duetime.core.result import Result
from duetime.core.system.hardware import solver_memory
from duetime.models import mip
from duetime.models.additions import Row, added_rows
from duetime.models.extending import objective_text, source_of
from duetime.models.formulation import Model
from duetime.models.running import Listener, settings_of, solve_level
from duetime.models.solvers.guard import Report
from duetime.models.solvers.link import Link
from duetime.models.solvers.settings import ABSOLUTE_GAP, Settings
from duetime.models.solvers.worker import Worker, folder_failure
from duetime.problem.levels import each_level
from duetime.problem.plan import Plan
from duetime.problem.run import Run

_TOLERANCE = 1e-6  # of a solver, for a row and for an objective that is not whole
_COMPLETING_SHARE, _COMPLETING_SECONDS = 0.1, 5.0
_MOST_NAMED = 3


class Outcome(NamedTuple):
    result: Result
    is_infeasible: bool
    has_own_cost: bool  # the cost is the model's objective, and not the checker's


def _goal(model: Model) -> Any:
    goals = [*model.component_data_objects(pyo.Objective, active=True)]
    if len(goals) != 1:
        raise InputError(
            f"the model must have one active objective, but has {len(goals)}; deactivate the others"
        )
    return goals[0]


def _call_solver(model: Model, run: Run, settings: Settings, report: Report, is_warm: bool) -> None:
    """The solver's last solution is left in the model."""
    with Worker(run.budget, solver_memory(None)) as worker:
        try:
            if settings.solver not in mip.FILE_SOLVERS:
                link = Link(report, worker.folder, time.time() + run.budget.remaining)
                mip.solve_elsewhere(link, model, run.problem, settings, is_warm)
                return
            variables = mip.write_model(model, run.problem, path := worker.folder / "model.lp")
        except OSError as error:
            run.notes.append(folder_failure(error))
            return
        translate, solutions = mip.translator(model, run.problem, variables, report), []

        def remember(kind: str, value: Any) -> None:
            solutions.extend([value] if kind == "values" else [])
            translate(kind, value)

        arguments = path, mip.start_values(variables) if is_warm else {}, settings
        worker.call(f"duetime.models.solvers.{settings.solver}:solve_file", arguments, remember)
    for label, entry in variables.items() if solutions else ():
        value = float(solutions[-1].get(label, 0))
        entry.set_value(round(value) if entry.is_integer() else value, skip_validation=True)


def _is_broken(row: Row) -> bool:
    value = pyo.value(row.body)
    return (row.lower is not None and value < row.lower - _TOLERANCE) or (
        row.upper is not None and value > row.upper + _TOLERANCE
    )


def _completes(model: Model, run: Run) -> bool:
    """Give the user's variables their best values beside ours, and return whether there are any."""
    heard = set[str]()
    free = [variable for variable, *_ in model._duetime_bounds if not variable.fixed]
    for variable in free:
        variable.fix(variable.value or 0, skip_validation=True)
    try:
        with run.part(
            run.problem, max(_COMPLETING_SECONDS, _COMPLETING_SHARE * run.budget.remaining)
        ) as part:
            _call_solver(
                model, part, Settings("highs", 1, run.seed, 0), lambda kind, _: heard.add(kind), False
            )
    finally:
        for variable in free:
            variable.unfix()
    return "plan" in heard


def _obstacle(model: Model, run: Run, start: Plan) -> str | None:
    """Set every variable to a start. Say what keeps it from being a solution, if anything does."""
    problem, rows, ours = run.problem, added_rows(model), {id(each) for each, *_ in model._duetime_bounds}
    if any(start.end[jobs].max() > problem.latest_end(each) for _, each, jobs in problem.sequences(start)):
        return "ends after the model's horizon"
    fixed = [(variable, variable.value) for variable, *_ in model._duetime_bounds if variable.fixed]
    mip.formulation(model.name, problem).set_start(model, problem, start)
    is_mixed = [
        any(id(each) not in ours and not each.fixed for each in identify_variables(row.body)) for row in rows
    ]
    broken = [row for row, mixed in zip(rows, is_mixed, strict=True) if not mixed and _is_broken(row)]
    for variable, value in fixed:
        variable.set_value(value, skip_validation=True)
    has_own = any(is_mixed) or any(id(each) not in ours for each in identify_variables(_goal(model).expr))
    if not broken and has_own and not _completes(model, run):
        broken = [row for row, mixed in zip(rows, is_mixed, strict=True) if mixed]
        return f"cannot be completed under {_named(broken)}"
    return f"breaks {_named(broken)}" if broken else None


def _named(rows: list[Row]) -> str:
    more = f" and {len(rows) - _MOST_NAMED} more" if len(rows) > _MOST_NAMED else ""
    return ", ".join(row.name for row in rows[:_MOST_NAMED]) + more


def _handed_over(model: Model, run: Run) -> bool:
    """Whether the run's start is now the model's solution."""
    if run.start is not None and (cause := _obstacle(model, run, run.start)):
        run.notes += [f"the warm start {cause}, so it was not used"] * (len(run.levels) == 1)
        return False
    return run.start is not None


def _solve_level(model: Model, verdicts: list[str], run: Run, listener: Listener) -> None:
    def listen(kind: str, value: Any) -> None:
        verdicts.append(kind)
        listener(kind, value)

    if is_warm := _handed_over(model, run):
        assert run.start is not None
        run.update_incumbent(run.start)
    _call_solver(model, run, settings_of(run), mip.guard_of(model.name, run.problem).before(listen), is_warm)


def solve_extended(model: Model, run: Run) -> Outcome:
    source, verdicts = source_of(model), list[str]()
    if objective_text(model) != source.objective:
        return _solve_for_own_objective(model, run)
    if run.problem.ranking:
        first = model.eq1_cost.expr
        try:
            for seconds in each_level(run):
                solve_level(run, seconds, partial(_solve_level, model, verdicts), is_whole=False)
        finally:
            model.eq1_cost.expr = first
            for variable in model.level.values():
                variable.setub(None)
    else:
        _solve_level(model, verdicts, run, Listener(run))
    if run.plan is not None and (run.bound or 0) > run.cost and len(run.levels) == 1:
        unit, bound, run.bound = run.problem.cost_unit, run.bound or 0, None
        run.notes.append("the added constraints make the model's objective exceed the schedule's cost")
        cost = round(pyo.value(_goal(model))) * mip.cost_step(run.problem)
        return Outcome(_with_own_cost(run.result(), cost * unit, min(cost, bound) * unit), False, True)
    return Outcome(run.result(), "infeasible" in verdicts and run.plan is None, False)


def _with_own_cost(result: Result, cost: Exact | None, bound: Exact | None) -> Result:
    shown, low = (None if value is None else plain_cost(value) for value in (cost, bound))
    return replace(
        result,
        status="no-solution" if cost is None else "optimal" if cost == bound else "feasible",
        cost=shown,
        lower_bound=low,
        history=((result.seconds, shown, low),),
        _later_levels=tuple((level["cost"], None) for level in result.levels[1:]),
    )


@contextmanager
def _in_whole_numbers(goal: Any) -> Iterator[tuple[int, bool]]:
    """Minimise the objective, times a factor that makes it whole if one does. Yield both facts."""
    expression, sense, linear = goal.expr, goal.sense, generate_standard_repn(goal.expr, quadratic=False)
    numbers = [linear.constant, *linear.linear_coefs]
    scale = math.lcm(*(Fraction(number).limit_denominator(FINEST).denominator for number in numbers))
    is_whole = scale <= FINEST and all(abs(x * scale - round(x * scale)) < 1e-9 for x in numbers)
    scale = scale if is_whole else 1
    goal.expr, goal.sense = sense * scale * expression, pyo.minimize
    try:
        yield scale, is_whole and linear.is_linear() and all(each.is_integer() for each in linear.linear_vars)
    finally:
        goal.expr, goal.sense = expression, sense


def _solve_for_own_objective(model: Model, run: Run) -> Outcome:
    """The cost is the objective's value, or its negative if it is maximised."""
    goal, listener, heard = _goal(model), Listener(run), dict[str, Any]()
    guard, first = mip.guard_of(model.name, run.problem), getattr(model, "eq1_cost", goal).expr

    def listen(kind: str, value: Any) -> None:
        heard[kind] = value
        if kind not in ("plan", "dual_bound"):
            listener(kind, value)

    is_warm = _handed_over(model, run)
    getattr(model, "eq1_cost", goal).expr = first  # which a level's start sets
    with _in_whole_numbers(goal) as (scale, is_whole):
        _call_solver(
            model, run, settings_of(run)._replace(gap=ABSOLUTE_GAP if is_whole else 0), listen, is_warm
        )
        plan, value = heard.get("plan", run.start if is_warm else None), pyo.value(goal, exception=False)
    cost = None if plan is None else Fraction(round(value) if is_whole else f"{value:.12g}")
    bound, dual = None, heard.get("dual_bound")
    if guard.is_safe and dual is not None and math.isfinite(dual):
        slack = _TOLERANCE * (1 + abs(dual))
        bound = Fraction(guard.whole(dual) if is_whole else dual - slack)
        bound = cost if cost is not None and cost <= bound + 2 * slack * (not is_whole) else bound
    if plan is not None:
        run.update_incumbent(plan)
    run.notes += ["the objective is maximised, so the cost is its negative"] * (goal.sense == pyo.maximize)
    result = _with_own_cost(run.result(), *(None if each is None else each / scale for each in (cost, bound)))
    return Outcome(result, guard.is_safe and "infeasible" in heard and plan is None, True)
