"""Exact arithmetic on the numbers that users give and get back.

A user's number is an int, or a float that stands for its decimal form: 0.1 is one tenth.
"""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from duetime.core.errors import InputError

Number = int | float
Exact = int | Fraction

# A float holds 15 digits, so anything below this converts both ways without loss.
LARGEST_NUMBER = 10**15
# The largest denominator of a number that someone typed, as against one that a formula gave.
FINEST = 10**6
NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
# Digits past these are the noise of binary arithmetic, as in 0.30000000000000004.
_SIGNIFICANT = Context(prec=15)


def exact(value: object) -> Exact:
    """Return a number, or its text, as an int or else a Fraction. Raise ValueError with the cause."""
    number: Exact | Decimal
    if type(value) is Fraction and abs(value.numerator) < LARGEST_NUMBER:
        return value.numerator if value.denominator == 1 else value
    if type(value) is Rounded:
        return value.value
    if type(value) is int or isinstance(value, Fraction):
        number = value
    elif type(value) is str and len(value) < 15 and value.isascii() and value.isdigit():
        return int(value)
    elif isinstance(value, bool) or type(value).__name__ == "timedelta64":  # both pass for integers
        raise ValueError(f"is {value}, which is not a number")
    elif isinstance(value, Integral):
        number = int(value)
    elif isinstance(value, str | Real | Decimal):
        text = str(value).strip()
        if not text:
            raise ValueError("is empty")
        if len(text) > 400 or not NUMERAL.fullmatch(text):
            raise ValueError(f"is {text[:40]!r}, which is not a number")
        number = _SIGNIFICANT.create_decimal(text)
    else:
        raise ValueError("is empty" if value is None else f"is {str(value)[:40]!r}, which is not a number")
    if not -LARGEST_NUMBER < number < LARGEST_NUMBER:
        raise ValueError("is too large: numbers from 1e15 up would overflow")
    return int(number) if number == int(number) else Fraction(number)


class Rounded(float):
    """A float that remembers the value that it stands for, since two close values may share one float."""

    __slots__ = ("value",)
    value: Fraction

    @classmethod
    def of(cls, value: Fraction) -> "Rounded":
        rounded = cls(value)
        rounded.value = value
        return rounded

    def __reduce__(self) -> tuple[Any, ...]:
        return Rounded.of, (self.value,)

    def __str__(self) -> str:
        """In full, where the value is a decimal with more digits than a float has."""
        if 10**30 % self.value.denominator:
            return repr(self)
        return format(Context(prec=80).divide(*map(Decimal, self.value.as_integer_ratio())), "f")


def plain(value: Exact) -> Number:
    """Return an int where the value is whole, else a float."""
    return int(value) if value.denominator == 1 else float(value)


def plain_cost(value: Exact) -> Number:
    """Like `plain`, but `exactly` gives the value back."""
    number = plain(value)
    return number if isinstance(value, int) or exactly(number) == value else Rounded.of(value)


def plain_time(value: Exact) -> Number:
    """Like `plain`, but `exact` gives the value back."""
    number = plain(value)
    is_decimal = 10**30 % value.denominator == 0
    return number if is_decimal and exact(number) == value else Rounded.of(Fraction(value))


def exactly(number: Any) -> Exact:
    """The value of a cost or a bound. Every claim of optimality compares these."""
    if isinstance(number, Rounded):
        return number.value
    return Fraction(repr(number)) if isinstance(number, float) else number


def exact_sum(values: Iterable[Exact]) -> Exact:
    """Like `sum`, but quick where the denominators have thousands of digits in all."""
    numerators: dict[int, int] = {}
    for value in values:
        numerators[value.denominator] = numerators.get(value.denominator, 0) + value.numerator
    parts: list[Exact] = [
        above if below == 1 else Fraction(above, below) for below, above in numerators.items()
    ]
    while len(parts) > 1:
        parts = [sum(parts[k : k + 2]) for k in range(0, len(parts), 2)]
    return sum(parts)


def common_denominator(columns: Iterable[Iterable[Exact]]) -> int:
    return math.lcm(*{value.denominator for column in columns for value in column})


def common_divisor(values: Iterable[Exact]) -> Fraction:
    """The greatest number of which all are whole multiples; 0 if all are 0."""
    distinct = set(values)
    above = math.gcd(*(value.numerator for value in distinct))
    return Fraction(above, common_denominator([distinct]))


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell)) or type(cell).__name__ == "NAType"


def name_of(cell: object) -> str:
    """A spreadsheet's 333.0 is the name 333."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def named_number(name: str, value: object) -> Exact:
    """Like `exact`, for an argument: the error names it."""
    try:
        return exact(value)
    except ValueError as cause:
        raise InputError(f"{name} {cause}") from None


def whole_number(name: str, value: object, least: int, most: int = LARGEST_NUMBER) -> int:
    """Return an argument that must be a whole number within limits."""
    number = named_number(name, value)
    if not isinstance(number, int) or not least <= number <= most:
        limits = f"of at least {least}" if most == LARGEST_NUMBER else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value}")
    return number
