"""What a number format makes of a stored number: a date, a duration, or a number with a unit."""

import operator
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from duetime.instances.tables.cell_units import Formatted, unit_of

Reader = Callable[[float], Any]

# The formats that a workbook names by number alone (ECMA-376, 18.8.30). Only their meaning matters here.
BUILT_IN = {
    **dict.fromkeys((5, 6, 7, 8, 42, 44, *range(63, 67)), "0¤"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 36, 50, 51, 54, 57, 58, *range(71, 75), 81), "y-m-d"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80), "h:mm"),
    **dict.fromkeys((34, 35, 52, 53, 55, 56), "m"),  # a date in Japan or Korea, and a time of day in China
    **dict.fromkeys((22, 77), "y-m-d h:mm"),
    **dict.fromkeys((46, 79), "[h]:mm"),
}
_SECTION = re.compile(r'((?:"[^"]*"|[\\_*].|[^;])*)(?:;|$)')
_PART = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|[_*].|\[(h+|m+|s+|ช+)]|\[[^]]*]|(.)', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|!=|[<>=]) *(-?\d+\.?\d*)]")
_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_THAI = str.maketrans("วดปชนท", "dmyhms")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?")
_LONGEST_DURATION = 3660  # days; a larger number that is shown as a time of day is a date with a time


def reader_of(code: str, from_1904: bool) -> Reader | None:
    """The function that turns a number into its cell (18.8.31), or None where the number is all there is."""
    cases: list[tuple[Any, float, Reader | None]] = []
    for section in _SECTION.findall(re.sub(r"(?i)general|^t(?=[0#])", "0", code[:255])):
        parts = _PART.findall(section)
        symbols = "".join(f"[{part[3]}]" if part[3] else part[4] for part in parts).translate(_THAI).lower()
        if re.search("[0#?dmyhs]|ge|bb|aaa", symbols):  # else it hides the number, as zeros often are
            shown = "".join("".join(part[:3]) + part[4].strip("0123456789#?.,/:@Ee+-") for part in parts)
            relation, limit = [*_CONDITION.findall(section), ("<", "inf")][0]
            reader = _reader(symbols, unit_in(shown), from_1904)
            cases.append((_RELATIONS.get(relation, operator.ne), float(limit), reader))
    if len(cases) <= 1 or not _CONDITION.search(code):
        return cases[0][2] if cases else None

    def by_condition(number: float) -> Any:
        reader = next((reader for holds, limit, reader in cases if holds(number, limit)), None)
        return reader(number) if reader else number

    return by_condition


def _reader(symbols: str, unit: str, from_1904: bool) -> Reader | None:
    if "[" in symbols:
        return _duration
    if (":" in symbols and re.search("[hms]", symbols)) or not re.search(
        "[0#?]", re.sub(r"s\.0+", "s", symbols)
    ):
        shows_day = bool(re.search("[dyeb]|aaa|mmm", symbols))
        return partial(_moment, from_1904, bool(re.search("[hs]", symbols)), shows_day)
    if commas := re.search(r"[0#?](,+)(?![0#?,])", symbols):
        return partial(_scaled, 1000 ** len(commas[1]), unit)
    if unit == "%" and "%" not in symbols:  # a quoted sign does not scale the number
        return lambda number: Formatted.of(number / 100, unit)
    return partial(Formatted.of, unit=unit) if unit else None


def _scaled(divisor: int, unit: str, number: float) -> Any:
    """2000 shown as `2 t` is two tonnes, and as `2k` is 2000. Otherwise the header may speak of either."""
    if re.fullmatch("[kK]" if divisor == 1000 else "M", unit):
        return number
    found = unit_of(unit, False)
    if found.names_a_unit and not found.unknown and found.above.count == 1:
        return Formatted.of(number / divisor, unit)
    return f"{number} shown as {number / divisor:g} {unit}".strip()


def unit_in(literal: str) -> str:
    """The part of a format's fixed text that could be a unit."""
    return literal.strip(" \xa0()-+,.'’")


def _duration(days: float) -> Any:
    try:
        return timedelta(milliseconds=round(days * 86_400_000))
    except (OverflowError, ValueError):
        return "#NUM!"


def _moment(from_1904: bool, shows_time: bool, shows_day: bool, serial: float) -> Any:
    if not shows_day and 1 <= serial < _LONGEST_DURATION:
        return _duration(serial)
    # Excel counts a 29 February 1900 that never was.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30 if serial >= 60 else 31)
    try:
        moment = epoch + _duration(serial)
    except (OverflowError, TypeError):
        return "#NUM!"
    return moment.time() if 0 <= serial < 1 else as_shown(moment, shows_time)


def as_shown(moment: datetime, shows_time: bool) -> date:
    return moment if shows_time or moment.time() != time() else moment.date()


def duration_of(text: str) -> timedelta:
    """Read ISO 8601, such as PT26H30M."""
    sign, *parts = _DURATION.findall(text)[0]
    days, hours, minutes, seconds = (float(part or 0) for part in parts)
    length = timedelta(days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
    return -length if sign else length
