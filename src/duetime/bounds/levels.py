"""A bound on a level that costs no time: each kind of cost at its least, from the jobs that must run."""

import numpy as np

from duetime.core.links.usage import END
from duetime.problem.compiled import Problem
from duetime.problem.costs import LATEST_END, Costs


def level_bound(problem: Problem, costs: Costs) -> int:
    """In the unit of the costs. The problem must have a schedule."""
    musts = ~problem.is_optional
    least = sum(factor * int(part.least_costs[musts].sum()) for factor, part in costs.completion)
    least += sum(factor * least_maximum(problem, k) for k, factor in enumerate(costs.maxima) if factor)
    # Each machine has one family for nothing.
    return least + costs.changeover.change * max(
        0, len(np.unique(problem.setups.family[musts])) - problem.machines
    )


def least_maximum(problem: Problem, k: int) -> int:
    """In common ticks. Each job ends somewhere, and some machine has at least its share of the work."""
    excess, work = np.full((2, problem.jobs), problem.no_cost, dtype=object)
    for c, each in enumerate(problem.classes):
        (counts, origin), jobs, ticks = (
            problem.maximum_from(k, c),
            each.jobs,
            each.tick // problem.common_tick,
        )
        first = each.first_moment(each.first_ends)
        if problem.is_linked:
            first = np.maximum(first, problem.links.heads + each.processing)
        excess[jobs] = np.minimum(excess[jobs], ((first - origin) * counts)[jobs].astype(object) * ticks)
        work[jobs] = np.minimum(work[jobs], each.processing[jobs].astype(object) * ticks)
    musts = ~problem.is_optional
    loads = (
        [-(-int(work[musts].sum()) // problem.machines), _busiest_resource(problem)]
        if k == LATEST_END
        else []
    )
    return max([0, *loads, *excess[musts]])


def _busiest_resource(problem: Problem) -> int:
    """The ticks in which it could do its jobs' work, if it were always in full use."""
    links, energy = problem.links, np.zeros(len(problem.links.capacity), dtype=object)
    for need in np.flatnonzero(links.span[:, 1] == END):
        jobs = np.flatnonzero(~problem.is_optional & (links.resource[:, need] >= 0))
        np.add.at(
            energy,
            links.resource[jobs, need],
            links.amount[jobs, need].astype(object) * problem.shortest[jobs],
        )
    return int((-(-energy // links.capacity)).max(initial=0))
