"""A table's schema: its columns, and the headers that mean each. A header counts only if all of it fits."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from duetime.core.calendar import unit_named
from duetime.core.errors import InputError
from duetime.instances.tables.measures import PIECE, Measure, measure_of, time_unit_of

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WORD = re.compile(r"[^\W_]+")
_TIME_ON = re.compile(r"^(p|(processing |run )?time|duration)[ _](on )?|[ _](time|duration)$")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")


class Kind(Enum):
    """What a column holds, which decides how its cells are converted."""

    NAME = auto()
    DURATION = auto()
    MOMENT = auto()  # a time since the start, or a date
    WEIGHT = auto()
    AMOUNT = auto()  # pieces, a mass or the like
    RATE = auto()  # an amount in a time, or a plain factor
    UNIT_TIME = auto()  # a time for an amount

    @property
    def is_timed(self) -> bool:
        return self in (Kind.DURATION, Kind.MOMENT, Kind.UNIT_TIME)


class Fit(Enum):
    WHOLE = auto()
    DOUBTFUL = auto()  # a bracket holds words that we do not know
    CHANGED = auto()  # a rate or a mass, say, where the role has none


@dataclass(frozen=True)
class Column:
    """`names` are all equally good. `later` ones, in order, count only where no earlier name is present."""

    kind: Kind
    names: str = ""
    later: str = ""
    note: str = ""  # for the template, which has the columns that have one
    ends_day: bool = False  # a date alone stands for the end of that day
    from_start: bool = False  # an earlier date counts as the start


class Extra(NamedTuple):
    """A column that is read only where something needs it: a term of the objective, or a flag."""

    need: str | None  # None if it is read where `--column` names it
    column: Column


class Label(NamedTuple):
    """What a header says. Of two headers for one role, the lower rank wins."""

    role: str
    rank: int
    fit: Fit
    measure: Measure


class Score(NamedTuple):
    """How much a row looks like a schema's header."""

    required: int  # the telling columns that it names
    exact: int  # those of them under a first name
    known: int


CHOSEN = -1  # the rank of a header that the user named


def header_key(header: str) -> str:
    """Reduce a header to its letters and digits, so that case and spacing do not matter."""
    return re.sub(r"[\W_]+", "", header.casefold())


def header_words(header: str) -> list[str]:
    return _WORD.findall(_CAMEL.sub(" ", header[:200]).casefold())


def fit_of(kind: Kind, found: Measure) -> Fit:
    above, below = found.above, found.below
    if kind is Kind.NAME:
        return Fit.CHANGED if above.thing not in (None, "n", "to", "m") else Fit.WHOLE
    if kind is Kind.WEIGHT:
        # "Per unit" may be of time, and "(€, hours)" means by the hour.
        if above.thing not in (None, PIECE) or below.thing or below.count != 1:
            return Fit.CHANGED
        doubtful = above.thing is not None
    elif kind in (Kind.AMOUNT, Kind.RATE, Kind.UNIT_TIME):
        return Fit.CHANGED if found.currency else Fit.WHOLE
    else:
        scaled = above.count != 1 and (kind is Kind.DURATION or above.unit is not None)
        if found.is_rate or above.thing not in (None, PIECE) or found.currency or found.percent or scaled:
            return Fit.CHANGED
        doubtful = above.thing is not None or above.count != 1
    return Fit.DOUBTFUL if doubtful or found.unknown else Fit.WHOLE


@dataclass(frozen=True)
class Schema:
    """The columns that a table can have, by role. `chosen` is the user's say: a header, a position or none.

    `pattern` knows further names, which no list could hold: it gives a role and the words that are left.
    """

    name: str
    columns: Mapping[str, Column]
    required: tuple[str, ...]
    key: str | None = None  # the role that names a row
    telling: tuple[str, ...] = ()  # the roles by which the header is found, if not the required ones
    is_shop: bool = True  # whose tables have no harmless unread numbers
    flags: Mapping[str, str] = field(default_factory=dict)  # short names for `--column`, by role
    pattern: Callable[[str], tuple[str, str] | None] = lambda _: None
    header_index: Callable[[Sequence[Sequence[Any]]], int | None] | None = None  # if names cannot tell
    chosen: Mapping[str, str] = field(default_factory=dict)
    machines: tuple[str, ...] = ()  # whose names may head columns
    machine_names: tuple[str, ...] = ()  # that its column `machine` may hold
    extras: Mapping[str, Extra] = field(default_factory=dict)  # by role
    header_row: int | None = None  # as the user gave it

    def needed_by(self, needs: Collection[str]) -> "Schema":
        for role, extra in self.extras.items():
            if self.chosen.get(role) and extra.need and extra.need not in needs:
                raise InputError(f"--column gives {self.flag(role)}, which is read only with {extra.need}")
        more = {role: extra.column for role, extra in self.extras.items() if extra.need in needs}
        return replace(self, columns={**self.columns, **more})

    def choosing(self, choices: Mapping[str, Mapping[str, str]]) -> "Schema":
        """Take this table's part of the choices for all tables."""
        chosen = choices.get(self.name, {})
        more = {role: extra.column for role, extra in self.extras.items() if role in chosen}
        return replace(self, chosen=chosen, columns={**self.columns, **more})

    def flag(self, role: str) -> str:
        return self.flags.get(role, f"{self.name}.{role}")

    @property
    def convincing(self) -> int:
        """A row that names this many telling columns is the header."""
        return min(2, len(self.telling or self.required))

    @cached_property
    def _names(self) -> dict[str, tuple[str, int]]:
        names: dict[str, tuple[str, int]] = {}
        for role, known in self.columns.items():
            names |= {header_key(name): (role, rank) for rank, name in enumerate(known.later.split(","), 1)}
        for role, known in self.columns.items():
            names |= {header_key(name): (role, 0) for name in (role, *known.names.split(","))}
        return {key: entry for key, entry in names.items() if key}

    @cached_property
    def _machines(self) -> dict[str, str]:
        return {" ".join(name.casefold().split()): name for name in self.machines}

    def machine_of(self, header: str) -> tuple[str, Measure] | None:
        """The machine that a header such as `L1` or `Time on L1 (min)` names."""
        if not self.machines:
            return None
        if (text := header.casefold()) in self._machines:
            return self._machines[text], Measure()
        bare = " ".join(_BRACKETS.sub(" ", text[:200]).split())
        name = self._machines.get(bare) or self._machines.get(_TIME_ON.sub("", bare))
        return (name, measure_of(" ".join(_BRACKETS.findall(text[:200])), timed=True)) if name else None

    def natural(self, header: str) -> Label | None:
        """What a header says by itself."""
        header = _CAMEL.sub(" ", header[:200].replace("(s)", "s") if "((" in header else header[:200])
        name, brackets = _BRACKETS.sub(" ", header), " ".join(_BRACKETS.findall(header))
        for word in reversed(list(_WORD.finditer(name))):
            if entry := self._names.get(header_key(name[: word.end()])):
                if label := self._qualified(*entry, name[: word.end()], name[word.end() :], brackets):
                    return label
        if matched := self.pattern(f"{name} ({brackets})"):
            return self._qualified(matched[0], 1, "", matched[1], brackets)
        return None

    def _qualified(self, role: str, rank: int, name: str, suffix: str, brackets: str) -> Label | None:
        kind = self.columns[role].kind
        timed = kind.is_timed
        is_unit = unit_named(name) if kind is Kind.DURATION else header_key(name) in ("pieces", "pcs")
        own_unit = name if is_unit else ""
        found = measure_of(f"{own_unit} {suffix} {brackets}", timed)
        words = [word for word in _WORD.findall(suffix.casefold()) if word != "in"]
        if words and not (len(words) == 1 and unit_named(words[0]) and "/" not in suffix):
            # More words usually make another column, such as "Due date reason" or "Release quantity".
            more = measure_of(suffix, timed)
            open_ended = kind is not Kind.MOMENT or role in (self.telling or self.required)
            if (
                kind is Kind.NAME
                or not open_ended
                or more.unknown
                or not (more.names_a_unit or len(name) != 1)
            ):
                return None
            if more.above.count != 1 and not more.names_a_unit:
                return None
            if kind is Kind.MOMENT and fit_of(kind, more) is not Fit.WHOLE:
                return None
            rank += 1
        return Label(role, rank, fit_of(kind, found), found)

    def label(self, header: str) -> Label | None:
        """What a header says, given the user's choices."""
        for role, wanted in self.chosen.items():
            if wanted and is_named(header, wanted):
                return self.as_chosen(role, header)
        found = self.natural(header)
        return None if found is None or found.role in self.chosen else found

    def as_chosen(self, role: str, header: str) -> Label:
        """The user's word stands, so only a unit is taken from the header."""
        timed, known = self.columns[role].kind.is_timed, self.natural(header)
        if known and (known.measure.names_a_unit or self.columns[known.role].kind.is_timed == timed):
            return Label(role, CHOSEN, Fit.WHOLE, known.measure)
        return Label(role, CHOSEN, Fit.WHOLE, measure_of(_unit_words(header[:200], timed), timed))

    def score(self, headers: Sequence[str]) -> Score:
        labels = {header: label for header in headers if header and (label := self.label(header))}
        roles = [label.role for label in labels.values()]
        exact = {label.role for label in labels.values() if label.rank <= 0}
        # A `D` is the due date or a machine, but not both.
        has_times = any(
            self.machine_of(header) and (header not in labels or roles.count(labels[header].role) > 1)
            for header in headers
        )
        known = {*roles, "processing_time"} if has_times or {"unit_time", "rate"} & set(roles) else set(roles)
        telling = self.telling or self.required
        return Score(len(known.intersection(telling)), len(exact.intersection(telling)), len(known))

    def position(self, role: str) -> int | None:
        """The place, from 0, that a choice gives as a number from 1 or as a spreadsheet's letter."""
        wanted = self.chosen.get(role, "")
        if re.fullmatch("[A-Z]", wanted):
            return ord(wanted) - ord("A")
        return int(wanted) - 1 if re.fullmatch("[1-9][0-9]{0,2}", wanted) else None

    def candidates(self, headers: Sequence[str], aliases: Sequence[str] = ()) -> dict[str, dict[int, Label]]:
        """For each role, the places that could have it, best first. A choice may name a header's alias."""
        labels = {place: label for place, header in enumerate(headers) if (label := self.label(header))}
        chosen = list[tuple[int, Label]]()  # one column may have several roles
        for role, wanted in self.chosen.items():
            places = [
                place
                for names in (headers, aliases)
                for place, name in enumerate(names)
                if wanted and is_named(name, wanted)
            ]
            if not places and (place := self.position(role)) is not None and place < len(headers):
                places = [place]
            if wanted and not places:
                raise InputError(f"missing column {wanted!r}, which --column gives for {self.flag(role)}")
            chosen += [(place, self.as_chosen(role, headers[place])) for place in places]
        found: dict[str, dict[int, Label]] = {}
        guessed = [item for item in labels.items() if item[0] not in dict(chosen)]
        for place, label in sorted(chosen + guessed, key=lambda item: item[1].rank):
            found.setdefault(label.role, {})[place] = label
        return found


def is_named(header: str, wanted: str) -> bool:
    return header == wanted or header_key(header) == header_key(wanted) != ""


def _unit_words(header: str, timed: bool) -> str:
    """Where a header that we do not know may state a unit: in brackets, at its end, or as `DaysUntilDue`."""
    text = " ".join(_BRACKETS.findall(header))
    tail = re.search(r"(?i)\w+\s*(?:/|\bper\b).*|\w+\W*$", _CAMEL.sub(" ", header).replace("_", " "))
    if not text and tail and (tail.start() > 0 or len(tail[0]) > 1):
        text = tail[0]
    if timed and not measure_of(text, timed).names_a_unit:
        if re.search(r"(?i)[(\[]\s*std\.?\s*[)\]]", header):
            return "h"
        # "Min" and "second" may be no units here.
        plurals = (word for word in header_words(header) if len(word) > 2 and word not in ("min", "second"))
        text += " " + next((word for word in plurals if time_unit_of(word)), "")
    return text
