"""What the user states is final, two readings get a question, and the first advice never misleads."""

import json
import os
import shlex

import pytest

from duetime import InputError, check, read, solve
from duetime.core.errors import FlagsNeeded
from duetime.core.instance import origin_of
from duetime.core.wording import command_line
from tests.helpers import READING, REPORTED, in_process

SPAN, LATE = "--objective makespan", "--objective tardiness"
RATED = f"orders.csv --rates rates.csv {SPAN}"
ONE = {"machines": 1, "objective": "tardiness"}
WEEK = '--time-unit hours --working-hours "Mon-Fri 08:00-16:00"'
STEPS = "--column step=step --column step_of=order --objective tardy-jobs"


def offered(done):
    return [shlex.split(line)[1:] for line in done.errors.splitlines() if line.startswith("  duetime")]


@pytest.fixture
def run(monkeypatch, capsys):
    return lambda *words: in_process(monkeypatch, capsys, *words)


@pytest.mark.parametrize(
    ("folder", "command", "cost"),
    [
        ("rate-multiplied", f"{RATED} --column rates.rate=units_per_hour", 12),
        ("changeovers-lost-with-rates", f"{RATED} --changeovers changeovers.csv", 15),
        (
            "matrix-orientation",
            "jobs.csv --machines machines.csv --changeovers matrix.csv --objective setup-time",
            9,
        ),
        ("downtime-on-all-lines", f"jobs.csv --machines North,South --breaks down.csv {LATE}", 0),
        ("", f"steps-of-orders.csv {STEPS}", 1),
        ("id-and-name", f"{RATED} --machines lines.csv", 6),
        (
            "time-per-product",
            f'lots.csv --rates times.csv {SPAN} --column "rates.unit_time=processing time (min)"',
            50,
        ),
        (
            "step-twice",
            f'jobs.csv --machines 2 {SPAN} --column "step=Op id" --column step_of=Order --column "job=Op id"',
            5,
        ),
    ],
)
def test_the_right_cost_without_a_question(run, monkeypatch, folder, command, cost):
    monkeypatch.chdir(READING / folder)
    done = run("solve", *shlex.split(command), "--json", "--strict")
    assert (done.json["status"], done.json["cost"]) == ("optimal", cost)


@pytest.mark.parametrize(
    ("folder", "command", "costs"),
    [
        ("rate-multiplied", RATED, [12]),
        ("letter-case", f"jobs.csv --rates rates.csv {LATE}", [0, 2]),
        ("only-allowed-pairs", f"jobs.csv --machines 1 --changeovers pairs.csv {LATE}", [1, 0]),
        ("", f'summer-time.csv --machines 1 {LATE} {WEEK} --start "2027-03-26 08:00+01:00"', [0, 1]),
        ("flags-taken-for-times", f"jobs.csv {SPAN}", [70]),
        ("flags-taken-for-times", f"jobs.csv {SPAN} --machines M1,M2", [70, 2]),
        ("wrong-sheet-as-machines", f"shop.xlsx {SPAN} --column eligible=Machine", [3]),
        ("long-rates-read-as-matrix", RATED, [10]),
        ("time-per-product", f"lots.csv --rates times.csv {SPAN}", [50]),
        ("", f"titled.xlsx --machines 1 {LATE} --start 2027-01-04 --time-unit minutes", [0]),
        ("", f"fam.csv --machines 1 --changeovers c-de.csv {LATE}", [0.5]),
        ("", f"cost-matrix-jobs.csv --machines 1 --changeovers cost-matrix.csv {LATE}", [300, 0]),
        ("", f"prefix-jobs.csv --machines 1 --changeovers prefix-matrix.csv {LATE}", [0]),
    ],
)
def test_a_question_offers_one_whole_command_for_each_reading(run, monkeypatch, folder, command, costs):
    monkeypatch.chdir(READING / folder)
    found = [run(*words).json for words in offered(run("solve", *shlex.split(command), "--json"))]
    assert [each["status"] for each in found] == ["optimal"] * len(costs)
    assert [each["cost"] for each in found] == costs


TABLES = sorted(
    path
    for folder in (REPORTED, READING)
    for path in folder.iterdir()
    if path.suffix in (".csv", ".xlsx", ".xls", ".ods")
)
BLANKS = {"WHEN": "2027-03-22 08:00", "UNIT": "hours", "COUNT": "2", "HOURS": "Mon-Fri 08:00-16:00"}


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.name)
def test_the_first_advice_always_gets_further_and_keeps_every_job(run, path):
    words, errors = ["inspect", str(path), "--json"], []
    while (done := run(*words)).code and (commands := offered(done)):
        assert done.code == 2 and done.errors.splitlines()[0] not in errors
        errors.append(done.errors.splitlines()[0])
        words = [BLANKS.get(word, word) for word in commands[0]]
        assert not {"--skip-bad-rows", "--where"}.intersection(words)
        if any(word.endswith(("=HEADER", "=POSITION")) for word in words):
            return
    assert done.code in (0, 2)
    assert done.code or not any("was given as" in warning for warning in done.json["warnings"])


@pytest.mark.parametrize("header", ["units_per_hour", "kgPerHour", "cases_per_hr", "Hourly", "min per piece"])
def test_a_stated_rate_divides_whatever_its_header_says(write, header):
    rates = write(f"line,product,{header}\nL1,Jam,100\n", "rates.csv")
    found = read(
        write("product,quantity\nJam,600\n"),
        rates=rates,
        objective="makespan",
        columns={"rates.rate": header},
    )
    assert (found.job, found.processing_time[0]) == (("Jam",), 6)
    assert any("inverse" in warning for warning in origin_of(found).warnings) == (header == "min per piece")


def test_a_header_that_contradicts_a_stated_unit_is_named(write):
    found = read(write("job,duration (h),due\nA,90,2\n"), units={"processing_time": "min"}, **ONE)
    assert origin_of(found).warnings == ("'duration (h)' seems to be in hours, but --unit says minutes",)


@pytest.mark.parametrize(
    ("corner", "time"),
    [
        *(
            (corner, 1)
            for corner in ("", "From/To", "Colour", "Setup (min)", "prev \\ curr", "Sorte", "To →")
        ),
        *((corner, 9) for corner in ("To \\ From", "curr \\ prev", "From →", "rows are next")),
        *(
            (corner, None)
            for corner in ("hedef \\ kaynak", "To/From", "current \\ previous", "j \\ i", "Ziel")
        ),
    ],
)
def test_a_corner_that_does_not_tell_the_direction_is_a_question(write, corner, time):
    jobs = write("job,Sorte,p,due\n1,A,1,1\n2,B,1,1\n")
    flags = {"changeovers": write(f"{corner},A,B\nA,0,1\nB,9,0\n", "m.csv"), "time_unit": "min", **ONE}
    if time is None:
        with pytest.raises(FlagsNeeded, match="does not say whether from or to"):
            read(jobs, **flags)
    else:
        assert read(jobs, **flags).setup_on(1, "1", "2") == time
    assert read(jobs, **flags, columns={"changeovers.to": 1}).setup_on(1, "1", "2") == 9
    write(f"{corner},A,B\nA,0,4\nB,4,0\n", "m.csv")
    assert read(jobs, **flags).setup_on(1, "1", "2") == 4


def test_an_unread_column_with_machines_names_is_a_question(write):
    flags = {
        "machines": "Saw,Mill",
        "objective": "tardiness",
        "breaks": write("start,end,Kone\n0,9,Saw\n", "b.csv"),
    }
    with pytest.raises(FlagsNeeded) as error:
        read(jobs := write("p,due\n1,1\n"), **flags)
    assert error.value.choices == (["--column", "breaks.machine=Kone"], ["--ignore", "breaks.Kone"])
    assert solve(read(jobs, **flags, columns={"breaks.machine": "Kone"})).cost == 0
    assert solve(read(jobs, **flags, ignore="breaks.Kone")).cost == 9


def test_resources_that_no_job_needs_stop_the_run(write):
    with pytest.raises(FlagsNeeded, match="would have no effect") as error:
        read(write("p,due,Form\n1,1,F1\n"), resources=write("resource,capacity\nF1,1\n", "r.csv"), **ONE)
    assert error.value.choices == (["--column", "tool=Form"], ["--resources", ""])


def test_a_stored_instance_raises_no_question(write):
    jobs = [{"job": name, "processing_time": 1, "due_date": 1, "family": name} for name in "aA"]
    stored = {"format_version": 2, "jobs": jobs, "changeovers": [{"from": "x", "to": "y", "time": 1}], **ONE}
    assert len(read(write(json.dumps(stored)))) == 2


def test_the_missing_columns_of_all_tables_come_in_one_error(write):
    tables = {
        "changeovers": write("from,to,Dauer\nA,B,2\n", "c.csv"),
        "breaks": write("Grund,Beginn,Ende\nWartung,2,4\n", "b.csv"),
    }
    with pytest.raises(FlagsNeeded) as error:
        read(write("Auftrag,family,Zeit (h),Termin\nX,A,1,2027-01-04\nY,B,1,2027-01-05\n"), **tables, **ONE)
    assert [words[1::2] for words in error.value.choices] == [
        [
            "changeovers.time=Dauer",
            "breaks.start=Beginn",
            "breaks.end=Ende",
            "processing_time=Zeit (h)",
            "due_date=Termin",
        ]
    ]


def test_warnings_with_a_flag_come_first_and_the_others_fold_into_one(write):
    rows = "job,p,due,Alfa,Beeta,Gamma,Kone\nA,1,2,1,2,3,Saw\nB,1,2,3,3,1,Mill\n"
    origin = origin_of(read(write(rows), machines="Saw,Mill", objective="tardiness"))
    first, folded = origin.warnings
    assert first.endswith('give --column eligible="Kone"') and "'Alfa', 'Beeta', 'Gamma'" in folded
    assert len(origin.unfolded_warnings) == 4 and all("--" in line for line in origin.unfolded_warnings)


def test_the_row_of_the_header_can_be_given(write):
    path = write("job,p,due\nA,9,9\nname,duration,deadline\nB,1,2\n")
    assert read(path, header_row=3, **ONE).job == ("B",)


@pytest.mark.parametrize(("dues", "cost"), [((2, 2), 15), ((2, ""), 15), (("", 2), 15), ((1, 2), 20)])
def test_an_order_with_one_due_date_is_charged_once(write, dues, cost):
    path = write(f"job,order,step,p,due,weight\nA,X,10,2,{dues[0]},5\nB,X,20,3,{dues[1]},5\n")
    instance = read(path, columns={"step": "step", "step_of": "order"}, **ONE)
    assert check(instance, [("A", 1, 0, 2), ("B", 1, 2, 5)]).cost == cost


def test_an_order_with_one_due_date_needs_one_last_step(write):
    with pytest.raises(InputError, match="ends in 2 steps"):
        read(
            write("order,step,p,due\nX,1,2,2\nX,1,3,2\n"), columns={"job": "", "step": 2, "step_of": 1}, **ONE
        )


def test_a_wide_table_is_shown_on_its_side(run, monkeypatch):
    monkeypatch.chdir(READING / "inspect-illegible")
    lines = run("inspect", *RATED.split()).output.splitlines()
    assert ["the", "time", "on", "Line13", "3", "1.5"] in [line.split() for line in lines]


def test_dates_in_another_year_show_it(run, write):
    path = write("job,hours,due\nA,30,2028-01-02\n")
    assert (
        "2028-01-01 14:00"
        in run("solve", path, "--machines", 1, *LATE.split(), "--start", "2027-12-31 08:00").output
    )


def test_a_command_for_windows_quotes_what_its_shells_would_run(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        line = command_line(["solve", "orders(1).csv", "--sheet", "R&D", "--breaks", "", "C:\\a b\\"])
    assert line == 'duetime solve "orders(1).csv" --sheet "R&D" --breaks "" "C:\\a b\\\\"'


@pytest.mark.parametrize(
    "rates",
    [
        "product,L1,L2\nJam,100,50\n",
        "L2,Remark,product,L1\n50,sweet,Jam,100\n",
        "machine \\ product,Jam\nL1,100\nL2,50\n",
    ],
)
def test_a_matrix_of_rates_may_lie_either_way_and_have_remarks(write, rates):
    found = read(
        write("product,quantity\nJam,600\n"),
        rates=write(rates, "r.csv"),
        machines="L1,L2",
        objective="makespan",
    )
    assert [found.time_on(line, "Jam") for line in ("L1", "L2")] == [6, 12]


@pytest.mark.parametrize("name", ["CAFÉ", "Café.", "Cafe\u0301", "\uff23afé"])
def test_a_product_that_is_spelt_nearly_alike_is_a_question(write, name):
    rates = write(f"product,machine,rate\nCafé,L1,1\n{name},L2,2\n", "r.csv")
    flags = {"source": write("product,quantity\nCafé,6\n"), "rates": rates, "objective": "makespan"}
    with pytest.raises(FlagsNeeded, match="one or two"):
        read(**flags)
    assert [solve(read(**flags, letter_case=rule)).cost for rule in ("ignore", "keep")] == [3, 6]


def test_a_first_row_that_is_not_available_is_no_row_of_units(write):
    with pytest.raises(InputError, match="capacity is 'n/a'"):
        read(write("p,due,crew\n1,1,1\n"), resources=write("resource,capacity\ncrew,n/a\n", "r.csv"), **ONE)


def test_files_whose_names_are_in_two_code_pages_are_a_question(write):
    jobs = write("job,p,due,family\nСварка корпуса,1,1,Белая краска\nСборка,1,1,x\n".encode("cp1251"))
    pairs = write("from,to,time\nGehäuse für Türen,x,1\n".encode("cp1252"), "c.csv")
    with pytest.raises(FlagsNeeded, match="different encodings") as error:
        read(jobs, changeovers=pairs, **ONE)
    assert error.value.choices[0] == ["--encoding", "cp1251"]


def test_flags_and_given_tables_count_beside_a_stored_instance(write):
    jobs = [{"job": name, "processing_time": 1, "family": name} for name in ("a", "b", "B")]
    pairs = [{"from": "a", "to": "b", "time": 5}, {"from": "b", "to": "a", "time": 7}]
    stored = {"machines": 1, "objective": "makespan", "jobs": jobs, "changeovers": pairs}
    path = write(json.dumps(stored), "stored.json")
    assert solve(read(path)).cost == 3
    assert solve(read(path, letter_case="ignore")).cost == 8
    assert solve(read(path, unlisted="forbidden")).status == "infeasible"
    with pytest.raises(FlagsNeeded, match="no effect"):
        read(path, resources=write("resource,capacity\ncrew,1\n", "r.csv"))


def test_a_column_of_figures_is_never_taken_for_the_machine_unasked(write):
    jobs = write("p,due\n2,1\n2,1\n")
    with pytest.raises(FlagsNeeded, match="which machine"):
        read(jobs, machines=2, breaks=write("start,end,speed\n0,5,1\n", "b.csv"))
    found = read(
        jobs, machines=2, breaks=write("start,end,machine,speed\n0,5,,1\n", "b.csv"), objective="makespan"
    )
    assert solve(found).cost == 7
