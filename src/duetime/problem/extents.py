"""How late a job need end, and how much it can cost by then."""

from typing import TYPE_CHECKING

import numpy as np

from duetime.core.arrays import ALPHA, BARRED, BETA
from duetime.problem.classes import MachineClass
from duetime.problem.costs import Costs
from duetime.problem.scaling import working_time

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem


def latest_end(problem: "Problem", machine_class: MachineClass) -> int:
    """A working time by which a class is done in some optimal schedule, and in every `tidy` one.

    Once no job gains by waiting, a machine only sets up and works, at worst for all of its jobs.
    """
    if problem.is_linked:
        return problem.last_time
    if problem.horizon is not None:
        return problem.horizon
    if problem.model_horizon is not None:
        real = np.array(problem.model_horizon // machine_class.tick)
        return int(working_time(machine_class.points, machine_class.paused, real))
    c, jobs, lengths = (
        problem.class_of[machine_class.machines[0]],
        machine_class.jobs,
        machine_class.processing,
    )
    free_ends = problem.free_ends[c] if problem.ranking else machine_class.free_ends
    longest = problem.setups.longest(machine_class.setup_table) * machine_class.per_base
    return int(
        (free_ends - lengths)[jobs].max(initial=machine_class.available) + (lengths + longest)[jobs].sum()
    )


def longest_time(problem: "Problem") -> int:
    """In common ticks: no job need end later, or further from a due date."""
    times = [0]
    for c, each in enumerate(problem.classes):
        last = int(each.last_moment(latest_end(problem, each)))
        for own in (part.classes[c] for part in (problem, *problem.parts)):
            longest = max(
                last - min(0, int(own.real.min())), int(own.real[0].max()) if own.table[:, ALPHA].any() else 0
            )
            times.append(longest * (each.tick // problem.common_tick))
    return max(times)


def dearest(problem: "Problem", costs: Costs) -> int:
    """The most that one job adds to these costs, if it ends by the latest end."""
    ticks, setups, prices = problem.longest_time, problem.setups, problem.prices
    most = (sum(costs.maxima) + costs.imbalance) * ticks + max(costs.rejection.values(), default=0)
    for factor, part in costs.completion:
        weight = max(int(each.table[:, [ALPHA, BETA]].max()) for each in part.classes)
        most += factor * weight * (1 if part.term.counts_jobs else ticks)
    time = max(int(setups.longest(each.setup_table).max()) for each in problem.classes)
    price = max(int(prices.longest(each.price_table).max()) for each in problem.classes)
    most += costs.changeover.time * time + costs.changeover.change + costs.changeover.price * price
    return most + max((int(fees.max()) for fees in costs.assignment), default=0)


def cost_step(problem: "Problem", limit: int) -> int:
    """What a solver must divide costs by, rounding down, so that no job's exceeds the limit."""
    if problem.ranking:
        return dearest(problem, problem.goal) // limit + 1
    most = [*problem.rules.rejections.values()]
    for each in problem.classes:
        for end in (each.first_ends, np.minimum(each.last_ends, latest_end(problem, each))):
            costs = each.costs(end[each.jobs], each.jobs)
            most.append(each.factor * int(costs[costs < BARRED].max(initial=0)))
    return max(most) // limit + 1
