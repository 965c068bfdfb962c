"""Between a plan in ticks and the user's schedule."""

from itertools import pairwise
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from duetime.core.arrays import ALPHA, Ints
from duetime.core.exact_times import exact_rows
from duetime.core.instance import Instance, data_of
from duetime.core.schedule import Schedule
from duetime.problem.plan import Plan
from duetime.problem.scaling import working_time

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem


class Moments(NamedTuple):
    """By job, in the ticks of its machine."""

    worked: Ints  # its end in working time
    start: Ints  # in real time
    end: Ints


def moments(problem: "Problem", plan: Plan) -> Moments:
    """A job starts after a break. It ends before one, unless waiting in that makes it less early."""
    worked, start, end = (plan.end.copy() for _ in range(3))
    for c, each, jobs in problem.by_class(plan):
        if problem.is_linked:
            worked[jobs] = working_time(each.points, each.paused, end[jobs])
        else:
            wished = np.where(each.table[jobs, ALPHA] > 0, each.real[0, jobs], 0)
            latest = each.latest_moment(worked[jobs], jobs)
            end[jobs] = np.maximum(each.first_moment(worked[jobs]), np.minimum(wished, latest))
        start[jobs] = each.start_moment(worked[jobs], jobs)
        for part in () if problem.is_linked else problem.curves:  # which may want it within the break
            start[jobs] = np.minimum(start[jobs], part.classes[c].start_moment(worked[jobs], jobs))
    if problem.may_understate:  # a job's wait ends where the next starts
        ticks = [problem.classes[c].tick for c in problem.class_of[plan.machine]]
        rows = (
            (problem.number_of(i), int(start[j]) * ticks[j], j)
            for j, i in enumerate(plan.machine.tolist())
            if i >= 0
        )
        for (number, _, j), (other, following, _) in pairwise(sorted(rows)):
            end[j] = min(end[j], following // ticks[j]) if number == other else end[j]
    return Moments(worked, start, end)


def in_real_time(problem: "Problem", plan: Plan) -> Plan:
    """From working times, for a problem with links. No job waits in a break."""
    end = plan.end.copy()
    for _, each, jobs in problem.by_class(plan) if problem.is_linked else ():
        end[jobs] = each.first_moment(plan.end[jobs])
    return Plan(plan.machine, end)


def schedule(problem: "Problem", plan: Plan) -> Schedule:
    (_, start, end), order = moments(problem, plan), np.lexsort((plan.end, plan.machine))
    order = order[plan.machine[order] >= 0]
    ticks = [problem.classes[c].tick for c in problem.class_of]
    units = [tick.numerator if tick.denominator == 1 else tick for tick in ticks]
    numbers = [*map(problem.number_of, range(problem.machines))]
    columns = (column[order].tolist() for column in (np.arange(problem.jobs), plan.machine, start, end))
    rows = [
        (problem.names[j], numbers[i], start * units[i], end * units[i])
        for j, i, start, end in zip(*columns, strict=True)
    ]
    return Schedule(sorted(rows, key=itemgetter(1, 2)) if problem.rules.copies else rows)


def plan(problem: "Problem", instance: Instance, schedule: Schedule) -> Plan:
    """Translate a feasible schedule. Times between two ticks go to the earlier, which stays feasible."""
    data, rows = data_of(instance), exact_rows(data_of(instance), schedule)
    place = places(problem, instance, {row.machine for row in rows})
    machine, end = np.full(problem.jobs, -1), np.zeros_like(problem.classes[0].processing)
    for row in rows:
        j = data.position[row.job]
        machine[j] = i = copy_of(problem, row.machine) if j in data.rules.frozen else place[row.machine]
        time = row.end if problem.is_linked else data.breaks(row.machine).worked(row.end)
        end[j] = time // problem.classes[problem.class_of[i]].tick
    return Plan(machine, end)


def copy_of(problem: "Problem", number: int) -> int:
    """Where the frozen jobs of one of the user's machines run."""
    return next(i for i, copied in problem.rules.copies.items() if copied == number)


def places(problem: "Problem", instance: Instance, numbers: set[int]) -> dict[int, int]:
    """Give each of the user's machines one of ours. One that we left out gets a free one of its class."""
    if (shop := data_of(instance).shop) is None:
        fits = max(numbers, default=0) <= problem.machines
        return {number: number - 1 if fits else i for i, number in enumerate(sorted(numbers))}
    place = {number: i for i, number in enumerate(problem.numbers) if number in numbers}
    for machine_class, group in zip(problem.classes, shop.from_now.classes, strict=True):
        free = (i for i in machine_class.machines if problem.numbers[i] not in numbers)
        place |= zip([i + 1 for i in group[problem.jobs :] if i + 1 in numbers], free, strict=False)
    return place
