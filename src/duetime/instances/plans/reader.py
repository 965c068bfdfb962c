"""Read a plan from any file that holds one: ours, or a planner's own."""

import codecs
import re
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError, JobError
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.numbers import name_of
from duetime.core.origin import Origin
from duetime.core.result import FORMAT_VERSION
from duetime.core.schedule import Placement, Schedule
from duetime.instances import text
from duetime.instances.plans.names import job_names, machine_numbers, sequences_of
from duetime.instances.plans.times import convert_times
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.tables.cells import filled, is_figure
from duetime.instances.tables.delimited import parse_delimited
from duetime.instances.tables.frames import is_json, parse_frame, parse_records
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.schema import Schema
from duetime.instances.tables.table import Table
from duetime.instances.tables.values import read_numbers
from duetime.instances.workbooks.book import Workbook, is_workbook

# Our HTML page carries the JSON result.
_EMBEDDED = re.compile(r'<script type="application/json" id="duetime-result">([^<]*)</script>')


@dataclass
class Given:
    """A plan as it was read: timed `rows`, or else each job with its machine, in their `order`."""

    rows: Schedule | None = None
    order: list[tuple[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_plan(source: Any, instance: Instance | None, sheet: str | None) -> Given:
    origin = Origin() if instance is None else origin_of(instance)
    schema, is_file = _schema(origin), isinstance(source, str | PathLike)
    if not is_file and not hasattr(source, "columns"):
        raise InputError("read_schedule takes a path or a pandas DataFrame; Schedule takes rows")
    name = source if is_file else "the DataFrame"
    with text.blaming(name):
        found = _parse(Path(source), schema, sheet, origin) if is_file else parse_frame(source)
        if isinstance(found, Schedule):
            names, notes = job_names([row.job for row in found], instance)
            rows = (
                row._replace(job=job)
                for row, job in zip(found, names, strict=True)
                if job not in origin.skipped
            )
            return Given(Schedule(rows), notes=notes)
        table = _table(found, schema, instance, origin)
    with text.blaming(name, table.rows):
        return _plan(table, instance, origin)


def _schema(origin: Origin) -> Schema:
    """A plan may call its jobs by the job list's header."""
    job = PLAN.columns["job"]
    job = replace(job, later=f"{origin.headers.get('job', '').replace(',', ' ')},{job.later}")
    return replace(PLAN, columns={**PLAN.columns, "job": job}).choosing(origin.reading.columns)


def _parse(path: Path, schema: Schema, sheet: str | None, origin: Origin) -> Grid | Schedule:
    data = text.read_bytes(path)
    if is_workbook(data):
        book = Workbook(data)
        return book.grid(book.choose(schema, sheet, "--plan-sheet"), schema)
    is_ours = data.startswith((codecs.BOM_UTF8, b"{", b"<!"))  # and so not in the job list's encoding
    content, code_page = text.decode(data, None if is_ours else origin.reading.encoding)
    if content.lstrip().startswith(("<!", "<?xml")):
        if not (embedded := _EMBEDDED.search(content)):
            raise InputError("this is a picture or a page without a schedule")
        content = embedded[1]
    if is_json(content):
        return _from_json(text.parse_json(content, FORMAT_VERSION))
    return replace(parse_delimited(content, schema), code_page=code_page)


def _from_json(document: Any) -> Grid | Schedule:
    rows = document.get("schedule", document) if isinstance(document, dict) else document
    if isinstance(rows, dict) and rows and all(isinstance(cells, list) for cells in rows.values()):
        length = max(map(len, rows.values()))  # machines have different numbers of jobs
        return parse_records({name: cells + [None] * (length - len(cells)) for name, cells in rows.items()})
    if not isinstance(rows, list):
        raise InputError('the JSON has no "schedule" list')
    try:
        schedule = Schedule(rows)
        has_names = any(isinstance(row.machine, str) for row in schedule) or any(
            "machine_name" in row for row in rows
        )
        return parse_records(rows) if has_names and all(isinstance(row, dict) for row in rows) else schedule
    except InputError:
        if all(isinstance(row, dict) for row in rows):
            return parse_records(rows)
        if all(isinstance(row, list) and all(isinstance(job, str) for job in row) for row in rows):
            return _from_json({str(number): row for number, row in enumerate(rows, start=1)})
        raise


def _take_columns(mapper: Mapper, instance: Instance | None) -> None:
    grid, found = mapper.grid, mapper.found
    if instance is not None and "job" not in mapper.schema.chosen:
        # Of "Order" and "Product", say, the job is the one that holds the instance's names.
        known = data_of(instance).position
        hits = {p: sum(name_of(cell) in known for cell in grid.columns[p]) for p in found.get("job", ())}
        if hits and max(hits.values()):
            best = max(hits, key=lambda place: hits[place])
            orders = [place for place in hits if place != best and grid.headers[place].casefold() == "order"]
            if orders and "position" not in found and all(map(is_figure, grid.columns[orders[0]])):
                found["position"] = {orders[0]: found["job"][orders[0]]._replace(role="position")}
            found["job"] = {best: found["job"][best]}
    mapper.take_all()
    if "machine_name" in grid.headers and (place := grid.headers.index("machine_name")) in mapper.free:
        mapper.assign("machine_name", place, like="machine")


def _table(grid: Grid, schema: Schema, instance: Instance | None, origin: Origin) -> Table:
    ours = (
        grid.headers[: grid.headers.index("format_version") + 1] if "format_version" in grid.headers else []
    )
    if set(Placement._fields) <= set(ours):  # the job list's own columns follow
        grid.headers, grid.aliases, grid.columns = ours, grid.aliases[: len(ours)], grid.columns[: len(ours)]
    # What the user ignores in the job list, such as its Machine, is what a plan is made of.
    ignored = tuple(name for name in origin.reading.ignore if name.casefold().startswith("plan."))
    mapper = Mapper(grid, schema, replace(origin.reading, ignore=ignored))
    _take_columns(mapper, instance)
    is_timed = not mapper.used.keys().isdisjoint(("start", "end"))
    job_place = mapper.used["job"][0] if "job" in mapper.used else None
    if instance is not None and not is_timed and (sequences := sequences_of(grid, instance, job_place)):
        sequences.warnings += grid.warnings
        return sequences
    mapper.require(["job", "machine"] if instance is None or instance.machines > 1 else ["job"])
    table = mapper.table()
    del table.columns["job"]
    for version in {name_of(cell) for cell in table.columns.pop("format_version", [])} - {""}:
        text.require_version(version, FORMAT_VERSION)
    # A plan's other columns are its results, or the job list's. They cannot change what is checked.
    table.notes = [f"the plan: {note}" for note in table.notes if not note.startswith("ignored columns")]
    table.warnings = [f"the plan: {warning}" for warning in table.warnings]
    listed = {*origin.headers.values(), *origin.carried}
    for column in table.unread if not is_timed else ():
        cells = filled(column.cells)
        if column.verdict is None and column.header not in listed and not JOBS.natural(column.header):
            if cells and all(map(is_figure, cells)):
                table.warnings.append(
                    f"the plan's column {column.name!r} was not read; if it holds times, "
                    "name it with --column start=HEADER or --column end=HEADER"
                )
    return table


def _plan(table: Table, instance: Instance | None, origin: Origin) -> Given:
    table.names[:], notes = job_names(table.names, instance)
    table.drop({position for position, name in enumerate(table.names) if name in origin.skipped})
    table.notes += notes
    machines = machine_numbers(table, instance)
    is_timed = any(cell != "" for role in ("start", "end") for cell in table.columns.get(role, ()))
    if is_timed or not table.rows:
        convert_times(table, instance, origin, machines)
    elif instance is None:
        raise InputError(
            "the plan has no start and end; pass the instance too, and its order of jobs is timed"
        )
    elif "position" in table.columns:
        read_numbers(table, None, origin.shifts, ["position"])
        for position in (i for i, cell in enumerate(table.columns["position"]) if cell == ""):
            table.blame(position, "the position is missing")
    if table.faults:
        raise JobError(table.faults)
    given = Given(notes=table.notes, warnings=list(dict.fromkeys(table.warnings)))
    if is_timed or not table.rows:
        given.rows = Schedule(
            zip(table.names, machines, table.columns["start"], table.columns["end"], strict=True)
        )
    else:
        ranks = table.columns.get("position", range(len(machines)))
        given.order = [
            (table.names[i], machines[i]) for i in sorted(range(len(machines)), key=ranks.__getitem__)
        ]
    return given
