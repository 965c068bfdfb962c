"""An easier shop with fewer classes: machines that differ only in the jobs that they may run become alike."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from duetime.core.arrays import CAP, PROCESSING
from duetime.problem.classes import Limits, MachineClass, job_table
from duetime.problem.compiled import Problem


def _merged(classes: list[MachineClass]) -> list[MachineClass]:
    """One class that runs the jobs of all, unless they disagree on a job's time or its limits."""
    rows = np.array([np.column_stack([each.table[:, : CAP + 1], *(each.limits or ())]) for each in classes])
    runs = rows[:, :, PROCESSING] > 0
    shared = rows[runs.argmax(axis=0), np.arange(rows.shape[1])]
    if (rows != shared)[runs].any():
        return classes
    machines, columns = sorted(i for each in classes for i in each.machines), shared.T.copy()
    limits = classes[0].limits and Limits(*columns[CAP + 1 :])
    return [replace(classes[0], machines=machines, table=job_table(*columns[: CAP + 1]), limits=limits)]


def without_eligibility(problem: Problem) -> Problem:
    """Each plan of the problem is one of this too, at the same cost. So its bounds hold for the problem."""
    alike = defaultdict(list)
    for each in problem.classes:
        breaks = each.points.tobytes(), each.paused.tobytes()
        alike[each.tick, each.available, each.initial, each.setup_table, breaks].append(each)
    return replace(problem, classes=[each for classes in alike.values() for each in _merged(classes)])
