"""Where an instance came from: what reports need beyond the problem itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from duetime.core.calendar import Calendar
from duetime.core.numbers import Number
from duetime.core.shifts import ALWAYS, Shifts


@dataclass(frozen=True)
class Reading:
    """The user's word on what a file leaves open. It holds for the job list and for its plans."""

    start: Any = None
    time_unit: str | None = None
    working_hours: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    resolution: Number | str | None = None
    strict: bool = False
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by table, then by role
    units: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by table, then by header or role
    ignore: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    hidden: str | None = None
    letter_case: str | None = None
    unlisted: str | None = None


class ColumnSummary(NamedTuple):
    header: str
    meaning: str | None  # None if it was not read
    unit: str | None


class TableSummary(NamedTuple):
    """How one table was read."""

    name: str
    source: str
    rows: int
    columns: list[ColumnSummary]
    first_rows: list[dict[str, Any]]  # in the instance's unit of time, each with its number as `row`


@dataclass(frozen=True)
class Origin:
    """A warning is anything that may make the instance a different problem than the user's."""

    reading: Reading = field(default_factory=Reading)
    calendar: Calendar | None = None
    unit: str | None = None  # of all times, where it is known
    date_order: str | None = None  # as the job list showed it
    resolution: Number | None = None  # set if times were rounded
    headers: Mapping[str, str] = field(default_factory=dict)  # that each column was read from
    carried: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # the other columns, by header
    skipped: frozenset[str] = frozenset()  # the jobs of rows that were bad or not wanted
    # Release 0.1 did not know the header of the job names, so its results call these jobs J1, J2, …
    once_numbered: bool = False
    tables: tuple[TableSummary, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    folded: Mapping[str, Sequence[str]] = field(default_factory=dict)  # what a warning stands for

    @property
    def unfolded_warnings(self) -> list[str]:
        return [line for warning in self.warnings for line in self.folded.get(warning, [warning])]

    @property
    def shifts(self) -> Shifts:
        return self.calendar.shifts if self.calendar else ALWAYS
