"""No dead ends: files without a header, rows of units, bad rows, and one table in three forms."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import InputError, read, solve
from duetime.core.instance import data_of, origin_of
from tests.helpers import REPORTED, workbook

ONE = {"machines": 1, "objective": "tardiness"}
ORDERS = ONE | {"columns": {"due_date": "Wanted by"}, "start": "2027-03-01", "time_unit": "hours"}


@pytest.mark.parametrize(
    "content",
    [
        "A,4,4\nD,6,7\nP,5,6\n",
        "Week 2\nA;4;4\nD;6;7\nP;5;6\n",
        "A 4 4\nD 6 7\nP 5 6\n",
        "A,4,4,Bakery,rush,east\nD,6,7,School,,\nP,5,6,Bakery,,\n",
        workbook(Jobs=[["A", 4, 4], ["D", 6, 7], ["P", 5, 6]]),
    ],
    ids=range(5),
)
def test_a_data_row_is_never_the_header(write, content):
    with pytest.raises(InputError, match="no header row"):
        read(write(content), **ONE)
    instance = read(write(content), **ONE, columns={"job": 1, "processing_time": 2, "due_date": 3})
    assert (instance.job, instance.due_date.tolist()) == (("A", "D", "P"), [4, 7, 6])


def test_positions_count_from_one_unless_the_header_is_numbers(write):
    assert read(
        write("2 1\n3 4\n"), **ONE, columns={"processing_time": 1, "due_date": 2}
    ).due_date.tolist() == [1, 4]
    frame, columns = pd.DataFrame([[2, 1], [3, 4]]), {"processing_time": 0, "due_date": 1}
    for source in (frame, write(frame.to_csv(index=False))):
        assert read(source, **ONE, columns=columns).due_date.tolist() == [1, 4]


def test_a_row_of_units_joins_the_header(write):
    instance = read(write("Job,Duration,Due,Penalty\n-,[min],h,€/min\nA,30,2,5\n"), **ONE)
    assert (instance.job, instance.due_date[0], instance.weight[0]) == (("A",), 120, 5)
    with pytest.raises(InputError, match=r"Weight \(kg\)"):
        read(write("Job,Duration,Due,Weight\n,h,h,kg\nA,30,2,5\n"), **ONE)


def test_a_row_of_dashes_or_of_other_totals_is_no_job(write):
    assert read(write("job,p,d,w\n,,,-\na,1,2,3\nb,1,2,3\nTotal,,,6\n"), **ONE).job == ("a", "b")


def test_a_common_due_date_replaces_any_other(write):
    path = write("Duration (h),Due\n4,never\n6,\n")
    assert read(path, **ONE, due_fraction=0.55).due_date.tolist() == [5, 5]
    assert read(path, **ONE, due_date="2027-01-05", start="2027-01-04").due_date.tolist() == [48, 48]
    assert read(write("1\n5 11 3\n"), machines=1, due_date=2).due_date.tolist() == [2]


def test_all_bad_rows_are_listed_by_their_own_names_and_can_be_skipped():
    with pytest.raises(InputError, match=r"(?s)row 3: job '7002'.*row 6: job '7005'"):
        read(REPORTED / "08-zero-and-undated.xlsx", **ORDERS)
    result = solve(read(REPORTED / "08-zero-and-undated.xlsx", **ORDERS, skip_bad_rows=True))
    assert (result.cost, result.status) == (18, "optimal")
    assert [name in text for name, text in zip(("7002", "7005"), result.warnings, strict=True)] == [True] * 2


def test_faults_of_every_kind_come_in_one_list(write):
    path = write(
        "job,p,d,w,note\na,1,2,1,x\nb,one,2,1,\na,1,2,1,\nc,1,2,-1,\nd,1,2,1,,9\ne,3,,,\nf,2,9,1,y\n"
    )
    with pytest.raises(InputError, match="4 faults"):
        read(path, **ONE)
    instance = read(path, **ONE, skip_bad_rows=True)
    assert (instance.job, origin_of(instance).carried) == (("a", "e", "f"), {"note": ["x", "", "y"]})
    assert read(write("p,d\n0,1\n2,2\n"), **ONE, skip_bad_rows=True).job == ("J2",)


def test_what_a_flag_can_settle_is_never_skipped(write):
    with pytest.raises(InputError, match="--decimal"):
        read(write("p;d\n1;1,250\n2;3\n"), **ONE, skip_bad_rows=True)


def test_a_workbook_saved_by_pandas_is_due_at_the_end_of_the_day():
    assert read(REPORTED / "11-midnight.xlsx", **ONE, start="2027-01-04 08:00").due_date.tolist() == [40, 64]


DATE_FORMATS = [
    "yyyy-mm-dd",
    "mm-dd-yy",
    "[$-en-US]d-mmm-yy;@",
    "[$-x-sysdate]dddd, mmmm dd, yyyy",
    'd"th" mmm yy',
]
TIME_FORMATS = ["yyyy-mm-dd h:mm:ss", "m/d/yy h:mm", "[$-en-US]m/d/yy h:mm AM/PM;@", "DD.MM.YYYY HH:MM"]
DAYS = st.dates(date(2027, 1, 4), date(2027, 3, 1))
MOMENTS = st.builds(datetime.combine, DAYS, st.sampled_from([time(), time(), time(9, 30), time(23, 59, 59)]))


@settings(max_examples=80)
@given(
    st.sampled_from([DAYS, MOMENTS, DAYS | MOMENTS]).flatmap(
        lambda kind: st.lists(kind, min_size=1, max_size=3)
    ),
    st.sampled_from(["due", "release"]),
    st.sampled_from([object, None]),
    st.sampled_from(DATE_FORMATS),
    st.sampled_from(TIME_FORMATS),
)
def test_a_dataframe_its_csv_and_its_workbook_give_one_instance(
    write, cells, role, dtype, date_format, time_format
):
    frame = pd.DataFrame({"Order": range(len(cells)), "Duration (h)": 1.5, "due": date(2027, 2, 1)})
    frame[role] = pd.Series(cells, dtype=dtype)
    frame.to_excel(saved := io.BytesIO(), index=False)
    book = openpyxl.load_workbook(saved)
    is_dates = all(not isinstance(cell, datetime) or cell.time() == time() for cell in cells)
    for cell, (shown,) in zip(
        cells, book.active.iter_rows(2, None, *[list(frame).index(role) + 1] * 2), strict=True
    ):
        plain = type(cell) is date or (is_dates and len(set(map(type, cells))) == 1)
        shown.number_format = date_format if plain else time_format
    book.save(formatted := io.BytesIO())
    sources = [
        write(frame.to_csv()),
        write(saved.getvalue(), "a.xlsx"),
        write(formatted.getvalue(), "b.xlsx"),
    ]
    flags = ONE | {"start": "2027-01-04 08:00"}
    for source in sources:
        assert data_of(read(source, **flags)).fingerprint() == data_of(read(frame, **flags)).fingerprint()


def test_durations_survive_pandas_csv(write):
    frame = pd.DataFrame({"p": [timedelta(minutes=90), timedelta(hours=26)], "d": [1, 2]})
    assert read(write(frame.to_csv()), **ONE).processing_time.tolist() == [1.5, 26]
