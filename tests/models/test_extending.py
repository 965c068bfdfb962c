import math

import pyomo.environ as pyo
import pytest

from duetime import InputError, Instance, check, models, solve
from duetime.models.additions import added_rows
from tests.extension_oracle import judge_extension, times_in
from tests.helpers import congested
from tests.oracles import amorim_figure_2, best_timing

INSTANCE = amorim_figure_2("allowed")
CHAIN = Instance([1, 8, 6, 9, 4], [4, 3, 3, 6, 2], weight=[7, 6, 1, 9, 9], machines=2, objective="tardiness")


@pytest.mark.parametrize("solver", ["highs", "cbc", "appsi_highs"])
def test_an_added_constraint_holds_in_the_schedule(solver):
    model = models.build(INSTANCE, "precedence-mip")
    free = models.solve(model, solver=solver)
    model.end = pyo.Constraint(expr=model.C["J6"] <= 20)
    model.together = pyo.Constraint(expr=model.x["J6", "J1"] == 1)
    result = models.solve(model, solver=solver, warm_start=free)
    rows = {row.job: row for row in result.schedule}
    assert (free.cost, result.status) == (22, "optimal")
    assert not result.warm_start_accepted
    assert (rows["J6"].end, rows["J6"].machine) == (20, rows["J1"].machine)
    assert check(INSTANCE, result).cost == result.cost == round(pyo.value(model.eq1_cost)) > 22


def test_an_impossible_constraint_is_infeasible():
    model = models.build(INSTANCE, "precedence-mip")
    model.never = pyo.Constraint(expr=model.C["J6"] <= 3)
    result = models.solve(model)
    assert (result.status, result.schedule) == ("infeasible", None)
    assert "infeasible" in result.notes[0]


@pytest.mark.parametrize("solver", ["highs", "cbc", "appsi_highs"])
@pytest.mark.parametrize("factor", [1, 0.25, math.pi])
def test_a_changed_objective_gives_the_cost_and_the_bound(solver, factor):
    model = models.build(CHAIN, "precedence-mip")
    model.last = pyo.Var()
    model.is_last = pyo.Constraint(model.jobs, rule=lambda model, j: model.last >= model.C[j])
    model.eq1_cost.expr = factor * model.last - 20
    result = models.solve(model, solver=solver, warm_start="search")
    assert result.status == "optimal" and result.cost == pytest.approx(14 * factor - 20)
    assert result.terms == check(CHAIN, result).terms and result.terms["makespan"] == 14


def test_an_objective_that_gains_by_delay_is_optimal_only_within_a_stated_horizon():
    for horizon, expected in ((None, ("feasible", None)), (40, ("optimal", -40))):
        model = models.build(CHAIN, "precedence-mip", horizon=horizon)
        model.eq1_cost.deactivate()
        model.own = pyo.Objective(expr=model.C["J1"], sense=pyo.maximize)
        result = models.solve(model)
        assert (result.status, result.lower_bound, result.horizon) == (*expected, horizon)


@pytest.mark.parametrize("name", ["precedence-mip", "time-indexed-mip"])
def test_an_added_chain_gets_its_true_optimum(name):
    model = models.build(CHAIN, name)
    start, end = times_in(model, CHAIN)
    model.chain = pyo.Constraint([1, 2], rule=lambda _, k: end[k - 1] <= start[k])
    assert ((result := models.solve(model)).status, result.cost) == ("optimal", 123)


def test_a_model_is_widened_in_place_or_names_the_horizon_that_it_needs():
    instance = Instance([3, 4, 5], [3, 4, 5], machines=1, objective="tardiness")
    model = models.build(instance, "precedence-mip", tightened=False)
    model.late = pyo.Constraint(expr=model.S["J3"] >= 30)
    assert ((result := models.solve(model)).status, result.cost) == ("optimal", 33)
    for horizon, status in ((None, "no-solution"), (20, "infeasible"), (42, "optimal")):
        model = models.build(instance, "time-indexed-mip", horizon=horizon)
        model.late = pyo.Constraint(expr=times_in(model, instance)[0][2] >= 30)
        assert (result := models.solve(model)).status == status
        assert horizon or "horizon=42" in result.notes[-1]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_start_is_handed_over_with_its_waiting_and_completed(solver):
    instance = congested(25, 2, longest=10, objective="tardiness")
    rest = solve(instance, "search", params={"iterations": 1000}).schedule
    start = [row if row.job != "J1" else (row.job, 1, 300, 300 + row.end - row.start) for row in rest]
    model = models.build(instance, "precedence-mip")
    model.is_late = pyo.Var(domain=pyo.Binary)
    model.late = pyo.Constraint(expr=model.S["J1"] >= 155 + 145 * (1 - model.is_late))
    result = models.solve(model, solver=solver, warm_start=start, time_limit=3)
    assert result.warm_start_accepted and result.cost <= check(instance, start).cost


def test_a_start_that_breaks_an_added_constraint_gets_a_note_with_its_name():
    model = models.build(CHAIN, "precedence-mip")
    model.wait = pyo.Constraint(expr=model.S["J2"] >= 30)
    model.S["J1"].fix(31)
    result = models.solve(model, warm_start="search")
    assert "breaks wait, the fixed S[J1]" in result.notes[0] and not result.warm_start_accepted
    assert {row.job: row.start for row in result.schedule}["J1"] == 31


def test_a_clone_knows_which_rows_are_the_users():
    model = models.build(CHAIN, "precedence-mip").clone()
    assert added_rows(model) == []
    model.rush = pyo.Constraint(expr=model.C["J2"] <= 8)
    assert [row.name for row in added_rows(model)] == ["rush"] and models.solve(model).status == "optimal"


def test_a_row_that_raises_the_models_own_cost_is_no_fault():
    model = models.build(CHAIN, "precedence-mip", horizon=40)
    model.pays = pyo.Constraint(expr=model.T["J1"] >= 3)
    model.first = pyo.Constraint(expr=model.S["J1"] == 0)
    assert (result := models.solve(model)).lower_bound == result.cost == 121 + 7 * 3
    assert result.terms["tardiness"] == 121


@pytest.mark.parametrize("first", range(0, 72, 12))
def test_random_added_constraints_get_no_false_claim(first):
    for seed in range(first, first + 12):
        judge_extension(seed)


def test_the_timing_program_times_a_sequence():
    result = models.solve(models.build_timing(INSTANCE, ["J3", "J1", "J6"]))
    assert [row.job for row in result.schedule] == ["J3", "J1", "J6"]
    assert (result.status, result.cost) == ("optimal", best_timing(INSTANCE, [2, 0, 5]))


def test_constraints_are_named_after_the_papers_equations():
    model = models.build(INSTANCE, "precedence-mip", tightened=False)
    assert [row.name[:3] for row in model.component_objects(pyo.Constraint)] == [
        f"eq{i}" for i in range(2, 9)
    ]


def test_a_model_that_does_not_fit_names_those_that_do():
    with pytest.raises(InputError, match="fit: time-indexed-mip, late-work-mip"):
        models.build(Instance([1], [1], machines=1, objective="late-work"), "on-time-mip")
