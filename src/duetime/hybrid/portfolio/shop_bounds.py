"""A shop's bounds without a tree, and the starts that they give the search."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from duetime.bounds.capacity.pooled import Pool
from duetime.bounds.capacity.prices import FractionalSolution, Prices
from duetime.bounds.paths.bands import Bands, suits_bands
from duetime.bounds.paths.groups import job_groups, one_group, reaches
from duetime.core.arrays import Ints
from duetime.heuristics.search.annealers.sequences.construction import (
    by_rounding,
    by_starts,
    suits_priorities,
)
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.tables import ShopTables

_LEVELS_BEFORE_BANDS = 4  # of the prices
_ASCENTS, _ASCENT_ROUNDS = 2, 600
# A dive that is cut short leaves a poor start. So its rounds are fitted to a share of the time that is left,
# given that one more round in each of its steps takes about a fortieth of an ascent.
_DIVING_SHARE, _DIVING_GRACE, _DIVING_ROUNDS, _ROUNDS_PER_ASCENT = 0.5, 1.3, (50, 300), 40
_PATIENCE = 60.0  # for the start from the pool
_HOPELESS = 2  # times the incumbent's cost, for a start of the search


@dataclass(frozen=True)
class Bounding:
    """`suggest` receives starts for the search."""

    run: Run
    tables: ShopTables
    stop: Callable[[], bool]
    suggest: Callable[[FractionalSolution | Plan], None]

    def pool(self, suggests: bool) -> None:
        run, problem = self.run, self.run.problem
        pool = Pool(
            problem, [one_group(problem, k).length for k in problem.classes], reaches(problem, run.plan)
        )
        pool.settle(self.stop)
        if suggests and suits_priorities(problem) and not self.stop():
            plan = by_starts(problem, self.tables, pool.starts(), _PATIENCE)
            for _ in range(run.threads if problem.cost(plan) < _HOPELESS * run.cost else 0):
                self.suggest(plan)
        if not run.should_stop:
            run.update_bound(pool.prices().bound)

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
            run.update_bound(prices.bound)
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
                self.run.update_bound(bands.bound)
        if not bands.fractional.share.any():
            return None
        allowed = _DIVING_SHARE * budget.remaining
        rounds = int(np.clip(_ROUNDS_PER_ASCENT * allowed / seconds, *_DIVING_ROUNDS))
        end = budget.elapsed + _DIVING_GRACE * allowed
        bands.dive(rounds, lambda: self.run.should_stop or budget.elapsed > end)
        return bands.fractional
