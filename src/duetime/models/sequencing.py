"""Completion times and order for the kept jobs, where no fixed order is optimal."""

import numpy as np
import pyomo.environ as pyo

from duetime.models.assignment import add_late_machines, add_loads, set_assignment, set_loads
from duetime.models.formulation import (
    Expression,
    Model,
    Size,
    Values,
    assign,
    by_name,
    horizon_in,
    kept_jobs,
    kept_windows,
    machines_of,
    whole_values,
)
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import separated, windows


def size(problem: Problem) -> Size:
    first, last = windows(problem)
    opens, closes = (first - problem.processing)[first <= last], last[first <= last]
    apart = int(np.searchsorted(np.sort(closes), opens, side="right").sum())
    pairs, m = len(opens) * (len(opens) - 1) // 2 - apart, problem.machines
    loads = problem.jobs * m
    return Size(
        2 * loads + 2 * pairs, loads + pairs * (m + 2), 4 * loads + pairs * (4 * m + 6), int(last.max())
    )


def add_sequencing(model: Model, problem: Problem, window_names: tuple[str, str]) -> None:
    """Add `C[j]` and `before[j, k]`. A deferred job's `C` lies in its window too, but binds no other.

    In a model that a user may extend, no job is deferred.
    """
    if problem.model_horizon is not None:
        _sequence_all(model, problem, window_names)
        return
    p, first, last = by_name(problem, problem.processing, *windows(problem))
    jobs = list(model.hopeful)
    rivals = [
        (j, k)
        for j in jobs
        for k in jobs
        if j < k and first[j] - p[j] < last[k] and first[k] - p[k] < last[j]
    ]
    orders = [(j, k) for pair in rivals for j, k in (pair, pair[::-1]) if first[j] + p[k] <= last[k]]
    model.C = pyo.Var(model.hopeful, domain=pyo.NonNegativeIntegers)
    model.before = pyo.Var(orders, domain=pyo.Binary)
    model.add_component(window_names[0], pyo.Constraint(jobs, rule=lambda model, j: model.C[j] >= first[j]))
    model.add_component(window_names[1], pyo.Constraint(jobs, rule=lambda model, j: model.C[j] <= last[j]))

    @model.Constraint([(i, j, k) for i in model.machines for j, k in rivals])
    def one_goes_first(model: Model, i: int, j: str, k: str) -> Expression:
        ordered = sum(model.before[pair] for pair in ((j, k), (k, j)) if pair in model.before)
        return model.x[i, j] + model.x[i, k] <= 1 + ordered

    @model.Constraint(orders)
    def no_overlap(model: Model, j: str, k: str) -> Expression:
        return model.C[k] >= model.C[j] + p[k] - (last[j] + p[k] - first[k]) * (1 - model.before[j, k])

    add_loads(model, problem, "capacity")  # valid for every schedule


def _sequence_all(model: Model, problem: Problem, window_names: tuple[str, str]) -> None:
    p, r, first, last = by_name(problem, problem.processing, problem.release, *kept_windows(problem))
    horizon, orders = horizon_in(model, problem), [(j, k) for j in p for k in p if j != k]
    add_late_machines(model)
    model.C = pyo.Var(model.jobs, domain=pyo.NonNegativeIntegers, bounds=lambda _, j: (r[j] + p[j], horizon))
    model.before = pyo.Var(orders, domain=pyo.Binary)

    def not_early(model: Model, j: str) -> Expression:
        return model.C[j] >= first[j] * model.kept[j]

    def not_tardy(model: Model, j: str) -> Expression:
        return model.C[j] <= last[j] + horizon * (1 - model.kept[j])

    for name, rule in zip(window_names, (not_early, not_tardy), strict=True):
        model.add_component(name, pyo.Constraint(model.hopeful, rule=rule))

    @model.Constraint([(i, j, k) for i in model.machines for j, k in orders if j < k])
    def one_goes_first(model: Model, i: int, j: str, k: str) -> Expression:
        both = sum(model.x[i, job] + model.late_on[i, job] for job in (j, k))
        return both <= 1 + model.before[j, k] + model.before[k, j]

    @model.Constraint(orders)
    def no_overlap(model: Model, j: str, k: str) -> Expression:
        return model.C[k] >= model.C[j] + p[k] - horizon * (1 - model.before[j, k])

    add_loads(model, problem, "capacity")


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    set_assignment(model, problem, plan)
    set_loads(model, problem, plan)
    kept = {j: (i, end) for i, j, end in kept_jobs(problem, plan)}
    if problem.model_horizon is not None:
        kept = dict(
            zip(problem.names, zip(plan.machine.tolist(), plan.end.tolist(), strict=True), strict=True)
        )
    (first,) = by_name(problem, windows(problem)[0])
    assign(model.C, ((j, kept[j][1] if j in kept else first[j]) for j in model.C))
    both = ((j, k) for j, k in model.before if j in kept and k in kept)
    assign(model.before, (((j, k), kept[j][0] == kept[k][0] and kept[j] < kept[k]) for j, k in both))


def decode(problem: Problem, values: Values) -> Plan:
    return separated(
        problem, Plan(machines_of(problem, values, "x", "late_on"), whole_values(problem, values, "C"))
    )
