"""Which header of a job list means which column."""

import re
from collections.abc import Sequence

from duetime.core.errors import InputError

REQUIRED = ("processing_time", "due_date")
OPTIONAL = ("job", "weight", "earliness_weight", "tardiness_weight", "earliest_due_date", "release_date")


def header_key(header: str) -> str:
    """Reduce a header to its letters and digits, so that case and spacing do not matter."""
    return re.sub(r"[\W_]+", "", header.casefold())


def match_columns(
    headers: Sequence[str], required: Sequence[str] = REQUIRED, optional: Sequence[str] = OPTIONAL
) -> tuple[dict[str, int], list[str]]:
    """Return the position of each known column, and a note on the headers that were not used."""
    roles = {header_key(role): role for role in (*required, *optional)}
    found: dict[str, int] = {}
    ignored = []
    for position, header in enumerate(headers):
        role = roles.get(header_key(header))
        if role in found:
            raise InputError(f"both {headers[found[role]]!r} and {header!r} could be the {role} column")
        if role is not None:
            found[role] = position
        elif header:
            ignored.append(repr(header))
    if missing := [role for role in required if role not in found]:
        listed = ", ".join(repr(header[:40]) for header in headers[:20])
        raise InputError(f"missing column {' and '.join(missing)}; the header has {listed}")
    return found, [f"ignored columns: {', '.join(ignored)}"] if ignored else []
