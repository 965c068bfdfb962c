"""A campaign's folder, and the two ways of filling it: local processes, or a Dask cluster."""

import json
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from duetime.core.errors import InputError
from duetime.experiments.code import own_digest
from duetime.experiments.execution import FORMAT_VERSION, Row, execute, execute_remotely
from duetime.experiments.experiment import Task
from duetime.instances.text import blaming, read_text, require_version, write_text
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

Deliver = Callable[[Task, Row], None]


def _stands(row: Row) -> bool:
    """A run from before digests were stored stands for the release that it names."""
    return not row.get("interrupted") and row.get("code", own_digest()) == own_digest()


class Store:
    """One file a finished run, written whole or not at all, and named by its task's key."""

    def __init__(self, folder: Path) -> None:
        self.runs = folder / "runs"
        try:
            self.runs.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None

    def keys(self) -> set[str]:
        return {path.stem for path in self.runs.glob("[!.]*.json")}

    def missing(self, tasks: list[Task]) -> list[Task]:
        """The tasks without a finished run. Release 0.1 stored interrupted runs too, which do not count."""
        stored = self.keys()
        return [task for task in tasks if task.key not in stored or not _stands(self.load(task.key))]

    def save(self, task: Task, row: Row) -> None:
        """A run of other code under the same key is kept beside it."""
        if row.get("interrupted"):
            return
        path = self.runs / f"{task.key}.json"
        if path.exists() and (code := self.load(task.key).get("code")):
            path.replace(self.runs / f"{task.key}-{Path(str(code)).name}.json")
        write_text(path, json.dumps(row, default=str) + "\n")

    def load(self, key: str) -> Row:
        path = self.runs / f"{key}.json"
        with blaming(path):
            try:
                row: Row = json.loads(read_text(path))
                require_version(row["format_version"], FORMAT_VERSION)
            except (json.JSONDecodeError, KeyError, TypeError):
                raise InputError("this run's file is damaged; delete it, and the run is repeated") from None
        return row

    def rows(self, tasks: list[Task]) -> list[Row]:
        """Return the stored runs of these tasks, with today's reference values, and no others."""
        missing = {task.key for task in self.missing(tasks)}
        return [
            self.load(task.key)
            | {
                key: getattr(task.case, key)
                for key in ("group", "reference", "reference_is_optimal", "traits")
            }
            | {"weighted_work": float(task.case.instance.weight @ task.case.instance.processing_time)}
            for task in tasks
            if task.key not in missing
        ]


def run_locally(tasks: list[Task], workers: int, deliver: Deliver) -> None:
    """Run the tasks in `workers` child processes. On Ctrl-C, the runs under way are dropped."""
    waiting: queue.SimpleQueue[Task | None] = queue.SimpleQueue()
    for task in (*tasks, *[None] * workers):
        waiting.put(task)
    budget = Budget(float("inf"))

    def work() -> None:
        with Worker(budget) as worker:
            while not budget.stopped and (task := waiting.get()) is not None:
                row = execute(worker, task)
                if not budget.stopped:
                    deliver(task, row)

    with ThreadPoolExecutor(workers) as pool:
        try:
            pending = {pool.submit(work) for _ in range(workers)}
            while pending:  # an untimed wait would not see Ctrl-C on Windows
                done, pending = wait(pending, 0.1)
                for future in done:
                    future.result()
        finally:
            budget.stop()


def run_on_cluster(tasks: list[Task], address: str, deliver: Deliver) -> None:
    """Send each task, with its instance, to a Dask scheduler, which reassigns those of a lost worker."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install duetime with its 'cluster' extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(execute_remotely, task, pure=False): task for task in tasks}
        errors = []
        for future in as_completed(list(futures), loop=client.loop):
            task = futures.pop(future)
            try:
                deliver(task, future.result())
            except InputError:
                raise
            except Exception as error:  # the cluster's fault, not the method's, so the run stays to be done
                errors.append(error)
        if errors:
            raise InputError(f"the cluster lost {len(errors)} runs ({errors[0]!r}); run the command again")
