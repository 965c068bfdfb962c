"""The grids on which a method solves a problem, one after another."""

from typing import NamedTuple

from duetime.core.instance import Instance, data_of
from duetime.core.rounding import Grid
from duetime.hybrid import tiny
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT, MOST_CP_SAT_TICKS
from duetime.problem.grids import safe_grid, tree_grid, verifiable_grid
from duetime.problem.method import Method

LOSS = 1e-4  # of a cost, that rounding may add to a gap
_FIRST_SHARE = 0.25
_FIRST_STEPS = 300  # to a mean job


class Attempt(NamedTuple):
    grid: Grid | None  # None stands for the exact numbers
    share: float = 1.0  # of the time that is left


EXACT = Attempt(None)


def attempts_for(
    instance: Instance, method: Method, seconds: float, is_strict: bool = False
) -> list[Attempt]:
    """From coarse to fine. A shop's tree is quick on a coarse grid, and cannot be built on a fine one."""
    data = data_of(instance)
    if method.name != "auto":
        is_mip = data.is_rounded and method.takes_solver
        return [Attempt(safe_grid(data, LARGEST_SAFE_COEFFICIENT if is_mip else method.most_ticks))]
    finest = safe_grid(data, None)
    has_subsets = tiny.MOST_JOBS and len(instance) <= tiny.MOST_JOBS_OF_LEVELS and not data.joins_machines
    if data.joins_machines or not (data.objective.is_simple or has_subsets):
        for_cp_sat = safe_grid(data, MOST_CP_SAT_TICKS)
        if for_cp_sat and for_cp_sat.time < LOSS * min(data.columns["processing_time"]):  # else it has none
            finest = for_cp_sat
    if finest and tiny.is_tiny(len(instance)):
        return [Attempt(finest, 1.0 if data.joins_machines else _FIRST_SHARE), EXACT]
    attempts = [Attempt(finest)]
    if not (has_subsets or is_strict or tiny.is_tiny(len(instance))):
        for_tree = tree_grid(data, seconds)
        first = verifiable_grid(data, _FIRST_STEPS) if for_tree or data.is_rounded else None
        for grid, share in ((for_tree, 1.0), (first, _FIRST_SHARE)):
            if grid and (attempts[0].grid is None or grid.time > 2 * attempts[0].grid.time):
                attempts.insert(0, Attempt(grid, share))
    return attempts
