"""`tardy-jobs-mip`: an assignment model. A machine's jobs are all on time if they are in due-date order."""

import pyomo.environ as pyo

from duetime.core.problem import Plan, Problem
from duetime.models.assignment import decode_in_order, new_assignment, set_assignment
from duetime.models.formulation import Expression, Model, Size, Values, by_name

set_start = set_assignment


def size(problem: Problem) -> Size:
    n, m, dates = problem.jobs, problem.machines, len(set(problem.due.tolist()))
    return Size(n * m, n + dates * m, n * m * (dates + 3) // 2, int(problem.processing.max()))


def build(problem: Problem) -> Model:
    p, d, w = by_name(problem, problem.processing, problem.due, problem.cap)
    model = new_assignment(problem, "tardy-jobs-mip")

    @model.Objective()
    def cost(model: Model) -> Expression:
        return pyo.quicksum(w[j] * (1 - model.kept[j]) for j in model.jobs)

    @model.Constraint(model.machines, sorted({d[j] for j in model.hopeful}))
    def work_fits(model: Model, i: int, date: int) -> Expression:
        return pyo.quicksum(p[j] * model.x[i, j] for j in model.hopeful if d[j] <= date) <= date

    return model


def decode(problem: Problem, values: Values) -> Plan:
    return decode_in_order(problem, values, problem.due)
