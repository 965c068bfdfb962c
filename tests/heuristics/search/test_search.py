import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from duetime import check, solve
from duetime.core.objectives import CONVEX
from duetime.heuristics.search.annealers.identical.annealing import anneal
from duetime.heuristics.search.annealers.identical.breeding import breed, new_population
from duetime.heuristics.search.annealers.identical.chain import AnnealingChain
from duetime.heuristics.search.annealers.identical.refill import fullest_subset
from duetime.heuristics.search.annealers.identical.state import EXCESS, TOTAL
from duetime.kernels.draws import random_state
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from tests.helpers import congested, random_plan
from tests.oracles import brute_force, instances


@given(instances(jobs=(2, 25), longest=20))
def test_incremental_costs_equal_a_fresh_evaluation(instance):
    problem = Problem.of(instance)
    chain = AnnealingChain(problem, random_plan(problem), 0)
    for temperature in (5.0, 1.0, 0.1):
        chain.walk(307, temperature)
        tally = chain.state.tally.copy()
        anneal(chain.state, 0, 0.0, True)
        assert chain.state.tally[[TOTAL, EXCESS]].tolist() == tally[[TOTAL, EXCESS]].tolist()
    assume(chain.has_plan)
    verdict = check(instance, problem.schedule(chain.best_plan()))
    assert verdict.feasible
    assert verdict.cost <= chain.best_cost if problem.defers else verdict.cost == chain.best_cost


@given(instances())
def test_search_finds_the_optimum_of_tiny_instances_and_claims_nothing(instance):
    result = solve(instance, "search", threads=1, params={"iterations": 30_000})
    assert (result.cost, result.lower_bound, result.status) == (brute_force(instance), None, "feasible")


@given(instances(objectives=CONVEX, jobs=(1, 25), longest=20))
def test_every_bred_plan_is_feasible_at_its_stated_cost(instance):
    problem = Problem.of(instance)
    population = new_population(problem, 4, 10, np.zeros(1, dtype=np.int64), random_state(0))
    for seed in range(4):
        population.plans[-1] = random_plan(problem, seed)
        breed(population, 1, True)
    breed(population, 20, False)
    verdict = check(instance, problem.schedule(Plan(*population.best)))
    assert (verdict.feasible, verdict.cost) == (True, population.costs[-1])


@pytest.mark.parametrize("machines", [3, 22])
@pytest.mark.parametrize(
    "problem", [{}, {"idle": "forbidden"}, {"release_date": 40, "objective": "tardiness"}]
)
def test_a_large_search_improves_and_is_repeatable(machines, problem):
    instance = congested(400, machines, **problem)
    first, done, again = (
        solve(instance, "search", threads=1, params={"iterations": n}) for n in (0, 1_500_000, 1_500_000)
    )
    assert done.cost < first.cost
    assert done.schedule == again.schedule


@given(st.lists(st.integers(1, 30), max_size=8), st.integers(0, 70))
def test_the_fullest_subset_equals_brute_force(lengths, room):
    sums = (sum(part) for count in range(9) for part in itertools.combinations(lengths, count))
    assert sum(lengths[i] for i in set(fullest_subset(lengths, room))) == max(
        total for total in sums if total <= room
    )


def test_equal_seeds_give_equal_runs():
    instance = congested(60, 3)
    runs = [
        solve(instance, "search", seed=seed, threads=1, params={"iterations": 50_000}) for seed in (1, 1, 2)
    ]
    assert runs[0].schedule == runs[1].schedule
    assert [step[1] for step in runs[1].history] != [step[1] for step in runs[2].history]


def test_a_callback_sees_each_improvement_and_can_stop_the_run():
    instance, seen = congested(200, 3), []

    def watch(progress):
        assert check(instance, progress.schedule).cost == progress.cost
        seen.append(progress.cost)
        return len(seen) == 3

    result = solve(instance, "search", threads=1, callback=watch)
    assert seen == sorted(set(seen), reverse=True) == [cost for _, cost, _ in result.history]
    assert 3 <= len(seen) <= 5
