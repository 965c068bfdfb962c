"""The list of jobs and its schedule. Between two moves, the trial equals the kept copy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.core.links.usage import END
from duetime.kernels.draws import RandomState, random_state
from duetime.problem.compiled import Problem

# A row has the job's four moments, and then these. The search chooses the first three. `WISH` is a time
# before which the job is not to end. `PLACED` is where the decoder last put it, and `WORKED` its end in
# working
# time. `LOAD` is its machine's so far, `REACH` the latest end so far, and `BUSY` the sum of all machines'
# ends.
JOB, MACHINE, WISH, PLACED, WORKED, LOAD, REACH, BUSY, COLUMNS = range(END + 1, END + 10)
REJECTED, ANY = -1, -2  # in place of a machine; with the second, the decoder chooses
# The running sums have these, and then each level's terms that add up. `SQUARES` are the tardiness's.
BROKEN, MAX_TARDINESS, SQUARES, LEVELS = range(4)

_TALLY = np.dtype(
    [
        *((name, float) for name in ("guide", "best", "penalty", "broken")),
        *((name, np.int64) for name in ("sampled", "is_pooled", "waits", "has_families", "has_idle_machine")),
    ]
)
# `cost` is that of the kept list. An earlier level pays its `penalty` for each unit above its `cap`.
_LEVEL = np.dtype([(name, float) for name in ("cost", "trial", "cap", "penalty")])


class State(NamedTuple):
    rows: Ints  # the trial, by place in the list
    kept_rows: Ints
    sums: Floats  # by the count of rows
    kept_sums: Floats
    slopes: Floats  # by place and level: about what a tick's delay of all later jobs costs
    place: Ints  # by job
    last: Ints  # by machine: the place of its last job so far, or −1
    home: Ints  # by machine: whose load its work is
    loads: Floats  # scratch
    holds: Ints  # scratch
    marks: Ints  # scratch, by job
    fixed: Ints  # by class and job: its fixed start, or −1
    levels: NDArray[np.void]
    best: Ints  # the machines and the ends
    rises: Floats  # a sample of what refused moves would have cost
    tally: NDArray[np.void]
    rng: RandomState


def new_state(problem: Problem, *seeds: int) -> State:
    n, m, count = problem.jobs, problem.machines, len(problem.levels)
    tally, fixed = np.zeros(1, dtype=_TALLY), np.full(problem.lengths.shape, -1)
    tally["is_pooled"] = len(problem.classes) == 1 and not (
        problem.has_sequences or problem.counts_loads or problem.horizon
    )
    tally["waits"] = problem.may_wait and problem.horizon is None
    tally["has_families"], tally["has_idle_machine"] = problem.has_sequences, problem.links.has_idle_machine
    for c, machine_class in enumerate(problem.classes):
        if machine_class.limits is not None:
            fixed[c] = machine_class.limits.start
    return State._make(
        [
            *np.zeros((2, n, COLUMNS), dtype=np.int64),
            *np.zeros((2, n + 1, LEVELS + count)),
            np.zeros((n + 1, count)),
            np.zeros(n, dtype=np.int64),
            np.zeros(m, dtype=np.int64),
            np.array([problem.home_of(i) for i in range(m)]),
            np.zeros(m),
            np.zeros((n, 3), dtype=np.int64),
            np.zeros(n, dtype=np.int64),
            fixed,
            np.zeros(count, dtype=_LEVEL),
            np.zeros((2, n), dtype=np.int64),
            np.zeros(256),
            tally,
            random_state(*seeds),
        ]
    )
