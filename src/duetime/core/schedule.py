"""A schedule in the user's own names and units."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from duetime.core.errors import InputError, JobError
from duetime.core.numbers import LARGEST_NUMBER, NUMERAL, Number, exact, name_of, plain_time


class NamedMachine(int):
    """The number that a machine's name got without an instance. An instance with that name has the say."""

    name: str

    @classmethod
    def of(cls, number: int, name: str) -> "NamedMachine":
        machine = cls(number)
        machine.name = name
        return machine


class Placement(NamedTuple):
    """Where and when one job runs. Machines count from 1. One that was given by its name keeps that."""

    job: str
    machine: Any
    start: Number
    end: Number


class Remarks(NamedTuple):
    """What there is to say of how a schedule was read."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Schedule:
    """When and where each job runs. It need not be feasible: `check` says whether it is.

    Args:
        rows: Tuples of `(job, machine, start, end)`, or mappings with those keys. A machine is a number from
            1 or a name, and a mapping may have `machine_name` in its place.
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
        if "machine" not in row and "machine_name" in row:
            name = name_of(row["machine_name"]).strip()
            row = {**row, "machine": NamedMachine.of(int(name), name) if name.isdecimal() else name}
        if missing := [key for key in Placement._fields if key not in row]:
            raise InputError(f"entry {position + 1} of the schedule has no {' and no '.join(missing)}")
        row = [row[key] for key in Placement._fields]
    if not isinstance(row, tuple | list) or len(row) != len(Placement._fields):
        raise InputError(f"entry {position + 1} of the schedule must hold job, machine, start and end")
    job = str(row[0]).strip()
    if type(row[1]) is type(row[2]) is type(row[3]) is int and max(map(abs, row[1:])) < LARGEST_NUMBER:
        return Placement(job, *row[1:])  # most rows, which need no reading
    numbers = []
    is_name = isinstance(row[1], str) and row[1].strip() and (not NUMERAL.fullmatch(row[1].strip()))
    for key, value in zip(Placement._fields[1:], (0 if is_name else row[1], *row[2:]), strict=True):
        try:
            numbers.append(plain_time(exact(value)))
        except ValueError as cause:
            raise JobError.of(position, job, f"{key} {cause}") from None
    machine, start, end = numbers
    if not isinstance(machine, int):
        raise JobError.of(position, job, f"machine must be a whole number, not {machine}")
    return Placement(
        job,
        row[1].strip() if is_name else row[1] if isinstance(row[1], NamedMachine) else machine,
        start,
        end,
    )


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
