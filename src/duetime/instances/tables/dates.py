"""Dates as people write them. Day-first or month-first is never guessed."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from duetime.core.errors import InputError, Unsettled

ORDERS = ("dmy", "mdy", "ymd")
_NUMERIC = re.compile(r"(?:[^\W\d]+,? +)?(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)")
_NUMERIC_ANYWHERE = re.compile(r"\d{4}-\d\d?-\d|\d([./])\d\d?\1\d{4}")
_ISO = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?")
_ZONE = re.compile(r" ([A-Z][a-z]+(/[A-Za-z][\w+-]+)+)$")
_NAMED = re.compile(r"(?=.*\d)(?=.*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))", re.IGNORECASE)
# Parsing with two defaults shows which parts the text itself gives.
_DEFAULTS = datetime(2000, 1, 1, 1), datetime(2004, 3, 2, 2)


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return len(cell) < 100 and not cell.isdigit() and bool(_NUMERIC.match(cell) or _NAMED.match(cell))
    return isinstance(cell, date)


def date_order(cells: Iterable[Any], asked: str | None) -> str | None:
    """Return the order that the user chose, or the only one in which all the dates exist."""
    if asked is not None:
        if asked not in ORDERS:
            raise InputError(f"--date-order must be {', '.join(ORDERS)}, not {asked!r}")
        return asked
    proofs: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and (match := _NUMERIC.match(cell)) and len(match[4]) == 4:
            first, second = int(match[1]), int(match[3])
            if max(first, second) > 12 >= min(first, second):
                proofs.setdefault("dmy" if first > 12 else "mdy", cell)
    if len(proofs) > 1:
        raise InputError(f"{proofs['dmy']} has the day first, but {proofs['mdy']} the month; use one order")
    return next(iter(proofs), None)


def parse_date(cell: Any, order: str | None) -> date | datetime:
    """Return a datetime, or a date where no time of day is given. Raise ValueError with the cause."""
    if isinstance(cell, date):
        return cell.to_pydatetime(warn=False) if hasattr(cell, "to_pydatetime") else cell
    text = str(cell).strip()
    if _ISO.fullmatch(text):
        with suppress(ValueError):  # which is worded below
            return datetime.fromisoformat(text) if len(text) > 10 else date.fromisoformat(text)
    if zone := _ZONE.search(text):
        try:
            return moment_of(parse_date(text[: zone.start()], order)).replace(tzinfo=ZoneInfo(zone[1]))
        except (ZoneInfoNotFoundError, OSError):
            raise ValueError(f"is {text[:60]!r}, whose time zone is unknown") from None
    from dateutil import parser

    if match := _NUMERIC.match(text):
        parts = match[1], match[3], match[4]
        if len(parts[0]) == 4:
            order = "ymd"
        elif order is None and len(parts[2]) == 4 and int(parts[0]) == int(parts[1]):
            order = "dmy"
        elif order is None:
            raise Unsettled(
                f"is {text}, which could have the day or the month first; give --date-order dmy or mdy",
                *(["--date-order", choice] for choice in ORDERS[:2]),
            )
        year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
        if len(parts[order.index("y")]) <= 2:
            year += 2000
        if not (1 <= month <= 12 and 1 <= day <= 31):
            raise ValueError(f"is {text}, which is not a date in the order {order}")
        text = f"{year:04}-{month:02}-{day:02}{text[match.end() :]}"
    if match and _NUMERIC_ANYWHERE.search(text, 10):
        raise ValueError(f"is {str(cell)[:40]!r}, which is not one date")
    text = re.sub(r"(?i)\b(?:GMT|UTC) ?(?=[+-]\d)", "", text)  # dateutil would take GMT+2 to be west
    try:
        with warnings.catch_warnings(action="error"):  # such as for an unknown time zone, which it would drop
            one, other = (
                parser.parse(text, default=default, dayfirst=order == "dmy" and not match)
                for default in _DEFAULTS
            )
    except (ValueError, OverflowError, Warning):
        raise ValueError(f"is {str(cell)[:40]!r}, which is not a date") from None
    if one.date() != other.date() or not 1900 <= one.year <= 9000:
        raise ValueError(f"is {str(cell)[:40]!r}, which is not a full date with day, month and year")
    return one if one.hour == other.hour else one.date()


def moment_of(value: date, days: int = 0) -> datetime:
    """A date alone stands for the midnight that is `days` after its own beginning."""
    return value if isinstance(value, datetime) else datetime.combine(value + timedelta(days), time())
