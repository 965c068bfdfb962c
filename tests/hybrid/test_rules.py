"""Hard deadlines, fixed starts, optional and frozen jobs and forbidden changeovers, against brute force."""

from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import duetime
from duetime import Instance
from duetime.bounds.paths.class_relaxation import ClassRelaxation
from duetime.certificates.files import write_certificate
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.hybrid.portfolio.shop_bounds import Bounding
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables
from tests.shop_oracle import brute_force, frozen_of, ruled_shops


def with_times_of(shop, names):
    """The others lose their deadlines and fixed starts, and stay frozen only where there are setups."""
    kept = {int(name[1:]) - 1 for name in names}
    loose = {
        key: [time if j in kept else None for j, time in enumerate(shop[key])]
        for key in ("hard_deadline", "fixed_start")
    }
    if "freeze" in shop and not data_of(Instance(**shop)).shop.has_setups:
        loose["freeze"] = [row for row in shop["freeze"] if row[0] in names]
    return shop | loose


def assert_right(shop, result):
    optimum = brute_force(shop)
    if optimum is None:
        assert (result.status, result.cost, result.schedule) == ("infeasible", None, None)
        assert brute_force(with_times_of(shop, result.conflict)) is None
        for spared in result.conflict:
            assert brute_force(with_times_of(shop, set(result.conflict) - {spared})) is not None
    else:
        assert (result.status, exactly(result.cost)) == ("optimal", optimum)


def assert_certified(shop, path, **options):
    instance = Instance(**shop)
    assert_right(shop, result := duetime.solve(instance, certificate=path, threads=1, **options))
    found = duetime.verify(instance, path)
    assert found.holds, found.message
    assert (found.proves_optimal, found.proves_infeasible) == (
        result.status == "optimal",
        result.cost is None,
    )


@settings(max_examples=200)
@given(shop=ruled_shops())
def test_subsets_prove_and_certify_the_optimum_or_a_least_conflict(shop, tmp_path_factory):
    assert_certified(shop, tmp_path_factory.getbasetemp() / "rules.json")


@pytest.mark.usefixtures("without_subsets")
@settings(max_examples=250)
@given(shop=ruled_shops(), search=st.sampled_from([False, False, False, True]))
def test_the_tree_does_so_too(shop, search, tmp_path_factory):
    assert_certified(shop, tmp_path_factory.getbasetemp() / "rules.json", params={"search": search})


@settings(max_examples=150)
@given(ruled_shops())
def test_the_search_finds_the_optimum_or_says_that_it_found_nothing(shop):
    instance, optimum = Instance(**shop), brute_force(shop)
    result = duetime.solve(instance, "search", threads=1, params={"iterations": 60_000})
    if optimum is None:
        assert result.status == "no-solution"
    else:
        assert exactly(result.cost) == optimum


@settings(max_examples=12)
@pytest.mark.parametrize("method", ["cp-sat", "time-indexed-mip", "precedence-mip"])
@given(data=st.data())
def test_each_model_equals_brute_force_and_takes_a_warm_start(method, data):
    shop = data.draw(ruled_shops(jobs=(2, 4), breaks=method != "precedence-mip"))
    instance = Instance(**shop)
    start = duetime.solve(instance, "search", threads=1, params={"iterations": 50}).schedule
    assert_right(shop, result := duetime.solve(instance, method, threads=1, warm_start=start))
    assert start is None or result.warm_start_accepted


@given(ruled_shops(jobs=(2, 6)))
def test_the_order_of_an_optimal_schedule_is_timed_as_well(shop):
    instance = Instance(**shop)
    result = duetime.solve(instance, threads=1)
    assume(result.status == "optimal" and not Problem.of(instance).may_understate)
    orders = [[row.job for row in result.schedule if row.machine == i + 1] for i in range(instance.machines)]
    verdict = duetime.check(instance, duetime.heuristics.time_sequences(instance, orders))
    assert (verdict.violations, verdict.cost) == ((), result.cost)
    assert frozen_of(shop).keys().isdisjoint(int(name[1:]) - 1 for name in result.moved)


@settings(max_examples=300)
@given(ruled_shops(jobs=(2, 5)), st.sampled_from([10**6, 600, 200, 20]))
def test_no_bound_without_a_tree_exceeds_the_optimum(shop, cells):
    instance = Instance(**shop)
    assume((optimum := brute_force(shop)) is not None)
    problem = Problem.of(instance, coarsest=True)
    run = Run("test", instance, problem, Budget(60))
    first = duetime.solve(instance, "search", threads=1, params={"iterations": 2000}, callback=lambda _: True)
    assume(first.schedule is not None and not problem.may_understate)
    run.update_incumbent(problem.plan(instance, first.schedule))
    bounding = Bounding(run, shop_tables(problem), lambda: False, lambda _: None)
    bounding.pool(suggests=True)
    bounding.price()
    relaxation = ClassRelaxation(problem, run.plan, cells)
    relaxation.ascend(150, run.cost, bool)
    assert max(run.bound, relaxation.bound) * problem.cost_unit <= optimum


@settings(max_examples=60)
@given(shop=ruled_shops(jobs=(2, 4)), data=st.data())
def test_no_certificate_proves_a_feasible_problem_infeasible(shop, data, tmp_path_factory):
    assume(brute_force(shop) is not None)
    instance, path = Instance(**shop), tmp_path_factory.getbasetemp() / "forged.json"
    conflict = data.draw(st.lists(st.sampled_from(instance.job), unique=True))
    proof = {"target": 1, "scale": 1, "haste": [], "steps": [["subsets"], ["leaf"]]}
    write_certificate(path, instance, {"conflict": conflict, "proof": proof})
    found = duetime.verify(instance, path)
    assert not found.holds and not found.proves_infeasible


@pytest.mark.usefixtures("without_subsets")
@settings(max_examples=100)
@given(ruled_shops(jobs=(3, 5), breaks=False))
def test_the_periods_of_a_shop_lose_nothing(shop):
    shop = shop | {
        "release_date": [4 * j for j in range(len(shop["due_date"]))],
        "fixed_start": [None] * len(shop["due_date"]),
    }
    assume(brute_force(shop) is not None and data_of(instance := Instance(**shop)).shop)
    with (
        mock.patch("duetime.hybrid.reductions.periods.FEW_JOBS", 2),
        mock.patch("duetime.hybrid.reductions.periods._LONGEST_PERIOD", 1),
    ):
        result = duetime.solve(instance, threads=1, params={"search": False}, time_limit=2)
    assert exactly(result.lower_bound) <= brute_force(shop) <= exactly(result.cost)


def test_a_clash_is_found_in_a_long_list():
    lengths, deadlines = [10] * 400, [30 * (j + 1) for j in range(400)]
    releases = [deadline - 30 for deadline in deadlines]
    releases[200:202], deadlines[200:202] = [6000, 6002], [6015, 6017]
    instance = Instance(
        lengths, 0, machines=1, objective="tardiness", release_date=releases, hard_deadline=deadlines
    )
    result = duetime.solve(instance, time_limit=8)
    assert (result.status, result.conflict) == ("infeasible", ("J201", "J202"))


def test_tight_deadlines_are_kept_in_a_long_list():
    instance = duetime.generate("rules", jobs=600, machines=10, deadlines=1, slack=5, families=4, pinned=0)
    assert duetime.solve(instance, "search", threads=1, params={"iterations": 300_000}).status == "feasible"
