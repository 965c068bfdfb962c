import collections
import functools
import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult

from duetime.heuristics.timing.convex import time_sequence
from duetime.kernels.clock import compile_clock
from duetime.kernels.compiling import helper, kernel
from duetime.kernels.content import content_key, signature_key
from duetime.kernels.sorting import sort_by
from duetime.problem.budget import Budget
from tests.helpers import ROOT

TIME_ONE_JOB = """
import numpy as np
from duetime.kernels.clock import compile_clock
from duetime.heuristics.timing.convex import time_sequence, timing_heap
job, one = np.array([[5, 0, 0, 0, 1, 1, 99, 0]]), np.zeros(1, dtype=np.int64)
print(time_sequence(job, one, one.copy(), timing_heap(1)), compile_clock.starts)
"""


def run(source, cache, **options):
    environment = os.environ | {
        "PYTHONPATH": str(source),
        "DUETIME_CACHE": str(cache),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    return subprocess.check_output(
        [sys.executable, "-c", TIME_ONE_JOB], env=environment, text=True, **options
    ).split()


def test_the_cache_survives_a_move_but_not_a_callee_that_changes(tmp_path):
    source = shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    assert run(source, tmp_path / "cache") == ["5", "1"]
    source = shutil.copytree(source, tmp_path / "moved", copy_function=shutil.copyfile)
    assert run(source, tmp_path / "cache") == ["5", "0"]
    callee = source / "duetime" / "kernels" / "costs.py"
    callee.write_text(
        callee.read_text().replace("return min(jobs[j, CAP],", "return 100 + min(jobs[j, CAP],")
    )
    assert run(source, tmp_path / "cache") == ["105", "1"]


def test_a_kernels_key_covers_the_constants_that_its_callees_read(monkeypatch):
    before = content_key(time_sequence.py_func)
    monkeypatch.setattr("duetime.kernels.costs.CAP", 0)
    assert content_key(time_sequence.py_func) != before


def test_a_signatures_key_covers_the_order_of_fields():
    pairs = (collections.namedtuple("Pair", fields)(1, 2) for fields in ("a b", "b a"))
    assert len({signature_key([numba.typeof(pair)]) for pair in pairs}) == 2


def test_stale_folders_are_dropped_and_the_users_own_are_not(tmp_path):
    ours, theirs = (tmp_path / ("0" * 16) / "old" / name for name in ("kernel.nbc", "../notes/a.txt"))
    for path in (ours, theirs):
        path.parent.mkdir(parents=True)
        path.touch()
    for path in (ours, theirs):
        os.utime(path.parent, (0, 0))
    theirs = theirs.resolve()
    run(ROOT / "src", tmp_path)
    assert (ours.parent.exists(), theirs.exists()) == (False, True)


def test_kernels_compile_without_a_writable_cache(write):
    assert run(ROOT / "src", write("a file, so no folder can be made below it")) == ["5", "1"]


def test_a_damaged_cache_file_is_compiled_again_and_mended(tmp_path):
    assert run(ROOT / "src", tmp_path) == ["5", "1"]
    (path,) = tmp_path.rglob("*.nbc")
    whole = path.read_bytes()
    for content in (b"", whole[:2000] + bytes(500) + whole[2500:]):
        path.write_bytes(content)
        assert run(ROOT / "src", tmp_path) == ["5", "1"]
    assert run(ROOT / "src", tmp_path) == ["5", "0"]


def test_a_full_cache_folder_only_means_compiling_again(tmp_path):
    resource = pytest.importorskip("resource")
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (100, 100))
    assert run(ROOT / "src", tmp_path, preexec_fn=limit) == ["5", "1"]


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


READ_AND_WRITE_VECTORS = """
import numba, numpy as np
from duetime.kernels.lanes import load, store
move = numba.njit(lambda array, source, target: store(array, target, load(array, source)))
for source, target in ((0, 2), (3, 0), (-1, 0), (0, 3), (0, -1)):
    try:
        print(move(np.zeros(10, dtype=np.int64), source, target))
    except IndexError:
        print("refused")
"""


def test_with_bounds_checks_no_vector_reaches_outside_its_array():
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    said = subprocess.check_output([sys.executable, "-c", READ_AND_WRITE_VECTORS], env=environment, text=True)
    assert said.split() == ["None", *["refused"] * 4]


def test_the_internals_of_numba_that_we_rely_on_are_still_there():
    changed = "numba has changed an internal that duetime.kernels relies on"
    for name in ("_optimize_functions", "_optimize_final_module", "_finalize_final_module"):
        assert hasattr(JITCodeLibrary, name), f"{changed}: JITCodeLibrary.{name}"
    assert {"_reduce", "_rebuild"} <= {*dir(CompileResult)}, f"{changed}: CompileResult"
    assert {"numba:compile", "numba:run_pass"} <= event._builtin_kinds, f"{changed}: its events"
    assert hasattr(numba.njit(lambda: 0), "_cache"), f"{changed}: Dispatcher._cache"
    with pytest.raises(numba.core.errors.NumbaError, match="NRT"):
        helper(lambda: np.zeros(3)).compile(())  # `_nrt=False` must still forbid allocation


def test_a_compilation_is_abandoned_once_it_is_unwanted():
    def never():
        return 1

    never.__module__, budget = "duetime.nowhere", Budget()
    with budget.catching_interrupt(at_once=True):
        numba.njit(never)()
    assert (budget.abandoned, compile_clock.running, compile_clock.unwanted) == (True, False, False)


def test_a_helper_is_compiled_once_for_all_the_constants_that_it_is_given():
    double = helper(lambda number: 2 * number)
    assert numba.njit(lambda number: double(1) + double(20) + double(number))(300) == 642
    assert len(double.signatures) == 1
