"""Doubt is the default: a column that was not read gets a warning, unless it is shown to be harmless.

Its cells count as well as its name, so that this works in any language.
"""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from duetime.core.numbers import name_of
from duetime.instances.tables import hints
from duetime.instances.tables.advice import column_flag, quoted
from duetime.instances.tables.cell_units import are_time_units, terms_of, unit_of
from duetime.instances.tables.cells import DASHES, Uncomputed, flag_of, is_error, is_figure
from duetime.instances.tables.dates import is_date, moment_of, parse_date
from duetime.instances.tables.dimensions import is_physical
from duetime.instances.tables.grid import listing
from duetime.instances.tables.measures import measure_of
from duetime.instances.tables.schema import Kind
from duetime.instances.tables.table import Table, Unread

_SAMPLE = 2000  # different cells
_SEPARATOR = re.compile(r"""[\s]*[|;,+/&\[\]{}'":][\s]*""")
_TIME_OF_DAY = re.compile(r"\d:\d\d")
_LABEL = re.compile(r"(?i)(?:m|mc|l|line|machine)[ _#-]?0*(\d{1,6})")
_FLAG = re.compile(r"give (--column [\w.]+|--where .*|--[\w-]+)")
_ROLES = {
    "jobs": {
        **dict.fromkeys((hints.MACHINE, "machines"), "eligible"),
        **dict.fromkeys((hints.PREDECESSOR, "names jobs"), "predecessors"),
        **{"families": "family", hints.SETUP: "setup_time"},
        **{"priority": "weight", "penalty": "weight", "release": "release_date", "deadline": "hard_deadline"},
    },
    "machines": {"numbers": "speed"},
}  # by what a doubt says
_MANY_ROWS = 8
_SMALL = 10  # up to here, a number could be a priority whatever the times are
# What a table is about anyway, so that a header which speaks of it is no news.
_OWN_SUBJECTS = {
    "precedences": {hints.PREDECESSOR},
    "changeovers": {hints.SETUP},
    "breaks": {hints.BREAK},
    "holidays": {hints.BREAK},
}


@dataclass(frozen=True)
class Known:
    """What the tables that were read say."""

    jobs: Collection[str] = ()
    machines: Collection[str] = ()  # in lower case, and empty if they have no names
    machine_count: int = 0
    families: Collection[str] = ()
    span: float = math.inf  # beyond which a number is no time of this problem
    start: date | None = None
    by_quantity: bool = False  # whether the jobs' times follow from quantities


def doubt_unread(table: Table, known: Known) -> None:
    for column in table.unread:
        warning = column.verdict
        if warning is None and (doubt := _doubt_in(table, column, known)):
            warning = f"the column {column.name!r} was not read, but {doubt}{_advice(table, column, doubt)}"
        if warning:
            table.doubts[f"{table.schema.name}.{column.name}" if table.schema.is_shop else column.name] = (
                warning
            )


def _advice(table: Table, column: Unread, doubt: str) -> str:
    """The flag that would read the column, if the table has a role open for it."""
    has_figures = all(map(is_figure, _sample(column.cells)))
    for subject, role in _ROLES.get(table.schema.name, {}).items():
        is_open = role not in (*table.headers, *table.schema.chosen) and subject in doubt
        is_name = table.schema.columns[role].kind is Kind.NAME
        if is_open and (has_figures != is_name or subject == hints.PREDECESSOR):
            flag = column_flag(table.schema.flag(role), column.header or str(column.place + 1))
            return f"; if it is the {role}, give {flag}"
    return ""


def rank_doubts(tables: Sequence[Table]) -> dict[str, list[str]]:
    """The first doubt for each flag is a warning. The others fold into one, which is returned with them."""
    flagged, others = dict[str, str](), dict[str, str]()
    for table in tables:
        for name, doubt in table.doubts.items():
            doubt = f"{table.source}: {doubt}" if table.schema.is_shop else doubt
            if (flag := _FLAG.search(doubt)) and flag[1] not in flagged:
                flagged[flag[1]] = doubt
            else:
                others[name] = f"{doubt}; if it does not matter, give --ignore {quoted(name)}"
    line = (
        f"these were not read, and may matter: {listing(list(others), 20)}; "
        "`duetime inspect` says why, and --ignore NAME settles each"
    )
    tables[0].warnings += [*flagged.values(), *([line] if len(others) > 1 else others.values())]
    return {line: list(others.values())}


def _doubt_in(table: Table, column: Unread, known: Known) -> str | None:
    schema, header, cells = table.schema, column.header, _sample(column.cells)
    if not cells:
        return None
    expected = {hints.MACHINE, *_OWN_SUBJECTS.get(schema.name, ())} if schema.is_shop else set()
    if what := [subject for subject in hints.suggested([column.header]) if subject not in expected]:
        return f"it suggests {' and '.join(what)}"
    is_reason = schema.name in ("breaks", "holidays") and hints.is_remark(column.header)  # such as "broken"
    if not is_reason and (status := _status(column.header, cells)):
        condition = f"{schema.name}.{column.name}" if schema.is_shop else column.name
        return f"it holds a status; to leave rows out, give --where {quoted(f'{condition} != {status}')}"
    shown = list(map(name_of, column.cells[:_SAMPLE]))
    if any(
        shown == list(map(name_of, read[:_SAMPLE])) for read in (table.names, table.columns.get("family", []))
    ):
        return None  # it repeats a column that was read
    if not schema.is_shop:
        return doubt_of(column, known)
    is_remark = hints.is_remark(column.header)
    if "machine" in table.columns and hints.is_bookkeeping(header) and hints.suggested([header]):
        return None  # a machine's number beside its name
    if any(is_figure(cell) or (not is_remark and _TIME_OF_DAY.search(cell)) for cell in cells):
        return "it holds numbers or dates"
    if doubt := _names(cells, known) or _units(cells, known) or _flags(column, cells):
        return doubt
    if all(map(flag_of, cells)):
        return "it holds flags"
    if schema.name in ("breaks", "holidays") and any(map(hints.says_working, cells)):
        return "it may mark times of work"
    has_machine = "machine" in table.columns or schema.name in ("holidays", "precedences", "resources")
    is_label = is_remark or re.search("(?i)name|type|kind|holiday", column.header)
    return None if has_machine or is_label else "it may say which machine a row is for"


def doubt_of(column: Unread, known: Known) -> str | None:
    """Judge a column of a job list, or of a sheet that was not read. Free text is harmless."""
    header, cells = column.header, _sample(column.cells)
    if not cells:
        return None
    if doubt := _names(cells, known) or _units(cells, known):
        return doubt
    if hints.is_remark(header) or hints.is_bookkeeping(header):
        return None
    if 2 * sum(map(is_date, cells)) >= len(cells):
        is_past = "" not in column.cells and all(_is_before(cell, known.start) for cell in cells)
        return None if is_past else "it holds dates"
    if column.is_aside:
        return None
    if doubt := _flags(column, cells):
        return doubt
    amounts = [cell for cell in cells if is_figure(cell)]
    return _numbers(column, amounts, known) if 2 * len(amounts) > len(cells) else None


def _sample(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in dict.fromkeys(cells) if cell not in ("", *DASHES) and not is_error(cell)][
        :_SAMPLE
    ]


def _status(header: str, cells: list[Any]) -> str | None:
    """A value that may mean that its row is not to be planned."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if done := next(filter(hints.says_done, texts), None):
        return done
    if hints.is_status(header) and not all(hints.says_open(name_of(cell)) for cell in cells):
        return "VALUE"
    return None


def _names(cells: list[Any], known: Known) -> str | None:
    """Small numbers are left to the test for numbers, since jobs and machines are often called by them."""
    lists = [[part for part in _SEPARATOR.split(name_of(cell)) if part] for cell in cells]

    def name(names: Collection[str], fold: bool = False) -> bool:
        def is_known(text: str) -> bool:
            return (text.casefold() if fold else text) in names

        hits = [
            parts
            for cell, parts in zip(cells, lists, strict=True)
            if is_known(name_of(cell))
            or (parts and all(is_known(part) or all(map(is_known, part.split())) for part in parts))
        ]
        are_telling = any(len(parts) > 1 or not re.fullmatch(r"\d{1,2}", "".join(parts)) for parts in hits)
        return are_telling and 2 * len(hits) > len(cells)

    if name(known.machines, fold=True):
        return "it names machines"
    if name(known.jobs):
        return "it names jobs"
    if name(known.families):
        return "it names families"
    labels = [_LABEL.fullmatch(part) for parts in lists for part in parts]
    are_in_range = all(label and 0 < int(label[1]) <= known.machine_count for label in labels)
    return "it seems to name machines" if labels and are_in_range and not known.machines else None


def _units(cells: list[Any], known: Known) -> str | None:
    are_amounts = all(isinstance(cell, str) and is_physical(cell.casefold()) for cell in cells)
    return "it holds units" if are_time_units(cells) or (known.by_quantity and are_amounts) else None


def _flags(column: Unread, cells: list[Any]) -> str | None:
    """Yes and no, one word that marks some of the rows, or two that divide many."""
    if all(flag_of(cell) is not None for cell in cells):
        return "it holds flags" if len({flag_of(cell) for cell in set(column.cells)}) > 1 else None
    are_words = len(cells) <= 2 and all(
        isinstance(cell, str) and len(cell) <= 12 and not is_figure(cell) for cell in cells
    )
    header = column.header
    if not are_words or not header or hints.is_descriptive(header) or hints.is_status(header):
        return None
    if len(cells) == 1:
        return f"it marks some rows with {cells[0]!r}" if "" in column.cells else None
    return f"it may be a status, {cells[0]!r} or {cells[1]!r}" if len(column.cells) >= _MANY_ROWS else None


def _is_before(cell: Any, start: date | None) -> bool:
    """In either order of day and month."""
    days = []
    for order in ("dmy", "mdy") if start and is_date(cell) else ():
        with suppress(ValueError):
            days.append(moment_of(parse_date(cell, order)).date())
    return start is not None and bool(days) and max(days) < start


def _number(cell: Any) -> float:
    numeral = terms_of(cell, timed=True)[0][0]
    with suppress(TypeError, ValueError, OverflowError):
        return abs(float(numeral.replace(",", ".") if isinstance(numeral, str) else numeral))
    return math.inf


def _numbers(column: Unread, cells: list[Any], known: Known) -> str | None:
    if any(isinstance(cell, Uncomputed) for cell in cells):
        return "it holds formulas without values"
    numbers = list(map(_number, cells))
    bracket = "".join(re.findall(r"[(\[](.*)[)\]]", column.header))
    unit = unit_of(terms_of(cells[0], timed=True)[0][1], True)
    unit = unit if unit.names_a_unit else measure_of(bracket, timed=True)
    is_money = (unit.currency or hints.is_worth(column.header)) and not unit.below.time
    is_serial = len(cells) == min(_SAMPLE, len(column.cells)) and all(
        number.is_integer() for number in numbers
    )
    is_row_number = column.place == 0 and numbers == sorted(numbers)
    if (
        is_money
        or (set(numbers) <= {0, 1} and not unit.percent)
        or (is_serial and (is_row_number or 1000 <= min(numbers) > 0.8 * max(numbers)))
    ):
        return None
    if unit.percent or "%" in column.header:
        return "it holds percentages"
    if known.by_quantity:
        return "it holds numbers beside a quantity"
    if unit.above.time or unit.below.time:
        return "it holds times or rates"
    if unit.above.thing or max(numbers) > max(_SMALL, known.span):
        return None
    return "its numbers could be times or weights"
