"""The one form of every term, and of every weighted sum of terms. The solvers read nothing else of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from duetime.core.arrays import Ints
from duetime.core.numbers import Exact, common_divisor

if TYPE_CHECKING:
    from duetime.problem.compiled import Problem

LATEST_END, LATEST_PAST_DUE = range(2)  # the maxima


class Changeover(NamedTuple):
    """What a job pays for following another, or its machine's start."""

    time: int = 0  # for each base tick of its setup
    change: int = 0  # if it follows another family
    price: int = 0  # for each step of its entry in the problem's `prices`


class Costs(NamedTuple):
    """All are whole multiples of `unit`, which is in the user's money."""

    unit: Fraction
    completion: tuple[tuple[int, "Problem"], ...] = ()  # sums of costs by the jobs' ends, each with a factor
    assignment: tuple[Ints, ...] = ()  # by class and job, or empty
    changeover: Changeover = Changeover()
    rejection: Mapping[int, int] = {}  # by optional job
    maxima: tuple[int, ...] = (0, 0)  # for each common tick of them
    imbalance: int = 0  # likewise

    @property
    def adds_up(self) -> bool:
        """Whether it is a sum over the machines."""
        return not (any(self.maxima) or self.imbalance)

    @property
    def grows_with_ends(self) -> bool:
        return any(part.term.is_convex for _, part in self.completion)


def weighted_sum(parts: Iterable[tuple[Exact, Costs]]) -> Costs:
    weighted = [(factor, costs) for factor, costs in parts if factor * costs.unit]
    unit = common_divisor(factor * costs.unit for factor, costs in weighted) or Fraction(1)
    steps = [(factor * costs.unit // unit, costs) for factor, costs in weighted]
    assignments = [[step * fees for fees in costs.assignment] for step, costs in steps if costs.assignment]
    completion = [(step * factor, part) for step, costs in steps for factor, part in costs.completion]
    rejection = Counter[int]()
    for step, costs in steps:
        rejection.update({j: step * price for j, price in costs.rejection.items()})
    return Costs(
        unit,
        tuple(sorted(completion, key=lambda each: not each[1].has_formula)),
        tuple(sum(others, first) for first, *others in zip(*assignments, strict=True)),
        Changeover(*(sum(step * costs.changeover[k] for step, costs in steps) for k in range(3))),
        dict(rejection),
        tuple(sum(step * costs.maxima[k] for step, costs in steps) for k in range(2)),
        sum(step * costs.imbalance for step, costs in steps),
    )
