"""A machine's own hours go on for ever, and the breaks that the solvers see reach far enough."""

import random
from datetime import datetime, timedelta
from fractions import Fraction

import pandas as pd
import pytest

from duetime import check, gap, read, read_schedule, solve
from duetime.core.instance import data_of
from tests.helpers import CLAIMS

HOURS = ["Mon-Fri 08:00-16:00", "Mon 08:00-10:00", "Sat-Sun 22:00-06:00", "Tue,Thu 06:00-12:00,13:00-14:30"]
OPTIONS = {"objective": "tardiness", "start": "2027-03-01"}


def reported(folder, jobs="jobs.csv"):
    return read(CLAIMS / folder / jobs, machines=CLAIMS / folder / "machines.csv", **OPTIONS)


@pytest.mark.parametrize("jobs", ["jobs.csv", "jobs-optional.csv", "jobs-no-deadline.csv"])
@pytest.mark.parametrize("method", ["auto", "cp-sat", "search"])
def test_a_job_may_wait_for_months_for_another_machine(jobs, method):
    instance = reported("own-hours", jobs)
    assert solve(instance, method).cost == 0
    for plan in ("plan.csv", "order.csv"):
        verdict = check(instance, read_schedule(CLAIMS / "own-hours" / plan, instance))
        assert (verdict.feasible, verdict.cost) == (True, 0)


def test_a_far_plan_is_checked_against_the_hours():
    instance = reported("far-plan")
    plan = read_schedule(CLAIMS / "far-plan" / "plan.csv", instance)
    assert check(instance, plan).feasible and gap(instance, plan).is_optimal
    years = 24 * 7 * 52 * 300
    assert check(instance, [plan[0], ("B", 1, years + 8, years + 12)]).feasible
    assert not check(instance, [plan[0], ("B", 1, years + 14, years + 18)]).feasible
    assert check(instance, [plan[0], ("B", 1, years + 14, years + 34)]).feasible


def drawn(seed, **columns):
    rng = random.Random(seed)
    machines = pd.DataFrame({"machine": ["A", "B"], "working_hours": rng.sample(HOURS, 2)})
    start = datetime(2027, 3, 1) + timedelta(hours=rng.randrange(168))
    calendar = {"start": start, "time_unit": "hours", "holidays": rng.choice([None, "2027-03-08,2027-12-28"])}
    calendar["working_hours"] = rng.choice([None, "Mon-Sun 05:00-23:00"])
    return read(pd.DataFrame(columns), machines=machines, objective="makespan", **calendar)


@pytest.mark.parametrize("seed", range(20))
def test_working_time_past_the_list_equals_that_of_a_longer_list(seed):
    rng, breaks = random.Random(seed), data_of(drawn(seed, processing_time=[1])).breaks(1)
    longer = breaks.until(breaks.listed_until + 3000)
    for _ in range(300):
        time = breaks.listed_until + Fraction(rng.randrange(-300, 4000), 2)
        assert breaks.worked(time) == (worked := longer.worked(time))
        assert breaks.first_moment(worked) == longer.first_moment(worked) <= max(0, time)
        assert breaks.last_moment(worked) == longer.last_moment(worked) >= time


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_that_changes_machines_at_each_step_ends_within_the_list(seed):
    """Each step may wait for most of a week."""
    jobs, rng = [f"J{j}" for j in range(30)], random.Random(seed)
    lengths = [rng.choice([1, 2, 3]) for _ in jobs]
    instance = drawn(
        seed, job=jobs, processing_time=lengths, eligible=[*"AB"] * 15, predecessors=["", *jobs[:-1]]
    )
    data, end = data_of(instance), 0
    for j in range(30):
        end = data.soonest_end(j, 1 + j % 2, end)
    assert end <= min(data.breaks(number).listed_until for number in (1, 2))
    assert solve(instance, "search", params={"iterations": 1}).cost == end
