"""Planning a shop window after window."""

import math
from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import duetime
from duetime.core.instance import data_of
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.strategies.general import GeneralSearcher
from duetime.heuristics.search.strategies.rolling import roll_once
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.problem.tables import shop_tables
from duetime.problem.terms import problem_of
from tests.level_oracle import random_goal
from tests.link_oracle import random_links
from tests.shop_oracle import random_shop


@pytest.mark.parametrize("breaks", [0, 2])
def test_the_moves_keep_up_the_price_of_the_machines_time(breaks):
    problem = Problem.of(duetime.generate("shop", jobs=60, machines=3, objective="tardiness", breaks=breaks))
    chain = AnnealingChain(problem, shop_tables(problem), 0)
    chain.time_price = 7.0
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


RULES = ("hard_deadline", "fixed_start", "rejection_cost", "freeze", "now")
GROWING = ["tardiness", "completion-time", "setup-time", "setup-cost", "changeovers", "machine-cost"]


def rolled(instance, seconds):
    run = Run("test", instance, problem := problem_of(instance), Budget(60))
    run.plan = any_plan(problem)
    steps = roll_once(GeneralSearcher(run, shop_tables(problem), 0), 50, seconds, size=4)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return problem.schedule(end.value)


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0.0, math.inf]))
def test_the_windows_join_into_a_feasible_plan_even_without_time(seed, seconds):
    instance = duetime.Instance(**random_shop(seed, ("tardiness", "completion-time"), jobs=(5, 14)))
    assume(data_of(instance).shop)
    assert duetime.check(instance, rolled(instance, seconds)).feasible


@pytest.mark.parametrize("draw", [random_goal, random_links])
@settings(max_examples=60)
@given(seed=st.integers(0, 2**32))
def test_they_do_so_with_sums_and_precedences(draw, seed):
    shop = draw(seed, GROWING, (5, 12))[0]
    shop["objective"] = "tardiness + " + shop["objective"]
    instance = duetime.Instance(**{key: value for key, value in shop.items() if key not in RULES})
    data = data_of(instance)
    assume(data.shop and not data.rules.names and not data.shop.forbids and instance.horizon is None)
    assert {violation.rule for violation in duetime.check(instance, rolled(instance, 0)).violations} <= {
        "resource"
    }


def test_rolling_beats_as_many_moves_on_the_whole_plan():
    instance = duetime.generate("plant", jobs=900, machines=6, families=12)
    options = {"method": "search", "threads": 1, "params": {"iterations": 8_000_000}}
    rolled = duetime.solve(instance, **options)
    with mock.patch(f"{GeneralSearcher.__module__}.suits_rolling", return_value=False):
        assert rolled.cost < 0.9 * duetime.solve(instance, **options).cost
