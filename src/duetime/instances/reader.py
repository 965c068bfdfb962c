"""Read an instance from a file in any format that we know."""

import math
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core import columns
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.numbers import Number, exact, whole_number
from duetime.instances import published, stored
from duetime.instances.text import Table, blaming, parse_table, read_text


def read(
    path: str | PathLike[str],
    *,
    machines: int | None = None,
    objective: str | None = None,
    idle: str | None = None,
    scale_due_dates: bool = False,
    horizon: Number | str | None = None,
    index: int | None = None,
    due_fraction: Number | str | None = None,
) -> Instance:
    """Read a CSV job list, a JSON instance, or a file of one of the public benchmark sets.

    Arguments override what a JSON instance states. `scale_due_dates` replaces each due date `d` by
    `floor(d / machines)`. `index` (from 1) and `due_fraction` pick a case from a common-due-date file.
    """
    path = Path(path)
    with blaming(path):
        table, settings = _parse(read_text(path), index, due_fraction)
    asked = {"machines": machines, "objective": objective, "idle": idle, "horizon": horizon}
    if idle is not None and idle != settings.get("idle"):
        settings.pop("horizon", None)
    settings |= {key: value for key, value in asked.items() if value is not None}
    with blaming(path, table.rows):
        if settings.get("machines") is None:
            raise InputError("no machine count: give --machines")
        if scale_due_dates:
            count = whole_number("the machine count (--machines)", settings["machines"], 1)
            for key in table.columns.keys() & {"due_date", "earliest_due_date"}:
                table.columns[key] = [_divided(cell, count) for cell in table.columns[key]]
        instance = Instance(**settings, **table.columns)
    instance._notes.extend(table.notes)
    return instance


def _parse(text: str, index: int | None, due_fraction: object) -> tuple[Table, dict[str, Any]]:
    is_published = published.is_published(text)
    if is_published and published.holds_several(text):
        index = None if index is None else whole_number("the index", index, 1)
        return published.parse_common_due_date(text, index, due_fraction), {}
    if index not in (None, 1) or due_fraction is not None:
        raise InputError("--index and --due-fraction apply only to a common-due-date file")
    if is_published:
        table, objective = published.parse_single(text)
        return table, {"objective": objective}
    if text.lstrip().startswith("{"):
        return stored.parse_instance(text)
    return parse_table(text, columns.REQUIRED, columns.OPTIONAL), {}


def _divided(cell: Any, machines: int) -> Any:
    try:
        return math.floor(Fraction(exact(cell)) / machines)
    except ValueError:
        return cell  # Instance refuses it, and names the job
