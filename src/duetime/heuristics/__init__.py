"""Each heuristic as a function, and the decoders that they are built on.

A heuristic has its method's name with underscores, takes its parameters by keyword, and returns a Result:

    result = duetime.heuristics.xu_sa(instance, seed=1, time_limit=5, cooling=0.99)
"""

import sys
from collections.abc import Callable
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.result import Result
from duetime.heuristics.catalog import PUBLISHED, SEARCH
from duetime.problem.method import Method

_HEURISTICS = {method.name.replace("-", "_"): method for method in (SEARCH, *PUBLISHED)}
_DECODERS = ("decode_ch1", "decode_ch2", "decode_keys", "decode_list", "decode_positions", "time_sequences")

__all__ = [*_DECODERS, *_HEURISTICS]


def _as_function(method: Method) -> Callable[..., Result]:
    def heuristic(
        instance: Instance, *, time_limit: float | None = None, seed: int = 0, **params: Any
    ) -> Result:
        if cause := method.misfit(instance):
            fitting = ", ".join(name for name, other in _HEURISTICS.items() if not other.misfit(instance))
            raise InputError(f"{cause}; these heuristics fit: {fitting}")
        # The methods are run from a package that builds on this one.
        run_method = resolve_name("duetime.hybrid.running:run_method")
        result: Result = run_method(
            instance, method.name, time_limit=time_limit, seed=seed, threads=1, params=params
        )
        return result

    heuristic.__doc__ = f"{method.name}: {method.summary}. Parameters: {', '.join(method.params) or 'none'}."
    return heuristic


def __getattr__(name: str) -> Any:
    if name in _HEURISTICS:
        return _as_function(_HEURISTICS[name])
    if name in _DECODERS:
        return getattr(import_module("duetime.heuristics.decoding"), name)
    raise AttributeError(f"module 'duetime.heuristics' has no attribute {name!r}")


class _Package(ModuleType):
    """Importing the subpackage `search` would put it in the place of the public function of that name."""

    def __setattr__(self, name: str, value: object) -> None:
        if name not in _HEURISTICS or not isinstance(value, ModuleType):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package


def __dir__() -> list[str]:
    return __all__
