"""A solver's word is no proof: whole coefficients go in, and every bound comes out through the guard."""

import random
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.repn import generate_standard_repn

from duetime import Instance, check, generate, models, read, solve
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.hybrid.methods import METHODS
from duetime.models.catalog import MODELS
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT, LARGEST_SAFE_COST, Guard
from duetime.problem.compiled import Problem
from tests import shop_oracle as oracle
from tests.helpers import CLAIMS
from tests.models.reporting import reports
from tests.oracles import brute_force, random_instance, scope_of

MIPS = [row.name for row in MODELS if row.takes_solver]
SOLVERS = ["highs", "cbc", "appsi_highs"]
SEEDS = st.integers(0, 2**32)
TIMES = ("processing_time", "due_date", "earliest_due_date", "release_date")


def with_decimals(name, seed):
    """A problem in tenths of its times and quarters of its weights, and its optimum."""
    whole = random_instance(seed, jobs=(2, 4), **scope_of(METHODS[name]))
    columns = {key: getattr(whole, key) / (10 if key in TIMES else 4) for key in data_of(whole).columns}
    problem = {key: getattr(whole, key) for key in ("machines", "objective", "idle")}
    instance = Instance(**columns, **problem, horizon=whole.horizon and whole.horizon / 10)
    return instance, Fraction(brute_force(whole), 4 if "jobs" in whole.objective else 40)


def with_speeds(name, seed):
    shop = oracle.random_shop(seed, jobs=(3, 4), breaks=False)
    shop["machines"][0]["speed"] = 1.5
    shop["weight"] = [random.Random(seed).choice([1, 3])] * len(shop["weight"])
    return Instance(**shop), oracle.brute_force(shop)


CASES = [(name, with_decimals) for name in MIPS] + [(name, with_speeds) for name in MIPS[:2]]


@pytest.mark.parametrize(("name", "draw"), CASES)
def test_every_coefficient_is_whole(name, draw):
    @settings(max_examples=15)
    @given(SEEDS)
    def holds(seed):
        model = models.build(draw(name, seed)[0], name)
        rows = list(model.component_data_objects(pyo.Constraint))
        numbers = [side for row in rows for side in (row.lb, row.ub) if side is not None]
        for expression in [row.body for row in rows] + [next(model.component_data_objects(pyo.Objective))]:
            terms = generate_standard_repn(expression)
            numbers += [terms.constant, *terms.linear_coefs]
        assert all(number == int(number) for number in numbers)

    holds()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("name", "draw"), CASES)
def test_each_model_on_each_solver_equals_brute_force_with_decimals_and_speeds(tmp_path, name, draw, solver):
    @settings(max_examples=12)
    @given(SEEDS)
    def holds(seed):
        instance, optimum = draw(name, seed)
        problem = Problem.of(instance)
        heard = reports(tmp_path, problem, name, {}, solver, None)
        costs = [exactly(check(instance, problem.schedule(plan)).cost) for plan in heard["plan"]]
        assert min(costs) == max(heard["bound"], default=0) * problem.cost_unit == optimum

    holds()


def test_a_solver_that_is_passed_through_cannot_round_its_own_bound_past_the_optimum(tmp_path):
    """HiGHS's root bound here is 8300.0000028, and the optimum 8300."""
    problem = Problem.of(generate("xu", jobs=50, machines=5, seed=1))
    assert reports(tmp_path, problem, "late-work-mip", {}, "appsi_highs", None, seconds=5)["bound"] == [8300]


@pytest.mark.parametrize(
    ("guard", "dual_bound", "bound"),
    [
        (Guard(1, 1), 7.00001, 7),
        (Guard(1, 1), 6.2, 7),
        (Guard(1, 1), -3.0, 0),
        (Guard(1, 1, cost_step=10), 6.2, 70),
        (Guard(1, 1), float("nan"), None),
        (Guard(1, 1), float("inf"), None),
        (Guard(1, 1), None, None),
        (Guard(LARGEST_SAFE_COEFFICIENT + 1, 1), 7.0, None),
        (Guard(1, LARGEST_SAFE_COST + 1), 7.0, None),
    ],
)
def test_the_guard_allows_for_tolerances_and_withholds_what_it_cannot_trust(guard, dual_bound, bound):
    assert guard.bound(dual_bound) == bound


def test_a_users_constraint_on_a_shops_times_is_in_their_own_unit():
    instance = Instance([30, 3], [20, 2], machines=[("fast", 1.5), ("slow", 1)], objective="tardiness")
    model = models.build(instance, "precedence-mip")
    model.late_start = pyo.Constraint(expr=model.S["J1"] >= 2)
    assert (models.solve(model).cost, pyo.value(model.C["J1"])) == (2, pytest.approx(22))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_small_factor_is_neither_lost_nor_rounded_up(solver):
    instance = read(CLAIMS / "mip-bound.csv", machines=2, objective="tardiness + 0.001*makespan")
    result = solve(instance, "time-indexed-mip", solver=solver)
    assert (result.status, result.lower_bound) == ("optimal", 0.007)
