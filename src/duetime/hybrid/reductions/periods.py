"""Jobs that fall into periods with empty time between them are solved a period at a time.

Leaving jobs out never raises the optimum where machines may idle, so the periods' bounds add up wherever the
cuts are. In a shop that holds unless a job is a shortcut between two setups. The cuts only decide whether
their schedules also fit together.
"""

import time
from bisect import bisect
from collections import deque
from collections.abc import Callable

import numpy as np

from duetime.bounds.paths.groups import job_groups
from duetime.core.arrays import RELEASE, Ints
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.identical import plan_from_ends
from duetime.problem.plan import Plan
from duetime.problem.plans import windows
from duetime.problem.run import Run

_SHORTEST = 0.1  # seconds for a period; less than that, and neighbours are solved together
_LONGEST_PERIOD = 120  # jobs of a shop, beyond which a period is cut again if it can be
_REPORT_EVERY = 0.5  # seconds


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
    if (problem.rules.forbids) or any(len(each.points) for each in problem.classes):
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


def solve_periods(run: Run, found: list[Ints], solve: Callable[[Run], None]) -> None:
    """Each period gets a share of the time, and those that are still open then share the rest."""
    problem = run.problem
    parts = sorted(found, key=len)
    if len(parts) < 2:
        return
    if run.plan is None:
        run.offer(plan_from_ends(problem, problem.ready + problem.processing))
    assert run.plan is not None
    per_base = np.array([each.per_base for each in problem.classes])[problem.class_of]
    machine, end = (column.copy() for column in run.plan)
    bounds = [int(problem.least_costs[jobs].sum()) for jobs in parts]
    waiting, reported, best = deque(range(len(parts))), time.monotonic(), dict[int, Run]()

    def report() -> None:
        if problem.is_identical:
            run.offer(plan_from_ends(problem, end, (problem.costs(end) < problem.cap) | (not problem.defers)))
        else:
            run.offer(time_machines(problem, Plan(machine, end).sequences(problem.machines)))
        run.prove(sum(bounds))

    while waiting and not run.over:
        k = waiting.popleft()
        part, origin = _alone(problem, parts[k])
        # The first round leaves half of the time for those that turn out to be hard.
        share = run.budget.remaining / (len(waiting) + 1) / (1 if k in best or not waiting else 2)
        with run.part(part, share) as inner:
            if k in best and (plan := best[k].plan) is not None:
                inner.offer(plan)
                inner.prove(bounds[k])
            elif not problem.is_identical:
                inner.offer(Plan(machine[parts[k]], end[parts[k]] - origin * per_base[machine[parts[k]]]))
            solve(inner)
        assert inner.plan is not None
        machine[parts[k]], end[parts[k]] = (
            inner.plan.machine,
            inner.plan.end + origin * per_base[inner.plan.machine],
        )
        bounds[k] = max(bounds[k], inner.bound or 0)
        if inner.cost > bounds[k] and k not in best:
            waiting.append(k)
        best[k] = inner
        if time.monotonic() > reported + _REPORT_EVERY:
            report()
            reported = time.monotonic()
    report()
    run.count("periods", len(parts))
    run.notes += dict.fromkeys(note for inner in best.values() for note in inner.notes)
