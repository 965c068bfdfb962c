"""The sieve alone: no search, no LP and no branching, from an incumbent at or just above the optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance
from duetime.bounds.prices import Prices
from duetime.bounds.relaxation import Relaxation
from duetime.core.machines import plan_from_ends
from duetime.core.objectives import CONVEX, OBJECTIVES
from duetime.core.problem import Problem
from duetime.proof import region, sieve, triples
from duetime.proof.network import machine_groups, new_paths, shrink
from tests.helpers import congested
from tests.proof.test_proof import by_subsets, by_tree


def one_machine(seed):
    """Short jobs and small weights make many ties."""
    rng = np.random.default_rng(seed)
    n, longest, idle = rng.integers(3, 11), rng.choice([2, 5, 20]), str(rng.choice(["allowed", "forbidden"]))
    p = rng.integers(1, longest + 1, n)
    due = rng.integers(0, p.sum() + 1, n) // rng.choice([1, 2])
    return Instance(
        p,
        due,
        machines=1,
        idle=idle,
        objective=str(rng.choice(CONVEX if idle == "allowed" else OBJECTIVES)),
        earliest_due_date=due - rng.integers(0, 3, n),
        release_date=rng.integers(0, p.sum() // 2 + 1, n) * (idle == "allowed" and rng.random() < 0.5),
        **{key: rng.integers(0, 4, n) for key in ("weight", "earliness_weight", "tardiness_weight")},
    )


def root_below(problem, upper, rounds):
    first = region.first_region(problem, upper, Prices(problem), 10**8)
    relaxed = Relaxation(problem, first.grid, first.ends, first.multipliers)
    relaxed.ascend(rounds, upper)
    return first.network(relaxed, upper)


@settings(max_examples=600)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 30]), st.sampled_from([1, 20]))
def test_the_sieve_finds_the_optimum(seed, above, rounds):
    instance = one_machine(seed)
    problem, optimum = Problem.of(instance), by_subsets(instance)
    root = root_below(problem, optimum + above, rounds)
    bound, times = sieve.sift(root, lambda: optimum + above, bool, 10**6)
    assert bound == optimum * root.frame.scale
    assert problem.cost(plan_from_ends(problem, root.frame.origin + times)) == optimum


@pytest.mark.parametrize("idle", ["allowed", "forbidden"])
def test_triples_drop_arcs_that_pairs_keep(idle):
    instance = congested(12, 1, longest=20, idle=idle)
    problem, upper = Problem.of(instance), by_subsets(instance) + 200
    root = root_below(problem, upper, 20)
    labelling = root.multipliers, machine_groups(root.ends), root.most(upper)
    shrink(root.net, new_paths(root.net.nodes[0]), *labelling)
    net = triples.without_hubs(root.net, *labelling, 10**6)
    before = int(net.arcs[0])
    triples.drop_triples(net, *labelling, root.frame.machines.table, root.frame.origin)
    assert shrink(net, new_paths(net.nodes[0]), *labelling) <= (upper - 200) * root.frame.scale
    assert net.arcs[0] < 0.9 * before


@pytest.mark.parametrize("most_arcs", [1, 20, 10**5])
def test_the_tree_is_exact_whether_or_not_the_sieve_gives_up(monkeypatch, most_arcs):
    monkeypatch.setattr(sieve, "ARCS_PER_JOB", most_arcs)
    instances = [one_machine(seed) for seed in range(60)]
    assert list(map(by_tree, instances)) == list(map(by_subsets, instances))
