"""Plans go back to people: with their own columns, with the warnings first, and within 80 columns."""

import csv
import io

import openpyxl
import pytest
from rich.console import Console

from duetime import read, read_schedule, solve
from duetime.reports.terminal import show_result
from tests.helpers import ROOT, cli

JOBS = "Order,Duration,Due,Customer,Machine,=Tag,Start\n"
JOBS += "A_x0041_B,4,4,<b>Bakery</b>,saw,007,-8\nB,6,7,=1+1,,12,4\n"


@pytest.fixture
def result(write):
    return solve(read(write(JOBS), machines=1, objective="tardiness"))


def shown(result):
    show_result(Console(file=(text := io.StringIO()), width=80), result)
    return text.getvalue()


def test_the_job_lists_other_columns_follow_ours_and_stay_text(result, tmp_path):
    for suffix in (".csv", ".xlsx", ".html"):
        result.save(tmp_path / f"plan{suffix}")
        assert read_schedule(tmp_path / f"plan{suffix}") == result.schedule
    rows = list(csv.reader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [row[9:] for row in rows] == [
        ["format_version", "Customer", "Machine (job list)", "'=Tag", "Start (job list)"],
        ["1", "<b>Bakery</b>", "saw", "007", "-8"],
        ["1", "'=1+1", "", "12", "4"],
    ]
    page = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Schedule"]
    assert [(cell.value, cell.data_type) for cell in page["K"][1:]] == [("<b>Bakery</b>", "s"), ("=1+1", "s")]
    assert "&lt;b&gt;Bakery" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_warning_stands_above_the_status_everywhere(result, tmp_path):
    assert result.to_dict()["warnings"] == list(result.warnings) != []
    assert 0 < shown(result).index("warning: the column 'Machine'") < shown(result).index("status")
    result.save(tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert 0 < page.index("Warning:") < page.index("<th>status")
    result.save(tmp_path / "plan.xlsx")
    names = [cell.value for cell in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"]["A"]]
    assert names.index("warning") < names.index("status")


@pytest.mark.parametrize("name", ["A-1041", "Production order 2027-000123 for the bakery in town"])
def test_a_dated_table_fits_80_columns(write, name):
    text = (ROOT / "examples" / "orders.csv").read_text(encoding="utf-8").replace("A-1041", name)
    flags = {"start": "2027-01-04 08:00", "working_hours": "Mon-Fri 08:00-16:00"}
    result = solve(read(write(text), machines=2, objective="tardiness", **flags))
    lines = [line for line in shown(result).splitlines() if " Jan " in line]
    assert len(lines) == len(result.schedule)
    assert all(len(line) <= 80 and line.count(":") >= 2 and line.rstrip()[-1].isdigit() for line in lines)


def test_strict_exits_2_and_version_prints_the_version(write):
    done = cli("solve", write(JOBS), "--machines", 1, "--objective", "tardiness", "--strict")
    assert (done.returncode, done.stdout) == (2, "")
    assert "'Machine'" in done.stderr
    assert cli("--version").stdout.startswith("duetime 0.")
