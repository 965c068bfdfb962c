from itertools import permutations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import duetime
from duetime import Instance
from duetime.heuristics.search.annealers.sequences import cyclic
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.annealers.sequences.construction import by_due_date
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.tables import shop_tables


def loaded(instance, sequences=None):
    tables = shop_tables(problem := Problem.of(instance))
    chain = AnnealingChain(problem, tables, 0)
    chain.load(time_machines(problem, sequences) if sequences else by_due_date(problem, tables))
    return problem, chain


def test_three_lines_pass_their_jobs_round_where_no_two_can_swap():
    eligible = [["A", "B"], ["B", "C"], ["C", "A"]]
    lines = [{"machine": name, "initial_family": family} for name, family in zip("ABC", "zxy", strict=True)]
    options = {"objective": "tardiness", "family": list("xyz"), "setup_time": 1, "eligible": eligible}
    problem, chain = loaded(Instance([9] * 3, 9, machines=lines, **options), [*np.arange(3)[:, None]])
    assert chain.best_cost == 3
    list(cyclic.exchange_in_cycles(chain, np.zeros(3)))
    assert (problem.cost(plan := chain.best_plan()), plan.machine.tolist()) == (0, [1, 2, 0])


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_an_arc_costs_what_its_machine_then_pays_and_no_place_between_batches_is_cheaper(seed):
    instance = duetime.generate("plant", jobs=14, machines=3, families=3, seed=seed)
    problem, chain = loaded(instance)
    sequences, family = chain.best_plan().sequences(3), chain.tables.setups.family
    graph = cyclic._new_graph(sequences, family, np.random.default_rng(seed).uniform(0, 500, 14))
    cyclic._price_arcs(chain.tables, chain.state, graph, 1e9)

    def cost(k, jobs):
        alone = problem.subset(np.array(jobs, dtype=np.int64), 1).on_machines(np.array([k]))
        return alone.cost(time_machines(alone, [np.arange(len(jobs))])) / problem.base_cost if jobs else 0

    for a, b in np.random.default_rng(seed).integers(len(graph.blocks), size=(12, 2)):
        (i, first, last), (k, low, high) = graph.blocks[a], graph.blocks[b]
        own, gained = sequences[k].tolist(), sequences[i][first:last].tolist()
        if i == k or not problem.classes[problem.class_of[k]].processing[gained].all():
            assert graph.cost[a, b] == np.inf
            continue
        base = cost(k, own) + graph.worth[a] - graph.worth[b]
        costs = {at: cost(k, [*own[:at], *gained, *own[at:low], *own[high:]]) for at in range(low + 1)}
        for at in range(high + 1, len(own) + 1):
            costs[at] = cost(k, [*own[:low], *own[high:at], *gained, *own[at:]])
        edges = np.flatnonzero(np.diff(family[own], prepend=-1, append=-1))
        assert np.isclose(graph.cost[a, b] + base, costs[graph.place[a, b]])
        assert all(costs[graph.place[a, b]] <= costs[at] for at in edges if at in costs)


@given(st.lists(st.integers(-4, 9), min_size=36, max_size=36))
def test_the_first_cycle_is_the_cheapest_that_visits_no_machine_twice(numbers):
    machine, cost = np.array([0, 0, 1, 2, 2, 3]), np.reshape(numbers, (6, 6)).astype(float)
    cost[(machine[:, None] == machine) | (cost == 9)] = np.inf
    graph = cyclic._Graph(np.repeat(machine[:, None], 3, 1), np.zeros(6), cost, np.zeros((6, 6), np.int64))
    every = [each for n in (2, 3, 4) for each in permutations(range(6), n) if len({*machine[[*each]]}) == n]
    least = min(cost[each, np.roll(each, -1)].sum() for each in every)
    found = list(cyclic._cycles(graph, 4, 0.5))
    assert sum(cost[each, np.roll(each, -1)].sum() for each in found[:1]) == min(0, least)
    visited = [i for each in found for i in machine[each]]
    assert len(visited) == len(set(visited))
