"""The rates table: rows of product, machine and rate, or a matrix of products by machines."""

import re
from collections.abc import Sequence
from typing import Any

from duetime.core.numbers import Exact, name_of, plain
from duetime.core.origin import Reading
from duetime.instances.shops.matrix import MATRIX, as_rows
from duetime.instances.tables.cells import DASHES, filled, flag_of, is_figure
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.measures import measure_of
from duetime.instances.tables.schema import Schema, header_key, header_words
from duetime.instances.tables.sources import Source
from duetime.instances.tables.table import Table


def read_rates(source: Source, schema: Schema, reading: Reading) -> Table:
    grid = source.grid(schema)
    named = {label.role for header in grid.headers[1:] if (label := schema.natural(header))}
    has_names = any(map(_holds_text, grid.columns[1:]))
    is_long = (
        has_names
        or named & {"product", "rate", "unit_time"}
        or "machine" in map(header_key, grid.headers[1:])
    )
    is_long = bool(schema.chosen) or (is_long and not set(grid.aliases).intersection(schema.machine_names))
    mapper = Mapper(
        grid if is_long else _unfolded(source.grid(MATRIX), schema, reading.hidden), schema, reading
    )
    mapper.take_all()
    if mapper.used.keys() >= {"rate", "unit_time"}:
        del mapper.used["rate" if schema.chosen.get("unit_time") else "unit_time"]
    are_times = any(
        schema.as_chosen("unit_time", grid.headers[p]).measure.above.time for p in mapper.free if is_long
    )
    pace = "unit_time" if "unit_time" in mapper.used or (are_times and "rate" not in mapper.used) else "rate"
    mapper.require([*schema.required, pace])
    table = mapper.table()
    cells = table.columns[pace_of(table)]
    cells[:] = ["" if cell in DASHES else cell for cell in cells]
    return table


def _holds_text(cells: Sequence[Any]) -> bool:
    return 2 * sum(not is_figure(cell) and flag_of(cell) is None for cell in cells) > len(cells)


def _unfolded(matrix: Grid, schema: Schema, hidden: str | None) -> Grid:
    """The corner may say that the cells are times, in which unit, or that machines run down the side."""
    side = min(schema.candidates(matrix.aliases).get("product", [0]))
    text = " ".join([matrix.aliases[side], *matrix.titles])
    units = [*re.findall(r"[(\[]([^)\]]*)[)\]]", text), *re.findall(r"\S+ ?(?:/|\bper\b) ?\S+", text)]
    unit = next(
        (unit for unit in units if (found := measure_of(unit, True)).above.time or found.below.time), ""
    )
    role = "unit_time" if {"time", "times"}.intersection(header_words(matrix.aliases[side])) else "rate"
    places = [
        place
        for place, (name, cells) in enumerate(zip(matrix.aliases, matrix.columns, strict=True))
        if place != side
        and (name or filled(cells))
        and (name in schema.machine_names or not _holds_text(cells))
    ]
    down = schema.natural(re.split(r"[\\/]", matrix.aliases[side])[0])
    sides = ["machine", "product"] if down and down.role == "machine" else ["product", "machine"]
    return as_rows(matrix, side, places, hidden, [*sides, f"{role} ({unit})" if unit else role])


def pace_of(rates: Table) -> str:
    return "unit_time" if "unit_time" in rates.columns else "rate"


def machines_in(rates: Table, known: Sequence[str] = ()) -> list[str]:
    """The known machines, and then any others that it names."""
    names: dict[str, str] = {}
    for name in (*known, *map(name_of, filled(rates.columns["machine"]))):
        names.setdefault(name.casefold(), name)
    return list(names.values())


def by_pair(rates: Table) -> dict[tuple[str, str], Exact]:
    """By product, and machine in lower case; 0 bars the pair. The table's numbers must have been read."""
    found: dict[tuple[str, str], Exact] = {}
    columns, role = rates.columns, pace_of(rates)
    for position, pace in enumerate(columns[role]):
        product, machine = (name_of(columns[key][position]) for key in ("product", "machine"))
        word = columns["capable"][position] if "capable" in columns else ""
        is_capable = word == "" or flag_of(word)
        pace = (pace or 0) if is_capable else 0
        if not product or not machine:
            rates.blame(position, f"{'machine' if product else 'product'} is empty")
        elif is_capable is None:
            rates.blame(position, f"capable is {name_of(word)[:40]!r}, but must be yes or no")
        elif pace < 0:
            rates.blame(position, f"{role} must not be negative, but is {plain(pace)}")
        elif found.setdefault((product, machine.casefold()), pace) != pace:
            rates.blame(position, f"{product!r} on {machine!r} has another {role} in an earlier row")
    rates.refuse_faults()
    return found
