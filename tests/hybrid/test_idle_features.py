"""A feature that binds nothing is left out, and no claim depends on whether it was."""

import pytest

from duetime import Instance, check, generate, solve
from duetime.core.numbers import exactly
from duetime.core.result import exact_costs
from duetime.hybrid.reductions import idle_features
from duetime.problem.budget import Budget
from duetime.problem.run import Run
from duetime.problem.terms import problem_of
from tests.fraction_oracle import best_in_fractions, instance_of, is_complete
from tests.level_oracle import random_goal
from tests.link_oracle import random_links

BASE = generate("kedad-sidhoum", jobs=14, machines=2, seed=3)
FIRST, LAST = (BASE.job[j] for j in (BASE.due_date.argmin(), BASE.due_date.argmax()))
OTHERS = [None] * 13


def with_features(objective="tardiness", **features):
    columns = BASE.processing_time, BASE.due_date // 2
    return Instance(*columns, weight=BASE.tardiness_weight, machines=2, objective=objective, **features)


def run_of(instance):
    return Run("auto", instance, problem_of(instance, coarsest=True), Budget(60))


@pytest.mark.parametrize(
    "features",
    [
        {"hard_deadline": [10**5, *OTHERS]},
        {"rejection_cost": [10**9, *OTHERS]},
        {"precedences": [(FIRST, LAST)]},
        {"resources": {"crew": 5}, "crew": 1},
        {"objective": "3*tardiness + 0.001*makespan"},
        {"objective": "tardiness then makespan"},
    ],
)
def test_an_idle_feature_leaves_the_plain_problem(features):
    instance = with_features(**features)
    plain = idle_features.plain_problem(run_of(instance)).instance
    assert (plain.objective, problem_of(plain).is_identical) == ("tardiness", True)
    result = solve(instance, threads=1)
    assert result.status == "optimal"
    assert check(with_features(), result).cost <= 1.005 * solve(with_features()).cost


@pytest.mark.parametrize(
    "features",
    [
        {"hard_deadline": BASE.processing_time},
        {"rejection_cost": 1},
        {"precedences": [(LAST, FIRST)]},
        {"resources": {"crew": 1}, "crew": 1},
        {"objective": "tardiness + 10*makespan"},
    ],
)
def test_a_feature_that_binds_is_kept(features):
    assert idle_features.plain_problem(run_of(with_features(**features))) is None


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_the_plain_problems_bound_holds_for_the_whole(monkeypatch, first):
    monkeypatch.setattr(idle_features, "FEWEST_JOBS", 0)
    monkeypatch.setattr(idle_features, "SLIGHT", 10**6)
    reduced = 0
    for seed in range(first, first + 60):
        shop, levels = (random_links if seed % 2 else random_goal)(seed)
        run = run_of(instance := instance_of(shop))
        if idle_features.plain_problem(run) is None or not is_complete(shop, levels):
            continue
        reduced, best, result = reduced + 1, best_in_fractions(shop, levels), solve(instance, threads=1)
        assert (result.status == "infeasible") == (best is None)
        assert best is None or (exactly(result.lower_bound) <= best[0] and exact_costs(result) == best)
    assert reduced > 5
