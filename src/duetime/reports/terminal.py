"""Results, verdicts and the method table on a terminal. Users' text is never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from duetime.core.checker import Verdict
from duetime.core.instance import Instance
from duetime.core.method import Method
from duetime.core.numbers import exact, plain
from duetime.core.objectives import OBJECTIVES, WINDOWED
from duetime.core.result import Result, format_gap
from duetime.core.schedule import Schedule

_MOST_ROWS = 60


def literal(text: object, style: str = "") -> Text:
    """Return text with control characters made visible, so that it cannot steer the terminal."""
    return Text("".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text)), style)


def show_result(console: Console, instance: Instance, result: Result) -> None:
    horizon = "" if result.horizon is None else f", horizon {result.horizon}"
    problem = f"{len(instance)} jobs on {result.machines} machine{'s' * (result.machines > 1)}"
    console.print(literal(f"{problem}: {result.objective}, idle time {result.idle}{horizon}"), soft_wrap=True)
    if result.schedule:
        console.print(_schedule_table(instance, result.schedule))
    facts = Table.grid(padding=(0, 2))
    status = result.status + (" (interrupted)" if result.interrupted else "")
    facts.add_row("status", Text(status, "bold green" if result.status == "optimal" else "bold yellow"))
    facts.add_row("cost", "none" if result.cost is None else str(result.cost))
    facts.add_row("lower bound", "none" if result.lower_bound is None else str(result.lower_bound))
    facts.add_row("gap", "unknown" if result.gap is None else format_gap(result.gap))
    if result.warm_start_accepted is not None:
        facts.add_row("warm start", "accepted" if result.warm_start_accepted else "not taken by the solver")
    facts.add_row("method", f"{result.method}, {result.seconds:.2f} s")
    console.print(facts)
    for note in result.notes:
        console.print(literal(f"note: {note}"), soft_wrap=True)


def _schedule_table(instance: Instance, schedule: Schedule) -> Table:
    table = Table(box=box.SIMPLE)
    for heading in ("machine", "job", "start", "end", "due", ""):
        table.add_column(heading, justify="left" if heading in ("job", "") else "right")
    shown = list(schedule)[:_MOST_ROWS]
    for row, j in zip(shown, instance._positions(row.job for row in shown), strict=True):
        end, due = exact(row.end), instance._exact["due_date"][j]
        early = instance._exact["earliest_due_date"][j] - end if instance.objective in WINDOWED else 0
        timing = (
            f"{plain(end - due)} late" if end > due else f"{plain(early)} early" if early > 0 else "on time"
        )
        table.add_row(*map(literal, (row.machine, row.job, row.start, row.end, plain(due), timing)))
    if len(schedule) > len(shown):
        table.caption = f"and {len(schedule) - len(shown)} more jobs; --out writes them all"
    return table


def show_verdict(console: Console, verdict: Verdict) -> None:
    cost = "" if verdict.cost is None else f", cost {verdict.cost}"
    console.print(literal(("feasible" if verdict.feasible else "infeasible") + cost, "bold"))
    for violation in verdict.violations[:_MOST_ROWS]:
        console.print(literal(f"  {violation}"), soft_wrap=True)
    if len(verdict.violations) > _MOST_ROWS:
        console.print(f"  and {len(verdict.violations) - _MOST_ROWS} more; --json lists them all")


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
