"""`late-work-mip`: a model with no time grid.

With one common due date, only the amount of each job that is early on each machine matters: running
the heaviest jobs first achieves it. Distinct due dates or release dates need the order as well.
"""

import numpy as np
import pyomo.environ as pyo

from duetime.models import sequencing
from duetime.models.assignment import decode_in_order, limit_loads, new_assignment, set_assignment
from duetime.models.formulation import Expression, Model, Size, Values, assign, by_name, kept_jobs
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan


def _common(problem: Problem) -> bool:
    return bool(np.ptp(problem.due) == 0 and not problem.release.any())


def size(problem: Problem) -> Size:
    pairs = problem.jobs * problem.machines
    return (
        Size(2 * pairs, pairs, 4 * pairs, int(problem.processing.max()))
        if _common(problem)
        else sequencing.size(problem)
    )


def build(problem: Problem) -> Model:
    model = new_assignment(problem, "late-work-mip")
    (_add_early_work if _common(problem) else _add_late_work)(model, problem)
    return model


def _add_early_work(model: Model, problem: Problem) -> None:
    p, w = by_name(problem, problem.processing, problem.beta)
    limit_loads(model, problem)
    model.early = pyo.Var(model.machines, model.jobs, domain=pyo.NonNegativeIntegers)

    @model.Objective()
    def cost(model: Model) -> Expression:
        return pyo.quicksum(w[j] * (p[j] - sum(model.early[i, j] for i in model.machines)) for j in p)

    @model.Constraint(model.machines, model.jobs)
    def on_its_machine(model: Model, i: int, j: str) -> Expression:
        return model.early[i, j] <= p[j] * model.x[i, j]

    @model.Constraint(model.machines)
    def work_fits(model: Model, i: int) -> Expression:
        return pyo.quicksum(model.early[i, j] for j in p) <= max(0, int(problem.due[0]))


def _add_late_work(model: Model, problem: Problem) -> None:
    p, r, d, w = by_name(problem, problem.processing, problem.release, problem.due, problem.beta)
    sequencing.add_sequencing(model, problem, ("released", "partly_early"))
    model.late = pyo.Var(model.hopeful, domain=pyo.NonNegativeIntegers)

    @model.Objective()
    def cost(model: Model) -> Expression:
        rejected = pyo.quicksum(w[j] * p[j] * (1 - model.kept[j]) for j in p)
        return rejected + pyo.quicksum(w[j] * model.late[j] for j in model.hopeful)

    @model.Constraint(model.hopeful)
    def late_part(model: Model, j: str) -> Expression:
        latest = max(d[j], r[j] + p[j]) if problem.model_horizon is None else model.horizon + max(0, d[j])
        return model.late[j] >= model.C[j] - d[j] - (latest - d[j]) * (1 - model.kept[j])


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    p, d = by_name(problem, problem.processing, problem.due)
    late = {(i, j): max(0, end - d[j]) for i, j, end in kept_jobs(problem, plan)}
    if _common(problem):
        set_assignment(model, problem, plan)
        assign(model.early, (((i, j), p[j] - amount) for (i, j), amount in late.items()))
    else:
        sequencing.set_start(model, problem, plan)
        assign(model.late, ((j, amount) for (_, j), amount in late.items()))


def decode(problem: Problem, values: Values) -> Plan:
    if _common(problem):
        return decode_in_order(problem, values, -problem.beta)
    return sequencing.decode(problem, values)
