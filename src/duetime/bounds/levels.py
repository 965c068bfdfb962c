"""A bound on a level that costs no time: each kind of cost at its least, from the jobs that must run."""

import numpy as np

from duetime.bounds.changeovers import least_changeovers
from duetime.bounds.maxima import least_maximum
from duetime.problem.compiled import Problem
from duetime.problem.costs import Costs


def level_bound(problem: Problem, costs: Costs) -> int:
    """In the unit of the costs. The problem must have a schedule."""
    musts = ~problem.is_optional
    least = sum(factor * int(part.least_costs[musts].sum()) for factor, part in costs.completion)
    least += sum(factor * least_maximum(problem, k) for k, factor in enumerate(costs.maxima) if factor)
    if costs.assignment:
        fees = np.array(costs.assignment, dtype=object)
        least += np.where(problem.lengths > 0, fees, fees.max()).min(axis=0)[musts].sum()
    return int(least) + least_changeovers(problem, costs.changeover)
