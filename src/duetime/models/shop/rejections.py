"""Optional jobs in a Pyomo model."""

import pyomo.environ as pyo

from duetime.models.formulation import Expression, Model, assign
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan


def add_rejections(model: Model, problem: Problem, step: int) -> Expression:
    """Under hard rules, add `rejected[j]`, which is 0 for a job that must run. Return what they cost."""
    prices = {problem.names[j]: price for j, price in problem.rules.rejections.items()}
    model.rejected = pyo.Var(model.jobs if problem.has_rules else [], domain=pyo.Binary)
    for j, variable in model.rejected.items():
        variable.setub(int(j in prices))
    return pyo.quicksum(price // step * model.rejected[j] for j, price in prices.items())


def set_rejections(model: Model, problem: Problem, plan: Plan) -> None:
    assign(model.rejected, zip(problem.names, plan.machine < 0, strict=True))
