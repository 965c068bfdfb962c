"""A parameter of a method or a generator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from duetime.core.errors import InputError

_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


@dataclass(frozen=True)
class Param:
    """`kind` is int, float, bool, str or a tuple of choices. A default of None depends on the instance."""

    kind: Any
    default: Any
    help: str
    least: float = 0
    most: float = 1e15

    def parse(self, name: str, value: object) -> Any:
        """Convert a value, or its text from the command line."""
        text = str(value).strip().lower()
        if self.kind is str:
            return text
        if self.kind is bool or isinstance(self.kind, tuple):
            choices = _TRUTH if self.kind is bool else {choice: choice for choice in self.kind}
            if text in choices:
                return choices[text]
            wanted = "true or false" if self.kind is bool else " or ".join(self.kind)
        else:
            try:
                number = float(text)
            except ValueError:
                number = math.nan
            if self.least <= number <= self.most and (self.kind is float or number.is_integer()):
                return self.kind(number)
            wanted = (
                f"a {'whole number' if self.kind is int else 'number'} from {self.least:g} to {self.most:g}"
            )
        raise InputError(f"the parameter {name} must be {wanted}, not {value!r}")


def settle(owner: str, params: Mapping[str, Param], given: Mapping[str, object]) -> dict[str, Any]:
    """Return every parameter's value: the one given, or its default."""
    if unknown := [name for name in given if name not in params]:
        raise InputError(
            f"{owner} has no parameter {unknown[0]!r}; its parameters: {', '.join(params) or 'none'}"
        )
    return {
        name: param.default if given.get(name) is None else param.parse(name, given[name])
        for name, param in params.items()
    }
