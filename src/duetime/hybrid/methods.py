"""The method table. The command line, the docs and the tests all read it."""

import difflib

from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.params import Param
from duetime.heuristics.catalog import PUBLISHED, SEARCH
from duetime.models.catalog import MODELS
from duetime.problem.method import Method

_AUTO = Method(
    "auto",
    "ours",
    "search, bound and proof together",
    "duetime.hybrid.portfolio.solving:run_auto",
    {
        "search": Param(bool, True, "false leaves the tree to find the optimum itself"),
        "skip": Param(str, "", "components to leave out, joined by commas"),
        "memory": Param(
            float, 2.0, "GB at which the proof stops and returns its bound; at most what is free", 1e-6, 1e6
        ),
    },
    takes_start=True,
    coarsest=True,
    shops=True,
    levels=True,
    links=True,
    imbalance=True,
)

METHODS = {method.name: method for method in (_AUTO, SEARCH, *MODELS, *PUBLISHED)}


def find_method(name: str, instance: Instance) -> Method:
    """Return the method of this name, if it fits the instance."""
    if name not in METHODS:
        close = difflib.get_close_matches(str(name), METHODS, 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"unknown method {name!r}.{hint} The methods are: {', '.join(METHODS)}")
    if cause := METHODS[name].misfit(instance):
        fitting = ", ".join(other for other, method in METHODS.items() if not method.misfit(instance))
        raise InputError(f"{cause}; these methods fit: {fitting}")
    return METHODS[name]
