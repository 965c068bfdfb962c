"""What the lines above a table say."""

from duetime.core.numbers import name_of
from duetime.instances.tables.cell_units import time_units_in
from duetime.instances.tables.cells import filled, is_figure
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.grid import Grid, listing
from duetime.instances.tables.hints import suggested
from duetime.instances.tables.schema import Schema, header_words
from duetime.instances.tables.table import Table

_GENERAL_WORDS = {"time", "times", "date", "in", "of"}


def unit_in_titles(grid: Grid, schema: Schema, place: int) -> str | None:
    """A title that names some columns, as `Setups in minutes` does, is about those alone."""

    def stems(text: str) -> set[str]:
        return {word.removesuffix("s") for word in header_words(text) if word not in _GENERAL_WORDS}

    units = set[str]()
    for clause in (part for title in grid.titles for part in title.replace(";", ",").split(",")):
        named = [
            p
            for p, header in enumerate(grid.headers)
            if _is_time(schema, header) and stems(header) & stems(clause)
        ]
        if not named or place in named:
            units |= time_units_in(clause)
    if len(units) > 1:
        grid.warnings.append(f"the titles name several units; put that of {grid.name(place)!r} in its header")
    return units.pop() if len(units) == 1 else None


def _is_time(schema: Schema, header: str) -> bool:
    label = schema.label(header)
    return label is not None and schema.columns[label.role].kind.is_timed


def remark_on_titles(grid: Grid, table: Table) -> None:
    """A title is harmless. A setting, such as `Machines: 3`, or a second table is not."""
    lines = {number: filled(cells) for number, cells in grid.above if filled(cells)}
    tabular = [number for number, cells in lines.items() if sum(map(is_figure, cells)) > 1]
    for number, cells in lines.items():
        words = [name_of(cell) for cell in cells]
        is_setting = 1 < len(cells) <= 3 and is_figure(cells[-1]) and not is_date(cells[-1])
        if is_setting and (what := suggested(words[:1])):
            table.warnings.append(
                f"row {number}, above the table, suggests {' and '.join(what)}, but was not read"
            )
    if len(tabular) > 1:
        table.warnings.append(
            f"rows {listing(tabular, 10)}, above the header, hold figures but were not read"
        )
    if lines:
        table.notes.append(f"rows read as titles or comments: {listing(list(lines), 10)}")
