"""From a Pyomo model to a solver and back."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from duetime.models.catalog import FORMULATIONS
from duetime.models.formulation import Model, Values, require_room
from duetime.models.solvers.guard import LARGEST_SAFE_COST, Guard, Report
from duetime.models.solvers.link import BUILDING, SOLVING, Link
from duetime.models.solvers.settings import Settings
from duetime.problem.compiled import Problem
from duetime.problem.identical import latest_ends
from duetime.problem.plan import Plan

FILE_SOLVERS = ("highs", "cbc")
# Pyomo writes the objective's constant as one more variable, which a complete start must set too.
_CONSTANT = "ONE_VAR_CONSTANT"


def formulation(name: str, problem: Problem) -> Any:
    package = "duetime.models.shop" if not problem.is_identical else "duetime.models"
    return import_module(f"{package}.{FORMULATIONS[name]}")


def cost_step(problem: Problem) -> int:
    """The problem's cost for each unit of a model's objective."""
    return problem.cost_step(LARGEST_SAFE_COST) if not problem.is_identical else 1


def build_model(problem: Problem, name: str, params: Mapping[str, Any]) -> Model:
    options, module = dict(params), formulation(name, problem)
    require_room(name, module.size(problem), options.pop("memory", None))
    return module.build(problem, **options)


def write_model(model: Model, problem: Problem, path: Path) -> dict[str, Any]:
    """Write an LP or MPS file, and return the variables by their label in it.

    Labels give jobs by their number from 1, since a job's name may hold any character.
    """
    number = {name: str(j + 1) for j, name in enumerate(problem.names)}
    fallback = pyo.NumericLabeler("other")

    def label(component: Any) -> str:
        parent = component.parent_component()
        if parent.local_name == _CONSTANT:
            return _CONSTANT
        index = component.index() if parent is not component else ()
        parts = [number.get(part, str(part)) for part in (index if isinstance(index, tuple) else (index,))]
        simple = parent.parent_block() is model and parent.local_name.isidentifier()
        text = f"{parent.local_name}({'_'.join(parts)})" if parts else str(parent.local_name)
        if simple and text.isascii() and len(text) < 80 and all(part.isdigit() for part in parts):
            # A name of the user's own could be a keyword of the format, such as `end`.
            return text if parts or "_" in text else f"{text}_"
        return str(fallback(component))

    _, key = model.write(str(path), io_options={"labeler": label})
    symbols = model.solutions.symbol_map.pop(key).bySymbol
    return {name: entry for name, entry in symbols.items() if entry.ctype is pyo.Var}


def start_values(variables: dict[str, Any]) -> dict[str, float]:
    values = {label: entry.value for label, entry in variables.items() if entry.value is not None}
    return values | {_CONSTANT: 1}


def decoded(model: Model, problem: Problem, solution: list[tuple[Any, float]]) -> Plan:
    values: Values = defaultdict(dict)
    for entry, value in solution:
        if entry.parent_block() is model:
            values[entry.parent_component().local_name][entry.index()] = value
    plan: Plan = formulation(model.name, problem).decode(problem, values)
    return plan


def guard_of(name: str, problem: Problem) -> Guard:
    coefficient = formulation(name, problem).size(problem).largest_coefficient
    if not problem.is_identical:  # whose models divide their costs to a safe size
        return Guard(coefficient, LARGEST_SAFE_COST, cost_step(problem))
    dearest = max(problem.costs(problem.processing).max(), problem.costs(latest_ends(problem)).max())
    return Guard(coefficient, int(dearest))


def translator(model: Model, problem: Problem, variables: dict[str, Any], report: Report) -> Report:
    """Return a listener that turns a solver's `values` into a `plan`, and passes on all else."""
    fixed = [(entry, entry.value) for entry in model.component_data_objects(pyo.Var) if entry.fixed]

    def listen(kind: str, value: Any) -> None:
        if kind == "values":
            solution = [(variables[label], amount) for label, amount in value.items() if label in variables]
            report("plan", decoded(model, problem, solution + fixed))
        else:
            report(kind, value)

    return listen


def solve_elsewhere(link: Link, model: Model, problem: Problem, settings: Settings, warm: bool) -> None:
    """Solve with a solver that only Pyomo knows."""
    from duetime.models.solvers.passthrough import solve_model

    if solve_model(link, model, settings, warm):
        solution = [(entry, entry.value) for entry in model.component_data_objects(pyo.Var) if entry.value]
        link.report("plan", decoded(model, problem, solution))


def build_and_solve(
    link: Link,
    problem: Problem,
    name: str,
    params: Mapping[str, Any],
    start: Plan | None,
    settings: Settings,
) -> None:
    """The worker's task for a MIP method. It reports `plan`, `bound`, `accepted` and `note`."""
    link.report("stage", BUILDING)
    link = replace(link, report=guard_of(name, problem).before(link.report))
    model = build_model(problem, name, params)
    if start is not None:
        formulation(name, problem).set_start(model, problem, start)
    if settings.solver not in FILE_SOLVERS:
        link.report("stage", SOLVING)
        solve_elsewhere(link, model, problem, settings, start is not None)
        return
    path = link.folder / "model.lp"
    variables = write_model(model, problem, path)
    link = replace(link, report=translator(model, problem, variables, link.report))
    link.report("stage", SOLVING)
    adapter = import_module(f"duetime.models.solvers.{settings.solver}")
    adapter.solve_file(link, path, {} if start is None else start_values(variables), settings)
