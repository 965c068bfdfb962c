"""How a problem's files were read, as `duetime inspect` shows it."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from duetime.core.data import Data
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.numbers import Exact, plain
from duetime.core.objectives import Objective
from duetime.reports.jobs import brief
from duetime.reports.terminal import literal, warning_lines

FORMAT_VERSION = 1


def inspection(instance: Instance) -> dict[str, Any]:
    origin = origin_of(instance)
    tables = [
        table._asdict() | {"columns": [column._asdict() for column in table.columns]}
        for table in origin.tables
    ]
    return {
        "format_version": FORMAT_VERSION,
        "jobs": len(instance),
        "machines": instance.machines,
        "objective": instance.objective,
        "time_unit": origin.unit,
        "calendar": origin.calendar and origin.calendar.to_dict(),
        "tables": tables,
        **_load_and_capacity(data_of(instance)),
        "notes": list(origin.notes),
        "warnings": origin.unfolded_warnings,
    }


def _load_and_capacity(data: Data) -> dict[str, Any]:
    """Each job on its fastest machine and without setups, against the time up to the last due date."""
    until, shop = max(0, *data.columns["due_date"]), data.shop
    load: Exact = sum(data.columns["processing_time"])
    capacity: Exact = data.machines * until
    if shop:
        times = ([shop.time(j, machines[0]) for machines in shop.classes] for j in range(len(data.names)))
        load = sum(min(time for time in row if time is not None) for row in times)
        capacity = sum(
            max(0, machine.breaks.worked(until) - machine.breaks.worked(machine.available))
            for machine in shop.machines
        )
    return {"load": plain(load), "capacity": plain(capacity), "last_due_date": plain(until)}


def show_inspection(console: Console, found: dict[str, Any]) -> None:
    def say(text: str, style: str = "") -> None:
        console.print(literal(text, style), soft_wrap=True)

    unit = found["time_unit"] or "units of time"
    for table in found["tables"]:
        say(
            f"{table['name']}: {table['rows']:,} {'row' if table['rows'] == 1 else 'rows'} from "
            f"{table['source']}",
            "bold",
        )
        columns = [
            [column["header"], column["meaning"] or "not read", column["unit"]] for column in table["columns"]
        ]
        console.print(_table(["header", "meaning", "unit"], columns))
        if rows := table["first_rows"]:
            lines = [list(rows[0]), *(list(row.values()) for row in rows)]
            if (
                sum(2 + max(len(brief(cell)) for cell in cells) for cells in zip(*lines, strict=True))
                > console.width
            ):
                lines = list(map(list, zip(*lines, strict=True)))  # one line for each column
            console.print(_table(lines[0], lines[1:]))
    calendar = found["calendar"]
    working = f", worked {calendar['working_hours']}" if calendar and calendar["working_hours"] else ""
    say(
        f"times are in {unit}" + (f" from {calendar['start'].replace('T', ' ')}{working}" if calendar else "")
    )
    say(f"jobs: {found['jobs']:,}, machines: {found['machines']:,}, objective: {found['objective']}")
    share = f" ({found['load'] / found['capacity']:.0%})" if found["capacity"] else ""
    load = f"load: at least {brief(found['load'])}"
    if Objective.parse(found["objective"]).has_due_dates:
        load += f", against a capacity of {brief(found['capacity'])}{share}"
        load += f" up to the last due date, {brief(found['last_due_date'])}"
    say(load)
    for note in found["notes"]:
        say(f"note: {note}")
    for line in warning_lines(found["warnings"]) or ["no warnings"]:
        say(line, "bold yellow" if found["warnings"] else "")


def _table(headings: list[str], rows: list[list[Any]]) -> Table:
    table = Table(box=box.SIMPLE, collapse_padding=True)
    for heading in headings:
        table.add_column(literal(heading), overflow="fold")
    for row in rows:
        table.add_row(*(literal("" if cell is None else brief(cell)) for cell in row))
    return table
