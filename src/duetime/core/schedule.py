"""A schedule in the user's own names and units."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from duetime.core.errors import InputError, JobError
from duetime.core.numbers import Number, exact, plain


class Placement(NamedTuple):
    """Where and when one job runs. Machines count from 1."""

    job: str
    machine: int
    start: Number
    end: Number


class Remarks(NamedTuple):
    """What there is to say of how a schedule was read."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Schedule:
    """Rows of `(job, machine, start, end)`, given as tuples or as mappings with those keys.

    A schedule need not be feasible: `duetime.check` says whether it is.
    """

    def __init__(
        self, rows: Iterable[Any], *, _notes: Sequence[str] = (), _warnings: Sequence[str] = ()
    ) -> None:
        self._remarks = Remarks(tuple(_notes), tuple(_warnings))
        self._rows = tuple(_placement(position, row) for position, row in enumerate(rows))

    def __iter__(self) -> Iterator[Placement]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, position: int) -> Placement:
        return self._rows[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and sorted(self) == sorted(other)

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} jobs on {len({row.machine for row in self})} machines>"

    def to_list(self) -> list[dict[str, Any]]:
        """Return the rows as dictionaries, as the JSON result has them."""
        return [row._asdict() for row in self]


def remarks_of(schedule: Schedule) -> Remarks:
    return schedule._remarks


def _placement(position: int, row: Any) -> Placement:
    if isinstance(row, Mapping):
        if missing := [key for key in Placement._fields if key not in row]:
            raise InputError(f"entry {position + 1} of the schedule has no {' and no '.join(missing)}")
        row = [row[key] for key in Placement._fields]
    if not isinstance(row, tuple | list) or len(row) != len(Placement._fields):
        raise InputError(f"entry {position + 1} of the schedule must hold job, machine, start and end")
    job = str(row[0]).strip()
    numbers = []
    for key, value in zip(Placement._fields[1:], row[1:], strict=True):
        try:
            numbers.append(plain(exact(value)))
        except ValueError as cause:
            raise JobError.of(position, job, f"{key} {cause}") from None
    machine, start, end = numbers
    if not isinstance(machine, int):
        raise JobError.of(position, job, f"machine must be a whole number, not {machine}")
    return Placement(job, machine, start, end)


def as_schedule(source: Any) -> Schedule:
    """Accept a Schedule, a Result, or the rows of a schedule."""
    rows = getattr(source, "schedule", source)
    if isinstance(rows, Schedule):
        return rows
    if rows is None:
        raise InputError("there is no schedule: the result found none")
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError("expected a Schedule, a Result or a list of rows; read_schedule reads a file")
    return Schedule(rows)
