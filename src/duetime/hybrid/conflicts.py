"""Find a first plan under hard rules, or else the few jobs that clash."""

from duetime.core.instance import data_of
from duetime.problem.feasibility import Solver, ask, settle
from duetime.problem.run import Run

# A long list may clash in one short stretch of time, which a tree can prove where the whole is too large.
_STRETCH, _FIRST_SHARE = 40, 0.6
_STRETCH_SECONDS, _TEST_SHARE = 1.0, 0.2


def _by_time(run: Run, jobs: list[int]) -> list[int]:
    rules = data_of(run.instance).rules
    return sorted(
        jobs, key=lambda j: min([*rules.starts(j), *filter(None, [rules.hard_deadline.get(j)])], default=0)
    )


def first_plan_or_conflict(run: Run, solve: Solver) -> None:
    jobs = _by_time(run, data_of(run.instance).rules.timed_jobs)
    for j in jobs:
        if (
            run.problem.least_costs[j] >= run.problem.barred_cost
            and ask(run, solve, {j}, run.budget.remaining).is_infeasible
        ):
            run.conflict = [j]
            return
    if len(jobs) > 2 * _STRETCH:
        if settle(run, solve, _FIRST_SHARE * run.budget.remaining):
            return
        for first in range(0, len(jobs), _STRETCH // 2):
            stretch = jobs[first : first + _STRETCH]
            if not run.budget.should_stop and ask(run, solve, set(stretch), _STRETCH_SECONDS).is_infeasible:
                run.conflict = stretch
                return
    settle(run, solve, run.budget.remaining)


def shrink_conflict(run: Run, solve: Solver) -> None:
    """Spare ever shorter runs of jobs, as long as the others still clash."""
    assert run.conflict is not None
    jobs, size, is_least = _by_time(run, run.conflict), len(run.conflict), True
    while jobs:
        size, stop = (size + 1) // 2, len(jobs)
        while stop > 0 and not run.budget.should_stop:
            rest = jobs[: max(0, stop - size)] + jobs[stop:]
            answer = ask(run, solve, set(rest), _TEST_SHARE * run.budget.remaining)
            if answer.is_infeasible:
                jobs, run.conflict = rest, sorted(rest)
            is_least &= size > 1 or answer.is_infeasible or answer.schedule is not None
            stop -= size
        if size == 1:
            break
    if run.budget.should_stop or not is_least:
        run.notes.append("time ran out, so some jobs of the conflict may be needless")
