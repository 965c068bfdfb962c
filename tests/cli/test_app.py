import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from duetime.instances.stored import write_instance
from tests.helpers import COMMAND, EXAMPLE, cli, cli_json, congested

WORKSHOP = (EXAMPLE, "--machines", 3)


def test_solve_prints_the_contracts_object_and_writes_files_that_check_accepts(tmp_path):
    paths = [tmp_path / "result.json", tmp_path / "plan.csv"]
    result = cli_json("solve", *WORKSHOP, "--out", paths[0], "--out", paths[1])
    expected = {
        "format_version": 1,
        "status": "optimal",
        "cost": 208,
        "lower_bound": 208,
        "gap": 0,
        "seed": 0,
    }
    assert result.items() >= expected.items()
    assert list(result["schedule"][0]) == ["job", "machine", "start", "end"]
    for path in paths:
        assert (
            cli_json("check", EXAMPLE, path, "--machines", 3).items()
            >= {"feasible": True, "cost": 208}.items()
        )
    violations = cli_json("check", EXAMPLE, paths[1], "--machines", 2, code=1)["violations"]
    assert {violation["rule"] for violation in violations} == {"machine"}


def test_a_terminal_gets_a_live_line_and_job_names_stay_text(write):
    jobs = write("job,processing_time,due_date,earliness_weight\n[red]x[/b],2,1,1\n\x1b[2Jy,2,1,1\n")
    ours, theirs = pytest.importorskip("pty").openpty()
    command, environment = [*COMMAND, "solve", jobs, "--machines", "1"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, text=True, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):
            while chunk := os.read(ours, 4096):
                shown += chunk
        table = process.stdout.read()
    os.close(ours)
    assert b"cost 4  bound 4  gap 0.00%" in shown
    assert "[red]x[/b]" in table
    assert "\x1b[2J" not in table


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("solve", EXAMPLE), "workshop.csv: no machine count"),
        (("solve", "nowhere.csv", "--machines", 1), "nowhere.csv: cannot read"),
        (("solve", *WORKSHOP, "--out", EXAMPLE), "never overwritten"),
        (("solve", *WORKSHOP, "--out", "no/such/folder.json"), "does not exist"),
        (("solve", *WORKSHOP, "--param", "speed"), "NAME=VALUE"),
        (("check", EXAMPLE, EXAMPLE, "--machines", 3), "missing column machine"),
        (("export", *WORKSHOP, "--method", "cp-sat", "--out", "model.lp"), "not a MIP model"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, cause):
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_methods_lists_objects_with_names():
    assert {"auto", "search", "time-indexed-mip"} <= {method["name"] for method in cli_json("methods")}


def test_export_writes_the_model(tmp_path):
    assert cli("export", *WORKSHOP, "--method", "precedence-mip", "--out", tmp_path / "m.lp").returncode == 0
    assert "eq8_one_successor" in (tmp_path / "m.lp").read_text()


def test_help_loads_no_heavy_library():
    probe = "import sys, duetime.cli.app; print({'numpy', 'numba', 'pyomo', 'ortools'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True) == "set()\n"


def test_ctrl_c_in_python_returns_a_compiled_heuristics_best():
    script = """
import os, signal, duetime
signal.signal(signal.SIGINT, signal.default_int_handler)
instance = duetime.generate("xu", jobs=50, machines=3, mu=0.5)
interrupt = lambda step: len(sent) < 1 and sent.append(os.kill(os.getpid(), signal.SIGINT))
sent = []
result = duetime.solve(instance, "xu-ga", time_limit=600, params={"generations": 10**9}, callback=interrupt)
print(result.status, result.interrupted)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "feasible True\n"


@pytest.mark.parametrize("method", [("precedence-mip", "--solver", "cbc"), ("precedence-mip",), ("cp-sat",)])
def test_ctrl_c_returns_the_best_so_far_and_leaves_no_process(tmp_path, method):
    jobs, start = tmp_path / "jobs.json", tmp_path / "start.json"
    write_instance(congested(40, 2), jobs)
    first = cli_json("solve", jobs, "--method", "search", "--param", "iterations=0", "--out", start)
    command = [*COMMAND, "solve", jobs, "--warm-start", start, "--json", "--method", *method]
    process = psutil.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while len(children := process.children(recursive=True)) < 1 + ("cbc" in method):
        time.sleep(0.05)
    time.sleep(1)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"], result["interrupted"]) == (0, "feasible", True)
    assert result["cost"] <= first["cost"]
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]
