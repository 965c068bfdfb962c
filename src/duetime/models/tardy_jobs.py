"""`tardy-jobs-mip`: an assignment model. A machine's jobs are all on time if they are in due-date order."""

import pyomo.environ as pyo

from duetime.models.assignment import (
    add_loads,
    decode_in_order,
    limit_loads,
    new_assignment,
    set_assignment,
    set_loads,
)
from duetime.models.formulation import Expression, Model, Size, Values, by_name
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    set_assignment(model, problem, plan)
    set_loads(model, problem, plan)


def size(problem: Problem) -> Size:
    n, m, dates = problem.jobs, problem.machines, len(set(problem.due.tolist()))
    return Size((n + dates) * m, n + dates * m, 3 * (n + dates) * m, int(problem.processing.max()))


def build(problem: Problem) -> Model:
    (w,) = by_name(problem, problem.cap)
    model = new_assignment(problem, "tardy-jobs-mip")

    @model.Objective()
    def cost(model: Model) -> Expression:
        return pyo.quicksum(w[j] * (1 - model.kept[j]) for j in model.jobs)

    add_loads(model, problem, "work_fits")
    limit_loads(model, problem)
    return model


def decode(problem: Problem, values: Values) -> Plan:
    return decode_in_order(problem, values, problem.due)
