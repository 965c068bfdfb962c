"""Which rows of a grid count: not its totals, nor those that `--where` or `--hidden` leave out."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from duetime.core.errors import InputError
from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.instances.tables.conditions import Condition
from duetime.instances.tables.grid import Grid, listing
from duetime.instances.tables.hints import says_done
from duetime.instances.tables.measures import word_set
from duetime.instances.tables.schema import Kind, Label, Schema, is_named
from duetime.instances.tables.totals import find_totals

TABLES = word_set("jobs machines changeovers breaks holidays rates precedences resources plan")
Candidates = Mapping[str, Mapping[int, Label]]


class Selection(NamedTuple):
    left_out: list[Sequence[Any]]  # the rows that the user did not want
    settled: set[int]  # the columns of which the user has said what they must hold


def table_and_name(text: str) -> tuple[str | None, str]:
    """Split a flag's `changeovers.time`."""
    table, _, name = text.partition(".")
    return (table.casefold(), name) if table.casefold() in TABLES and name else (None, text)


def own_name(text: str, schema: Schema) -> str | None:
    """The name that a flag gives, unless it is meant for another table."""
    table, name = table_and_name(text)
    return name if table in (None, schema.name) else None


def select_rows(grid: Grid, schema: Schema, reading: Reading, found: Candidates) -> Selection:
    totals, unwanted, settled = _totals(grid, schema, found), set[int](), set[int]()
    for position in sorted(totals)[:10]:
        grid.notes.append(f"row {grid.rows[position]} holds totals and was skipped")
    grid.keep([i for i in range(len(grid.rows)) if i not in totals] if totals else range(len(grid.rows)))
    hidden = {i for i, number in enumerate(grid.rows) if number in grid.marks.hidden_rows}
    if hidden and reading.hidden == "skip":
        unwanted |= hidden
        grid.notes.append(f"hidden rows were left out: {listing([grid.rows[i] for i in sorted(hidden)], 10)}")
    for condition in map(Condition.of, reading.where):
        table, name = table_and_name(condition.column)
        if (table or "jobs") == schema.name:
            place = _place_of(name, grid, found)
            unwanted |= (failing := _failing(condition, grid, place, reading, unwanted))
            # Other finished rows may remain, and a condition that meets no row may be misspelt.
            left = {name_of(cell) for i, cell in enumerate(grid.columns[place]) if i not in unwanted}
            if condition.relation != "!=" or (failing and not any(map(says_done, left))):
                settled.add(place)
    if (unseen := hidden - unwanted) and reading.hidden is None:
        grid.warnings.append(
            f"hidden or filtered rows were read: {listing([grid.rows[i] for i in sorted(unseen)], 10)}; "
            "--hidden skip leaves them out, and --hidden read confirms them"
        )
    left_out: list[Sequence[Any]] = [[cells[i] for cells in grid.columns] for i in unwanted]
    if unwanted:
        if len(unwanted) == len(grid.rows) and not schema.is_shop:
            raise InputError("--where and --hidden leave no row")
        grid.keep([i for i in range(len(grid.rows)) if i not in unwanted])
    return Selection(left_out, settled)


def _totals(grid: Grid, schema: Schema, found: Candidates) -> set[int]:
    best = {role: next(iter(places)) for role, places in found.items()}
    times = [place for place, header in enumerate(grid.headers) if schema.machine_of(header)]
    kinds = (Kind.DURATION, Kind.AMOUNT, Kind.RATE)
    amounts = [place for role, place in best.items() if schema.columns[role].kind in kinds] + times
    required = [
        place for role, place in best.items() if role in (*schema.required, *schema.telling, "quantity")
    ]
    moments = [place for role, place in best.items() if schema.columns[role].kind is Kind.MOMENT]
    return find_totals(grid, best.get(schema.key or ""), required, amounts, moments, schema.is_shop)


def _place_of(name: str, grid: Grid, found: Candidates) -> int:
    """By header, or else by our name for the column."""
    for names in (grid.headers, grid.aliases, [grid.name(place) for place in range(len(grid.headers))]):
        if places := [place for place, header in enumerate(names) if is_named(header, name)]:
            return next((place for place in places if names[place] == name), places[0])
    if name in found:
        return next(iter(found[name]))
    raise grid.refusal(f"--where: there is no column {name!r}; the header has {grid.listed}")


def _failing(condition: Condition, grid: Grid, place: int, reading: Reading, gone: set[int]) -> set[int]:
    positions = [i for i in range(len(grid.rows)) if i not in gone]
    cells, numbers = [grid.columns[place][i] for i in positions], [grid.rows[i] for i in positions]
    verdicts = condition.holds_for(cells, numbers, reading, grid.delimiter)
    failing = {i for i, holds in zip(positions, verdicts, strict=True) if not holds}
    grid.notes.append(f"--where {condition.text!r} left out {len(failing):,} of {len(positions):,} rows")
    return failing
