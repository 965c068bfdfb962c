"""Where two readings of the tables give different problems, stop and offer one command for each."""

import difflib
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from duetime.core.errors import ColumnsNeeded, FlagsNeeded, InputError
from duetime.core.numbers import name_of
from duetime.core.objectives import CHANGEOVERS, SETUP_COST, Objective
from duetime.core.origin import Reading
from duetime.core.shops.warnings import bare_name
from duetime.instances.shops.reader import ShopTables
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.tables.advice import BLANKS, column_words
from duetime.instances.tables.grid import listing
from duetime.instances.tables.likeliest import MOST_READINGS
from duetime.instances.tables.schema import is_named
from duetime.instances.tables.table import AMOUNT_OF, Table

_GROUPS = ("family", "product", "tool", "from", "to", "initial_family")  # whose names must match each other
_MOST_FAMILIES = 1000


def _names(table: Table | None, *roles: str) -> list[str]:
    cells = (cell for role in roles for cell in dict.fromkeys(table.columns.get(role, ()))) if table else ()
    return [name for name in dict.fromkeys(map(name_of, cells)) if name]


def _families(jobs: Table) -> list[str]:
    role = "family" if "family" in jobs.columns else "tool"
    cells = jobs.columns.get(role, [""])
    own = (
        [name for name, cell in zip(jobs.names, itertools.cycle(cells)) if cell == ""] if "" in cells else []
    )
    return _names(jobs, role) + own


def _holding(table: Table, names: Sequence[str], flag: str) -> list[list[str]]:
    """The words that give this flag each unread column which has one of the names."""
    wanted = {name.casefold() for name in names}
    columns = (
        each for each in table.unread if wanted & {name_of(cell).casefold() for cell in set(each.cells)}
    )
    return [column_words(flag, column.header or str(column.place + 1)) for column in columns]


def _without(shop: ShopTables, name: str) -> list[str]:
    found = [title for title in shop.sources.found if shop.sources.sheets[title] == name]
    return ["--ignore", found[0]] if found else [f"--{name}", ""]


def ask(
    jobs: Table, shop: ShopTables, reading: Reading, objective: Objective, stored: Collection[str]
) -> None:
    """Also apply the answers. The `stored` tables mean what they say, unless a flag says otherwise."""
    tables = [jobs, *shop.tables.values()]
    is_stored = all(name in stored for name in ("jobs", "changeovers", "rates"))
    letter_case = reading.letter_case or ("keep" if is_stored else None)
    _require_one_code_page(tables)
    has_pairs = bool(shop.tables.keys() & {"changeovers", "rates"})
    if (
        has_pairs
        or jobs.columns.keys() & {"setup_time", "setup_cost", "tool"}
        or CHANGEOVERS in objective.names
    ):
        _match_case(tables, _GROUPS, _families(jobs) if has_pairs else [], letter_case)
    _match_case([jobs], ["step_of"], [], letter_case)
    if (pairs := shop.tables.get("changeovers")) and pairs.rows:
        families = _families(jobs)  # as they are now spelt
        if "changeovers" not in stored:
            _require_effect(pairs, jobs, families, _without(shop, "changeovers"), objective)
            _require_direction(pairs, jobs)
        if "changeovers" not in stored or reading.unlisted:
            _settle_unlisted(pairs, families, _names(shop.tables.get("machines"), "initial_family"), reading)
    if (resources := shop.tables.get("resources")) and resources.rows and "resources" not in stored:
        tools = {name.casefold() for name in _names(jobs, "tool")}
        has_amounts = any(role.startswith(AMOUNT_OF) for role in jobs.columns)
        if not has_amounts and tools.isdisjoint(name.casefold() for name in resources.names):
            message = f"{resources.source} would have no effect: no job needs {listing(resources.names, 5)}"
            raise FlagsNeeded(message, *_holding(jobs, resources.names, "tool"), _without(shop, "resources"))


def _require_one_code_page(tables: list[Table]) -> None:
    """Only names matter, and code pages share many letters."""
    texts = [
        (table.code_page, text)
        for table in tables
        if table.code_page
        and not (text := "".join([*table.names, *_names(table, *_GROUPS, "machine")])).isascii()
    ]
    pages = list(dict.fromkeys(page for page, _ in texts))
    if pages and not any(
        all(text.encode(own, "replace").decode(page, "replace") == text for own, text in texts)
        for page in pages
    ):
        message = f"the files seem to be in different encodings, {listing(pages)}, so names may not match"
        raise FlagsNeeded(message, *(["--encoding", page] for page in pages))


def _match_case(tables: list[Table], roles: Sequence[str], known: list[str], rule: str | None) -> None:
    """`known` names keep their spelling. Two jobs' own names always differ."""
    first = {bare_name(name): name for name in reversed(known)}
    listed = [name for table in tables for name in _names(table, *roles)]
    own = set(known).difference(_names(tables[0], *roles))
    twins = {
        name: twin
        for name in listed
        if (twin := first.setdefault(bare_name(name), name)) != name and name not in own
    }
    if twins and rule is None:
        pairs = ", ".join(f"{twin!r} and {name!r}" for name, twin in list(twins.items())[:5])
        message = f"these names differ only in letter case or spacing, and may be one or two: {pairs}"
        raise FlagsNeeded(message, ["--letter-case", "ignore"], ["--letter-case", "keep"])
    for table, role in itertools.product(tables, roles) if twins and rule == "ignore" else ():
        if role in table.columns:
            table.columns[role] = [twins.get(name_of(cell), cell) for cell in table.columns[role]]


def _require_effect(
    pairs: Table, jobs: Table, families: list[str], without: list[str], objective: Objective
) -> None:
    if pairs.of_money:
        message = (
            f"{pairs.source} would have no effect, as {pairs.of_money}; "
            "only the term setup-cost reads money, and a header such as 'time (min)' says that it is time"
        )
        has_term = SETUP_COST in objective.names
        raise FlagsNeeded(
            message, *([] if has_term else [["--objective", f"{objective} + {SETUP_COST}"]]), without
        )
    listed = _names(pairs, "from", "to")
    if listed and set(listed).isdisjoint(families):
        message = (
            f"{pairs.source} would have no effect: {listed[0]!r} matches no job, "
            f"and the jobs have families such as {listing(families, 3)}"
        )
        raise FlagsNeeded(message, *_holding(jobs, listed, "family"), without)


def _require_direction(pairs: Table, jobs: Table) -> None:
    """A corner that repeats a header of the job list only names the families."""
    if pairs.corner is None or any(is_named(header, pairs.corner[0]) for header in jobs.headers.values()):
        return
    cells = {
        (name_of(one), name_of(other)): rest
        for one, other, *rest in zip(*pairs.columns.values(), strict=True)
    }
    if any(cells.get(pair[::-1]) != rest for pair, rest in cells.items()):
        corner, position = pairs.corner
        message = (
            f"{pairs.source}: its corner, {corner!r}, does not say whether from or to runs down the side"
        )
        raise FlagsNeeded(
            message, *(column_words(f"changeovers.{side}", str(position)) for side in ("from", "to"))
        )


def _settle_unlisted(pairs: Table, families: list[str], initial: list[str], reading: Reading) -> None:
    """A table that says yes to pairs, and no to none, may list all that are allowed."""
    columns = pairs.columns
    if reading.unlisted == "allowed" or not (reading.unlisted or set(columns.get("allowed", ())) == {"yes"}):
        return
    if len(families) > _MOST_FAMILIES:
        raise InputError(
            f"only up to {_MOST_FAMILIES:,} families can have their unlisted changeovers forbidden"
        )
    rows = zip(columns["from"], columns["to"], columns.get("machine") or itertools.repeat(""), strict=False)
    listed = {(name_of(before), name_of(after)) for before, after, machine in rows if machine == ""}
    befores = dict.fromkeys(families + initial)
    unlisted = [
        pair for pair in itertools.product(befores, families) if pair[0] != pair[1] and pair not in listed
    ]
    if unlisted and reading.unlisted is None:
        before, after = unlisted[0]
        message = f"{pairs.source} forbids no changeover, but lacks that from {before!r} to {after!r}"
        raise FlagsNeeded(message, ["--unlisted", "forbidden"], ["--unlisted", "allowed"])
    columns["allowed"] = [word or "yes" for word in columns.get("allowed", [""] * len(pairs.rows))]
    for before, after in unlisted:
        row = {"from": before, "to": after, "allowed": "no"}
        for role, cells in columns.items():
            cells.append(row.get(role, ""))
        pairs.rows.append(0)
        pairs.names.append("")


def require_known_machines(jobs: Table, shop: ShopTables) -> None:
    """The machines table may be the wrong sheet, or have their names in another column."""
    if (machines := shop.tables.get("machines")) is None:
        return
    known = {name.casefold() for name in machines.names}
    for table in (jobs, *shop.tables.values()):
        column = table.columns.get("eligible") or table.columns.get("machine", [])
        cells = dict.fromkeys(name_of(cell) for cell in column if cell and not isinstance(cell, list))
        named = [name for cell in cells for name in ([cell] if cell.casefold() in known else cell.split("|"))]
        if strangers := [name for name in named if name.casefold() not in known]:
            choices = _holding(machines, strangers, "machines.machine")
            is_slip = difflib.get_close_matches(strangers[0].casefold(), known)
            is_other = [*machines.columns] == ["machine"] and known - {name.casefold() for name in named}
            if is_other and not is_slip and _without(shop, "machines")[0] == "--ignore":
                choices.append(_without(shop, "machines"))
            if choices or table.schema.name == "rates":
                message = f"{table.source} names the machine {strangers[0]!r}, but {machines.source} has only"
                raise FlagsNeeded(f"{message} {listing(machines.names, 20)}", *choices)


@contextmanager
def with_later_tables(read: Callable[..., object], flags: Mapping[str, Any]) -> Iterator[None]:
    """Where a table lacks columns, read on with the likeliest, so that one error covers all tables."""
    try:
        yield
    except ColumnsNeeded as error:
        words, known = error.choices[0], flags["columns"] or {}
        guess = dict(word.split("=", 1) for flag, word in itertools.pairwise(words) if flag == "--column")
        more: dict[str, Any] = {"columns": {**known, **guess}}
        if not set(BLANKS).isdisjoint(guess.values()):  # then go on without it, if no other table needs it
            table = next(iter(guess)).partition(".")[0]
            more = {table: ""} if table in SHOP_SCHEMAS.keys() - {"machines", "rates"} else {}
        try:
            if more and more != {"columns": known}:
                read(**{**flags, **more})
        except ColumnsNeeded as later:
            choices = ([*one, *other] for one, other in itertools.product(error.choices, later.choices))
            raise ColumnsNeeded(f"{error}\n{later}", *itertools.islice(choices, MOST_READINGS)) from None
        except InputError:
            pass  # it may rest on the guess
        raise
