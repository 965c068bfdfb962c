"""Files that were once read as another problem give their right cost, or a question that names the cause."""

import shlex

import numpy as np
import pandas as pd
import pytest

from duetime import InputError, Instance, read, solve
from duetime.core.instance import origin_of
from tests.helpers import READING, in_process

WEEK = '--start "2027-03-22 08:00" --working-hours "Mon-Fri 08:00-16:00"'
GERMAN = (
    '--column changeovers.from=Von --column changeovers.to=Nach --column "changeovers.time=Rüstzeit (min)"'
)
SPANISH = '--column changeovers.from=De --column changeovers.to=A --column "changeovers.time=Tiempo (min)"'
REMAINING = '--column "due_date=Due hour" --column "quantity=Remaining QTY"'
BY_POSITION = "--column job=1 --column processing_time=2 --column release_date=3 --column due_date=4"


@pytest.fixture
def run(monkeypatch, capsys):
    """In a command, 1 stands for one machine and W for a working week."""
    monkeypatch.chdir(READING)

    def run(command, *more):
        spelt = {"1": ["--machines", "1"], "W": shlex.split(WEEK)}
        words = [part for word in shlex.split(command) for part in spelt.get(word, [word])]
        return in_process(monkeypatch, capsys, "solve", *words, "--objective", "tardiness", "--json", *more)

    return run


@pytest.mark.parametrize(
    ("command", "cost"),
    [
        ("days-until-due.csv 1 --column due_date=DaysUntilDue", 0),
        ('long.csv 1 --start "2027-03-22 08:00" --working-hours "Mon-Thu 08:00-16:00, Fri 08:00-12:00"', 4),
        ('day.csv 1 --start "2027-03-22 09:00" --working-hours "Mon-Fri 9am-5pm"', 2),
        ('night.csv 1 --start "2027-03-26 22:00" --working-hours "Mon-Fri 22:00-02:00,02:30-06:00"', 0),
        ("fam.csv 1 --changeovers m-square.csv", 0.5),
        ("fam.csv 1 --changeovers m-title.csv", 0.5),
        ("fam.csv 1 --changeovers m-to.csv", 0.5),
        ("fam.csv 1 --changeovers m-B2.xlsx", 0.5),
        (f"fam.csv 1 --changeovers c-de.csv {GERMAN}", 0.5),
        (f"cambios.xlsx {SPANISH}", 0.5),
        (f"cambios.xlsx --changeovers Cambios {SPANISH}", 0.5),
        ("kg.csv --machines tph.csv", 0),
        ("len.csv --machines mph.csv W", 0),
        ("dummy-start-jobs.csv 1 --changeovers dummy-start-setups.csv", 10),
        ("merged.xlsx W", 3),
        ("elig-merged.xlsx W", 8),
        ("one.csv 1 --breaks b-range.csv W", 1),
        ('one.csv 1 --breaks b-over.csv --start "2027-03-22 08:00"', 0),
        ("midnight.xlsx W", 2),
        ("thu.csv 1 --holidays h-until.csv W", 16),
        ("thu.csv 1 --holidays 2027-03-23..2027-03-25 W", 16),
        (f"rate.csv 1 {REMAINING} --column rate=rate_uph", 1),
        (
            'two-rates.csv 1 --column "quantity=Quantity Required" --column "unit_time=Run Time (min/1000)"',
            100,
        ),
        ('done-rows.csv 1 --column processing_time=2 --where "Status != Complete"', 0),
        ('gmt.csv 1 --start "2027-03-22 08:00+02:00"', 2),
        ("pct-head.xlsx", 17),
        ("unit-in-format.xlsx 1", 180),  # three hours, in the minutes of the processing times
        ("unit-in-format.xlsx 1 --time-unit hours", 3),
        ("table-total-de.xlsx 1", 3),
        ("filtered.xlsx 1 --hidden skip", 3),
        ("filtered.xlsx 1 --hidden read --ignore Status", 20),
        ("hidden-sheet.xlsx --hidden skip", 3),
        ("glossary.xlsx", 4),
        ("eligible-only.csv --column eligible=Machine", 1),
        ("transposed.csv 1", 4),
        ("two.csv --machines L1 W", 8),
        ("flags-zero.csv --machines M1,M2", 5),
        ("flags-blank.csv --machines M1,M2 --column processing_time=duration", 5),
        ("bracket-list.csv --machines 2", 5),
        ("line-columns.csv --machines L1,L2", 0),
        ("two-to-jobs.csv 1 --changeovers two-to-columns.csv --ignore sweet_to_plain", 0),
        (f"hash-header.dat 1 {BY_POSITION}", 4),
        ("strict.xlsx 1", 3),
        ("empty-fill.xlsx 1", 3),
        ("due-elapsed.xlsx 1", 1),
        ("dur-hmm.xlsx 1", 0.5),
        ('clock-shown.ods 1 --time-unit hours --start "2027-03-22 08:00"', 4),
        ('format56.xlsx 1 --time-unit hours --start "2027-03-22 00:00"', 18),
        ("thousands.xlsx 1 --time-unit hours", 4),
        ("redefined50.xls 1", 0),
        ("surrogates.xlsx 1", 0),
        ("two-code-pages/jobs.csv 1 --changeovers two-code-pages/changeovers.csv", 7),
    ],
)
def test_the_right_cost_without_a_warning(run, command, cost):
    done = run(command, "--strict")
    assert (done.json["status"], done.json["cost"]) == ("optimal", cost)


@pytest.mark.parametrize(
    ("command", "cost", "cause"),
    [
        ("setup-cost.csv 1", 0, "'setup_cost' was not read, as it is in money"),
        ("one.csv 1 --breaks b-int.csv W", 0, "hours of the day"),
        ("operating.xlsx W", 0, "the sheet 'Operating times' was not read"),
        ("two.csv --machines avail.csv W", 0, "may be a capacity"),
        ("cambios.xlsx", 0, "the sheet 'Cambios' was not read, but it names families"),
        ("json-setups-key.json 1", 0, "'setups', 'precedences'"),
        ("filled-template.xlsx", 1, "sample rows on the sheet 'Breaks' were left out"),
        ("hard-and-frozen.csv 1", 0, "'In progress'"),
        (f"rate.csv 1 {REMAINING} --column unit_time=rate_uph", 199991, "--column rate="),
        ("flags-zero.csv --machines 2", 4, '--machines "M1,M2"'),
        ("done-rows.csv 1 --column processing_time=2", 14, '--where "Status != Complete"'),
        ("cavities.csv 1", 46800, "'cavities' was not read, but it holds numbers beside a quantity"),
        ("operations.csv --machines Saw,Mill --column eligible=Machine", 0, "steps of each 'Product Name'"),
        ("filtered.xlsx 1", 20, "hidden or filtered rows were read: 3"),
        ("hidden-sheet.xlsx", 31, "the sheet 'Old breaks' is hidden"),
        ("two-to-jobs.csv 1 --changeovers two-to-columns.csv", 0, "'sweet_to_plain' was not read"),
    ],
)
def test_a_warning_names_the_doubt(run, command, cost, cause):
    found = run(command).json
    assert (found["cost"], cause in " ".join(found["warnings"])) == (cost, True)
    assert run(command, "--strict").code == 2


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ('day.csv 1 --start "2027-03-22 09:00" --working-hours "Mon-Fri 9-5"', "by day or overnight"),
        ("hol-formula.xlsx W", "row 3: a formula has no stored value"),
        ("formula-zero.xlsx 1", "row 4: a formula has no stored value"),
        ("glossary-only.xlsx", "give --machines"),
        ('two-rates.csv 1 --column "quantity=Quantity Required"', "could give the time for a quantity"),
        ("open-quote.csv 1", "row 2: a quotation mark is never closed"),
        ("na-family.xlsx 1", "family is #N/A"),
        ("fam.csv 1 --changeovers c-de.csv", '--column changeovers.time="Rüstzeit (min)"'),
        ("cost-matrix-jobs.csv 1 --changeovers cost-matrix.csv", "'changeover_cost' is in money"),
        ("prefix-jobs.csv 1 --changeovers prefix-matrix.csv", "'Job_1' matches no job"),
        ("formula-str.xlsx 1", "row 2: a formula has no stored value"),
        ("formula.xls 1", "row 2: a formula has no stored value"),
        ("format56.xlsx 1", "to work with dates"),
        ("format-conditional.ods 1", "to work with dates"),
        ("line-named-D.csv --machines A,B,C,D", "row 1: missing column"),
        ("line-columns.csv --machines 2", "--machines L1,L2"),
        ("two.csv --machines avial W", "is it 'avail.csv'?"),
        ("wide-header.csv 1", "'Load', 'Wanted'"),
        ("orders.parquet 1", "save it as CSV or XLSX"),
    ],
)
def test_a_refusal_names_the_cause(run, command, cause):
    done = run(command)
    assert (done.code, cause in done.errors) == (2, True), done.errors


def test_every_command_that_an_error_offers_is_right_for_what_it_says(run, monkeypatch, capsys):
    offered = [
        shlex.split(line)[1:]
        for line in run("two-rates.csv 1").errors.splitlines()
        if line.startswith("  duetime")
    ]
    found = [in_process(monkeypatch, capsys, *words).json for words in offered]
    assert {one["columns"]["unit_time"]: one["cost"] for one in found} == {
        "Run Time (min/1000)": 100,
        "Cycle Time (seconds)": 0,
    }


def test_a_break_over_midnight_ends_on_the_next_day():
    found = read(
        READING / "one.csv",
        machines=1,
        breaks=READING / "b-over.csv",
        start="2027-03-22 08:00",
        objective="tardiness",
    )
    assert origin_of(found).tables[1].first_rows == [{"row": 2, "start": 14, "end": 18}]


def test_a_comment_mark_does_not_shift_the_labels(run):
    columns = run(f"hash-header.dat 1 {BY_POSITION}").json["columns"]
    assert (columns["processing_time"], columns["due_date"]) == ("ptime", "deadline")


def test_a_list_that_is_cut_short_says_so(write):
    with pytest.raises(InputError, match="'x39' and 20 more"):
        read(write(",".join(f"x{k}" for k in range(60)) + "\n" + "1," * 59 + "1\n"), machines=1)


def test_an_opendocument_shop_is_read():
    found = read(
        READING / "shop.ods",
        objective="tardiness",
        start="2027-03-22 08:00",
        working_hours="Mon-Fri 8-16",
        strict=True,
    )
    assert (len(found), found.machines, found.setup_on(1, "P-101", "P-104")) == (22, 3, 0.5)


ONE = {"machines": 1, "objective": "tardiness"}
JOBS = pd.DataFrame({"job": ["A", "B", "C"], "p": [2, 3, 4], "due": [4, 5, 6]})


def test_every_named_level_of_an_index_is_a_column():
    assert solve(read(JOBS.assign(weight=[1, 1, 9]).set_index(["job", "weight"]), **ONE)).cost == 4


@pytest.mark.parametrize("axes", [{"index": "to"}, {"columns": "from"}, {"index": "to", "columns": "from"}])
def test_a_frame_of_changeovers_is_read_as_its_axes_say(axes):
    matrix = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], list("ABC"), list("ABC"))
    assert read(JOBS, changeovers=matrix, strict=True, **ONE).setup_on(1, "A", "B") == 1
    assert read(JOBS, changeovers=matrix.rename_axis(**axes), strict=True, **ONE).setup_on(1, "A", "B") == 3


@pytest.mark.parametrize("hours", [None, "00:00-23:00"])
def test_an_instant_has_one_due_date_in_any_zone(hours):
    start, due = (pd.Timestamp(text, tz="Europe/Berlin") for text in ("2027-03-27 20:00", "2027-03-28 04:00"))
    found = {
        read(JOBS.assign(due=moment), start=start, time_unit="h", working_hours=hours, **ONE).due_date[0]
        for moment in (due, due.tz_convert("UTC"))
    }
    assert found == {7}  # an hour is lost to summer time, or to the pause


@pytest.mark.parametrize("unit", ["ns", "h"])
def test_timedeltas_are_no_plain_numbers(unit):
    with pytest.raises(InputError, match="not a number"):
        Instance(np.array([2, 3, 4], "timedelta64[h]").astype(f"timedelta64[{unit}]"), [4, 5, 6], **ONE)


def test_short_floats_keep_their_digits_and_arrays_list_machines():
    assert solve(read(JOBS.assign(p=pd.array([2.1, 3.2, 4.3], "Float32")), **ONE)).cost == 3.9
    eligible = [np.array(["L1"]), np.array(["L1", "L2"]), np.array(["L2"])]
    found = read(JOBS.assign(eligible=eligible), machines="L1,L2", objective="tardiness")
    assert [found.time_on("L1", job) for job in "ABC"] == [2, 3, None]
