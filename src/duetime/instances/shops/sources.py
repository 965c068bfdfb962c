"""Find a shop's tables: in files, in DataFrames, or on the sheets of the job list's workbook."""

import difflib
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from duetime.core.data import is_column
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.origin import Reading
from duetime.core.shops.tables import Records, is_count
from duetime.instances.shops.matrix import with_corner
from duetime.instances.shops.schemas import RATES, SHOP_SCHEMAS
from duetime.instances.shops.sheets import says_break, table_on
from duetime.instances.tables.dates import is_date
from duetime.instances.tables.sources import Source, from_file, from_rows, from_sheet
from duetime.instances.text import blaming

if TYPE_CHECKING:
    from duetime.instances.workbooks.book import Workbook

_FILE_NAME = re.compile(r".*([/\\]|\.(csv|tsv|txt|dat|json|xls[xm]?|ods)$)", re.IGNORECASE)
_NO_NAME = re.compile(
    r"(?i)\W*|\d+\W+\w*|\d+(x|m|st)|.*\d\s*(\.\.|[;|]).*|all|auto|machines|one|two|three|four|five|six|seven|eight|nine|ten"
)


@dataclass
class Sources:
    """`machines` is a count or a list of names, unless `tables` has them."""

    machines: Any = None
    tables: dict[str, Source] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)  # the name of the table on each
    ready: dict[str, Records] = field(default_factory=dict)  # which need no reading
    found: set[str] = field(default_factory=set)  # the sheets that no flag names
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def find_sources(
    given: Mapping[str, Any],
    book: "Workbook | None",
    reading: Reading,
    kept_out: Collection[str],
    folder: Path,
) -> Sources:
    """Resolve each table's flag. Unless there is a machine count, other sheets are told by their headers."""
    sources = Sources()
    for name, value in given.items():
        if value is None or (isinstance(value, str) and not value and name != "machines"):
            continue
        if name == "machines" and is_count(value):
            sources.machines = value
        elif isinstance(value, Records):
            sources.ready[name] = value
        elif hasattr(value, "columns"):
            sources.tables[name] = from_rows(with_corner(value) if name == "changeovers" else value, name)
        elif name == "resources" and isinstance(value, dict) and not any(map(is_column, value.values())):
            _listed(name, list(value.items()), sources)
        elif isinstance(value, dict):
            sources.tables[name] = from_rows(value, name)
        elif not isinstance(value, str | PathLike):
            _listed(name, list(value) if hasattr(value, "__iter__") else [value], sources)
        elif book and isinstance(value, str) and (title := book.named(value)):
            sources.tables[name], sources.sheets[title] = from_sheet(book, title, name), name
        elif name == "holidays" and isinstance(value, str) and is_date(value) and not os.path.isfile(value):
            _listed(
                name, [part.strip() for part in re.split(r"[;,](?!\s*\d{4}\s*(?:[;,.]|$))", value)], sources
            )
        elif os.path.isfile(value) or not isinstance(value, str) or _FILE_NAME.match(value.split(",")[-1]):
            sources.tables[name] = from_file(
                Path(value), name, reading.encoding, partial(_sheet_for, name, reading)
            )
        elif name == "machines" and "," in value:
            sources.machines = [part.strip() for part in value.removesuffix(",").split(",")]
        else:
            _refuse_near_names(name, value, book, folder)
            sources.machines = [value.strip()]
            sources.notes.append(f"there is one machine, called {value.strip()!r}")
    if book and not (given["machines"] is not None and is_count(given["machines"])):
        _recognise(book, [name for name, value in given.items() if value is None], kept_out, reading, sources)
    return sources


def _refuse_near_names(name: str, value: str, book: "Workbook | None", folder: Path) -> None:
    """One word names a single machine, unless it may be a slip for a file, a sheet or a count."""
    others = {title.casefold(): title for title in (book.sheets if book else ())}
    for place in (folder, Path()):
        with suppress(OSError):
            tables = [path for path in place.iterdir() if _FILE_NAME.match(path.name)]
            others |= {key.casefold(): str(path) for path in tables for key in (path.stem, path.name)}
    near = list(
        dict.fromkeys(others[key] for key in difflib.get_close_matches(value.casefold(), others, cutoff=0.8))
    )
    if name != "machines" or near or _NO_NAME.fullmatch(value.strip()):
        also = "a count, a list such as L1,L2 (or L1, for one), " if name == "machines" else ""
        raise FlagsNeeded(
            f"--{name} {value!r} is not {also}a file or a sheet of the job list's workbook"
            + (f"; is it {near[0]!r}?" if near else ""),
            *([f"--{name}", other] for other in near),
        )


def _sheet_for(name: str, reading: Reading, book: "Workbook") -> str:
    """In a workbook of its own."""
    titles = book.filled
    if len(titles) > 1:
        titles = [title for title in titles if table_on(book, title, reading.columns) == name]
        titles = [title for title in titles if not book.sheets[title].is_hidden] or titles
    if len(titles) != 1:
        raise InputError(f"{len(titles)} of its sheets look like {name}; it must have exactly one")
    return titles[0]


def _listed(name: str, cells: list[Any], sources: Sources) -> None:
    """Names of machines, dates of holidays, or the rows of a table."""
    if name == "machines" and not any(isinstance(cell, dict | list | tuple) for cell in cells):
        sources.machines = cells
    elif cells:
        keys = [role for role, column in SHOP_SCHEMAS[name].columns.items() if column.note] or [
            *RATES.columns
        ]
        rows = [row if isinstance(row, dict | list | tuple) else [row] for row in cells]
        if any(not isinstance(row, dict) and len(row) > len(keys) for row in rows):
            raise InputError(f"a row of the {name} table has more than {', '.join(keys)}")
        records = [row if isinstance(row, dict) else dict(zip(keys, row, strict=False)) for row in rows]
        sources.tables[name] = from_rows(records, name)


def _recognise(
    book: "Workbook", wanted: list[str], kept_out: Collection[str], reading: Reading, sources: Sources
) -> None:
    taken = {*sources.sheets, *map(book.named, kept_out)}
    titles = [title for title in book.filled if title not in taken and len(book.sheets) > 1]
    for title in sorted(titles, key=lambda title: book.sheets[title].is_hidden):
        is_hidden = book.sheets[title].is_hidden
        with blaming(f"the sheet {title!r}"):
            name = table_on(book, title, reading.columns)
        if (
            name is None
            or name not in wanted
            or (is_hidden and (name in sources.tables or reading.hidden == "skip"))
        ):
            continue
        if name in sources.tables:
            other = next(sheet for sheet, used in sources.sheets.items() if used == name)
            raise FlagsNeeded(
                f"both {other!r} and {title!r} could hold the {name}; choose with --{name}",
                *([f"--{name}", sheet] for sheet in (other, title)),
            )
        sources.tables[name], sources.sheets[title] = from_sheet(book, title, name), name
        sources.found.add(title)
        if is_hidden and reading.hidden is None:
            sources.warnings.append(
                f"the sheet {title!r} is hidden, but was read as the {name}; "
                "--hidden read or --hidden skip settles it"
            )
        elif name == "breaks" and not says_break(book, title):
            sources.warnings.append(
                f"the sheet {title!r} was read as breaks, though it may say when machines work; "
                "naming it with --breaks or --ignore settles it"
            )
