"""When a schedule holds its resources, and which links it breaks. Rows are the checker's."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from duetime.core.data import Data
from duetime.core.links.links import SETTERS
from duetime.core.numbers import Exact, plain
from duetime.core.shops.breaks import Breaks

_MOST_NAMED = 10


# A job's four moments: its setup begins, that is done, the job starts, and it ends.
BEGIN, READY, START, END = range(4)
Moments = tuple[Exact, Exact, Exact, Exact]


class Need(NamedTuple):
    """What a job holds from one of its moments until another."""

    resource: int  # the setters come last
    amount: Exact
    since: int
    until: int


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
        ends = [(hold.end, -hold.amount, hold.job) for hold in self.holds]
        starts = [(hold.start, hold.amount, hold.job) for hold in self.holds]
        return sorted(ends + starts)


def moments_of(breaks: Breaks, setup: Exact, start: Exact, end: Exact) -> Moments:
    """A setup lies as late as it can."""
    if not setup:
        return start, start, start, end
    ready = breaks.worked(start)
    return breaks.last_moment(ready - setup), breaks.first_moment(ready), start, end


def needs_of(data: Data) -> list[list[Need]]:
    """By job."""
    links, needs = data.links, [list[Need]() for _ in data.names]
    for r, resource in enumerate(links.resources):
        for j, amount in resource.amounts.items():
            needs[j].append(Need(r, amount, BEGIN if resource.is_tool else START, END))
    for own in needs if links.setup_crews is not None else ():
        own.append(Need(len(links.resources), 1, BEGIN, READY))
    return needs


def usages(data: Data, rows: Sequence[Any]) -> list[Usage]:
    """Each resource's and tool's, and then the setters'."""
    links, needs, last = data.links, needs_of(data), dict[int, int]()
    found = [Usage(name, capacity, is_tool, []) for name, capacity, _, is_tool in links.resources]
    if links.setup_crews is not None:
        found.append(Usage(SETTERS, links.setup_crews, False, []))
    for row in sorted(rows) if found else ():
        j = data.position[row.job]
        setup = data.setup(row.machine, last.get(row.machine), j)
        times, last[row.machine] = moments_of(data.breaks(row.machine), setup, row.start, row.end), j
        for resource, amount, since, until in needs[j]:
            if times[since] < times[until]:
                found[resource].holds.append(Hold(times[since], times[until], amount, row.job))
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
