"""Which header of a table means which column, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from duetime.core.calendar import unit_named
from duetime.core.errors import InputError

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_LAST_WORD = re.compile(r"(.+?)[\W_]+(?:in[\W_]+)?([^\W_]+)\W*")


def header_key(header: str) -> str:
    """Reduce a header to its letters and digits, so that case and spacing do not matter."""
    return re.sub(r"[\W_]+", "", header.casefold())


@dataclass(frozen=True)
class Layout:
    """The roles that a table's columns can have, each with its other names. `chosen` is the user's say."""

    synonyms: Mapping[str, str]
    required: tuple[str, ...]
    chosen: Mapping[str, str] = field(default_factory=dict)

    def choosing(self, chosen: Mapping[str, str] | None) -> "Layout":
        if unknown := [role for role in chosen or () if role not in self.synonyms]:
            raise InputError(
                f"--column: there is no column {unknown[0]!r}; there are {', '.join(self.synonyms)}"
            )
        return replace(self, chosen={role: str(header).strip() for role, header in (chosen or {}).items()})

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {
            header_key(name): role
            for role, names in self.synonyms.items()
            for name in (role, *names.split(","))
        }

    def recognise(self, header: str) -> tuple[str | None, str | None]:
        """Return a header's role and its time unit, as far as it says them."""
        header = header[:200]
        name = _BRACKETS.sub("", header)
        unit = next(
            filter(None, (unit_named(text.removeprefix("in ")) for text in _BRACKETS.findall(header))), None
        )
        if (
            header_key(name) not in self._roles
            and (split := _LAST_WORD.fullmatch(name))
            and unit_named(split[2])
        ):
            name, unit = split[1], unit_named(split[2])
        for role, wanted in self.chosen.items():
            if wanted and (header == wanted or header_key(header) == header_key(wanted) != ""):
                return role, unit
        found = self._roles.get(header_key(name)) if header_key(name) else None
        if found == "processing_time":
            unit = unit or unit_named(name)
        return None if found in self.chosen else found, unit

    def score(self, headers: Sequence[str]) -> int:
        """How much a row looks like the header. The required columns count most."""
        roles = {self.recognise(header)[0] for header in headers if header} - {None}
        return len(roles) + 10 * len(roles.intersection(self.required))

    def match(self, headers: Sequence[str]) -> dict[str, int]:
        """Return the position of each role's column."""
        found: dict[str, int] = {}
        for position, header in enumerate(headers):
            role = self.recognise(header)[0]
            if role in found:
                both = f"both {headers[found[role]]!r} and {header!r} could be the {role} column"
                raise InputError(f'{both}; choose with --column {role}="HEADER", or rename one')
            if role is not None:
                found[role] = position
        wanted = dict.fromkeys([*self.required, *(role for role, header in self.chosen.items() if header)])
        if missing := [role for role in wanted if role not in found]:
            listed = ", ".join(repr(header[:40]) for header in headers[:20] if header)
            names = " and ".join(
                repr(self.chosen[role]) if self.chosen.get(role) else role for role in missing
            )
            advice = f' (name it with --column {missing[0]}="HEADER")' if "due_date" in self.synonyms else ""
            raise InputError(f"missing column {names}{advice}; the header has {listed}")
        return found


JOB_LIST = Layout(
    {
        "job": "j,job id,job code,job name,job no,job nr,job number,job index,jobs,id,name,code,task,task id,"
        "task name,order,order id,order no,order number,work order",
        "processing_time": "p,pj,pt,duration,processing,processing times,process time,"
        "proc time,run time,hours,minutes",
        "due_date": "d,dj,dd,due,due dates,due time,due by,due on,date due,deadline,latest due date",
        "earliest_due_date": "a,aj,earliest due,window start,due window start",
        "release_date": "r,rj,release,release dates,release time,ready,ready time,ready date,"
        "arrival,arrival time",
        "weight": "w,wj,weights,job weight,penalty",
        "earliness_weight": "alpha,α,alpha j,earliness,earliness penalty,earliness cost,"
        "early penalty,early weight",
        "tardiness_weight": "beta,β,beta j,tardiness,tardiness penalty,tardiness cost,"
        "tardy penalty,tardy weight,late penalty,lateness penalty",
    },
    ("processing_time", "due_date"),
)
SCHEDULE = Layout(
    dict.fromkeys(("job", "machine", "start", "end", "format_version"), ""),
    ("job", "machine", "start", "end"),
)
