"""Exact decimal arithmetic on the numbers that users give and get back.

A user's number is an int, or a float that stands for its shortest decimal form: 0.1 is one tenth.
"""

import re
from decimal import Context, Decimal
from numbers import Integral, Real

from duetime.core.errors import InputError

Number = int | float
Exact = int | Decimal

# A float holds 15 digits, so anything below this converts both ways without loss.
LARGEST_NUMBER = 10**15
MOST_DECIMALS = 6
WIDE = Context(prec=100)

_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)


def exact(value: object) -> Exact:
    """Return a number, or its text, as an int or else a Decimal. Raise ValueError with the cause."""
    number: Exact
    if type(value) is int:
        number = value
    elif isinstance(value, bool):
        raise ValueError(f"is {value}, which is not a number")
    elif isinstance(value, Integral):
        number = int(value)
    elif isinstance(value, str | Real | Decimal):
        text = str(value).strip()
        if not text:
            raise ValueError("is empty")
        if not _NUMERAL.fullmatch(text):
            raise ValueError(f"is {text[:40]!r}, which is not a number")
        number = Decimal(text)
    else:
        raise ValueError("is empty" if value is None else f"is {value!r}, which is not a number")
    if not -LARGEST_NUMBER < number < LARGEST_NUMBER:
        raise ValueError("is too large: numbers from 1e15 up would overflow")
    return int(number) if number == int(number) else number


def plain(value: Exact) -> Number:
    """Return an int where the value is whole, else a float."""
    return int(value) if value == int(value) else float(value)


def decimals(value: Exact) -> int:
    """Count the digits after the decimal point."""
    return 0 if isinstance(value, int) else max(0, -int(value.normalize(WIDE).as_tuple().exponent))


def named_number(name: str, value: object) -> Exact:
    """Like `exact`, for an argument: the error names it."""
    try:
        return exact(value)
    except ValueError as cause:
        raise InputError(f"{name} {cause}") from None


def whole_number(name: str, value: object, least: int) -> int:
    """Return an argument that must be a whole number of at least `least`."""
    number = named_number(name, value)
    if not isinstance(number, int) or number < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value}")
    return number
