"""A shop's Lagrangian bound: relax "each job once", and let each class of machines take its shortest path.

Ticks may be merged: if every end is rounded down, the steps between ends are still at least their lengths
rounded down, and a job pays the least that any end in its tick would cost. A job that ends after a class's
last tick pays what that costs at least, which caps its multiplier. So no horizon has to be right.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duetime.bounds.paths.class_passes import PAD, ClassPaths, label, new_class_paths, trace
from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.grid_passes import UNREACHED
from duetime.bounds.paths.groups import (
    JobGroups,
    job_groups,
    one_group,
    reaches,
)
from duetime.bounds.paths.relaxation import LiveCells, PathRelaxation, TooManyTimes
from duetime.bounds.paths.volume import new_ascent, take_step
from duetime.core.arrays import Floats, Ints
from duetime.problem.budget import halt_if
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan

MOST_CELLS = 8_000_000
_PAIRS_PER_CELL = 16  # a cell takes about as long as looking at so many groups before it
# With fewer ticks than this to a typical job, rounding down loses more than the prices do.
_COARSEST = 6
_NO_STEP = 1e-4
_NOWHERE = np.zeros((0, 0), dtype=np.int64)


class Rises(NamedTuple):
    """By job and tick, in scale. Their sum, less the cell's weight, is what using it adds to the bound."""

    upto: Ints  # the best path that ends with the cell
    onward: Ints  # the best way on that starts with it, less the class's best path
    through: Ints  # that sum


def _mirrored(table: Ints, length: Ints) -> Ints:
    """Turn time round in a table of cells, whose ends then are their starts. Doing it twice undoes it."""
    mirrored, ticks = np.full_like(table, DEAD), table.shape[1] - 2 * PAD
    for j in np.flatnonzero(length < ticks).tolist():
        mirrored[j, PAD + length[j] : -PAD] = table[j, PAD + length[j] : -PAD][::-1]
    return mirrored


def rises(class_paths: ClassPaths, multipliers: Ints) -> Rises:
    setup, price = (
        np.pad(table[:, :-1], ((0, 1), (0, 0))) for table in (class_paths.setup, class_paths.price)
    )
    back = new_class_paths(
        _mirrored(class_paths.cost, class_paths.length),
        class_paths.length,
        class_paths.group,
        setup,
        price,
        0,
        class_paths.bits,
    )
    upto, onward = np.full((2, *class_paths.cost.shape), DEAD)
    least = label(class_paths, multipliers, upto)
    label(back, multipliers, onward)
    upto, onward, cost = (
        table[:, PAD:-PAD] for table in (upto, _mirrored(onward, class_paths.length), class_paths.cost)
    )
    is_dead = np.maximum(upto, onward) > UNREACHED
    upto, onward = upto >> class_paths.bits, (onward >> class_paths.bits) - least
    return Rises(
        upto,
        onward,
        np.where(is_dead, DEAD, upto + onward - (cost >> class_paths.bits) + multipliers[:, None]),
    )


def _width(problem: Problem, grouping: JobGroups, reach: int, most_cells: int) -> int:
    """How many of a class's ticks must be merged into one."""
    cells = len(problem.classes) * reach * problem.jobs
    return cells * (1 + grouping.groups // _PAIRS_PER_CELL) // most_cells + 1


def fits_cells(problem: Problem, most_cells: int, incumbent: Plan | None = None) -> bool:
    """Whether a relaxation would have every tick and setup."""
    groupings = (job_groups(problem, machine_class) for machine_class in problem.classes)
    pairs = zip(groupings, reaches(problem, incumbent), strict=True)
    return all(each.is_exact and _width(problem, each, reach, most_cells) == 1 for each, reach in pairs)


class ClassRelaxation(PathRelaxation):
    """Bounds the schedules cheaper than `incumbent`, which also guides how far the ticks reach.

    With none, it bounds those below `cutoff`. At 1, with every cost 0, that bound says that there is none.
    `start` has multipliers in units of `base_cost`.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Plan | None,
        most_cells: int = MOST_CELLS,
        start: Floats | None = None,
        cutoff: int = 1,
    ) -> None:
        self._most_cells = most_cells
        groupings, widths, ticks = zip(*self._lay_out(problem, incumbent), strict=True)
        super().__init__(problem, cutoff if incumbent is None else problem.cost(incumbent), groupings, widths)
        has_exact_times = max(widths) == 1 and all(each.is_exact for each in self.groupings)
        self.is_exact = has_exact_times and self.scale >= 1
        self.rounds_only_costs = has_exact_times and self.scale < 1
        self.is_fine = all(
            width == 1
            or not len(each.machine_class.jobs)
            or np.median(each.length[each.machine_class.jobs]) >= _COARSEST * width
            for each, width in zip(self.groupings, widths, strict=True)
        )
        self.paths, ceiling = list[ClassPaths](), self.caps.copy()
        for grouping, width, count in zip(self.groupings, widths, ticks, strict=True):
            self.paths.append(self._class_paths(grouping, count, width))
            jobs = grouping.machine_class.jobs
            beyond = np.where(grouping.length[jobs] < width, 0, count * width)  # such a job is on no path
            least = self.scaled(grouping, grouping.machine_class.least_from(beyond, jobs))
            ceiling[jobs] = np.minimum(ceiling[jobs], least)
        times = np.array([each.length * float(each.machine_class.tick) for each in self.groupings])
        metric = times.sum(axis=0) / np.count_nonzero(times, axis=0)
        first = (
            np.zeros(problem.jobs)
            if start is None
            else np.clip(start * float(self.scale * problem.base_cost), 0, self.limit)
        )
        self.ascent = new_ascent(
            first.astype(np.int64),
            ceiling,
            -self.limit,
            metric / metric.mean(),
            0.3 if start is None else 0.05,
        )

    def _lay_out(self, problem: Problem, incumbent: Plan | None) -> list[tuple[JobGroups, int, int]]:
        """Return each class's layout, how many of its own ticks make one, and the number of those."""
        found = []
        for machine_class, reach in zip(problem.classes, reaches(problem, incumbent), strict=True):
            grouping = job_groups(problem, machine_class)
            width = _width(problem, grouping, reach, self._most_cells)
            if width > 1 and grouping.length[machine_class.jobs].min(initial=DEAD) < _COARSEST * width:
                # A job that is on no path could be a shortcut between two groups.
                grouping = one_group(problem, machine_class)
                width = _width(problem, grouping, reach, self._most_cells)
            found.append((grouping, width, reach // width + 1))
        return found

    def _class_paths(self, grouping: JobGroups, ticks: int, width: int = 1) -> ClassPaths:
        machine_class, length = grouping.machine_class, grouping.length // width
        cost, low = np.full((self.problem.jobs, ticks + 2 * PAD), DEAD), width * np.arange(ticks)
        dearest = np.minimum(
            np.where(grouping.is_shortcut, DEAD, self.caps), self.prune_threshold(self.upper) + 1
        )
        for j in np.flatnonzero(length).tolist():
            ends = low if width == 1 else np.clip(machine_class.free_ends[j], low, low + width - 1)
            costs = self.scaled(grouping, machine_class.costs(ends, j))
            cost[j, PAD:-PAD] = np.where(
                (ends >= machine_class.first_ends[j]) & (costs < dearest[j]), costs << self._bits, DEAD
            )
        return new_class_paths(
            cost,
            length,
            grouping.group,
            grouping.setup // width,
            self.scaled(grouping, grouping.price) << self._bits,
            machine_class.available // width,
            self._bits,
        )

    @property
    def multipliers(self) -> Ints:
        return self.ascent.best

    @property
    def value(self) -> int:
        return int(self.ascent.bound[0])

    @property
    def nbytes(self) -> int:
        return sum(class_paths.cost.nbytes for class_paths in self.paths)

    def ascend(self, rounds: int, upper: int, stop: Callable[[], bool]) -> bool:
        """Improve the multipliers, with the present incumbent's cost as the aim. Return whether to go on."""
        ascent, most = self.ascent, self.prune_threshold(upper)
        for _ in range(rounds):
            ascent.uses[:], bound = 0, int(ascent.trial.sum())
            for class_paths, grouping in zip(self.paths, self.groupings, strict=True):
                bound += len(grouping.machine_class.machines) * label(class_paths, ascent.trial, _NOWHERE)
                trace(class_paths, len(grouping.machine_class.machines), ascent.uses)
            take_step(ascent, bound, most + max(1, int(self.scale)))
            if stop() or self.value > most:
                return False
        return ascent.step > _NO_STEP

    def fix(self, upper: int) -> None:
        """Remove the cells that no schedule cheaper than `upper` uses."""
        for c, class_paths in enumerate(self.paths):
            class_paths.cost[:, PAD:-PAD][
                rises(class_paths, self.ascent.best).through > self.prune_threshold(upper) - self.value
            ] = DEAD
            opens = int((class_paths.best[-1, PAD:] == DEAD).sum())
            self.paths[c] = new_class_paths(
                class_paths.cost,
                class_paths.length,
                class_paths.group,
                class_paths.setup.T,
                class_paths.price.T,
                opens,
                class_paths.bits,
            )

    def live_cells(self, c: int, slack: int, most_cells: int, flag: Ints) -> LiveCells:
        """They include the later ones that the slack allows."""
        ticks = self.paths[c].cost.shape[1] - 2 * PAD
        count = self.last_within(c, slack, ticks - 1) + 1
        if count * self.problem.jobs * len(self.paths) > 2 * self._most_cells:
            raise TooManyTimes
        longer = self._class_paths(self.groupings[c], count)
        longer.cost[:, : PAD + ticks] = self.paths[c].cost[:, :-PAD]
        halt_if(flag)
        found = rises(longer, self.multipliers)
        halt_if(flag)
        end, job = map(np.ascontiguousarray, np.nonzero(slack >= found.through.T))
        cost, least = longer.cost[job, PAD + end] >> longer.bits, min(0, int(found.upto.min()))
        upto, onward, rise = (table[job, end] for table in found)
        return LiveCells(job, end, cost, upto, onward, rise, least, count, slack)
