"""Each heuristic as a function, and the decoders that they are built on.

A heuristic has its method's name with underscores, takes its parameters by keyword, and returns a Result:

    result = duetime.heuristics.xu_sa(instance, seed=1, time_limit=5, cooling=0.99)
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.result import Result
from duetime.heuristics.catalog import PUBLISHED, SEARCH
from duetime.problem.budget import Budget
from duetime.problem.links import problem_of
from duetime.problem.method import Method
from duetime.problem.run import Run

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
        settled, function = method.settle(params), method.function
        problem = problem_of(instance, coarsest=method.coarsest)
        run = Run.new(method.name, instance, problem, Budget(time_limit), seed, 1, "highs")
        run.params = settled
        with run.budget.catching_interrupt():
            function(run)
        return run.result()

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
