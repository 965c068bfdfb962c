import itertools

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

import duetime
from duetime import Instance, models
from duetime.core.numbers import exactly
from duetime.core.objectives import OBJECTIVES
from duetime.models import mip
from duetime.models.extending import build_as_solved, source_of
from duetime.problem.compiled import Problem
from duetime.problem.plans import tidy
from tests.hybrid.test_shops import random_schedule, real_shops
from tests.models.reporting import optimum_of_file, reports
from tests.shop_oracle import brute_force

MIPS = ["time-indexed-mip", "precedence-mip"]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("name", "solver"), [("cp-sat", "highs"), *itertools.product(MIPS, ["highs", "cbc"])]
)
def test_each_model_equals_brute_force_cold_and_warm(tmp_path, name, solver, objective):
    @settings(max_examples=25 if name == "cp-sat" else 6)
    @given(real_shops(jobs=(2, 4), objectives=[objective], breaks=name != "precedence-mip"))
    def holds(shop):
        instance, optimum = Instance(**shop), brute_force(shop)
        problem = Problem.of(instance, coarsest=True)
        for start in (None, tidy(problem, problem.plan(instance, random_schedule(shop)))):
            heard = reports(tmp_path, problem, name, {}, solver, start)
            verdicts = [duetime.check(instance, problem.schedule(plan)) for plan in heard["plan"]]
            assert all(verdict.feasible for verdict in verdicts)
            assert (
                min(exactly(v.cost) for v in verdicts) == max(heard["bound"]) * problem.cost_unit == optimum
            )
            assert bool(heard["accepted"]) == (start is not None)

    holds()


@pytest.mark.parametrize("name", MIPS)
def test_a_start_meets_every_constraint(name):
    @settings(max_examples=25)
    @given(real_shops(jobs=(1, 4), breaks=name != "precedence-mip"))
    def holds(shop):
        instance = Instance(**shop)
        for model in (models.build(instance, name), build_as_solved(instance, name, {})):
            problem = source_of(model).problem
            start = tidy(problem, problem.plan(instance, random_schedule(shop)))
            mip.formulation(name, problem).set_start(model, problem, start)
            assert all(row.slack() > -1e-9 for row in model.component_data_objects(pyo.Constraint))
            assert pyo.value(model.eq1_cost) == pytest.approx(problem.cost(start))

    holds()


@pytest.mark.parametrize("name", MIPS)
def test_an_exported_file_has_the_same_optimum(tmp_path, name):
    @settings(max_examples=8)
    @given(real_shops(jobs=(2, 3), breaks=name != "precedence-mip"))
    def holds(shop):
        models.export(models.build(Instance(**shop), name), tmp_path / "model.mps")
        assert optimum_of_file(tmp_path / "model.mps") == pytest.approx(brute_force(shop), abs=1e-4)

    holds()


@pytest.mark.parametrize("name", MIPS)
def test_an_added_constraint_binds(name):
    instance = Instance([4, 2], [2, 2], machines=[("fast", 2), ("slow", 1)], objective="tardiness")
    model = models.build(instance, name)
    assert models.solve(model).cost == 0
    model.barred = pyo.Constraint(expr=model.runs[1, "J1"] == 0)
    result = models.solve(model)
    assert (result.status, result.cost) == ("optimal", 2)
