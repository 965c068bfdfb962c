"""A weighted sum of terms as one problem for the tree, with costs for the jobs' ends and the changeovers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import ALPHA, BARRED, BETA, CAP, PROCESSING, Ints
from duetime.problem.classes import Limits, MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.costs import Costs
from duetime.problem.extents import dearest
from duetime.problem.scaling import working_time

_HEADROOM = 8  # between the cost of any schedule and that of a barred end


class BeyondTheTree(Exception):
    """A subproblem has too many times or setups, or its costs have too many digits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SumClass(MachineClass):
    """The slopes in its table only guide the branching. A job's cost may fall and rise more than once.

    Where 64 bits are too few, its table and its costs are Python's integers, which suit only the subsets.
    """

    parts: list[tuple[int, MachineClass]]  # the same machines for each sum over the jobs, with its factor
    fees: Ints  # by job: what it costs to run here at all
    barred: int  # the cost of an end after the last

    def _sum(self, ends: Iterable[Any], job: Any, is_barred: Any) -> Ints:
        """Each part has its own end."""
        total = self.fees[job] + np.zeros(np.shape(is_barred), dtype=self.fees.dtype)
        for (factor, part), end in zip(self.parts, ends, strict=False):
            costs = part.costs(np.minimum(end, self.last_ends[job]).astype(part.real.dtype), job)
            total = total + factor * costs.astype(self.fees.dtype)
        return np.where(is_barred, np.array(self.barred, dtype=self.fees.dtype), total)

    def costs(self, end: Any, job: Any) -> Ints:
        return self._sum(repeat(end), job, end > self.last_ends[job])

    def least_from(self, end: Any, job: Any) -> Ints:
        end = np.maximum(end, self.first_ends[job])
        return self._sum(
            (np.maximum(end, part.free_ends[job]) for _, part in self.parts), job, end > self.last_ends[job]
        )

    @cached_property
    def free_ends(self) -> Ints:
        wished = np.max([self.first_ends, *(part.free_ends for _, part in self.parts)], axis=0)
        return np.maximum(self.first_ends, np.minimum(wished, self.last_ends))

    @property
    def kinks(self) -> Ints:
        return np.column_stack([self.free_ends, *(part.kinks for _, part in self.parts)])


def single_term(whole: Problem, costs: Costs) -> Problem | None:
    """The problem of one sum over the jobs, if the costs are those of that."""
    if whole.horizon is not None or len(costs.completion) != 1:
        return None
    ((factor, part),) = costs.completion
    has_more = costs.assignment or any(costs.changeover) or not costs.adds_up
    prices = {j: price for j, price in part.rules.rejections.items() if price}
    is_alike = factor == 1 and {j: price for j, price in costs.rejection.items() if price} == prices
    return part if is_alike and part.has_formula and not has_more else None


def sum_problem(whole: Problem, costs: Costs, limits: Mapping[int, int] = {}, cutoff: int = 0) -> Problem:
    """No job is deferred. The `limits` on the maxima, in common ticks, become last ends, like deadlines.

    A barred end costs more than the `cutoff`, so that it is ruled out.
    """
    steps = (factor * each.factor for factor, part in costs.completion for each in part.classes)
    no_cap = max(
        [
            whole.no_cap,
            cutoff + 1,
            *(_HEADROOM * most for most in (dearest(whole, costs) * whole.jobs, *steps)),
        ]
    )
    classes = [
        _sum_class(whole, costs, _last_ends(whole, limits, c), c, no_cap) for c in range(len(whole.classes))
    ]
    waits = any(machine_class.table[:, ALPHA].any() for machine_class in classes)
    rejections = {j: costs.rejection.get(j, 0) for j in whole.rules.rejections}
    return replace(
        whole,
        term=objectives.TERMS[objectives.EARLINESS_TARDINESS if waits else objectives.TARDINESS],
        classes=[*classes],
        cost_unit=costs.unit,
        no_cap=no_cap,
        rules=whole.rules._replace(rejections=rejections, may_go_last=np.zeros(whole.jobs, bool), exist=True),
        is_linked=False,
        changeover=costs.changeover,
        ranking=(),
        level=0,
    )


def _last_ends(whole: Problem, limits: Mapping[int, int], c: int) -> Ints:
    each = whole.classes[c]
    last = np.minimum(each.last_ends, whole.latest_end(each))
    for k, limit in limits.items():
        counts, origin = whole.maximum_from(k, c)
        ends = np.maximum(
            0, origin.astype(last.dtype) + min(limit * whole.common_tick // each.tick, each.never)
        )
        last = np.where(counts, np.minimum(last, working_time(each.points, each.paused, ends)), last)
    return last


def _sum_class(whole: Problem, costs: Costs, last: Ints, c: int, barred: int) -> SumClass:
    some = whole.classes[c]
    parts = [(factor * part.classes[c].factor, part.classes[c]) for factor, part in costs.completion]
    table = some.table.astype(object if barred > BARRED else np.int64)
    table[:, [ALPHA, BETA]] = sum(k * part.table[:, [ALPHA, BETA]].astype(table.dtype) for k, part in parts)
    table[:, CAP] = barred
    fees = costs.assignment[c].astype(table.dtype) if costs.assignment else 0 * table[:, PROCESSING]
    limits = some.limits or Limits(last, np.full_like(last, some.never), np.full_like(last, -1))
    shared = {each.name: getattr(some, each.name) for each in fields(some)}
    own: dict[str, Any] = {"table": table, "factor": 1, "limits": limits._replace(last_end=last)}
    return SumClass(**shared | own, parts=parts, fees=fees, barred=barred)
