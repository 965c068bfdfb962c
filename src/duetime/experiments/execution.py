"""One task, in a process of its own, so that a crash or an overrun is one failed row."""

import inspect
import os
import platform
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pkgutil import resolve_name
from typing import Any

from duetime.core.checker import check
from duetime.core.instance import data_of
from duetime.core.result import INTERNAL_ERROR
from duetime.core.schedule import as_schedule
from duetime.experiments.code import own_digest
from duetime.experiments.experiment import Task
from duetime.hybrid.methods import METHODS
from duetime.hybrid.solve import solve
from duetime.models.solvers.link import Link
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

Row = dict[str, Any]
FORMAT_VERSION = 1
_LONGEST_WARM_UP = 600.0
_local = threading.local()
_warm: set[str] = set()


@cache
def _versions() -> dict[str, str]:
    packages = ("duetime", "numba", "numpy", "highspy", "ortools", "pyomo")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def execute(worker: Worker, task: Task) -> Row:
    """Return the task's row. A user's schedule is checked here, out of their code's reach."""
    heard: Row = {}
    method, instance = task.contender, task.case.instance
    if (
        worker.call(f"{__name__}:warm_up", (task,), heard.__setitem__, _LONGEST_WARM_UP)
        and "error" not in heard
    ):
        # Our own methods keep their limit, so their margin is only against a hang.
        margin = 0.07 * task.time_limit + (1.0 if method.is_users else 120.0)
        worker.call(f"{__name__}:attempt", (task,), heard.__setitem__, task.time_limit + margin)
    outcome = heard.get("outcome", {})
    if worker.was_signalled:
        return {"interrupted": True}
    error = None if outcome else heard.get("error") or heard.get("note") or "it overran its time limit"
    error = error or outcome.get("details", {}).get(INTERNAL_ERROR)
    if outcome and method.is_users:
        verdict = check(instance, outcome["schedule"])
        if verdict.feasible:
            outcome |= {
                "status": "feasible",
                "cost": verdict.cost,
                "history": [[outcome["seconds"], verdict.cost, None]],
            }
        else:
            error = f"infeasible schedule: {verdict.violations[0]}"
    blank: Row = {"status": "failed", "cost": None, "lower_bound": None, "seconds": None, "history": []}
    asked = {
        "format_version": FORMAT_VERSION,
        "instance": task.case.name,
        "fingerprint": data_of(instance).fingerprint(),
        "jobs": len(instance),
        "machines": instance.machines,
        "method": method.name,
        "label": method.label,
        "seed": task.seed,
        "time_limit": task.time_limit,
        "threads": task.threads,
    }
    return (
        blank
        | {"params": method.params}
        | outcome
        | asked
        | {"error": error, "versions": _versions(), "code": own_digest()}
    )


def execute_remotely(task: Task) -> Row:
    """Run a task on a Dask worker, each of whose threads keeps one child process."""
    if not hasattr(_local, "worker"):
        _local.worker = Worker(Budget(float("inf"))).__enter__()  # its child ends with this process
    return execute(_local.worker, task)


def _reporting_errors(step: Callable[[Link, Task], None]) -> Callable[[Link, Task], None]:
    def guarded(link: Link, task: Task) -> None:
        try:
            step(link, task)
        except (Exception, SystemExit) as error:
            link.report("error", f"{type(error).__name__}: {error}")

    return guarded


@_reporting_errors
def warm_up(link: Link, task: Task) -> None:
    """Import, compile and load whatever the task needs, before its clock starts."""
    # A run that a signal cuts short must not pass for a finished one, so `solve` must not catch it.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: os._exit(128 + number))
    method = task.contender
    if method.is_users:
        os.environ.update(OMP_NUM_THREADS=str(task.threads), MKL_NUM_THREADS=str(task.threads))
        module = method.name.partition(":")[0]
        if method.source is not None and method.source not in _warm:
            home = link.folder / task.key
            home.mkdir(exist_ok=True)
            (home / f"{module}.py").write_text(method.source, encoding="utf-8")
            sys.modules.pop(module, None)
            sys.path.insert(0, str(home))
            _warm.add(method.source)
        if method.folder not in sys.path:
            sys.path.append(method.folder)
        resolve_name(method.name)
    for name in {method.name, method.warm_start or ""} & METHODS.keys() - _warm:
        if METHODS[name].family != "models":
            solve(task.case.instance, name, time_limit=0, threads=1)
        _warm.add(name)


@_reporting_errors
def attempt(link: Link, task: Task) -> None:
    method, instance = task.contender, task.case.instance
    if method.is_users:
        function = resolve_name(method.name)
        accepted = inspect.signature(function).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
        offered = {"seed": task.seed, "time_limit": task.time_limit}
        arguments = {name: value for name, value in offered.items() if takes_any or name in accepted}
        began = time.perf_counter()
        returned = function(instance, **arguments, **method.params)
        seconds = round(time.perf_counter() - began, 4)
        link.report("outcome", {"seconds": seconds, "schedule": as_schedule(returned).to_list()})
        return

    def reached(progress: Any) -> bool:
        return bool(progress.cost is not None and progress.cost <= task.target)

    result = solve(
        instance,
        method.name,
        time_limit=task.time_limit,
        seed=task.seed,
        threads=task.threads,
        solver=method.solver,
        warm_start=method.warm_start,
        params=method.params,
        callback=None if task.target is None else reached,
    )
    link.report("outcome", result.to_dict())
