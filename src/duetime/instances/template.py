"""A small workbook to fill in, drawn from the schemas."""

from pathlib import Path
from typing import Any

from duetime.instances.schemas import JOBS
from duetime.instances.shops.schemas import BREAKS, CHANGEOVERS, HOLIDAYS, MACHINES, PRECEDENCES, RESOURCES
from duetime.instances.tables.schema import Kind
from duetime.instances.workbooks.writing import Annotated, write_workbook

_EXAMPLES: dict[str, list[dict[str, Any]]] = {
    "jobs": [
        {"job": "Example 1", "processing_time": 4, "due_date": 6, "weight": 2, "family": "white"},
        {"job": "Example 2", "processing_time": 6, "due_date": 5, "weight": 1, "family": "black"},
        {
            "job": "Example 3",
            "processing_time": 2,
            "due_date": 3,
            "weight": 3,
            "family": "white",
            "eligible": "L1",
        },
    ],
    "machines": [{"machine": "L1", "speed": 1}, {"machine": "L2", "speed": 1}],
    "changeovers": [
        {"from": "white", "to": "black", "time": 0.5},
        {"from": "black", "to": "white", "time": 1.5},
    ],
    "breaks": [{"start": 4, "end": 5, "machine": "L2"}],
}


def write_template(path: Path) -> None:
    sheets: dict[str, list[list[Any]]] = {}
    for schema in (JOBS, MACHINES, CHANGEOVERS, BREAKS, HOLIDAYS, PRECEDENCES, RESOURCES):
        columns = {role: column for role, column in schema.columns.items() if column.note}
        header = [
            Annotated.of(f"{role} (h)" if column.kind is Kind.DURATION else role, column.note)
            for role, column in columns.items()
        ]
        rows = [[row.get(role) for role in columns] for row in _EXAMPLES.get(schema.name, ())]
        sheets[schema.name.title()] = [header, *rows]
    write_workbook(path, sheets)
