"""Some of a problem's jobs, on some of its machines, or after jobs that are already placed."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from duetime.core.arrays import CAP, DUE, EARLIEST, RELEASE, Ints
from duetime.core.links.usage import END
from duetime.problem.classes import MachineClass, job_table
from duetime.problem.costs import Costs
from duetime.problem.plan import Plan
from duetime.problem.scaling import CompiledRules, working_time
from duetime.problem.setups import Setups

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem


def _among(prices: Any, jobs: Ints) -> dict[int, int]:
    return {k: prices[j] for k, j in enumerate(jobs.tolist()) if j in prices} if prices else {}


def subset(problem: "Problem", jobs: Ints, machines: int) -> "Problem":
    """Some of the jobs. Identical machines become that many, and a shop keeps its own."""
    if problem.is_identical:
        return with_jobs(problem, problem.table, jobs, machines)

    def among(costs: Costs) -> Costs:
        return costs._replace(
            completion=tuple((factor, subset(part, jobs, machines)) for factor, part in costs.completion),
            assignment=tuple(fees[jobs] for fees in costs.assignment),
            rejection=_among(costs.rejection, jobs),
        )

    rules = problem.rules
    some = replace(
        problem,
        names=tuple(problem.names[j] for j in jobs),
        classes=[each.subset(jobs) for each in problem.classes],
        setups=problem.setups.subset(jobs),
        rules=rules._replace(rejections=_among(rules.rejections, jobs), may_go_last=rules.may_go_last[jobs]),
        links=problem.links.subset(jobs) if problem.is_linked else problem.links,
    )
    if not problem.ranking:
        return some
    ranking = tuple(map(among, problem.ranking))
    return replace(
        some, ranking=ranking, terms={}, prices=problem.prices.subset(jobs), dated=problem.dated[jobs]
    )


def on_machines(problem: "Problem", machines: Ints) -> "Problem":
    """Some machines of a shop, each of which becomes a class of its own."""
    kinds = problem.class_of[machines]

    def on_them(costs: Costs) -> Costs:
        return costs._replace(
            completion=tuple((factor, on_machines(part, machines)) for factor, part in costs.completion),
            assignment=tuple(costs.assignment[c] for c in kinds) if costs.assignment else (),
        )

    return replace(
        problem,
        classes=[replace(problem.classes[c], machines=[i]) for i, c in enumerate(kinds)],
        numbers=[problem.numbers[i] for i in machines],
        ranking=tuple(map(on_them, problem.ranking)),
    )


def window(problem: "Problem", jobs: Ints, after: Plan) -> "Problem":
    """These jobs after those that a plan has placed. Each machine of the problem must be a class.

    Predecessors that are placed, and the last users of a tool, become release dates. What the placed jobs
    hold of other resources is left out, so the window's plans may break those at their start.
    """
    some, classes = subset(problem, jobs, problem.machines), []
    ready = _ready(problem, after)[jobs] if problem.is_linked else None
    for i, each in enumerate(some.classes):
        if len(own := np.flatnonzero(after.machine == i)):
            last = own[after.end[own].argmax()]
            end = (
                working_time(each.points, each.paused, after.end[last])
                if problem.is_linked
                else after.end[last]
            )
            each = replace(each, available=int(end), initial=int(problem.setups.family[last]))
            each = replace(each, initial_price=int(problem.prices.family[last])) if problem.ranking else each
        if ready is not None:
            each.table[:, RELEASE] = np.maximum(
                each.table[:, RELEASE], working_time(each.points, each.paused, ready)
            )
        classes.append(each)
    return replace(some, classes=classes)


def _ready(problem: "Problem", after: Plan) -> Ints:
    links, ends = problem.links, np.where(after.machine >= 0, after.end, 0)
    ready, freed = np.zeros(problem.jobs, dtype=np.int64), np.zeros(len(links.capacity) + 1, dtype=np.int64)
    before, later, lag = links.arcs[after.machine[links.arcs[:, 0]] >= 0].T
    np.maximum.at(ready, later, ends[before] + lag)
    for resource in links.resource.T[links.span[:, 1] == END]:
        np.maximum.at(freed, resource, ends)
        ready = np.maximum(ready, (freed * np.append(links.capacity == 1, False))[resource])
    return ready


def counted_from(problem: "Problem", origin: int) -> "Problem":
    """The same jobs on a clock that starts so many base ticks later. There must be no breaks."""
    return replace(problem, classes=[each.counted_from(origin * each.per_base) for each in problem.classes])


def with_jobs(problem: "Problem", table: Ints, jobs: Any, machines: int) -> "Problem":
    """Identical machines with these rows of a table of jobs, and with no setups or breaks."""
    table, nothing = job_table(*table[jobs, : CAP + 1].T), np.zeros(1, dtype=np.int64)
    machine_class = MachineClass(
        machines=[*range(machines)],
        tick=problem.base_tick,
        per_base=1,
        factor=1,
        table=table,
        real=table[:, [EARLIEST, DUE]].T,
        points=nothing[:0],
        paused=nothing,
    )
    return replace(
        problem,
        names=tuple(problem.names[j] for j in np.arange(problem.jobs)[jobs].tolist()),
        is_identical=True,
        numbers=[*range(1, machines + 1)],
        classes=[machine_class],
        setups=Setups.none(len(table)),
        common_tick=problem.base_tick,
        rules=CompiledRules.none(len(table)),
    )


def with_columns(problem: "Problem", columns: dict[int, Ints]) -> "Problem":
    table = problem.table.copy()
    for index, values in columns.items():
        table[:, index] = values
    return with_jobs(problem, table, slice(None), problem.machines)
