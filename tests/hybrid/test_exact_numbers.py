"""Rates and speeds with many decimals get a true answer, by every route."""

import random

import pytest

from duetime import Instance, check, gap, heuristics, read, read_schedule, solve, verify
from duetime.core.numbers import exactly
from tests.fraction_checks import judge_in_fractions
from tests.helpers import CLAIMS, SAMPLES

TABLES = ("machines", "changeovers", "breaks", "resources", "rates")


def reported(case, objective="tardiness", tables=TABLES, **options):
    path = CLAIMS / case
    given = {name: file for name in tables if (file := path.with_name(f"{name}.csv")).exists()}
    return read(path, objective=objective, **given, **options)


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_auto_equals_brute_force_in_fractions(tmp_path, first):
    for seed in range(first, first + 20):
        judge_in_fractions(seed, tmp_path, threads=1)


@pytest.mark.parametrize("seed", range(200, 224))
def test_cp_sat_is_held_to_brute_force_in_fractions(tmp_path, seed):
    judge_in_fractions(seed, tmp_path, "cp-sat", threads=1)


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
def test_speeds_beside_links_and_breaks_get_no_false_claim(method):
    instance = reported("speeds-chain/jobs.csv", "makespan + setup-time")
    better = check(instance, read_schedule(CLAIMS / "speeds-chain" / "better.csv", instance))
    result = solve(instance, method, threads=1)
    assert result.cost == better.cost == pytest.approx(454.201318)
    assert result.lower_bound <= result.cost and result.gap < 1e-4
    assert solve(reported("speeds-crew/jobs.csv", "earliness-tardiness"), method).cost == 0


@pytest.mark.parametrize(
    ("case", "options", "cost"),
    [
        ("whole-rates/orders.csv", {}, 0),
        ("decimal-rates/jobs.csv", {}, 0),
        ("decimal-rates/rate-column.csv", {"tables": (), "machines": 2}, 74.433434),
        ("speeds-links/jobs.csv", {}, 0),
        ("speeds-links/jobs.csv", {"resolution": 1}, 0),
        ("formula-speeds/jobs.csv", {"tables": ["machines"]}, 0.8),
        ("formula-speeds/jobs2.csv", {"tables": ["changeovers"], "machines": 1}, 1 / 3),
    ],
)
def test_ordinary_rates_and_formulas_are_solved_and_certified(tmp_path, case, options, cost):
    instance = reported(case, **options)
    result = solve(instance, certificate=tmp_path / "proof.json")
    assert result.cost == pytest.approx(cost, abs=1e-6) and result.gap < 1e-9
    assert verify(instance, tmp_path / "proof.json").lower_bound == pytest.approx(cost, abs=1e-6)


def test_a_certificate_without_idle_time_holds(tmp_path):
    objective = "2*earliness-tardiness + makespan"
    instance = read(CLAIMS / "idle-certificate.csv", machines=2, idle="forbidden", objective=objective)
    assert solve(instance, threads=1, certificate=tmp_path / "proof.json").cost == 229
    assert verify(instance, tmp_path / "proof.json").proves_optimal


def plant(jobs, objective="tardiness", **more):
    rng, lines, products = random.Random(jobs), ["A", "B", "C"], [*"wxyz"]
    return Instance(
        quantity=[100 * rng.randint(20, 120) for _ in range(jobs)],
        family=[rng.choice(products) for _ in range(jobs)],
        due_date=[8 * rng.randint(1, jobs // 4) for _ in range(jobs)],
        rates=[(product, line, rng.randint(4000, 13000) / 10) for product in products for line in lines],
        setup_time=0.75,
        objective=objective,
        **more,
    )


@pytest.mark.parametrize("objective", ["tardiness", "makespan + changeovers", "tardiness then changeovers"])
def test_ten_jobs_with_rates_are_proved_exactly(tmp_path, objective):
    instance = plant(10, objective)
    assert solve(instance, certificate=tmp_path / "proof.json").status == "optimal"
    assert verify(instance, tmp_path / "proof.json").proves_optimal


def test_more_jobs_lose_under_a_hundredth_of_a_percent_and_are_certified(tmp_path):
    instance, shown = plant(16), []
    result = solve(instance, time_limit=300, certificate=tmp_path / "proof.json", callback=shown.append)
    assert 0 < result.gap < 1e-4
    assert all(
        exactly(check(instance, step.schedule).cost) == exactly(step.cost) for step in shown if step.cost
    )
    assert (shown[-1].cost, result.history[-1][1]) == (result.cost, result.cost)
    assert (found := verify(instance, tmp_path / "proof.json")).holds and found.covered > 0.999


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_a_stored_plan_with_rates_can_be_checked_and_frozen(tmp_path, suffix):
    links = {"tool": [f"T{j % 5}" for j in range(16)], "setup_crews": 1, "breaks": [(16, 24), (40, 48)]}
    instance = plant(16, **links)
    result = solve(instance, "search", params={"iterations": 2000}, threads=1)
    result.save(path := tmp_path / f"plan{suffix}")
    plan = read_schedule(path, instance)
    assert exactly(check(instance, plan).cost) == exactly(result.cost)
    again = solve(
        plant(16, **links, freeze=plan, now=100 / 3), "search", params={"iterations": 1}, warm_start=plan
    )
    assert again.cost <= result.cost and again.warm_start_accepted


def test_the_decoders_and_the_papers_methods_take_many_digits():
    instance = Instance([1 / 3, 2 / 7, 1e-3 / 9], [1 / 7, 5 / 3, 100 / 3], machines=1, earliness_weight=1 / 3)
    best = solve(instance)
    timed = heuristics.time_sequences(instance, [instance.job])
    assert exactly(check(instance, timed).cost) == exactly(best.cost) and gap(instance, timed).is_optimal
    for schedule in (heuristics.decode_ch1(instance, instance.job), heuristics.sd(instance)):
        assert check(instance, schedule).cost == pytest.approx(best.cost)


def test_a_stored_certificate_with_a_grid_still_holds():
    found = verify(plant(12), SAMPLES / "certificate-v7.json")
    assert found.holds and found.lower_bound == pytest.approx(22.823427242)
