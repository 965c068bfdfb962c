"""A shop's tree with the search switched off, against brute force."""

import random
from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from duetime import Instance
from duetime.bounds.paths.class_relaxation import ClassRelaxation
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.objectives import OBJECTIVES
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.proof.identical.region import FIRST_ARCS
from duetime.proof.labelling.closing import Closer
from duetime.proof.shop.tree import ShopTree
from tests.shop_oracle import brute_force, random_shop, real_shops

pytestmark = pytest.mark.usefixtures("without_subsets")


def crowded_shop(seed):
    """Longer sequences with many ties, and few families or no setups, so that the pair rules fire."""
    rng, shop = random.Random(seed), random_shop(seed, jobs=(6, 7))
    shop["machines"] = shop["machines"][:2]
    shop["changeovers"] = [row for row in shop["changeovers"] if row["machine"] != "C"]
    shop["breaks"] = [row for row in shop["breaks"] if row["machine"] != "C"]
    shop.pop("eligible", None)
    if isinstance(times := shop["processing_time"], dict):
        times.pop("C", None)
    jobs = len(shop["due_date"])
    shop["setup_time"] = [rng.choice((0, 1))] * jobs
    if rng.random() < 0.4:
        shop["changeovers"], shop["machines"][0]["available_from"] = [], 1
    else:
        shop["family"] = [rng.choice("xy") for _ in range(jobs)]
    return shop


def by_tree(shop, above=None, rounds=30, most_arcs=FIRST_ARCS):
    """Start from a poor plan, or pretend to have one that costs just `above` the optimum."""
    instance, optimum = Instance(**shop), brute_force(shop)
    problem = Problem.of(instance, coarsest=True)
    run = Run("test", instance, problem, Budget(60))
    run.update_incumbent(any_plan(problem))
    if run.should_stop:
        return
    relaxation = ClassRelaxation(problem, run.plan)
    assert relaxation.is_exact
    if above is not None:
        run.cost = min(run.cost, int(optimum / problem.cost_unit) + above)
    if relaxation.ascend(rounds, run.cost, bool):
        relaxation.fix(run.cost)
    tree = ShopTree(run, relaxation, 10**9, lambda _: None, most_arcs)
    while tree.step():
        assert run.bound * problem.cost_unit <= optimum
    result = run.result()
    assert (result.status, exactly(result.cost)) == ("optimal", optimum)


@pytest.mark.parametrize("sweeps", [False, True])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_tree_finds_the_brute_force_optimum(monkeypatch, objective, sweeps):
    if not sweeps:
        monkeypatch.setattr(Closer, "closes", lambda *_: False)

    @settings(max_examples=70)
    @given(
        real_shops(objectives=[objective], jobs=(2, 5)),
        st.sampled_from([None, 1, 1, 9]),
        st.sampled_from([1, 30, 200]),
    )
    def holds(shop, above, rounds):
        by_tree(shop, above, rounds)

    holds()


@settings(max_examples=150)
@given(st.integers(0, 2**32).map(crowded_shop), st.booleans())
def test_no_rule_cuts_off_the_optimum_from_just_above_it(shop, sweeps):
    assume(data_of(Instance(**shop)).shop)
    with mock.patch.object(Closer, "closes", Closer.closes if sweeps else lambda *_: False):
        by_tree(shop, above=1, rounds=100)


@settings(max_examples=60)
@given(real_shops(jobs=(3, 5)))
def test_networks_that_hold_only_the_cheapest_schedules_lose_nothing(shop):
    by_tree(shop, most_arcs=12)
