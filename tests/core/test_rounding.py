"""A rounded problem never costs more than its allowance, on grids so coarse that every slip would show."""

import random
from fractions import Fraction

import pytest

from duetime import Instance, check, solve
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.rounding import Grid, Rounding, TooShort
from tests.fraction_oracle import best_in_fractions, instance_of, random_problem


def hold_rounding_to_brute_force(seed):
    """Return whether the grid was fine enough for the jobs."""
    rng, (shop, levels) = random.Random(seed), random_problem(seed)
    instance = instance_of(shop)
    grid = Grid(Fraction(1, rng.choice([3, 4, 7, 10])) * rng.choice([1, Fraction(10, 11)]), Fraction(1, 2))
    try:
        rounding = Rounding(instance, grid)
    except TooShort:
        return False
    best = best_in_fractions(shop, levels, instance.horizon and data_of(instance).on_grid(instance.horizon))
    rough = solve(rounding.rounded, threads=1, time_limit=5)
    if best is not None:
        assert rough.status != "infeasible"
        assert rounding.bound(0, exactly(rough.lower_bound)) <= best[0]
    if rough.schedule is not None and "setup_crews" not in shop:
        broken = {each.rule for each in check(instance, rounding.exact_schedule(rough.schedule)).violations}
        assert broken <= {"deadline", "fixed-start", "frozen", "now"}
    return True


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_a_rounded_problem_bounds_the_exact_one_and_its_schedule_can_be_timed(first):
    assert sum(map(hold_rounding_to_brute_force, range(first, first + 20))) >= 10


@pytest.mark.parametrize("rule", ["due_date", "hard_deadline"])
def test_a_hair_that_rounding_hides_does_not_spoil_the_schedule(rule):
    """Three of the longer jobs take a little more than 2, and rounded a little less."""
    times = [0.666666666666667, 0.666666666666666] * 9
    dates = {"due_date": [2 * (1 + j // 3) for j in range(18)]}
    dates[rule] = [date + (rule != "due_date") * 2 * (date == 12) for date in dates["due_date"]]
    result = solve(
        Instance(times, **dates, machines=["A"], setup_time=0, objective="tardy-jobs"), time_limit=5
    )
    assert result.cost <= 1 and result.lower_bound == 0


def test_thousands_of_different_rates_keep_their_fractions_short():
    rng = random.Random(0)
    rates = [rng.randint(10**5, 10**6) / 1000 for _ in range(1500)]
    instance = Instance(quantity=[900] * 1500, rate=rates, due_date=700, machines=2, objective="tardiness")
    result = solve(instance, "search", params={"iterations": 1})
    assert max(exactly(row.end).denominator.bit_length() for row in result.schedule) < 1100
    stored = check(
        instance, [(job, machine, float(start), float(end)) for job, machine, start, end in result.schedule]
    )
    assert stored.feasible and stored.cost == pytest.approx(result.cost, rel=1e-12)
