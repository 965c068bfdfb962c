"""Every source of a job list becomes rows of cells, and then a table of the columns that we know."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from typing import Any

from duetime.core.data import MOST_JOBS
from duetime.core.errors import InputError
from duetime.instances.columns import Layout

Row = tuple[int, Sequence[Any]]

MOST_COLUMNS = 1000
HEADER_SEARCH_ROWS = 50
# A spreadsheet runs a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass
class Table:
    """Cells by role, each job's row in the file, and how the file was read."""

    columns: dict[str, Any]
    rows: list[int]
    headers: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""


def _headers(cells: Sequence[Any]) -> list[str]:
    return [" ".join(str(cell).split()) for cell in cells[:MOST_COLUMNS]]


def best_header(rows: Iterable[Row], layout: Layout) -> tuple[int, int, int]:
    """Return the score, the filled cells and the negated number of the row that is most like a header."""
    first = itertools.islice(rows, HEADER_SEARCH_ROWS)
    scores = [
        (layout.score(_headers(cells)), sum(cell != "" for cell in cells), -number) for number, cells in first
    ]
    top = max(scores, key=lambda score: (score[0], score[2]), default=(0, 0, 0))
    return top if top[0] else max(scores, default=top)


def table_of(rows: Iterable[Row], layout: Layout, strict: bool = False) -> Table:
    """Read the rows below the header. With `strict`, a row may have no more cells than the header."""
    rows = iter(rows)
    top = list(itertools.islice(rows, HEADER_SEARCH_ROWS))
    if not top:
        raise InputError("found no header row")
    header_row = -best_header(top, layout)[2]
    headers = _headers(dict(top)[header_row])
    try:
        found = layout.match(headers)
    except InputError as error:
        raise InputError(f"row {header_row}: {error}" if header_row else str(error)) from None
    table = Table({role: [] for role in found}, [], {role: headers[place] for role, place in found.items()})
    if ignored := [
        repr(name[:40]) for place, name in enumerate(headers) if name and place not in found.values()
    ]:
        table.notes.append(f"ignored columns: {', '.join(ignored[:20])}")
    last, first_role = max(found.values()), layout.required[0]
    for number, cells in itertools.chain(top, rows):
        cells = [*cells, *[""] * (last + 1 - len(cells))]
        repeated = cells[found[first_role]] == table.headers[first_role] and _headers(cells) == headers
        comment = str(cells[0]).startswith("#") and not any(cell != "" for cell in cells[1:])
        if number <= header_row or repeated or comment or all(cells[place] == "" for place in found.values()):
            continue
        if strict and any(cells[len(headers) :]):
            raise InputError(f"row {number}: {len(cells)} cells, but the header has {len(headers)}")
        if len(table.rows) == MOST_JOBS:
            raise InputError(f"there are more than {MOST_JOBS:,} jobs")
        table.rows.append(number)
        for role, place in found.items():
            table.columns[role].append(cells[place])
    if "job" in found:
        table.columns["job"] = [_name(cell) for cell in table.columns["job"]]
    return table


def _name(cell: Any) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def parse_delimited(text: str, layout: Layout) -> Table:
    """Read text with whichever delimiter shows the best header."""
    if text.count("\n") > 4 * MOST_JOBS:
        raise InputError(f"there are more than {MOST_JOBS:,} jobs")
    scores = {mark: best_header(_rows(text[:200_000], mark, probe=True), layout) for mark in ",;\t| "}
    delimiter = max(scores, key=lambda mark: (scores[mark][0], mark != " ", scores[mark][1]))
    table = table_of(_rows(text, delimiter), layout, strict=True)
    table.delimiter = delimiter
    if "job" in table.columns:
        names = table.columns["job"]
        table.columns["job"] = [
            name[1:] if name[:1] == "'" and _FORMULA.match(name) else name for name in names
        ]
    return table


def _rows(text: str, delimiter: str, probe: bool = False) -> Iterator[Row]:
    """Yield the rows that hold anything, with their line numbers. A probe stops quietly at an error."""
    lines = (line if len(line) < 1_000_000 else _too_long() for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip(" \t\n\xa0\ufeff\u200b") for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        if not probe:
            raise InputError(f"row {reader.line_num}: {error}") from None


def _too_long() -> str:
    raise InputError("a line is longer than 1,000,000 characters")


def parse_records(jobs: Any, layout: Layout) -> Table:
    """Read JSON: a list with one object a job, or an object with one list a column."""
    if isinstance(jobs, dict) and jobs and all(isinstance(column, list) for column in jobs.values()):
        if len({len(column) for column in jobs.values()}) > 1:
            raise InputError("the columns differ in length")
        headers, records = list(jobs), zip(*jobs.values(), strict=True)
    elif isinstance(jobs, list) and jobs and all(isinstance(job, dict) for job in jobs):
        headers = list(itertools.islice(dict.fromkeys(key for job in jobs for key in job), MOST_COLUMNS))
        records = ([job.get(header) for header in headers] for job in jobs)  # type: ignore[assignment]
    else:
        raise InputError('expected "jobs": a list with one object a job')
    return _under(headers, records, layout)


def parse_frame(frame: Any, layout: Layout) -> Table:
    """Read a DataFrame. A named index counts as a column; timestamps that are all at midnight are dates."""
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    columns = []
    for _, series in frame.items():
        cells = [
            None if missing else cell
            for cell, missing in zip(series.to_numpy(object), series.isna(), strict=True)
        ]
        if series.dtype == "float32":  # widening would add digits
            cells = [cell and float(f"{cell:.7g}") for cell in cells]
        present = [cell for cell in cells if cell is not None]
        if all(isinstance(cell, datetime) and cell.time() == time() and not cell.tzinfo for cell in present):
            cells = [cell and cell.date() for cell in cells]
        columns.append(cells)
    return _under(list(frame.columns), zip(*columns, strict=True), layout)


def _under(headers: list[Any], records: Iterable[Sequence[Any]], layout: Layout) -> Table:
    layout.match(_headers(headers))
    body = ((number, [clean(cell) for cell in cells]) for number, cells in enumerate(records, start=1))
    return table_of(itertools.chain([(0, headers)], body), layout)


def clean(cell: Any) -> Any:
    """Give an empty cell as the empty string, and trim text."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return cell.strip() if isinstance(cell, str) else cell


def format_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Write CSV in which text stays text in a spreadsheet."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([inert(row.get(key)) for key in columns] for row in rows)
    return text.getvalue()
