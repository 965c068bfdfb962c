"""Find multipliers whose bound holds without fixing or dominance, which is what a certificate can carry."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from duetime.bounds.grid import build_grid
from duetime.bounds.prices import Prices
from duetime.bounds.relaxation import Relaxation, root_ends
from duetime.certificates.files import write_certificate
from duetime.core.budget import Budget
from duetime.core.plans import windows
from duetime.core.problem import Problem
from duetime.core.result import Result
from duetime.core.schedule import Schedule
from duetime.instances.text import check_output

_SOLVING_SHARE = 0.8
_MOST_CELLS = 20_000_000


def certified(
    solve: Callable[..., Result], time_limit: float | None, path: Path, schedule: Schedule | None = None
) -> Result:
    """Call `solve(time_limit=...)`, and write a certificate for `schedule`, by default the result's."""
    check_output(path, ())
    budget = Budget(time_limit)
    result = solve(time_limit=_SOLVING_SHARE * budget.time_limit)
    if result.schedule is None:
        return replace(result, notes=(*result.notes, "there is no schedule, so no certificate was written"))
    instance = result._instance
    problem = Problem.of(instance, coarsest=True)
    problem.__dict__["packed"] = problem.horizon is not None  # the verifier lets machines idle if they may
    upper = problem.cost(problem.plan(instance, result.schedule))
    if result.interrupted:
        budget = Budget(1.0)
    with budget.catching_interrupt():
        prices = Prices(problem)
        while prices.refine(lambda: budget.over):
            pass
        grid = None if budget.over else build_grid(problem, upper, *windows(problem), _MOST_CELLS)
        while grid is None and not budget.over and prices.sharpen(lambda: budget.over):
            pass
        bound, evidence, multipliers = prices.bound, prices.evidence, prices.multipliers
        for step in (0.05, 0.02):
            if grid is None or bound >= upper:
                break
            relaxation = Relaxation(problem, grid, root_ends(problem), multipliers, step)
            while (
                not budget.over
                and not relaxation.stalled
                and relaxation.bound < upper
                and relaxation.rounds < 5000
            ):
                relaxation.ascend(100, upper, lambda: budget.over)
            multipliers = relaxation.multipliers
            if relaxation.bound > bound:
                bound = relaxation.bound
                evidence = {"scale": relaxation.grid.scale, "multipliers": relaxation.ascent.best.tolist()}
    proved = problem.user_cost(bound)
    claimed = max(proved, result.lower_bound or 0)
    write_certificate(path, instance, evidence, proved, claimed, schedule or result.schedule)
    note = f"the certificate proves the bound {proved}" + (
        f" of the {claimed} claimed" if proved < claimed else ""
    )
    status = "optimal" if proved == result.cost else result.status
    seconds = max(result.seconds, budget.elapsed)
    return replace(result, lower_bound=claimed, status=status, seconds=seconds, notes=(*result.notes, note))
