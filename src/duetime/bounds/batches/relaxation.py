"""The batch relaxation: multipliers from a coarse grid, and their exact bound on the classes' own ticks.

As in the class relaxation, a job that starts after the last tick pays at least its multiplier. Ticks that are
too many even for a few passes are merged, which gives a bound but no network.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from duetime.bounds.batches.adjacency import ClassJobs, class_jobs
from duetime.bounds.batches.ascent import Smoothed, typical_length
from duetime.bounds.batches.coarse import padded
from duetime.bounds.batches.exact import ExactPaths
from duetime.bounds.batches.listing import END, JOB, list_cells, new_listing
from duetime.bounds.paths.groups import JobGroups
from duetime.bounds.paths.relaxation import NARROWING, LiveCells, PathRelaxation, TooManyTimes
from duetime.core.arrays import FORBIDDEN_SETUP, Floats, Ints
from duetime.problem.budget import halt_if
from duetime.problem.compiled import Problem

_BYTES_PER_KEPT_CELL = 30  # of one class, for a network; with room for the later cells
_MOST_VERIFIED_ARCS, _MOST_VERIFIED_CELLS = 45_000_000, 14_000_000  # of one class, and of all
_PAIRS_PER_CELL, _CHANGES_PER_CELL = 40, 8  # that take as long as a cell
_SECONDS_PER_CELL = 5e-9  # in an exact pass, or in a smoothed one
# The shares of the time for a level, for the last exact pass, and for one that is not the last.
_LEVEL_SHARE, _LAST_SHARE, _CHECK_SHARE = 0.2, 0.4, 0.03
_MOST_SECONDS = 200.0  # that it plans with, which limits its memory too
_FEWEST_STEPS, _FEWEST_TICKS = 1.3, 20  # to a typical job; the ticks count if they are merged
# The levels: steps to a typical length, temperatures to a typical cost, and passes.
_LEVELS = ((3, 13, 50), (5, 45, 80), (8, 100, 100), (16, 200, 100), (24, 500, 100), (32, 1200, 100))
_UNCHECKED_LEVELS = 3
_WORTHWHILE = 0.02  # of the gap, that a level must close for another to follow


class Effort(NamedTuple):
    """What the relaxation can afford."""

    widths: list[int]  # by class: how many of its ticks are merged
    most_steps: float  # to a typical length
    checks_each_level: bool  # by an exact pass


def effort_for(
    problem: Problem, groupings: list[JobGroups], reaches: list[int], seconds: float
) -> Effort | None:
    """None if the relaxation does not suit the problem, or the time."""
    if problem.horizon is not None or not all(each.is_exact for each in groupings):
        return None
    cells, length = min(seconds, _MOST_SECONDS) / _SECONDS_PER_CELL + 1, typical_length(groupings)
    widths, exact, coarse = [], 0.0, 1.0
    for each, reach in zip(groupings, reaches, strict=True):
        jobs, changes = each.machine_class.jobs, each.groups**2 / _CHANGES_PER_CELL
        lengths, sizes = each.length[jobs], padded(np.bincount(each.group[jobs]))
        ticks = reach + int(max(each.length.max(), (each.setup % FORBIDDEN_SETUP).max()))
        per_step = sizes.sum() + (sizes**2).sum() / _PAIRS_PER_CELL + changes
        width = int(ticks * per_step * len(groupings) / (_LAST_SHARE * cells)) + 1
        if width > 1 and len(jobs) and (lengths.min() < width or lengths.mean() < _FEWEST_TICKS * width):
            return None
        widths.append(width)
        exact += ticks * per_step / width
        coarse += per_step * ticks / (length * each.machine_class.per_base)
    effort = Effort(widths, _LEVEL_SHARE * cells / coarse / _LEVELS[1][2], exact < _CHECK_SHARE * cells)
    return effort if effort.most_steps > _FEWEST_STEPS else None


def _fits_a_verifier(classes: list[ClassJobs], stops: list[int]) -> bool:
    """It joins all cells. Each has an arc from every other group, and from about half of its own."""
    cells, arcs = [], []
    for jobs, stop in zip(classes, stops, strict=True):
        sizes = np.bincount(jobs.group[jobs.length > 0])
        cells.append(stop * int(sizes.sum()))
        arcs.append(stop * int((sizes * (len(sizes) + 2 + sizes // 2)).sum()))
    return max(arcs) < _MOST_VERIFIED_ARCS and sum(cells) < _MOST_VERIFIED_CELLS


class BatchRelaxation(PathRelaxation):
    """Its scale must be at least 1.

    Where ticks are merged, each job's cost must fall only once.
    """

    def __init__(
        self,
        problem: Problem,
        upper: int,
        groupings: list[JobGroups],
        effort: Effort,
        reaches: list[int],
        memory: int,
    ) -> None:
        super().__init__(problem, upper, groupings, widths := effort.widths)
        self.effort = effort
        self._jobs = [class_jobs(problem, each, width) for each, width in zip(groupings, widths, strict=True)]
        self._most_kept = memory // _BYTES_PER_KEPT_CELL
        self._stops = [reach // width + 1 for reach, width in zip(reaches, widths, strict=True)]
        kept = max(
            stop * np.count_nonzero(each.length) for stop, each in zip(self._stops, self._jobs, strict=True)
        )
        self.is_exact = max(widths) == 1 and self.scale >= 1 and int(kept) <= self._most_kept
        self.is_verifiable = self.is_exact and _fits_a_verifier(self._jobs, self._stops)
        self._ceiling, self._reaches = self.caps.copy(), reaches
        for each, jobs, stop, width in zip(groupings, self._jobs, self._stops, widths, strict=True):
            own = each.machine_class.jobs
            beyond = self.scaled(each, each.machine_class.least_from((stop + jobs.length[own]) * width, own))
            self._ceiling[own] = np.minimum(self._ceiling[own], beyond)
        self._multipliers, self._value = np.zeros(problem.jobs, dtype=np.int64), 0

    @property
    def multipliers(self) -> Ints:
        return self._multipliers

    @property
    def value(self) -> int:
        return self._value

    @property
    def nbytes(self) -> int:
        return 0

    def _paths(self, c: int, stop: int, keeps_all: bool) -> ExactPaths:
        grouping, unit = self.groupings[c], min(self.limit, int(self.problem.classes[c].factor * self.scale))
        price = self.scaled(grouping, grouping.price)
        return ExactPaths(self._jobs[c], price, unit, self.limit // unit, stop, keeps_all)

    def consider(self, multipliers: Ints, flag: Ints) -> None:
        multipliers = np.clip(multipliers, -self.limit, self._ceiling)
        value = sum(multipliers.tolist())
        for c, machine_class in enumerate(self.problem.classes):
            value += machine_class.size * self._paths(c, self._stops[c], False).shortest(multipliers, flag)
        if value > self._value:
            self._multipliers, self._value = multipliers, value

    def ascend(
        self, start: Floats, upper: Callable[[], int], stop: Callable[[], bool], flag: Ints
    ) -> Iterator[Floats]:
        """Cool on ever finer grids, while the exact bound gains, and yield each level's multipliers.

        Those and `start` are in units of `base_cost`.
        """
        smoothed = Smoothed(self.problem, self.groupings, self._reaches, start)
        for level, (steps, coolness, passes) in enumerate(_LEVELS):
            before, gap = self._value, self.prune_threshold(upper()) - self._value
            smoothed.lay_out(min(steps, self.effort.most_steps))
            smoothed.settle(coolness, passes, stop)
            is_last = stop() or level + 1 == (
                len(_LEVELS) if self.effort.checks_each_level else _UNCHECKED_LEVELS
            )
            if is_last or (level and self.effort.checks_each_level):
                scaled = np.nan_to_num(smoothed.multipliers * float(self.scale * self.problem.base_cost))
                self.consider(np.clip(scaled, -self.limit, self.limit).astype(np.int64), flag)
                yield smoothed.multipliers
            is_slow = self._value > 0 and self._value - before < _WORTHWHILE * gap
            if is_last or is_slow or self._value > self.prune_threshold(upper()):
                return

    def live_cells(self, c: int, slack: int, most_cells: int, flag: Ints) -> LiveCells:
        jobs: ClassJobs = self._jobs[c]
        stop = self.last_within(c, slack, self._stops[c]) + 1
        if (stop + int(jobs.length.max())) * np.count_nonzero(jobs.length) > 2 * self._most_kept:
            raise TooManyTimes
        paths = self._paths(c, stop, True)
        least, count = paths.shortest(self._multipliers, flag), -1
        while count < 0:
            listing = new_listing(jobs, paths.sweep, most_cells)
            count = list_cells(jobs, paths.sweep, listing, self._multipliers, paths.ticks, least + slack)
            halt_if(flag)
            if count < 0:
                slack, most_cells = int(slack * NARROWING), most_cells * (1 if slack else 4) + 1
        cells = listing.cells[:count]
        order = np.argsort(cells[:, END] * len(jobs.length) + cells[:, JOB])
        halt_if(flag)
        job, end, cost, upto, onward = cells.take(order, axis=0).T
        halt_if(flag)
        rise = upto + onward - cost + self._multipliers[job] - least
        return LiveCells(
            job, end, cost, upto, onward - least, rise, least, int(end.max(initial=0)) + 2, slack
        )
