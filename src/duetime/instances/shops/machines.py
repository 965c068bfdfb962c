"""The machines table, which may be a bare list of names."""

import re
from collections.abc import Sequence
from typing import Any

from duetime.core.errors import InputError
from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.instances.tables.cells import DASHES, filled
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.schema import CHOSEN, Fit, Schema, header_key, header_words
from duetime.instances.tables.sources import Source
from duetime.instances.tables.table import Table

_KINDS_OF_MACHINE = ("press", "oven", "booth", "cell", "m")
_SAYS_WHEN = {"from", "at", "until", "ready", "start", "release"}


def read_machines(source: Source, schema: Schema, reading: Reading) -> Table:
    grid = source.grid(schema)
    if grid.units_row and _has_a_name(grid.units_row[1], grid.aliases):  # m1 is a machine, not a metre
        grid.headers, grid.notes = list(grid.aliases), [note for note in grid.notes if "units" not in note]
        grid.put_first(*grid.units_row)
    if len(grid.headers) == 1 and grid.header_row:
        if schema.label(grid.headers[0]) is None:  # a bare list of names has no header
            grid.put_first(grid.header_row, grid.headers)
            grid.headers, grid.aliases = [""], [""]
        elif header_key(grid.headers[0]) in _KINDS_OF_MACHINE and not schema.chosen:
            raise grid.refusal(
                f"{grid.headers[0]!r} could be a header or a machine; head the list with machine"
            )
    mapper = Mapper(grid, schema, reading)
    _doubt_availability(mapper)
    _pass_over_counts_of_hours(mapper)
    mapper.take_all()
    first = next((place for place, cells in enumerate(grid.columns) if filled(cells)), 0)
    if "machine" not in mapper.used and first in mapper.free:  # whatever it is called
        mapper.assign("machine", first)
    mapper.require(schema.required)
    table = mapper.table()
    if not table.rows:
        raise InputError("it lists no machine")
    speeds = table.columns.get("speed", [])
    if "" in speeds and any(speed not in ("", 1, "1") for speed in speeds):
        table.warnings.append(f"row {table.rows[speeds.index('')]} has no speed, and got the speed 1")
    return table


def _has_a_name(cells: Sequence[Any], headers: Sequence[str]) -> bool:
    return next(
        (cell not in ("", *DASHES) for cell, header in zip(cells, headers, strict=False) if header), False
    )


def _doubt_availability(mapper: Mapper) -> None:
    """`Available (h)` with 40 for every machine is how long they may work, and not when they begin."""
    labels = mapper.found.get("available_from", {})
    for place, label in list(labels.items()):
        header, cells = mapper.grid.headers[place], mapper.grid.columns[place]
        is_clear = _SAYS_WHEN.intersection(header_words(header)) or any(map(is_date, cells))
        if label.rank == CHOSEN or label.fit is Fit.CHANGED or is_clear:
            continue
        if not {"", 0, "0"}.intersection(cells):
            del labels[place]
            mapper.verdicts[place] = (
                f"the column {header!r} was not read, as it may be a capacity; "
                f"if it says when each machine is first free, give {mapper.advice('available_from', place)}"
            )
        elif label.measure.above.time:
            mapper.grid.warnings.append(
                f"{header!r} was read as available_from, though it may be a capacity; "
                f"if that is right, {mapper.advice('available_from', place)} confirms it"
            )


def _pass_over_counts_of_hours(mapper: Mapper) -> None:
    """`Working hours` of 8, or `Shifts` of 2 or A, do not say when. They stay unread, with a warning."""
    labels = mapper.found.get("working_hours", {})
    for place, label in list(labels.items()):
        says_when = any(
            re.search(r"\d\D*(-|–|to)\s*\d", name_of(cell)) for cell in mapper.grid.columns[place]
        )
        if place in mapper.silenced or (label.rank != CHOSEN and not says_when):
            del labels[place]
