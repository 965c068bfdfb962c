import pyomo.environ as pyo
import pytest

from duetime import InputError, Instance, check, models
from tests.oracles import amorim_figure_2, best_timing

INSTANCE = amorim_figure_2("allowed")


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


def test_an_impossible_constraint_gives_no_solution():
    model = models.build(INSTANCE, "precedence-mip")
    model.never = pyo.Constraint(expr=model.C["J6"] <= 3)
    result = models.solve(model)
    assert (result.status, result.schedule) == ("no-solution", None)
    assert "infeasible" in result.notes[0]


def test_a_changed_objective_is_refused_rather_than_called_optimal():
    model = models.build(INSTANCE, "precedence-mip")
    model.eq1_cost.expr = model.C["J1"]
    with pytest.raises(InputError, match="objective was changed"):
        models.solve(model)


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
