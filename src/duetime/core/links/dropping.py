"""A problem without what joins its machines. Every schedule is one of that too, and costs no more there."""

from dataclasses import replace

from duetime.core.instance import Instance, data_of, with_shop
from duetime.core.links.links import Links
from duetime.core.objectives import REJECTION, WHOLE_SHOP, Level, Objective


def is_beyond_certificates(instance: Instance) -> bool:
    """Then the evidence is for the problem `without_links`."""
    data = data_of(instance)
    return bool(data.links.names) or not set(WHOLE_SHOP).isdisjoint(data.objective.names)


def without_links(instance: Instance) -> Instance | None:
    """Its levels lose the terms of a whole shop, and stop before one with no other. None if that is first."""
    data, levels = data_of(instance), []
    assert data.shop is not None
    for level in data.objective.levels:
        if not (factors := {name: k for name, k in level.factors.items() if name not in WHOLE_SHOP}):
            break
        levels.append(Level(factors))
    if not levels:
        return None
    if data.rules.rejection_cost and REJECTION not in Objective(tuple(levels)).names:
        levels.append(Level({REJECTION: 1}))  # or it would count on the first level
    objective = Objective(tuple(levels))
    shop = replace(data.shop, links=Links(), costs=None if objective.is_simple else data.shop.costs)
    return with_shop(instance, replace(data, objective=objective), shop)


def shared_levels(instance: Instance) -> int:
    """How many levels `without_links` keeps."""
    levels = data_of(instance).objective.levels
    return next((k for k, level in enumerate(levels) if level.factors.keys() <= {*WHOLE_SHOP}), len(levels))
