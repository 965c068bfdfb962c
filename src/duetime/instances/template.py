"""A workbook to fill in, drawn from the schemas. It has no sample rows, since one could be left behind."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from duetime.instances.schemas import JOBS
from duetime.instances.shops.schemas import RATES, SHOP_SCHEMAS
from duetime.instances.tables.schema import Kind
from duetime.instances.workbooks.book import Workbook

# Release 0.2 and earlier wrote these, and users' workbooks still hold them.
_SAMPLES = {"Changeovers": [["white", "black", 0.5], ["black", "white", 1.5]], "Breaks": [[4, 5, "L2"]]}


def write_template(path: Path) -> None:
    from duetime.instances.workbooks.writing import Annotated, write_workbook

    headers = {
        schema.name.title(): [
            Annotated.of(f"{role} (h)" if column.kind is Kind.DURATION else role, column.note)
            for role, column in schema.columns.items()
            if column.note
        ]
        for schema in (JOBS, *SHOP_SCHEMAS.values())
        if schema is not RATES
    }
    write_workbook(path, {title: [header] for title, header in headers.items()})


def drop_samples(book: Workbook, given: Mapping[str, Any]) -> list[str]:
    """Once the sample jobs are gone, unless a flag names the sheet. Return the warnings."""
    jobs = book.sheets["Jobs"].top if book.sheets.keys() >= {"Jobs", "Holidays", *_SAMPLES} else []
    if not jobs or "earliest_due_date" not in jobs[0][1] or any(cells[0] == "Example 1" for _, cells in jobs):
        return []
    warnings = []
    for title, samples in _SAMPLES.items():
        sheet = book.sheets[title]
        if given[title.lower()] is None and any(cells in samples for _, cells in sheet.top):
            for rows in (sheet.rows, sheet.top):
                rows[:] = [row for row in rows if row[1] not in samples]
            warnings.append(
                f"the template's sample rows on the sheet {title!r} were left out; "
                f"delete them, or give --{title.lower()} {title} if they are yours"
            )
    return warnings
