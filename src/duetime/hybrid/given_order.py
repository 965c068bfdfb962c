"""Time each machine's order of jobs with the links, by solving a problem in which the order is a link too."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from duetime.core.instance import Instance, data_of, with_data
from duetime.core.links.links import topological_order
from duetime.core.origin import Origin
from duetime.core.shops.rules import Rules
from duetime.hybrid.running import run_method

_SECONDS = 5.0


def timed_with_links(instance: Instance, queues: Mapping[int, Sequence[int]]) -> tuple[list[Any], bool]:
    """The queues are by the machine's number. Also return whether the timing is known to be optimal.

    If the order cannot keep the hard rules, it is timed without them, for the checker to name.
    """
    data = data_of(instance)
    assert data.shop is not None
    on = {j: number - 1 for number, jobs in queues.items() for j in jobs}
    if not on:
        return [], True
    pairs = {
        **dict.fromkeys((pair for jobs in queues.values() for pair in pairwise(jobs)), 0),
        **data.links.precedences,
    }
    topological_order(data.names, pairs, "the plan's order and the predecessors form")
    eligible: list[frozenset[int] | None] = [frozenset([on.get(j, 0)]) for j in range(len(data.names))]
    shop = replace(data.shop, eligible=eligible, links=replace(data.links, precedences=pairs))
    strict = replace(shop, rules=replace(shop.rules, rejection_cost={}))
    lenient = replace(
        shop, rules=Rules(), machines=tuple(m._replace(forbidden=frozenset()) for m in shop.machines)
    )
    is_greedy = not (data.objective.may_wait or data.links.resources or data.links.setup_crews)
    for each in (strict, lenient):
        ordered = with_data(instance, replace(data, shop=each).subset(sorted(on)), Origin())
        method, params = ("search", {"iterations": 1}) if is_greedy else ("auto", {})
        result = run_method(ordered, method, time_limit=_SECONDS, seed=0, threads=None, params=params)
        if result.schedule is not None:
            break
    assert result.schedule is not None
    return list(result.schedule), is_greedy or result.status == "optimal"
