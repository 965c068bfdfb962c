"""`read_schedule`: a user's plan as a schedule, timed optimally if it gives only the order of the jobs."""

import math
from collections import defaultdict
from os import PathLike
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError, refuse_warnings
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.numbers import Exact
from duetime.core.objectives import ALLOWED
from duetime.core.schedule import Schedule
from duetime.hybrid.methods import METHODS
from duetime.instances.plans.reader import read_plan


def read_schedule(path: Any, instance: Instance | None = None, *, sheet: str | None = None) -> Schedule:
    """Read a plan: one of our results, or a planner's own table.

    Args:
        path: A JSON, CSV or XLSX file, our HTML page, or a DataFrame.
        instance: The problem. With it, times may be dates, and the plan may give only each machine's order of
            jobs, which is then timed.
        sheet: The sheet of a workbook, if several could be meant.
    """
    given = read_plan(path, instance, sheet)
    rows: Any = given.rows
    if instance is not None:
        if origin_of(instance).reading.strict:
            refuse_warnings(given.warnings)
        if rows is None:
            rows, is_optimal = _timed(instance, given.order)
            how = "optimally" if is_optimal else "in a few seconds, perhaps not optimally"
            given.notes.append(f"the plan gives only the order of the jobs, so it was timed {how}")
    return Schedule(rows, _notes=given.notes, _warnings=given.warnings)


def with_file_read(warm_start: Any, instance: Instance) -> Any:
    """A warm start that names a file becomes its schedule."""
    if not isinstance(warm_start, str | PathLike) or warm_start in METHODS:
        return warm_start
    if not Path(warm_start).exists():
        raise InputError(f"the warm start {str(warm_start)!r} is neither a file nor a heuristic's name")
    return read_schedule(warm_start, instance)


def _timed(instance: Instance, order: list[tuple[str, int]]) -> tuple[list[Any], bool]:
    """A job that cannot be where the plan has it goes last there, for the checker to name."""
    data, queues, strays = data_of(instance), defaultdict(list), []
    waiting = dict(data.position)
    for job, machine in order:
        number = data.machine_number(machine)
        if job in waiting and number and data.may_run(waiting[job], number):
            queues[number].append(waiting.pop(job))
        else:
            strays.append((job, machine))
    rows: list[Any] = []
    weighs_waits = data.objective.may_wait and not data.objective.is_simple and data.idle == ALLOWED
    if data.links.names or weighs_waits:
        from duetime.hybrid.given_order import timed_with_links

        timed, is_optimal = timed_with_links(instance, queues)
        rows += timed
    else:
        from duetime.heuristics.timing.machines import timed_queues

        rows += timed_queues(instance, queues)
        is_optimal = True
    last: Exact = math.ceil(max([instance.release_date.max(), *(row.end for row in rows)]))
    for job, machine in strays:
        length = data.length(data.position[job], 0) if job in data.position else None
        rows.append((job, machine, last, last := last + (length or 1)))
    return rows, is_optimal
