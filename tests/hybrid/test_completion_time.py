"""Weighted completion time needs no due dates. The tests over all objectives hold it to brute force too."""

import pytest

from duetime import Instance, check, read, read_schedule, solve, verify
from duetime.core.instance import origin_of
from tests.helpers import congested

GOAL = {"machines": 1, "objective": "completion-time"}


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
def test_one_machine_follows_smiths_rule_whatever_the_due_dates(tmp_path, method):
    drawn = congested(7, 1)
    end = cost = 0
    for p, w in sorted(
        zip(drawn.processing_time, drawn.weight, strict=True), key=lambda job: job[0] / job[1]
    ):
        end, cost = end + p, cost + w * (end + p)
    for due in (None, drawn.due_date):
        instance = Instance(drawn.processing_time, due, weight=drawn.weight, **GOAL)
        result = solve(instance, method, certificate=tmp_path / "proof.json")
        assert result.lower_bound == cost == result.cost
        assert verify(instance, tmp_path / "proof.json").lower_bound == cost


def test_a_due_date_and_a_lateness_penalty_are_not_read_and_a_deadline_is_doubted(write):
    found = read(write("job,p,Due,Late fee\nA,2,9,5\nB,1,9,1\n"), **GOAL, strict=True)
    assert solve(found).cost == 4
    assert "'Deadline'" in origin_of(read(write("job,p,Deadline\nA,2,9\n"), **GOAL)).warnings[0]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".html"])
@pytest.mark.parametrize("start", [None, "2027-03-22 08:00"])
def test_no_output_calls_a_job_late(write, tmp_path, suffix, start):
    instance = read(write("job,hours,weight\nA,2,5\nB,1,1\n"), **GOAL, start=start)
    (result := solve(instance)).save(path := tmp_path / f"plan{suffix}")
    assert check(instance, read_schedule(path, instance)).cost == 13
    assert (result.to_dataframe()["tardiness"].tolist(), result.to_dataframe()["due_date"].isna().all()) == (
        [0, 0],
        True,
    )
