"""Read an instance from any source that we know."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.data import MOST_MACHINES
from duetime.core.errors import FlagsNeeded, InputError, JobError, refuse_warnings
from duetime.core.instance import Instance, data_of, frozen, origin_of
from duetime.core.numbers import Exact, Number, name_of, named_number, plain, whole_number
from duetime.core.objectives import Objective
from duetime.core.origin import Origin, Reading
from duetime.core.schedule import Schedule
from duetime.core.shops.tables import is_count
from duetime.instances import leftovers
from duetime.instances.choices import reading_of, refuse_idle_choices
from duetime.instances.jobs.columns import JobMapper
from duetime.instances.jobs.links import settle_steps
from duetime.instances.jobs.rules import soften_rules, time_now
from duetime.instances.jobs.values import convert, fill_gaps, length_roles, require_one_currency
from duetime.instances.opening import Input, open_input, with_machines
from duetime.instances.plans.reader import read_plan
from duetime.instances.published.formats import Choice
from duetime.instances.questions import ask, require_known_machines, with_later_tables
from duetime.instances.schemas import JOBS
from duetime.instances.settings import texts_of, with_settings
from duetime.instances.shops.reader import ShopTables
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.tables.cells import filled
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.doubts import Known, doubt_unread, rank_doubts
from duetime.instances.tables.grid import HEADER_SEARCH_ROWS, listing
from duetime.instances.tables.schema import Schema
from duetime.instances.tables.summary import summary_of
from duetime.instances.tables.table import AMOUNT_OF, TIME_ON, Table
from duetime.instances.tables.times import round_times, warn_of_unknown_units
from duetime.instances.text import blaming

_WITHOUT_DUE_DATES = replace(JOBS, required=("processing_time",))


def read(
    source: Any,
    *,
    machines: Any = None,
    changeovers: Any = None,
    breaks: Any = None,
    holidays: Any = None,
    objective: str | None = None,
    idle: str | None = None,
    scale_due_dates: bool = False,
    horizon: Number | str | None = None,
    index: int | None = None,
    due_fraction: Number | str | None = None,
    due_date: Number | date | str | None = None,
    jobs: int | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    ignore: Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    resolution: Number | str | None = None,
    start: date | str | None = None,
    time_unit: str | None = None,
    working_hours: str | None = None,
    date_order: str | None = None,
    skip_bad_rows: bool = False,
    strict: bool = False,
    where: Sequence[str] | str | None = None,
    hidden: str | None = None,
    settings: str | PathLike[str] | None = None,
    freeze: Any = None,
    now: Number | date | str | None = None,
    soften: Sequence[str] | str | None = None,
    rates: Any = None,
    precedences: Any = None,
    resources: Any = None,
    setup_crews: int | str | None = None,
    units: Mapping[str, str] | None = None,
    header_row: int | str | None = None,
    letter_case: str | None = None,
    unlisted: str | None = None,
) -> Instance:
    """Read a problem from a job list and any further tables, or from a file of a public benchmark set.

    The arguments are the command line's flags. They override those in `settings`, and both override what a
    JSON instance states. A *table* is a path, the name of a sheet of the job list's workbook, a DataFrame, or
    a list of rows. Sheets that are not named are recognised by their headers.

    Args:
        source: The job list: a CSV, TSV, XLSX, XLS, ODS or JSON file, or a DataFrame.
        machines: A count, a list of names, or a table with `machine` and perhaps `speed`.
        changeovers: A table with `from`, `to` and `time`, or a matrix.
        breaks: A table with `start`, `end` and perhaps `machine`.
        holidays: A table or a list of the days without work.
        objective: A term such as `tardiness`, or a sum or a ranking, as `Instance` takes it.
        idle: Whether machines may wait: `allowed` (the default) or `forbidden`.
        scale_due_dates: Replace each due date `d` by `floor(d / machines)`, as the literature does for
            parallel machines.
        horizon: With idle time forbidden, a later time by which all jobs must end.
        index: Which instance of a benchmark file that holds several, from 1.
        due_fraction: One due date for all jobs, as this share of their total time, rounded down.
        due_date: One due date for all jobs, as a number or a date.
        jobs: The jobs in each instance of a file in the form of OR-Library's wt40.txt.
        sheet: The job list's sheet, by name or number.
        columns: The header or position for each of our names, as in `{"due_date": "Needed on",
            "changeovers.time": "Dauer"}`.
        ignore: Columns, sheets or keys that do not matter, and so get no warning.
        encoding: That of a text file, such as `cp1250`.
        decimal: `point` or `comma`, where 1,250 could be either.
        resolution: Round all times to multiples of this, such as 0.25 or "1/60".
        start: The moment that is time 0. Dates need it.
        time_unit: What times and costs count in: `seconds`, `minutes`, `hours`, `days` or `weeks`.
        working_hours: Such as "Mon-Fri 08:00-16:00". Work pauses outside them.
        date_order: `dmy`, `mdy` or `ymd`, where 01/02/2027 could be either.
        skip_bad_rows: Leave out the jobs whose rows are bad, with a warning for each.
        strict: Make every warning an error.
        where: Conditions that a row must meet, such as "Status != Complete".
        hidden: Whether to `read` or `skip` a workbook's hidden rows, columns and sheets.
        settings: A TOML file with any of these arguments.
        freeze: An earlier plan, as a path, a DataFrame, a Schedule or a Result. The jobs that it starts
            before `now` stay as they are.
        now: No other job or setup starts before this number or date.
        soften: Jobs whose hard deadlines become due dates, and whose fixed starts become release dates.
        rates: A table with each product's rate on each machine.
        precedences: A table with `before`, `after` and perhaps `lag`.
        resources: A table with `resource` and `capacity`, for crews and tools.
        setup_crews: At most so many setups are under way at once.
        units: The unit for a header or for one of our names, as in `{"Dauer": "minutes", "changeovers.time":
            "h"}`.
        header_row: The number of the row that holds the job list's header.
        letter_case: Whether to `ignore` or `keep` it, where families or products differ in nothing else.
        unlisted: Whether a changeover that the table does not list is `allowed` or `forbidden`.
    """
    flags = {name: value for name, value in locals().items() if name not in ("source", "settings")}
    if settings is not None:
        return read(source, **with_settings(Path(settings), flags))
    is_file, common = isinstance(source, str | PathLike), due_date is not None or due_fraction is not None
    if not is_file and not hasattr(source, "columns"):
        raise InputError("read takes a path or a pandas DataFrame; Instance takes arrays")
    if due_date is not None and due_fraction is not None:
        raise InputError("give --due-date or --due-fraction, not both")
    reading = reading_of(flags)
    is_undated = objective is not None and not Objective.parse(objective).has_due_dates
    schema = _WITHOUT_DUE_DATES if common or is_undated else JOBS
    if header_row is not None:
        schema = replace(schema, header_row=whole_number("--header-row", header_row, 1, HEADER_SEARCH_ROWS))
    name = str(source) if is_file else "the DataFrame"
    with with_later_tables(partial(read, source), flags), blaming(name):
        given = {table: flags[table] for table in SHOP_SCHEMAS}
        found = open_input(
            source,
            schema.choosing(reading.columns),
            reading,
            given,
            sheet,
            Choice(index, jobs),
            objective,
        )
        shop, problem = found.shop, found.problem
        same_machines = machines is None or (
            is_count(machines) and str(machines) == str(problem.get("machines"))
        )
        if idle not in (None, problem.get("idle")) or not same_machines:
            problem.pop("horizon", None)  # it was for the stored problem
        stated = ("objective", "idle", "horizon", "setup_crews")
        problem |= {key: flags[key] for key in stated if flags[key] is not None}
        is_undated = not found.objective.has_due_dates
        table = _job_table(found, _WITHOUT_DUE_DATES if is_undated else schema, reading, name)
        ask(table, shop, reading, found.objective, found.stored)
        if "due_date" not in table.columns and not (common or is_undated):
            message = "this format has no due dates; give --due-fraction h, for d = floor(h·Σp)"
            raise FlagsNeeded(message, ["--due-fraction", "H"])
        if common or is_undated:  # a fraction needs the times first
            table.columns["due_date"] = [_common_due_date(due_date)] * len(table.rows)
    with blaming(name, table.rows):
        met_units = set[str]()
        origin = convert(
            table,
            reading,
            found.objective,
            shop.facts.speed,
            shop.holidays(reading),
            met_units,
            shop.rates(reading),
        )
        _name_machines(table, shop)
        families = (
            {*table.names, *map(name_of, set(table.columns.get("family", table.columns.get("tool", ()))))}
            if shop.tables
            else set()
        )
        problem |= shop.arguments(origin, met_units, families)
        require_known_machines(table, shop)
        require_one_currency([table, *shop.tables.values()])
        if problem.get("machines") is None:
            raise FlagsNeeded("no machine count: give --machines", ["--machines", "COUNT"])
        count = len(shop.machine_names) or whole_number(
            "the machine count (--machines)", problem["machines"], 1, MOST_MACHINES
        )
        if due_fraction is not None:
            _apply_fraction(table, named_number("the due fraction", due_fraction))
        settle_steps(table, found.objective)
        fill_gaps(table)
        rounded = round_times(table, resolution)
        for role in table.columns.keys() & {"due_date", "earliest_due_date"} if scale_due_dates else ():
            table.convert(role, lambda due: due // count)
        soften_rules(table, texts_of(soften))
        origin = replace(origin, folded=_account_for_the_rest(found, table, origin, count))
        if is_undated and not common:
            del table.columns["due_date"]
        origin = replace(
            origin, resolution=rounded, skipped=frozenset(table.left_out.difference(table.names))
        )
        if now is not None:
            problem["now"] = time_now(now, origin)
        instance = _build(table, shop, problem, origin, skip_bad_rows)
    if freeze is not None:
        instance = _frozen(instance, freeze)
    with blaming(name):
        if strict:
            refuse_warnings(origin_of(instance).warnings)
    return instance


def _frozen(instance: Instance, source: Any) -> Instance:
    """A plan can be read only once the jobs, the machines and the calendar are known."""
    if isinstance(source, str | PathLike) or hasattr(source, "columns"):
        given = read_plan(source, instance, None)
        if given.rows is None:
            raise InputError("--freeze needs a plan with starts or ends, but this gives only the jobs' order")
        source = Schedule(given.rows, _notes=given.notes, _warnings=given.warnings)
    return frozen(instance, source, data_of(instance).rules.now)


def _job_table(found: Input, schema: Schema, reading: Reading, name: str) -> Table:
    if isinstance(found.jobs, Table):
        if found.shop.facts.has_rates:
            raise InputError("--rates does not apply to a file of this kind")
        return replace(found.jobs, source=name)
    schema = with_machines(schema.choosing(reading.columns), found.shop).needed_by(
        [*found.objective.names, *(["--rates"] if found.shop.facts.has_rates else [])]
    )
    if not found.objective.has_due_dates:  # so a penalty for being late is not the weight
        schema = replace(schema, chosen={"tardiness_weight": "", **schema.chosen})
    table = JobMapper(found.jobs, schema, reading, found.objective, found.shop.facts).table()
    table.source = f"the sheet {found.jobs.sheet!r} of {name}" if found.book else name
    return table


def _name_machines(table: Table, shop: ShopTables) -> None:
    """Where nothing else does, the column of eligible machines names them."""
    sources = shop.sources
    if sources.machines is None and "machines" not in shop.tables and "machines" not in sources.ready:
        lists = (
            name_of(cell).split("|")
            for cell in dict.fromkeys(table.columns.get("eligible", ()))
            if cell not in (None, "")
        )
        names = {name.casefold(): name for listed in reversed(list(lists)) for name in listed}
        if names:
            sources.machines = sorted(names.values(), key=lambda name: (len(name), name))
            sources.notes.append(
                f"the machines are those that {table.header('eligible')!r} names: "
                f"{listing(sources.machines, 20)}"
            )


def _account_for_the_rest(found: Input, table: Table, origin: Origin, count: int) -> dict[str, list[str]]:
    """Judge every column, sheet and key that was not read. Return the warnings that were folded into one."""
    shop, reading, columns = found.shop, origin.reading, table.columns
    tables = [table, *shop.tables.values()]
    by_quantity = "quantity" in table.headers or table.has_amounts or shop.facts.has_rates
    if found.book or found.other_keys or any(one.unread for one in tables):
        work = max(sum(map(float, filled(columns[role]))) for role in length_roles(table))
        known = Known(
            jobs=set(table.names) if "job" in table.headers else (),
            machines={name.casefold() for name in shop.machine_names},
            machine_count=count,
            families={*(shop.facts.families or ()), *map(name_of, set(columns.get("family", ())))} - {""},
            span=3 * max([work / count, *map(float, filled(columns["due_date"]))]),
            start=origin.calendar.start.date() if origin.calendar else None,
            by_quantity=by_quantity,
        )
        for one in tables:
            doubt_unread(one, known)
        if found.book:
            leftovers.report_sheets(found.book, table, known, reading.ignore, reading.hidden)
        leftovers.report_keys(found.other_keys, table, known, reading.ignore)
    warn_of_unknown_units(tables, origin)
    shop.doubt_rates(by_quantity)
    with_header = [one.schema.name for one in tables if one.meanings]
    is_published = isinstance(found.jobs, Table)
    silenced = reading.ignore if is_published else {name for one in tables for name in one.silenced}
    refuse_idle_choices(reading, [*with_header, *shop.tables], silenced)
    notes, warnings = shop.remarks()
    table.notes += notes
    table.warnings += warnings
    return rank_doubts(tables)


def _common_due_date(given: Any) -> Any:
    return 0 if given is None else given if is_date(given) else named_number("--due-date", given)


def _apply_fraction(table: Table, fraction: Exact) -> None:
    if fraction < 0:
        raise InputError("the due fraction must not be negative")
    if length_roles(table) != ["processing_time"]:
        raise InputError("--due-fraction needs one processing time for each job; give --due-date")
    bad = {fault.position for fault in table.faults}
    lengths = (
        p for j, p in enumerate(table.columns["processing_time"]) if j not in bad and p != "" and p > 0
    )
    due = math.floor(fraction * sum(lengths))
    table.columns["due_date"] = [due] * len(table.rows)
    if table.headers:
        table.notes.append(
            f"all jobs are due at {due}, which is {plain(fraction)} of the total time, rounded down"
        )


def _build(
    table: Table, shop: ShopTables, problem: Mapping[str, Any], origin: Origin, skip_bad_rows: bool
) -> Instance:
    """Make the instance. The faults of its jobs join those found in reading, and all are listed at once."""

    def attempt() -> Instance:
        told = replace(
            origin,
            headers=table.headers,
            carried=table.carried,
            once_numbered=table.once_numbered,
            tables=tuple(summary_of(one, origin.unit) for one in (table, *shop.tables.values())),
            notes=tuple(table.notes),
            warnings=tuple(dict.fromkeys(table.warnings)),
        )
        columns: dict[str, Any] = dict(table.columns)
        own, amounts = (
            {
                role.removeprefix(prefix): columns.pop(role)
                for role in table.columns
                if role.startswith(prefix)
            }
            for prefix in (TIME_ON, AMOUNT_OF)
        )
        if own:
            columns["processing_time"] = own | {None: columns.get("processing_time")}
        return Instance(**problem, **columns, job=table.names, _origin=told, _amounts=amounts)

    try:
        instance = attempt()
        if not table.faults:
            return instance
    except JobError as error:
        if not error.skippable and not table.faults:
            raise
        seen = {fault.position for fault in table.faults}
        if error.skippable:
            table.faults += [
                f for f in error.faults if f.position not in seen or not f.cause.endswith("is empty")
            ]
    bad = {fault.position for fault in table.faults}
    if not skip_bad_rows or len(bad) == len(table.rows):
        raise InputError(JobError(table.faults).describe(table.rows))
    table.warnings[:0] = [
        f"row {table.rows[f.position]} was skipped: {f}" for f in JobError(table.faults).faults
    ]
    skipped = {table.names[position] for position in bad}
    table.drop(bad)
    origin = replace(origin, skipped=origin.skipped | skipped.difference(table.names))
    return attempt()
