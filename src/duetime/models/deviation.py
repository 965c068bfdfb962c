"""The times and the cost that M'Hallah and Al-Khamis's two programs share."""

import numpy as np
import pyomo.environ as pyo

from duetime.models.formulation import Expression, Model, assign, by_name
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan


def add_deviations(model: Model, problem: Problem, numbers: tuple[int, int, int]) -> None:
    """Add `S`, `C`, `E` and `T`, and the cost, deviation and completion equations under these numbers."""
    columns = (
        problem.processing,
        problem.release,
        problem.earliest,
        problem.due,
        problem.alpha,
        problem.beta,
    )
    p, r, a, d, alpha, beta = by_name(problem, *columns)
    model.jobs = pyo.Set(initialize=problem.names)
    model.S = pyo.Var(model.jobs, domain=pyo.Integers, bounds=lambda _, j: (r[j], None))
    model.C = pyo.Var(model.jobs, domain=pyo.NonNegativeIntegers)
    model.E = pyo.Var(model.jobs, domain=pyo.NonNegativeIntegers)
    model.T = pyo.Var(model.jobs, domain=pyo.NonNegativeIntegers)

    def deviation(model: Model, j: str) -> Expression:
        """`C − d = T − E`, widened for a due window."""
        on_time = model.C[j] - model.T[j] + model.E[j]
        return on_time == d[j] if a[j] == d[j] else (a[j], on_time, d[j])

    def completion(model: Model, j: str) -> Expression:
        return model.C[j] == model.S[j] + p[j]

    cost = pyo.quicksum(alpha[j] * model.E[j] + beta[j] * model.T[j] for j in p)
    model.add_component(f"eq{numbers[0]}_cost", pyo.Objective(expr=cost))
    model.add_component(f"eq{numbers[1]}_deviation", pyo.Constraint(model.jobs, rule=deviation))
    model.add_component(f"eq{numbers[2]}_completion", pyo.Constraint(model.jobs, rule=completion))


def set_deviations(model: Model, problem: Problem, plan: Plan) -> None:
    early, tardy = np.maximum(0, problem.earliest - plan.end), np.maximum(0, plan.end - problem.due)
    columns = by_name(problem, plan.end - problem.processing, plan.end, early, tardy)
    for variable, column in zip((model.S, model.C, model.E, model.T), columns, strict=True):
        assign(variable, column.items())
