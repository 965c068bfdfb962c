"""Machines that share no job or link are problems of their own, whose costs add up."""

from dataclasses import replace
from typing import NamedTuple

from duetime.core import objectives
from duetime.core.data import Data
from duetime.core.instance import Instance, data_of, with_shop


class Part(NamedTuple):
    instance: Instance
    machines: list[int]  # from 0, in the whole


def _adds_up(data: Data) -> bool:
    joining = {*objectives.MAXIMA, *objectives.WHOLE_SHOP}
    is_one_sum = len(data.objective.levels) == 1 and joining.isdisjoint(data.objective.names)
    return is_one_sum and data.links.setup_crews is None and not data.is_rounded


def independent_parts(instance: Instance) -> list[Part]:
    """In the order of their first jobs. The list is empty unless there are several."""
    data = data_of(instance)
    shop, jobs = data.shop, range(len(data.names))
    if shop is None or len(shop.classes) == 1 or not _adds_up(data):
        return []
    home = list(range(len(shop.classes)))  # by class: the first that it is joined with
    firsts = []

    def join(some: list[int]) -> None:
        if len(homes := {home[c] for c in some}) > 1:
            home[:] = [min(homes) if each in homes else each for each in home]

    for j in jobs:
        join(own := [c for c, (i, *_) in enumerate(shop.classes) if shop.time(j, i)])
        firsts.append(own[0])
        if not any(home):
            return []
    for linked in (*data.links.precedences, *(resource.amounts for resource in data.links.resources)):
        join([firsts[j] for j in linked])
    groups: dict[int, list[int]] = {}
    for j in jobs:
        groups.setdefault(home[firsts[j]], []).append(j)
    if len(groups) == 1:
        return []
    machines = {
        key: sorted(i for c, each in enumerate(shop.classes) if home[c] == key for i in each)
        for key in groups
    }
    return [Part(_on(instance, own, machines[key]), machines[key]) for key, own in groups.items()]


def _on(instance: Instance, jobs: list[int], machines: list[int]) -> Instance:
    data, place = data_of(instance).subset(jobs), {i: k for k, i in enumerate(machines)}
    assert data.shop is not None
    frozen = {j: slot._replace(machine=place[slot.machine]) for j, slot in data.rules.frozen.items()}
    shop = replace(
        data.shop,
        machines=tuple(data.shop.machines[i] for i in machines),
        eligible=[rule and frozenset(place[i] for i in rule if i in place) for rule in data.shop.eligible],
        rules=replace(data.rules, frozen=frozen),
        costs=None if data.objective.is_simple and not data.links.names else data.shop.costs,
    )
    data = replace(data, machines=len(machines), machine_names=None)
    return with_shop(instance, data, shop)
