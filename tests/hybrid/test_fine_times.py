"""What `auto` does so that the unit of time, empty stretches and large weights do not matter."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance, check, gap, models, read, solve
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.objectives import IDLE_RULES, OBJECTIVES
from duetime.hybrid.portfolio import counting
from duetime.hybrid.reductions.periods import periods
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from tests.helpers import REPORTED, cli_json, congested, random_plan
from tests.oracles import random_instance
from tests.proof.test_proof import by_subsets

pytestmark = pytest.mark.usefixtures("without_subsets")

SEEDS = st.integers(0, 2**32)
TIMES = ("processing_time", "due_date", "earliest_due_date", "release_date")


def changed(instance, **columns):
    problem = {key: getattr(instance, key) for key in ("machines", "objective", "idle")}
    return Instance(**(data_of(instance).columns | columns), **problem)


@pytest.mark.parametrize(
    ("name", "machines", "cost"), [("20-far-due-date", 2, 216), ("21-heavy-weights", 1, 52)]
)
def test_a_far_due_date_and_heavy_weights_leave_the_proof_on(name, machines, cost):
    result = solve(read(REPORTED / f"{name}.csv", machines=machines, objective="earliness-tardiness"))
    assert (result.status, result.cost) == ("optimal", cost)


@settings(max_examples=150)
@given(SEEDS)
def test_periods_give_the_optimum_however_far_apart_they_are(seed):
    rng = random.Random(seed)
    instance = random_instance(rng, idle=["allowed"], jobs=(4, 8), longest=9)
    apart = rng.choice([5, 15, 40, 10**6])
    shift = np.array([apart * rng.randrange(3) for _ in range(len(instance))])
    keys = TIMES[1 : rng.choice([3, 4])]
    instance = changed(instance, **{key: getattr(instance, key) + shift for key in keys})
    result = solve(instance, threads=1, params={"search": False})
    assert (result.status, result.cost) == ("optimal", by_subsets(instance))


def test_weeks_with_empty_weekends_are_periods():
    week = congested(20, 2)
    columns = {key: np.tile(column, 30) for key, column in data_of(week).columns.items()}
    for key in TIMES[1:]:
        columns[key] = columns[key] + np.repeat(10_000 * np.arange(30), 20)
    instance = changed(week, **columns)
    assert [len(jobs) for jobs in periods(Problem.of(instance), 1000)] == [20] * 30
    assert len(periods(Problem.of(instance), 0.75)) <= 7
    result = solve(instance)
    assert (result.status, result.cost) == ("optimal", 30 * solve(week).cost)


@pytest.mark.parametrize("longest", [1000, 10**8])
def test_the_assignment_model_finds_and_bounds_the_optimum(longest):
    instance = congested(10, 2, longest=longest, objective="tardy-jobs")
    run = Run("auto", instance, Problem.of(instance), Budget(60))
    run.update_incumbent(random_plan(run.problem))
    counting.solve_assignment(run)
    assert run.bound == run.result().cost == by_subsets(instance)


@pytest.mark.parametrize("name", ["tardy-jobs-mip", "on-time-mip"])
def test_load_rows_have_a_few_entries_each(name):
    from pyomo.repn import generate_standard_repn

    model = models.build(congested(40, 2, longest=10**4, objective="tardy-jobs"), name)
    rows = model.work_fits if name == "tardy-jobs-mip" else model.capacity
    assert max(len(generate_standard_repn(row.body).linear_vars) for row in rows.values()) <= 4


def with_many_digits(instance, rng):
    """Every time is multiplied by about 0.7, so that sums which were equal now differ in the last digit."""
    factor = rng.uniform(0.5, 0.9)
    return changed(instance, **{key: getattr(instance, key) * factor for key in TIMES}), factor


@pytest.mark.parametrize("idle", IDLE_RULES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_many_digits_give_a_feasible_schedule_its_own_cost_and_a_bound(objective, idle):
    @settings(max_examples=25)
    @given(SEEDS)
    def holds(seed):
        rng = random.Random(seed)
        instance, _ = with_many_digits(random_instance(rng, [objective], [idle], jobs=(2, 5)), rng)
        result = solve(instance, threads=1)
        verdict = check(instance, result.to_dict()["schedule"])
        assert verdict.feasible and exactly(verdict.cost) == exactly(result.cost)
        assert exactly(result.lower_bound) <= exactly(result.cost)
        assert (result.status == "optimal") == (exactly(result.lower_bound) == exactly(result.cost))
        if "jobs" not in objective:
            assert result.cost - result.lower_bound < 1e-5

    holds()


def test_the_checker_allows_only_for_the_last_digit():
    third = 1 / 3
    instance = Instance([third, 100 * third], [1, 40], machines=1, objective="tardiness")
    end = third + 100 * third
    assert check(instance, [("J1", 1, 0, third), ("J2", 1, third, end)]).feasible
    assert not check(instance, [("J1", 1, 0, third), ("J2", 1, third, end - 1e-11)]).feasible
    assert not check(instance, [("J1", 1, 0, third), ("J2", 1, third - 1e-11, end - 1e-11)]).feasible


def test_many_digits_pass_through_files_gaps_and_models(tmp_path):
    rng, jobs, plan = np.random.default_rng(0), tmp_path / "jobs.csv", tmp_path / "plan.csv"
    rows = [
        f"{p!r},{d!r}"
        for p, d in zip(rng.uniform(1, 20, 15).tolist(), rng.uniform(5, 60, 15).tolist(), strict=True)
    ]
    jobs.write_text("\n".join(["processing_time,due_date", *rows]))
    flags = ("--machines", 2, "--objective", "tardy-jobs")
    result = cli_json("solve", jobs, *flags, "--out", plan, "--out", tmp_path / "plan.html")
    assert result["status"] == "optimal"
    assert cli_json("check", jobs, plan, *flags)["cost"] == result["cost"]
    instance = read(jobs, machines=2, objective="tardy-jobs")
    assert gap(instance, result["schedule"]).gap == 0
    assert solve(instance, "tardy-jobs-mip").lower_bound == result["cost"]
    assert models.solve(models.build(instance, "tardy-jobs-mip")).lower_bound == result["cost"]
