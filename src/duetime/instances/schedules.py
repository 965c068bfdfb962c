"""Schedules and results in files."""

import json
from os import PathLike
from pathlib import Path

from duetime.core.errors import InputError
from duetime.core.result import FORMAT_VERSION, Result
from duetime.core.schedule import Placement, Schedule
from duetime.instances import text

SUFFIXES = (".json", ".csv")


def read_schedule(path: str | PathLike[str]) -> Schedule:
    """Read a JSON result, of which only `schedule` is needed, or a CSV of job, machine, start and end."""
    path = Path(path)
    with text.blaming(path):
        content = text.read_text(path)
        if content.lstrip()[0] in "{[":
            document = text.parse_json(content, FORMAT_VERSION)
            rows = document.get("schedule") if isinstance(document, dict) else document
            if not isinstance(rows, list):
                raise InputError('the JSON has no "schedule" list')
            return Schedule(rows)
        table = text.parse_table(content, Placement._fields, ["format_version"])
        for version in set(table.columns.get("format_version", [])):
            text.require_version(version, FORMAT_VERSION)
    with text.blaming(path, table.rows):
        return Schedule(zip(*(table.columns[key] for key in Placement._fields), strict=True))


def write_result(result: Result, path: Path) -> None:
    """Write the whole result as JSON, or its schedule as CSV, by the path's extension."""
    document = result.to_dict()
    if path.suffix.lower() == ".csv":
        text.write_text(path, text.format_table(document["schedule"], Placement._fields))
    else:
        text.write_text(path, json.dumps(document) + "\n")
