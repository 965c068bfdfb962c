"""The likeliest columns for the roles that no header names. They are only ever proposed."""

import difflib
import itertools
from collections.abc import Collection, Sequence

from duetime.instances.tables.cells import filled, flag_of, is_figure
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.grid import Grid
from duetime.instances.tables.hints import is_bookkeeping, is_remark, is_worth, suggested
from duetime.instances.tables.schema import Fit, Kind, Schema, fit_of, header_words

MOST_READINGS = 4


def likeliest(
    grid: Grid, schema: Schema, roles: Sequence[str], free: Collection[int]
) -> list[dict[str, int]]:
    """The equally good ways to give the roles a place each. A role that no column fits gets none."""
    options = []
    for role in roles:
        merits = {place: _merit(grid, schema, role, place) for place in sorted(free)}
        best = sorted((place for place in merits if merits[place] > 0), key=lambda place: -merits[place])
        options.append([*((role, place, merits[place]) for place in best[:MOST_READINGS]), (role, -1, 0)])
    readings = [
        (sum(merit for *_, merit in picks), places)
        for picks in itertools.product(*options)
        if len(places := {role: place for role, place, merit in picks if merit}) == len({*places.values()})
    ]
    most = max(merit for merit, _ in readings)
    return [places for merit, places in readings if merit == most][:MOST_READINGS]


def _merit(grid: Grid, schema: Schema, role: str, place: int) -> int:
    """0 if the column cannot have the role."""
    header, cells, column = grid.headers[place], filled(grid.columns[place][:50]), schema.columns[role]
    has_dates, has_figures = (2 * sum(map(test, cells)) > len(cells) for test in (is_date, is_figure))
    own, measure = schema.natural(header), schema.as_chosen(role, header).measure
    if not cells or is_remark(header) or (own and own.role not in (role, "job")):
        return 0
    words = {word for word in header_words(f"{role} {column.names}") if len(word) > 2}
    is_alike = any(difflib.get_close_matches(word, words, cutoff=0.8) for word in header_words(header))
    if column.kind is Kind.NAME:
        return 0 if has_dates else 10 + 3 * is_alike - 5 * has_figures
    is_other = (
        own or is_bookkeeping(header) or is_worth(header) or (not schema.is_shop and suggested([header]))
    )
    if not has_figures or (is_other and not is_alike) or fit_of(column.kind, measure) is Fit.CHANGED:
        return 0
    if has_dates:
        return 15 + 3 * is_alike if column.kind is Kind.MOMENT else 0
    has_unit = bool(measure.below.time if column.kind is Kind.RATE else measure.above.time)
    are_flags = all(flag_of(cell) is not None for cell in cells)
    is_inverse = column.kind is Kind.RATE and bool(measure.above.time)
    return 0 if is_inverse else 10 + 3 * is_alike + 2 * has_unit - 2 * (place == 0) - 4 * are_flags
