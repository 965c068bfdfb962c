"""Results, verdicts and the method table on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from duetime.core.checker import Verdict
from duetime.core.method import Method
from duetime.core.objectives import OBJECTIVES
from duetime.core.result import Result
from duetime.reports.jobs import brief, columns_line, facts, job_rows, problem_line, shown_times, shown_timing

_MOST_ROWS = 60


def literal(text: object, style: str = "") -> Text:
    """Return text with control characters made visible, so that it cannot steer the terminal."""
    return Text("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text)), style)


def show_result(console: Console, result: Result) -> None:
    console.print(literal(problem_line(result)), soft_wrap=True)
    if line := columns_line(result):
        console.print(literal(f"columns: {line}"), soft_wrap=True)
    if result.schedule:
        console.print(_schedule_table(result))
    grid = Table.grid(padding=(0, 2))
    for name, value in facts(result).items():
        colour = "bold green" if result.status == "optimal" else "bold yellow"
        grid.add_row(name, Text(brief(value), colour if name == "status" else ""))
    console.print(grid)
    for note in result.notes:
        console.print(literal(f"note: {note}"), soft_wrap=True)


def _schedule_table(result: Result) -> Table:
    table, rows = Table(box=box.SIMPLE), job_rows(result, _MOST_ROWS)
    for heading in ("machine", "job", "start", "end", "due", "", "cost"):
        table.add_column(heading, justify="left" if heading in ("job", "") else "right", overflow="fold")
    for row in rows:
        table.add_row(
            *map(
                literal,
                (row["machine"], row["job"], *shown_times(row), shown_timing(row), brief(row["cost"])),
            )
        )
    if (more := len(result._instance) - len(rows)) > 0:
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
    return "\n  ".join(lines)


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
        objectives = "all" if method.objectives == OBJECTIVES else ", ".join(method.objectives)
        table.add_row(
            method.name, method.summary, objectives, "either" if len(method.idle) > 1 else method.idle[0]
        )
    console.print(table)
