"""The descent with setups from job to job, against trying every one of its moves."""

from itertools import combinations, pairwise, permutations

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import duetime
from duetime import Instance
from duetime.heuristics.search.annealers.sequences.breeding import new_population
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.descent import descend, new_cuts, number_cuts
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.tables import shop_tables


@numba.njit(_nrt=False)
def descended(tables, state, cuts):
    cuts.is_awake[:] = 1
    number_cuts(state, cuts)
    descend(tables, state, cuts, np.inf, 0)


def neighbours(orders):
    """A block goes elsewhere on its machine or to another, or two machines exchange their tails."""
    for i, order in enumerate(orders):
        for a, b, c in combinations(range(len(order) + 1), 3):
            yield {i: order[:a] + order[b:c] + order[a:b] + order[c:]}
    for (i, one), (k, other) in permutations(enumerate(orders), 2):
        for a, b in combinations(range(len(one) + 1), 2):
            for c in range(len(other)):
                yield {i: one[:a] + one[b:], k: other[:c] + one[a:b] + other[c:]}
                yield {i: one[:a] + other[c:], k: other[:c] + one[a:]}


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 2))
def test_the_descent_ends_where_no_move_helps_and_knows_its_cost(seed, machines):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 9))
    length, due, weight = (rng.integers(low, high, n).tolist() for low, high in ((1, 6), (0, 25), (0, 3)))
    setup = rng.integers(1, 5, (n, n)).tolist()
    instance = Instance(
        length,
        due,
        weight=weight,
        objective="tardiness",
        machines=machines,
        family=[f"F{j}" for j in range(n)],
        changeovers=[(f"F{i}", f"F{j}", setup[i][j]) for i, j in permutations(range(n), 2)],
    )
    problem = Problem.of(instance)
    chain, cuts = AnnealingChain(problem, tables := shop_tables(problem), 0), new_cuts(problem)

    def cost(order):
        ends = np.cumsum([length[j] + (setup[i][j] if i >= 0 else 0) for i, j in pairwise([-1, *order])])
        return sum(weight[j] * max(0, end - due[j]) for j, end in zip(order, ends, strict=True))

    chain.load(time_machines(problem, np.array_split(rng.permutation(n), machines)))
    before, orders = None, []
    while before != orders:
        descended(tables, chain.state, cuts)
        before, orders = orders, [jobs.tolist() for jobs in chain.present_plan().sequences(machines)]
    assert sorted(j for order in orders for j in order) == list(range(n))
    assert np.isclose(
        chain.state.machines["cost"].sum() * float(problem.cost_unit) * problem.base_cost,
        sum(map(cost, orders)),
    )
    for changed in neighbours(orders):
        assert sum(map(cost, changed.values())) >= sum(cost(orders[i]) for i in changed)


def test_children_keep_to_the_machines_that_can_run_their_jobs():
    instance = duetime.generate("plant", jobs=30, machines=4, families=200, seed=1)
    problem = Problem.of(instance)
    chain, cuts = AnnealingChain(problem, shop_tables(problem), 0), new_cuts(problem)
    chain.load(start := any_plan(problem))
    people = new_population(cuts, 10)
    assert sum(chain.breed(cuts, people) for _ in range(20)) > 50
    assert duetime.check(instance, problem.schedule(chain.best_plan())).feasible
    assert problem.cost(chain.best_plan()) < problem.cost(start)
