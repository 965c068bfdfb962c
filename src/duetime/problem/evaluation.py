"""Whether a plan keeps every rule, and what it costs. This shares no code with the checker."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from duetime.core.arrays import Ints
from duetime.core.links.usage import BEGIN, END, READY, START
from duetime.problem.costs import Costs
from duetime.problem.plan import Plan
from duetime.problem.schedules import Moments, moments

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem


def evaluate(problem: "Problem", plan: Plan) -> list[int] | None:
    """The cost of every level, each in its own unit. None if the plan breaks a rule."""
    times, previous, setups = moments(problem, plan), plan.previous(), np.zeros_like(plan.end)
    if not problem.is_optional[plan.machine < 0].all():
        return None
    for _, each, jobs in problem.by_class(plan):
        before, worked = previous[jobs], times.worked[jobs]
        setup = problem.setups_before(each, np.append(problem.setups.family, each.initial)[before], jobs)
        idle = worked - each.processing[jobs] - np.where(before < 0, each.available, times.worked[before])
        is_broken = (each.processing[jobs] == 0) | (setup >= problem.setups.forbidden) | (idle < setup)
        is_broken |= (worked < each.first_ends[jobs]) | (worked > each.last_ends[jobs])
        if each.limits is not None:
            is_broken |= times.end[jobs] > each.limits.deadline[jobs]
        if problem.horizon is not None:
            is_broken |= (idle > 0) | (worked > problem.horizon)
        if is_broken.any():
            return None
        setups[jobs] = setup
    if problem.horizon is not None and (previous < 0).sum() < min(problem.jobs, problem.machines):
        return None
    if problem.is_linked and not _keeps_links(problem, plan, times, setups):
        return None
    return [_cost(problem, costs, plan, times, setups) for costs in problem.ranking or problem.levels]


def _keeps_links(problem: "Problem", plan: Plan, times: Moments, setups: Ints) -> bool:
    links, runs = problem.links, plan.machine >= 0
    before, after, lag = links.arcs.T
    if (runs[after] & (~runs[before] | (times.start[after] < times.end[before] + lag))).any():
        return False
    at = {BEGIN: times.start.copy(), READY: times.start.copy(), START: times.start, END: times.end}
    for _, each, jobs in problem.by_class(plan):
        jobs = jobs[setups[jobs] > 0]
        ready = times.worked[jobs] - each.processing[jobs]
        at[BEGIN][jobs], at[READY][jobs] = each.last_moment(ready - setups[jobs]), each.first_moment(ready)
    for need, (since, until) in enumerate(links.span.tolist()):
        jobs = np.flatnonzero(runs & (links.resource[:, need] >= 0))
        resource, amount = np.tile(links.resource[jobs, need], 2), links.amount[jobs, need]
        change = np.concatenate([amount, -amount])
        order = np.lexsort((change, np.concatenate([at[since][jobs], at[until][jobs]]), resource))
        if (np.cumsum(change[order]) > links.capacity[resource[order]]).any():
            return False
    return True


def _cost(problem: "Problem", costs: Costs, plan: Plan, times: Moments, setups: Ints) -> int:
    total = sum(price for j, price in costs.rejection.items() if plan.machine[j] < 0)
    previous = plan.previous() if any(costs.changeover) else plan.machine
    for c, each, jobs in problem.by_class(plan):
        for factor, part in costs.completion:
            own = part.classes[c]
            is_by_work = part.term.caps_at_work or not problem.ranking
            paid = (
                own.costs(times.worked[jobs], jobs)
                if is_by_work
                else own.costs_at(times.start[jobs], times.end[jobs], jobs)
            )
            total += factor * own.factor * sum(paid.tolist())
        total += sum(costs.assignment[c][jobs].tolist()) if costs.assignment else 0
        total += sum(problem.between_jobs(costs.changeover, each, previous[jobs], jobs).tolist())
    total += sum(
        factor * maximum(problem, k, plan, times.end) for k, factor in enumerate(costs.maxima) if factor
    )
    return total + (costs.imbalance and costs.imbalance * _imbalance(problem, plan, setups))


def maximum(problem: "Problem", k: int, plan: Plan, ends: Ints | None = None) -> int:
    """In common ticks, from the real `ends`. By default, no job waits in a break."""
    most, worked = 0, moments(problem, plan).worked if ends is None else plan.end
    for c, each, jobs in problem.by_class(plan):
        counts, origin = problem.maximum_from(k, c)
        own = (each.first_moment(worked[jobs]) if ends is None else ends[jobs]) - origin[jobs]
        most = max(most, int(own[counts[jobs]].max(initial=0)) * (each.tick // problem.common_tick))
    return most


def _imbalance(problem: "Problem", plan: Plan, setups: Ints) -> int:
    loads = Counter(dict.fromkeys(map(problem.home_of, range(problem.machines)), 0))
    for i, each, jobs in problem.sequences(plan):
        loads[problem.home_of(i)] += int((setups[jobs] + each.processing[jobs]).sum())
    return max(loads.values()) - (0 if problem.links.has_idle_machine else min(loads.values()))
