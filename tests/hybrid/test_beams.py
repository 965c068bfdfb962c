"""The beam searches with which `search` begins where setups go from job to job."""

from unittest import mock

import pytest

import duetime
from duetime.hybrid.portfolio.beams import offer_beams
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan
from duetime.problem.run import Run


def shop(objective):
    return duetime.generate("sen-bulbul", jobs=26, machines=2, changeovers=25, objective=objective, seed=3)


@pytest.mark.parametrize("objective", ["tardiness", "earliness-tardiness"])
def test_the_beams_alone_reach_the_optimum_and_claim_no_bound(objective):
    instance = shop(objective)
    run = Run("test", instance, Problem.of(instance), Budget(60))
    run.update_incumbent(any_plan(run.problem))
    with mock.patch("duetime.hybrid.portfolio.beams.search_briefly"):
        offer_beams(run)
    found, best = run.result(), duetime.solve(instance, threads=1)
    assert (best.status, found.cost, found.lower_bound) == ("optimal", best.cost, None)


@pytest.mark.parametrize(("params", "calls"), [({}, 1), ({"iterations": 1000}, 0)])
def test_search_begins_with_beams_unless_its_moves_are_counted(params, calls):
    with mock.patch("duetime.hybrid.portfolio.beams.offer_beams") as beams:
        result = duetime.solve(shop("tardiness"), "search", time_limit=0.2, threads=2, params=params)
    assert (beams.call_count, result.status) == (calls, "feasible")
