"""Each model on each solver, in this process: the worker around it has tests of its own."""

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

from duetime import Instance, check, generate, models
from duetime.hybrid.methods import METHODS
from duetime.models import mip
from duetime.models.catalog import MODELS
from duetime.models.extending import build_as_solved, source_of
from duetime.problem.compiled import Problem
from tests.helpers import congested, random_plan
from tests.models.reporting import optimum_of_file, reports
from tests.oracles import brute_force, instances, scope_of

MIPS = [(row.name, {}) for row in MODELS if row.takes_solver] + [("precedence-mip", {"tightened": False})]
PAIRS = [(*model, solver) for model in MIPS for solver in ("highs", "cbc")] + [("cp-sat", {}, "")]


@pytest.mark.parametrize(("name", "params", "solver"), PAIRS)
def test_each_model_on_each_solver_equals_brute_force_cold_and_warm(tmp_path, name, params, solver):
    most_jobs = 5 if params.get("tightened", True) else 4  # with 5, CBC can run out of time

    @settings(max_examples=40)
    @given(instances(jobs=(1, most_jobs), **scope_of(METHODS[name])))
    def holds(instance):
        problem, optimum = Problem.of(instance), brute_force(instance)
        for start in (None, random_plan(problem)):
            heard = reports(tmp_path, problem, name, params, solver, start)
            verdicts = [check(instance, problem.schedule(plan)) for plan in heard["plan"]]
            assert all(verdict.feasible for verdict in verdicts)
            assert min(verdict.cost for verdict in verdicts) == max(heard["bound"]) == optimum
            assert bool(heard["accepted"]) == (start is not None)

    holds()


@pytest.mark.parametrize(("name", "params"), MIPS)
def test_a_start_sets_every_variable_and_meets_every_constraint(name, params):
    @settings(max_examples=40)
    @given(instances(**scope_of(METHODS[name])))
    def holds(instance):
        for model in (models.build(instance, name, **params), build_as_solved(instance, name, params)):
            start = random_plan(problem := source_of(model).problem)
            mip.formulation(name, problem).set_start(model, problem, start)
            assert all(type(entry.value) is int for entry in model.component_data_objects(pyo.Var))
            assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
            assert pyo.value(next(model.component_data_objects(pyo.Objective))) == problem.cost(start)

    holds()


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_solvers_own_incumbent_is_the_start_after_a_tiny_time_limit(tmp_path, solver):
    problem = Problem.of(congested(25, 2))
    start = random_plan(problem)
    heard = reports(tmp_path, problem, "precedence-mip", {}, solver, start, seconds=0.3)
    assert heard["accepted"]
    assert problem.cost(heard["plan"][0]) <= problem.cost(start)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_without_an_incumbent_no_fractional_schedule_appears(tmp_path, solver):
    problem = Problem.of(congested(30, 2, idle="forbidden"))
    assert reports(tmp_path, problem, "time-indexed-mip", {}, solver, None, seconds=0)["plan"] == []


def test_highs_does_not_round_a_drifting_bound_past_the_optimum(tmp_path, capfd):
    """Its root bound here is 8300.0000028, and the optimum 8300."""
    problem = Problem.of(generate("xu", jobs=50, machines=5, seed=1))
    assert max(reports(tmp_path, problem, "late-work-mip", {}, "highs", None, seconds=4)["bound"]) == 8300
    assert "Objective function is integral" not in capfd.readouterr().out


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("name", "params"), MIPS)
def test_an_exported_file_has_the_same_optimum_for_highs_alone(tmp_path, name, params, suffix):
    @settings(max_examples=15)
    @given(instances(jobs=(1, 5), **scope_of(METHODS[name])))
    def holds(instance):
        models.export(models.build(instance, name, **params), tmp_path / f"model{suffix}")
        assert optimum_of_file(tmp_path / f"model{suffix}") == pytest.approx(brute_force(instance), abs=1e-4)

    holds()


def test_an_export_is_in_the_users_units_and_holds_none_of_their_text(tmp_path):
    instance = Instance(
        [0.5, 1.5], 0.5, machines=1, objective="tardiness", weight=0.5, job=["a b\nend", "é:1"]
    )
    models.export(models.build(instance, "precedence-mip"), tmp_path / "model.lp")
    assert optimum_of_file(tmp_path / "model.lp") == pytest.approx(0.75)
    assert "é" not in (tmp_path / "model.lp").read_text()
