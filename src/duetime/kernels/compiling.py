"""How kernels are compiled."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from duetime.core.errors import InputError
from duetime.core.system.interrupts import Abandoned
from duetime.kernels.cache import attach_cache
from duetime.kernels.clock import compile_clock
from duetime.kernels.linking import HelperCompiler, share_among_constants

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, and the solvers must be compiled; it is for verify alone")

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without reference counts, which would dominate small calls.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache the machine code on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    attach_cache(compiled)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, share_among_constants(numba.njit(**_HELPER)(function)))


def inlined(function: Function) -> Function:
    """Like `helper`, for a small function in a hot loop."""
    return cast(Function, share_among_constants(numba.njit(forceinline=True, **_HELPER)(function)))


def passable(function: Function) -> Function:
    """Like `helper`, for a function that is handed to a shared loop, where a `helper` defeats the cache."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


class _CompileListener(event.Listener):
    """Stops the clock of every run while one of our kernels compiles, and the garbage collector too."""

    def __init__(self) -> None:
        self._was_collecting: list[bool] = []

    def on_start(self, happening: Any) -> None:
        if self._ours(happening):
            compile_clock.enter()
            self._was_collecting.append(gc.isenabled())
            gc.disable()

    def on_end(self, happening: Any) -> None:
        if self._ours(happening):
            compile_clock.leave()
            if self._was_collecting.pop():
                gc.enable()

    @staticmethod
    def _ours(happening: Any) -> bool:
        return str(happening.data["dispatcher"].py_func.__module__).startswith("duetime.")


class _PassListener(event.Listener):
    """Gives up a compilation between two of its passes, once the user has asked to stop."""

    def on_start(self, _happening: Any) -> None:
        if compile_clock.unwanted and compile_clock.running:
            raise Abandoned

    def on_end(self, _happening: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
event.register("numba:run_pass", _PassListener())
