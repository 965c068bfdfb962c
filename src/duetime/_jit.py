"""How kernels are compiled and cached, and the few primitives that all of them use."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic, register_jitable
from platformdirs import user_cache_path

from duetime.core.budget import compile_clock
from duetime.core.problem import ALPHA, BETA, CAP, DUE, EARLIEST, Ints

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (duetime[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# Kernels never allocate, so they can do without reference counts, which would dominate small calls.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    folder = _cache_folder(function.__module__)
    if folder is not None:
        # numba reads this setting as caching is switched on; other users of numba keep their own.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, compiled)


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Whether a kernel could be cached, but neither is nor has been compiled in this process."""
    folder = _cache_folder(function.__module__)
    pattern = f"*/*.{function.__name__}-*.nbi"
    return not function.signatures and folder is not None and not any(folder.glob(pattern))  # type: ignore[attr-defined]


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `helper`, for a small function in a hot loop."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def passable(function: Function) -> Function:
    """Like `helper`, for a function that is handed to a shared loop, where a `helper` defeats the cache."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


@cache
def _cache_folder(module: str) -> Path | None:
    """Name the folder after every source that the module's kernels can reach.

    numba's own cache notices a change only in the file of the function itself.
    """
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            for parent, names in _IMPORT.findall(sources[name].decode()):
                pending += [parent, *(f"{parent}.{child}" for child in re.findall(r"\w+", names))]
    # numba compiles again when any of these changes, so that `awaits_compiling` must see a new folder too.
    own = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    setting = (own, own.stat().st_mtime if own.is_file() else 0, numba.__version__, sys.version_info[:2])
    digest = hashlib.sha256(repr((setting, sorted(sources.items()))).encode()).hexdigest()[:16]
    folder = Path(os.environ.get("DUETIME_CACHE") or user_cache_path("duetime")) / digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _CompileListener(event.Listener):
    """Stops the clock of every run while one of our kernels compiles."""

    def on_start(self, happening: Any) -> None:
        if self._ours(happening):
            compile_clock.enter()

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            compile_clock.leave()

    @staticmethod
    def _ours(happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).startswith("duetime.")


event.register("numba:compile", _CompileListener())


@intrinsic
def _load_first(_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return numba.int64(array), generate


@intrinsic
def call_back(_context: Any, address: Any, argument: Any) -> Any:
    """Call the C function `int64 f(int64)` at an address. The address is data, so caching still works."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1]])

    return numba.int64(numba.int64, numba.int64), generate


@inlined
def copy(source: Any, target: Any) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def raised(flag: Ints) -> bool:
    """Read a flag that another thread sets. A plain read would be hoisted out of the loop."""
    return _load_first(flag) != 0


@inlined
def job_cost(jobs: Ints, j: int, end: int) -> int:
    """The cost of row `j` of `Problem.table` at a completion time."""
    early = jobs[j, ALPHA] * max(0, jobs[j, EARLIEST] - end)
    return min(jobs[j, CAP], early + jobs[j, BETA] * max(0, end - jobs[j, DUE]))


@inlined
def convex_cost(jobs: Ints, j: Any, end: int) -> int:
    """`job_cost` where there is no cap. An unsigned index spares the check for a negative one."""
    row = np.uint64(j)
    return max(0, jobs[row, ALPHA] * (jobs[row, EARLIEST] - end), jobs[row, BETA] * (end - jobs[row, DUE]))


def random_state(*seeds: int) -> Any:
    """Return the state of the kernels' generator, splitmix64, which costs about a nanosecond a draw."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inlined
def _bits(state: Any) -> Any:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(state: Any) -> float:
    """Draw from [0, 1)."""
    return np.int64(_bits(state) >> np.uint64(11)) * 2.0**-53


@inlined
def below(state: Any, limit: int) -> int:
    """Draw a whole number from 0 to `limit` − 1, for a limit under 2³¹."""
    return (np.int64(_bits(state) >> np.uint64(32)) * limit) >> 32  # type: ignore[return-value]


@inlined
def first_gap(count: int) -> int:
    gap = 1
    while gap < count // 4:
        gap = gap * 9 // 4 + 1
    return gap


@inlined
def next_gap(gap: int) -> int:
    return gap * 4 // 9 if gap > 2 else gap - 1


@inlined
def sink(order: Ints, i: int, gap: int, key: Any) -> None:
    """One step of Shell sort: move entry `i` down its chain to its place."""
    item = order[i]
    while i >= gap and (key[order[i - gap]], order[i - gap]) > (key[item], item):
        order[i] = order[i - gap]
        i -= gap
    order[i] = item


@helper
def sort_by(order: Ints, count: int, key: Any) -> None:
    """Sort the first `count` indices in `order` by `key`, ties by index. Shell sort needs no memory."""
    gap = first_gap(count)
    while gap > 0:
        for i in range(gap, count):
            sink(order, i, gap, key)
        gap = next_gap(gap)
