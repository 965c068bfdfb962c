"""A bound on a level that costs no time: each term's least value, from the jobs that must run."""

import math
from fractions import Fraction

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import Bools
from duetime.core.links.usage import END
from duetime.core.numbers import Exact
from duetime.problem.levels import LevelProblem
from duetime.problem.links import LinkedProblem


def level_bound(problem: LevelProblem, without: str | None = None) -> int:
    """The problem must have a schedule. The term `without` counts as 0."""
    musts, level = problem.rejections == problem.no_cost, problem.levels[-1]
    least: dict[str, Exact] = dict.fromkeys(level.factors, 0)
    for name in level.factors.keys() - {without}:
        if name in objectives.TERMS:
            least[name] = int(problem.parts[name].least_costs[musts].sum()) * problem.units[name]
        elif name in objectives.MAXIMA:
            least[name] = least_maximum(problem, name) * problem.common_tick
        elif name == objectives.CHANGEOVERS:  # each machine has one family for nothing
            least[name] = max(0, len(np.unique(problem.setups.family[musts])) - problem.machines)
    return math.ceil(Fraction(level.cost(least)) / problem.cost_unit)


def least_maximum(problem: LevelProblem, name: str) -> int:
    """In common ticks. Each job ends somewhere, and some machine has at least its share of the work."""
    excess, work = np.full((2, problem.jobs), problem.no_cost, dtype=object)
    for c, machine_class in enumerate(problem.classes):
        (counted, origin), jobs = problem.maximum_from(name, c), machine_class.jobs
        own, ticks = np.zeros(problem.jobs, dtype=object), machine_class.tick // problem.common_tick
        own[counted] = machine_class.first_moment(machine_class.first_ends[counted]) - origin
        excess[jobs] = np.minimum(excess[jobs], own[jobs] * ticks)
        work[jobs] = np.minimum(work[jobs], machine_class.processing[jobs].astype(object) * ticks)
    musts = problem.rejections == problem.no_cost
    load = -(-int(work[musts].sum()) // problem.machines) if name == objectives.MAKESPAN else 0
    if isinstance(problem, LinkedProblem):
        jobs, origin = problem.maximum_from(name, 0)
        excess[jobs] = np.maximum(excess[jobs], (problem.heads + problem.shortest)[jobs] - origin)
        load = max(load, _busiest_resource(problem, musts) if name == objectives.MAKESPAN else 0)
    return max([load, *excess[musts]])


def _busiest_resource(problem: LinkedProblem, musts: Bools) -> int:
    """The ticks in which it could do its jobs' work, if it were always in full use."""
    links, energy = problem.links, np.zeros(len(problem.links.capacity), dtype=object)
    for need in np.flatnonzero(links.span[:, 1] == END):
        jobs = np.flatnonzero(musts & (links.resource[:, need] >= 0))
        np.add.at(
            energy,
            links.resource[jobs, need],
            links.amount[jobs, need].astype(object) * problem.shortest[jobs],
        )
    return int((-(-energy // links.capacity)).max(initial=0))
