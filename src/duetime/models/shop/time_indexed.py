"""`time-indexed-mip` for shops: each class of machines flows through its own working time and the families.

`y[j, i, f, t]` is 1 if job `j` starts at tick `t` on a machine like `i`, directly after its setup from the
family numbered `f`. Machines wait (`idle`) in the family of their last job. Late jobs are placed like all
others, since one may be a shortcut between two families. If idle time is forbidden, `idle` counts the
machines that stop.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from duetime.core.arrays import FORBIDDEN_SETUP, PROCESSING, RELEASE
from duetime.models.formulation import (
    Expression,
    Model,
    Size,
    Values,
    assign,
    chosen,
    numbered_classes,
)
from duetime.models.shop.rejections import add_rejections, set_rejections
from duetime.models.shop.time_indexed_levels import Cells, add_levels, level_size, set_levels
from duetime.models.shop.time_indexed_links import add_links, set_links
from duetime.models.solvers.guard import LARGEST_SAFE_COST
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced
from duetime.problem.schedules import in_real_time

Node = tuple[int, int, int]  # a class's first machine, a family, and a tick


class _Way(NamedTuple):
    """One job on one class after one family."""

    job: int
    family: int
    before: int  # one of its jobs, or −1 if it is only the initial one
    setup: int
    starts: range


def _ways(problem: Problem, machine_class: MachineClass) -> Iterator[_Way]:
    family, jobs, horizon = problem.setups.family, machine_class.jobs, problem.latest_end(machine_class)
    sizes = Counter([machine_class.initial, *family[jobs].tolist()])
    member = {each: j for j, each in enumerate(family.tolist())}
    for before, count in sizes.items():
        for j, setup in zip(
            jobs.tolist(), problem.setups_before(machine_class, before, jobs).tolist(), strict=True
        ):
            if (count > 1 or before != family[j]) and setup < FORBIDDEN_SETUP:
                last = min(horizon, int(machine_class.last_ends[j]))
                first = max(int(machine_class.table[j, RELEASE]), machine_class.available + setup)
                yield _Way(
                    j,
                    before,
                    member.get(before, -1),
                    setup,
                    range(first, last - int(machine_class.table[j, PROCESSING]) + 1),
                )


def size(problem: Problem) -> Size:
    layers = [
        (len({k.initial, *problem.setups.family[k.jobs].tolist()}) * (problem.latest_end(k) + 1), len(k.jobs))
        for k in problem.classes
    ]
    cells, nodes = sum(ticks * jobs for ticks, jobs in layers), sum(ticks for ticks, _ in layers)
    rows, largest = level_size(problem) if problem.ranking else (0, 1)
    if problem.is_linked:
        rows += 2 + 2 * len(problem.links.span)
        largest = max([largest, *problem.links.capacity.tolist()])
    return Size(cells + nodes, problem.jobs + nodes, (3 + rows) * cells + 2 * nodes, largest)


def build(problem: Problem) -> Model:
    classes, step = numbered_classes(problem), problem.cost_step(LARGEST_SAFE_COST)
    cells: list[Cells] = []
    leaving, entering, on = defaultdict(list), defaultdict(list), defaultdict(list)
    for i, machine_class in classes.items():
        for way in _ways(problem, machine_class):
            name, length = problem.names[way.job], int(machine_class.table[way.job, PROCESSING])
            indices, ends = (
                [(name, i, way.family, t) for t in way.starts],
                np.array(way.starts, dtype=np.int64) + length,
            )
            cells.append(
                Cells(
                    problem.class_of[machine_class.machines[0]], way.job, way.before, way.setup, ends, indices
                )
            )
            for t, index in zip(way.starts, indices, strict=True):
                on[i, name].append(index)
                leaving[i, way.family, t - way.setup].append(index)
                entering[i, int(problem.setups.family[way.job]), t + length].append(index)
    sources = {
        (i, machine_class.initial, machine_class.available): len(machine_class.machines)
        for i, machine_class in classes.items()
    }

    model = pyo.ConcreteModel("time-indexed-mip")
    model.jobs, model.machines = pyo.Set(initialize=problem.names), pyo.Set(initialize=list(classes))
    model.nodes = pyo.Set(initialize=sorted({*sources, *leaving, *entering}), dimen=3)
    model.y = pyo.Var([index for each in cells for index in each.indices], domain=pyo.Binary)
    rejection = add_rejections(model, problem, step)
    model.idle = pyo.Var(model.nodes, bounds=(0, problem.machines))
    previous = {
        node: other
        for other, node in zip(model.nodes, list(model.nodes)[1:], strict=False)
        if node[:2] == other[:2] and problem.horizon is None
    }

    @model.Expression(model.machines, model.jobs)
    def runs(model: Model, i: int, j: str) -> Expression:
        return pyo.quicksum(model.y[index] for index in on[i, j])

    for node in sources if problem.horizon is not None else ():
        model.idle[node].setub(0)
    if problem.ranking:
        add_levels(model, problem, cells)
        if problem.is_linked:
            add_links(model, problem, cells)
    else:
        costs = (
            cost * problem.classes[each.machine_class].factor // step * model.y[index]
            for each in cells
            for index, cost in zip(
                each.indices,
                problem.classes[each.machine_class].costs(each.ends, each.job).tolist(),
                strict=True,
            )
        )
        model.eq1_cost = pyo.Objective(expr=pyo.quicksum(costs) + rejection)

    @model.Constraint(model.jobs)
    def eq2_each_job_once(model: Model, j: str) -> Expression:
        return (
            pyo.quicksum(model.runs[i, j] for i in model.machines)
            + (model.rejected[j] if problem.has_rules else 0)
            == 1
        )

    @model.Constraint(model.nodes)
    def eq3_flow(model: Model, i: int, f: int, t: int) -> Expression:
        """With (4): a class's machines enter when they become available."""
        waiting = model.idle[previous[i, f, t]] if (i, f, t) in previous else 0
        freed = pyo.quicksum(model.y[index] for index in entering[i, f, t]) + sources.get((i, f, t), 0)
        return (
            freed + waiting
            == pyo.quicksum(model.y[index] for index in leaving[i, f, t]) + model.idle[i, f, t]
        )

    return model


def set_start(model: Model, problem: Problem, given: Plan) -> None:
    plan = Plan(given.machine, problem.moments(given).worked)
    change = Counter(
        {
            (i, machine_class.initial, machine_class.available): len(machine_class.machines)
            for i, machine_class in numbered_classes(problem).items()
        }
    )
    taken = []
    for _, machine_class, jobs in problem.sequences(plan):
        i, before = problem.numbers[machine_class.machines[0]], machine_class.initial
        for j, setup in zip(jobs.tolist(), problem.setups_along(machine_class, jobs).tolist(), strict=True):
            start = int(plan.end[j] - machine_class.table[j, PROCESSING])
            family = int(problem.setups.family[j])
            taken.append(((problem.names[j], i, before, start), 1))
            change[i, before, start - setup] -= 1
            change[i, family, int(plan.end[j])] += 1
            before = family
    assign(model.y, taken)
    set_rejections(model, problem, plan)
    waiting: Counter[tuple[int, int]] = Counter()
    for node, variable in model.idle.items():
        waiting[node[:2]] = change[node] + waiting[node[:2]] * (problem.horizon is None)
        variable.set_value(waiting[node[:2]])
    if problem.ranking:
        set_levels(model, problem, given)
    if problem.is_linked:
        set_links(model)


def decode(problem: Problem, values: Values) -> Plan:
    """In the order of their setups, each job finds a machine that waits in the family that it comes from."""
    classes, position = numbered_classes(problem), {name: j for j, name in enumerate(problem.names)}
    machine, end = np.full(problem.jobs, -1), np.zeros(problem.jobs, dtype=np.int64)
    state = {
        k: (machine_class.initial, machine_class.available)
        for machine_class in problem.classes
        for k in machine_class.machines
    }
    picks = [(position[name], classes[i], family, t) for name, i, family, t in chosen(values, "y")]
    for j, machine_class, family, t in sorted(
        picks, key=lambda p: p[3] - int(problem.setups_before(p[1], p[2], p[0]))
    ):
        is_stopped = {k: problem.horizon is not None and state[k][1] != t for k in machine_class.machines}
        machine[j] = min(is_stopped, key=lambda k: (state[k][0] != family, is_stopped[k], state[k][1]))
        end[j] = t + machine_class.table[j, PROCESSING]
        state[int(machine[j])] = int(problem.setups.family[j]), int(end[j])
    plan = spaced(problem, Plan(machine, end), end)
    return in_real_time(problem, plan)
