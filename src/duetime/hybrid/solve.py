"""`solve`, with or without a certificate."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.result import Result
from duetime.core.schedule import Schedule
from duetime.hybrid.given import with_file_read
from duetime.hybrid.running import run_method
from duetime.problem.run import Callback


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    solver: str | None = None,
    warm_start: Schedule | Result | str | PathLike[str] | None = None,
    params: Mapping[str, Any] | None = None,
    callback: Callback | None = None,
    certificate: str | PathLike[str] | None = None,
) -> Result:
    """Find a schedule, and a bound on how much better any other can be.

    Ctrl-C ends the run and returns the best schedule so far.

    Args:
        instance: The problem.
        method: `auto` searches and proves. `duetime methods` lists the others.
        time_limit: In seconds, and 60 by default. Compiling does not count.
        seed: The seed of all random choices.
        threads: The cores to use, by default all.
        solver: For the MIP methods: `highs` (the default), `cbc`, or any solver that Pyomo knows.
        warm_start: A Schedule, a Result, the file of a plan, or a heuristic's name. The result is never worse
            than it.
        params: The method's parameters, by name.
        callback: A function that gets each improvement, with `seconds`, `cost`, `lower_bound`, `gap` and
            `schedule`. It may be called from another thread, and stops the run by returning True.
        certificate: A file to write the evidence of the bound to, for `verify`. That may take a fifth of the
            time.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance; duetime.read makes one from a file")
    options: dict[str, Any] = {
        "solver": solver,
        "warm_start": with_file_read(warm_start, instance),
        "params": params,
        "callback": callback,
    }
    inner = partial(run_method, instance, method, seed=seed, threads=threads, **options)
    if certificate is None:
        return inner(time_limit=time_limit)
    from duetime.hybrid.certifying.statements import certified

    return certified(instance, inner, time_limit, threads, Path(certificate))
