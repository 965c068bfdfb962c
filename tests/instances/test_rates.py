"""Times from the jobs' quantities and a table of rates."""

import pandas
import pytest

from duetime import InputError, Instance, read, solve
from duetime.instances.workbooks.writing import write_workbook

JOBS = "order,product,qty,due\nA,x,600,3\nB,y,70,4\n"


@pytest.fixture
def with_rates(tmp_path):
    def reader(rates, jobs=JOBS, **flags):
        (tmp_path / "jobs.csv").write_text(jobs, encoding="utf-8")
        if isinstance(rates, str):
            (tmp_path / "table.csv").write_text(rates, encoding="utf-8")
            rates = tmp_path / "table.csv"
        return read(tmp_path / "jobs.csv", rates=rates, **{"objective": "tardiness", "strict": True} | flags)

    return reader


def times(instance):
    return [[instance.time_on(machine, job) for machine in ("L1", "L2")] for job in instance.job]


@pytest.mark.parametrize(
    "rates",
    [
        "product,machine,rate\nx,L1,200\nx,L2,100\ny,L2,20\n",
        "Line,SKU,Capable,Rate (pcs/h)\nL1,x,1,200\nL2,x,yes,100\nL1,y,0,50\nL2,y,,20\n",
        "product,machine,unit_time\nx,L1,0.005\nx,L2,0.01\ny,L1,0\ny,L2,0.05\n",
        "product,L1,L2\nx,200,100\ny,-,20\n",
        "Product (h/pc),L1,L2\nx,0.005,0.01\ny,,0.05\n",
        "unit time,L1,L2\nx,0.005,0.01\ny,,0.05\n",
        [("x", "L1", 200), ("x", "L2", 100), ("y", "L2", 20)],
        pandas.DataFrame({"product": ["x", "y"], "L1": [200, None], "L2": [100, 20]}),
    ],
)
def test_every_shape_gives_the_same_times(with_rates, rates):
    assert times(with_rates(rates)) == [[3, 6], [None, 3.5]]


def test_a_family_finds_the_rows_and_a_speed_scales_nothing(with_rates):
    machines = [{"machine": "L1", "speed": 2}, {"machine": "L2", "speed": 1}]
    jobs = "job,family,quantity\nA,x,600\n"
    instance = with_rates("product,l1,l2\nx,200,100\n", jobs, machines=machines, objective="makespan")
    assert times(instance) == [[3, 6]]


def test_units_are_converted(with_rates):
    jobs = "order,product,quantity (t),due (h)\nA,x,3,1\n"
    instance = with_rates("product,machine,rate (kg/min)\nx,L1,30\nx,L2,7\n", jobs)
    assert solve(instance).cost == 40


@pytest.mark.parametrize(
    ("rates", "flags", "words"),
    [
        ("product,L1\nx,5\n", {}, "job 'B': no machine has a rate for the product 'y'"),
        ("product,machine,rate\nx,L1,5\nx,L1,6\n", {}, "row 3: 'x' on 'L1' has another rate"),
        ("product,machine,rate\nx,L1,-5\n", {}, "must not be negative"),
        ("product,machine,rate,capable\nx,L1,5,perhaps\n", {}, "must be yes or no"),
        ("product,machine,pace\nx,L1,5\n", {}, "missing column rate"),
        ("product,L1,L3\nx,5,5\ny,5,5\n", {"machines": "L1,L2"}, "L3"),
        ("product,L1\nx,5\ny,5\n", {"machines": "L1,L2"}, "does not name 'L2'"),
    ],
)
def test_faults_are_named(with_rates, rates, flags, words):
    with pytest.raises(InputError, match=words):
        with_rates(rates, **flags)


ROWS = [("x", "L1", 200), ("x", "L2", 100), ("y", "L2", 20)]


@pytest.mark.parametrize(
    "sheet",
    [[("product", "machine", "rate"), *ROWS], [("product", "L1", "L2"), ("x", 200, 100), ("y", None, 20)]],
)
def test_a_sheet_of_rates_is_found_unless_the_jobs_have_times(tmp_path, sheet):
    path, jobs = (
        tmp_path / "book.xlsx",
        [["order", "product", "qty", "due"], ["A", "x", 600, 3], ["B", "y", 70, 4]],
    )
    write_workbook(path, {"Orders": jobs, "Rates": [*map(list, sheet)]})
    assert times(read(path, objective="tardiness", strict=True)) == [[3, 6], [None, 3.5]]
    timed = [[*row, time] for row, time in zip(jobs, ["processing_time", 1, 2], strict=True)]
    write_workbook(path, {"Orders": timed, "Rates": [*map(list, sheet)]})
    assert times(read(path, objective="tardiness", machines="L1,L2")) == [[1, 1], [2, 2]]


def test_an_instance_takes_rates_by_keyword():
    assert times(Instance(quantity=[600, 70], product=["x", "y"], rates=ROWS, objective="makespan")) == [
        [3, 6],
        [None, 3.5],
    ]
    assert Instance(
        quantity=[6, 7], rate=[3, 2], machines=1, objective="makespan"
    ).processing_time.tolist() == [2, 3.5]
    with pytest.raises(InputError, match="no machine can run it"):
        Instance(quantity=[6], family=["z"], rates=ROWS, objective="makespan")
    with pytest.raises(InputError, match="but not both"):
        Instance([1], quantity=[6], rate=[2], machines=1, objective="makespan")
