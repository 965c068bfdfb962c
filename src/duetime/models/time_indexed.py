"""`time-indexed-mip`: the WETSF model of Amorim, de Freitas and Uchoa, and its form with idle time.

`y[j, t]` is 1 if job `j` starts at `t`. Machines flow through time. With idle time forbidden they leave
the flow for good (`dummy`, the paper's job 0); otherwise they may wait for the next event (`idle`).
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from duetime.models.formulation import (
    Expression,
    Model,
    Size,
    Values,
    assign,
    by_name,
    chosen,
    kept_jobs,
    kept_windows,
)
from duetime.problem.compiled import Problem
from duetime.problem.identical import plan_from_ends
from duetime.problem.plan import Plan
from duetime.problem.plans import windows


def size(problem: Problem) -> Size:
    first, last = windows(problem)
    cells = sum(np.maximum(0, last - first + 1).tolist())
    times = min(2 * cells, int(last.max()) + 1)
    return Size(cells + times, problem.jobs + times, 3 * cells + 2 * times, 1)


def build(problem: Problem) -> Model:
    p, cap, first, last = by_name(problem, problem.processing, problem.cap, *windows(problem))
    starts = {j: range(first[j] - p[j], last[j] - p[j] + 1) for j in p}
    starting, ending = defaultdict(list), defaultdict(list)
    for j in p:
        for t in starts[j]:
            starting[t].append(j)
            ending[t + p[j]].append(j)
    no_idle = problem.horizon is not None

    model = pyo.ConcreteModel("time-indexed-mip")
    model.jobs = pyo.Set(initialize=problem.names)
    model.times = pyo.Set(initialize=sorted({0, *starting, *ending}))
    model.later_times = pyo.Set(initialize=list(model.times)[1:])
    model.y = pyo.Var([(j, t) for j in p for t in starts[j]], domain=pyo.Binary)  # (5)
    model.dummy = pyo.Var(model.later_times if no_idle else [], bounds=(0, problem.machines))
    model.idle = pyo.Var([] if no_idle else model.times, bounds=(0, problem.machines))
    is_counted = problem.model_horizon is not None and not problem.term.is_convex
    model.rejected = pyo.Var(model.jobs if problem.defers or is_counted else [], domain=pyo.Binary)
    opens, closes = by_name(problem, *kept_windows(problem))

    @model.Constraint(model.jobs if is_counted else [])
    def pays_in_full(model: Model, j: str) -> Expression:
        """Where every job has all its times, `rejected` only says whether it pays its full cost."""
        missing = (model.y[j, t] for t in starts[j] if not opens[j] <= t + p[j] <= closes[j])
        return model.rejected[j] == pyo.quicksum(missing)

    @model.Objective()
    def eq1_cost(model: Model) -> Expression:
        terms = [cap[j] * model.rejected[j] for j in model.rejected if problem.defers]
        for position, j in enumerate(p):
            costs = problem.costs(np.array(starts[j], dtype=np.int64) + p[j], position).tolist()
            terms += [cost * model.y[j, t] for t, cost in zip(starts[j], costs, strict=True)]
        return pyo.quicksum(terms)

    @model.Constraint(model.jobs)
    def eq2_each_job_once(model: Model, j: str) -> Expression:
        if not (starts[j] or problem.defers):
            return pyo.Constraint.Infeasible
        return (
            pyo.quicksum(model.y[j, t] for t in starts[j]) + (model.rejected[j] if problem.defers else 0) == 1
        )

    @model.Constraint(model.later_times)
    def eq3_flow(model: Model, t: int) -> Expression:
        freed = pyo.quicksum(model.y[j, t - p[j]] for j in ending[t])
        taken = pyo.quicksum(model.y[j, t] for j in starting[t])
        if no_idle:
            return freed == taken + model.dummy[t]
        return freed + model.idle[model.times.prev(t)] == taken + model.idle[t]

    @model.Constraint()
    def eq4_machines_start(model: Model) -> Expression:
        return (
            pyo.quicksum(model.y[j, 0] for j in starting[0]) + (0 if no_idle else model.idle[0])
            == problem.machines
        )

    return model


def set_start(model: Model, problem: Problem, plan: Plan) -> None:
    (p,) = by_name(problem, problem.processing)
    kept = {j: end for _, j, end in kept_jobs(problem, plan)}
    spans = {
        j: (end - p[j], end) for j, end in (kept if problem.defers else by_name(problem, plan.end)[0]).items()
    }
    assign(model.y, (((j, start), 1) for j, (start, _) in spans.items()))
    assign(model.rejected, ((j, j not in kept) for j in p))
    times = list(model.times)
    starts, ends = (sorted(span[side] for span in spans.values()) for side in (0, 1))
    busy = np.searchsorted(starts, times, side="right") - np.searchsorted(ends, times, side="right")
    assign(model.idle, zip(times, problem.machines - busy, strict=True))
    assign(model.dummy, zip(times[1:], -np.diff(busy), strict=True))


def decode(problem: Problem, values: Values) -> Plan:
    start = dict(chosen(values, "y"))
    end = np.array([start.get(name, 0) for name in problem.names]) + problem.processing
    return plan_from_ends(problem, end, np.array([name in start for name in problem.names]))
