"""What joins a problem's machines: precedences and resources, and the times that follow from them.

All machines of such a problem have the same tick. Its plans have their ends in real time, since a job that
waits in a break holds its resources meanwhile.
"""

from heapq import heapify, heappop, heappush
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from duetime.core.arrays import Ints
from duetime.core.data import Data
from duetime.core.links.links import topological_order
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.core.numbers import common_divisor
from duetime.problem.plan import Plan

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem


class LinkTables(NamedTuple):
    """A job has a few needs: one for its tool, one for the setters, and one for each other resource."""

    arcs: Ints  # rows of the job before, the job after and the lag, sorted by the job after
    first_arc: Ints  # by the job after, with a spare entry
    resource: Ints  # by job and need, or −1
    amount: Ints  # likewise
    span: Ints  # by need: the moments from which and until which it is held
    capacity: Ints  # by resource
    order: Ints  # each job after its predecessors
    heads: Ints  # by job: a time before which it cannot start, for its own release date or its predecessors'
    listed_until: int = 0  # the time up to which weekly breaks are listed, if there are any
    has_idle_machine: bool = False  # whether the user has more machines than the problem keeps

    def into(self, j: int) -> Ints:
        return self.arcs[self.first_arc[j] : self.first_arc[j + 1]]

    def in_order(self, keys: Any) -> list[int]:
        """The jobs by their keys, but each after its predecessors."""
        waits, successors = np.diff(self.first_arc).tolist(), [list[int]() for _ in keys]
        for before, after, _ in self.arcs.tolist():
            successors[before].append(after)
        ready, order = [(keys[j], j) for j in range(len(keys)) if not waits[j]], []
        heapify(ready)
        while ready:
            order.append(job := heappop(ready)[1])
            for j in successors[job]:
                waits[j] -= 1
                if not waits[j]:
                    heappush(ready, (keys[j], j))
        return order

    def pulled(self, ends: Any, lengths: Ints) -> Any:
        """These ends, made so early that each job's successors can keep theirs."""
        ends = ends.copy()
        for j in self.order[::-1].tolist() if len(self.arcs) else ():
            for i, _, lag in self.into(j).tolist():
                ends[i] = min(ends[i], ends[j] - lengths[j] - lag)
        return ends

    def subset(self, jobs: Ints) -> "LinkTables":
        place = np.full(len(self.heads), -1)
        place[jobs] = np.arange(len(jobs))
        arcs = np.column_stack([place[self.arcs[:, :2]], self.arcs[:, 2]])
        arcs = arcs[(arcs >= 0).all(axis=1)]
        arcs, order = arcs[np.argsort(arcs[:, 1], kind="stable")], place[self.order]
        return self._replace(
            arcs=arcs,
            first_arc=np.searchsorted(arcs[:, 1], np.arange(len(jobs) + 1)),
            resource=self.resource[jobs],
            amount=self.amount[jobs],
            order=order[order >= 0],
            heads=self.heads[jobs],
        )


_EMPTY = ((0, 3), 1, (0, 0), (0, 0), (0, 2), 0, 0, 0)
NO_LINKS = LinkTables._make([*(np.zeros(shape, dtype=np.int64) for shape in _EMPTY), 0, False])


def link_tables(problem: "Problem", data: Data) -> LinkTables:
    """A resource that can never run short is left out."""
    assert data.shop is not None
    links, n, tick, machines = data.links, problem.jobs, problem.common_tick, data.shop.from_now.machines
    rows = sorted((j, i, lag // tick) for (i, j), lag in links.precedences.items())
    arcs = np.array(rows, dtype=np.int64).reshape(-1, 3)[:, [1, 0, 2]].copy()
    needs: dict[object, tuple[Ints, Ints, tuple[int, int]]] = {}
    capacities: list[int] = []

    def add(need: object, amounts: dict[int, int], capacity: int, span: tuple[int, int]) -> None:
        if sum(sorted(amounts.values())[-problem.machines :]) > capacity:
            resource, amount, _ = needs.setdefault(need, (np.full(n, -1), np.zeros(n, np.int64), span))
            resource[[*amounts]], amount[[*amounts]] = len(capacities), [*amounts.values()]
            capacities.append(capacity)

    for name, capacity, amounts, is_tool in links.resources:
        step = common_divisor(amounts.values())
        whole = {j: amount // step for j, amount in amounts.items()}
        add(BEGIN if is_tool else name, whole, capacity // step, (BEGIN if is_tool else START, END))
    if links.setup_crews is not None and any(data.shop.setup_times()):
        add(READY, dict.fromkeys(range(n), 1), links.setup_crews, (BEGIN, READY))
    resource, amount = (np.array([need[k] for need in needs.values()], np.int64) for k in (0, 1))
    tables = LinkTables(
        arcs,
        np.searchsorted(arcs[:, 1], np.arange(n + 1)),
        resource.reshape(-1, n).T.copy(),
        amount.reshape(-1, n).T.copy(),
        np.array([need[2] for need in needs.values()], np.int64).reshape(-1, 2),
        np.array(capacities, dtype=np.int64),
        np.array(topological_order(data.names, links.precedences, "the predecessors form")),
        np.array([time // tick for time in data.columns["release_date"]]),
        min(filter(None, (machine.breaks.listed_until for machine in machines)), default=0) // tick,
        problem.machines < len(machines),
    )
    for j in tables.order.tolist() if len(arcs) else ():
        for i, _, lag in tables.into(j).tolist():
            tables.heads[j] = max(tables.heads[j], tables.heads[i] + problem.shortest[i] + lag)
    return tables


def leads(problem: "Problem") -> Ints:
    """By job: the longest setup or lag before it."""
    longest = np.max([problem.setups.longest(each.setup_table) for each in problem.classes], axis=0)
    np.maximum.at(longest, problem.links.arcs[:, 1], problem.links.arcs[:, 2])
    return longest


def _settled(problem: "Problem") -> int:
    """From then on there is no break, and no job has a reason of its own to wait."""
    times = [0]
    for c, machine_class in enumerate(problem.classes):
        waits = (problem.free_ends[c] - machine_class.processing)[machine_class.jobs]
        worked = max([machine_class.available, *waits.tolist(), *machine_class.points[-1:].tolist()])
        times.append(int(machine_class.last_moment(worked)))
    return max(times)


def last_time(problem: "Problem") -> int:
    """An optimal schedule is done by then: once all is settled, a time with no job, setup or lag can go.

    Weekly breaks are listed until one is done.
    """
    if problem.model_horizon is not None:
        return problem.model_horizon // problem.common_tick
    stated = problem.links.listed_until or problem.horizon
    return stated or _settled(problem) + int((problem.lengths.max(axis=0) + problem.leads).sum())


def without_gaps(problem: "Problem", plan: Plan) -> Plan:
    """Cut out the times in which nothing happens, once all is settled."""
    opens, end, reach, cut = (
        problem.moments(plan).start - problem.leads,
        plan.end.copy(),
        _settled(problem),
        0,
    )
    for j in (j for j in np.argsort(opens).tolist() if plan.machine[j] >= 0):
        cut += max(0, opens[j] - reach)
        end[j], reach = end[j] - cut, max(reach, end[j])
    return Plan(plan.machine, end)
