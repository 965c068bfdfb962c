"""A shop's tree with the search switched off, against brute force."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance
from duetime.bounds.shop.lanes import Lanes
from duetime.core.budget import Budget
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.objectives import OBJECTIVES
from duetime.core.run import Run
from duetime.core.shop_problem import ShopProblem
from duetime.proof.closing import Closer
from duetime.proof.region import FIRST_ARCS
from duetime.proof.shop.tree import ShopTree
from tests.shops.oracle import brute_force, shops


def real_shops(**scope):
    return shops(**scope).filter(lambda shop: data_of(Instance(**shop)).shop)


def by_tree(shop, above=None, rounds=30, most_arcs=FIRST_ARCS):
    """Start from a poor plan, or pretend to have one that costs just `above` the optimum."""
    instance, optimum = Instance(**shop), brute_force(shop)
    problem = ShopProblem.of(instance, coarsest=True)
    run = Run("test", instance, problem, Budget(60))
    run.offer(problem.any_plan())
    if run.over:
        return
    lanes = Lanes(problem, run.plan)
    assert lanes.is_exact
    if above is not None:
        run.cost = min(run.cost, int(optimum / problem.cost_unit) + above)
    if lanes.ascend(rounds, run.cost, bool):
        lanes.fix(run.cost)
    tree = ShopTree(run, lanes, 10**9, lambda _: None, most_arcs)
    while tree.step():
        assert run.bound * problem.cost_unit <= optimum
    result = run.result()
    assert (result.status, exactly(result.cost)) == ("optimal", optimum)


@pytest.mark.parametrize("sweeps", [False, True])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_tree_finds_the_brute_force_optimum(monkeypatch, objective, sweeps):
    if not sweeps:
        monkeypatch.setattr(Closer, "closes", lambda *_: False)

    @settings(max_examples=120)
    @given(
        real_shops(objectives=[objective], jobs=(2, 7)),
        st.sampled_from([None, 1, 1, 9]),
        st.sampled_from([1, 30, 200]),
    )
    def holds(shop, above, rounds):
        by_tree(shop, above, rounds)

    holds()


@given(real_shops(jobs=(3, 7)))
def test_networks_that_hold_only_the_cheapest_schedules_lose_nothing(shop):
    by_tree(shop, most_arcs=12)
