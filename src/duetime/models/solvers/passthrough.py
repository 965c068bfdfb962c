"""Any other solver that Pyomo knows, through Pyomo's own interface."""

import logging
import math
import time
from typing import Any

import pyomo.environ as pyo

from duetime.core.errors import InputError
from duetime.models.solvers.guard import BLUR
from duetime.models.solvers.link import Link
from duetime.models.solvers.settings import Settings

_Ending = pyo.TerminationCondition
_STOPPED = (_Ending.maxTimeLimit, _Ending.maxIterations, _Ending.maxEvaluations, _Ending.feasible)
# The options that set the relative gap and the absolute one, by a word in the solver's name.
_GAP_OPTIONS = {
    "gurobi": ("MIPGap", "MIPGapAbs"),
    "glpk": ("mipgap",),
    "scip": ("limits/gap", "limits/absgap"),
    "highs": ("mip_rel_gap", "mip_abs_gap"),
}


def find_solver(name: str) -> Any:
    """Return Pyomo's interface to an installed solver."""
    previous = logging.root.manager.disable
    logging.disable(logging.CRITICAL)  # Pyomo logs a traceback for a solver that it cannot find
    try:
        if name not in pyo.SolverFactory:
            raise InputError(f"unknown solver {name!r}: use highs, cbc, or a name that Pyomo knows")
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"the solver {name} is not installed; highs and cbc come with duetime")
    finally:
        logging.disable(previous)
    return solver


def solve_model(link: Link, model: Any, settings: Settings, warm: bool) -> bool:
    """Solve, and return whether the model's variables now hold a solution."""
    name = settings.solver
    solver, seconds = find_solver(name), max(1, math.floor(link.seconds_to_hand_over))
    for word, options in _GAP_OPTIONS.items():
        if word in name:
            solver.options[options[0]] = 0
            for option in options[1:]:
                solver.options[option] = settings.gap * BLUR
    arguments: dict[str, Any] = {"load_solutions": False, "timelimit": seconds}
    if warm and hasattr(solver, "warm_start_capable") and solver.warm_start_capable():
        arguments["warmstart"] = True
    goal, began = next(model.component_data_objects(pyo.Objective, active=True)), time.monotonic()
    whole = goal.expr
    try:
        goal.expr = BLUR * whole
        results = solver.solve(model, **arguments)
    finally:
        goal.expr = whole
    ending = results.solver.termination_condition
    # CBC takes an LP that ran out of time for an infeasible one, so a late verdict proves nothing.
    is_late = time.monotonic() - began >= seconds
    if ending in (_Ending.infeasible, _Ending.infeasibleOrUnbounded) and not is_late:  # no cost is below 0
        link.report("infeasible", None)
        return False
    if not len(results.solution) and ending != _Ending.maxTimeLimit:
        link.report("note", f"{name} ended without a solution: {ending}")
    # Only the solver's own bound counts: its "optimal" may hide a tolerance.
    is_finished = ending in (_Ending.optimal, _Ending.globallyOptimal) and not is_late
    if (is_finished or ending in _STOPPED) and results.problem.lower_bound is not None:
        link.report("dual_bound", results.problem.lower_bound / BLUR)
    if not len(results.solution):
        return False
    model.solutions.load_from(results)
    return True
