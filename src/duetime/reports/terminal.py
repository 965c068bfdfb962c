"""Results, verdicts and the method table on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from duetime.core.calendar import Calendar
from duetime.core.checker import Verdict
from duetime.core.instance import origin_of
from duetime.core.result import Result
from duetime.problem.method import Method
from duetime.reports.jobs import (
    DATE_COLUMNS,
    brief,
    columns_line,
    facts,
    job_rows,
    problem_line,
    shown_rules,
    shown_times,
    shown_timing,
)
from duetime.reports.rules import rule_sections

_MOST_ROWS = 60
_MOST_WARNINGS = 200


def literal(text: object, style: str = "") -> Text:
    """Return text with control characters made visible, so that it cannot steer the terminal."""
    return Text("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text)), style)


def show_result(console: Console, result: Result) -> None:
    console.print(literal(problem_line(result)), soft_wrap=True)
    if line := columns_line(result):
        console.print(literal(f"columns: {line}"), soft_wrap=True)
    if result.schedule:
        console.print(_schedule_table(result, console.width))
    for heading, lines in rule_sections(result).items():
        more = (
            [f"and {len(lines) - _MOST_ROWS} more; --out lists them all"] if len(lines) > _MOST_ROWS else []
        )
        console.print(literal("\n  ".join([f"{heading}:", *lines[:_MOST_ROWS], *more])), soft_wrap=True)
    for line in warning_lines(result.warnings):
        console.print(literal(line, "bold yellow"), soft_wrap=True)
    grid = Table.grid(padding=(0, 2))
    for name, value in facts(result).items():
        colour = "bold green" if result.status == "optimal" else "bold yellow"
        grid.add_row(name, Text(brief(value), colour if name == "status" else ""))
    console.print(grid)
    for note in result.notes:
        console.print(literal(f"note: {note}"), soft_wrap=True)


def warning_lines(warnings: Sequence[str]) -> list[str]:
    lines = [f"warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    if len(warnings) > len(lines):
        lines.append(f"and {len(warnings) - len(lines):,} more warnings; --json lists them all")
    return lines


def _date_form(rows: list[dict[str, Any]], calendar: Calendar | None) -> str:
    """Short dates, to the minute. They have a year unless all lie in that of the start, which is shown."""
    years = {row[key].year for row in rows for key in (*DATE_COLUMNS, "deadline_time") if row.get(key)}
    return "%d %b %H:%M" if calendar and years <= {calendar.start.year} else "%Y-%m-%d %H:%M"


def _dated_cells(rows: list[dict[str, Any]], form: str) -> dict[str, list[str]]:
    cells = {
        key.removesuffix("_time"): [row[key].strftime(form) if row[key] else "" for row in rows]
        for key in DATE_COLUMNS
    }
    rounded = [
        row | {key: round(row[key], 2) or row[key] for key in ("earliness", "tardiness", "cost")}
        for row in rows
    ]
    return cells | {"": list(map(shown_timing, rounded)), "cost": [brief(row["cost"]) for row in rounded]}


def _rules_cell(row: dict[str, Any], form: str) -> str:
    deadline = row.get("deadline_time")
    return shown_rules(row | {"deadline_time": deadline.strftime(form)} if deadline else row)


def _schedule_table(result: Result, width: int) -> Table:
    rows = job_rows(result, _MOST_ROWS)
    form = _date_form(rows, origin_of(result._instance).calendar)
    cells = {
        "machine": [literal(row.get("machine_name", row["machine"])).plain for row in rows],
        "job": [literal(row["job"]).plain for row in rows],
    }
    if any(row.get("setup") for row in rows):
        cells["setup"] = [brief(round(row["setup"], 2) or row["setup"] or "") for row in rows]
    if is_dated := "due_time" in rows[0]:
        cells |= _dated_cells(rows, form)
    else:
        cells |= dict(
            zip(("start", "end", "due"), map(list, zip(*map(shown_times, rows), strict=True)), strict=True)
        )
        cells |= {"": list(map(shown_timing, rows)), "cost": [brief(row["cost"]) for row in rows]}
    if "fixed" in rows[0]:
        cells["rules"] = [_rules_cell(row, form) for row in rows]
    table = Table(box=box.SIMPLE, show_edge=not is_dated, pad_edge=not is_dated, collapse_padding=is_dated)
    widths = {name: max(map(cell_len, [name, *column])) for name, column in cells.items()}
    if is_dated:  # a wrapped date is hard to read, so give up the due date, and then the end of long names
        if sum(widths.values()) + 2 * (len(widths) - 1) > width:
            del cells["due"], widths["due"]
        widths["job"] = max(8, widths["job"] + min(0, width - sum(widths.values()) - 2 * (len(widths) - 1)))
    for heading in cells:
        style: dict[str, Any] = (
            {"no_wrap": True, "max_width": widths[heading]} if is_dated else {"overflow": "fold"}
        )
        table.add_column(heading, justify="left" if heading in ("job", "", "rules") else "right", **style)
    for row in zip(*cells.values(), strict=True):
        table.add_row(*map(literal, row))
    if (more := len(result.schedule or ()) - len(rows)) > 0:
        table.caption = f"and {more} more jobs; --out writes them all"
    return table


def verdict_text(verdict: Verdict) -> str:
    cost = "" if verdict.cost is None else f", cost {verdict.cost}"
    lines = [
        ("feasible" if verdict.feasible else "infeasible") + cost,
        *map(str, verdict.violations[:_MOST_ROWS]),
    ]
    if len(verdict.violations) > _MOST_ROWS:
        lines.append(f"and {len(verdict.violations) - _MOST_ROWS} more; --json lists them all")
    notes = (f"note: {note}" for note in verdict.notes)
    return "\n".join([*warning_lines(verdict.warnings), "\n  ".join(lines), *notes])


def show_rows(console: Console, rows: list[dict[str, object]]) -> None:
    table = Table(box=box.SIMPLE, padding=0)
    for heading, cell in rows[0].items():
        table.add_column(heading, justify="left" if isinstance(cell, str) else "right", overflow="fold")
    for row in rows:
        table.add_row(*(literal("" if cell is None else cell) for cell in row.values()))
    console.print(table)


def show_methods(console: Console, methods: Iterable[Method]) -> None:
    table = Table(box=box.SIMPLE)
    table.add_column("method", no_wrap=True)
    for heading in ("what it is", "objectives", "idle time"):
        table.add_column(heading)
    for method in methods:
        table.add_row(
            method.name, method.summary, method.scope, "either" if len(method.idle) > 1 else method.idle[0]
        )
    console.print(table)
