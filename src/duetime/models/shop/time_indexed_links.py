"""Links in `time-indexed-mip`. `use[r, t]` is how much of resource `r` is held from the real tick `t` on."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from duetime.core.errors import InputError
from duetime.core.links.usage import END, START
from duetime.models.formulation import Expression, Model
from duetime.models.shop.time_indexed_levels import Cells
from duetime.problem.compiled import Problem


def _moments(problem: Problem, cells: Cells) -> list[list[int]]:
    """The four moments of each cell."""
    machine_class = problem.classes[cells.machine_class]
    worked = cells.ends - machine_class.processing[cells.job]
    begin = ready = start = machine_class.start_moment(cells.ends, cells.job)
    if cells.setup:
        begin, ready = machine_class.last_moment(worked - cells.setup), machine_class.first_moment(worked)
    return [times.tolist() for times in (begin, ready, start, machine_class.first_moment(cells.ends))]


def add_links(model: Model, problem: Problem, cells: list[Cells]) -> None:
    if problem.has_breaks and problem.term.has_windows:
        raise InputError("time-indexed-mip does not take links together with earliness and breaks")
    links, names = problem.links, problem.names
    times, changes = (
        defaultdict[tuple[int, int], list[Any]](list),
        defaultdict[tuple[int, int], list[Any]](list),
    )
    for each in cells:
        moments, j, chosen = _moments(problem, each), each.job, [model.y[index] for index in each.indices]
        for moment in (START, END) if j in links.arcs[:, :2] else ():
            times[j, moment] += [time * y for time, y in zip(moments[moment], chosen, strict=True)]
        for r, amount, span in zip(
            links.resource[j].tolist(), links.amount[j].tolist(), links.span, strict=True
        ):
            for y, since, until in zip(chosen, moments[span[0]], moments[span[1]], strict=True):
                if r >= 0 and since < until:
                    changes[r, since].append(amount * y)
                    changes[r, until].append(-amount * y)
    model.precedence = pyo.ConstraintList()
    longest = max(int(k.last_moment(problem.last_time)) for k in problem.classes)
    for i, j, lag in links.arcs.tolist():
        slack = (longest + lag) * model.rejected[names[j]]
        model.precedence.add(pyo.quicksum(times[j, START]) + slack >= pyo.quicksum(times[i, END]) + lag)
        model.precedence.add(model.rejected[names[j]] >= model.rejected[names[i]])
    events = sorted(changes)
    previous = {event: other for other, event in pairwise(events) if event[0] == other[0]}
    model.events = pyo.Set(initialize=events, dimen=2)
    model.use = pyo.Var(model.events, bounds=lambda _, r, t: (0, int(links.capacity[r])))

    @model.Constraint(model.events)
    def resource(model: Model, r: int, t: int) -> Expression:
        before = model.use[previous[r, t]] if (r, t) in previous else 0
        return before + pyo.quicksum(changes[r, t]) - model.use[r, t] == 0


def set_links(model: Model) -> None:
    """The start's `y` must be set."""
    for event, variable in model.use.items():
        variable.set_value(0)
        variable.set_value(pyo.value(model.resource[event].body))
