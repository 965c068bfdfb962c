"""One sheet of a workbook in any format, with what its owner sees of it."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from duetime.core.errors import InputError
from duetime.instances.tables.cells import MOST_COLUMNS, filled
from duetime.instances.tables.grid import HEADER_SEARCH_ROWS, Marks

LAST_ROW = 1_048_576
_MOST_CELLS = 50_000_000
_SUM = re.compile(r"(?:SUM\(|SUBTOTAL\(\d+[,;])([A-Z]+)\d+:\1(\d+)\)")

SheetRow = tuple[int, list[Any]]


class Range(NamedTuple):
    """Rows by their numbers, and columns by their places from 0. Both ends count."""

    top: int
    bottom: int
    left: int
    right: int


def place_of(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def sums_its_column(formula: str, row: int, place: int) -> bool:
    match = _SUM.fullmatch(re.sub(r"^(of:)?=|[\[\].$ ]", "", formula[:100]).upper())
    return bool(match and place_of(match[1]) == place and int(match[2]) < row)


@dataclass
class Sheet:
    """`parse` yields the rows that hold anything, and fills in `marks` and `merged`. It runs only once."""

    title: str
    is_hidden: bool
    parse: Callable[["Sheet"], Iterator[SheetRow]]
    marks: Marks = field(default_factory=Marks)
    merged: list[Range] = field(default_factory=list)

    @cached_property
    def _pending(self) -> Iterator[SheetRow]:
        cells = 0
        for row in self.parse(self):
            cells += len(row[1])
            if row[0] > LAST_ROW or cells > _MOST_CELLS:
                raise InputError(f"the sheet has more than {LAST_ROW:,} rows or {_MOST_CELLS:,} cells")
            yield row

    @cached_property
    def top(self) -> list[SheetRow]:
        """Enough to tell what the sheet is. The rest of a long one is parsed only if it is wanted."""
        rows = list(itertools.islice(self._pending, HEADER_SEARCH_ROWS))
        return self._unmerged(rows) if len(rows) < HEADER_SEARCH_ROWS else rows

    @cached_property
    def rows(self) -> list[SheetRow]:
        if len(self.top) < HEADER_SEARCH_ROWS:
            return self.top
        return self._unmerged([*self.top, *self._pending])

    def _unmerged(self, rows: list[SheetRow]) -> list[SheetRow]:
        """A merged cell counts for each row and column that it spans, if those hold anything else."""
        if not self.merged:
            return rows
        own = {number: len(filled(cells)) for number, cells in rows}
        in_use = {place for _, cells in rows for place, cell in enumerate(cells) if cell != ""}
        by_number, budget = dict(rows), _MOST_CELLS
        for top, bottom, left, right in self.merged:
            if left >= len(by_number.get(top, ())) or (value := by_number[top][left]) == "":
                continue
            if (budget := budget - (bottom - top + 1) * (min(right, MOST_COLUMNS) - left + 1)) < 0:
                raise InputError(f"the sheet has more than {_MOST_CELLS:,} merged cells")
            is_heading = own[top] == 1 and right > left
            places = (
                [left]
                if is_heading
                else sorted(in_use.intersection(range(left, min(right + 1, MOST_COLUMNS))))
            )
            for number in range(top, bottom + 1):
                if cells := by_number.get(number):
                    cells += [""] * (places[-1] + 1 - len(cells))
                    for place in places:
                        cells[place] = value
                    if number > top:
                        self.marks.merged.add((number, left))
        return rows
