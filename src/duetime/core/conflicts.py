"""The question behind a conflict: can some jobs' times be kept, if all other jobs lose their own?"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from duetime.core.data import Data
from duetime.core.instance import Instance, data_of, with_data
from duetime.core.links.links import Links
from duetime.core.objectives import TARDY_JOBS, TERMS, Objective
from duetime.core.shops.rules import Rules


def feasibility_problem(
    instance: Instance, jobs: Collection[int], keeps_links: bool = True
) -> Instance | None:
    """A problem in which every schedule costs 0. If it has none, the instance has none either.

    It leaves out the jobs that could go last or be rejected, unless they might help, as a step between two
    families, or there are links. Frozen jobs stay where they leave a machine set up. None is returned if no
    job is left.
    """
    data = data_of(instance)
    shop, rules = data.shop, data.rules
    assert shop is not None
    links = shop.links if keeps_links else Links()
    frozen = {j: slot for j, slot in rules.frozen.items() if j in jobs or shop.has_setups or links.names}
    longest, machines = max(shop.setup_times(), default=0), [i for i, *_ in shop.classes]
    kept = [
        j
        for j in range(len(data.names))
        if (j in jobs and j not in rules.rejection_cost)
        or j in frozen
        or shop.forbids
        or links.names
        or (longest and any((shop.time(j, i) or longest) < longest for i in machines))
    ]
    if not kept:
        return None

    def asked(rule: Mapping[int, Any]) -> dict[int, Any]:
        return {j: time for j, time in rule.items() if j in jobs}

    free = dict.fromkeys(rules.rejection_cost, 0)
    rules = Rules(asked(rules.hard_deadline), asked(rules.fixed_start), free, rules.now, frozen)
    shop = replace(shop, rules=rules, links=links, costs=shop.costs if links.names else None)
    columns: dict[str, Any] = {key: [0] * len(data.names) for key in data.columns}
    columns |= {key: data.columns[key] for key in ("processing_time", "release_date")}
    objective = Objective.ranking(TERMS[TARDY_JOBS])
    question = Data(data.names, data.machines, objective, data.idle, columns, shop=shop)
    return with_data(instance, question.subset(kept))
