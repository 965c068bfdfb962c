"""Whether hard rules can be kept. Any method can find out, on a problem in which every schedule costs 0."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from duetime.core.conflicts import feasibility_problem
from duetime.core.instance import Instance, data_of
from duetime.core.schedule import Schedule
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.plans import any_plan, spaced
from duetime.problem.proof_log import Record
from duetime.problem.run import Run
from duetime.problem.schedules import in_real_time
from duetime.problem.terms import problem_of

Solver = Callable[[Run], None]


class Answer(NamedTuple):
    """With neither a proof nor a schedule, the question is open."""

    is_infeasible: bool
    schedule: Schedule | None = None  # of the jobs that matter


def ask(
    run: Run, solve: Solver, jobs: Collection[int], seconds: float, record: Record | None = None
) -> Answer:
    """Whether these jobs can keep their deadlines and fixed starts, if the others lose theirs.

    A `record` is for a certificate, which knows no links.
    """
    if (instance := feasibility_problem(run.instance, jobs, keeps_links=record is None)) is None:
        return Answer(False, Schedule([]))
    problem = problem_of(instance, coarsest=True)
    with run.part(problem, min(seconds, run.budget.remaining)) as part:
        part.instance, part.record, part.cost = instance, record, 1
        part.update_incumbent(any_plan(problem))
        if part.plan is None:
            solve(part)
    if part.plan is not None:
        return Answer(False, problem.schedule(part.plan))
    return Answer(bool(part.bound))


def completed(instance: Instance, problem: Problem, schedule: Schedule) -> Plan:
    """Add the jobs that a feasibility problem left out: each is rejected, or goes last."""
    if problem.is_linked:
        return in_real_time(problem, completed(instance, Problem.of(instance, coarsest=True), schedule))
    plan, spare = problem.plan(instance, schedule), any_plan(problem)
    goes_last = (plan.machine < 0) & (problem.rejections == problem.no_cost)
    order = np.where(goes_last, plan.end.max() + 1 + spare.end, plan.end)
    return spaced(problem, Plan(np.where(goes_last, spare.machine, plan.machine), order), plan.end)


def settle(run: Run, solve: Solver, seconds: float) -> bool:
    """Ask about all jobs. Offer a plan, or note that there is none. Return whether either happened."""
    jobs = data_of(run.instance).rules.timed_jobs
    answer = ask(run, solve, set(jobs), seconds)
    if answer.schedule is not None:
        run.update_incumbent(completed(run.instance, run.problem, answer.schedule))
    elif answer.is_infeasible:
        run.conflict = jobs
    return answer.is_infeasible or answer.schedule is not None
