"""When a schedule holds its resources, and which links it breaks. Rows are the checker's."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from duetime.core.data import Data
from duetime.core.links.links import SETTERS
from duetime.core.numbers import Exact, plain

_MOST_NAMED = 10


class Hold(NamedTuple):
    start: Exact
    end: Exact
    amount: Exact
    job: str


class Usage(NamedTuple):
    name: str
    capacity: Exact
    is_tool: bool
    holds: list[Hold]

    def events(self) -> list[tuple[Exact, Exact, str]]:
        """The time, the change in use, and the job. At one time, what is freed comes first."""
        ends = [(hold.end, -hold.amount, hold.job) for hold in self.holds if hold.start < hold.end]
        starts = [(hold.start, hold.amount, hold.job) for hold in self.holds if hold.start < hold.end]
        return sorted(ends + starts)


def _setup_spans(data: Data, rows: Sequence[Any]) -> dict[int, tuple[Exact, Exact]]:
    """By job, if it has a setup. That lies as late as it can."""
    assert data.shop is not None
    last, spans = dict[int, int](), {}
    for row in sorted(row for row in rows if row.machine):
        j, breaks = data.position[row.job], data.breaks(row.machine)
        if setup := data.shop.setup(row.machine - 1, last.get(row.machine), j):
            ready = breaks.worked(row.start)
            spans[j] = breaks.last_moment(ready - setup), breaks.first_moment(ready)
        last[row.machine] = j
    return spans


def usages(data: Data, rows: Sequence[Any]) -> list[Usage]:
    """Each resource's and tool's, and then the setters'."""
    links, placed = data.links, {data.position[row.job]: row for row in rows}
    setups, found = _setup_spans(data, rows), []
    for name, capacity, amounts, is_tool in links.resources:
        holds = [
            Hold(setups[j][0] if is_tool and j in setups else row.start, row.end, amount, row.job)
            for j, amount in amounts.items()
            if (row := placed.get(j))
        ]
        found.append(Usage(name, capacity, is_tool, holds))
    if links.setup_crews is not None:
        holds = [Hold(*span, 1, data.names[j]) for j, span in setups.items()]
        found.append(Usage(SETTERS, links.setup_crews, False, holds))
    return found


def broken_links(data: Data, rows: Sequence[Any]) -> Iterator[tuple[str, str, str]]:
    """The job, the rule and a message."""
    placed = {data.position[row.job]: row for row in rows}
    for (i, j), lag in data.links.precedences.items():
        if (row := placed.get(j)) is None:
            continue
        if (before := placed.get(i)) is None:
            yield row.job, "precedence", f"job {row.job} runs, but its predecessor {data.names[i]} does not"
        elif row.start < before.end + lag:
            wait = f" and a lag of {plain(lag)} follows" if lag else ""
            cause = f"its predecessor {before.job} ends at {plain(before.end)}{wait}"
            yield row.job, "precedence", f"job {row.job} starts at {plain(row.start)}, but {cause}"
    for usage in usages(data, rows):
        used: Exact = 0
        holders: dict[str, None] = {}
        for time, change, job in usage.events():
            used += change
            if change < 0:
                holders.pop(job, None)
                continue
            holders[job] = None
            if used > usage.capacity:
                named = ", ".join(list(holders)[-_MOST_NAMED:])
                need = f"need {plain(used)} of {usage.name}, whose capacity is {plain(usage.capacity)}"
                yield job, "resource", f"at {plain(time)} the jobs {named} {need}"
