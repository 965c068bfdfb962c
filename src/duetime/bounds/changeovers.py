"""The least that changeovers cost, from the cheapest way into each group of jobs."""

import numpy as np

from duetime.problem.batches import setup_groups
from duetime.problem.compiled import Problem
from duetime.problem.costs import Changeover

_MOST_PAIRS = 150_000  # of groups, on all classes


def least_changeovers(problem: Problem, rates: Changeover) -> int:
    """The problem must have a schedule. Each machine has one family for nothing."""
    families = len(np.unique(problem.setups.family[~problem.is_optional]))
    least = rates.change * max(0, families - problem.machines)
    return least + (_least_ways_in(problem, rates._replace(change=0)) if rates.time or rates.price else 0)


def _least_ways_in(problem: Problem, rates: Changeover) -> int:
    """Each group is entered from another, except that each machine may begin with one."""
    member, group = setup_groups(problem)
    if len(problem.classes) * len(member) ** 2 > _MOST_PAIRS:
        return 0
    before, barred = np.append(member, -1)[:, None], problem.no_cost
    prices = np.full((len(before), len(member)), barred, dtype=object)
    for each in problem.classes:
        families = np.append(problem.setups.family, each.initial)[before]
        is_allowed = problem.setups.between(each.setup_table, families, member) < problem.setups.forbidden
        is_allowed &= np.isin(np.arange(len(member)), group[each.jobs])
        prices = np.where(
            is_allowed, np.minimum(prices, problem.between_jobs(rates, each, before, member)), prices
        )
    any_way, from_start = prices.min(axis=0), prices[-1]
    np.fill_diagonal(prices[:-1], barred)
    from_others = prices[:-1].min(axis=0)
    counts = np.bincount(group[~problem.is_optional], minlength=len(member))
    savings = np.sort(np.maximum(0, from_others - from_start)[counts > 0])[-problem.machines :]
    return int((from_others + (counts - 1) * any_way)[counts > 0].sum() - savings.sum())
