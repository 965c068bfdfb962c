"""inspect, template, settings, and the command that an error offers."""

import shlex
import subprocess
import sys
from functools import partial

import openpyxl
import pytest

from duetime import InputError, read
from tests.helpers import READING, ROOT, SAMPLES, in_process, posix

SHOP = [
    ROOT / "examples" / "paint-shop.xlsx",
    "--start",
    "2027-03-22 08:00",
    "--working-hours",
    "Mon-Fri 8-16",
]


@pytest.fixture
def run(monkeypatch, capsys):
    return partial(in_process, monkeypatch, capsys)


def test_inspect_shows_each_table_as_it_was_understood(run):
    found = run("inspect", *SHOP, "--json").json
    jobs, _, changeovers, *_ = found["tables"]
    assert [table["name"] for table in found["tables"]] == [
        "jobs",
        "machines",
        "changeovers",
        "breaks",
        "holidays",
    ]
    assert (jobs["rows"], "'Orders'" in jobs["source"]) == (22, True)
    assert {"header": "Part", "meaning": None, "unit": None} in jobs["columns"]
    assert {"header": "Setup time (min)", "meaning": "time", "unit": "minutes"} in changeovers["columns"]
    assert changeovers["first_rows"][0] == {"row": 2, "from": "White", "to": "Yellow", "time": 0.5}
    # Three machines have 48 hours each, less a late start of 4 and breaks of 5 and 2.
    assert (found["capacity"], found["warnings"]) == (133, [])
    assert "against a capacity of 133" in run("inspect", *SHOP).output


def test_inspect_shows_warnings_and_users_text_as_text(run, write):
    path = write("job,p,d,[bold]Priority\x1b\n[red]A,2,4,1\nB,3,5,2\n")
    done = run("inspect", path, "--machines", 2)
    assert all(
        text in done.output
        for text in ("[red]A", "warning: the column", "load: at least 5, against a capacity of 10")
    )
    assert (done.code, "\x1b" in done.output, run("inspect", path, "--machines", 2, "--strict").code) == (
        0,
        False,
        2,
    )


def test_inspect_imports_no_numba():
    script = (
        "import atexit, sys, duetime.cli.app as app; atexit.register(lambda: "
        "print('numba' in sys.modules)); app.main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "inspect", *SHOP], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (0, "False")


def test_the_template_has_every_table_with_notes_and_reads_cleanly(run, tmp_path):
    path = tmp_path / "shop.xlsx"
    assert run("template", path).code == 0
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == [
        "Jobs",
        "Machines",
        "Changeovers",
        "Breaks",
        "Holidays",
        "Precedences",
        "Resources",
    ]
    assert all(cell.comment.text for sheet in book for cell in sheet[1])
    assert {sheet.max_row for sheet in book} == {1}
    book["Jobs"].append(["A", 4, 6])
    book["Machines"].append(["L1"])
    book.save(path)
    assert run("solve", path, "--objective", "tardiness", "--strict", "--json").json["status"] == "optimal"
    assert "choose one with --objective" in run("solve", path).errors
    book["Holidays"].append(["2027-03-23"])
    book.save(path)
    tables = run("inspect", path, "--start", "2027-03-22", "--strict", "--json").json["tables"]
    assert [table["name"] for table in tables] == ["jobs", "machines", "holidays"]
    saved = path.read_bytes()
    assert (run("template", path).code, path.read_bytes()) == (2, saved)


SETTINGS = """
machines = 1
objective = "tardiness"
changeovers = "setups.csv"
skip-bad-rows = true
[columns]
changeovers.time = "Rüstzeit (min)"
"""


def test_settings_hold_the_flags_and_typed_ones_win(run, write):
    write((READING / "c-de.csv").read_bytes(), "setups.csv")
    flags = ["solve", READING / "fam.csv", "--settings", path := write(SETTINGS, "weekly.toml"), "--json"]
    assert run(*flags).json["cost"] == 0.5
    assert run(*flags, "--machines", 2).json["cost"] == 0
    assert read(READING / "fam.csv", settings=path).setup_on(1, "A", "B") == 0.5
    assert "never overwritten" in run(*flags, "--out", path.with_name("setups.csv")).errors


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("machine = 2", "no setting 'machine'"),
        ("strict = 'no'", "strict must be true or false"),
        ("objective = ['tardiness']", "one text or number"),
        ("columns = 3", "columns must be a table"),
        ("machines = ", "not valid TOML"),
        ("format_version = 2", "version 2"),
    ],
)
def test_bad_settings_are_refused_by_name(write, text, cause):
    with pytest.raises(InputError, match=f"s.toml: .*{cause}"):
        read(READING / "fam.csv", settings=write(text, "s.toml"))


@posix
def test_the_offered_command_keeps_the_users_text_as_text(run, write):
    header = "Due (it's `now`; ls)"
    path = write(f"p,Due (planned),{header}\n1,2,3\n", "my jobs.csv")
    lines = run("inspect", path, "--machines=2").errors.splitlines()
    assert shlex.split(lines[-1]) == [
        "duetime",
        "inspect",
        str(path),
        "--machines=2",
        "--column",
        f"due_date={header}",
    ]


def test_an_offered_flag_replaces_its_earlier_self(run):
    for flags in (["--machines", 2], ["--machines=2"]):
        command = run("inspect", READING / "line-columns.csv", *flags).errors.splitlines()[-1]
        assert shlex.split(command)[3:] == ["--machines", "L1,L2"]


def test_the_stored_settings_still_open():
    found = read(SAMPLES / "jobs-v1.csv", settings=SAMPLES / "settings-v1.toml")
    assert (found.machines, found.objective, set(found.weight)) == (3, "tardiness", {1})
