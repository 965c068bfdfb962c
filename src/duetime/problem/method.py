"""One row of the method table: what a method solves, and the parameters that it takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from duetime.core import objectives as names
from duetime.core.instance import Instance, data_of
from duetime.core.params import Param, settle


@dataclass(frozen=True)
class Method:
    """`target` names, as `module:function`, a function of a `Run`; it is imported only when it is used."""

    name: str
    family: str
    summary: str
    target: str
    params: Mapping[str, Param] = field(default_factory=dict)
    objectives: tuple[str, ...] = names.OBJECTIVES
    idle: tuple[str, ...] = names.IDLE_RULES
    releases: bool = True
    takes_start: bool = False
    takes_solver: bool = False
    coarsest: bool = False  # it works on times and weights divided by their gcd
    shops: bool = False  # whether it solves them; then for every objective and hard rule
    breaks: bool = True
    levels: bool = False  # whether it takes every sum and ranking, and all terms but `imbalance`
    links: bool = False
    imbalance: bool = False
    most_ticks: int | None = None  # in the horizon, for a solver that is not safe with all that 64 bits hold

    def misfit(self, instance: Instance) -> str | None:
        """Say why the method cannot solve the instance, if it cannot."""
        if not self.levels and not data_of(instance).objective.is_simple:
            return f"{self.name} does not take the objective {instance.objective}"
        if not self.imbalance and names.IMBALANCE in data_of(instance).objective.names:
            return f"{self.name} does not take the term {names.IMBALANCE}"
        if shop := data_of(instance).shop:
            if not self.links and shop.links.names:
                return f"{self.name} takes no {' and no '.join(shop.links.names)}"
            if not self.shops and shop.rule_names:
                return f"{self.name} takes no {' and no '.join(shop.rule_names)}"
            if not self.shops:
                return f"{self.name} is for identical machines with no setups, breaks or late starts"
            return f"{self.name} takes no breaks" if shop.has_breaks and not self.breaks else None
        if instance.objective not in self.objectives:
            return f"{self.name} solves {' and '.join(self.objectives)}, not {instance.objective}"
        if instance.idle not in self.idle:
            return f"{self.name} needs --idle {self.idle[0]}"
        if not self.releases and instance.release_date.any():
            return f"{self.name} takes no release dates"
        return None

    @property
    def scope(self) -> str:
        """Its objectives, for the eye."""
        if self.objectives != names.OBJECTIVES:
            return ", ".join(self.objectives)
        return "all" if self.levels else "any one sum over the jobs"

    @property
    def function(self) -> Any:
        return resolve_name(self.target)

    def settle(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Return every parameter's value."""
        return settle(self.name, self.params, given)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `duetime methods --json` lists."""
        return {
            "name": self.name,
            "family": self.family,
            "summary": self.summary,
            "objectives": list(self.objectives),
            "idle": list(self.idle),
            "release_dates": self.releases,
            "shops": self.shops,
            "breaks": self.shops and self.breaks,
            "sums_and_rankings": self.levels,
            "links": self.links,
            "warm_start": self.takes_start,
            "params": {name: {"default": p.default, "help": p.help} for name, p in self.params.items()},
        }
