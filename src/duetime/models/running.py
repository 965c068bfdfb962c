"""The model methods: each builds and solves in a worker process, and listens to it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from duetime.core.instance import data_of
from duetime.core.system.hardware import solver_memory
from duetime.models.solvers.settings import Settings
from duetime.models.solvers.worker import Worker
from duetime.problem.batches import suits_batches
from duetime.problem.budget import never
from duetime.problem.levels import each_level, may_bound
from duetime.problem.plans import any_plan, tidy
from duetime.problem.run import Run

_CP_SAT = "duetime.models.cp_sat.solving:build_and_solve"
Arguments = Callable[[Run], tuple[Any, ...]]  # of a worker's task


class Listener:
    """Passes what a solver reports on to the run."""

    def __init__(self, run: Run, is_whole: bool = False, takes_bounds: bool = True) -> None:
        """`is_whole` says that the model has every schedule, and no constraint of the user's."""
        self._run, self._is_whole, self._takes_bounds = run, is_whole, takes_bounds
        if run.start is not None:
            run.start_accepted = False

    def __call__(self, kind: str, value: Any) -> None:
        run = self._run
        if kind == "plan":
            run.update_incumbent(value)
            run.details.setdefault("first_incumbent", run.problem.user_cost(run.problem.cost(value)))
        elif kind == "bound":
            run.update_bound(value if self._takes_bounds else 0)
        elif kind == "accepted":
            run.start_accepted, run.details["solver_log"] = True, value
        elif kind == "infeasible" and self._is_whole and run.problem.has_rules:
            run.conflict = data_of(run.instance).rules.timed_jobs
        else:
            run.notes.append("the solver found the model infeasible" if kind == "infeasible" else value)


def settings_of(run: Run) -> Settings:
    return Settings(run.solver, run.threads, run.seed)


def require_solver(solver: str) -> None:
    if solver not in ("highs", "cbc"):
        from duetime.models.solvers.passthrough import find_solver

        find_solver(solver)


def run_mip(run: Run) -> None:
    run.details["solver"] = run.solver
    task = "duetime.models.mip:build_and_solve"
    _run_model(
        run, task, lambda own: (own.problem, own.method, dict(own.params), own.start, settings_of(own))
    )
    if run.solver not in ("highs", "cbc"):
        run.start_accepted = None  # Pyomo does not say


def _cp_sat_arguments(run: Run) -> tuple[Any, ...]:
    return run.problem, run.start, settings_of(run), run.params["memory"]


def run_cp_sat(run: Run) -> None:
    if suits_batches(run.problem):  # that model needs a start
        run.update_incumbent(any_plan(run.problem))
    _run_model(run, _CP_SAT, _cp_sat_arguments)


def run_cp_sat_level(run: Run, seconds: float, cancel: Callable[[], bool]) -> bool:
    """Return whether it ended of its own accord."""
    _run_level(run, seconds, _CP_SAT, _cp_sat_arguments, cancel)
    return not cancel()


def _run_model(run: Run, task: str, arguments: Arguments) -> None:
    if run.problem.ranking:
        for seconds in each_level(run):
            _run_level(run, seconds, task, arguments)
        return
    with Worker(run.budget, solver_memory(run.params["memory"])) as worker:
        worker.call(task, arguments(run), Listener(run, is_whole=True))
    if run.cost == 0:
        run.update_bound(0)


def _run_level(
    run: Run, seconds: float, task: str, arguments: Arguments, cancel: Callable[[], bool] = never
) -> None:
    def call(stage: Run, listener: Listener) -> None:
        with Worker(stage.budget, solver_memory(run.params["memory"])) as worker:
            worker.call(task, arguments(stage), listener, None, lambda: stage.cost == stage.bound or cancel())

    solve_level(run, seconds, call, is_whole=True)


def solve_level(run: Run, seconds: float, call: Callable[[Run, Listener], None], is_whole: bool) -> None:
    """Have a model solve the level in hand. It starts from the run's best plan, or else from its start."""
    if not run.should_stop:
        with run.stage(seconds) as stage:
            is_first, plan = len(run.levels) == 1, run.start if run.plan is None else run.plan
            stage.start = tidy(run.problem, plan) if is_whole and plan is not None else plan
            stage.problem = replace(run.problem, caps=tuple(level.cap for level in run.levels[:-1]))
            call(stage, Listener(stage, is_whole and is_first, may_bound(run)))
        run.conflict = stage.conflict
        if is_first and run.start is not None and run.method != "auto":
            run.start_accepted = stage.start_accepted
    if run.cost == 0:
        run.update_bound(0)
