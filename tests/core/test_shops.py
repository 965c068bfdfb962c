"""What a shop's tables mean, what is refused, and each rule of the checker."""

from datetime import date, datetime
from fractions import Fraction

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import duetime
from duetime import InputError, Instance
from duetime.core.calendar import Calendar
from duetime.core.instance import data_of, origin_of
from duetime.core.numbers import exactly
from duetime.core.shifts import parse_shifts
from tests.shop_oracle import setup_of, shops, time_of

JOBS = {"processing_time": [4, 6], "due_date": [3, 8], "objective": "tardiness"}
SHOP = JOBS | {
    "machines": [("Lathe", 2, 1), ("Press", 1)],
    "family": ["a", "b"],
    "eligible": ["", "Lathe"],
    "changeovers": [("a", "b", 2), ("b", "a", 1), (None, "b", 1)],
    "breaks": [(4, 6, "Lathe"), (5, 7, "Lathe")],
}


@given(shops())
def test_times_and_setups_follow_the_contract(shop):
    instance = Instance(**shop)
    for machine in shop["machines"]:
        for j, job in enumerate(instance.job):
            time = time_of(shop, machine, j)
            assert instance.time_on(machine["machine"], job) == (time and float(time))
            for k, previous in (*enumerate(instance.job), (None, None)):
                assert instance.setup_on(machine["machine"], previous, job) == setup_of(shop, machine, k, j)


@pytest.mark.parametrize(
    ("rows", "rules"),
    [
        ([("J1", 1, 1, 3), ("J2", 1, 8, 11)], []),
        ([("J1", "Press", 0, 4), ("J2", "lathe", 2, 8)], []),
        ([("J1", 1, 2, 6.5), ("J2", 1, 9, 12)], []),  # it ends within the break that follows its work
        ([("J1", 1, 1, 3), ("J2", 1, 7, 10)], ["setup"]),  # the break is no time to set up in
        ([("J1", 2, 0, 4), ("J2", 1, 1, 4)], ["setup"]),
        ([("J1", 1, 0, 2), ("J2", 1, 8, 11)], ["available"]),
        ([("J1", 2, 0, 4), ("J2", 1, 2, 5)], ["duration"]),
        ([("J1", 1, 1, 3), ("J2", 2, 1, 7)], ["eligible"]),
        ([("J1", 1, 1, 3), ("J2", "Mill", 0, 3)], ["machine"]),
        ([("J1", 1, 7, 9), ("J2", 1, 2, 8)], ["overlap"]),
    ],
)
def test_each_broken_rule_is_named(rows, rules):
    assert [violation.rule for violation in duetime.check(Instance(**SHOP), rows).violations] == rules


def test_late_work_leaves_out_the_break():
    instance = Instance([4], [3], machines=1, breaks=[(2, 5)], objective="late-work")
    assert duetime.check(instance, [("J1", 1, 0, 7)]).cost == 2


def test_a_time_from_a_speed_is_not_rounded():
    instance = Instance([150], [0], machines=[("A", 17), ("B", 3)], objective="tardiness")
    assert exactly(duetime.check(instance, [("J1", 1, 0, 150 / 17)]).cost) == Fraction(150, 17)
    assert not duetime.check(instance, [("J1", 1, 0, 8.82)]).feasible


def test_a_name_that_is_a_number_is_told_from_the_number():
    instance = Instance([2], [0], machines=[("2", 1), ("1", 2), ("333", 4)], objective="tardiness")
    for machine, end in (({"machine": 1}, 2), ({"machine_name": "1"}, 1), ({"machine": 333}, 0.5)):
        assert duetime.check(instance, [{"job": "J1", "start": 0, "end": end} | machine]).feasible


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"machines": [("A", 1), ("B", 0)]}, "the machines table: row 2: the speed of 'B' must be positive"),
        ({"machines": ["A", "a"]}, "row 2: the machine 'a' is repeated"),
        ({"changeovers": [("a", "b", -1)]}, "the changeovers table: row 1: time must not be negative"),
        ({"changeovers": [("a", "b", 1), ("a", "b", 2)]}, "row 2: an earlier row gives another time"),
        ({"changeovers": [("a", "b", 1, "C")]}, "the changeovers table: row 1: there is no machine 'C'"),
        ({"breaks": [(1, 2), (1, 2, "C")]}, "the breaks table: row 2: there is no machine 'C'"),
        ({"breaks": [(2, 1)]}, "row 1: the break ends at 1, before its start"),
        ({"eligible": ["A", "A;C"]}, "job 'J2': eligible: there is no machine 'C'"),
        ({"setup_time": [1, -1]}, "job 'J2': setup_time must not be negative"),
        ({"processing_time": {"A": [1, None], "B": [1, None]}}, "job 'J2': no machine can run it"),
        ({"processing_time": {"A": [1, 2]}}, "no column for the machine 'B'"),
        ({"setup_time": 1, "idle": "forbidden"}, "--idle forbidden is for identical machines"),
        ({"machines": [("A", 0.999983), ("B", 1)], "due_date": [1, 10**13]}, "overflow"),
    ],
)
def test_bad_tables_are_refused_with_the_row_and_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Instance(**(JOBS | {"machines": ["A", "B"]} | change))


def test_a_pair_with_no_changeover_is_named():
    (warning,) = origin_of(Instance(**SHOP | {"changeovers": [("a", "b", 2)]})).warnings
    assert "from 'b' to 'a'" in warning
    assert origin_of(Instance(**SHOP)).warnings == ()


def test_identical_machines_with_names_are_the_same_problem():
    plain = Instance(**JOBS, machines=2, idle="forbidden")
    doubled = JOBS | {"processing_time": [8, 12], "setup_time": 0, "idle": "forbidden"}
    named = Instance(**doubled, machines=[("A", 2), ("B", 2)])
    assert data_of(named).fingerprint() == data_of(plain).fingerprint()
    assert duetime.solve(named).to_dict()["schedule"][0]["machine_name"] == "A"
    assert "machine_name" not in duetime.solve(plain).to_dict()["schedule"][0]


def test_every_table_changes_the_fingerprint():
    changes = [{}, {"eligible": None}, {"breaks": None}, {"family": ["a", "a"]}, {"setup_time": 3}]
    changes += [{"changeovers": [("a", "b", 1)]}, {"machines": [("Lathe", 2), ("Press", 1)]}]
    assert len({data_of(Instance(**SHOP | change)).fingerprint() for change in changes}) == len(changes)


def test_times_by_machine_may_be_a_mapping_a_frame_or_rows():
    times = {"A": [4, 5], "B": [None, 3]}
    forms = (times, pandas.DataFrame(times), [[4, None], [5, 3]], np.array([[4, np.nan], [5, 3]]))
    made = [Instance(**JOBS | {"processing_time": form}, machines=["A", "B"]) for form in forms]
    assert len({data_of(instance).fingerprint() for instance in made}) == 1
    assert made[0].time_on("B", "J1") is None


@given(st.sets(st.integers(1, 28), max_size=8), st.integers(-60, 120))
def test_a_holiday_is_left_out_like_a_weekend(days, hours):
    holidays = frozenset(date(2027, 1, day) for day in days)
    calendar = Calendar(
        datetime(2027, 1, 13, 10), "hours", parse_shifts("Mon-Fri 08:00-16:00"), None, holidays
    )
    every = pandas.date_range("2026-12-01", "2027-03-31", freq="h").to_pydatetime()
    worked = [at for at in every if at.weekday() < 5 and 8 <= at.hour < 16 and at.date() not in holidays]
    begins = worked[sum(at < calendar.start for at in worked) + hours]
    assert (calendar.moment(hours, starts=True), calendar.time(begins)) == (begins, hours)
    assert calendar.moment(hours + 1, starts=False) == begins.replace(hour=begins.hour + 1)
