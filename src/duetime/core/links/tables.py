"""Build the links from their columns and tables, and name whatever is wrong in them."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from duetime.core.data import MOST_MACHINES, cells_of, is_column, job_column
from duetime.core.errors import Fault, InputError
from duetime.core.links.links import Links, Resource, topological_order
from duetime.core.numbers import Exact, is_blank, name_of, plain, whole_number
from duetime.core.shops.tables import Record, number_in, records_of, text_in


class StatedLinks(NamedTuple):
    """The arguments of `Instance`. `amounts` has a column for each resource."""

    predecessors: Any
    precedences: Any
    resources: Any
    amounts: Mapping[str, Any]
    tool: Any
    setup_crews: Any


def build_links(
    names: Sequence[str], stated: StatedLinks, skipped: Collection[str], faults: list[Fault]
) -> tuple[Links, list[str]]:
    """Also return warnings. The faults of jobs are added to `faults`, and those of tables are raised."""
    precedences, gone = _precedences(names, stated, skipped, faults)
    topological_order(names, precedences, "the predecessors form")
    capacities = _capacities(stated.resources)
    resources = [
        *_with_amounts(names, stated.amounts, capacities, faults),
        *_tools(names, stated, capacities),
    ]
    for resource in resources:
        faults += [
            Fault(j, names[j], f"it needs {plain(amount)} of {resource.name!r}, {_all_of(resource)}")
            for j, amount in resource.amounts.items()
            if amount > resource.capacity
        ]
    used = [resource.name for resource in resources]
    if len(set(used)) < len(used):
        twice = next(name for name in used if used.count(name) > 1)
        raise InputError(f"{twice!r} is both a tool and the header of a column of amounts")
    warnings = [f"{name!r} is not planned, so the jobs after it do not wait for it" for name in gone]
    if unused := [name for name, _ in capacities.values() if name not in used]:
        is_stock = any(resource.is_tool and resource.name.casefold() in capacities for resource in resources)
        if not is_stock:  # a list of all the plant's tools has many that no job needs today
            warnings.append(
                f"no job column is headed by the resource {unused[0]!r}, and no tool has that name"
            )
    crews = stated.setup_crews
    crews = None if crews is None else whole_number("--setup-crews", crews, 1, MOST_MACHINES)
    return Links(precedences, tuple(each for each in resources if each.amounts), crews), warnings


def _all_of(resource: Resource) -> str:
    return f"whose capacity is {plain(resource.capacity)}"


def names_in(cell: Any, known: Collection[str]) -> list[str]:
    if is_blank(cell):
        return []
    if not is_column(cell):
        text = name_of(cell).strip()
        cell = [text] if text in known else re.split("[|;,\n]", text)
    return [name for part in cell if (name := name_of(part).strip())]


def _precedences(
    names: Sequence[str], stated: StatedLinks, skipped: Collection[str], faults: list[Fault]
) -> tuple[dict[tuple[int, int], Exact], list[str]]:
    """Also return the predecessors whose rows were left out. Of two lags for one pair, the longer holds."""
    position = {name: j for j, name in enumerate(names)}
    lags, gone = dict[tuple[int, int], Exact](), dict[str, None]()

    def add(before: str, after: str, lag: Exact) -> None:
        for name, role in ((before, "predecessor"), (after, "job")):
            if name not in position and name not in skipped:
                raise ValueError(f"the {role} {name[:40]!r} is not in the job list")
        if before not in position and after in position:
            gone[before] = None
        elif after in position:
            pair = position[before], position[after]
            lags[pair] = max(lag, lags.get(pair, 0))

    def read(row: Record) -> None:
        before, after = text_in(row.get("before")), text_in(row.get("after"))
        if before is None or after is None:
            raise ValueError(f"{'after' if before else 'before'} is empty")
        add(before, after, number_in(row, "lag", 0))

    if stated.predecessors is not None:
        known = {*names, *skipped}
        for j, cell in enumerate(cells_of("predecessors", stated.predecessors, len(names))):
            try:
                for before in names_in(cell, known):
                    add(before, names[j], 0)
            except ValueError as cause:
                faults.append(Fault(j, names[j], str(cause)))
    records_of("precedences", stated.precedences).each(read)
    return lags, list(gone)


def _capacities(source: Any) -> dict[str, tuple[str, Exact]]:
    """By the name in lower case."""
    found: dict[str, tuple[str, Exact]] = {}

    def read(row: Record) -> None:
        if (name := text_in(row.get("resource"))) is None or name.casefold() in found:
            raise ValueError("the resource has no name" if name is None else f"{name!r} is repeated")
        found[name.casefold()] = name, number_in(row, "capacity")

    records_of("resources", list(source.items()) if isinstance(source, Mapping) else source).each(read)
    return found


def _with_amounts(
    names: Sequence[str],
    columns: Mapping[str, Any],
    capacities: Mapping[str, tuple[str, Exact]],
    faults: list[Fault],
) -> list[Resource]:
    resources = []
    for header, cells in columns.items():
        if header.casefold() not in capacities:
            raise TypeError(f"Instance got an unexpected keyword argument {header!r}, which is no resource")
        name, capacity = capacities[header.casefold()]
        column = job_column("amount", cells, names, faults, f"the amount of {name!r}", optional=True)
        amounts = {j: amount for j, amount in enumerate(column) if amount}
        resources.append(Resource(name, capacity, amounts))
    return resources


def _tools(
    names: Sequence[str], stated: StatedLinks, capacities: Mapping[str, tuple[str, Exact]]
) -> list[Resource]:
    """Names that differ only in their case are one tool."""
    users, tools = defaultdict[str, dict[int, Exact]](dict), dict[str, tuple[str, Exact]]()
    for j, cell in enumerate(() if stated.tool is None else cells_of("tool", stated.tool, len(names))):
        if (name := text_in(cell)) is not None:
            users[key := name.casefold()][j] = 1
            tools.setdefault(key, capacities.get(key, (name, 1)))
    return [Resource(*tools[key], jobs, is_tool=True) for key, jobs in users.items()]
