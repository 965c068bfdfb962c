"""`Problem.evaluate` equals the checker on any plan, and shares no code with it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance, check
from duetime.core.numbers import exactly
from duetime.problem.plan import Plan
from duetime.problem.plans import spaced
from duetime.problem.schedules import in_real_time
from duetime.problem.terms import problem_of
from tests.level_oracle import random_goal
from tests.link_oracle import random_links
from tests.shop_oracle import random_shop, with_rules

SHOPS = {
    "one sum": random_shop,
    "rules": lambda seed: with_rules(random_shop(seed), seed),
    "levels": lambda seed: random_goal(seed)[0],
    "links": lambda seed: random_links(seed, jobs=(2, 5))[0],
}


def random_plans(problem, rng):
    """Tight, with waits, and pushed together. Each job is left out, or on a machine that can run it."""
    for _ in range(12):
        options = [np.flatnonzero(lengths[problem.class_of]) for lengths in problem.lengths.T]
        machine = np.array([rng.choice(own) if rng.random() < 0.95 else -1 for own in options])
        waits = rng.integers(0, 12, problem.jobs) * rng.integers(2)
        plan = spaced(problem, Plan(machine, rng.permutation(problem.jobs)), waits)
        pushed = plan.end - (rng.random(problem.jobs) < 0.1)
        plan = in_real_time(problem, Plan(machine, pushed))
        yield Plan(machine, plan.end + problem.is_linked * (rng.random(problem.jobs) < 0.2))


@pytest.mark.parametrize("kind", SHOPS)
@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_it_equals_the_checker_on_random_plans(kind, seed):
    problem = problem_of(instance := Instance(**SHOPS[kind](seed)))
    for plan in random_plans(problem, np.random.default_rng(seed)):
        verdict, costs = check(instance, problem.schedule(plan)), problem.evaluate(plan)
        assert verdict.feasible == (costs is not None), verdict.violations
        if verdict.feasible and (problem.ranking or not problem.may_understate):
            units = [level.unit for level in problem.ranking or problem.levels]
            found = [cost * unit for cost, unit in zip(costs, units, strict=True)]
            assert found == [exactly(level["cost"]) for level in verdict.levels]
