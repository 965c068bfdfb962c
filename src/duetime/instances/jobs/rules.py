"""The flags that change a job list's hard rules: `--now` and `--soften`."""

from collections.abc import Sequence
from typing import Any

from duetime.core.errors import InputError, reworded
from duetime.core.numbers import Exact, named_number
from duetime.core.origin import Origin
from duetime.instances.tables.dates import is_date, parse_date
from duetime.instances.tables.grid import listing
from duetime.instances.tables.table import Table
from duetime.instances.tables.times import calendar_for, elapsed


def time_now(now: Any, origin: Origin) -> Exact:
    """A date alone stands for the start of that day."""
    if not is_date(now):
        return named_number("--now", now)
    calendar = calendar_for("a date in --now", origin)
    try:
        return max(0, elapsed(calendar, parse_date(now, origin.date_order)))
    except ValueError as cause:
        raise reworded(cause if isinstance(cause, InputError) else InputError(), f"--now {cause}") from None


def soften_rules(table: Table, jobs: Sequence[str]) -> None:
    """A hard deadline becomes the due date, unless that is earlier, and a fixed start the release date."""
    columns, positions = table.columns, {name: j for j, name in enumerate(table.names)}
    if unknown := [job for job in jobs if job not in positions]:
        raise InputError(f"--soften: there is no job {unknown[0]!r}")

    def move(j: int, hard: str, soft: str, choose: Any) -> None:
        if hard in columns and (time := columns[hard][j]) != "":
            cells = columns.setdefault(soft, [0] * len(positions))
            cells[j], columns[hard][j] = time if cells[j] == "" else choose(cells[j], time), ""

    for j in map(positions.__getitem__, jobs):
        move(j, "hard_deadline", "due_date", min)
        move(j, "fixed_start", "release_date", max)
        if "earliest_due_date" in columns and "" not in (
            due := columns["due_date"][j],
            columns["earliest_due_date"][j],
        ):
            columns["earliest_due_date"][j] = min(columns["earliest_due_date"][j], due)
    if jobs:
        table.notes.append(
            f"--soften lifted the hard deadlines and fixed starts of {listing(list(jobs), 20)}"
        )
