"""The worker's task for CP-SAT: build the model, start it from a plan, and report what it finds."""

import threading

from ortools.sat.python import cp_model

from duetime.core.errors import InputError
from duetime.models.cp_sat.counts import CountModel
from duetime.models.cp_sat.intervals import IntervalModel
from duetime.models.cp_sat.objective import IntervalCosts, minimise
from duetime.models.cp_sat.size import choices
from duetime.models.formulation import Size, require_room
from duetime.models.solvers.guard import LARGEST_SAFE_DOMAIN
from duetime.models.solvers.link import BUILDING, SOLVING, Link
from duetime.models.solvers.settings import Settings
from duetime.problem.batches import suits_batches
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan

_WIDE_DOMAIN, _CONFLICTS_PER_HALVING = 2**20, 100
_LONGEST_COMPLETION = 10.0  # seconds


def _complete_hint(model: cp_model.CpModel) -> None:
    """A partial hint is often lost."""
    solver = cp_model.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = _LONGEST_COMPLETION
    solver.parameters.catch_sigint_signal = False
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        model.clear_hints()
        values = list(solver.response_proto.solution)
        model.proto.solution_hint.vars.extend(range(len(values)))
        model.proto.solution_hint.values.extend(values)


def _build(
    problem: Problem, start: Plan | None, memory: float | None
) -> tuple[CountModel | IntervalModel, int]:
    """Also return the problem's cost for each unit of the objective."""
    if start is not None and suits_batches(problem):
        counts = CountModel(problem, start)
        return counts, minimise(counts.model, problem, counts.priced)
    require_room("cp-sat", Size(count := choices(problem), count, 3 * count, 1), memory)
    intervals = IntervalModel(problem)
    step = minimise(intervals.model, problem, IntervalCosts(intervals).priced)
    if start is not None:
        intervals.hint(start)
        _complete_hint(intervals.model)
    return intervals, step


def build_and_solve(
    link: Link, problem: Problem, start: Plan | None, settings: Settings, memory: float | None = None
) -> None:
    """It reports `plan`, `bound` and `accepted`."""
    link.report("stage", BUILDING)
    built, step = _build(problem, start, memory)
    widest = max((abs(edge) for each in built.model.proto.variables for edge in each.domain), default=0)
    if widest > LARGEST_SAFE_DOMAIN:
        raise InputError("cp-sat cannot hold times that differ this much in size; --method auto can")
    link.report("stage", SOLVING)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            link.report("plan", built.plan(self.value))

    def log(line: str) -> None:
        if start is not None and "hint is complete and is feasible" in line:
            link.report("accepted", line)

    def bound(value: float) -> None:
        # The bound is an exact integer, but comes as a float.
        steps = max(0, round(value) if value < 2**53 else int(value * (1 - 1e-15)))
        link.report("bound", step * steps)

    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.num_workers = link.seconds, settings.threads
    parameters.random_seed, parameters.catch_sigint_signal = settings.seed % 2**31, False
    parameters.absolute_gap_limit = 0.0
    # With large coefficients, presolve has cut off optima, chiefly where it looks for rows inside others.
    parameters.presolve_inclusion_work_limit = 0
    has_maxima = any(any(costs.maxima) for costs in problem.levels)
    parameters.cp_model_presolve = not has_maxima or problem.longest_time <= LARGEST_SAFE_DOMAIN
    if widest > _WIDE_DOMAIN:  # or it improves a schedule by one tick at a time
        parameters.binary_search_num_conflicts = _CONFLICTS_PER_HALVING
    if isinstance(built, CountModel):  # its bound comes from the linear relaxation
        parameters.extra_subsolvers.append("max_lp")
    parameters.log_search_progress, parameters.log_to_stdout = True, False
    solver.log_callback, solver.best_bound_callback = log, bound
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.02):
            if link.stop.is_set():
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(built.model, Reporter())
    finally:
        finished.set()
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        bound(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE:
        link.report("infeasible", None)
    elif status != cp_model.UNKNOWN:
        link.report("note", f"CP-SAT answered {solver.status_name(status)}: {built.model.validate()[:200]}")
