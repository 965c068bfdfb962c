"""The bounds that cost no time, against brute force and with no search."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from duetime import Instance
from duetime.bounds.levels import level_bound
from duetime.bounds.links.cliques import heavy_clique
from duetime.core.instance import data_of
from duetime.problem.terms import problem_of
from tests.level_oracle import best_levels, random_goal
from tests.link_oracle import best_with_links, random_links

TERMS = ("makespan", "max-tardiness", "setup-time", "setup-cost", "changeovers", "machine-cost")


def bound_of(instance, level=0):
    problem = problem_of(instance).at_level(level)
    return level_bound(problem, problem.goal) * problem.cost_unit


@pytest.mark.parametrize(("drawn", "oracle"), [(random_goal, best_levels), (random_links, best_with_links)])
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_no_level_is_bounded_above_its_optimum(drawn, oracle, seed):
    shop, levels = drawn(seed, TERMS)
    assume(not data_of(instance := Instance(**shop)).objective.is_simple)
    for level, optimum in enumerate(oracle(shop, levels) or ()):
        assert bound_of(instance, level) <= optimum + 1e-9


@given(st.integers(0, 2**32))
def test_the_clique_is_the_heaviest_set_of_jobs_that_pairwise_clash(seed):
    rng, jobs = random.Random(seed), range(8)
    needs = {name: [rng.choice((0, 0, 1, 2)) for _ in jobs] for name in ("a", "b", "c")}
    assume(all(sum(amounts) > 2 for amounts in needs.values()))
    lengths = np.array([rng.randint(1, 9) for _ in jobs])
    instance = Instance(
        lengths, machines=8, objective="makespan", resources=[(name, 2) for name in needs], **needs
    )

    def is_clique(chosen):
        pairs = itertools.combinations(chosen, 2)
        return all(any(amounts[i] + amounts[j] > 2 for amounts in needs.values()) for i, j in pairs)

    found = heavy_clique(problem_of(instance))
    subsets = (chosen for size in jobs for chosen in itertools.combinations(jobs, size + 1))
    assert is_clique(found)
    assert lengths[found].sum() == max(lengths[[*chosen]].sum() for chosen in subsets if is_clique(chosen))


@pytest.mark.parametrize(
    ("options", "bound"),
    [
        ({}, 8),
        ({"eligible": ["A", "A", "B|C", "A"]}, 12),
        ({"release_date": [0, 9, 9, 9], "eligible": ["A", "B", "B", "C"]}, 17),
        ({"tool": ["T", "T", None, None], "precedences": [("J1", "J3"), ("J2", "J3")]}, 12),
        ({"family": [*"abcd"], "setup_time": 5}, 12),
    ],
)
def test_it_sees_own_machines_heads_tails_and_setups(options, bound):
    assert bound_of(Instance([4] * 4, machines=[*"ABC"], objective="makespan", **options)) == bound
