import psutil
import pytest

from duetime import InputError, Instance, Schedule, check, solve
from duetime.hybrid.methods import METHODS
from duetime.problem.compiled import Problem
from tests.helpers import congested, random_plan
from tests.oracles import amorim_figure_2

STARTERS = [name for name, method in METHODS.items() if method.takes_start]


@pytest.mark.parametrize("name", STARTERS)
def test_a_result_is_never_worse_than_its_start_and_says_that_it_was_taken(name):
    instance = congested(7, 2, longest=9, objective=METHODS[name].objectives[0])
    start = solve(instance)
    result = solve(instance, name, warm_start=start, time_limit=5)
    assert (result.cost, result.warm_start_accepted) == (start.cost, True)
    assert not psutil.Process().children(recursive=True)


@pytest.mark.parametrize("name", ["auto", "search", "cp-sat"])
def test_no_time_at_all_returns_the_start(name):
    instance = congested(30, 2)
    start = solve(instance, "search", threads=1, params={"iterations": 50_000})
    assert solve(instance, name, warm_start=start.schedule, time_limit=0).cost <= start.cost


def test_a_start_off_the_grid_and_beyond_the_horizon_is_still_taken():
    instance = Instance([10, 20, 10], [20, 20, 30], machines=1, earliness_weight=9, tardiness_weight=1)
    start = Schedule([("J1", 1, 9.5, 19.5), ("J2", 1, 19.5, 39.5), ("J3", 1, 9000, 9010)])
    result = solve(instance, "time-indexed-mip", warm_start=start)
    assert result.warm_start_accepted
    assert result.history[0][1] <= check(instance, start).cost


def test_a_heuristics_name_is_a_warm_start():
    result = solve(amorim_figure_2("forbidden"), "time-indexed-mip", solver="cbc", warm_start="search")
    assert (result.status, result.cost, result.warm_start_accepted) == ("optimal", 30, True)
    assert "MIPStart provided solution with cost 30" in result.details["solver_log"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"warm_start": Schedule([("J1", 1, 0, 3)])}, "(?s)infeasible.*J2 is missing.*duration: job J1"),
        ({"warm_start": "serach"}, "neither a file nor a heuristic"),
        ({"method": "serch"}, "Did you mean search"),
        ({"method": "on-time-mip"}, "these methods fit: auto, search"),
        ({"method": "precedence-mip", "solver": "gurobi"}, "gurobi is not installed"),
        ({"method": "precedence-mip", "solver": "magic"}, "unknown solver"),
        ({"method": "precedence-mip", "params": {"tight": 1}}, "its parameters: tightened"),
        ({"method": "search", "params": {"iterations": "many"}}, "whole number"),
        ({"solver": "cbc"}, "does not use --solver"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"threads": 0}, "thread count"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(amorim_figure_2("allowed"), **arguments)


def test_a_model_too_large_for_memory_is_refused_before_it_is_built():
    with pytest.raises(InputError, match=r"[\d,]+ variables.*GB.*auto fits"):
        solve(congested(200, 2, longest=10**6), "time-indexed-mip")


def test_a_model_still_being_built_at_the_limit_gives_no_solution():
    result = solve(congested(150, 1), "time-indexed-mip", time_limit=0.1, params={"memory": 100})
    assert (result.status, result.cost, result.schedule) == ("no-solution", None, None)
    assert not psutil.Process().children(recursive=True)


def test_a_big_m_beyond_the_solvers_tolerances_proves_nothing():
    instance = congested(5, 2, longest=10**8)
    problem = Problem.of(instance)
    result = solve(
        instance, "precedence-mip", warm_start=problem.schedule(random_plan(problem)), time_limit=30
    )
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert any("too large" in note for note in result.notes)


def test_other_solvers_are_passed_through_to_pyomo():
    result = solve(amorim_figure_2("allowed"), "precedence-mip", solver="appsi_highs")
    assert (result.status, result.cost) == ("optimal", 22)
