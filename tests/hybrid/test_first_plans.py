"""A schedule comes first."""

import random

import pytest

from duetime import Instance, check, solve
from duetime.core.instance import data_of
from duetime.heuristics.list_scheduling import list_schedules
from duetime.problem.budget import never
from tests.fraction_oracle import instance_of, random_problem

HARD = ("hard_deadline", "fixed_start", "freeze")


def pinned(jobs, has_chains, has_deadlines):
    """One job in 50 has a fixed start, on five machines."""
    rng, is_pin = random.Random(0), [j % 50 == 0 for j in range(jobs)]
    due = [rng.randint(400, 9 * jobs) for _ in range(jobs)]
    due = [due[j - j % 4] + 100 * (j % 4) for j in range(jobs)] if has_chains else due
    return Instance(
        [rng.randint(10, 70) for _ in range(jobs)],
        due,
        machines=5,
        objective="tardiness",
        fixed_start=[400 + 6 * j if pin else None for j, pin in enumerate(is_pin)],
        hard_deadline=[date + 5500 if has_deadlines and j % 3 == 1 else None for j, date in enumerate(due)],
        predecessors=[f"J{j}" if has_chains and j % 4 else None for j in range(jobs)],
    )


@pytest.mark.parametrize("method", ["auto", "search"])
@pytest.mark.parametrize(("has_chains", "has_deadlines"), [(True, False), (False, True), (True, True)])
def test_fixed_starts_and_deadlines_get_a_schedule_without_any_search(method, has_chains, has_deadlines):
    assert solve(pinned(900, has_chains, has_deadlines), method, time_limit=0).schedule is not None


def test_many_linked_parts_get_a_schedule_without_any_time():
    lines = [f"L{j % 30}" for j in range(300)]
    tools = [f"{line}-{j % 7}" for j, line in enumerate(lines)]
    machines = sorted({*lines})
    instance = Instance(
        [3] * 300, 9, machines=machines, eligible=lines, tool=tools, setup_time=1, objective="tardiness"
    )
    assert solve(instance, time_limit=0).schedule is not None


def test_an_open_part_gets_the_time_that_another_leaves():
    rng = random.Random(0)
    times, due = [rng.randint(10**5, 10**6) for _ in range(700)], [rng.randint(0, 10**8) for _ in range(700)]
    eligible = ["A|B"] * 340 + ["C"] * 360
    due[340:] = [10**10] * 360
    instance = Instance(
        times, due, machines=[*"ABC"], eligible=eligible, setup_time=10**4, objective="tardiness"
    )
    result = solve(instance, time_limit=2)
    assert result.status == "optimal" or result.seconds > 1.8


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_list_scheduling_keeps_every_link_and_finds_a_schedule_without_hard_rules(first):
    for shop, _ in map(random_problem, range(first, first + 100)):
        shop = {key: value for key, value in shop.items() if key not in HARD}
        shop["changeovers"] = [row | {"allowed": None} for row in shop["changeovers"]]
        if "idle" not in shop and data_of(instance := instance_of(shop)).shop:
            (schedule,) = list_schedules(data_of(instance), never)
            assert check(instance, schedule).feasible
