"""Hard rules in files and flags."""

import pytest

import duetime
from duetime import InputError, Instance, check, read, solve
from duetime.core.instance import data_of
from duetime.instances.stored import write_instance
from tests.helpers import REPORTED, SAMPLES

ONE = {"machines": 1, "objective": "tardiness"}
WEEK = {"start": "2027-03-22 08:00", "working_hours": "Mon-Fri 08:00-16:00", "objective": "tardiness"}
WANTED = REPORTED / "wanted"


def rules_of(instance):
    return data_of(instance).rules


@pytest.mark.parametrize(
    ("name", "flags", "cost", "order"),
    [
        ("empty-due.csv", {"skip_bad_rows": True}, 1, "ACB"),
        ("due-and-deadline.csv", {}, 3, "BA"),
        ("forbid-jobs.csv", {"changeovers": WANTED / "forbid-yesno.csv"}, 2, "AB"),
    ],
)
def test_the_wanted_files_give_their_values(name, flags, cost, order):
    result = solve(read(WANTED / name, **ONE, **flags, strict=True))
    assert (result.status, result.cost, "".join(row.job for row in result.schedule)) == (
        "optimal",
        cost,
        order,
    )


def test_a_deadline_is_hard_only_beside_a_due_date_that_was_not_chosen(write):
    assert not rules_of(read(write("p,deadline\n2,3\n"), **ONE)).hard_deadline
    both = write("p,due,deadline\n2,3,4\n")
    assert rules_of(read(both, **ONE)).hard_deadline == {0: 4}
    for flags in ({"columns": {"due_date": "due"}}, {"due_date": 5}):
        result = solve(read(both, **ONE, **flags))
        assert "deadline" in result.warnings[0] and not rules_of(result._instance).hard_deadline
    assert not rules_of(read(both, **ONE, ignore=["deadline"], strict=True)).hard_deadline
    assert (
        "deadline"
        in solve(read(write("p,deadline\n2,3\n"), machines=1, objective="completion-time")).warnings[0]
    )


def test_a_date_alone_ends_a_deadline_and_begins_a_fixed_start_and_now(write):
    jobs = write("job,hours,due,hard_deadline,fixed_start\nA,2,2027-03-25,2027-03-23,2027-03-23\n")
    rules = rules_of(read(jobs, machines=1, now="2027-03-23", **WEEK))
    assert (rules.hard_deadline, rules.fixed_start, rules.now) == ({0: 16}, {0: 8}, 8)


def test_a_revenue_binds_only_by_choice_and_prices_keep_their_currency(write):
    jobs = write("p,due,Revenue\n5,1,2\n")
    assert solve(read(jobs, **ONE)).rejected == ()
    result = solve(read(jobs, **ONE, columns={"rejection_cost": "Revenue"}))
    assert (result.cost, result.rejected, len(result.schedule), result.terms["rejection"]) == (
        2,
        ("J1",),
        0,
        2,
    )
    with pytest.raises(InputError, match="different money"):
        read(write("p,due,Penalty (€/h),Rejection cost ($)\n5,1,2,3\n"), **ONE)
    with pytest.raises(InputError, match="paid once"):
        read(write("p,due,Rejection cost (€/h)\n5,1,3\n"), **ONE)


@pytest.mark.parametrize(
    "table",
    [
        "from,to,allowed\nblack,clear,no\nclear,black,\n",
        "from,to,time,allowed\nblack,clear,,No\nclear,black,0,yes\n",
        "from,to,time\nblack,clear,forbidden\nclear,black,0\n",
        ",clear,black\nclear,0,0\nblack,forbidden,0\n",
        "allowed,clear,black\nclear,1,1\nblack,0,1\n",
    ],
)
def test_a_changeover_is_forbidden_in_any_form(write, table):
    instance = read(WANTED / "forbid-jobs.csv", **ONE, changeovers=write(table, "changes.csv"))
    assert solve(instance).cost == 2
    assert [v.rule for v in check(instance, [("B", 1, 0, 2), ("A", 1, 2, 4)]).violations] == ["changeover"]


def test_a_machine_works_only_where_its_own_hours_and_the_shared_ones_meet(write):
    jobs, machines = (
        write("job,hours,due\nA,9,0\n"),
        write("machine,working hours\nL1,Mon-Sun 06:00-12:00\n", "m.csv"),
    )
    instance = read(jobs, machines=machines, **WEEK, strict=True)
    assert solve(instance).to_dict()["schedule"][0]["end_time"] == "2027-03-24T09:00:00"
    assert solve(read(jobs, machines=machines, ignore=["working hours"], **WEEK, strict=True)).cost == 9
    assert [v.rule for v in check(instance, [("A", 1, 4000, 4009)]).violations] == ["duration"]
    assert check(instance, [("A", 1, 4000, 4017)]).feasible
    with pytest.raises(InputError, match="within --working-hours"):
        read(jobs, machines=write("machine,working_hours\nL1,Sun 06:00-12:00\n", "m.csv"), **WEEK)
    with pytest.raises(InputError, match="--start"):
        read(jobs, machines=[{"machine": "L1", "working_hours": "Mon 06:00-12:00"}], objective="tardiness")
    assert solve(read(jobs, machines=write("machine,Shifts\nL1,2\n", "m.csv"), **WEEK)).warnings


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".html"])
def test_planning_again_keeps_what_has_started_and_says_what_moved(write, tmp_path, suffix):
    flags = {"machines": [("L1", 3), ("L2", 1)], "objective": "tardiness"}
    old = solve(read(write("job,p,due\nA,4,2\nB,4,3\nC,4,4\nGone,9,9\n"), **flags))
    old.save(plan := tmp_path / f"old{suffix}")
    jobs = write("job,p,due,weight\nA,4,2,1\nB,4,3,1\nC,4,4,1\nRush,6,3,50\n")
    new = solve(instance := read(jobs, **flags, freeze=plan, now=1.5))
    started = {row for row in old.schedule if row.start < 1.5 and row.job != "Gone"}
    assert new.status == "optimal" and started and started <= set(new.schedule)
    assert all(row.start >= 1.5 for row in set(new.schedule) - started)
    assert set(new.moved) == {row.job for row in set(old.schedule) - set(new.schedule)} - {"Gone"}
    assert any("'Gone'" in note for note in new.notes)
    shifted = [row._replace(start=row.start + 9, end=row.end + 9) for row in new.schedule]
    assert {v.rule for v in check(instance, shifted).violations} == {"frozen"}


def test_a_list_without_any_due_date_gets_a_warning(write):
    assert "no job has a due date" in solve(read(write("job,p,due\nA,2,\n"), **ONE)).warnings[0]


def test_no_setup_begins_before_now():
    instance = Instance([2], [0], setup_time=3, now=5, **ONE)
    assert solve(instance).cost == 10
    assert [v.rule for v in check(instance, [("J1", 1, 5, 7)]).violations] == ["now"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"freeze": []}, "--now"),
        ({"freeze": [("J1", 3, 0, 2)], "now": 1}, "cannot run it"),
        ({"freeze": [("J1", 1, 0, 2)] * 2, "now": 1}, "twice"),
        ({"now": -1}, "before the start"),
        ({"hard_deadline": 4, "idle": "forbidden"}, "hard deadlines"),
        ({"rejection_cost": -1}, "must not be negative"),
        ({"rejection_cost": 1e15}, "overflow"),
        ({"fixed_start": "soon"}, "not a number"),
    ],
)
def test_bad_rules_are_refused_with_their_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Instance([2], [3], **ONE, **arguments)


def test_the_papers_heuristics_refuse_rules_by_name_but_take_undated_jobs():
    with pytest.raises(InputError, match="takes no hard deadlines and no optional jobs"):
        solve(Instance([2], [3], hard_deadline=4, rejection_cost=1, **ONE), "ils")
    instance = Instance(
        [3, 2, 4], [3, None, 6], machines=1, objective="earliness-tardiness", idle="forbidden"
    )
    assert solve(instance, "ils", time_limit=0.2).cost == solve(instance).cost == 1


def test_aircraft_keep_their_windows_and_separations(write):
    text = "3 10\n" + "".join(
        f"0 {times} 1.5 2\n{gaps}\n"
        for times, gaps in (("10 12 14", "99999 3 8"), ("10 12 30", "3 99999 8"), ("0 13 40", "8 8 99999"))
    )
    result = solve(read(write(text, "airland0.txt"), machines=1))
    assert (result.status, result.cost) == ("optimal", 19.5)


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_generated_problem_with_rules_is_written_whole(tmp_path, suffix):
    instance = duetime.generate("rules", jobs=9, machines=2, pinned=0.3, optional=0.5, families=2)
    write_instance(instance, path := tmp_path / f"rules{suffix}")
    assert data_of(read(path, objective="tardiness")).fingerprint() == data_of(instance).fingerprint()


def test_the_stored_samples_with_rules_still_open():
    instance = read(SAMPLES / "instance-v3.json")
    assert solve(instance).conflict == ("A", "B")
    assert duetime.verify(instance, SAMPLES / "certificate-v4.json").proves_infeasible
