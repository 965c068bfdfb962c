"""The sheets of a workbook and the keys of a JSON file that were not read. They are judged as columns are."""

import json
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from duetime.instances.schemas import JOBS
from duetime.instances.shops.schemas import BREAKS
from duetime.instances.tables.advice import quoted
from duetime.instances.tables.cells import filled, is_figure
from duetime.instances.tables.doubts import Known, doubt_of
from duetime.instances.tables.grid import best_score, listing
from duetime.instances.tables.hints import (
    BREAK,
    MACHINE,
    PREDECESSOR,
    SETUP,
    is_bookkeeping,
    is_remark,
    suggested,
)
from duetime.instances.tables.schema import header_key
from duetime.instances.tables.table import Table, Unread

if TYPE_CHECKING:
    from duetime.instances.workbooks.book import Workbook

_TABLES = {
    MACHINE: "machines",
    BREAK: "breaks",
    SETUP: "changeovers",
    "names families": "changeovers",
    PREDECESSOR: "precedences",
}
_FLAGS = {"start", "startdate", "starttime", "timeunit", "unit", "units", "duedate", "resolution", "calendar"}


def report_sheets(
    book: "Workbook", jobs: Table, known: Known, ignored: Collection[str], hidden: str | None
) -> None:
    silenced = {name: title for name in ignored if not name.isdigit() and (title := book.named(name))}
    jobs.silenced |= silenced.keys()
    unread = [title for title in book.filled if title not in book.read]
    for title in unread:
        is_settled = title in silenced.values() or (hidden == "skip" and book.sheets[title].is_hidden)
        if not is_settled and (doubt := _doubt_of_sheet(book, title, known)):
            name = next((name for subject, name in _TABLES.items() if subject in doubt), None)
            advice = f"; if it holds the {name}, give --{name} {quoted(title)}" if name else ""
            jobs.doubts[title] = f"the sheet {title!r} was not read, but {doubt}{advice}"
    if unread:
        jobs.notes.append(f"ignored sheets: {listing(unread, 20)}")


def _doubt_of_sheet(book: "Workbook", title: str, known: Known) -> str | None:
    top = book.sheets[title].top
    has_figures = any(is_figure(cell) for _, cells in top for cell in filled(cells))
    if len(top) == 1 and not has_figures:
        return None  # a remark, or a header with nothing below
    if best_score(top, JOBS).required >= 2:
        return None  # another list of jobs, which the user has passed over
    # Where there is only text, as in a glossary, words below the first row say nothing about the problem.
    labels = [cell for _, cells in top[: 5 if has_figures else 1] for cell in cells if isinstance(cell, str)]
    if what := suggested([title, *(label for label in labels if len(label.split()) <= 4)]):
        return f"it suggests {' and '.join(what)}"
    grid, known = book.preview(title, BREAKS), replace(known, by_quantity=False)
    # In a job list, "Value" is an order's worth. Here it may be a setting's.
    headers = [
        "" if header_key(header) == "value" and not is_remark(title) else header for header in grid.headers
    ]
    columns = [Unread("", header, place, grid.columns[place], None) for place, header in enumerate(headers)]
    if not has_figures and is_remark(title):
        return None
    names = Unread("", "", 1, [header for header in grid.headers[1:] if header], None)
    return next(filter(None, (doubt_of(column, known) for column in (*columns, names))), None)


def report_keys(others: Mapping[str, Any], jobs: Table, known: Known, ignored: Collection[str]) -> None:
    for key, value in others.items():
        if silenced := {name for name in ignored if header_key(name) == header_key(key)}:
            jobs.silenced |= silenced
        elif doubt := _doubt_of_key(key, value, known):
            jobs.doubts[key] = f"the key {key!r} was not read, but {doubt}"
    if others:
        jobs.notes.append(f"ignored keys: {listing(sorted(others))}")


def _doubt_of_key(key: str, value: Any, known: Known) -> str | None:
    if value in (None, "", [], {}):
        return None
    if what := suggested([key]):
        return f"it suggests {' and '.join(what)}"
    if header_key(key) in _FLAGS:
        return "it may hold what only a flag can say"
    if not isinstance(value, list | dict) or is_remark(key) or is_bookkeeping(key):
        return None
    tokens = re.findall(r'"(?:[^"\\]|\\.)*"|[-+.\w]+', json.dumps(value)[:100_000])
    texts = [json.loads(token) if token.startswith('"') else token for token in tokens]
    if any(
        text in known.jobs or text in known.families or text.casefold() in known.machines for text in texts
    ):
        return "it names jobs, families or machines"
    return "it holds numbers or dates" if any(map(is_figure, texts)) else None
