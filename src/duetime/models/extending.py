"""The public functions of `duetime.models`."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from duetime.core import objectives
from duetime.core.errors import InputError
from duetime.core.instance import Instance, require_identical, subset
from duetime.core.result import Result
from duetime.core.system.hardware import solver_memory
from duetime.instances.text import check_output, replacing
from duetime.models import mip
from duetime.models.catalog import FORMULATIONS, MODELS
from duetime.models.formulation import Model
from duetime.models.running import Listener, require_solver, settings_of, solve_level
from duetime.models.solvers.link import Link
from duetime.models.solvers.worker import Worker, folder_failure
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.identical import latest_ends
from duetime.problem.levels import LevelProblem, each_level
from duetime.problem.links import problem_of
from duetime.problem.plans import tidy
from duetime.problem.run import Run, feasible_schedule

SUFFIXES = (".lp", ".mps")


@dataclass(frozen=True)
class _Origin:
    """What a model was built from. A clone of the model shares it."""

    instance: Instance
    problem: Problem
    objective: str

    def __deepcopy__(self, _memo: object) -> "_Origin":
        return self


def build(instance: Instance, method: str, /, **params: Any) -> Model:
    """Return the Pyomo model of a MIP method. Times in it are the instance's, scaled to whole numbers.

    Args:
        instance: The problem.
        method: A MIP method's name, such as `time-indexed-mip`.
        **params: That method's parameters.
    """
    mips = {row.name: row for row in MODELS if row.name in FORMULATIONS}
    fitting = ", ".join(name for name, row in mips.items() if not row.misfit(instance))
    cause = mips[method].misfit(instance) if method in mips else f"{method} is not a MIP model"
    if cause:
        raise InputError(f"{cause}; these models fit: {fitting}" if fitting else f"{cause}, and no MIP does")
    return _built(instance, method, mips[method].settle(params))


def build_timing(instance: Instance, sequence: Sequence[str]) -> Model:
    """Return M'Hallah's linear program (12)–(16), which times some jobs on one machine.

    Args:
        instance: The problem.
        sequence: The jobs' names, in order.
    """
    require_identical(instance, "the timing program")
    if instance.objective not in objectives.CONVEX or instance.idle != objectives.ALLOWED:
        raise InputError("the timing program is for earliness-tardiness or tardiness, with idle time allowed")
    return _built(subset(instance, sequence, machines=1), "timing", {})


def _built(instance: Instance, name: str, params: dict[str, Any]) -> Model:
    problem = problem_of(instance)
    model = mip.build_model(problem, name, params)
    model._duetime = _Origin(instance, problem, _objective_text(model))
    return model


def _objective_text(model: Model) -> str:
    return str(
        [(goal.sense, str(goal.expr)) for goal in model.component_data_objects(pyo.Objective, active=True)]
    )


def _origin(model: Model) -> _Origin:
    origin = getattr(model, "_duetime", None)
    if not isinstance(origin, _Origin):
        raise InputError("the model must come from duetime.models.build or build_timing")
    return origin


def solve(
    model: Model,
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    warm_start: Any = None,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Solve a model with whatever constraints were added to it. The bound and status hold under those.

    Args:
        model: From `build`. The solution is loaded into it.
        solver: `highs`, `cbc`, or any solver that Pyomo knows.
        time_limit: In seconds, and 60 by default.
        warm_start: A Schedule or a Result. The solver passes over one that breaks an added constraint.
        seed: The seed of all random choices.
        threads: The cores to use, by default all.
    """
    origin = _origin(model)
    instance, problem = origin.instance, origin.problem
    if _objective_text(model) != origin.objective:
        raise InputError(
            "the objective was changed, so costs and bounds would not match; solve it with Pyomo"
        )
    require_solver(solver)
    run = Run.new(model.name, instance, problem, Budget(time_limit), seed, threads, solver)
    if warm_start is not None:
        run.start = problem.plan(instance, feasible_schedule(instance, warm_start))
        if not problem.is_identical or (run.start.end > latest_ends(problem)).any():
            run.start = tidy(problem, run.start)
    with run.budget.catching_interrupt():
        if isinstance(problem, LevelProblem):
            _solve_levels(run, model)
        else:
            _solve_once(model, run, Listener(run))
    if solver not in mip.FILE_SOLVERS:
        run.start_accepted = None
    return run.result()


def _solve_levels(run: Run, model: Model) -> None:
    """Each level's start limits the earlier ones. The model is left as it was."""
    first = model.eq1_cost.expr
    try:
        for seconds in each_level(run):
            solve_level(run, seconds, partial(_solve_once, model), is_whole=False)
    finally:
        model.eq1_cost.expr = first
        model.level.setub(None)


def _solve_once(model: Model, run: Run, listener: Listener) -> None:
    if run.start is not None:
        mip.formulation(model.name, run.problem).set_start(model, run.problem, run.start)
    with Worker(run.budget, solver_memory(None)) as worker:
        try:
            if run.solver in mip.FILE_SOLVERS:
                _solve_in_worker(run, model, worker, listener)
            else:
                link = Link(listener, worker.folder, time.time() + run.budget.remaining)
                mip.solve_elsewhere(link, model, run.problem, run.solver, run.start is not None)
        except OSError as error:
            run.notes.append(folder_failure(error))


def _solve_in_worker(run: Run, model: Model, worker: Worker, listener: Listener) -> None:
    path = worker.folder / "model.lp"
    variables = mip.write_model(model, run.problem, path)
    arguments = (path, {} if run.start is None else mip.start_values(variables), settings_of(run))
    translate, solution = mip.translator(model, run.problem, variables, listener), []

    def remember(kind: str, value: Any) -> None:
        solution.extend([value] if kind == "values" else [])
        translate(kind, value)

    worker.call(f"duetime.models.solvers.{run.solver}:solve_file", arguments, remember)
    for label, entry in variables.items() if solution else ():
        value = float(solution[-1].get(label, 0))
        entry.set_value(round(value) if entry.is_integer() else value, skip_validation=True)


def export(model: Model, path: str | PathLike[str]) -> None:
    """Write a model for any solver to read. The file's optimum is in the instance's units of cost.

    Args:
        model: From `build`.
        path: A file that ends in .lp or .mps.
    """
    problem, path = _origin(model).problem, Path(path)
    check_output(path, SUFFIXES)
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    unscaled = goal.expr
    try:
        unit = problem.cost_unit * mip.cost_step(problem)
        goal.expr = unscaled if unit == 1 else float(unit) * unscaled
        with replacing(path) as scratch:
            mip.write_model(model, problem, scratch)
    finally:
        goal.expr = unscaled
