from hypothesis import given

from duetime import check, solve
from duetime.core.problem import Problem
from duetime.heuristics.ours.state import EXCESS, TOTAL
from duetime.heuristics.ours.walker import Walker
from tests.helpers import congested, random_plan
from tests.oracles import brute_force, instances


@given(instances(jobs=(2, 25), longest=20))
def test_incremental_costs_equal_a_fresh_evaluation(instance):
    problem = Problem.of(instance)
    walker = Walker(problem, random_plan(problem), 0)
    for temperature in (5.0, 1.0, 0.1):
        walker.walk(307, temperature)
        tally = walker.state.tally.copy()
        walker.recompute()
        assert walker.state.tally[[TOTAL, EXCESS]].tolist() == tally[[TOTAL, EXCESS]].tolist()
    verdict = check(instance, problem.schedule(walker.best_plan()))
    assert verdict.feasible
    assert verdict.cost <= walker.best_cost if problem.selects else verdict.cost == walker.best_cost


@given(instances())
def test_search_finds_the_optimum_of_tiny_instances_and_claims_nothing(instance):
    result = solve(instance, "search", threads=1, params={"iterations": 30_000})
    assert (result.cost, result.lower_bound, result.status) == (brute_force(instance), None, "feasible")


def test_equal_seeds_give_equal_runs():
    instance = congested(60, 3)
    runs = [
        solve(instance, "search", seed=seed, threads=1, params={"iterations": 50_000}) for seed in (1, 1, 2)
    ]
    assert runs[0].schedule == runs[1].schedule != runs[2].schedule


def test_a_callback_sees_each_improvement_and_can_stop_the_run():
    instance, seen = congested(200, 3), []

    def watch(progress):
        assert check(instance, progress.schedule).cost == progress.cost
        seen.append(progress.cost)
        return len(seen) == 3

    result = solve(instance, "search", threads=1, callback=watch)
    assert seen == sorted(set(seen), reverse=True) == [cost for _, cost, _ in result.history]
    assert 3 <= len(seen) <= 4
