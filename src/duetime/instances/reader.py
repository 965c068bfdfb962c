"""Read an instance from any source that we know."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.data import MOST_MACHINES
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.numbers import Number, whole_number
from duetime.core.origin import Origin, Reading
from duetime.instances import published, stored
from duetime.instances.columns import JOB_LIST, Layout
from duetime.instances.conversion import convert, convert_column
from duetime.instances.tables import Table, parse_delimited, parse_frame
from duetime.instances.text import blaming, decode, read_bytes


def read(
    source: Any,
    *,
    machines: int | None = None,
    objective: str | None = None,
    idle: str | None = None,
    scale_due_dates: bool = False,
    horizon: Number | str | None = None,
    index: int | None = None,
    due_fraction: Number | str | None = None,
    jobs: int | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    resolution: Number | str | None = None,
    start: date | str | None = None,
    time_unit: str | None = None,
    working_hours: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Read a job list (CSV, TSV, XLSX, JSON or a DataFrame), or a file of a public benchmark set.

    The arguments are the command line's flags, and override what a JSON instance states. `columns` maps
    our names to the file's headers, such as `{"due_date": "Needed on"}`.
    """
    is_file, layout = isinstance(source, str | PathLike), JOB_LIST.choosing(columns)
    if not is_file and not hasattr(source, "columns"):
        raise InputError("read takes a path or a pandas DataFrame; Instance takes arrays")
    name = source if is_file else "the DataFrame"
    with blaming(name):
        choice = published.Choice(index, due_fraction, jobs)
        table, settings = (
            _parse(Path(source), layout, sheet, encoding, choice)
            if is_file
            else (parse_frame(source, layout), {})
        )
    asked = {"machines": machines, "objective": objective, "idle": idle, "horizon": horizon}
    if any(asked[key] not in (None, settings.get(key)) for key in ("idle", "machines")):
        settings.pop("horizon", None)  # it was for the stored problem
    settings |= {key: value for key, value in asked.items() if value is not None}
    with blaming(name, table.rows):
        calendar, rounded = convert(
            table, layout, Reading(start, time_unit, working_hours, date_order, decimal, encoding, resolution)
        )
        if settings.get("machines") is None:
            raise InputError("no machine count: give --machines")
        if scale_due_dates:
            count = whole_number("the machine count (--machines)", settings["machines"], 1, MOST_MACHINES)
            for role in table.columns.keys() & {"due_date", "earliest_due_date"}:
                convert_column(table, role, lambda due: due // count)
        origin = Origin(
            calendar=calendar, resolution=rounded, headers=table.headers, notes=tuple(table.notes)
        )
        return Instance(**settings, **table.columns, _origin=origin)


def _parse(
    path: Path, layout: Layout, sheet: str | None, encoding: str | None, choice: published.Choice
) -> tuple[Table, dict[str, Any]]:
    data, settings = read_bytes(path), dict[str, Any]()
    if data.startswith(b"PK"):
        from duetime.instances.workbooks import parse_workbook

        table = parse_workbook(data, layout, sheet)
    elif sheet is not None:
        raise InputError("--sheet applies only to a workbook")
    else:
        text, notes = decode(data, encoding)
        if published.is_published(text):
            return published.parse(text, path.stem, choice)
        if stored.is_json(text):
            table, settings = stored.parse_instance(text, layout)
        else:
            table = parse_delimited(text, layout)
        table.notes += notes
    choice.only()
    return table, settings
