"""Real dates as working time since a start, and back."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

from duetime.core.breaks import Breaks
from duetime.core.errors import InputError
from duetime.core.numbers import Number

_DAY = 86_400
_WEEK = 7 * _DAY
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_UNITS = {
    "seconds": ("s", "sec", "secs", "second"),
    "minutes": ("min", "mins", "minute"),
    "hours": ("h", "hr", "hrs", "hour"),
    "days": ("d", "day"),
    "weeks": ("wk", "wks", "week"),
}
_CLOCK = r"(\d{1,2})(?::(\d\d))?"
_SHIFT = re.compile(rf"{_CLOCK}-{_CLOCK}")

Shifts = tuple[tuple[int, int], ...]
ALWAYS: Shifts = ((0, _WEEK),)


def unit_named(word: str) -> str | None:
    word = word.strip(" .").casefold()
    return next((unit for unit, others in _UNITS.items() if word in (unit, *others)), None)


def unit_seconds(unit: str, shifts: Shifts) -> int:
    """With working hours, a day is one working day and a week one working week."""
    if unit == "weeks":
        return sum(high - low for low, high in shifts)
    if unit != "days":
        return {"seconds": 1, "minutes": 60, "hours": 3600}[unit]
    lengths = {_worked(shifts, (day + 1) * _DAY) - _worked(shifts, day * _DAY) for day in range(7)} - {0}
    if len(lengths) > 1:
        raise InputError("the working days differ in length, so a day is no unit; give the times in hours")
    return lengths.pop()


def unit_ratio(unit: str, other: str, shifts: Shifts) -> Fraction:
    """How many of the `other` make one `unit`."""
    return Fraction(unit_seconds(unit, shifts), unit_seconds(other, shifts))


def parse_shifts(text: str) -> Shifts:
    """Read `Mon-Fri 08:00-12:00,13:00-17:00; Sat 08:00-12:00` as seconds from Monday 00:00."""
    problem = InputError(f"cannot read the working hours {text!r}; write them like 'Mon-Fri 08:00-16:00'")
    spans: list[tuple[int, int]] = []
    for part in re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text.casefold()).split(";"):
        days, hours = set[int](), []
        for word in re.findall(r"[^\s,]+", part):
            ends = [
                [i for i, day in enumerate(_DAYS) if len(name) > 1 and day.startswith(name)]
                for name in word.split("-")
            ]
            if match := _SHIFT.fullmatch(word):
                h1, m1, h2, m2 = (int(group or 0) for group in match.groups())
                low, high = 60 * (60 * h1 + m1), 60 * (60 * h2 + m2)
                if max(m1, m2) > 59 or low >= _DAY or high > _DAY or low == high:
                    raise problem
                hours.append((low, high if high > low else high + _DAY))  # a night shift ends the next day
            elif len(ends) <= 2 and all(ends):
                days.update((ends[0][0] + i) % 7 for i in range((ends[-1][0] - ends[0][0]) % 7 + 1))
            else:
                raise problem
        if not hours:
            raise problem
        spans += [(day * _DAY + low, day * _DAY + high) for day in days or range(7) for low, high in hours]
    spans = sorted(
        [(low, min(high, _WEEK)) for low, high in spans]
        + [(0, high - _WEEK) for _, high in spans if high > _WEEK]
    )
    merged = spans[:1]
    for low, high in spans[1:]:
        if low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return tuple(merged)


def _worked(shifts: Shifts, second: int) -> int:
    """The working seconds from a Monday 00:00 up to a second."""
    weeks, rest = divmod(second, _WEEK)
    return sum(weeks * (high - low) + min(max(rest, low), high) - low for low, high in shifts)


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `start`, and time passes only during the `shifts`, and not on `holidays`.

    Clocks do not change for summer time.
    """

    start: datetime
    unit: str
    shifts: Shifts = ALWAYS
    working_hours: str | None = None
    holidays: frozenset[date] = frozenset()

    @cached_property
    def _closed(self) -> Breaks:
        """The holidays, in the seconds that would be worked without them."""
        days = sorted((day - self._monday.date()).days for day in self.holidays)
        return Breaks(
            tuple((_worked(self.shifts, day * _DAY), _worked(self.shifts, (day + 1) * _DAY)) for day in days)
        )

    @property
    def _monday(self) -> datetime:
        return datetime.combine(
            self.start.date() - timedelta(self.start.weekday()), time(), self.start.tzinfo
        )

    def _seconds(self, moment: datetime) -> int:
        return int(self._closed.worked(_worked(self.shifts, round((moment - self._monday).total_seconds()))))

    def time(self, moment: datetime) -> Fraction:
        return Fraction(
            self._seconds(moment) - self._seconds(self.start), unit_seconds(self.unit, self.shifts)
        )

    def moment(self, time: Number, *, starts: bool) -> datetime:
        """To the second. At a pause, work that starts does so after it, and work that ends before it."""
        worked = self._seconds(self.start) + round(time * unit_seconds(self.unit, self.shifts))
        worked = int(self._closed.last_moment(worked) if starts else self._closed.first_moment(worked))
        weeks, rest = divmod(worked - (not starts), unit_seconds("weeks", self.shifts))
        for low, high in self.shifts:
            if rest < high - low:
                break
            rest -= high - low
        try:
            return self._monday + timedelta(weeks=weeks, seconds=low + rest + (not starts))
        except OverflowError:
            raise InputError("the schedule runs past the year 9999; is --time-unit right?") from None

    def to_dict(self) -> dict[str, Any]:
        stated = {
            "start": self.start.isoformat(),
            "time_unit": self.unit,
            "working_hours": self.working_hours,
        }
        return stated | ({"holidays": sorted(map(str, self.holidays))} if self.holidays else {})
