"""The header-less formats of the public benchmark sets, told apart by their shape."""

import math
from fractions import Fraction

from duetime.core import objectives
from duetime.core.errors import InputError
from duetime.core.numbers import named_number
from duetime.instances.text import Table

Line = tuple[int, list[str]]

_WEIGHTS = ("earliness_weight", "tardiness_weight")
_LAYOUTS = {
    3: ("processing_time", "due_date", "weight"),
    4: ("processing_time", "due_date", *_WEIGHTS),
    5: ("processing_time", "release_date", "due_date", *_WEIGHTS),
}


def _lines(text: str) -> list[Line]:
    numbered = enumerate(text.split("\n"), start=1)
    return [(number, words) for number, line in numbered if (words := line.partition("#")[0].split())]


def _is_count(words: list[str]) -> bool:
    return len(words) == 1 and words[0].isascii() and words[0].isdigit() and len(words[0]) < 10


def is_published(text: str) -> bool:
    """Whether the text opens with a lone count, and goes on with numbers."""
    lines = _lines(text[:100_000])[:2]
    return bool(lines) and _is_count(lines[0][1]) and lines[-1][1][0].lstrip("+-")[:1].isdigit()


def holds_several(text: str) -> bool:
    """Whether a published file is in the common-due-date format, which opens with two counts."""
    lines = _lines(text[:100_000])
    return len(lines) > 1 and _is_count(lines[1][1])


def parse_single(text: str) -> tuple[Table, str | None]:
    """Read `n` and then one line a job. Return the jobs, and the objective that the format implies."""
    head, *body = _lines(text)
    width = len(body[0][1]) if body else 4
    if width not in _LAYOUTS:
        raise InputError(f"row {body[0][0]}: expected 'p d w', 'p d α β' or 'p r d α β', not {width} values")
    return _table(head, body, _LAYOUTS[width]), objectives.TARDINESS if width == 3 else None


def parse_common_due_date(text: str, index: int | None, due_fraction: object) -> Table:
    """Read instance `index` of a Biskup-Feldmann file, and set the due date to `floor(h·Σp)`."""
    (_, (declared,)), *lines = _lines(text)
    heads = [position for position, (_, words) in enumerate(lines) if _is_count(words)]
    if len(heads) != int(declared):
        raise InputError(f"the file announces {declared} instances, but holds {len(heads)}")
    if index is None and len(heads) == 1:
        index = 1
    if index is None or not 1 <= index <= len(heads):
        raise InputError(f"the file holds {len(heads)} instances; choose one with --index, from 1")
    if due_fraction is None:
        raise InputError("this format has no due dates; give --due-fraction h, for d = floor(h·Σp)")
    fraction = Fraction(named_number("the due fraction", due_fraction))
    if fraction < 0:
        raise InputError("the due fraction must not be negative")
    first, stop = heads[index - 1], [*heads, len(lines)][index]
    table = _table(lines[first], lines[first + 1 : stop], ("processing_time", *_WEIGHTS))
    cells = zip(table.rows, table.columns["processing_time"], strict=True)
    total = sum(named_number(f"row {row}: processing_time", cell) for row, cell in cells)
    table.columns["due_date"] = [math.floor(fraction * Fraction(total))] * len(table.rows)
    return table


def _table(head: Line, body: list[Line], layout: tuple[str, ...]) -> Table:
    for row, words in body:
        if len(words) != len(layout):
            raise InputError(f"row {row}: expected {len(layout)} values, found {len(words)}")
    if len(body) != int(head[1][0]):
        raise InputError(f"row {head[0]} announces {head[1][0]} jobs, but {len(body)} follow")
    columns = {name: [words[position] for _, words in body] for position, name in enumerate(layout)}
    return Table(columns, [row for row, _ in body], [])
