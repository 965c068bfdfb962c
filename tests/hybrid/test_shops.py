"""The timing, the search and the bounds for shops, against brute force."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import duetime
from duetime import InputError, Instance
from duetime.bounds.capacity.pooled import Pool
from duetime.bounds.capacity.prices import Prices
from duetime.bounds.paths.bands import Bands, suits_bands
from duetime.bounds.paths.class_relaxation import ClassRelaxation
from duetime.bounds.paths.groups import one_group, reaches
from duetime.core.numbers import exactly
from duetime.core.objectives import OBJECTIVES
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.construction import by_priority
from duetime.hybrid.portfolio.shop_bounds import Bounding
from duetime.problem import setups
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables
from tests.shop_oracle import brute_force, real_shops, sequence_cost, shops, time_of

pytestmark = pytest.mark.usefixtures("without_subsets")


def random_sequences(shop, seed):
    rng, machines = random.Random(seed), shop["machines"]
    sequences = [[] for _ in machines]
    for j in rng.sample(range(len(shop["due_date"])), len(shop["due_date"])):
        sequences[rng.choice([i for i, m in enumerate(machines) if time_of(shop, m, j)])].append(j)
    return sequences


def random_schedule(shop, seed=0):
    names = [[f"J{j + 1}" for j in jobs] for jobs in random_sequences(shop, seed)]
    return duetime.heuristics.time_sequences(Instance(**shop), names)


@settings(max_examples=500)
@given(shops(jobs=(1, 8)), st.integers(0, 99))
def test_a_fixed_order_gets_its_optimal_times(shop, seed):
    verdict = duetime.check(Instance(**shop), random_schedule(shop, seed))
    orders = zip(shop["machines"], random_sequences(shop, seed), strict=True)
    assert verdict.violations == ()
    assert exactly(verdict.cost) == sum(sequence_cost(shop, machine, jobs) for machine, jobs in orders)


@settings(max_examples=200)
@given(shops(jobs=(1, 6)))
def test_the_search_finds_the_optimum(shop):
    result = duetime.solve(Instance(**shop), "search", threads=1, params={"iterations": 60_000})
    assert exactly(result.cost) == brute_force(shop)


@settings(max_examples=30)
@given(shops(jobs=(3, 6)))
def test_setups_are_also_found_without_their_matrix(shop):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(setups, "_SMALL_MATRIX", 0)
        patch.setattr(setups, "_ENTRIES_PER_ROW", 0)
        result = duetime.solve(Instance(**shop), "search", threads=1, params={"iterations": 60_000})
    assert exactly(result.cost) == brute_force(shop)


@pytest.mark.parametrize("breaks", [0, 2])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_cost_that_the_moves_keep_up_is_that_of_their_plan(objective, breaks):
    instance = duetime.generate(
        "shop", jobs=60, machines=3, objective=objective, breaks=breaks, late_start=True
    )
    problem = Problem.of(instance)
    chain = AnnealingChain(problem, shop_tables(problem), 0)
    chain.load(any_plan(problem), is_exact=True)
    for temperature in (1.0, 0.1, 0.0):
        chain.walk(20_000, temperature)
        cost = problem.cost(chain.best_plan())
        # Early jobs that are counted wait by a flag, which the optimal timing can improve on.
        assert cost == pytest.approx(chain.best_cost * problem.base_cost) or (
            objective == "early-tardy-jobs" and cost < chain.best_cost
        )


@settings(max_examples=600)
@given(real_shops(), st.sampled_from([10**6, 2000, 600, 200, 20]))
def test_no_bound_exceeds_the_optimum(shop, cells):
    """It aims at a poor plan, so that nothing stops it at the optimum. Few cells merge ticks."""
    instance = Instance(**shop)
    problem = Problem.of(instance, coarsest=True)
    optimum, poor = brute_force(shop) / problem.cost_unit, any_plan(problem)
    assert int(problem.least_costs.sum()) <= optimum
    relaxation = ClassRelaxation(problem, poor, cells)
    relaxation.ascend(150, problem.cost(poor), bool)
    assert relaxation.bound <= optimum
    pool = Pool(problem, [one_group(problem, k).length for k in problem.classes], reaches(problem, poor))
    pool.settle(bool)
    assert pool.prices().bound <= optimum


@settings(max_examples=200)
@given(real_shops(jobs=(2, 5)), st.sampled_from([0.3, 1, 3]))
def test_prices_and_bands_never_exceed_the_optimum(shop, stretch):
    """However far their ticks reach, and with or without setups."""
    problem = Problem.of(Instance(**shop), coarsest=True)
    optimum = brute_force(shop) / problem.cost_unit
    lengths = [one_group(problem, machine_class).length for machine_class in problem.classes]
    ends = [int(stretch * reach) for reach in reaches(problem, any_plan(problem))]
    prices = Prices(problem, 1, lengths, ends)
    for _ in range(4):
        prices.refine(bool)
    assert prices.bound <= optimum
    if suits_bands(problem, ends):
        bands = Bands(problem, lengths, ends, prices.multipliers)
        bands.ascend(40, bool)
        assert bands.bound <= optimum


def test_bands_come_close_to_the_optimum_and_dive_to_one_class_a_job():
    instance = duetime.generate("sen-bulbul", jobs=30, machines=3, tf=0.8)
    problem, optimum = Problem.of(instance), duetime.solve(instance).cost
    lengths, ends = (
        [one_group(problem, k).length for k in problem.classes],
        reaches(problem, any_plan(problem)),
    )
    prices = Prices(problem, 1, lengths, ends)
    while prices.refine(bool):
        pass
    bands = Bands(problem, lengths, ends, prices.multipliers)
    bands.ascend(600, bool)
    assert 0.9 * optimum < prices.bound < bands.bound <= optimum < 1.01 * bands.bound
    bands.dive(100, bool)
    assert bands.fractional.share.max(axis=1) == pytest.approx(1)


@settings(max_examples=60)
@given(shops())
def test_auto_without_its_search_proves_the_optimum(shop):
    result = duetime.solve(Instance(**shop), threads=1, params={"search": False})
    assert exactly(result.lower_bound) == brute_force(shop) == exactly(result.cost)


def test_a_shop_with_very_fine_times_gets_a_close_bound_and_a_note():
    rng = np.random.default_rng(0)
    times = {name: rng.integers(10**7, 10**8, 16) for name in "AB"}
    result = duetime.solve(
        Instance(times, rng.integers(0, 10**8, 16), machines=["A", "B"], objective="tardiness"), time_limit=3
    )
    assert 0 < result.gap < 0.03
    assert "a bound only" in result.notes[-1]


@given(real_shops(jobs=(1, 8)))
def test_the_priority_rule_gives_a_feasible_plan(shop):
    instance = Instance(**shop)
    problem = Problem.of(instance)
    assert duetime.check(
        instance, problem.schedule(by_priority(problem, shop_tables(problem), 4, 0.2))
    ).feasible


def test_a_large_shop_starts_far_below_due_date_order():
    instance = duetime.generate("shop", jobs=600, machines=6, families=10, tf=0.5)
    result = duetime.solve(instance, "search", threads=1, params={"iterations": 4})
    assert result.cost < 0.5 * result.history[0][1]


def test_a_late_job_is_used_as_a_shortcut():
    pairs = {"ab": 9, "ba": 9, "ax": 0, "xb": 0, "xa": 9, "bx": 9}
    shop = {"job": "abx", "machines": 1, "changeovers": [(*pair, time) for pair, time in pairs.items()]}
    result = duetime.solve(Instance([1, 1, 1], [1, 3, 0], objective="tardy-jobs", **shop), time_limit=5)
    assert ([row.job for row in result.schedule], result.cost) == (["a", "x", "b"], 1)


@settings(max_examples=25)
@given(shops())
def test_gap_takes_a_plan_and_never_loses_it(shop):
    given = random_schedule(shop)
    found = duetime.gap(Instance(**shop), given, time_limit=0.05, threads=1)
    assert exactly(found.lower_bound) <= brute_force(shop) <= exactly(found.best_cost) <= exactly(found.cost)


def test_many_different_speeds_keep_exact_costs():
    speeds = [17.3, 19.1, 23.9, 29.3, 31.7, 37.1, 41.3, 43.9, 47.3, 53.9, 59.3, 61.7]
    rng = np.random.default_rng(0)
    machines = [(f"M{i}", speed) for i, speed in enumerate(speeds)]
    instance = Instance(
        rng.integers(50, 900, 40), rng.integers(5, 30, 40), machines=machines, objective="tardiness"
    )
    assert Problem.of(instance).classes[0].factor > 2**64
    for method in ("auto", "cp-sat"):
        result = duetime.solve(instance, method, time_limit=1, warm_start="search")
        assert (
            exactly(duetime.check(instance, result).cost) == exactly(result.cost) >= (result.lower_bound or 0)
        )


def test_what_is_for_identical_machines_refuses_a_shop_and_names_what_fits():
    instance = duetime.generate("shop", jobs=6, machines=2, breaks=1)
    with pytest.raises(
        InputError, match=r"ils is for identical machines.*fit: auto, search, time-indexed-mip, cp-sat"
    ):
        duetime.solve(instance, "ils")
    with pytest.raises(InputError, match="precedence-mip takes no breaks"):
        duetime.solve(instance, "precedence-mip")
    with pytest.raises(InputError, match=r"these heuristics fit: search$"):
        duetime.heuristics.xu_sa(instance)
    with pytest.raises(InputError, match="identical machines"):
        duetime.heuristics.decode_list(instance, instance.job)


def test_prices_that_are_stopped_at_once_still_give_a_bound():
    instance = Instance([5, 7, 3], [4, 4, 6], machines=[("A", 2), ("B", 3)], objective="tardiness")
    run = Run("test", instance, problem := Problem.of(instance), Budget(60))
    run.update_incumbent(any_plan(problem))
    Bounding(run, shop_tables(problem), lambda: True, [].append).price()
    assert run.bound <= exactly(duetime.solve(instance).cost) / problem.cost_unit
