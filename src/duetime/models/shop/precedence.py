"""`precedence-mip` for shops without breaks: M'Hallah and Al-Khamis's model with a machine on every arc.

`x[i, k, j]` is 1 if job `k` runs directly before job `j` on machine `i`, and `epsilon[i, j]` if `j` is first
there. So that every coefficient is whole, each class of machines has a job's times in its own ticks, which
are 0 unless the job runs there. A class goes by the number of its first machine.
"""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from duetime.core.arrays import ALPHA, BETA, CAP, DUE, EARLIEST, FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.models.formulation import (
    Expression,
    Model,
    Size,
    Values,
    assign,
    chosen,
    horizon_in,
    numbered_classes,
)
from duetime.models.shop.rejections import add_rejections, set_rejections
from duetime.models.solvers.guard import LARGEST_SAFE_COST
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced

Placing = tuple[int, str]  # a class and a job that it can run


def size(problem: Problem) -> Size:
    arcs = sum(
        len(machine_class.machines) * len(machine_class.jobs) ** 2 for machine_class in problem.classes
    )
    rows = sum(
        len(machine_class.jobs) * (len(machine_class.jobs) + 2 * len(machine_class.machines) + 8)
        for machine_class in problem.classes
    )
    reach = max(
        problem.latest_end(machine_class) + int(np.abs(machine_class.real).max())
        for machine_class in problem.classes
    )
    return Size(
        arcs,
        rows,
        4 * arcs + 2 * rows,
        max(reach, *(machine_class.per_base for machine_class in problem.classes)),
    )


def _columns(problem: Problem, *columns: int) -> list[dict[Placing, int]]:
    classes = numbered_classes(problem).items()
    return [
        {
            (c, problem.names[j]): int(machine_class.table[j, column])
            for c, machine_class in classes
            for j in machine_class.jobs
        }
        for column in columns
    ]


def _setups(problem: Problem, machine_class: MachineClass) -> dict[tuple[str | None, str], int]:
    """By the job before, or None for a machine's start, and the job after, unless that is forbidden."""
    names = [problem.names[j] for j in machine_class.jobs]
    families = [machine_class.initial, *problem.setups.family[machine_class.jobs]]
    return {
        (before, after): time
        for before, family in zip([None, *names], families, strict=True)
        for after, time in zip(
            names, problem.setups_before(machine_class, family, machine_class.jobs).tolist(), strict=True
        )
        if before != after and time < FORBIDDEN_SETUP
    }


def build(problem: Problem, tightened: bool = True) -> Model:
    """`tightened` changes nothing here: the big M is always the horizon."""
    classes, names, (p, r) = numbered_classes(problem), problem.names, _columns(problem, PROCESSING, RELEASE)
    machines = {
        c: [problem.numbers[k] for k in machine_class.machines] for c, machine_class in classes.items()
    }
    horizon = {c: problem.latest_end(machine_class) for c, machine_class in classes.items()}
    setup = {c: _setups(problem, machine_class) for c, machine_class in classes.items()}
    pairs = [(c, k, j) for c in classes for k, j in setup[c] if k is not None]
    places = [(i, j) for c, j in p for i in machines[c]]

    model = pyo.ConcreteModel("precedence-mip")
    model.jobs, model.machines = pyo.Set(initialize=names), pyo.Set(initialize=problem.numbers)
    model.placings = pyo.Set(initialize=list(p), dimen=2)
    is_open = problem.model_horizon is not None
    if is_open and len({each.tick for each in problem.classes}) == 1:
        horizon = dict.fromkeys(classes, horizon_in(model, problem))
    # Without a user's constraints, the best starts are whole anyway.
    model.start = pyo.Var(model.placings, domain=pyo.NonNegativeIntegers if is_open else pyo.NonNegativeReals)
    model.end = pyo.Var(model.placings, domain=pyo.NonNegativeReals)
    model.x = pyo.Var([(i, k, j) for c, k, j in pairs for i in machines[c]], domain=pyo.Binary)
    model.epsilon = pyo.Var(places, domain=pyo.Binary)
    model.runs = pyo.Var(places, domain=pyo.Binary)
    rejection = add_rejections(model, problem, problem.cost_step(LARGEST_SAFE_COST))
    last = {
        (c, names[j]): int(k.last_ends[j])
        for c, k in classes.items()
        for j in k.jobs
        if k.last_ends[j] < k.never
    }
    for i, j in ((i, j) for c, j in p if (None, j) not in setup[c] for i in machines[c]):
        model.epsilon[i, j].setub(0)

    @model.Expression(model.placings)
    def on_class(model: Model, c: int, j: str) -> Expression:
        return pyo.quicksum(model.runs[i, j] for i in machines[c])

    @model.Constraint(model.jobs)
    def one_machine(model: Model, j: str) -> Expression:
        return (
            pyo.quicksum(model.on_class[c, j] for c in classes if (c, j) in p)
            + (model.rejected[j] if problem.has_rules else 0)
            == 1
        )

    @model.Constraint(model.placings)
    def released(model: Model, c: int, j: str) -> Expression:
        return model.start[c, j] >= r[c, j] * model.on_class[c, j]

    @model.Constraint(model.placings)
    def within_horizon(model: Model, c: int, j: str) -> Expression:
        return model.end[c, j] <= horizon[c] * model.on_class[c, j]

    @model.Constraint(list(last))
    def hard_rules(model: Model, c: int, j: str) -> Expression:
        is_near = last[c, j] <= pyo.value(horizon[c])
        return model.end[c, j] <= last[c, j] * (model.on_class[c, j] if is_near else 1)

    @model.Constraint(model.placings)
    def eq3_completion(model: Model, c: int, j: str) -> Expression:
        return model.end[c, j] == model.start[c, j] + p[c, j] * model.on_class[c, j]

    @model.Constraint(pairs)
    def eq4_sequence(model: Model, c: int, k: str, j: str) -> Expression:
        follows = pyo.quicksum(model.x[i, k, j] for i in machines[c])
        return model.start[c, j] - model.end[c, k] >= (horizon[c] + setup[c][k, j]) * follows - horizon[c]

    @model.Constraint(model.placings)
    def first_setup(model: Model, c: int, j: str) -> Expression:
        is_first = pyo.quicksum(model.epsilon[i, j] for i in machines[c])
        return model.start[c, j] >= (classes[c].available + setup[c].get((None, j), 0)) * is_first

    @model.Constraint(places)
    def eq6_first_or_preceded(model: Model, i: int, j: str) -> Expression:
        preceded = pyo.quicksum(model.x[i, k, j] for k in names if (i, k, j) in model.x)
        return model.epsilon[i, j] + preceded == model.runs[i, j]

    @model.Constraint(sorted({i for i, _ in places}))
    def eq7_one_first(model: Model, i: int) -> Expression:
        return pyo.quicksum(model.epsilon[i, j] for j in names if (i, j) in model.epsilon) <= 1

    @model.Constraint(places)
    def eq8_one_successor(model: Model, i: int, k: str) -> Expression:
        return pyo.quicksum(model.x[i, k, j] for j in names if (i, k, j) in model.x) <= model.runs[i, k]

    _add_cost(model, problem, horizon, rejection)
    _add_shared_times(model, classes)
    return model


def _add_cost(model: Model, problem: Problem, horizon: dict[int, Any], rejection: Expression) -> None:
    """Equations (1) and (2). A job with a capped cost may be `missed` at its cap, and free of (2)."""
    a, d, alpha, beta, cap = _columns(problem, EARLIEST, DUE, ALPHA, BETA, CAP)
    classes, step = numbered_classes(problem), problem.cost_step(LARGEST_SAFE_COST)
    model.early = pyo.Var(model.placings, bounds=(0, None if problem.term.is_convex else 0))
    model.tardy = pyo.Var(model.placings, bounds=(0, 0 if problem.term.counts_jobs else None))
    model.missed = pyo.Var([] if problem.term.is_convex else model.placings, domain=pyo.Binary)

    def missed(c: int, j: str) -> Expression:
        return 0 if problem.term.is_convex else model.missed[c, j]

    @model.Constraint([placing for placing in a if alpha[placing] and a[placing] > 0])
    def eq2_earliness(model: Model, c: int, j: str) -> Expression:
        return model.end[c, j] + model.early[c, j] >= a[c, j] * (model.on_class[c, j] - missed(c, j))

    @model.Constraint(model.placings)
    def eq2_tardiness(model: Model, c: int, j: str) -> Expression:
        allowed = d[c, j] * model.on_class[c, j] + (
            horizon[c] - min(d[c, j], 0 if problem.model_horizon else horizon[c])
        ) * missed(c, j)
        return model.end[c, j] - model.tardy[c, j] <= allowed

    @model.Objective()
    def eq1_cost(model: Model) -> Expression:
        return rejection + pyo.quicksum(
            weight[c, j] * classes[c].factor // step * amount[c, j]
            for weight, amount in ((alpha, model.early), (beta, model.tardy), (cap, model.missed))
            for c, j in amount
        )


def _add_shared_times(model: Model, classes: dict[int, MachineClass]) -> None:
    """`S` and `C` are a job's times in the ticks that all classes share, for a user's own constraints."""

    def add(name: str, in_own_ticks: Any) -> None:
        shared, part = pyo.Var(model.jobs), pyo.Var(model.placings)
        model.add_component(name, shared)
        model.add_component(f"{name}_on_class", part)

        def in_shared_ticks(_: Model, c: int, j: str) -> Expression:
            return classes[c].per_base * part[c, j] == in_own_ticks[c, j]

        def of_any_class(_: Model, j: str) -> Expression:
            return shared[j] == pyo.quicksum(part[c, j] for c in classes if (c, j) in part)

        model.add_component(f"{name}_in_shared_ticks", pyo.Constraint(model.placings, rule=in_shared_ticks))
        model.add_component(f"{name}_of_any_class", pyo.Constraint(model.jobs, rule=of_any_class))

    add("S", model.start)
    add("C", model.end)


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    by_class = model.start, model.end, model.early, model.tardy, model.missed
    for variable in (*by_class, model.S_on_class, model.C_on_class):
        assign(variable, ())
    set_rejections(model, problem, plan)
    for shared in (model.S, model.C):
        assign(shared, ())
    chains = {}
    for i, machine_class, jobs in problem.sequences(plan):
        c = problem.numbers[machine_class.machines[0]]
        chains[problem.numbers[i]] = [problem.names[j] for j in jobs]
        for j, end in zip(jobs.tolist(), plan.end[jobs].tolist(), strict=True):
            name, (p, _, a, d, alpha, *_) = problem.names[j], machine_class.table[j].tolist()
            early, tardy = max(0, a - end) if alpha else 0, max(0, end - d)
            if not problem.term.is_convex and early + tardy >= (1 if problem.term.counts_jobs else p):
                early = tardy = 0
                model.missed[c, name].set_value(1)
            for variable, ticks in zip(by_class, (end - p, end, early, tardy), strict=False):
                variable[c, name].set_value(ticks)
            for shared, part, ticks in (
                (model.S, model.S_on_class, end - p),
                (model.C, model.C_on_class, end),
            ):
                shared[name].value = part[c, name].value = ticks / machine_class.per_base
    assign(model.x, (((i, *pair), 1) for i, chain in chains.items() for pair in pairwise(chain)))
    assign(model.epsilon, (((i, chain[0]), 1) for i, chain in chains.items()))
    assign(model.runs, (((i, j), 1) for i, chain in chains.items() for j in chain))


def decode(problem: Problem, values: Values) -> Plan:
    place = {number: i for i, number in enumerate(problem.numbers)}
    number = {j: i for i, j in chosen(values, "runs")}
    machine = np.array([place[number[name]] if name in number else -1 for name in problem.names])
    classes = [problem.numbers[problem.classes[c].machines[0]] for c in problem.class_of[machine]]
    end = np.array(
        [round(values.get("end", {}).get(key, 0)) for key in zip(classes, problem.names, strict=True)]
    )
    return spaced(problem, Plan(machine, end), end)
