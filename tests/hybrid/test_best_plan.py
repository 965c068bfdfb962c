"""The result is the best plan that was ever seen, level by level."""

import pytest

from duetime import Instance, check, gap, read, read_schedule, solve
from duetime.core.schedule import as_schedule
from duetime.problem.budget import Budget
from duetime.problem.run import Run
from duetime.problem.terms import problem_of
from duetime.reports.headlines import own_plan
from tests.helpers import CLAIMS, ROOT


def in_order(instance, order):
    """On one machine, with every job taking 1."""
    return [(f"J{j}", 1, k, k + 1) for k, j in enumerate(order)]


def at_last_level(instance, order, shown):
    run = Run("auto", instance, first := problem_of(instance), Budget(60), callback=shown.append)
    run.update_incumbent(first.plan(instance, as_schedule(in_order(instance, order))))
    for level in range(1, instance.objective.count("then") + 1):
        run.next_level(first.at_level(level))
    return run


def offer(run, order):
    return run.update_incumbent(run.problem.plan(run.instance, as_schedule(in_order(run.instance, order))))


def test_a_gain_on_an_earlier_level_is_never_given_back():
    instance = Instance(
        [1] * 3, [1, 2, 3], family=[*"aba"], machines=1, objective="tardiness then changeovers"
    )
    run = at_last_level(instance, [2, 1, 3], shown := [])
    assert offer(run, [1, 2, 3])
    assert not offer(run, [1, 3, 2])  # as late as the first plan, with fewer changeovers
    assert [level["cost"] for level in run.result().levels] == [0, 2]
    assert shown[-1].cost == 0


def test_a_bound_goes_when_a_level_before_it_gets_dearer():
    objective = "tardiness then changeovers then makespan"
    instance = Instance([1] * 3, [1, 2, 3], family=[*"aba"], machines=1, objective=objective)
    run = at_last_level(instance, [1, 3, 2], [])
    run.update_bound(3)
    assert offer(run, [1, 2, 3])
    run.update_bound(3)
    assert [(level["cost"], level["lower_bound"]) for level in run.result().levels][1:] == [
        (2, None),
        (3, None),
    ]


@pytest.mark.parametrize("method", ["cp-sat", "search", "auto"])
def test_a_warm_start_between_the_ticks_is_never_made_worse(method):
    due = [120 * (j + 1) for j in range(300)]
    instance = Instance([60] * 300, due, weight=3, machines=1, objective="earliness-tardiness + makespan")
    start = [(f"J{j + 1}", 1, end - 61, end - 1) for j, end in enumerate(due)]
    assert (
        solve(instance, method, warm_start=start, time_limit=0).cost <= check(instance, start).cost == 36_899
    )


def test_a_plan_is_called_optimal_only_if_every_level_is():
    book = ROOT / "examples" / "bottling.xlsx"
    instance = read(book, settings=book.with_suffix(".toml"), objective="changeovers then tardiness")
    found = gap(instance, read_schedule(CLAIMS / "own-plan.csv", instance))
    words = own_plan([level["cost"] for level in found.levels], found.best)
    assert "1 then 148" in words and "1 then 31.75" in words and "optimal" not in words
    assert not found.is_optimal and not found.to_dict()["is_optimal"]
    again = gap(instance, found.best)
    assert again.is_optimal and "is optimal" in own_plan([1, 31.75], again.best)


@pytest.mark.parametrize(
    ("objective", "more", "optimum"),
    [
        ("earliness-tardiness", {"due_date": [9, 30], "machines": 1, "fixed_start": [None, 6]}, 21),
        ("earliness-tardiness + 0.5*completion-time", {"due_date": [9, 2], "machines": 2}, 5.5),
        ("earliness-tardiness + 3*makespan", {"due_date": [9, 2], "machines": 2}, 17),
    ],
)
def test_the_best_moment_to_end_in_a_break_is_found_and_proved(objective, more, optimum):
    seen = []
    result = solve(Instance([4, 2], objective=objective, breaks=[(4, 10)], **more), callback=seen.append)
    assert (result.status, result.cost) == ("optimal", optimum)
    assert (seen[-1].cost, seen[-1].lower_bound) == result.history[-1][1:] == (optimum, optimum)
