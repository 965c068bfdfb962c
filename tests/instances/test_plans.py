"""Planners' own plans."""

import json
from datetime import datetime

import pandas as pd
import pytest

from duetime import InputError, check, gap, read, read_schedule, solve, verify
from tests.helpers import REPORTED, cli_json, workbook

TWO = {"machines": 2, "objective": "tardiness"}
DATED = TWO | {"start": "2027-01-04 08:00", "time_unit": "hours"}
JOBS = REPORTED / "09-jobs.csv"


@pytest.mark.parametrize("plan", ["09-plan.csv", "09b-plan.csv"])
def test_the_reported_plans_work_in_every_command(plan):
    flags = ("--machines", 2, "--objective", "tardiness")
    assert cli_json("check", JOBS, REPORTED / plan, *flags).items() >= {"feasible": True, "cost": 3}.items()
    assert cli_json("gap", JOBS, REPORTED / plan, *flags)["cost"] == 3
    assert cli_json("solve", JOBS, "--warm-start", REPORTED / plan, *flags)["warm_start_accepted"]
    assert check(read(JOBS, **TWO), read_schedule(REPORTED / plan)).cost == 3


@pytest.mark.parametrize(
    "content",
    [
        "Plan for Monday\n\nOrder No;Work centre;Planned start;Completion time\n"
        ";;h;h\nA;Saw;0;4\nB;saw;4,0;10\nC;Drill;0;5\n",
        "Job,Resource,Start (min),End (min)\nA,333,0,240\nB,333,240,600\nC,334,0,300\n",
        "Task,Line,Begin\nA,L1,0\nB,L1,4\nC,L2,0\n",
        "Item,Order,Machine,Finish\nx,A,1,4\ny,B,1,10\nz,C,2,5\n",
        "Job,Machine,Start,End\nA,1,2027-01-04 08:00,2027-01-04 12:00\n"
        "B,1,2027-01-04 12:00,2027-01-04 18:00\n"
        "C,2,2027-01-04 08:20,2027-01-04 13:20\n",
        "Job,Machine,Start date,Start time\nA,1,2027-01-04,8:00\nB,1,2027-01-04,12:00\nC,2,2027-01-04,8:00\n",
        "Job,Machine,Start,End\nA,1,8:00,12:00\nB,1,12:00,18:00\nC,2,8:00,13:00\n",
        '[{"Order": "A", "Machine": "x", "Start": 0}, {"Order": "B", "Machine": "x", "Start": 4},'
        ' {"Order": "C", "Machine": "y", "Start": 1}]',
        workbook(
            Jobs=[["Order", "Duration", "Due"]],
            Plan=[["Order", "Machine", "Start"]]
            + [
                [job, machine, datetime(2027, 1, 4, hour)]
                for job, machine, hour in zip("ABC", "xxy", (8, 12, 8), strict=True)
            ],
        ),
    ],
    ids=range(9),
)
def test_each_form_of_a_timed_plan(write, content):
    instance = read(JOBS, **DATED)
    verdict = check(instance, read_schedule(write(content), instance))
    assert (verdict.feasible, verdict.cost, verdict.warnings) == (True, 3, ())
    assert not any("timed optimally" in note for note in verdict.notes)


@pytest.mark.parametrize(
    "content",
    [
        "Order,Machine\nA,M1\nC,M2\nB,M1\n",
        "Machine,Sequence,Job\nM1,20,B\nM1,10,A\nM2,10,C\n",
        "Job,Machine,Order\nB,1,2\nA,1,1\nC,2,1\n",
        "Job,Machine,Start,End\nA,1,,\nB,1,,\nC,2,,\n",
        "Saw,Drill\nA,C\nB,\n",
        "Position,Saw,Drill\n1,A,C\n2,B,\n",
        "M1,A,B\nM2,C\n",
        "Machine,1st,2nd\n1,A,B\n2,C,\n",
        'Machine,Jobs\nM1,"A, B"\nM2,C\n',
        "Machine,Sequence\nM1,A > B\nM2,C\n",
        "M1: A, B\nM2: C\n",
        '{"M1": ["A", "B"], "M2": ["C"]}',
        '[["A", "B"], ["C"]]',
    ],
    ids=range(13),
)
def test_an_order_of_jobs_is_timed_optimally_with_a_note(write, content):
    instance = read(JOBS, machines=2, objective="earliness-tardiness")
    schedule = read_schedule(write(content), instance)
    assert {row.job: row.end for row in schedule} == {"A": 4, "B": 10, "C": 6}
    assert any("timed optimally" in note for note in gap(instance, schedule).best.notes)


def test_a_faulty_order_of_jobs_gets_the_checkers_rules(write):
    instance = read(JOBS, **TWO)
    verdict = check(instance, read_schedule(write("Job,Machine\nA,x\nA,y\nQ,x\nB,z\n"), instance))
    assert {v.rule for v in verdict.violations} == {"repeated-job", "unknown-job", "missing-job", "machine"}


def test_times_under_an_unknown_header_are_a_warning_until_they_are_named(write):
    path, instance = write("Job,Machine,Beginn\nA,1,1\nB,1,5\nC,2,0\n"), read(JOBS, **TWO)
    assert "'Beginn'" in solve(instance, warm_start=path).warnings[0]
    with pytest.raises(InputError, match="--strict"):
        read_schedule(path, read(JOBS, **TWO, strict=True))
    assert check(instance, read_schedule(path, read(JOBS, **TWO, columns={"start": "Beginn"}))).cost == 5


def test_a_plans_bad_rows_are_listed_at_once(write):
    with pytest.raises(InputError, match=r"(?s)row 2: job 'A'.*row 4: job 'C'"):
        read_schedule(write("job,machine,start,end\nA,1,soon,4\nB,1,4,10\nC,,0,5\n"))


def test_dates_need_the_instances_calendar(write):
    with pytest.raises(InputError, match="--start"):
        read_schedule(write("job,machine,start\nA,1,2027-01-04\n"), read(JOBS, **TWO))


def test_a_dataframe_is_a_plan_too():
    assert check(read(JOBS, **TWO), read_schedule(pd.read_csv(REPORTED / "09-plan.csv"))).cost == 3


def test_files_from_before_a_header_was_known_still_match(write, tmp_path):
    """Release 0.1 did not know "Product", and so called these jobs J1 and J2."""
    jobs, certificate = write("Product,p,d\nx,2,1\ny,3,9\n"), tmp_path / "proof.json"
    old = solve(read(jobs, **TWO, columns={"job": ""}), certificate=certificate)
    instance = read(jobs, **TWO)
    assert check(instance, read_schedule(write(json.dumps(old.to_dict()), "old.json"), instance)).cost == 1
    assert verify(instance, certificate).proves_optimal
