"""Call each kernel of `auto` once, on a problem of three jobs."""

import numpy as np

from duetime.core.budget import Budget
from duetime.core.instance import Instance
from duetime.core.objectives import TARDINESS, TARDY_JOBS
from duetime.core.problem import Problem
from duetime.core.run import Run
from duetime.heuristics.ours.driver import first_plans
from duetime.heuristics.ours.searcher import Searcher
from duetime.hybrid.proof.region import first_region
from duetime.hybrid.proof.subsets import solve_by_subsets

_UPPER = 99  # above every schedule's cost, so that nothing is cut short


def reach_every_kernel() -> None:
    for objective in (TARDINESS, TARDY_JOBS):
        instance = Instance([2, 3, 4], [4, 5, 6], machines=1, objective=objective, weight=[3, 4, 5])
        run = Run("auto", instance, Problem.of(instance), Budget(np.inf))
        prices = first_plans(run)
        Searcher(run, prices, 0).step()
        region = first_region(run.problem, _UPPER, prices, 10**6)
        assert region is not None
        root = region.network(region.relax(lambda: _UPPER, lambda: False, lambda _: None), _UPPER)
        assert root is not None
        root.solve(_UPPER, lambda: False, large=0)
        solve_by_subsets(run)
