"""From a job list's cells to the numbers of an instance. It settles the unit of time and the calendar."""

from collections.abc import Callable, Mapping
from datetime import date
from fractions import Fraction
from itertools import chain, combinations
from typing import Any, NamedTuple

from duetime.core.calendar import Calendar, unit_named, unit_ratio
from duetime.core.data import WEIGHTS
from duetime.core.errors import FlagsNeeded, InputError, Unsettled, reworded
from duetime.core.numbers import Exact, name_of, plain
from duetime.core.objectives import Objective
from duetime.core.origin import Origin, Reading
from duetime.core.shifts import ALWAYS, Shifts, parse_shifts
from duetime.instances.shops.schemas import RATES
from duetime.instances.tables.advice import column_flag, quoted
from duetime.instances.tables.cell_units import unit_of
from duetime.instances.tables.dates import date_order, moment_of, parse_date
from duetime.instances.tables.dimensions import is_physical, same_currency, thing_ratio
from duetime.instances.tables.measures import PIECE, Measure, Side
from duetime.instances.tables.schema import Kind
from duetime.instances.tables.table import TIME_ON, Table
from duetime.instances.tables.times import GIVE_START, GIVE_UNIT, convert_times
from duetime.instances.tables.values import read_numbers

_PACES = {"rate": "unit_time", "unit_time": "rate"}  # each with its inverse


class Rates(NamedTuple):
    table: Table
    role: str  # rate or unit_time
    machines: list[str]
    paces: Mapping[tuple[str, str], Exact]  # by product, and machine in lower case


def length_roles(table: Table) -> list[str]:
    """The roles that hold how long the jobs take."""
    return [role for role in table.columns if role == "processing_time" or role.startswith(TIME_ON)]


def convert(
    table: Table,
    reading: Reading,
    objective: Objective,
    speed: Measure | None,
    holidays: frozenset[date],
    stated_units: set[str],
    rates: Rates | None,
) -> Origin:
    """Turn the cells into numbers in place. Return what was learnt of the unit of time and the dates."""
    shifts = ALWAYS if reading.working_hours is None else parse_shifts(str(reading.working_hours))
    read_numbers(table, reading.decimal, shifts)
    if rates:
        _apply_rates(table, rates)
    elif "quantity" in table.columns:
        _apply_quantities(table, "unit_time" if "unit_time" in table.columns else "rate")
    if speed and "processing_time" in table.columns:
        _align_amounts(table, speed)
    units = [table.measure(role).above.unit for role in length_roles(table)]
    unit = _unit(reading.time_unit, next(filter(None, units), speed.below.unit if speed else None))
    if reading.time_unit is None:
        _warn_of_mixed_units(table, unit)
    calendar, order = None, None
    if table.dated or reading.start is not None or reading.working_hours is not None or holidays:
        cells = (cell for role in table.dated for cell in dict.fromkeys(table.columns[role]))
        order = date_order([reading.start, *cells], reading.date_order)
        calendar = _calendar(reading, unit, shifts, order, holidays)
    origin = Origin(reading, calendar, unit, order)
    convert_times(table, origin, stated_units)
    _align_weights(table, origin, objective)
    for role in table.headers.keys() & {"rejection_cost", "setup_cost"}:
        refuse_price_of_time(table, role)
    return origin


def _warn_of_mixed_units(table: Table, unit: str | None) -> None:
    """Beside `45 min` and `2 h`, a due date of 4 could be in either."""
    texts = [
        text
        for role in table.only_in_cells.intersection(length_roles(table))
        for text in table.cell_units[role]
    ]
    is_bare = (
        "due_date" in table.headers
        and "due_date" not in table.dated
        and not table.measure("due_date").above.time
    )
    if is_bare and len({unit_of(text, True).above.unit for text in texts} - {None}) > 1:
        table.warnings.append(
            f"{table.header('due_date')!r} was taken to be in {unit}; --time-unit settles it"
        )


def _unit(asked: str | None, stated: str | None) -> str | None:
    if asked is not None and unit_named(str(asked)) is None:
        raise InputError(f"--time-unit must be seconds, minutes, hours, days or weeks, not {asked!r}")
    return stated if asked is None else unit_named(asked)


def _scale(table: Table, names: str, counted: Side, per: Side) -> Fraction:
    """The factor from what a quantity counts to what a rate does."""
    factor = Fraction(1) if per.thing is None else thing_ratio(counted.thing, per.thing)
    if factor is not None:
        return counted.count * factor
    things = counted.thing, per.thing
    if counted.thing and (PIECE not in things or any(map(is_physical, things))):
        raise InputError(
            f"{names} are in different units, {counted.thing} and {per.thing}; convert one of them"
        )
    flag = (
        f"--unit {'quantity' if 'quantity' in table.headers else 'processing_time'}={quoted(str(per.thing))}"
    )
    table.warnings.append(f"{names} were taken to count the same thing; {flag} confirms it")
    return counted.count


def _pacing(table: Table, source: Table, role: str) -> tuple[Callable[[Exact, Exact], Exact], Measure]:
    """How a quantity and a pace from the `source` make a time, and that time's unit.

    Unless the user says which it is, `min/1000` is the time of a lot, and `pcs/h` the lot of a time.
    """
    pace, quantity, header = source.measure(role), table.measure("quantity"), source.header(role)
    names = f"{header!r} and {table.header('quantity')!r}"
    label = RATES.natural(header)
    seems_speed = (label.role if label and label.role in _PACES else role) == "rate"
    if pace.below.time or (pace.above.time and (pace.is_rate or not source.schema.chosen.get(role))):
        seems_speed = bool(pace.below.time)
    is_speed = role == "rate" if source.schema.chosen.get(role) else seems_speed
    if is_speed != seems_speed:
        other = column_flag(source.schema.flag(_PACES[role]), header)
        source.warnings.append(
            f"{header!r} was given as {role}, but seems to be the inverse; if so, give {other}"
        )
    is_time_below = bool(pace.below.time) or (is_speed and not pace.above.time)
    time, lot = (pace.below, pace.above) if is_time_below else (pace.above, pace.below)
    if pace.currency or pace.percent or quantity.is_rate or quantity.above.time or lot.unit or pace.per_job:
        raise InputError(f"{names} do not make a time; a unit time's header reads like min/1000 or s/pc")
    factor = _scale(table, names, quantity.above, lot) * time.count / lot.count
    table.notes.append(
        f"a job's time is {table.header('quantity')!r} {'divided by' if is_speed else 'times'} "
        f"{source.header(role)!r}" + (f", for lots of {plain(lot.count)}" if lot.count != 1 else "")
    )

    def length(count: Exact, each: Exact) -> Exact:
        return factor * count / each if is_speed else factor * count * each

    return length, Measure(Side(time.unit, time.other_time), working=pace.working)


def _positive(table: Table, role: str, bad: set[int]) -> list[Any]:
    """Take a column out of the table. A cell that is not positive is a fault, and comes back as 0."""
    cells = table.columns.pop(role)
    for position, cell in enumerate(cells):
        if cell == "" and position not in bad:
            table.blame(position, f"{role} is empty")
        elif cell != "" and cell <= 0:
            table.blame(position, f"{role} must be positive, not {plain(cell)}")
    return [max(0, cell or 0) for cell in cells]


def _apply_quantities(table: Table, role: str) -> None:
    length, table.measures["processing_time"] = _pacing(table, table, role)
    bad = {fault.position for fault in table.faults}
    pairs = zip(_positive(table, "quantity", bad), _positive(table, role, bad), strict=True)
    table.columns["processing_time"] = [
        length(count, each) if count and each else "" for count, each in pairs
    ]


def _apply_rates(table: Table, rates: Rates) -> None:
    """Give each machine a column of times."""
    length, measure = _pacing(table, rates.table, rates.role)
    table.columns.setdefault("quantity", [1] * len(table.rows))
    counts = _positive(table, "quantity", {fault.position for fault in table.faults})
    products = [name_of(cell) for cell in table.columns.pop("product", None) or table.columns["family"]]
    possible = {product for (product, _), pace in rates.paces.items() if pace}
    for position, product in enumerate(products):
        if product not in possible:
            table.blame(position, f"no machine has a rate for the product {product!r}")
    listed = {machine for _, machine in rates.paces}
    for machine in rates.machines:
        role, paces = (
            TIME_ON + machine,
            (rates.paces.get((product, machine.casefold())) for product in products),
        )
        table.columns[role] = [
            length(count, each) if count and each else "" for count, each in zip(counts, paces, strict=True)
        ]
        table.stand_ins[role], table.measures[role] = "processing_time", measure
        if machine.casefold() not in listed:
            table.warnings.append(f"the rates table does not name {machine!r}, so it can run no job")


def _align_amounts(table: Table, speed: Measure) -> None:
    """A speed such as m²/h is of an amount, so the jobs' column is no time, whatever it is called."""
    amount, header = table.measure("processing_time"), table.header("processing_time")
    if "processing_time" not in table.headers:
        if speed.is_rate:
            raise InputError(
                f"the jobs' times follow from their own rates, so speeds in {speed} cannot apply too"
            )
        return
    if not (speed.below.time or amount.above.thing or table.stand_ins.get("processing_time") == "quantity"):
        return
    table.stand_ins.pop("processing_time", None)
    table.has_amounts = not amount.above.time
    remarks = table.warnings if amount.above.time else table.notes
    remarks.append(f"a job's time is {header!r} divided by the machine's speed")
    if amount.above.thing or amount.above.count != 1:
        counted = (
            amount.above
            if amount.above.thing
            else Side(thing=speed.above.thing or PIECE, count=amount.above.count)
        )
        factor = _scale(table, f"{header!r} and the speeds", counted, speed.above)
        table.convert("processing_time", factor.__mul__)
    table.measures["processing_time"] = Measure()


def _align_weights(table: Table, origin: Origin, objective: Objective) -> None:
    """Weights are per unit of the instance's time, or per job where only jobs are counted."""
    for role in (role for role in WEIGHTS if role in table.headers):
        terms = [term for term in objective.terms if role in term.columns]
        if not all(term.counts_jobs for term in terms):
            align_price_of_time(table, role, origin)
        if table.measure(role).below.time:
            table.warnings += [
                f"{table.header(role)!r} is a price of time, but {term.name} charges it once a job"
                for term in terms
                if term.counts_jobs
            ]


def align_price_of_time(table: Table, role: str, origin: Origin) -> None:
    found, header, unit = table.measure(role), table.header(role), origin.unit
    per = found.below.time
    if found.per_job and not per:
        table.warnings.append(f"{header!r} is a price for a job, but was charged for each unit of time")
    elif unit and found.below.unit and per != unit:
        table.convert(role, unit_ratio(unit, found.below.unit, origin.shifts).__mul__)
        table.notes.append(f"{header!r} was converted to a price for one of the {unit}")
    elif unit and per and per != unit:
        table.warnings.append(f"{header!r} was charged for each of the {unit}")


def refuse_price_of_time(table: Table, role: str) -> None:
    if table.measure(role).below.time:
        raise InputError(f"{table.header(role)!r} is a price of time, but a {role} is paid once for a job")


def require_one_currency(tables: list[Table]) -> None:
    prices = [
        (table.header(role), table.measure(role))
        for table in tables
        for role in table.roles(Kind.WEIGHT)
        if role in table.headers
    ]
    for (first, one), (second, two) in combinations(prices, 2):
        if not same_currency(one, two) or (one.currency and two.currency and one.above != two.above):
            raise InputError(f"{second!r} and {first!r} are in different money; convert one of them")


def _calendar(
    reading: Reading, unit: str | None, shifts: Shifts, order: str | None, holidays: frozenset[date]
) -> Calendar:
    if reading.start is None or unit is None:
        wanted = {"--start, the moment at which work can begin": GIVE_START} if reading.start is None else {}
        wanted |= {} if unit else {"--time-unit, the unit of the processing times": GIVE_UNIT}
        raise FlagsNeeded(f"to work with dates, give {', and '.join(wanted)}", [*chain(*wanted.values())])
    try:
        start = moment_of(parse_date(reading.start, order))
    except ValueError as cause:
        raise reworded(cause if isinstance(cause, Unsettled) else InputError(), f"--start {cause}") from None
    return Calendar(start, unit, shifts, reading.working_hours, holidays)


def fill_gaps(table: Table) -> None:
    """An empty cell in an optional column means what the column's absence would."""
    columns, count = table.columns, len(table.rows)
    bad = {fault.position for fault in table.faults}
    for role in ("release_date", "earliest_due_date", *WEIGHTS):
        if gaps := [position for position, cell in enumerate(columns.get(role, ())) if cell == ""]:
            defaults = {
                "release_date": [0] * count,
                "earliest_due_date": columns["due_date"],
                "weight": [1] * count,
            }
            fallback = defaults.get(role) or columns.get("weight", defaults["weight"])
            for position in gaps:
                columns[role][position] = 0 if fallback[position] == "" else fallback[position]
            if gaps := [position for position in gaps if position not in bad]:
                table.notes.append(
                    f"{len(gaps)} empty {role} cells, the first in row {table.rows[gaps[0]]}, got the default"
                )
