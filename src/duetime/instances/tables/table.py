"""A table's cells by role, with a list of the rows that are bad and of what was left unread."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from duetime.core.data import numbered
from duetime.core.errors import Fault, InputError, Unsettled, reworded
from duetime.instances.tables.cells import Uncomputed, is_error
from duetime.instances.tables.measures import Measure
from duetime.instances.tables.schema import Column, Kind, Schema

# A machine's own column of times has this role, followed by the machine's name.
TIME_ON = "the time on "
AMOUNT_OF = "the amount of "  # and a resource's name
_MOST_LISTED = 100


class Unread(NamedTuple):
    """`verdict` is a warning, or empty if the column is harmless, or None if it is yet to be judged."""

    name: str
    header: str
    place: int
    cells: list[Any]
    verdict: str | None
    is_aside: bool = False  # a few cells beyond an empty column, and so no part of the table


@dataclass
class Table:
    """`names` are the rows' own, such as their jobs. A cell with a fault is emptied, so that work goes on."""

    schema: Schema
    columns: dict[str, list[Any]]
    rows: list[int]
    names: list[str] = field(default_factory=list)
    source: str = ""  # as a message names it
    delimiter: str = ""
    code_page: str | None = None  # if it had to be inferred
    stand_ins: dict[str, str] = field(default_factory=dict)  # the schema's role, for a column read as another
    headers: dict[str, str] = field(default_factory=dict)
    measures: dict[str, Measure] = field(default_factory=dict)
    cell_units: dict[str, list[str]] = field(default_factory=dict)
    only_in_cells: set[str] = field(default_factory=set)  # the roles whose header names no unit
    dated: list[str] = field(default_factory=list)
    clocks: dict[str, list[Any]] = field(default_factory=dict)  # times of day, beside a role's dates
    meanings: dict[int, tuple[str, str, str]] = field(default_factory=dict)  # header, role and unit, by place
    carried: dict[str, list[Any]] = field(default_factory=dict)  # into the plan
    unread: list[Unread] = field(default_factory=list)
    silenced: set[str] = field(default_factory=set)  # the names of `--ignore` that were found here
    left_out: set[str] = field(default_factory=set)  # the names of rows that were not wanted
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)  # on what was not read, by its name in a message
    corner: tuple[str, int] | None = None  # a matrix's, with its position, if it does not tell from and to
    of_money: str | None = None  # why its numbers are no times
    once_numbered: bool = False
    has_amounts: bool = False  # in place of processing times, for the speeds to divide

    def __post_init__(self) -> None:
        self.names = self.names or list(numbered(len(self.rows)))

    def column(self, role: str) -> Column:
        return self.schema.columns[self.stand_ins.get(role, role)]

    def roles(self, *kinds: Kind) -> list[str]:
        return [role for role in self.columns if self.column(role).kind in kinds]

    def measure(self, role: str) -> Measure:
        return self.measures.get(role) or Measure()

    def header(self, role: str) -> str:
        return self.headers.get(role, role)

    def blame(self, position: int, cause: str) -> None:
        self.faults.append(Fault(position, self.names[position], cause))

    def blame_rows(self, causes: Mapping[int, str]) -> None:
        """Blame by the rows' numbers in the file."""
        for position, row in enumerate(self.rows if causes else ()):
            if row in causes:
                self.blame(position, causes[row])

    def blame_unreadable(self) -> None:
        """A spreadsheet's error is a fault of its row. A formula without a value is one of the whole file."""
        for role, cells in self.columns.items():
            kinds = set(map(type, cells))
            if Uncomputed in kinds:
                row = next(
                    row for row, cell in zip(self.rows, cells, strict=True) if isinstance(cell, Uncomputed)
                )
                raise InputError(
                    f"row {row}: a formula has no stored value; open the workbook and save it again"
                )
            errors = {
                cell for cell in set(cells) if type(cell) is str and cell[:1] in "#E" and is_error(cell)
            }
            for position, cell in enumerate(cells if errors else ()):
                if cell in errors:
                    self.blame(position, f"{role} is {cell}, a spreadsheet's error")
                    cells[position] = ""

    def refuse_faults(self) -> None:
        """For a table whose rows are not jobs, and cannot be skipped."""
        if self.faults:
            lines = dict.fromkeys(
                f"row {self.rows[fault.position]}: {fault.cause}" for fault in sorted(self.faults)
            )
            raise InputError("\n  ".join(list(lines)[:_MOST_LISTED]))

    def drop(self, positions: Collection[int]) -> None:
        kept = [position for position in range(len(self.rows)) if position not in positions]
        moved = {old: new for new, old in enumerate(kept)}
        self.faults = [f._replace(position=moved[f.position]) for f in self.faults if f.position in moved]
        cells: list[Any]
        for cells in (
            *self.columns.values(),
            *self.clocks.values(),
            *self.carried.values(),
            self.rows,
            self.names,
        ):
            cells[:] = [cells[position] for position in kept]

    def convert(self, role: str, function: Callable[[Any], Any]) -> None:
        """Apply a function to a column's filled cells, and blame the row for its ValueError."""
        cells, known = self.columns[role], {"": ""}
        for position, cell in enumerate(cells):
            try:
                if type(cell) is not str:
                    cells[position] = function(cell)
                elif cell in known:
                    cells[position] = known[cell]
                else:
                    cells[position] = known[cell] = function(cell)
            except Unsettled as cause:
                job = "" if self.schema.is_shop else f"job {self.names[position]!r}: "
                raise reworded(cause, f"row {self.rows[position]}: {job}{role} {cause}") from None
            except InputError:
                raise
            except ValueError as cause:
                self.blame(position, f"{role} {cause}")
                cells[position] = ""
