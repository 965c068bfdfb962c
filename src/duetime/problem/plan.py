"""A schedule as the solvers see it."""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import Ints


class Plan(NamedTuple):
    """A schedule in ticks: each job's machine, counted from 0, and its end in that machine's working time.

    A job that is rejected, or is yet to be deferred, has the machine −1. With links, ends are in real time.
    """

    machine: Ints
    end: Ints

    def sequences(self, machines: int) -> list[Ints]:
        """Return each machine's jobs in the order in which they run."""
        order = np.lexsort((self.end, self.machine))
        return np.split(order, np.searchsorted(self.machine[order], np.arange(machines)))[1:]

    def previous(self) -> Ints:
        """By job: the one before it on its machine, or −1."""
        order, previous = np.lexsort((self.end, self.machine)), np.full(len(self.machine), -1)
        previous[order[1:]] = np.where(np.diff(self.machine[order]) == 0, order[:-1], -1)
        return previous
