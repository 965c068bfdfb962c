"""What a kernel's machine code depends on, as keys for the cache."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types

# These shape the code of kernels that never name them.
_ALWAYS = ("compiling.py", "linking.py", "lanes.py", "cache.py")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def content_key(kernel: Callable[..., Any]) -> str:
    """Covers the file of each function that the kernel can reach, and each constant that they read."""
    parts = {_file_digest(str(Path(__file__).with_name(name))) for name in _ALWAYS}
    seen, pending = {kernel}, [kernel]
    while pending:
        function = pending.pop()
        parts.add(_file_digest(function.__code__.co_filename))
        for name, value in _named_values(function):
            callee = inspect.unwrap(value) if callable(value) else None
            if inspect.isfunction(callee) and _is_ours(callee.__module__, kernel):
                pending += {callee} - seen
                seen.add(callee)
            elif not isinstance(value, ModuleType):
                parts.add(f"{function.__module__}.{function.__name__}: {name} = {_constant(value)}")
    return digest("\n".join(sorted(parts)))


def signature_key(signature: Any) -> str:
    """numba's name of a named tuple's type leaves out the fields, whose order matters."""

    def described(kind: Any) -> str:
        if isinstance(kind, types.BaseTuple):
            return f"{kind.name}{getattr(kind, 'fields', '')}{[described(member) for member in kind]}"
        return str(kind)

    return digest(repr([described(kind) for kind in signature]))


def _is_ours(module: str, kernel: Callable[..., Any]) -> bool:
    return module.startswith("duetime.") or module == kernel.__module__


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _named_values(function: Any) -> Iterator[tuple[str, Any]]:
    """The globals that a function may read, also as attributes of our modules, its closure and defaults."""
    names, scopes = _names(function.__code__), [function.__globals__]
    for scope in scopes:
        for name in names & scope.keys():
            yield name, (value := scope[name])
            if isinstance(value, ModuleType) and value.__name__.startswith("duetime."):
                if not any(vars(value) is known for known in scopes):
                    scopes.append(vars(value))
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        yield name, cell.cell_contents
    if function.__defaults__:
        yield "defaults", function.__defaults__


def _constant(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.tolist()}"
    if callable(value):  # a class, or a library's function, whose `repr` may hold an address
        return f"{getattr(value, '__name__', '')}{getattr(value, '_fields', '')}"
    return repr(value)
