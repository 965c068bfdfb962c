"""A class of machines in whole numbers, and what a job costs on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.certificates.replay.speed import lean

Ints = NDArray[np.int64]
INFINITY = 1 << 60
FORBIDDEN = 1 << 45  # a setup that is longer than any schedule
# A term's rows. Its dates are in real time if PAUSES is 1, and else in working time.
EARLIEST, DUE, ALPHA, BETA, CAP, PAUSES = range(6)


class Kind(NamedTuple):
    """The arrays are by job, and costs are in the class's own unit."""

    gapless: bool
    available: int
    length: Ints  # with the setup that the job needs in any case; 0 if the class cannot run it
    first_end: Ints
    group: Ints
    setup: Ints  # the rest of it, by the groups before and after; the last row is for a machine's first job
    price: Ints  # likewise, what the changeover costs
    terms: Ints  # by sum over the jobs, row and job
    fee: Ints  # for running here at all
    points: Ints  # the working time at which each break falls
    paused: Ints  # the length of the first k breaks
    deadline: Ints  # in real time
    last_end: Ints  # by its deadline, its fixed start and any limit. A later end costs INFINITY


def costs(kind: Kind, j: Any, end: Any) -> Any:
    """A job whose work is done as a break begins may end at any moment of that break."""
    latest = np.minimum(end + kind.paused[np.searchsorted(kind.points, end, side="right")], kind.deadline[j])
    paused, charge = kind.paused[np.searchsorted(kind.points, end, side="left")], kind.fee[j]
    for k in range(len(kind.terms)):
        early = np.maximum(0, kind.terms[k, EARLIEST, j] - latest)
        late = np.maximum(0, end + paused * kind.terms[k, PAUSES, j] - kind.terms[k, DUE, j])
        uncapped = kind.terms[k, ALPHA, j] * early + kind.terms[k, BETA, j] * late
        charge = charge + np.minimum(kind.terms[k, CAP, j], uncapped)
    return charge + (end > kind.last_end[j]) * (INFINITY - charge)


cost = lean(costs)  # the same for one job and end, in a compiled loop
