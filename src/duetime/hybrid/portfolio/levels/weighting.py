"""A level's Lagrangian relaxation: the earlier levels lose their limits, and join it with weights."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

from duetime.core.instance import data_of
from duetime.core.numbers import Exact
from duetime.core.objectives import MAXIMA
from duetime.problem.plan import Plan
from duetime.problem.run import Run

_FIRST_WEIGHT = Fraction(1, 10)  # of the level's cost, for one unit of an earlier level
_HEAVIER = 3  # times the weight at which a schedule that gives up an earlier level no longer gains


class WeightedSum:
    """The earlier levels must be proved, so that some weights leave no gap.

    A unit of each weighs a whole number of the level's own units.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._problem = run, run.problem
        self._levels = data_of(run.instance).objective.levels[: run.problem.level + 1]
        self._caps = [level.cost * level.problem.cost_unit for level in run.levels[:-1]]
        self.weights = [self._first_weight(k) for k in range(len(self._caps))]

    def _step(self, k: int) -> Fraction:
        return self._problem.cost_unit / self._problem.ranking[k].unit

    def _first_weight(self, k: int) -> Exact:
        if [*self._levels[k].factors] in ([name] for name in MAXIMA):
            return 0  # its limit is a deadline
        return math.ceil(self._run.cost * (_FIRST_WEIGHT if self._caps[k] else 1)) * self._step(k)

    def cap_on(self, name: str) -> Any:
        """What the earlier levels allow a maximum, in common ticks. It may be infinity."""
        pairs = zip(self._levels, self._caps, strict=False)
        caps = [Fraction(cap) / level.factors[name] for level, cap in pairs if name in level.factors]
        return math.ceil(min(caps) / self._problem.common_tick) if caps else math.inf

    @property
    def factors(self) -> dict[str, Exact]:
        factors: Any = Counter()
        for weight, level in zip([*self.weights, 1], self._levels, strict=True):
            factors.update({name: weight * factor for name, factor in level.factors.items()})
        return dict(+factors)

    def _of(self, costs: list[Exact]) -> Exact:
        return sum(weight * cost for weight, cost in zip([*self.weights, 1], costs, strict=False))

    @property
    def upper(self) -> Exact:
        """The incumbent's."""
        return self._of([*self._caps, self._run.cost * self._problem.cost_unit])

    @property
    def least_sum(self) -> Exact:
        """What the first level's proof says of the terms that are no maxima. A verifier would not use it."""
        first = self._run.levels[0]
        if not self.weights or self._run.record is not None or not first.problem.goal.adds_up:
            return 0
        return self.weights[0] * (first.bound or 0) * first.problem.cost_unit

    def update_bound(self, bound: Any) -> None:
        """Pass a bound on the sum on to the level."""
        own = Fraction(min(bound, self.upper) - self._of(self._caps))
        self._run.update_bound(max(0, math.ceil(own / self._problem.cost_unit)))

    def heavier_for(self, plan: Plan) -> list[Exact] | None:
        """New weights, if the plan beats the incumbent only by giving up some of an earlier level."""
        ranked, weights = self._problem.evaluate(plan) or [], [*self.weights]
        costs: list[Exact] = [
            cost * level.unit for cost, level in zip(ranked, self._problem.levels, strict=False)
        ]
        worse = next((k for k, cap in enumerate(self._caps) if costs and costs[k] > cap), None)
        if worse is None or not weights[worse] or (gain := self.upper - self._of(costs)) <= 0:
            return None
        needed = weights[worse] + Fraction(gain) / (costs[worse] - self._caps[worse])
        weights[worse] = math.ceil(_HEAVIER * needed / self._step(worse)) * self._step(worse)
        return weights
