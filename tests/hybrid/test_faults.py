"""A fault of our own in a bound, a tree or a certificate never costs the schedule."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

from duetime import Instance, check, read, solve
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from duetime.proof.tree import Tree
from tests.helpers import EXAMPLE, congested
from tests.oracles import amorim_figure_2
from tests.shop_oracle import random_shop

HARD, SHOP = congested(60, 3), Instance(**random_shop(3, ["tardiness"], jobs=(25, 25)))


def fail(*_, **__):
    raise ZeroDivisionError("planted")


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("instance", "place"),
    [
        (HARD, "duetime.hybrid.portfolio.identical.first_region"),
        (HARD, "duetime.proof.tree.Tree._children"),
        (SHOP, "duetime.hybrid.portfolio.shop.rough_multipliers"),
        (amorim_figure_2("allowed"), "duetime.proof.subsets.partition.solve_by_subsets"),
    ],
)
def test_the_schedule_and_the_last_bound_survive(monkeypatch, faults, instance, place, threads):
    monkeypatch.setattr(place, fail)
    result = solve(instance, time_limit=2, threads=threads)
    assert check(instance, result.schedule).cost == result.cost >= result.lower_bound
    assert "planted" in result.details["internal_error"]
    assert any("planted" in note for note in result.notes)
    faults.clear()


def test_a_fault_in_the_certificate_leaves_the_result(monkeypatch, faults, tmp_path):
    monkeypatch.setattr("duetime.hybrid.certifying.statements.recorded_evidence", fail)
    result = solve(read(EXAMPLE, machines=3), certificate=tmp_path / "proof.json")
    assert (result.cost, "planted" in result.details["internal_error"]) == (208, True)
    faults.clear()


def test_a_bound_above_a_schedule_is_dropped(monkeypatch, faults):
    monkeypatch.setattr(
        "duetime.proof.subsets.partition.solve_by_subsets", lambda run: run.update_bound(run.cost + 1)
    )
    result = solve(amorim_figure_2("allowed"))
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "internal_error" in result.details
    faults.clear()


def test_the_users_own_error_in_a_callback_is_raised():
    def fail_in_the_proof(progress):
        return progress.lower_bound and progress.cost and fail()

    with pytest.raises(ZeroDivisionError):
        solve(HARD, callback=fail_in_the_proof)


def test_the_command_writes_the_schedule_and_exits_3(tmp_path):
    script = """
import duetime.cli.app, duetime.hybrid.portfolio.identical
duetime.hybrid.portfolio.identical.first_region = None
duetime.cli.app.main()
"""
    flags = ["--machines", "3", "--time-limit", "3", "--out", tmp_path / "plan.json"]
    done = subprocess.run([sys.executable, "-c", script, "solve", EXAMPLE, *flags], capture_output=True)
    assert (done.returncode, b"internal error" in done.stdout) == (3, True)
    assert json.loads((tmp_path / "plan.json").read_text())["schedule"]


def test_a_tree_reports_no_bound_above_an_incumbent_found_while_it_looks():
    """Another thread finds a schedule, and its node, fixed against that, shows a bound beyond it."""
    instance = amorim_figure_2("allowed")
    run = Run("auto", instance, Problem.of(instance), Budget())
    run.cost = 100

    class Racing:
        @property
        def bound(self):
            run.cost = 22
            return 50

    tree = SimpleNamespace(run=run, _lock=run._lock, _given_up=999, _active=[Racing()], _waiting=[])
    Tree._report(tree)
    assert run.bound == 22
