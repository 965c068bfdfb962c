"""The links between jobs, in the user's own numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from duetime.core.errors import InputError
from duetime.core.numbers import Exact

SETTERS = "setters"
_MOST_NAMED = 30


class Resource(NamedTuple):
    """A job holds its amount from its start to its end, and a tool from the beginning of its setup."""

    name: str
    capacity: Exact
    amounts: Mapping[int, Exact]  # by job, for those that need any
    is_tool: bool = False


@dataclass(frozen=True, eq=False)
class Links:
    precedences: Mapping[tuple[int, int], Exact] = field(default_factory=dict)  # the lag, by before and after
    resources: tuple[Resource, ...] = ()
    setup_crews: int | None = None

    @property
    def names(self) -> list[str]:
        """Those that are in use, for a message."""
        used = {
            "predecessors": self.precedences,
            "resources": any(not resource.is_tool for resource in self.resources),
            "tools": any(resource.is_tool for resource in self.resources),
            SETTERS: self.setup_crews is not None,
        }
        return [name for name, link in used.items() if link]

    def among(self, jobs: Sequence[int]) -> "Links":
        """The links between these jobs, which are numbered anew."""
        place = {j: k for k, j in enumerate(jobs)}
        pairs = {
            (place[i], place[j]): lag for (i, j), lag in self.precedences.items() if {i, j} <= place.keys()
        }
        resources = (
            each._replace(amounts={place[j]: amount for j, amount in each.amounts.items() if j in place})
            for each in self.resources
        )
        return Links(pairs, tuple(each for each in resources if each.amounts), self.setup_crews)

    def facts(self) -> list[object]:
        """All that decides the problem, for a fingerprint."""
        resources = (
            [
                each.is_tool,
                str(each.capacity),
                [[j, str(amount)] for j, amount in sorted(each.amounts.items())],
            ]
            for each in self.resources
        )
        pairs = [[*pair, str(lag)] for pair, lag in sorted(self.precedences.items())]
        return [pairs, sorted(resources, key=str), self.setup_crews]


def topological_order(names: Sequence[str], pairs: Iterable[tuple[int, int]], what: str) -> list[int]:
    """All jobs, each after its predecessors. `what` begins the message that lists a cycle."""
    sorter = TopologicalSorter(dict.fromkeys(range(len(names)), ()))
    for before, after in pairs:
        sorter.add(after, before)
    try:
        return list(sorter.static_order())
    except CycleError as error:
        cycle = [repr(names[j]) for j in error.args[1]]
        shown = cycle if len(cycle) <= _MOST_NAMED else [*cycle[:_MOST_NAMED], "…", cycle[-1]]
        raise InputError(f"{what} a cycle: {' before '.join(shown)}") from None
