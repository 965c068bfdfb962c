"""Jobs that fall into periods with empty time between them are solved a period at a time.

Leaving jobs out never raises the optimum where machines may idle, so the periods' bounds add up wherever the
cuts are. In a shop that holds unless a job is a shortcut between two setups. The cuts only decide whether
their schedules also fit together.
"""

from bisect import bisect

import numpy as np

from duetime.bounds.paths.groups import job_groups
from duetime.core.arrays import RELEASE, Ints
from duetime.core.instance import Instance
from duetime.heuristics.timing.machines import time_machines
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.portfolio.team import FEW_JOBS
from duetime.hybrid.reductions.reduction import Reduction
from duetime.problem.compiled import Problem
from duetime.problem.identical import plan_from_ends
from duetime.problem.plan import Plan
from duetime.problem.plans import windows
from duetime.problem.run import Run

_SHORTEST = 0.1  # seconds for a period; less than that, and neighbours are solved together
_LONGEST_PERIOD = 120  # jobs of a shop, beyond which a period is cut again if it can be
_CUTTING_SHARE = 0.1  # of the time


def periods(problem: Problem, seconds: float) -> list[Ints]:
    """Cut where the work before is done, if the machines share it, before the work after need begin."""
    if problem.horizon is not None or not problem.ready.any():
        return []
    order = np.argsort(problem.ready, kind="stable")
    ready, lengths = problem.ready[order], problem.processing[order]
    work, longest = np.cumsum(lengths) / problem.machines, lengths.max()
    done = work + np.maximum.accumulate(ready - work + lengths / problem.machines) + longest
    begun = ready.astype(float)
    if problem.defers:
        done = np.minimum(done, np.maximum.accumulate(windows(problem)[1][order]))
    elif problem.alpha.any():
        begun = (
            work
            - lengths / problem.machines
            + np.minimum.accumulate((ready + lengths - work)[::-1])[::-1]
            - longest
        )
    cuts = np.flatnonzero(done[:-1] <= begun[1:]) + 1
    step = -(-(len(cuts) + 1) // max(1, int(min(1e6, seconds / _SHORTEST))))
    return np.split(order, cuts[step - 1 :: step])


def may_cut(problem: Problem) -> bool:
    """Whether a shop has release dates, and no job, break or rule that ties its periods together."""
    if (problem.rules.forbids) or problem.has_breaks:
        return False
    groupings = (job_groups(problem, each) for each in problem.classes)
    is_released_late = any(each.table[:, RELEASE].any() for each in problem.classes)
    return is_released_late and all(
        each.is_exact and not each.is_shortcut[each.machine_class.jobs].any() for each in groupings
    )


def shop_periods(problem: Problem, plan: Plan) -> list[Ints]:
    """Cut where a good plan leaves all machines idle for longest."""
    some = problem.classes[0]
    start, end = np.tile(some.real[1] / some.per_base, (2, 1))  # for the rejected jobs
    for _, machine_class, jobs in problem.sequences(plan):
        begun = plan.end[jobs] - machine_class.processing[jobs] - problem.setups_along(machine_class, jobs)
        start[jobs], end[jobs] = begun / machine_class.per_base, plan.end[jobs] / machine_class.per_base
    order = np.argsort(start, kind="stable")
    idle = start[order][1:] - np.maximum.accumulate(end[order])[:-1]
    cuts = [0, problem.jobs]
    for cut in (1 + np.argsort(-idle)[: np.count_nonzero(idle > 0)]).tolist():
        place = bisect(cuts, cut)
        if cuts[place] - cuts[place - 1] > _LONGEST_PERIOD:
            cuts.insert(place, cut)
    return np.split(order, cuts[1:-1])


def _alone(problem: Problem, jobs: Ints) -> tuple[Problem, int]:
    """Return a period's problem, and the time from which its clock counts.

    A job that starts before any is ready is early, and can move up to the next. So none starts a whole load
    before.
    """
    part = problem.subset(jobs, min(problem.machines, len(jobs)))
    if part.is_identical:
        origin = int(max(part.release.min(), part.ready.min() - part.processing.sum()))
    else:
        longest = max(part.setups.longest(each.setup_table).max() for each in part.classes)
        origin = max(
            0, int(min(each.table[:, RELEASE].min() // each.per_base for each in part.classes) - longest)
        )
    return part.counted_from(origin), origin


class Periods(Reduction):
    first_share = 0.5  # which leaves time for those that turn out to be hard

    def __init__(self, run: Run, found: list[Ints]) -> None:
        super().__init__(run, len(found))
        assert run.plan is not None
        self._jobs, self._first_plan, self._origins = sorted(found, key=len), run.plan, dict[int, int]()
        self._per_base = np.array([each.per_base for each in run.problem.classes])[run.problem.class_of]
        self._least = [int(run.problem.least_costs[jobs].sum()) for jobs in self._jobs]

    def subproblem(self, k: int) -> tuple[Instance, Problem]:
        problem, self._origins[k] = _alone(self.run.problem, self._jobs[k])
        return self.run.instance, problem

    def start(self, k: int, part: Run) -> None:
        machine, end = (column[self._jobs[k]] for column in self._first_plan)
        if not part.problem.is_identical:
            part.update_incumbent(Plan(machine, end - self._origins[k] * self._per_base[machine]))

    def lift(self) -> None:
        problem, (machine, end) = self.run.problem, map(np.copy, self._first_plan)
        for k, part in self.parts.items():
            if (plan := part.plan) is not None:
                machine[self._jobs[k]] = plan.machine
                end[self._jobs[k]] = plan.end + self._origins[k] * self._per_base[plan.machine]
        if problem.is_identical:
            self.run.update_incumbent(
                plan_from_ends(problem, end, (problem.costs(end) < problem.cap) | (not problem.defers))
            )
        else:
            self.run.update_incumbent(time_machines(problem, Plan(machine, end).sequences(problem.machines)))

    def bound(self) -> int:
        gains = (max(0, (part.bound or 0) - self._least[k]) for k, part in self.parts.items())
        return sum(self._least) + sum(gains)


def _of_a_shop(board: Board) -> list[Ints]:
    """Only for one that is too large for one tree. A short search shows where to cut."""
    run, problem = board.run, board.run.problem
    if problem.jobs <= FEW_JOBS or (problem.has_rules and run.plan is None) or not may_cut(problem):
        return []
    from duetime.heuristics.search.annealers.sequences.construction import by_due_date
    from duetime.heuristics.search.strategies.general import search_briefly

    run.update_incumbent(by_due_date(problem, board.tables))
    if board.searches:
        with run.stage(_CUTTING_SHARE * run.budget.remaining) as stage:
            stage.in_threads(lambda: search_briefly(stage, board.tables))
    assert run.plan is not None
    return shop_periods(problem, run.plan)


def solve_periods(board: Board) -> None:
    run, problem = board.run, board.run.problem
    if (
        len(found := periods(problem, run.budget.remaining) if problem.is_identical else _of_a_shop(board))
        > 1
    ):
        if run.plan is None:
            run.update_incumbent(plan_from_ends(problem, problem.ready + problem.processing))
        (reduction := Periods(run, found)).solve(
            board.portfolio.without("periods", "subsets").optimise, run.budget.remaining
        )
        reduction.pass_on_notes()
        run.count("periods", len(found))
