"""The instances of an experiment: from a glob, from a list of files, or from a generator's grid."""

import csv
import glob
import io
import itertools
import os
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.numbers import Number, named_number, plain, whole_number
from duetime.core.shops.tables import is_count
from duetime.instances.generators.families import draw
from duetime.instances.reader import read
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.text import blaming, read_text

_READ_KEYS = ("machines", "objective", "idle", "scale_due_dates", "horizon", "index", "due_fraction")
_DATE_KEYS = ("start", "time_unit", "working_hours", "date_order")
_FILE_KEYS: tuple[str, ...] = (
    *_READ_KEYS,
    "jobs",
    "sheet",
    "columns",
    "encoding",
    "decimal",
    "resolution",
    *_DATE_KEYS,
)
_FILE_KEYS += ("due_date", "ignore", "skip_bad_rows", "strict", "changeovers", "breaks", "holidays", "rates")
_FILE_KEYS += ("precedences", "resources", "setup_crews")
_FILE_KEYS += ("hidden", "settings", "header_row", "letter_case", "unlisted")
_COMMON_KEYS = ("group", "sample", "time_limit")
_SOURCE_KEYS = {
    "glob": ("where", *_FILE_KEYS),
    "list": ("where", *_FILE_KEYS),
    "family": ("jobs", "jobs_per_machine", "machines", "seeds", "params"),
}


@dataclass(frozen=True)
class Case:
    name: str
    instance: Instance
    group: str = ""
    time_limit: float | None = None
    reference: Number | None = None
    reference_is_optimal: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict)  # the point of the grid that it is

    @property
    def traits(self) -> dict[str, Any]:
        """What a report may group instances by."""
        size = {"jobs": len(self.instance), "machines": self.instance.machines}
        return {**self.settings, **size, "group": self.group, "instance": self.name}


def only_keys(table: object, known: tuple[str, ...], where: str) -> dict[str, Any]:
    """Refuse a misspelt key, which would otherwise change the experiment in silence."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table")
    if unknown := table.keys() - set(known):
        raise InputError(f"{where} has no key {min(unknown)!r}; its keys: {', '.join(known)}")
    return table


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def located(folder: Path, text: object) -> Path:
    """Resolve a path of the experiment, which may hold `$VARIABLES`."""
    expanded = os.path.expandvars(str(text))
    if expanded.startswith("$"):
        raise InputError(f"the environment variable in {text} is not set")
    return folder / Path(expanded).expanduser()


def csv_rows(path: Path, *required: str) -> list[dict[str, str]]:
    with blaming(path):
        reader = csv.DictReader(io.StringIO(read_text(path)), restval="", skipinitialspace=True)
        if missing := [name for name in required if name not in (reader.fieldnames or ())]:
            raise InputError(f"missing column {missing[0]}")
        return list(reader)


def reference_of(row: Mapping[str, str]) -> dict[str, Any]:
    if not row.get("reference"):
        return {}
    value = plain(named_number("a reference", row["reference"]))
    return {"reference": value, "reference_is_optimal": row.get("kind") == "optimal"}


def load_cases(block: Any, folder: Path) -> list[Case]:
    """Expand one `[[instances]]` table. A list in place of a value is a dimension of the grid."""
    sources = [key for key in _SOURCE_KEYS if isinstance(block, dict) and key in block]
    if len(sources) != 1:
        raise InputError("each [[instances]] table needs exactly one of glob, list and family")
    only_keys(block, (sources[0], *_SOURCE_KEYS[sources[0]], *_COMMON_KEYS), "[[instances]]")
    common = {"group": str(block.get("group", "")), "time_limit": block.get("time_limit")}
    if sources == ["family"]:
        return [Case(name, instance, **common, settings=point) for name, instance, point in _generated(block)]
    found = _globbed(block, folder) if sources == ["glob"] else _from_list(block, folder)
    grid = _grid({key: [block[key]] if key == "ignore" else block[key] for key in _FILE_KEYS if key in block})
    conditions = {"where": block["where"]} if sources == ["glob"] and "where" in block else {}
    cases = []
    for (base, file, row), flags in _sampled(list(itertools.product(found, grid)), block):
        flags = {key: row[key] for key in _READ_KEYS if row.get(key) and key != "scale_due_dates"} | flags
        varying = [
            key for key in flags if key not in block or (isinstance(block[key], list) and key != "ignore")
        ]
        name = " ".join([file, *(f"{key}={flags[key]}" for key in varying)])
        tables = {key: _table(folder, flags[key]) for key in (*SHOP_SCHEMAS, "settings") if key in flags}
        cases.append(
            Case(
                name,
                read(base / file, **(flags | tables), **conditions),
                **common,
                **reference_of(row),
                settings=flags,
            )
        )
    return cases


def _table(folder: Path, given: Any) -> Any:
    """A shop's table, or the settings, may be a file beside the experiment."""
    is_file = isinstance(given, str) and not is_count(given) and os.path.isfile(located(folder, given))
    return located(folder, given) if is_file else given


def _grid(axes: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*map(listed, axes.values()))]


def _sampled(points: list[Any], block: Mapping[str, Any]) -> list[Any]:
    """Keep `sample` points, the same ones every time."""
    if not points:
        raise InputError("an [[instances]] table selects no instance")
    count = min(len(points), whole_number("sample", block.get("sample", len(points)), 1))
    return [points[i] for i in sorted(random.Random(0).sample(range(len(points)), count))]


def _globbed(block: Mapping[str, Any], folder: Path) -> list[tuple[Path, str, dict[str, str]]]:
    patterns = [str(located(Path(), pattern)) for pattern in listed(block["glob"])]
    files = sorted(
        {file for pattern in patterns for file in glob.glob(pattern, root_dir=folder, recursive=True)}
    )
    if not files:
        raise InputError(f"no file matches {block['glob']}")
    base = Path(os.path.commonpath([(folder / file).absolute().parent for file in files]))
    return [(base, (folder / file).absolute().relative_to(base).as_posix(), {}) for file in files]


def _from_list(block: Mapping[str, Any], folder: Path) -> list[tuple[Path, str, dict[str, str]]]:
    path, where = located(folder, block["list"]), block.get("where", {})
    if not isinstance(where, dict):
        raise InputError("where must be a table of columns and values")
    rows = csv_rows(path, "file", *where)
    wanted = [
        row for row in rows if all(row[key] in map(str, listed(values)) for key, values in where.items())
    ]
    return [(path.parent, row["file"], row) for row in wanted]


def _generated(block: Mapping[str, Any]) -> Iterator[tuple[str, Instance, dict[str, Any]]]:
    size = "jobs_per_machine" if "jobs_per_machine" in block else "jobs"
    params = block.get("params", {})
    if size not in block or "machines" not in block or not isinstance(params, dict):
        raise InputError("a family needs machines, and jobs or jobs_per_machine; its params are a table")
    axes = {"jobs": block[size], "machines": block["machines"], **params, "seed": block.get("seeds", 0)}
    for point in _sampled(_grid(axes), block):
        if size == "jobs_per_machine":
            point["jobs"] = whole_number(size, point["jobs"], 1) * whole_number(
                "machines", point["machines"], 1
            )
        name = " ".join([str(block["family"]), *(f"{key}={value}" for key, value in point.items())])
        yield (
            name,
            draw(str(block["family"]), point.pop("jobs"), point.pop("machines"), point.pop("seed"), point),
            point,
        )
