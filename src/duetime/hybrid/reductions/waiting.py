"""A job may end at any moment of a break that follows its work. Only the model for links tries them all."""

from collections.abc import Callable
from dataclasses import replace

from duetime.core.instance import Instance, data_of, with_data
from duetime.core.links.links import Links, Resource
from duetime.core.origin import Origin
from duetime.core.result import Result, with_best_of
from duetime.core.schedule import Schedule
from duetime.core.shops.shop import Costs
from duetime.hybrid.reductions.incumbent import Incumbent
from duetime.problem.budget import Budget
from duetime.problem.run import Callback

_LEAST_SHARE = 0.2  # of the time limit, for one more run

Solver = Callable[[Instance, Budget, Schedule | None, Callback], Result]


def with_waits_in_breaks(result: Result, solver: Solver, budget: Budget, callback: Callback | None) -> Result:
    """Go on from a run that ended early without a proof, if its ends in breaks may be the cause."""
    instance = result._instance
    has_time = budget.remaining > _LEAST_SHARE * budget.time_limit and not budget.stopped
    if result.status != "feasible" or not has_time or (linked := _with_idle_link(instance)) is None:
        return result
    incumbent = Incumbent(instance, budget, callback, result)
    with budget.catching_interrupt(), budget.part(budget.remaining) as part:
        last = solver(linked, part, result.schedule, incumbent.relay)
    incumbent.update_incumbent(last.schedule)
    best = with_best_of(result, incumbent.result(last, [level["lower_bound"] for level in last.levels]))
    history = tuple(incumbent.history)
    return replace(best, seconds=budget.elapsed, interrupted=budget.interrupted, history=history)


def _with_idle_link(instance: Instance) -> Instance | None:
    """The same problem with a crew for every machine, which is never short."""
    data = data_of(instance)
    shop, jobs = data.shop, len(data.names)
    if shop is None or data.joins_machines or not (shop.has_breaks and data.objective.may_wait):
        return None
    if data.objective.is_simple and not shop.rules.fixed_start:
        return None
    crew = Resource("crew", len(shop.machines), dict.fromkeys(range(jobs), 1))
    shop = replace(shop, links=Links(resources=(crew,)), costs=shop.costs or Costs([None] * jobs, {}))
    return with_data(instance, replace(data, shop=shop), Origin())
