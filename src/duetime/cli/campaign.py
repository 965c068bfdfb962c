"""`duetime bench`: run what is missing, with a progress bar, and write the report."""

from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from duetime.core.instance import origin_of
from duetime.core.numbers import whole_number
from duetime.core.system.hardware import available_cores
from duetime.experiments.campaign import Store, run_locally, run_on_cluster
from duetime.experiments.execution import Row
from duetime.experiments.experiment import Task, load_experiment
from duetime.reports.terminal import literal, show_rows, warning_lines


def run_campaign(experiment: Path, folder: Path, workers: int | None, scheduler: str | None) -> int:
    """Return the exit code."""
    console, tasks = Console(stderr=True, highlight=False, soft_wrap=True), load_experiment(experiment)
    room = max(1, available_cores() // tasks[0].threads)
    workers = room if workers is None else whole_number("--workers", workers, 1)
    if workers > room and not scheduler:
        console.print(f"The cores hold {room} runs at a time, so --workers {workers} is cut to that.")
    for name, instance in {task.case.name: task.case.instance for task in tasks}.items():
        for line in warning_lines(origin_of(instance).warnings):
            console.print(literal(f"{name}: {line}"))
    store = Store(folder)
    stored = store.keys()
    missing = store.missing(tasks)
    console.print(f"{len(tasks)} runs, of which {len(tasks) - len(missing)} are already stored.")
    if others := len(stored - {task.key for task in tasks}):
        console.print(
            f"{others} stored runs are of another experiment or other code. They are kept, but not reported."
        )
    try:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as progress:
            bar = progress.add_task("runs", total=len(tasks), completed=len(tasks) - len(missing))

            def deliver(task: Task, row: Row) -> None:
                store.save(task, row)
                progress.advance(bar)

            if scheduler and missing:
                run_on_cluster(missing, scheduler, deliver)
            else:
                run_locally(missing, min(workers, room), deliver)
    except KeyboardInterrupt:
        console.print("Interrupted. The same command resumes the campaign.")
        return 130
    if left := len(store.missing(tasks)):
        console.print(f"{left} runs were interrupted. The same command repeats them.")
        return 130
    from duetime.reports.campaign import write_report

    rows = store.rows(tasks)
    if releases := sorted({row["versions"]["duetime"] for row in rows if "code" not in row}):
        console.print(f"Some runs were stored by duetime {' and '.join(releases)}, and measure that release.")
    summary, problems = write_report(rows, folder, tasks[0].tables)
    show_rows(Console(highlight=False), summary)
    if problems:
        console.print(literal(f"{len(problems)} runs need a look. The first: {problems[0]['problem']}"))
    console.print(literal(f"The report is {folder / 'report.md'}."))
    return 0
