"""Every source of a table becomes rows of cells, and then a grid: a header with the columns below it."""

import itertools
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from duetime.core.data import MOST_JOBS
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.numbers import name_of
from duetime.instances.tables.cell_units import time_units_in
from duetime.instances.tables.cells import DASHES, MOST_COLUMNS, Row, filled, is_error, is_figure
from duetime.instances.tables.measures import is_unit
from duetime.instances.tables.schema import Schema, Score

HEADER_SEARCH_ROWS = 50
_MOST_LISTED = 40
_COMMENT = re.compile(r"#(?!\d+$)")  # but #1 is a name
_NO_SCORE = Score(0, 0, 0)


@dataclass
class Marks:
    """What a workbook says beyond its values. Rows go by their numbers, and columns by their places."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    totals: set[int] = field(default_factory=set)
    merged: set[tuple[int, int]] = field(default_factory=set)  # the cells filled from one above


@dataclass
class Grid:
    """Cells by place. `rows` has their numbers in the file, and `broken` says what is wrong with some."""

    headers: list[str]  # with the units of a row below; all empty if there is no header
    columns: list[list[Any]]
    rows: list[int]
    header_row: int | None
    aliases: list[str] = field(default_factory=list)  # the headers without those units
    broken: dict[int, str] = field(default_factory=dict)
    delimiter: str = ""
    code_page: str | None = None  # if it had to be inferred
    units_row: Row | None = None
    above: list[Row] = field(default_factory=list)  # titles and comments
    sheet: str = ""
    marks: Marks = field(default_factory=Marks)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def name(self, place: int) -> str:
        return self.headers[place] or f"column {place + 1}"

    def reference(self, place: int) -> str:
        """How a flag names a column."""
        header = self.headers[place]
        return header if header and self.headers.count(header) == 1 else str(place + 1)

    @property
    def titles(self) -> list[str]:
        lines = (" ".join(name_of(cell) for cell in filled(cells)) for _, cells in self.above)
        return filled([self.sheet, *lines])

    @property
    def listed(self) -> str:
        """The headers, for a message."""
        return listing(filled(self.headers)) or "nothing"

    def refusal(self, message: str, *choices: Sequence[str], kind: type = FlagsNeeded) -> InputError:
        """An error about the header. Each of the `choices` is the words that would settle it."""
        message = f"row {self.header_row}: {message}" if self.header_row else message
        return kind(message, *choices) if choices else InputError(message)

    def keep(self, positions: Sequence[int]) -> None:
        if len(positions) < len(self.rows):
            self.rows, *self.columns = ([cells[i] for i in positions] for cells in (self.rows, *self.columns))

    def put_first(self, number: int, cells: Sequence[Any]) -> None:
        """Make data of a row that was taken for something else."""
        self.rows.insert(0, number)
        for column, cell in zip(self.columns, itertools.chain(cells, itertools.repeat("")), strict=False):
            column.insert(0, cell)


def listing(names: Sequence[Any], most: int = _MOST_LISTED) -> str:
    shown = ", ".join(repr(name[:40]) if isinstance(name, str) else str(name) for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def _headers(cells: Sequence[Any]) -> list[str]:
    return [" ".join(name_of(cell).split()) for cell in cells[:MOST_COLUMNS]]


def _is_data(cells: Sequence[Any], neighbours: Sequence[Sequence[Any]], schema: Schema) -> bool:
    """A header may hold a stray number, or machines named by numbers, but then it has names as well."""
    present = filled(cells)
    if "0" in schema.chosen.values() and _headers(present) == [str(place) for place in range(len(present))]:
        return False  # pandas numbers the columns of a table that has no names
    figures = {place for place, cell in enumerate(cells) if cell != "" and is_figure(cell)}
    names = [
        name_of(cell) for p, cell in enumerate(cells) if p not in figures or schema.machine_of(name_of(cell))
    ]
    if not figures or schema.score(_headers(names)).required >= 2:
        return False
    aligned = [any(place < len(row) and is_figure(row[place]) for row in neighbours) for place in figures]
    by_position = any(schema.position(role) in figures for role in schema.chosen)
    return 2 * len(figures) >= len(present) or sum(aligned) >= 2 or by_position


def find_header(top: Sequence[Row], schema: Schema) -> tuple[Score, int | None]:
    """Return the score of the row that is most like a header, and its index. A row of data is never one."""
    table = [cells[:MOST_COLUMNS] for _, cells in top]
    if schema.header_index:
        return _NO_SCORE, schema.header_index(table)
    if schema.header_row:
        index = next((i for i, (number, _) in enumerate(top) if number >= schema.header_row), None)
        return _NO_SCORE if index is None else schema.score(_headers(table[index])), index
    data = [
        _is_data(row, table[max(0, i - 1) : i] + table[i + 1 : i + 2], schema) for i, row in enumerate(table)
    ]
    widths = [len(filled(row)) for row in table]
    scores = {i: schema.score(_headers(row)) for i, row in enumerate(table) if not data[i]}
    best = max(scores, key=lambda i: (scores[i].required, scores[i].known, -i), default=None)
    if best is not None and scores[best].required >= schema.convincing:
        return scores[best], best
    # The names are not ours, so go by shape: a header stands above the data, and is not a mere title.
    wide = max((i for i in range(len(table)) if data[i]), key=lambda i: (widths[i], -i), default=None)
    usual = statistics.median(widths) if widths else 0
    above = [i for i in scores if (wide is None or i < wide) and 2 * widths[i] > min(usual, 3)]
    # A single letter such as D is as likely a job's name.
    named = {i: schema.score([name for name in _headers(table[i]) if len(name) > 1]).required for i in above}
    nearest = {
        i: i + 1 < len(table)
        and data[i + 1]
        and not any(map(is_figure, filled(table[i])))
        and not any(map(is_unit, table[i]))
        for i in above
    }
    best = max(above, key=lambda i: (widths[i] >= usual, named[i], nearest[i], widths[i], -i), default=None)
    return (_NO_SCORE, None) if best is None else (scores[best], best)


def grid_of(rows: Iterable[Row], schema: Schema, strict: bool = False, marks: Marks | None = None) -> Grid:
    """Find the header, and read the rows below. With `strict`, no row may have more cells than the header."""
    rows = iter(rows)
    top = list(itertools.islice(rows, HEADER_SEARCH_ROWS))
    if not top:
        raise InputError("found no header row")
    top = _with_one_header(top, schema)
    score, index = find_header(top, schema)
    if score.required < schema.convincing and len(top) < HEADER_SEARCH_ROWS and _is_on_its_side(top, schema):
        return _turned(top, marks or Marks())
    if index is None:
        width = min(MOST_COLUMNS, max(len(cells) for _, cells in top))
        above = list(itertools.takewhile(lambda row: is_title(row[1]) and width > 1, top))
        grid = grid_below((0, [""] * width), itertools.chain(top[len(above) :], rows), strict)
        grid.header_row = None
    else:
        above, grid = top[:index], grid_below(top[index], itertools.chain(top[index + 1 :], rows), strict)
    grid.above, grid.marks = above + grid.above, marks or Marks()
    return grid


def _with_one_header(top: list[Row], schema: Schema) -> list[Row]:
    """Join a header of two rows, in which one such as `Time (min)` stands above the machines' names."""
    for i, ((_, upper), (number, lower)) in enumerate(itertools.pairwise(top if schema.machines else ())):
        if len(filled(upper)) < 2:
            continue
        if any(map(is_figure, filled(upper))):
            break  # the data has begun
        pairs = list(itertools.zip_longest(_headers(upper), _headers(lower), fillvalue=""))
        own = [below for above, below in pairs if below not in ("", above)]
        has_tall_header = any(above and below not in own for above, below in pairs)
        if len(own) > 1 and has_tall_header and all(map(schema.machine_of, own)):
            joined, unit = [], ""
            for above, below in pairs:
                unit = "".join(re.findall(r" ?[(\[].*[)\]]", above)) if above else unit
                joined.append(below + unit if below in own else above)
            return [*top[:i], (number, joined), *top[i + 2 :]]
    return top


def best_score(top: Sequence[Row], schema: Schema) -> Score:
    """How well these rows fit a schema, whichever way the table lies."""
    score = find_header(_with_one_header(list(top), schema), schema)[0]
    return Score(2, 0, 2) if score.required < 2 and _is_on_its_side(top, schema) else score


def is_title(cells: Sequence[Any]) -> bool:
    present = filled(cells)
    return len(present) == 1 and not is_figure(present[0])


def _is_on_its_side(rows: Sequence[Row], schema: Schema) -> bool:
    """Whether the headers run down the first column, each before its figures."""
    lines = [filled(cells) for _, cells in rows]
    names = [line[0] for line in lines if len(line) > 1 and all(map(is_figure, line[1:]))]
    return schema.score([name for name in _headers(names) if len(name) > 1]).required >= 2


def _turned(rows: Sequence[Row], marks: Marks) -> Grid:
    above, table = [row for row in rows if is_title(row[1])], [row for row in rows if not is_title(row[1])]
    if any(len(cells) >= MOST_COLUMNS for _, cells in table):
        raise InputError("the table's headers run down the side, and it is too wide for that; turn it")
    columns = enumerate(itertools.zip_longest(*(cells for _, cells in table), fillvalue=""), start=1)
    header, *body = (column for column in columns if filled(column[1]))
    grid = grid_below(header, body, strict=False)
    hidden = {place for place, (number, _) in enumerate(table) if number in marks.hidden_rows}
    grid.above, grid.marks = above, Marks({place + 1 for place in marks.hidden_columns}, hidden)
    grid.notes.append("the headers run down the side, so each column was read as a row")
    return grid


def grid_below(header: Row, body: Iterable[Row], strict: bool) -> Grid:
    names = _headers(header[1])
    grid = Grid(list(names), [], [], header[0], names)
    first = next((place for place, name in enumerate(names) if name), None)
    kept: list[Sequence[Any]] = []
    for number, cells in body:
        if (
            first is not None
            and cells[first : first + 1] == [names[first]]
            and filled(_headers(cells)) == filled(names)
        ):
            continue
        if _is_comment(cells):
            grid.above.append((number, cells))
            continue
        if not kept and first is not None and grid.units_row is None and _take_units(grid, (number, cells)):
            continue
        if strict and any(cells[len(names) :]):
            grid.broken[number] = f"{len(cells)} cells, but the header has {len(names)}"
        if len(kept) == MOST_JOBS:
            raise InputError(f"there are more than {MOST_JOBS:,} jobs")
        grid.rows.append(number)
        kept.append(cells[: len(names)] if strict else cells)
    while len(names) > 1 and kept and is_title(kept[-1]) and time_units_in(filled(kept[-1])[0]):  # a footnote
        grid.above.append((grid.rows.pop(), kept.pop()))
    grid.columns = [list(cells) for cells in itertools.zip_longest(*kept, fillvalue="")]
    grid.columns += [[""] * len(kept) for _ in names[len(grid.columns) :]]
    for known in (grid.headers, grid.aliases):
        known += [""] * (len(grid.columns) - len(known))
    return grid


def _is_comment(cells: Sequence[Any]) -> bool:
    text = cells[0]
    return type(text) is str and bool(_COMMENT.match(text)) and not filled(cells[1:]) and not is_error(text)


def _take_units(grid: Grid, row: Row) -> bool:
    """One-letter units could be the names of jobs or machines, so most cells must be units."""
    pairs = list(itertools.zip_longest(grid.aliases, row[1], fillvalue=""))
    present = [cell for name, cell in pairs if cell not in ("", name, *DASHES)]
    units = sum(is_unit(cell) and not re.fullmatch("[A-Z][0-9]*", cell) for cell in present)
    if 2 * units < len(present) or any(map(is_figure, present)):
        return False
    for place, (name, cell) in enumerate(pairs):
        if (
            name
            and cell != name
            and is_unit(unit := str(cell).strip("()[] -–"))
            and f"({unit})" not in name.replace("[", "(").replace("]", ")")
        ):
            grid.headers[place] = f"{name} ({unit})"
    grid.notes.append(f"row {row[0]} holds units")
    grid.units_row = row
    return True
