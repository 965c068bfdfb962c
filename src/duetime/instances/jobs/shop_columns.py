"""The columns of a job list that only a shop's tables explain."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from duetime.core.numbers import name_of
from duetime.instances.tables.advice import column_flag, column_words
from duetime.instances.tables.cells import DASHES, filled, flag_of, is_figure
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.measures import Measure, measure_of
from duetime.instances.tables.schema import Fit, Label, Schema, header_words

_AMOUNTS = {"area", "surface", "volume", "length", "metres", "meters", "work", "workload", "size", "mass"}
_GROUPS = {"colour", "color", "shade", "material", "product", "type", "grade", "recipe", "flavour", "flavor"}
_CANNOT = (*DASHES, "n/a", "na")
_NUMBERED = re.compile(r"(\D*?)[ _-]?\d+|(.+)[ _-][A-Z]")
_NOT_MACHINES = re.compile(
    r"(?i)op|operation|step|stage|phase|w|wk|kw|week|day|month|period|q|note|column|unnamed:?|"
)


class ShopFacts(NamedTuple):
    """What the other tables say."""

    families: Collection[str] | None = None  # in the changeovers table, if there is one
    speed: Measure | None = None  # the unit of the speeds, if there are any
    machines: Any = None  # a count or names, unless a table has them
    has_rates: bool = False
    resources: Sequence[str] = ()
    has_whole_times: bool = False  # the rates table gives a time for each product, and not for a piece


def machine_columns(grid: Grid, schema: Schema, free: Collection[int]) -> dict[str, tuple[int, Label]]:
    """The columns that machines' names head. `D` is the due date, unless every machine has a column."""
    found: dict[str, tuple[int, Label]] = {}
    # Of `D` and `d`, the one that is spelt like the machine comes first.
    for place, header in sorted(enumerate(grid.headers), key=lambda item: item[1] not in schema.machines):
        if place not in free or not (named := schema.machine_of(header)):
            continue
        name, measure = named
        if name in found and schema.natural(header):
            continue
        if name in found:
            raise grid.refusal(f"two columns are headed by the machine {name!r}")
        found[name] = place, Label("processing_time", 0, Fit.WHOLE, measure)
    if len(found) < len(schema.machines):
        found = {name: entry for name, entry in found.items() if not schema.natural(grid.headers[entry[0]])}
    for place, _ in found.values():
        grid.columns[place] = [
            "" if str(cell).casefold() in _CANNOT else cell for cell in grid.columns[place]
        ]
    return found


def hold_flags(grid: Grid, places: Collection[int]) -> bool:
    return all(flag_of(cell) is not None for place in places for cell in set(grid.columns[place]))


def eligible_by_flags(grid: Grid, places: dict[str, int], machines: Sequence[str]) -> list[list[str]]:
    """A machine that has no column takes every job."""
    return [
        [name for name in machines if name not in places or flag_of(grid.columns[places[name]][i])]
        for i in range(len(grid.rows))
    ]


def machine_lists(cells: Sequence[Any], machines: Collection[str]) -> list[Any]:
    """Rewrite `[1, 2]`, `['L1', 'L2']`, `L1 L2` and `all` as `Instance` takes them. None stands for `[]`."""
    known = {name.casefold() for name in machines}

    def tidy(text: str) -> str | None:
        if text.casefold() in known:
            return text
        if text.casefold() in ("all", "any", "*", "alle", "todas", "toutes"):
            return ""
        inside = re.fullmatch(r"[(\[{](.*)[)\]}]", text, re.DOTALL)
        parts = [
            part.strip().strip("'\"")
            for part in re.split(r"[|;,\n]|(?<=') (?=')", inside[1] if inside else text)
        ]
        names = [name for part in filled(parts) for name in _names_in(part, known)]
        return "|".join(names) if names or not inside else None

    tidied = {cell: tidy(cell) for cell in set(cells) if isinstance(cell, str)}
    return [tidied.get(cell, cell) for cell in cells]


def _names_in(text: str, known: Collection[str]) -> list[str]:
    words = re.split(r"\s*[\s/+&]\s*", text)
    are_names = all(word.casefold() in known if known else word.isdigit() for word in words)
    return words if are_names and text.casefold() not in known else [text]


def likely_machines(grid: Grid, free: Collection[int], count: Any) -> dict[int, str]:
    """The headers of a run of columns such as L1 and L2, which hold figures or flags."""
    runs: dict[str, dict[int, str]] = defaultdict(dict)
    for place in sorted(free):
        name, cells = grid.aliases[place].partition(" (")[0], filled(list(set(grid.columns[place])))
        if (match := _NUMBERED.fullmatch(name)) and "," not in name:
            if cells and all(is_figure(cell) or flag_of(cell) is not None for cell in cells):
                runs[match[1] or match[2] or ""][place] = name
    for stem, run in runs.items():
        if len(run) > 1 and not _NOT_MACHINES.fullmatch(stem) and str(count) in ("None", str(len(run))):
            return run
    return {}


def amount_column(grid: Grid, free: Collection[int]) -> tuple[int, Label] | None:
    """The one column, such as `Area (m²)`, that a machine's speed could be of."""
    places = [place for place in free if _AMOUNTS.intersection(header_words(grid.headers[place])[:1])]
    if len(places) != 1:
        return None
    measure = measure_of(grid.headers[places[0]], timed=False)
    return places[0], Label("processing_time", 1, Fit.WHOLE, measure)


def family_column(
    grid: Grid, families: Collection[str], names: int | None, free: Collection[int]
) -> int | None:
    """The column that holds the changeovers table's names, if it has more of them than the jobs' names do."""

    families = {name.casefold() for name in families}

    def hits(place: int) -> int:
        return sum(name_of(cell).casefold() in families for cell in grid.columns[place])

    least = max(0 if names is None else hits(names), (len(grid.rows) - 1) // 2)
    best = sorted((place for place in free if hits(place) > least), key=hits, reverse=True)
    if len(best) > 1 and hits(best[0]) == hits(best[1]):
        both = f"both {grid.name(best[0])!r} and {grid.name(best[1])!r} hold the changeovers' families"
        choices = (column_words("family", grid.reference(place)) for place in best[:2])
        raise grid.refusal(f'{both}; choose with --column family="HEADER"', *choices)
    return best[0] if best else None


def possible_families(grid: Grid, free: Collection[int]) -> dict[int, str]:
    """A warning for each column by which jobs might share the setups that each now pays."""
    headers = {place: grid.headers[place] for place in free}
    return {
        place: (
            f"every job gets its setup; if equal {header!r} means none, give {column_flag('family', header)}"
        )
        for place, header in headers.items()
        if _GROUPS.intersection(header_words(header))
    }
