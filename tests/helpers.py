"""Shortcuts that several test modules share."""

import functools
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import psutil
import pytest

from duetime import Instance
from duetime.problem.identical import dispatch

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "examples" / "workshop.csv"
REPORTED = ROOT / "tests" / "reported"
MISHAPS = REPORTED / "mishaps"
CLAIMS = REPORTED / "claims"
READING = REPORTED / "reading"
SAMPLES = ROOT / "tests" / "samples"
COMMAND = [sys.executable, "-m", "duetime"]
NO_STOP = np.zeros(1, dtype=np.int64)  # a flag that nobody raises
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals or modes")


def cli(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def cli_json(*arguments, code=0):
    done = cli(*arguments, "--json")
    assert done.returncode == code, done.stderr
    return json.loads(done.stdout)


def in_process(monkeypatch, capsys, *arguments):
    """Run a command without the cost of a new interpreter."""
    from duetime.cli.app import main

    monkeypatch.setattr(sys, "argv", ["duetime", *map(str, arguments)])
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as exit:
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        handler = signal.getsignal(signal.SIGTERM)
        try:
            main()
        finally:
            signal.signal(signal.SIGTERM, handler)
    output, errors = capsys.readouterr()
    found = json.loads(output) if output.startswith("{") else {"status": errors, "cost": None}
    return SimpleNamespace(code=exit.value.code, output=output, errors=errors, json=found)


def started(*arguments, **environment):
    return psutil.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        preexec_fn=functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


def random_plan(problem, seed=0):
    """A feasible plan, usually a poor one."""
    order = np.random.default_rng(seed).permutation(problem.jobs)
    return dispatch(problem, order, problem.ready if problem.horizon is None else problem.release)


def congested(jobs, machines, seed=0, longest=100, **problem):
    """An instance whose due dates crowd into half of the time that the work takes."""
    rng = np.random.default_rng(seed)
    p = rng.integers(1, longest + 1, jobs)
    load = int(p.sum()) // machines
    weights = {key: rng.integers(1, 10, jobs) for key in ("weight", "earliness_weight", "tardiness_weight")}
    return Instance(
        p, rng.integers(load // 4, 3 * load // 4 + 1, jobs), machines=machines, **weights, **problem
    )


def wait_for(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("it never happened")
