"""Which relaxations a shop gets, by its size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from duetime.bounds.capacity.pooled import pooled
from duetime.bounds.capacity.prices import FractionalSolution, Prices
from duetime.bounds.paths.bands import Bands, suits_bands
from duetime.bounds.paths.class_relaxation import MOST_CELLS, ClassRelaxation
from duetime.bounds.paths.groups import job_groups, one_group, reaches
from duetime.core.arrays import PROCESSING, Ints
from duetime.heuristics.search.shop.construction import by_rounding
from duetime.problem.run import Run
from duetime.problem.tables import ShopTables

MOST_TREE_JOBS = 300
_ROUGH_LEVELS, _LEVELS_BEFORE_BANDS = 3, 4  # of the prices
_ASCENTS, _ASCENT_ROUNDS = 2, 600
# A dive that is cut short leaves a poor start. So its rounds are fitted to a share of the time that is left,
# given that one more round in each of its steps takes about a fortieth of an ascent.
_DIVING_SHARE, _DIVING_GRACE, _DIVING_ROUNDS, _ROUNDS_PER_ASCENT = 0.5, 1.3, (50, 300), 40
BYTES_PER_CELL = 100  # of the class relaxation, while a network is built from them
_HOPELESS = 2  # times the incumbent's cost, for a start of the search


@dataclass(frozen=True)
class Bounding:
    """`suggest` receives starts for the search."""

    run: Run
    tables: ShopTables
    stop: Callable[[], bool]
    suggest: Callable[[FractionalSolution], None]

    def pool(self) -> None:
        if relaxed := pooled(self.run.problem):
            prices, unit, goes_on = Prices(relaxed[0]), relaxed[1], True
            while goes_on:
                goes_on = prices.refine(self.stop)
                self.run.prove(math.ceil(prices.bound * unit))

    def price(self) -> None:
        """Bound by each class's prices, and then by bands if no setup depends on the job before."""
        run, problem, rng = self.run, self.run.problem, np.random.default_rng(self.run.seed)
        lengths = [one_group(problem, k).length for k in problem.classes]
        ends = reaches(problem, run.plan)
        groupings = (job_groups(problem, machine_class) for machine_class in problem.classes)
        has_bands = suits_bands(problem, ends) and all(
            each.is_exact and not each.setup.any() for each in groupings
        )
        prices = Prices(problem, 1, lengths, ends)
        starts = list[tuple[int, FractionalSolution]]()
        goes_on = True
        while goes_on and not (has_bands and len(starts) == _LEVELS_BEFORE_BANDS):
            goes_on = prices.refine(self.stop)
            run.prove(prices.bound)
            starts.append(
                (problem.cost(by_rounding(problem, self.tables, prices.fractional, rng)), prices.fractional)
            )
        cost, fractional = min(starts, key=itemgetter(0))
        if has_bands and not self.stop():
            fractional = self._band(lengths, ends, prices) or fractional
        if cost < _HOPELESS * run.cost:
            for _ in range(run.threads):
                self.suggest(fractional)

    def _band(self, lengths: list[Ints], ends: list[int], prices: Prices) -> FractionalSolution | None:
        bands = Bands(self.run.problem, lengths, ends, prices.multipliers)
        budget, seconds = self.run.budget, math.inf
        for _ in range(_ASCENTS):
            if not self.stop():
                began = budget.elapsed
                bands.ascend(_ASCENT_ROUNDS, self.stop)
                seconds = min(seconds, budget.elapsed - began + 1e-3)
                self.run.prove(bands.bound)
        if not bands.fractional.share.any():
            return None
        allowed = _DIVING_SHARE * budget.remaining
        rounds = int(np.clip(_ROUNDS_PER_ASCENT * allowed / seconds, *_DIVING_ROUNDS))
        end = budget.elapsed + _DIVING_GRACE * allowed
        bands.dive(rounds, lambda: self.run.over or budget.elapsed > end)
        return bands.fractional

    def relaxation(self, memory: int) -> ClassRelaxation:
        """They start from rough prices for jobs that each take the incumbent's mean setup."""
        problem, plan = self.run.problem, self.run.plan
        setups = sum(
            int(problem.setups_along(k, jobs).sum()) / k.per_base
            for _, k, jobs in (() if plan is None else problem.sequences(plan))
        )
        lengths = [
            k.table[:, PROCESSING] + round(setups / problem.jobs * k.per_base) for k in problem.classes
        ]
        prices = Prices(problem, 1, lengths, reaches(problem, plan))
        for _ in range(_ROUGH_LEVELS):
            if not prices.refine(self.stop):
                break
        return ClassRelaxation(
            problem, plan, min(MOST_CELLS, memory // BYTES_PER_CELL + 1), prices.multipliers
        )
