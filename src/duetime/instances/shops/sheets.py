"""Tell which of a workbook's sheets holds which of a shop's tables."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from duetime.core.numbers import name_of
from duetime.instances.jobs.links import is_tool, lists_one_of, resource_named
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.shops.matrix import MATRIX, side_place
from duetime.instances.shops.schemas import (
    BREAKS,
    CHANGEOVERS,
    HOLIDAYS,
    MACHINES,
    PRECEDENCES,
    RATES,
    RESOURCES,
)
from duetime.instances.tables.cells import filled
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.measures import says_money
from duetime.instances.tables.schema import Schema

if TYPE_CHECKING:
    from duetime.instances.workbooks.book import Workbook

# Starts and ends may be when machines work, which is the opposite of a break.
_SAYS_WORK = re.compile(
    "shift|work|open|(?<!un)avail|calendar|plan(?!t|ned)|schedule(?!d)|operat|running|up ?time|"
    "production|hours"
    "|schicht|betrieb|arbeit|turno|horari|horaire|ouverture",
    re.IGNORECASE,
)
_SAYS_BREAK = re.compile(
    r"break|down|maint|unavail|stop(?! time)|pause|lunch|outage|closure|closed|repair|service|block"
    r"|\boff\b|reason|wartung|stillstand|parada|mantenimiento|arrêt|ferm[oi]",
    re.IGNORECASE,
)
_SAYS_RATE = re.compile(r"\b(rates?|throughputs?)\b", re.IGNORECASE)
_SAYS_HOLIDAY = re.compile("holiday|feiertag|festiv|férié|feriado", re.IGNORECASE)


def _roles(grid: Grid, schema: Schema) -> set[str]:
    return {label.role for header in grid.headers if header and (label := schema.label(header))}


def says_break(book: "Workbook", title: str) -> bool:
    headers = book.preview(title, BREAKS).headers
    return bool(_SAYS_BREAK.search(title)) or any(
        _SAYS_BREAK.search(name) for name in headers if name.casefold() != "stop"
    )


def table_on(book: "Workbook", title: str, choices: Mapping[str, Mapping[str, str]]) -> str | None:
    """The name of the table that a sheet's headers show it to be. A header without rows is none."""
    top = book.sheets[title].top
    has_dates = any(is_date(cell) for _, cells in top for cell in cells)
    if (len(top) < 2 and not has_dates) or "due_date" in _roles(book.preview(title, JOBS), JOBS):
        return None
    if _holds_rates(book, title, RATES.choosing(choices)) and _lists_only_quantities(
        book, JOBS.choosing(choices)
    ):
        return "rates"
    if _holds_resources(book, title, choices):
        return "resources"
    schema = CHANGEOVERS.choosing(choices)
    roles = _roles(grid := book.preview(title, schema), schema)
    has_amount = bool(roles & {"time", "allowed"}) or any(map(says_money, grid.headers))
    if roles >= {"from", "to"} and has_amount and not has_dates:
        return "changeovers"
    if (schema := PRECEDENCES.choosing(choices)).score(book.preview(title, schema).headers).exact == 2:
        return None if has_dates else "precedences"
    schema = BREAKS.choosing(choices)
    roles = _roles(grid := book.preview(title, schema), schema)
    is_mapped = any(header in grid.headers for header in HOLIDAYS.choosing(choices).chosen.values())
    if (is_mapped or _SAYS_HOLIDAY.search(" ".join([title, *grid.headers]))) and "machine" not in roles:
        return "holidays" if has_dates else None
    if roles >= {"start", "end"} or ("date" in roles and has_dates and _SAYS_BREAK.search(title)):
        is_plan = any(_names_jobs(name) and name.casefold() not in ("id", "name") for name in grid.headers)
        is_work = _SAYS_WORK.search(" ".join(grid.titles)) and not _SAYS_BREAK.search(title)
        return None if is_plan or is_work else "breaks"
    if _lists_machines(book.preview(title, schema := MACHINES.choosing(choices)), schema, title):
        return "machines"
    return None if side_place(book.preview(title, MATRIX), least=0.5) is None else "changeovers"


def _holds_resources(book: "Workbook", title: str, choices: Mapping[str, Mapping[str, str]]) -> bool:
    """Machines are often listed under the same headers, so the job list must use one of its names."""
    schema, jobs = RESOURCES.choosing(choices), JOBS.choosing(choices)
    if not _roles(book.preview(title, schema), schema) >= {"resource", "capacity"}:
        return False
    grid = book.peek(title, schema)
    names = [name_of(cell) for cell in filled(grid.columns[min(schema.candidates(grid.headers)["resource"])])]
    for other in book.filled:
        if other != title and jobs.score(book.preview(other, jobs).headers).known >= 2:
            listed = book.peek(other, jobs)
            tools = (place for place, header in enumerate(listed.headers) if is_tool(jobs, header))
            if any(lists_one_of(listed.columns[place], names) for place in tools):
                return True
            if any(resource_named(header, names) for header in listed.headers):
                # Such columns may also hold the times on those machines.
                return bool(_roles(listed, jobs) & {"processing_time", "quantity"})
    return False


def _holds_rates(book: "Workbook", title: str, schema: Schema) -> bool:
    """A matrix must say so in its title or its corner."""
    roles = _roles(grid := book.preview(title, schema), schema)
    if roles >= {"product", "machine"}:
        return bool(roles & {"rate", "unit_time"}) and "quantity" not in _roles(grid, JOBS)
    corner = book.preview(title, MATRIX).aliases[:1]
    return (
        bool(_SAYS_RATE.search(" ".join([title, *corner])))
        and "machine" not in roles
        and not any(map(says_money, [title, *corner]))
    )


def _lists_only_quantities(book: "Workbook", schema: Schema) -> bool:
    """Whether no sheet that has the jobs' quantities also gives their times."""
    lists = [
        roles for title in book.filled if "quantity" in (roles := _roles(book.preview(title, schema), schema))
    ]
    return (
        len(book.filled) > 1
        and bool(lists)
        and not any(roles & {"processing_time", "rate", "unit_time"} for roles in lists)
    )


def _names_jobs(header: str) -> bool:
    label = PLAN.natural(header)
    return label is not None and label.role == "job"


def _lists_machines(grid: Grid, schema: Schema, title: str) -> bool:
    labels = {place: schema.label(name) for place, name in enumerate(grid.headers) if name}
    named = [place for place, label in labels.items() if label and label.role == "machine"]
    if any(label is None and _names_jobs(grid.headers[place]) for place, label in labels.items()):
        return False
    # A glossary has a row for the word Machine, below its own header or among other headers.
    is_in_a_table = any(len(filled(cells)) >= len(labels) > 1 for _, cells in grid.above[-1:])
    terms = [name_of(cell) for place in named[:1] for cell in grid.columns[place]]
    is_glossary = is_in_a_table or any(len(term) > 2 and JOBS.natural(term) for term in terms)
    if "speed" in _roles(grid, schema):
        return True
    says_so = "machine" in title.casefold() or any(
        grid.headers[p].casefold() not in ("id", "name") for p in named
    )
    return bool(named) and says_so and ("machine" in title.casefold() or not is_glossary)
