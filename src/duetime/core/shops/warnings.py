"""What in a shop's setups may not be what the user meant."""

import itertools
import re
import unicodedata

from duetime.core import objectives
from duetime.core.origin import Reading
from duetime.core.shops.shop import Shop

_MOST_NAMED_PAIRS = 12


def shop_warnings(shop: Shop, reading: Reading) -> list[str]:
    tables = [shop.changeovers, *(machine.changeovers or {} for machine in shop.machines)]
    tables += [dict.fromkeys(sorted(pairs, key=str), 0) for pairs in {m.forbidden for m in shop.machines}]
    listed = dict.fromkeys(name for table in tables for pair in table for name in pair if name)
    warnings = [] if reading.unlisted else _unlisted_changeovers(shop)
    if listed and listed.keys().isdisjoint(shop.family):
        warnings = [
            f"the changeovers table names no family of any job, so it has no effect: {next(iter(listed))!r} "
            f"matches no job, and the jobs have families such as {shop.family[0]!r}"
        ]
    return warnings + (
        _near_namesakes(shop, list(listed)) if shop.has_setups and reading.letter_case != "keep" else []
    )


def bare_name(name: str) -> str:
    """Without letter case, spaces and a last period."""
    return re.sub(r"\s+|\.$", "", unicodedata.normalize("NFKC", name).casefold())


def _near_namesakes(shop: Shop, listed: list[str]) -> list[str]:
    in_use = dict.fromkeys(filter(None, [*shop.family, *(machine.initial for machine in shop.machines)]))
    first: dict[str, str] = {}
    pairs = []
    for name in in_use | dict.fromkeys(listed):
        key = bare_name(name)
        if first.setdefault(key, name) != name and first[key] in in_use:
            pairs.append(f"{first[key]!r} and {name!r}")
    named = ", ".join(pairs[:_MOST_NAMED_PAIRS])
    return [f"these are spelt nearly alike, but count as two families: {named}"] if pairs else []


def _unlisted_changeovers(shop: Shop) -> list[str]:
    """Warn of the pairs of families that could meet on a machine, and that nothing gives a setup."""
    if not shop.changeovers and not any(machine.changeovers for machine in shop.machines):
        return []
    pairs: dict[tuple[str, str], None] = {}
    seen = set()
    for i, *_ in shop.classes:
        machine = shop.machines[i]
        is_open = machine.times is None and not any(shop.eligible)
        jobs = [j for j in range(len(shop.work)) if is_open or shop.time(j, i) is not None]
        if (case := (tuple(jobs), machine.initial, machine.changeovers and i + 1, machine.forbidden)) in seen:
            continue
        seen.add(case)
        befores = dict.fromkeys(filter(None, [machine.initial, *(shop.family[j] for j in jobs)]))
        afters = dict.fromkeys(shop.family[j] for j in jobs if shop.setup_time[j] is None)
        missing = (
            (before, after)
            for before in befores
            for after in afters
            if before != after
            and shop.changeover(i, before, after) is None
            and (before, after) not in machine.forbidden
        )
        pairs |= dict.fromkeys(itertools.islice(missing, _MOST_NAMED_PAIRS + 1))
    named = ", ".join(f"{before!r} to {after!r}" for before, after in list(pairs)[:_MOST_NAMED_PAIRS])
    more = ", and more" if len(pairs) > _MOST_NAMED_PAIRS else ""
    return (
        [
            f"the changeovers table has no time from {named}{more}; "
            "that setup is taken as 0, which --unlisted allowed confirms"
        ]
        if pairs
        else []
    )


def cost_warnings(shop: Shop, objective: objectives.Objective) -> list[str]:
    """A term that nothing in the tables feeds is more likely a slip than a wish."""
    if shop.costs is None:
        return []
    causes = {
        objectives.SETUP_TIME: not any(shop.setup_times()) and "no setup takes any time",
        objectives.SETUP_COST: not any(shop.setup_costs())
        and "no changeover has a cost, and no job a setup_cost",
        objectives.MACHINE_COST: not any(m.cost_rate for m in shop.machines) and "no machine has a cost_rate",
        objectives.CHANGEOVERS: 1 < len(shop.family) == len(set(shop.family))
        and "each job is a family of its own",
    }
    warnings = [
        f"the objective has {name}, but {causes[name]}" for name in objective.names if causes.get(name)
    ]
    if shop.links.setup_crews is not None and not any(shop.setup_times()):
        warnings.append("--setup-crews is given, but no setup takes any time")
    return warnings
