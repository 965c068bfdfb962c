"""A replay takes no more work or memory than its problem warrants, and can be stopped."""

import functools
import json
import subprocess
import sys

import pytest

from duetime import Instance, solve, verify
from duetime.certificates import work
from duetime.instances.stored import write_instance
from tests.helpers import MISHAPS, cli, posix

# The command, which gets Ctrl-C as its sweep begins, however fast the machine is.
INTERRUPTED = """
import os, runpy, signal
from duetime.certificates.replay import sweep

def interrupt_once(*arguments):
    sweep._extend = extend
    os.kill(os.getpid(), signal.SIGINT)
    return extend(*arguments)

extend, sweep._extend = sweep._extend, interrupt_once
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("duetime", run_name="__main__")
"""


def test_work_out_of_proportion_to_six_jobs_is_refused(monkeypatch):
    monkeypatch.setattr(work, "WORK_PER_PAIR", work.WORK_PER_PAIR // 10)
    instance = Instance(**json.loads((MISHAPS / "slow-refusal.json").read_text()))
    found = verify(instance, MISHAPS / "slow-refusal-cert.json")
    assert (found.holds, "out of proportion" in found.message) == (False, True)


@posix
def test_ctrl_c_ends_a_long_sweep():
    files = MISHAPS / "ks.json", MISHAPS / "long-sweep-cert.json"
    assert (
        subprocess.run([sys.executable, "-c", INTERRUPTED, "verify", *files], check=False).returncode == 130
    )


@pytest.mark.usefixtures("without_subsets")
def test_eight_classes_are_verified_in_little_memory(tmp_path):
    resource = pytest.importorskip("resource")
    times = {f"M{i}": [2 + (i * j) % 7 + (i == j) for j in range(12)] for i in range(8)}
    instance = Instance(times, [j % 4 for j in range(12)], machines=list(times), objective="tardiness")
    write_instance(instance, tmp_path / "shop.json")
    solve(instance, certificate=tmp_path / "proof.json")
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
    done = cli("verify", tmp_path / "shop.json", tmp_path / "proof.json", "--json", preexec_fn=limit)
    assert json.loads(done.stdout)["proves_optimal"]
