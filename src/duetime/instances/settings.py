"""A TOML file of the arguments of `read`, so that next week's export needs no flags."""

import os
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.text import blaming, read_text, require_version

_FORMAT_VERSION = 1
_SWITCHES = ("strict", "skip_bad_rows", "scale_due_dates")
_MAPPINGS = {"column": "columns", "unit": "units"}  # by their flags
_LISTS = ("ignore", "where", "soften")


def with_settings(path: Path, given: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in the arguments that were not `given`. Lists and columns are joined, and the given ones win."""
    with blaming(path):
        stored = _parse(path, given)
    merged = dict(given)
    for name, value in stored.items():
        if name in _MAPPINGS.values():
            merged[name] = value | dict(given[name] or {})
        elif name in _LISTS:
            merged[name] = [*value, *texts_of(given[name])]
        elif given[name] is None or given[name] is False:
            merged[name] = value
    # These two exclude each other, so one that is given replaces the other too.
    for name, other in (("due_date", "due_fraction"), ("due_fraction", "due_date")):
        if given[name] is not None:
            merged[other] = given[other]
    return merged


def texts_of(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else [str(text) for text in value or ()]


def _parse(path: Path, known: Mapping[str, Any]) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    require_version(document.pop("format_version", 1), _FORMAT_VERSION)
    stored: dict[str, Any] = {}
    for key, value in document.items():
        name = _MAPPINGS.get(key, key.replace("-", "_"))
        if name not in known:
            raise InputError(f"there is no setting {key!r}; there are {', '.join(known)}")
        if name in stored:
            raise InputError(f"{name} is set twice")
        stored[name] = _checked(name, value, path.parent)
    return stored


def _checked(name: str, value: Any, folder: Path) -> Any:
    if name in _MAPPINGS.values():
        return _mapping(name, value)
    if name in _LISTS and (
        isinstance(value, str) or (isinstance(value, list) and all(isinstance(text, str) for text in value))
    ):
        return texts_of(value)
    if name in (*SHOP_SCHEMAS, "freeze") and isinstance(value, str) and os.path.isfile(folder / value):
        return folder / value
    if name in SHOP_SCHEMAS and isinstance(value, list):
        return value
    if name in _LISTS:
        raise InputError(f"{name} must be a list of texts")
    if (name in _SWITCHES) != isinstance(value, bool) or not isinstance(value, str | int | float | date):
        raise InputError(f"{name} must be {'true or false' if name in _SWITCHES else 'one text or number'}")
    is_moment = isinstance(value, date) and name in ("start", "due_date", "now")
    return value if name in _SWITCHES or is_moment else str(value)


def _mapping(setting: str, value: Any) -> dict[str, Any]:
    """A table, in which `changeovers.time` is a table again, or a list of NAME=HEADER."""
    if isinstance(value, list) and all(isinstance(pair, str) and "=" in pair for pair in value):
        value = dict(pair.split("=", 1) for pair in value)
    if not isinstance(value, dict):
        example = 'due_date = "Needed on"' if setting == "columns" else 'Dauer = "minutes"'
        raise InputError(f"{setting} must be a table, with lines such as {example}")
    flat: dict[str, Any] = {}
    for name, header in value.items():
        flat |= (
            {f"{name}.{role}": own for role, own in header.items()}
            if isinstance(header, dict)
            else {name: header}
        )
    if bad := [name for name, header in flat.items() if type(header) not in (str, int)]:
        raise InputError(
            f"{setting}: {bad[0]} must be {'a header or a position' if setting == 'columns' else 'text'}"
        )
    return {name.strip().replace("-", "_"): header for name, header in flat.items()}
