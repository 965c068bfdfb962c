"""The Pyomo models, to build, extend, solve and export.

model = duetime.models.build(instance, "precedence-mip")
model.rush = pyomo.environ.Constraint(expr=model.C["J3"] <= 20)
result = duetime.models.solve(model)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duetime.models.extending import build, build_timing, export

__all__ = ["build", "build_timing", "export", "solve"]


def __getattr__(name: str) -> Any:
    """Load Pyomo only when a model is wanted."""
    if name not in __all__:
        raise AttributeError(f"module 'duetime.models' has no attribute {name!r}")
    # Solving calls on our heuristics and bounds, which build on this package.
    return getattr(
        import_module("duetime.hybrid.extended" if name == "solve" else "duetime.models.extending"), name
    )
