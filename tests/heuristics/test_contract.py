"""What every published heuristic promises."""

import pytest
from hypothesis import given, settings

from duetime import InputError, Instance, check, heuristics, solve
from duetime.heuristics.catalog import PUBLISHED
from tests.helpers import congested
from tests.oracles import instances, scope_of

SHORT = {"population": 6, "generations": 4, "iterations": 5, "replications": 2, "eta": 5, "ants": 3}
each_method = pytest.mark.parametrize("method", PUBLISHED, ids=lambda method: method.name)


def short(method):
    return {name: value for name, value in SHORT.items() if name in method.params}


def sized(method, jobs, machines=3):
    return congested(jobs, machines, objective=method.objectives[0], idle=method.idle[0])


def test_there_are_34():
    assert len({method.name for method in PUBLISHED}) == 34


@each_method
def test_a_valid_schedule_the_checkers_cost_and_equal_results_for_equal_seeds(method):
    @settings(max_examples=2 if method.name == "gs" else 25)
    @given(instances(jobs=(1, 4 if method.name == "gs" else 12), **scope_of(method)))
    def holds(instance):
        result = solve(instance, method.name, seed=3, params=short(method))
        verdict = check(instance, result)
        assert (verdict.feasible, verdict.cost, result.lower_bound) == (True, result.cost, None)
        costs = [cost for _, cost, _ in result.history]
        assert costs == sorted(set(costs), reverse=True)
        assert costs[-1] == result.cost
        again = getattr(heuristics, method.name.replace("-", "_"))(instance, seed=3, **short(method))
        assert again.schedule == result.schedule

    holds()


@pytest.mark.parametrize(
    ("name", "model"), [("do2", "on-time-mip"), ("ldf", "late-work-mip"), ("ils", "cp-sat")]
)
def test_a_heuristic_warm_starts_a_model(name, model):
    instance = sized(next(method for method in PUBLISHED if method.name == name), 7)
    result = solve(instance, model, warm_start=name, time_limit=10)
    assert result.warm_start_accepted
    assert result.cost <= solve(instance, name).cost


@pytest.mark.parametrize("name", [method.name for method in PUBLISHED if "timing" in method.params])
def test_the_lp_and_the_kernel_give_the_same_cost(name):
    method = next(method for method in PUBLISHED if method.name == name)
    params = short(method) | ({"decoder": "ch2"} if "decoder" in method.params else {})
    params |= {"plateau": 5} if "plateau" in method.params else {}
    by_lp, by_kernel = (
        solve(sized(method, 6, 2), name, params=params | {"timing": way}) for way in ("lp", "kernel")
    )
    assert by_lp.cost == by_kernel.cost
    assert "timing_lps" in by_lp.details
    assert "timing_lps" not in by_kernel.details


def test_ch2_and_gs_call_the_solver_by_default_and_gs_solves_each_job_set_once():
    instance = congested(4, 2)
    assert solve(instance, "ch2", params={"eta": 3}).details["timing_lps"] > 0
    assert 0 < solve(instance, "gs").details["mips"] <= 11


@pytest.mark.parametrize("crossover", ["uniform", "one-point"])
@pytest.mark.parametrize(("mutation", "selection"), [("swap", "roulette"), ("insert", "tournament")])
def test_each_operator_of_adamus_ga_improves_on_the_first_population(crossover, mutation, selection):
    instance = congested(40, 3, objective="tardy-jobs")
    params = {"crossover": crossover, "mutation": mutation, "selection": selection}
    assert heuristics.adamu_ga(instance, **params).cost < heuristics.adamu_ga(instance, generations=0).cost


def test_a_misfit_says_which_methods_fit_and_an_unknown_parameter_which_exist():
    instance = Instance([1], [1], machines=1, objective="late-work")
    with pytest.raises(InputError, match=r"not late-work; these methods fit: .*xu-sa"):
        solve(instance, "ch1")
    with pytest.raises(InputError, match=r"no parameter 'heat'; its parameters: temperature, cooling"):
        solve(instance, "xu-sa", params={"heat": 1})


def test_an_error_in_a_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(congested(9, 2), "gr", callback=lambda _: 1 / 0)


def test_search_stays_a_function_beside_the_subpackage_of_its_name():
    instance = congested(6, 2)
    assert heuristics.search(instance).cost == heuristics.search(instance).cost == solve(instance).cost
