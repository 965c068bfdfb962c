"""`precedence-mip` for shops without breaks: M'Hallah and Al-Khamis's model with a machine on every arc.

`x[i, k, j]` is 1 if job `k` runs directly before job `j` on machine `i`, and `epsilon[i, j]` if `j` is first
there. Times are continuous, since a job's time need not be whole.
"""

from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from duetime.core import objectives
from duetime.core.problem import ALPHA, BETA, DUE, EARLIEST, PROCESSING, RELEASE, Plan
from duetime.core.shop_problem import ShopProblem
from duetime.models.formulation import LARGEST_SAFE_COST, Expression, Model, Size, Values, assign, chosen


def _horizon(problem: ShopProblem) -> int:
    return max(-(-problem.horizon(kind) // kind.per_base) for kind in problem.classes)


def size(problem: ShopProblem) -> Size:
    arcs = sum(len(kind.machines) * len(kind.jobs) ** 2 for kind in problem.classes)
    finest = max(kind.per_base for kind in problem.classes)
    reach = _horizon(problem) + int(np.abs(problem.classes[0].real).max()) // problem.classes[0].per_base
    return Size(arcs, problem.jobs * (problem.jobs + 2 * problem.machines), 4 * arcs, reach * finest)


def _dates(problem: ShopProblem, *columns: int) -> list[dict[str, int]]:
    some = problem.classes[0]
    return [
        dict(zip(problem.names, (some.table[:, c] // some.per_base).tolist(), strict=True)) for c in columns
    ]


def build(problem: ShopProblem, tightened: bool = True) -> Model:
    """`tightened` changes nothing here: the big M is always the horizon's."""
    names, horizon, (r,) = problem.names, _horizon(problem), _dates(problem, RELEASE)
    p: dict[tuple[int, str], float] = {}
    opening: dict[tuple[int, str], float] = {}
    setup: dict[tuple[int, str, str], float] = {}
    for kind in problem.classes:
        jobs = kind.jobs
        for i in (problem.numbers[k] for k in kind.machines):
            for j, first in zip(jobs, problem.setups_before(kind, kind.initial, jobs), strict=True):
                p[i, names[j]] = int(kind.table[j, PROCESSING]) / kind.per_base
                opening[i, names[j]] = (kind.available + int(first)) / kind.per_base
                times = problem.setups_before(kind, problem.setups.family[j], jobs) / kind.per_base
                setup |= {
                    (i, names[j], names[k]): time
                    for k, time in zip(jobs, times.tolist(), strict=True)
                    if k != j
                }

    model = pyo.ConcreteModel("precedence-mip")
    model.jobs, model.machines = pyo.Set(initialize=names), pyo.Set(initialize=problem.numbers)
    model.S = pyo.Var(model.jobs, bounds=lambda _, j: (r[j], horizon))
    model.C = pyo.Var(model.jobs, bounds=(0, horizon))
    model.x = pyo.Var(list(setup), domain=pyo.Binary)
    model.epsilon = pyo.Var(list(p), domain=pyo.Binary)
    model.runs = pyo.Var(list(p), domain=pyo.Binary)

    @model.Expression(model.jobs)
    def length(model: Model, j: str) -> Expression:
        return pyo.quicksum(p[i, j] * model.runs[i, j] for i in model.machines if (i, j) in p)

    @model.Constraint(model.jobs)
    def one_machine(model: Model, j: str) -> Expression:
        return pyo.quicksum(model.runs[i, j] for i in model.machines if (i, j) in p) == 1

    @model.Constraint(model.jobs)
    def eq3_completion(model: Model, j: str) -> Expression:
        return model.C[j] == model.S[j] + model.length[j]

    @model.Constraint(list(dict.fromkeys((k, j) for _, k, j in setup)))
    def eq4_sequence(model: Model, k: str, j: str) -> Expression:
        give = horizon - r[j]
        arcs = ((give + setup[i, k, j]) * model.x[i, k, j] for i in model.machines if (i, k, j) in setup)
        return model.S[j] - model.C[k] >= pyo.quicksum(arcs) - give

    @model.Constraint(model.jobs)
    def first_setup(model: Model, j: str) -> Expression:
        return model.S[j] >= pyo.quicksum(
            opening[i, j] * model.epsilon[i, j] for i in model.machines if (i, j) in p
        )

    @model.Constraint(list(p))
    def eq6_first_or_preceded(model: Model, i: int, j: str) -> Expression:
        return (
            model.epsilon[i, j] + pyo.quicksum(model.x[i, k, j] for k in names if (i, k, j) in setup)
            == model.runs[i, j]
        )

    @model.Constraint(sorted({i for i, _ in p}))
    def eq7_one_first(model: Model, i: int) -> Expression:
        return pyo.quicksum(model.epsilon[i, j] for j in names if (i, j) in p) <= 1

    @model.Constraint(list(p))
    def eq8_one_successor(model: Model, i: int, k: str) -> Expression:
        return pyo.quicksum(model.x[i, k, j] for j in names if (i, k, j) in setup) <= model.runs[i, k]

    _add_cost(model, problem, horizon, max(p.values()))
    return model


def _add_cost(model: Model, problem: ShopProblem, horizon: int, longest: float) -> None:
    """Equations (1) and (2). A job with a capped cost may be `missed`, which frees it from (2)."""
    (a, d), table = _dates(problem, EARLIEST, DUE), problem.classes[0].table
    alpha, beta = (dict(zip(problem.names, table[:, c].tolist(), strict=True)) for c in (ALPHA, BETA))
    is_capped, counts = problem.objective not in objectives.CONVEX, problem.objective in objectives.COUNTING
    model.E = pyo.Var(model.jobs, bounds=(0, 0 if is_capped else None))
    model.T = pyo.Var(model.jobs, bounds=(0, 0 if counts else None))
    model.missed = pyo.Var(model.jobs if is_capped else [], domain=pyo.Binary)

    @model.Constraint([j for j in model.jobs if alpha[j]])
    def eq2_earliness(model: Model, j: str) -> Expression:
        return model.C[j] + model.E[j] >= a[j] * (1 - model.missed[j] if is_capped and a[j] > 0 else 1)

    @model.Constraint(model.jobs)
    def eq2_tardiness(model: Model, j: str) -> Expression:
        return model.C[j] - model.T[j] <= d[j] + (
            max(0, horizon - d[j]) * model.missed[j] if is_capped else 0
        )

    @model.Constraint(model.jobs if is_capped and not counts else [])
    def all_work_late(model: Model, j: str) -> Expression:
        return model.T[j] >= model.length[j] - longest * (1 - model.missed[j])

    @model.Objective()
    def eq1_cost(model: Model) -> Expression:
        step = problem.cost_step(LARGEST_SAFE_COST)
        if counts:
            return pyo.quicksum(beta[j] // step * model.missed[j] for j in model.jobs)
        unit = float(problem.base_tick / problem.common_tick / step)
        return pyo.quicksum(unit * (alpha[j] * model.E[j] + beta[j] * model.T[j]) for j in model.jobs)


def set_start(model: Model, problem: ShopProblem, plan: Plan) -> None:
    is_capped, counts = problem.objective not in objectives.CONVEX, problem.objective in objectives.COUNTING
    chains = {}
    for i, kind, jobs in problem.lanes(plan):
        chains[problem.numbers[i]] = [problem.names[j] for j in jobs]
        for j, end in zip(jobs.tolist(), plan.end[jobs].tolist(), strict=True):
            name, (p, _, a, d, alpha, *_) = problem.names[j], kind.table[j].tolist()
            early, late = max(0, a - end) * (alpha > 0), max(0, end - d)
            if is_capped:
                model.missed[name].set_value(int(early + late >= (1 if counts else p)))
                early, late = 0, 0 if counts else min(p, late)
            for variable, ticks in ((model.S, end - p), (model.C, end), (model.E, early), (model.T, late)):
                variable[name].set_value(ticks / kind.per_base, skip_validation=True)
    assign(model.x, (((i, *pair), 1) for i, chain in chains.items() for pair in pairwise(chain)))
    assign(model.epsilon, (((i, chain[0]), 1) for i, chain in chains.items()))
    assign(model.runs, (((i, j), 1) for i, chain in chains.items() for j in chain))


def decode(problem: ShopProblem, values: Values) -> Plan:
    place, number = (
        {number: i for i, number in enumerate(problem.numbers)},
        {j: i for i, j in chosen(values, "runs")},
    )
    machine = np.array([place[number[name]] for name in problem.names])
    per_base = np.array([kind.per_base for kind in problem.classes])[problem.class_of[machine]]
    end = np.rint(per_base * np.array([values["C"].get(name, 0.0) for name in problem.names])).astype(
        np.int64
    )
    return problem.spaced(Plan(machine, end), end)
