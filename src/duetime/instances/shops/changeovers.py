"""The changeovers table: rows of from, to and time, or a matrix."""

from collections.abc import Collection
from dataclasses import replace

from duetime.core.numbers import name_of
from duetime.core.origin import Reading
from duetime.instances.shops.matrix import MATRIX, corner_of, says_forbidden, side_down, side_place, unfolded
from duetime.instances.tables.cells import DASHES, flag_of
from duetime.instances.tables.grid import listing
from duetime.instances.tables.mapper import Mapper
from duetime.instances.tables.measures import says_money
from duetime.instances.tables.schema import CHOSEN, Schema, header_words
from duetime.instances.tables.sources import Source
from duetime.instances.tables.table import Table

_START = (*DASHES, "start", "initial", "none", "idle", "empty")  # as a `from`, unless it is a family
_DUMMY_JOBS = ("0", "-1", "j0", "job 0", "job0", "job_0", "dummy", "depot")
_AMOUNTS = {"time", "allowed", "cost"}
_SAYS_TIME = {"time", "times", "duration", "durations"}


def read_changeovers(source: Source, schema: Schema, reading: Reading) -> Table:
    grid, headings, unclear = source.grid(schema), list[str](), None
    named = {label.role for header in grid.headers if (label := schema.natural(header))}.union(schema.chosen)
    if [*schema.chosen] in ([], ["from"], ["to"]) and not (named > {"from", "to"} and named & _AMOUNTS):
        matrix = source.grid(MATRIX)
        if (side := side_place(matrix, least=0)) is not None:
            down = next(iter(schema.chosen), None) or side_down(matrix, side)
            grid, schema = unfolded(matrix, side, down or "from", reading.hidden), replace(schema, chosen={})
            headings = [corner_of(matrix, side), source.file_name]
            unclear = None if down else (headings[0], side + 1)
            if (
                "cost" in schema.columns
                and grid.headers[2] == "time"
                and _is_of_money([*headings, *grid.titles])
            ):
                grid.headers[2] = grid.aliases[2] = "cost"
    mapper = Mapper(grid, schema, reading)
    mapper.take_all()
    times = [label for label in mapper.found.get("time", {}).values() if not label.measure.currency]
    needs_times = bool(times) or not mapper.used.keys() & {"allowed", "cost"}
    money = _what_else(mapper, headings) if needs_times else None
    mapper.require(schema.required if needs_times and not money else ["from", "to"])
    return (
        replace(mapper.table(), of_money=money)
        if money
        else replace(_with_rules(mapper.table()), corner=unclear)
    )


def _with_rules(table: Table) -> Table:
    """Leave yes or no in `allowed`. A time may say so too, and beside `allowed` an empty one is 0."""
    times = table.columns.get("time", [""] * len(table.rows))
    if "cost" in table.columns:  # beside which an empty cell is 0
        table.columns["cost"] = [cost or 0 for cost in table.columns["cost"]]
        times[:] = [time or 0 for time in times] if "time" in table.columns else times
    if "allowed" not in table.columns and not any(map(says_forbidden, set(times))):
        return table
    words = table.columns.setdefault("allowed", [""] * len(times))
    for position, (word, time) in enumerate(zip(words, times, strict=True)):
        if says_forbidden(time):
            word, times[position] = time, ""
        elif time == "" and "allowed" in table.headers:
            times[position] = 0
        if (flag := False if says_forbidden(word) else flag_of(word)) is None or name_of(word) in ("x", "X"):
            table.blame(position, f"allowed is {name_of(word)[:40]!r}, but must be yes or no")
        is_stated = word != "" or table.columns.keys().isdisjoint(("time", "cost"))
        words[position] = ("yes" if flag or word == "" else "no") if is_stated else ""
    return table


def _is_of_money(texts: list[str]) -> bool:
    return any(map(says_money, texts)) and _SAYS_TIME.isdisjoint(header_words(" ".join(texts)))


def _what_else(mapper: Mapper, headings: list[str]) -> str | None:
    """Why the table's numbers are no times, if they are not. `headings` are a matrix's."""
    grid = mapper.grid
    if "time" not in mapper.used:
        for place, label in mapper.found.get("time", {}).items():
            return f"{grid.name(place)!r} is in {label.measure}"
        return next((f"{header!r} is in money" for header in grid.headers if says_money(header)), None)
    place, label = mapper.used["time"]
    texts = [*headings, *grid.titles]
    speaks_of_time = _SAYS_TIME.intersection(
        header_words(" ".join(texts if headings else [grid.name(place)]))
    )
    if label.rank == CHOSEN or label.measure.above.time or speaks_of_time:
        return None
    return next((f"{text[:60]!r} speaks of money" for text in texts if says_money(text)), None)


def settle_first_setups(table: Table, families: Collection[str]) -> None:
    """Empty each `from` that stands for a machine's start, and warn of one that may."""
    befores = [name_of(cell) for cell in table.columns["from"]]
    afters = {name_of(cell) for cell in table.columns["to"]}
    strangers = [name for name in dict.fromkeys(befores) if name and name not in families]
    starts = {name for name in strangers if name not in afters and name.casefold() in _START + _DUMMY_JOBS}
    table.columns["from"] = ["" if name in starts else name for name in befores]
    if dummies := [name for name in starts if name.casefold() in _DUMMY_JOBS]:
        table.notes.append(f"the rows from {listing(dummies)} were read as a machine's first setups")
    arrivals = {name.casefold() for name in afters}.difference(_START + _DUMMY_JOBS)
    doubtful = [name for name in strangers if name not in starts and name.casefold() not in arrivals]
    if doubtful and not afters.isdisjoint(families):
        table.warnings.append(
            f"no job has the family {listing(doubtful, 5)}, so the rows from it have no effect; "
            "if they are a machine's first setups, leave their from empty"
        )
