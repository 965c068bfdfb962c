"""The objective, from each level's `Costs`."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from duetime.core.arrays import ALPHA, BETA, CAP, DUE
from duetime.core.links.usage import END
from duetime.models.cp_sat.intervals import IntervalModel
from duetime.models.solvers.guard import MOST_CP_SAT_TICKS
from duetime.problem.compiled import Problem
from duetime.problem.cost_pieces import cost_pieces
from duetime.problem.costs import LATEST_END, Costs

_DEAREST = 2**58  # the sum of all terms of the objective must stay clear of 64 bits
# A maximum is counted in common ticks, if CP-SAT holds those. Else it is rounded down to coarser steps, and
# a machine's tick to a fraction of such a step.
_STEPS, _FRACTIONS = 2**28, 2**24

Priced = Iterator[tuple[int, Any]]  # variables, each with its price


def minimise(model: Any, problem: Problem, priced_by: Callable[[Costs], Priced]) -> int:
    """No earlier level may cost more than its cap. Return the cost of a unit of the objective."""
    for k, costs in enumerate(problem.levels):
        priced = [(int(price), x) for price, x in priced_by(costs) if price]
        dearest = sum(price * max(1, *model.proto.variables[x.index].domain) for price, x in priced)
        step = max(math.gcd(*(price for price, _ in priced)), dearest // _DEAREST + 1)
        total = sum(price // step * x for price, x in priced)
        if k < problem.level:
            model.add(total <= min(2 * _DEAREST, problem.caps[k] // (step * costs.unit)))
    model.minimize(total)
    return step


class IntervalCosts:
    """Levels that have the same term share its variables."""

    def __init__(self, intervals: IntervalModel) -> None:
        self._intervals, self._problem, self._model = intervals, intervals.problem, intervals.model
        self._completion = cache(
            lambda part: list((self._add_formula if part.has_formula else self._add_curves)(part))
        )
        self._maximum = cache(self._add_maximum)

    def priced(self, costs: Costs) -> Priced:
        problem, intervals = self._problem, self._intervals
        for factor, part in costs.completion:
            yield from ((factor * price, x) for price, x in self._completion(part))
        for j, price in enumerate(problem.cap.tolist()) if intervals.defers else costs.rejection.items():
            yield price, self._above([(1, [~intervals.runs[j]])], 1)
        for k, factor in enumerate(costs.maxima):
            if factor:
                step, greatest = self._maximum(k)
                yield factor * step, greatest
        if costs.imbalance:
            yield costs.imbalance, self._imbalance()
        for pool in intervals.pools:
            c = pool.machine_class
            yield from ((costs.assignment[c][j], x) for j, x in pool.runs.items() if costs.assignment)
            if any(costs.changeover) and pool.follows:
                prices = problem.between_jobs(
                    costs.changeover, problem.classes[c], *np.array([*pool.follows]).T
                )
                yield from zip(prices.tolist(), pool.follows.values(), strict=True)

    def _above(self, excesses: list[tuple[Any, list[Any]]], most: int) -> Any:
        """A variable of at least 0, and at least each excess whose conditions hold."""
        variable = self._model.new_int_var(0, max(0, most), "")
        for excess, conditions in excesses:
            self._model.add(variable >= excess).only_enforce_if(conditions)
        return variable

    def _by_tick(self, j: int) -> Iterator[tuple[int, Any, int]]:
        """For each tick of the job's classes: one such class, whether it runs on one, and its latest end."""
        groups = defaultdict[Any, list[int]](list)
        for c, each in enumerate(self._problem.classes):
            if each.processing[j]:
                groups[each.tick].append(c)
        for classes in groups.values():
            last = int(self._intervals.last_moments[classes, j].max())
            yield classes[0], self._intervals.on_classes(tuple(classes), j), last

    def _add_formula(self, part: Problem) -> Priced:
        for j in range(part.jobs):
            end = self._intervals.moments[j][END]
            alpha, beta = part.classes[0].table[j, [ALPHA, BETA]].tolist()
            if part.term.caps_at_work:
                yield from self._late_work(part, j) if beta else ()
                continue
            for c, runs, last in self._by_tick(j) if alpha or beta else ():
                own = part.classes[c]
                opens, due = own.real[:, j].tolist()
                if part.term.counts_jobs:
                    missed = self._model.new_bool_var("")
                    self._model.add(end <= min(due, last)).only_enforce_if([runs, ~missed])
                    self._model.add(end >= min(opens * (alpha > 0), last + 1)).only_enforce_if(
                        [runs, ~missed]
                    )
                    yield int(own.table[j, CAP]), missed
                    continue
                for weight, excess, most in ((alpha, opens - end, opens), (beta, end - due, last - due)):
                    if weight and most > 0:
                        yield own.factor * weight, self._above([(excess, [runs])], most)

    def _add_curves(self, part: Problem) -> Priced:
        """Where a curve is not convex, each piece gets a choice."""
        intervals, model = self._intervals, self._model
        for c, own in enumerate(part.classes):
            pieces = cost_pieces(own, intervals.first_ends[c])
            for j in own.jobs.tolist():
                end, last = intervals.worked[j] + int(own.processing[j]), int(intervals.last_ends[c, j])
                rows = np.column_stack(pieces[1:])[pieces.first[j] : pieces.first[j + 1]].tolist()
                rows = [row for row in rows if row[0] <= last]
                if not any(value or slope for _, value, slope in rows):
                    continue
                stops, runs = [*(row[0] - 1 for row in rows[1:]), last], intervals.on_classes((c,), j)
                is_convex = all(v + s * (b - a) == w and s <= t for (a, v, s), (b, w, t) in pairwise(rows))
                chosen = [runs if is_convex else model.new_bool_var("") for _ in rows]
                model.add_bool_or([~runs, *chosen])
                lines, most = [], 0
                for (first, value, slope), stop, is_in in zip(rows, stops, chosen, strict=True):
                    lines.append((value + slope * (end - first), [is_in]))
                    most = max(most, value, value + slope * (stop - first))
                    if not is_convex:
                        model.add_linear_constraint(end, first, stop).only_enforce_if(is_in)
                yield own.factor, self._above(lines, most)

    def _late_work(self, part: Problem, j: int) -> Priced:
        intervals = self._intervals
        is_all_late = self._model.new_bool_var("")
        for c, own in enumerate(part.classes):
            if (length := int(own.processing[j])) and intervals.last_ends[c, j] > own.table[j, DUE]:
                runs, late = (
                    intervals.on_classes((c,), j),
                    intervals.worked[j] + length - int(own.table[j, DUE]),
                )
                excesses = [(length, [runs, is_all_late]), (late, [runs, ~is_all_late])]
                yield own.factor * int(own.table[j, BETA]), self._above(excesses, length)

    def _add_maximum(self, k: int) -> tuple[int, Any]:
        """The common ticks in one of its steps, and the variable."""
        problem, intervals = self._problem, self._intervals
        counts, origins = zip(*(problem.maximum_from(k, c) for c in range(len(problem.classes))), strict=True)
        ticks = [each.tick // problem.common_tick for each in problem.classes]
        lasts = (
            np.maximum(0, last - origin) for last, origin in zip(intervals.last_moments, origins, strict=True)
        )
        most = max(int(last.max()) * tick for last, tick in zip(lasts, ticks, strict=True))
        step, parts = (1, 1) if most <= MOST_CP_SAT_TICKS else (most // _STEPS + 1, _FRACTIONS)
        rates, greatest = [tick * parts // step for tick in ticks], self._above([], most // step)
        for j in np.flatnonzero(counts[0]).tolist():
            for c, runs, last in self._by_tick(j):
                if last > origins[c][j]:
                    excess = intervals.moments[j][END] - int(origins[c][j])
                    self._model.add(parts * (greatest + 1) > rates[c] * excess).only_enforce_if(runs)
        for pool in intervals.pools if k == LATEST_END else ():  # implied, but it gives the bound
            load = rates[pool.machine_class] * intervals.load(pool, with_waits=True)
            self._model.add(len(pool.machines) * (parts * (greatest + 1) - 1) >= load)
        return step, greatest

    def _imbalance(self) -> Any:
        problem, loads = self._problem, defaultdict[int, Any](int)
        for pool in self._intervals.pools:
            loads[problem.home_of(pool.machines[0])] += self._intervals.load(pool)
        least = self._model.new_int_var(0, 0 if problem.links.has_idle_machine else problem.last_time, "")
        for load in loads.values():
            self._model.add(least <= load)
        return self._above([(load - least, []) for load in loads.values()], problem.last_time)
