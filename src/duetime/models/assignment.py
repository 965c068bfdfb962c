"""The part that the selection models share: `x[i, j]` is 1 if job `j` is kept, on machine `i`."""

from collections import Counter, defaultdict
from itertools import accumulate

import numpy as np
import pyomo.environ as pyo

from duetime.core.arrays import Ints
from duetime.models.formulation import (
    Expression,
    Model,
    Values,
    assign,
    by_name,
    kept_jobs,
    kept_windows,
    machines_of,
)
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import append_deferred


def new_assignment(problem: Problem, name: str, constraint: str = "at_most_one_machine") -> Model:
    """Start a model. Jobs that can never be on time, or cost nothing when late, have `x` fixed at 0."""
    first, last = kept_windows(problem)
    hopeful = dict(zip(problem.names, (first <= last).tolist(), strict=True))
    model = pyo.ConcreteModel(name)
    model.jobs = pyo.Set(initialize=problem.names)
    model.hopeful = pyo.Set(initialize=[j for j in problem.names if hopeful[j]])
    model.machines = pyo.RangeSet(problem.machines)
    model.x = pyo.Var(model.machines, model.jobs, domain=pyo.Binary)

    @model.Expression(model.jobs)
    def kept(model: Model, j: str) -> Expression:
        return pyo.quicksum(model.x[i, j] for i in model.machines)

    rule = pyo.Constraint(model.jobs, rule=lambda model, j: model.kept[j] <= int(hopeful[j]))
    model.add_component(constraint, rule)
    return model


def set_assignment(model: Model, problem: Problem, plan: Plan) -> None:
    kept = {j: i for i, j, _ in kept_jobs(problem, plan)}
    assign(model.x, (((i, j), 1) for j, i in kept.items()))
    if hasattr(model, "late_on"):
        machines = zip(problem.names, (plan.machine + 1).tolist(), strict=True)
        assign(model.late_on, (((i, j), 1) for j, i in machines if j not in kept))


def add_late_machines(model: Model) -> None:
    """`late_on[i, j]` is 1 if job `j` is not kept, and runs on machine `i`."""
    model.late_on = pyo.Var(model.machines, model.jobs, domain=pyo.Binary)

    @model.Constraint(model.jobs)
    def runs_somewhere(model: Model, j: str) -> Expression:
        return model.kept[j] + pyo.quicksum(model.late_on[i, j] for i in model.machines) == 1


def limit_loads(model: Model, problem: Problem) -> None:
    """For a model without times, if its horizon is so short that the jobs which go last could pass it."""
    (p,), horizon = by_name(problem, problem.processing), problem.latest_end(problem.only_class)
    if problem.model_horizon is not None and horizon < sum(p.values()):
        add_late_machines(model)

        @model.Constraint(model.machines)
        def within_horizon(model: Model, i: int) -> Expression:
            return pyo.quicksum(p[j] * (model.x[i, j] + model.late_on[i, j]) for j in p) <= horizon


def decode_in_order(problem: Problem, values: Values, key: Ints) -> Plan:
    """Run each machine's jobs from time 0 without gaps, the kept ones first and by ascending `key`."""
    machine, end = machines_of(problem, values, "x", "late_on"), np.zeros(problem.jobs, dtype=np.int64)
    order = np.lexsort((key, machines_of(problem, values, "x") < 0))
    for i in range(problem.machines):
        jobs = order[machine[order] == i]
        end[jobs] = np.cumsum(problem.processing[jobs])
    return append_deferred(problem, Plan(machine, end))


def add_loads(model: Model, problem: Problem, name: str) -> None:
    """The work that is due by each date fits before it. That is a running sum, so the rows are sparse."""
    (p, first, last), by_date = (
        by_name(problem, problem.processing, *kept_windows(problem)),
        defaultdict(list),
    )
    for j in model.hopeful:
        by_date[last[j]].append(j)
    dates = sorted(by_date)
    opens = accumulate((min(first[j] - p[j] for j in by_date[date]) for date in dates), min)
    room = {date: date - start for date, start in zip(dates, opens, strict=True)}
    previous = dict(zip(dates[1:], dates, strict=False))
    model.load_by = pyo.Var(model.machines, dates, bounds=lambda _, __, date: (0, room[date]))

    def adds_up(model: Model, i: int, date: int) -> Expression:
        """As an equation, this takes HiGHS several times as long."""
        before = model.load_by[i, previous[date]] if date in previous else 0
        return before + pyo.quicksum(p[j] * model.x[i, j] for j in by_date[date]) <= model.load_by[i, date]

    model.add_component(name, pyo.Constraint(model.machines, dates, rule=adds_up))


def set_loads(model: Model, problem: Problem, plan: Plan) -> None:
    (p, last), added = (
        by_name(problem, problem.processing, kept_windows(problem)[1]),
        Counter[tuple[int, int]](),
    )
    for i, j, _ in kept_jobs(problem, plan):
        added[i, last[j]] += p[j]
    loads = Counter[int]()
    for i, date in sorted(model.load_by):
        loads[i] += added[i, date]
        model.load_by[i, date].set_value(loads[i], skip_validation=True)
