"""A shop's Lagrangian bound: relax "each job once", and let each class of machines take its shortest path.

Ticks may be merged: if every end is rounded down, the steps between ends are still at least their lengths
rounded down, and a job pays the least that any end in its tick would cost. A job that ends after a class's
last tick pays what that costs at least, which caps its multiplier. So no horizon has to be right.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from duetime.bounds.paths.class_passes import PAD, ClassPaths, label, new_class_paths, trace
from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.grid_passes import UNREACHED
from duetime.bounds.paths.groups import (
    JobGroups,
    job_groups,
    last_useful,
    one_group,
    reaches,
    scale_within,
)
from duetime.bounds.paths.volume import new_ascent, take_step
from duetime.core.arrays import ALPHA, BARRED, BETA, FORBIDDEN_SETUP, Floats, Ints
from duetime.problem.compiled import Plan, Problem

MOST_CELLS = 8_000_000
_PAIRS_PER_CELL = 16  # a cell takes about as long as looking at so many groups before it
# With fewer ticks than this to a typical job, rounding down loses more than the prices do.
_COARSEST = 6
_LARGEST_LABEL, _FINEST_SCALE = 1 << 56, 1 << 14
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


def fits_cells(problem: Problem, most_cells: int) -> bool:
    """Whether a relaxation without an incumbent would have every tick and setup."""
    groupings = (job_groups(problem, machine_class) for machine_class in problem.classes)
    pairs = zip(groupings, reaches(problem, None), strict=True)
    return all(each.is_exact and _width(problem, each, reach, most_cells) == 1 for each, reach in pairs)


class ClassRelaxation:
    """Bounds the schedules cheaper than `incumbent`, which also guides how far the ticks reach.

    With none, it bounds those below `cutoff`. At 1, with every cost 0, that bound says that there is none.
    If it `is_exact`, no tick, setup or cost is rounded. `start` has multipliers in units of `base_cost`.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Plan | None,
        most_cells: int = MOST_CELLS,
        start: Floats | None = None,
        cutoff: int = 1,
    ) -> None:
        self.problem, self._most_cells = problem, most_cells
        self.upper = cutoff if incumbent is None else problem.cost(incumbent)
        self._bits = problem.jobs.bit_length()
        self.groupings, widths, ticks = zip(*self._lay_out(incumbent), strict=True)
        self._choose_scale(widths)
        has_exact_times = max(widths) == 1 and all(each.is_exact for each in self.groupings)
        self.is_exact = has_exact_times and self.scale >= 1
        self.rounds_only_costs = has_exact_times and self.scale < 1
        self.is_fine = all(
            width == 1
            or not len(each.machine_class.jobs)
            or np.median(each.length[each.machine_class.jobs]) >= _COARSEST * width
            for each, width in zip(self.groupings, widths, strict=True)
        )
        deferrals = problem.deferrals.astype(object)
        caps = np.minimum(deferrals * self.scale.numerator // self.scale.denominator, self.limit)
        self.caps = np.where(deferrals < problem.no_cost, caps, self.limit).astype(np.int64)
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

    def _lay_out(self, incumbent: Plan | None) -> list[tuple[JobGroups, int, int]]:
        """Return each class's layout, how many of its own ticks make one, and the number of those."""
        problem, found = self.problem, []
        for machine_class, reach in zip(problem.classes, reaches(problem, incumbent), strict=True):
            grouping = job_groups(problem, machine_class)
            width = _width(problem, grouping, reach, self._most_cells)
            if width > 1 and grouping.length[machine_class.jobs].min(initial=DEAD) < _COARSEST * width:
                # A job that is on no path could be a shortcut between two groups.
                grouping = one_group(problem, machine_class)
                width = _width(problem, grouping, reach, self._most_cells)
            found.append((grouping, width, reach // width + 1))
        return found

    def _choose_scale(self, widths: tuple[int, ...]) -> None:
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

    def prune_threshold(self, upper: int) -> int:
        """The most, in scale, that a schedule cheaper than `upper` costs."""
        return int((min(upper, self.upper) - 1) * self.scale // 1)

    def least_cost(self, value: int) -> int:
        """The bound that a value in scale gives."""
        return min(self.upper, max(0, int(-(-value // self.scale))))

    @property
    def value(self) -> int:
        return int(self.ascent.bound[0])

    @property
    def bound(self) -> int:
        return self.least_cost(self.value)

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

    def extended(self, c: int, slack: int) -> ClassPaths | None:
        """Return exact paths with the later cells that add at most `slack`, or None if too many."""
        grouping, class_paths = self.groupings[c], self.paths[c]
        machine_class, ticks = grouping.machine_class, class_paths.cost.shape[1] - 2 * PAD
        jobs, last = machine_class.jobs, last_useful(self.problem, machine_class)
        low, high = np.full(len(jobs), ticks - 1), np.full(len(jobs), last)
        while (low < high).any():
            middle = (low + high + 1) // 2
            fits = self.scaled(grouping, machine_class.least_from(middle, jobs)) <= np.minimum(
                self.prune_threshold(self.upper), slack + self.ascent.best[jobs]
            )
            low, high = np.where(fits & (low < high), middle, low), np.where(fits, high, middle - 1)
        count = max(ticks, min(last, int(low.max(initial=0))) + 1)
        if count * self.problem.jobs * len(self.paths) > 2 * self._most_cells:
            return None
        longer = self._class_paths(grouping, count)
        longer.cost[:, : PAD + ticks] = class_paths.cost[:, :-PAD]
        return longer
