import os
import shutil
import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from duetime.core.budget import Budget, compile_clock
from duetime.kernels.compiling import kernel
from duetime.kernels.sorting import sort_by
from tests.helpers import ROOT

TIME_ONE_JOB = """
import numpy as np
from duetime.core.budget import compile_clock
from duetime.heuristics.timing import time_sequence, timing_heap
job, one = np.array([[5, 0, 0, 0, 1, 1, 99, 0]]), np.zeros(1, dtype=np.int64)
print(time_sequence(job, one, one.copy(), timing_heap(1)), compile_clock.starts)
"""


def run(source, cache):
    environment = os.environ | {"PYTHONPATH": str(source), "DUETIME_CACHE": str(cache)}
    return subprocess.check_output([sys.executable, "-c", TIME_ONE_JOB], env=environment, text=True).split()


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    source = shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    assert run(source, tmp_path / "cache") == ["5", "1"]
    assert run(source, tmp_path / "cache") == ["5", "0"]
    callee = source / "duetime" / "kernels" / "costs.py"
    callee.write_text(
        callee.read_text().replace("return min(jobs[j, CAP],", "return 100 + min(jobs[j, CAP],")
    )
    assert run(source, tmp_path / "cache") == ["105", "1"]


def test_kernels_compile_without_a_writable_cache(write):
    assert run(ROOT / "src", write("a file, so no folder can be made below it")) == ["5", "1"]


def test_the_clock_stands_still_while_kernels_compile():
    budget = Budget(5)
    compile_clock.enter()
    before = budget.elapsed
    sum(range(100_000))
    after = budget.elapsed
    compile_clock.leave()
    assert before == after


@kernel
def _sort(order, key):
    sort_by(order, len(order), key)


@given(st.lists(st.integers(0, 9), max_size=80))
def test_sorting_is_stable(keys):
    order = np.arange(len(keys))[::-1].copy()
    _sort(order, np.array(keys, dtype=np.int64))
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()
