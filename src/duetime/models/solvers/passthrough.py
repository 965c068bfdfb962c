"""Any other solver that Pyomo knows, through Pyomo's own interface."""

import logging
import math
from typing import Any

import pyomo.environ as pyo

from duetime.core.errors import InputError
from duetime.models.solvers.link import Link
from duetime.models.solvers.settings import whole_bound

_Ending = pyo.TerminationCondition
# The option that sets the relative gap, by a word in the solver's name.
_GAP_OPTIONS = {"gurobi": "MIPGap", "glpk": "mipgap", "scip": "limits/gap", "highs": "mip_rel_gap"}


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


def solve_model(link: Link, model: Any, name: str, warm: bool) -> bool:
    """Solve, and return whether the model's variables now hold a solution."""
    solver = find_solver(name)
    for word, option in _GAP_OPTIONS.items():
        if word in name:
            solver.options[option] = 0
    arguments: dict[str, Any] = {"load_solutions": False, "timelimit": math.ceil(link.seconds)}
    if warm and getattr(solver, "warm_start_capable", bool)():
        arguments["warmstart"] = True
    results = solver.solve(model, **arguments)
    ending = results.solver.termination_condition
    if ending in (_Ending.infeasible, _Ending.infeasibleOrUnbounded):  # no cost is below 0
        link.report("infeasible", None)
        return False
    if not len(results.solution) and ending != _Ending.maxTimeLimit:
        link.report("note", f"{name} ended without a solution: {ending}")
    # Only the solver's own bound counts: its "optimal" may hide a tolerance.
    if (bound := whole_bound(results.problem.lower_bound)) is not None:
        link.report("bound", bound)
    if not len(results.solution):
        return False
    model.solutions.load_from(results)
    return True
