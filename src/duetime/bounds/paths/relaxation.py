"""What a shop's relaxations by paths share: an exact scale for their sums, and the cells that they leave."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.groups import JobGroups, last_useful, scale_within
from duetime.core.arrays import ALPHA, BARRED, BETA, FORBIDDEN_SETUP, Floats, Ints
from duetime.problem.compiled import Problem

NARROWING = 0.7  # of the slack, each time that its cells or arcs are too many
_LARGEST_LABEL, _FINEST_SCALE = 1 << 56, 1 << 14


class TooManyTimes(Exception):
    """A relaxation would have to reach too far, however many arcs are allowed."""


class LiveCells(NamedTuple):
    """Those of one class whose use adds at most `slack` to the bound, sorted by end. Values are in scale."""

    job: Ints
    end: Ints
    cost: Ints
    upto: Ints  # at most the best path that ends with the cell
    onward: Ints  # the best way on that starts with it, less the class's best path
    rise: Ints  # what using it adds to the bound
    least: int  # that best path
    ticks: int
    slack: int


class PathRelaxation(ABC):
    """Bounds the schedules that cost less than `upper`. A class may merge `widths` of its ticks into one."""

    is_exact: bool  # whether no tick, setup or cost is rounded, so that a network can be built from it

    def __init__(
        self, problem: Problem, upper: int, groupings: Sequence[JobGroups], widths: Sequence[int]
    ) -> None:
        self.problem, self.upper, self.groupings = problem, upper, tuple(groupings)
        self._bits = problem.jobs.bit_length()
        self._choose_scale(widths)
        deferrals = problem.deferrals.astype(object)
        caps = np.minimum(deferrals * self.scale.numerator // self.scale.denominator, self.limit)
        self.caps = np.where(deferrals < problem.no_cost, caps, self.limit).astype(np.int64)

    @property
    @abstractmethod
    def multipliers(self) -> Ints:
        """The best so far, in scale."""

    @property
    @abstractmethod
    def value(self) -> int:
        """Their bound, in scale."""

    @property
    @abstractmethod
    def nbytes(self) -> int: ...

    @abstractmethod
    def live_cells(self, c: int, slack: int, most_cells: int, flag: Ints) -> LiveCells:
        """It may narrow the slack to keep near `most_cells`, and may raise TooManyTimes."""

    def consider(self, multipliers: Ints, flag: Ints) -> None:
        """Take those of a network, if that helps to build the next. By default it does not."""
        return

    @property
    def start(self) -> Floats:
        """The multipliers in units of `base_cost`, as another relaxation takes them."""
        return self.multipliers / float(self.scale * self.problem.base_cost)

    def _choose_scale(self, widths: Sequence[int]) -> None:
        """No sum may overflow, even on a path to the horizon with every multiplier at the limit."""
        problem, table = self.problem, self.problem.classes[0].table
        steepest = int(np.maximum(table[:, ALPHA], table[:, BETA]).sum())
        step = max(
            int(each.length.max() + (each.setup % FORBIDDEN_SETUP).max()) * each.machine_class.factor
            for each in self.groupings
        )
        largest = (
            2 * (self.upper + (problem.jobs * self.upper if problem.term.counts_jobs else steepest * step))
            + 2
        )
        self.most_placed = problem.jobs + max(
            last_useful(problem, each.machine_class)
            // max(width, int(each.length[each.machine_class.jobs].min(initial=DEAD)))
            for each, width in zip(self.groupings, widths, strict=True)
        )
        room = Fraction(
            _LARGEST_LABEL // max(1 << self._bits, problem.machines),
            (2 + problem.prices_changeovers) * largest * self.most_placed,
        )
        self.scale = scale_within(room, _FINEST_SCALE)
        self.limit = int(largest * self.scale)

    def scaled(self, grouping: JobGroups, costs: Ints) -> Ints:
        """Costs in scale, which are only ever rounded down, and are at most the limit."""
        unit = grouping.machine_class.factor * self.scale
        if unit < 1:
            return np.where(
                costs < BARRED, np.minimum(costs // min(-(-1 // unit), DEAD), self.limit), self.limit
            )
        whole = min(int(unit), self.limit)
        return np.minimum(np.minimum(costs, self.limit // whole + 1) * whole, self.limit)

    def prune_threshold(self, upper: int) -> int:
        """The most, in scale, that a schedule cheaper than `upper` costs."""
        return int((min(upper, self.upper) - 1) * self.scale // 1)

    def least_cost(self, value: int) -> int:
        """The bound that a value in scale gives."""
        return min(self.upper, max(0, int(-(-value // self.scale))))

    @property
    def bound(self) -> int:
        return self.least_cost(self.value)

    def last_within(self, c: int, slack: int, tick: int) -> int:
        """The last end that adds at most `slack`, given that no job gains by ending after `tick`."""
        grouping, machine_class = self.groupings[c], self.problem.classes[c]
        jobs, last = machine_class.jobs, last_useful(self.problem, machine_class)
        low, high = np.full(len(jobs), tick), np.full(len(jobs), last)
        while (low < high).any():
            middle = (low + high + 1) // 2
            fits = self.scaled(grouping, machine_class.least_from(middle, jobs)) <= np.minimum(
                self.prune_threshold(self.upper), slack + self.multipliers[jobs]
            )
            low, high = np.where(fits & (low < high), middle, low), np.where(fits, high, middle - 1)
        return max(tick, min(last, int(low.max(initial=0))))
