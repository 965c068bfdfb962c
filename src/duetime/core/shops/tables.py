"""Build a shop from its tables, and name the table, the row and the cause of whatever is wrong in them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Number as AnyNumber
from typing import Any, NamedTuple

from duetime.core.data import MOST_MACHINES, cells_of, is_column, job_column
from duetime.core.errors import Fault, InputError
from duetime.core.numbers import NUMERAL, Exact, exact, is_blank, name_of, plain, whole_number
from duetime.core.shifts import parse_shifts
from duetime.core.shops.breaks import Breaks
from duetime.core.shops.shop import Costs, Machine, Pair, Shop

_KEYS = {
    "machines": ("machine", "speed", "available_from", "initial_family", "working_hours", "cost_rate"),
    "changeovers": ("from", "to", "time", "machine", "allowed", "cost"),
    "breaks": ("start", "end", "machine"),
    "precedences": ("before", "after", "lag"),
    "resources": ("resource", "capacity"),
    "rates": ("product", "machine", "rate", "unit_time", "capable"),
}
_MOST_LISTED = 100
YES_OR_NO = {
    "yes": True,
    "true": True,
    "1": True,
    "no": False,
    "false": False,
    "0": False,
    "forbidden": False,
}

Record = Mapping[str, Any]


class Records(NamedTuple):
    """A table's rows, with their numbers in its source."""

    title: str
    numbers: Sequence[int]
    rows: Sequence[Record]

    def each(self, read: Callable[[Record], None]) -> None:
        """Read every row, and then raise one error for all that are bad."""
        faults = []
        for number, row in zip(self.numbers, self.rows, strict=True):
            try:
                read(row)
            except ValueError as cause:
                faults.append(f"row {number}: {cause}")
        if faults:
            raise InputError(f"{self.title}: " + "\n  ".join(faults[:_MOST_LISTED]))


def records_of(kind: str, source: Any) -> Records:
    """Accept a DataFrame, or rows that are mappings or tuples. A machine may be its name alone."""
    if isinstance(source, Records):
        return source
    keys, title, rows = _KEYS[kind], f"the {kind} table", list[Record]()
    source = source.to_dict("records") if hasattr(source, "columns") else () if source is None else source
    if isinstance(source, str | Mapping) or not isinstance(source, Iterable):
        raise InputError(f"{title} must be a list of rows, each with {', '.join(keys)}")
    for row in source:
        if not isinstance(row, Mapping):
            cells = list(row) if is_column(row) else [row]
            row = dict(zip((*keys, "more"), cells, strict=False))
        if unknown := row.keys() - set(keys):
            raise InputError(f"{title} has no column {min(map(str, unknown))!r}; it has {', '.join(keys)}")
        rows.append(row)
    return Records(title, range(1, len(rows) + 1), rows)


def is_count(machines: object) -> bool:
    if isinstance(machines, str):
        return bool(NUMERAL.fullmatch(machines.strip()))
    return isinstance(machines, AnyNumber) or getattr(machines, "ndim", 1) == 0


def number_in(row: Record, key: str, default: Exact | None = None, least: int | None = 0) -> Exact:
    if default is not None and is_blank(row.get(key)):
        return default
    try:
        value = exact("" if is_blank(row.get(key)) else row[key])
    except ValueError as cause:
        raise ValueError(f"{key} {cause}") from None
    if least is not None and value < least:
        raise ValueError(f"{key} must not be negative, but is {plain(value)}")
    return value


def text_in(cell: object) -> str | None:
    return None if is_blank(cell) else name_of(cell).strip()


def machines_of(source: Any) -> list[Machine]:
    """Read a count, or the machines table."""
    if isinstance(source, str) and "," in source:
        source = source.removesuffix(",").split(",")
    if source is None or isinstance(source, str) or is_count(source):
        count = whole_number("the machine count (--machines)", source, 1, MOST_MACHINES)
        return [Machine(str(number)) for number in range(1, count + 1)]
    machines: dict[str, Machine] = {}

    def read(row: Record) -> None:
        name, speed = text_in(row.get("machine")), number_in(row, "speed", 1, None)
        if name is None or name.casefold() in machines:
            raise ValueError(
                "the machine has no name" if name is None else f"the machine {name!r} is repeated"
            )
        if speed <= 0:
            raise ValueError(f"the speed of {name!r} must be positive, not {plain(speed)}")
        available = number_in(row, "available_from", 0)
        initial, hours = text_in(row.get("initial_family")), text_in(row.get("working_hours"))
        if hours:
            parse_shifts(hours)
        machines[name.casefold()] = Machine(
            name, speed, available, initial, working_hours=hours, cost_rate=number_in(row, "cost_rate", 0)
        )

    table = records_of("machines", source)
    table.each(read)
    if not 0 < len(machines) <= MOST_MACHINES:
        raise InputError(f"{table.title} must have from 1 to {MOST_MACHINES:,} rows")
    return list(machines.values())


class _Finder:
    """Machines by name, whatever its case."""

    def __init__(self, machines: Sequence[Machine]) -> None:
        self._places = {machine.name.casefold(): i for i, machine in enumerate(machines)}
        self._listed = ", ".join(machine.name for machine in machines[:20])

    def one(self, name: object) -> int:
        if (text := name_of(name).strip()).casefold() not in self._places:
            raise ValueError(f"there is no machine {text[:40]!r}; the machines are {self._listed}")
        return self._places[text.casefold()]

    def some(self, cell: Any) -> frozenset[int] | None:
        """None stands for all."""
        if is_blank(cell):
            return None
        if not is_column(cell):
            text = name_of(cell).strip()
            cell = [text] if text.casefold() in self._places else re.split("[|;,]", text)
        return frozenset(self.one(name) for name in cell if str(name).strip()) or None


def _changeovers(source: Any, finder: _Finder) -> tuple[dict[int | None, dict[Pair, Any]], ...]:
    """Return the times, the costs, and what is allowed, by machine. A row gives only those that it has."""
    times: dict[int | None, dict[Pair, Any]] = defaultdict(dict)
    allowed: dict[int | None, dict[Pair, Any]] = defaultdict(dict)
    costs: dict[int | None, dict[Pair, Any]] = defaultdict(dict)

    def read(row: Record) -> None:
        before, after, word = text_in(row.get("from")), text_in(row.get("to")), text_in(row.get("allowed"))
        cost = None if is_blank(row.get("cost")) else number_in(row, "cost")
        time = None if (word or cost is not None) and is_blank(row.get("time")) else number_in(row, "time")
        if after is None:
            raise ValueError("to is empty")
        if word and word.casefold() not in YES_OR_NO:
            raise ValueError(f"allowed is {word[:40]!r}, but must be yes or no")
        stated = (
            (times, time, "time"),
            (costs, cost, "cost"),
            (allowed, word and YES_OR_NO[word.casefold()], "rule"),
        )
        for machine in finder.some(row.get("machine")) or [None]:
            for tables, value, what in stated:
                if value is not None and tables[machine].setdefault((before, after), value) != value:
                    raise ValueError(
                        f"an earlier row gives another {what} from {before or ''!r} to {after!r}"
                    )

    records_of("changeovers", source).each(read)
    return times, costs, allowed


def _forbidden(allowed: Mapping[Pair, bool]) -> frozenset[Pair]:
    return frozenset(pair for pair, is_allowed in allowed.items() if not is_allowed)


def _breaks(source: Any, finder: _Finder) -> dict[int | None, list[tuple[Exact, Exact]]]:
    spans: dict[int | None, list[tuple[Exact, Exact]]] = defaultdict(list)

    def read(row: Record) -> None:
        start, end = number_in(row, "start", None, None), number_in(row, "end", None, None)
        if end < start:
            raise ValueError(f"the break ends at {plain(end)}, before its start at {plain(start)}")
        for machine in finder.some(row.get("machine")) or [None]:
            spans[machine].append((start, end))

    records_of("breaks", source).each(read)
    return spans


class ShopColumns(NamedTuple):
    """What the jobs say of a shop. `times` has a column for each machine that has its own."""

    work: Any
    times: Mapping[Any, Any]
    family: Any
    setup_time: Any
    eligible: Any
    setup_cost: Any

    @classmethod
    def of(cls, processing_time: Any, machines: Any, *others: Any) -> "ShopColumns":
        """Times by machine are a DataFrame, one row a job, or a mapping, whose key None is for the rest."""
        if hasattr(processing_time, "columns") or isinstance(processing_time, Mapping):
            times = dict(processing_time.items())
            return cls(times.pop(None, None), times, *others)
        if not is_column(processing_time) or not is_column(next(iter(processing_time), 0)):
            return cls(processing_time, {}, *others)
        names = [machine.name for machine in machines_of(machines)]
        if any(not is_column(row) or len(row) != len(names) for row in processing_time):
            raise InputError(
                f"each row of processing_time must have a time for each of the {len(names)} machines"
            )
        return cls(None, dict(zip(names, zip(*processing_time, strict=True), strict=True)), *others)

    @property
    def jobs(self) -> int:
        column = next(iter(self.times.values()), self.work)
        if not is_column(column):
            raise InputError("processing_time must hold one value for each job")
        return len(column)


def build_shop(
    names: Sequence[str],
    columns: ShopColumns,
    machines: list[Machine],
    changeovers: Any,
    breaks: Any,
    faults: list[Fault],
) -> Shop:
    """The faults of jobs are added to `faults`. Those of the other tables are raised."""
    finder, count = _Finder(machines), len(names)
    (tables, costs, allowed), spans = _changeovers(changeovers, finder), _breaks(breaks, finder)
    times: dict[int, tuple[Exact | None, ...]] = {}
    for name, values in columns.times.items():
        try:
            i = finder.one(name)
        except ValueError as cause:
            raise InputError(f"processing_time: {cause}") from None
        label = f"the time on {machines[i].name}"
        times[i] = tuple(job_column("processing_time", values, names, faults, label, optional=True))
    if columns.work is None and (bare := [m.name for i, m in enumerate(machines) if i not in times]):
        raise InputError(f"the jobs have no processing_time, and no column for the machine {bare[0]!r}")
    eligible: list[frozenset[int] | None] = []
    for j, cell in enumerate(cells_of("eligible", columns.eligible, count)):
        try:
            eligible.append(finder.some(cell))
        except ValueError as cause:
            faults.append(Fault(j, names[j], f"eligible: {cause}"))
            eligible.append(None)
    if len(times) == len(machines):
        work = [min(filter(None, row), default=1) for row in zip(*times.values(), strict=True)]
    else:
        work = job_column("processing_time", columns.work, names, faults)
    common, forbidden = Breaks.merging(spans[None]), _forbidden(allowed[None])
    shop = Shop(
        tuple(
            machine._replace(
                speed=1 if i in times else machine.speed,
                breaks=Breaks.merging(spans[None] + spans[i]) if i in spans else common,
                times=times.get(i),
                changeovers=tables.get(i) or None,
                setup_costs=costs.get(i),
                forbidden=_forbidden(allowed[None] | allowed[i]) if i in allowed else forbidden,
            )
            for i, machine in enumerate(machines)
        ),
        work,
        [
            text_in(cell) or name
            for cell, name in zip(cells_of("family", columns.family, count), names, strict=True)
        ],
        job_column("setup_time", columns.setup_time, names, faults, optional=True),
        eligible,
        tables[None],
        costs=Costs(job_column("setup_cost", columns.setup_cost, names, faults, optional=True), costs[None]),
    )
    bad = {fault.position for fault in faults}
    for j in range(count) if times else ():
        if j not in bad and all(shop.time(j, i) is None for i in range(len(machines))):
            faults.append(Fault(j, names[j], "no machine can run it"))
    return shop
