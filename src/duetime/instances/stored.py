"""Our own instance files: JSON, which holds the whole problem, and CSV, which holds the jobs."""

import json
import re
from pathlib import Path
from typing import Any

from duetime.core import objectives
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import plain
from duetime.instances.tables import Grid, format_table, parse_records
from duetime.instances.text import parse_json, write_text

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".json")
_SETTINGS = ("machines", "objective", "idle", "horizon")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[{\[\]])', text))


def parse_instance(text: str) -> tuple[Grid, dict[str, Any]]:
    """Return the jobs of a JSON file, and the settings that it states."""
    document = parse_json(text, FORMAT_VERSION)
    if not isinstance(document, dict) or not isinstance(document.get("jobs"), list | dict):
        return parse_records(document), {}
    grid = parse_records(document["jobs"])
    if ignored := document.keys() - {"format_version", "jobs", *_SETTINGS}:
        grid.notes.append(f"ignored keys: {', '.join(map(repr, sorted(ignored)))}")
    return grid, {key: document[key] for key in _SETTINGS if document.get(key) is not None}


def write_instance(instance: Instance, path: Path) -> None:
    """Write the columns that the objective reads, as JSON or CSV by the path's extension."""
    keys = ["processing_time", "due_date"]
    if instance.objective in objectives.WINDOWED and (instance.earliest_due_date != instance.due_date).any():
        keys.append("earliest_due_date")
    if instance.release_date.any():
        keys.append("release_date")
    two_weights = instance.objective == objectives.EARLINESS_TARDINESS
    keys += ["earliness_weight", "tardiness_weight"] if two_weights else ["weight"]
    jobs = [
        {"job": name} | {key: plain(data_of(instance).columns[key][j]) for key in keys}
        for j, name in enumerate(instance.job)
    ]
    if path.suffix.lower() == ".csv":
        write_text(path, format_table(jobs, ["job", *keys]))
    else:
        settings = {key: getattr(instance, key) for key in _SETTINGS}
        document = {"format_version": FORMAT_VERSION, **settings, "jobs": jobs}
        write_text(path, json.dumps(document, indent=1) + "\n")
