"""Planning a shop window after window."""

import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import duetime
from duetime.core.instance import data_of
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.searcher import ShopSearcher
from duetime.heuristics.search.strategies.rolling import roll
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.tables import shop_tables
from tests.shop_oracle import random_shop


@pytest.mark.parametrize("breaks", [0, 2])
def test_the_moves_keep_up_the_price_of_the_machines_time(breaks):
    problem = Problem.of(duetime.generate("shop", jobs=60, machines=3, objective="tardiness", breaks=breaks))
    chain = AnnealingChain(problem, shop_tables(problem), 0)
    chain.pressure = 7.0
    chain.load(any_plan(problem))
    chain.walk(20_000, 0.1)
    for _ in range(50):  # a move that is priced too low would raise the cost
        before = chain.state.tally["total"][0]
        chain.walk(200, 0.0)
        assert chain.state.tally["total"][0] <= before * (1 + 1e-9)
    plan = chain.best_plan()
    busy = sum(
        (plan.end[jobs[-1]] - each.available) / each.per_base for _, each, jobs in problem.sequences(plan)
    )
    assert chain.best_cost == pytest.approx(problem.cost(plan) / problem.base_cost + 7 * busy)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0.0, math.inf]))
def test_the_windows_join_into_a_feasible_plan_even_without_time(seed, seconds):
    instance = duetime.Instance(**random_shop(seed, ("tardiness", "completion-time"), jobs=(5, 14)))
    assume(data_of(instance).shop)
    problem, rng = Problem.of(instance), np.random.default_rng(seed)
    with mock.patch("duetime.heuristics.search.strategies.rolling._window_size", return_value=4):
        *_, plan = roll(problem, any_plan(problem), 50, seconds, Budget(60), rng)
    assert duetime.check(instance, problem.schedule(plan)).feasible


def test_rolling_beats_as_many_moves_on_the_whole_plan():
    instance = duetime.generate("plant", jobs=900, machines=6, families=12)
    options = {"method": "search", "threads": 1, "params": {"iterations": 8_000_000}}
    rolled = duetime.solve(instance, **options)
    with mock.patch.object(ShopSearcher, "_rolls", False):
        assert rolled.cost < 0.9 * duetime.solve(instance, **options).cost
