"""Shops from users' files, plans for them, and every output."""

from datetime import date, datetime, time

import pandas
import pytest
from hypothesis import given, settings

import duetime
from duetime import InputError, Instance
from duetime.core.instance import data_of, origin_of
from duetime.instances.stored import write_instance
from tests.helpers import REPORTED, ROOT, SAMPLES, cli, cli_json, workbook
from tests.shop_oracle import shops

EXAMPLE = ROOT / "examples" / "paint-shop.xlsx"
DATED = {"objective": "tardiness", "start": "2027-03-22 08:00", "working_hours": "Mon-Fri 08:00-16:00"}
ORDERS = [("Order", "Hours", "Due", "Colour"), ("A", 4, 4, "red"), ("B", 6, 9, "blue"), ("C", 2, 5, "red")]
MACHINES = [("Machine", "Speed"), ("L1", 1), ("L2", 2)]
PAIRS = [("From colour", "To colour", "Setup time"), ("red", "blue", 1), ("blue", "red", 3)]


def read(source, **flags):
    return duetime.read(source, **{"objective": "tardiness"} | flags)


def text_of(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def same(one, other):
    return data_of(one).fingerprint() == data_of(other).fingerprint()


@pytest.mark.parametrize(
    ("name", "flags", "cost"),
    [
        ("06-speeds-setups.xlsx", ["--column", "processing_time=Area"], 11),
        ("06-speeds-setups.xlsx", [], 11),
        ("07-time-per-line.xlsx", ["--machines", "Line A,Line B"], 10),
    ],
)
def test_the_reported_shops_have_their_costs(name, flags, cost):
    found = cli_json("solve", REPORTED / name, "--objective", "tardiness", "--time-limit", 2, *flags)
    assert (found["cost"], found["warnings"]) == (cost, [])
    assert {"machine_name", "setup"} <= found["schedule"][0].keys()


def test_sheets_files_frames_and_a_matrix_give_the_same_shop(write):
    book = write(workbook(Orders=ORDERS, Plant=MACHINES, Cleaning=PAIRS), "shop.xlsx")
    found, jobs = read(book), write(text_of(ORDERS))
    assert (found.machine_names, found.setup_on("L2", "B", "C"), found.time_on("L2", "B")) == (
        ("L1", "L2"),
        3,
        3,
    )
    assert (
        "read the sheets 'Plant' for the machines, 'Cleaning' for the changeovers" in origin_of(found).notes
    )
    assert origin_of(found).warnings == ()
    machines, matrix = (
        write(text_of(MACHINES), "m.csv"),
        [("", "red", "blue"), ("red", "-", 1), ("blue", 3, "")],
    )
    frame = pandas.DataFrame({"red": [None, 3], "blue": [1, None]}, index=["red", "blue"])
    for pairs in (write(text_of(PAIRS), "c.csv"), write(text_of(matrix), "x.csv"), frame, PAIRS[1:]):
        assert same(found, read(jobs, machines=machines, changeovers=pairs))
    assert same(found, read(write(workbook(O=ORDERS, M=MACHINES, X=matrix), "matrix.xlsx")))
    assert same(found, read(jobs, machines=pandas.read_csv(machines), changeovers=frame))


def test_with_a_count_only_named_sheets_are_used(write):
    book = write(workbook(Orders=ORDERS, Machines=MACHINES, Changeovers=PAIRS), "shop.xlsx")
    assert data_of(read(book, machines=2)).shop is None
    assert len(origin_of(read(book, machines=2)).warnings) == 2
    assert read(book, machines=2, changeovers="changeovers").setup_on(2, "B", "A") == 3


def test_a_machine_column_binds_only_when_asked(write):
    jobs = write("Job,Duration,Due,Machine\nA,2,2,333\nB,2,2,333\n")
    assert "--column eligible=" in origin_of(read(jobs, machines="333,444")).warnings[0]
    assert duetime.solve(read(jobs, machines="333,444", columns={"eligible": "Machine"})).cost == 2


def test_columns_of_times_may_be_headed_by_numbers_letters_and_units(write):
    assert read(write("Job,333,444,Due\nA,2,,2\nB,3,4,2\n"), machines="333,444").time_on("444", "A") is None
    assert read(write("job,A,D,d\nx,2,5,7\n"), machines="A,D").time_on("D", "x") == 5
    assert read(write("job,p,d\nx,2,7\n"), machines="A,D").due_date[0] == 7
    assert read(write("Job,L1 (h),L2 (min),Due\nA,2,90,2\n"), machines="L1,L2").time_on("L2", "A") == 1.5


def test_a_mould_shares_its_setup_and_units_are_converted(write):
    jobs = write("Order,Duration (h),Due,Mould,Setup time (min)\nA,1,2,m1,30\nB,1,2,m1,30\nC,1,2,m2,90\n")
    found = read(jobs, machines=1)
    assert [found.setup_on(1, *pair) for pair in ((None, "A"), ("A", "B"), ("B", "C"))] == [0.5, 0, 1.5]


def test_setups_in_a_unit_that_the_jobs_do_not_state_get_a_warning(write):
    pairs = write("From,To,Time (min)\nA,B,30\nB,A,30\n", "c.csv")
    assert (
        "taken to be in minutes"
        in origin_of(read(write("job,p,d\nA,1,2\nB,1,2\n"), machines=1, changeovers=pairs)).warnings[0]
    )


def test_dated_breaks_starts_and_holidays(write):
    sheets = {
        "Orders": [("Order", "Hours", "Due"), ("A", 12, date(2027, 3, 24))],
        "Machines": [("Machine", "Available from"), ("L1", datetime(2027, 3, 22, 10))],
        "Downtime": [("Machine", "Date", "From", "To"), ("L1", date(2027, 3, 22), time(12), time(14))],
        "Holidays": [("Date", "Name"), (date(2027, 3, 23), "Founding day")],
    }
    (row,) = duetime.solve(read(write(workbook(**sheets), "shop.xlsx"), **DATED)).to_dict()["schedule"]
    assert (row["start_time"], row["end_time"]) == ("2027-03-22T10:00:00", "2027-03-24T16:00:00")
    jobs = write("Order,Hours,Due\nA,12,2027-03-24\n")
    assert read(jobs, machines=1, holidays="2027-03-23,2027-03-24", **DATED).due_date[0] == 8
    with pytest.raises(InputError, match="--start"):
        read(write("job,p,d\nA,1,2\n"), machines=1, holidays="2027-03-23")


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"M": [*MACHINES, ("L3", 0)]}, "the machines table on the sheet 'M': row 4: the speed of 'L3'"),
        ({"M": [*MACHINES, ("L3", "fast")]}, "sheet 'M': row 4: speed is 'fast'"),
        ({"M": MACHINES, "C": [*PAIRS, ("red", "grey", -1)]}, "sheet 'C': row 4: time must not be negative"),
        (
            {"M": MACHINES, "B": [("Start", "End", "Machine"), (1, 2, "L9")]},
            "row 2: there is no machine 'L9'",
        ),
        ({"M": MACHINES, "N": MACHINES}, "both 'M' and 'N' could hold the machines"),
    ],
)
def test_a_bad_sheet_is_named_with_its_row(write, sheets, cause):
    with pytest.raises(InputError, match=cause):
        read(write(workbook(Orders=ORDERS, **sheets), "shop.xlsx"))


def test_cicirellos_format(write):
    blocks = "Process Times:\n3\n2\nWeights:\n1\n4\nDuedates:\n4\n4\n"
    blocks += "Setup Times:\n-1\t0\t1\n-1\t1\t2\n0\t1\t5\n1\t0\t1\n"
    text = f"Problem Instance: 1\nProblem Size: 2\nBegin Problem Specification\n{blocks}"
    assert duetime.solve(duetime.read(write(f"{text}End Problem Specification\n", "a.instance"))).cost == 4
    with pytest.raises(InputError, match="End Problem Specification"):
        duetime.read(write(text, "cut.instance"))


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_stored_shop_is_the_same_problem(tmp_path, suffix):
    @settings(max_examples=30)
    @given(shops())
    def holds(shop):
        write_instance(instance := Instance(**shop), path := tmp_path / f"shop{suffix}")
        assert same(instance, duetime.read(path, objective=instance.objective))

    holds()


def test_a_shop_of_version_2_still_opens():
    drawn = duetime.generate("shop", jobs=5, machines=2, breaks=1, late_start=True)
    assert same(drawn, duetime.read(SAMPLES / "instance-v2.json"))


def test_sen_and_bulbuls_scheme():
    drawn = duetime.generate("sen-bulbul", jobs=300, machines=3, tf=0.6, rdd=0.4, changeovers=9)
    first, *others = ([drawn.time_on(i, job) for job in drawn.job] for i in (1, 2, 3))
    load = sum(map(sum, (first, *others))) / 9
    assert (min(first), max(first)) == (25, 100)
    assert all(
        abs(p - base) <= 0.25 * base + 0.5 for times in others for p, base in zip(times, first, strict=True)
    )
    assert 0.2 * load - 1 <= drawn.due_date.min() < drawn.due_date.max() <= 0.6 * load + 1
    assert (
        abs(drawn.tardiness_weight - 2.25 * drawn.earliness_weight) <= 0.75 * drawn.earliness_weight + 0.5
    ).all()
    assert {drawn.setup_on(2, "J1", job) for job in drawn.job[1:]} == set(range(1, 10))


@pytest.fixture(scope="module")
def solved():
    instance = read(EXAMPLE, **DATED)
    return instance, duetime.solve(instance, "search", threads=1, params={"iterations": 50_000})


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".html"])
def test_each_output_reads_back_at_the_same_cost(solved, tmp_path, suffix):
    instance, result = solved
    result.save(path := tmp_path / f"plan{suffix}")
    for plan in (duetime.read_schedule(path, instance), duetime.read_schedule(path)):
        verdict = duetime.check(instance, plan)
        assert (verdict.feasible, verdict.cost, verdict.warnings) == (True, result.cost, ())


@pytest.mark.parametrize(
    "columns",
    [("start", "end"), ("start",), ("end",), ("start_time", "end_time"), ()],
)
def test_a_plan_may_name_its_machines(solved, columns):
    instance, result = solved
    frame = result.to_dataframe()[["job", "machine_name", *columns]].rename(columns={"machine_name": "Booth"})
    verdict = duetime.check(
        instance, duetime.read_schedule(frame.rename(columns={"Booth": "Line"}), instance)
    )
    assert (verdict.feasible, verdict.cost) == (True, result.cost)


def test_names_keep_their_machines_whatever_their_order(write):
    instance = Instance([2, 6], [0, 0], machines=[("Press", 1), ("Lathe", 2)], objective="tardiness")
    timed = write("job,machine,start,end\nJ1,Press,0,2\nJ2,Lathe,0,3\n")
    assert duetime.check(instance, duetime.read_schedule(timed)).feasible
    assert (
        duetime.check(instance, duetime.read_schedule(write("Lathe,Press\nJ2,J1\n", "p.csv"), instance)).cost
        == 5
    )
    moved = write("job,machine,machine_name,start,end\nJ1,1,Lathe,0,2\nJ2,2,Lathe,0,3\n", "m.csv")
    assert (
        "the number was used" in duetime.check(instance, duetime.read_schedule(moved, instance)).warnings[0]
    )
    stray = duetime.read_schedule(write("job,machine\nJ1,Mill\nJ2,Lathe\n", "s.csv"), instance)
    assert [violation.rule for violation in duetime.check(instance, stray).violations] == ["machine"]


def test_the_chart_shows_names_setups_breaks_and_days(solved):
    instance, result = solved
    figure = result.plot()
    assert tuple(label.get_text() for label in figure.axes[0].get_yticklabels()) == instance.machine_names
    assert {"setup", "break"} <= {text.get_text() for text in figure.legends[0].get_texts()}
    days = " ".join(label.get_text() for label in figure.axes[0].get_xticklabels())
    assert ("Thu 25 Mar" in days, "26 Mar" in days, "Tue 30 Mar" in days) == (True, False, True)


def test_a_campaign_takes_a_shops_tables(write, tmp_path):
    write(text_of(ORDERS))
    write(text_of(PAIRS), "pairs.csv")
    block = 'glob = "jobs.csv"\nmachines = "L1,"\nchangeovers = "pairs.csv"\nobjective = "tardiness"'
    experiment = write(f'methods = ["search"]\ntime_limit = 1\n[[instances]]\n{block}\n', "e.toml")
    assert cli("bench", experiment, "--out", tmp_path / "out").returncode == 0
    assert pandas.read_csv(tmp_path / "out" / "runs.csv")["cost"].tolist() == [5]


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"machines": [*MACHINES, ("L3", "")]}, "row 4 has no speed"),
        ({"changeovers": PAIRS[:2]}, "that setup is taken as 0"),
    ],
)
def test_what_may_be_a_slip_in_a_table_is_a_warning(write, tables, warning):
    files = {
        kind: write(text_of(rows), f"{kind}.csv") for kind, rows in ({"machines": MACHINES} | tables).items()
    }
    assert any(warning in found for found in origin_of(read(write(text_of(ORDERS)), **files)).warnings)


def test_a_first_row_that_could_be_a_header_or_a_machine_is_refused(write):
    with pytest.raises(InputError, match="'Press' could be a header or a machine"):
        read(write(text_of(ORDERS)), machines=write("Press\nOven\n", "m.csv"))


def test_a_row_of_totals_is_no_machine(write):
    machines = write(text_of([*MACHINES, ("Total", 3)]), "m.csv")
    assert read(write(text_of(ORDERS)), machines=machines).machine_names == ("L1", "L2")


@pytest.mark.parametrize(
    "names", [("Line A", "Line B"), ("m1", "m2"), ("#1", "#2"), ("333", "444"), ("Saw", "Lathe")]
)
def test_a_list_of_names_alone_keeps_them_all(write, names):
    jobs, lines = write(text_of(ORDERS)), "\n".join(names)
    for machines in (
        write(f"machine\n{lines}\n", "m.csv"),
        pandas.DataFrame({"machine": names}),
        ",".join(names),
    ):
        assert read(jobs, machines=machines).machine_names == names
    assert read(jobs, machines=write(lines, "bare.csv")).machine_names == names


def test_no_output_replaces_a_table(write):
    machines = write(text_of(MACHINES), "m.csv")
    done = cli(
        "solve", write(text_of(ORDERS)), "--machines", machines, "--objective", "tardiness", "--out", machines
    )
    assert (done.returncode, machines.read_text()) == (2, text_of(MACHINES))
