"""Changeovers as a matrix, with the families down the side and across the top."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from duetime.core.errors import InputError
from duetime.core.numbers import name_of
from duetime.instances.schemas import JOBS
from duetime.instances.shops.schemas import CHANGEOVERS, side_of
from duetime.instances.tables.cells import DASHES, MOST_COLUMNS, filled, flag_of, is_figure
from duetime.instances.tables.grid import Grid, is_title
from duetime.instances.tables.hints import is_descriptive, suggested
from duetime.instances.tables.measures import measure_of, time_unit_of
from duetime.instances.tables.schema import Schema, header_words

_MOST_TITLES = 10
_OTHER = {"from": "to", "to": "from"}
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")
_FORBIDDEN = ("forbidden", "not allowed", "prohibited", "never", "no", "verboten", "interdit", "prohibido")


def _names_at(header: Sequence[Any], body: Sequence[Sequence[Any]], least: float) -> int | None:
    """The place of the column that has more than this share of the header's names."""
    for place in range(len(header) - 2):
        across = {name_of(cell).casefold() for cell in filled(header[place + 1 :])}
        down = {name_of(cells[place]).casefold() for cells in body if place < len(cells)} - {""}
        shared = len(across & down)
        if len(across) > 1 and shared > least * min(len(across), max(len(down), len(body) - _MOST_TITLES)):
            # A row of a list, such as 1, 2, 30, has a figure where a matrix has its corner.
            is_row = header[place] != "" and is_figure(header[place]) and shared < max(len(across), len(down))
            has_names = any(
                name_of(cell).casefold() in down and not is_figure(cell)
                for cells in body[:5]
                for cell in cells[place + 1 :]
            )
            return None if is_row or has_names else place
        if len(down) > 1:
            break
    return None


def _header_index(table: Sequence[Sequence[Any]]) -> int | None:
    """Only titles, and labels such as From and To, stand above the names."""
    for i, row in enumerate(table[:_MOST_TITLES]):
        if _names_at(row, table[i + 1 :], 0) is not None:
            return i
        if len(filled(row)) > 2:
            break
    return next((i for i, row in enumerate(table) if not is_title(row)), None)


MATRIX = Schema("changeovers", {}, (), header_index=_header_index)


def side_place(grid: Grid, least: float) -> int | None:
    """Where the names run down, or None if this is no matrix."""
    return _names_at(grid.aliases, list(zip(*grid.columns, strict=True)), least)


def corner_of(grid: Grid, side: int) -> str:
    return " ".join(filled(grid.aliases[: side + 1]))


def says_forbidden(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _FORBIDDEN


def as_rows(matrix: Grid, side: int, places: list[int], hidden: str | None, headers: list[str]) -> Grid:
    """One row for each cell in these columns: the name at its side, the name above it, and the cell."""
    if hidden == "skip":
        places = [place for place in places if place not in matrix.marks.hidden_columns]
    elif hidden is None and matrix.marks.hidden_columns.intersection(places):
        matrix.warnings.append("hidden columns were read; --hidden read or --hidden skip settles it")
    columns = [
        [name for name in matrix.columns[side] for _ in places],
        [matrix.aliases[place] for place in places] * len(matrix.rows),
        [matrix.columns[place][i] for i in range(len(matrix.rows)) for place in places],
    ]
    rows = [number for number in matrix.rows for _ in places]
    marks = replace(matrix.marks, hidden_columns=set(), merged=set())
    return replace(matrix, headers=headers, aliases=list(headers), columns=columns, rows=rows, marks=marks)


def unfolded(matrix: Grid, side: int, down_the_side: str, hidden: str | None) -> Grid:
    """One row of from, to and time, or allowed, for each filled cell."""
    if len(matrix.headers) >= MOST_COLUMNS:
        raise InputError(
            f"a matrix may have {MOST_COLUMNS - 2} families; list more as rows of from, to and time"
        )
    places = [place for place in range(side + 1, len(matrix.headers)) if matrix.aliases[place]]
    if any(
        filled(matrix.columns[place]) for place in range(side + 1, len(matrix.headers)) if place not in places
    ):
        matrix.warnings.append("a column of the matrix has no name, and was not read")
    corner = corner_of(matrix, side)
    grid = as_rows(matrix, side, places, hidden, [down_the_side, _OTHER[down_the_side], _time_header(corner)])
    blanks = (
        cell in ("", *DASHES) or (cell in ("x", "X") and name_of(down) == across)
        for down, across, cell in zip(*grid.columns, strict=True)
    )
    grid.keep([i for i, is_blank in enumerate(blanks) if not is_blank])
    cells = set(grid.columns[2])
    if "allowed" in header_words(corner) or (any(map(flag_of, cells)) and not any(map(is_figure, cells))):
        grid.headers[2] = grid.aliases[2] = "allowed"
    if down_the_side == "to":
        grid.notes.append("the matrix has to down the side, and from across the top")
    return grid


def _time_header(corner: str) -> str:
    bracket = " ".join(re.findall(r"[(\[]([^)\]]*)[)\]]", corner))
    if measure_of(bracket, timed=True).names_a_unit:
        return f"time ({bracket})"
    units = [word for word in header_words(corner) if len(word) > 1 and time_unit_of(word)]
    units += [corner] if time_unit_of(corner.casefold()) else []
    return f"time ({units[0]})" if units else "time"


def _sides(text: Any) -> list[str]:
    return [side for word in header_words(name_of(text)) if (side := side_of(word))]


def side_down(matrix: Grid, side: int) -> str | None:
    """Whether `from` or `to` runs down the side, if labels or the corner say so beyond doubt."""
    corner = corner_of(matrix, side)
    beside = [found for cells in matrix.columns[:side] for cell in set(cells) for found in _sides(cell)]
    above = [
        _OTHER[found[0]]
        for _, cells in matrix.above
        for cell in cells[side + 1 :]
        if len(found := _sides(cell)) == 1 and len(header_words(name_of(cell))) <= 3
    ]
    of_rows = r"(?i)\brows?\W+(?:are\W+)?(\w+)|(\w+)\W+rows?\b|([^\W\d]+)\W{0,2}[↓⬇▼]"
    named = [
        found
        for text in (*matrix.titles, corner)
        for words in re.findall(of_rows, text)
        for found in _sides("".join(words))
    ]
    if labels := beside + above + named:
        return labels[0]
    if re.fullmatch(r"\w+\W*[→>▶]\W*", corner) and _sides(corner):
        return _OTHER[_sides(corner)[0]]
    left, *right = re.split(r"[\\/|]", _BRACKETS.sub("", corner), maxsplit=1)
    votes = {*_sides(left)[:1], *(_OTHER[found] for part in right for found in _sides(part)[:1])}
    if votes:  # only a backslash shows that `to` is meant for the rows
        return min(votes) if votes == {"from"} or (votes == {"to"} and "\\" in corner) else None
    rest = " ".join(measure_of(corner, timed=True).unknown)
    is_title = (
        not rest
        or is_descriptive(rest)
        or suggested([rest])
        or JOBS.natural(rest)
        or CHANGEOVERS.natural(rest)
    )
    return "from" if is_title and "\\" not in corner else None


def with_corner(frame: Any) -> Any:
    """A DataFrame's matrix has the families in its index. The names of its axes make the corner."""
    if frame.index.nlevels > 1 or len(frame.columns.intersection(frame.index)) <= 1:
        return frame
    is_turned = _sides(frame.index.name)[:1] == ["to"] or _sides(frame.columns.name)[:1] == ["from"]
    units = " ".join(_BRACKETS.findall(f"{frame.index.name} {frame.columns.name}"))
    return frame.rename_axis(("to \\ from " if is_turned else "from \\ to ") + units)
