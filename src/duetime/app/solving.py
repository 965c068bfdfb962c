"""A solve in a process of its own. It reports each better plan, so a crash loses little."""

import signal
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from duetime.core.checker import check
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.result import Progress, Result
from duetime.models.solvers.link import Link, Stage
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

_FOREVER = 1e7  # seconds; the solve keeps its own limit, which does not count compiling
_REPORT_EVERY, _REPORTING_SHARE = 0.3, 0.05  # seconds, and of the time
_SOLVING = Stage("the solver did not stop in time; this is the last plan that it reported", True)


def _snapshot(instance: Instance, progress: Progress) -> Result | None:
    if (schedule := progress.schedule) is None or not (verdict := check(instance, schedule)).feasible:
        return None
    problem: Any = instance.objective, instance.idle, instance.machines, instance.horizon
    result = Result(
        "feasible",
        verdict.cost,
        progress.lower_bound,
        schedule,
        "auto",
        progress.seconds,
        0,
        *problem,
        _instance=instance,
    )
    later = tuple((level["cost"], None) for level in verdict.levels[1:])
    return replace(result, warnings=verdict.warnings, terms=verdict.terms, _later_levels=later)


def solve_task(link: Link, instance: Instance, seconds: float, own: Any, certificate: Path) -> None:
    """This runs in the worker. `own` is the file and the sheet of the user's plan, if there is one."""
    import duetime
    from duetime.kernels.clock import compile_clock

    latest, is_done = list[Progress](), threading.Event()

    def keep(progress: Progress) -> None:
        latest[:] = [progress]

    def report() -> None:
        sent, due = None, 0.0
        while not (link.stop.wait(_REPORT_EVERY) or is_done.is_set()):
            link.report("is_compiling", bool(compile_clock.running))
            if latest and latest[0] is not sent and (began := time.monotonic()) > due:
                if result := _snapshot(instance, sent := latest[0]):
                    link.report("result", result)
                due = began + (time.monotonic() - began) / _REPORTING_SHARE
        if not is_done.is_set():
            signal.raise_signal(signal.SIGINT)  # which keeps the best plan, as Ctrl-C does

    link.report("stage", _SOLVING)
    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    options: dict[str, Any] = {"time_limit": seconds, "callback": keep, "certificate": certificate}
    try:
        if own is None:
            result = duetime.solve(instance, **options)
        else:
            found = duetime.gap(instance, duetime.read_schedule(own[0], instance, sheet=own[1]), **options)
            result = found.best
            link.report("own_costs", [level["cost"] for level in found.levels])
    finally:
        is_done.set()
    reporter.join()
    link.report("result", result)


class Solve:
    """`version` counts the results. `problem` says why the solve ended badly, if it did."""

    def __init__(self, instance: Instance, seconds: float, own: Any, certificate: Path) -> None:
        self.result: Result | None = None
        self.own_costs, self.problem, self.is_compiling, self.version = None, "", False, 0
        self._budget, self._is_cancelled = Budget(_FOREVER), False
        self._thread = threading.Thread(target=self._follow, args=(instance, seconds, own, certificate))
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def _hear(self, kind: str, value: Any) -> None:
        setattr(self, "problem" if kind == "note" else kind, value)
        self.version += kind == "result"

    def _follow(self, *arguments: Any) -> None:
        try:
            with Worker(self._budget) as worker:
                worker.call(f"{__name__}:solve_task", arguments, self._hear, None, lambda: self._is_cancelled)
        except InputError as error:
            self.problem = str(error)

    def stop(self) -> None:
        self._budget.stop()

    def cancel(self) -> None:
        self._is_cancelled = True
        self._thread.join()
