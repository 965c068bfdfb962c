"""`precedence-mip`: model (1)–(11) of M'Hallah and Al-Khamis, as printed or tightened.

`x[k, j]` is 1 if job `k` runs directly before job `j`, and `epsilon[j]` if `j` is first on its machine.
"""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from duetime.models.deviation import add_deviations, set_deviations
from duetime.models.formulation import (
    Expression,
    Model,
    Size,
    Values,
    assign,
    by_name,
    chosen,
    horizon_in,
    whole_values,
)
from duetime.problem.compiled import Problem
from duetime.problem.identical import latest_ends, plan_from_ends
from duetime.problem.plan import Plan
from duetime.problem.plans import separated


def _big_m(problem: Problem) -> int:
    if problem.model_horizon is not None:
        return problem.latest_end(problem.only_class)
    return int(max(problem.due.max(), problem.release.max()) + problem.processing.sum())


def size(problem: Problem) -> Size:
    pairs = problem.jobs**2
    return Size(pairs, 3 * pairs // 2, 8 * pairs, _big_m(problem))


def build(problem: Problem, tightened: bool = True) -> Model:
    p, r, last = by_name(problem, problem.processing, problem.release, latest_ends(problem))
    big_m = _big_m(problem)
    model = pyo.ConcreteModel("precedence-mip")
    add_deviations(model, problem, (1, 2, 3))  # with (11)
    if problem.model_horizon is not None:
        last = dict.fromkeys(p, big_m := horizon_in(model, problem))
    for j in p if tightened or problem.model_horizon is not None else ():
        model.S[j].setub(last[j] - p[j])
    model.pairs = pyo.Set(initialize=[(k, j) for k in p for j in p if k != j], dimen=2)
    model.x = pyo.Var(model.pairs, domain=pyo.Binary)  # (9)
    model.epsilon = pyo.Var(model.jobs, domain=pyo.Binary)  # (10)

    @model.Constraint(model.pairs)
    def eq4_sequence(model: Model, k: str, j: str) -> Expression:
        # The most by which `k` can start after `j` is all that the constraint must give way.
        give = last[k] - p[k] - r[j] if tightened else big_m
        return model.S[j] - model.S[k] >= p[k] * model.x[k, j] - give * (1 - model.x[k, j])

    @model.Constraint([(k, j) for k, j in model.pairs if k < j])
    def eq5_one_direction(model: Model, k: str, j: str) -> Expression:
        return model.x[k, j] + model.x[j, k] <= 1

    @model.Constraint(model.jobs)
    def eq6_first_or_preceded(model: Model, j: str) -> Expression:
        ways = model.epsilon[j] + pyo.quicksum(model.x[k, j] for k in p if k != j)
        return ways == 1 if tightened else ways >= 1

    @model.Constraint()
    def eq7_machines(model: Model) -> Expression:
        return pyo.quicksum(model.epsilon.values()) <= problem.machines

    @model.Constraint(model.jobs if len(p) > 1 else [])
    def eq8_one_successor(model: Model, k: str) -> Expression:
        return pyo.quicksum(model.x[k, j] for j in p if j != k) <= 1

    if tightened:
        _tighten(model, problem)
    return model


def _tighten(model: Model, problem: Problem) -> None:
    """Add inequalities that hold for every schedule."""
    p, r, a, d = by_name(problem, problem.processing, problem.release, problem.earliest, problem.due)

    @model.Constraint(model.jobs)
    def after_predecessor(model: Model, j: str) -> Expression:
        return model.S[j] >= pyo.quicksum((r[k] + p[k]) * model.x[k, j] for k in p if k != j)

    @model.Constraint([(k, j) for k, j in model.pairs if a[k] + p[j] > d[j]])
    def pair_conflict(model: Model, k: str, j: str) -> Expression:
        """If `j` follows `k`, then `k`'s earliness and `j`'s tardiness absorb their overlap."""
        return model.E[k] + model.T[j] >= (a[k] + p[j] - d[j]) * model.x[k, j]

    @model.Constraint(model.jobs)
    def queue(model: Model, j: str) -> Expression:
        """The jobs due first cannot all end early: Queyranne's inequality, for m machines."""
        prefix = [k for k in p if (d[k], k) <= (d[j], j)]
        total, squares, m = sum(p[k] for k in prefix), sum(p[k] ** 2 for k in prefix), problem.machines
        least = -(-(total**2 + m * squares) // (2 * m))
        if least <= sum(p[k] * d[k] for k in prefix):
            return pyo.Constraint.Skip
        return pyo.quicksum(p[k] * model.C[k] for k in prefix) >= least


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    set_deviations(model, problem, plan)
    chains = [[problem.names[j] for j in jobs] for jobs in plan.sequences(problem.machines) if len(jobs)]
    assign(model.x, ((pair, 1) for chain in chains for pair in pairwise(chain)))
    assign(model.epsilon, ((chain[0], 1) for chain in chains))


def decode(problem: Problem, values: Values) -> Plan:
    end = whole_values(problem, values, "C")
    predecessor = {j: k for k, j in chosen(values, "x")}
    machine: dict[str, int] = {}
    chains = 0
    for j in (problem.names[position] for position in np.argsort(end)):
        machine[j] = machine.get(predecessor.get(j, ""), chains)
        chains = max(chains, machine[j] + 1)
    if chains > problem.machines:  # the solver's tolerance times the big M let a cycle through
        return plan_from_ends(problem, end)
    return separated(problem, Plan(np.array([machine[j] for j in problem.names]), end))
