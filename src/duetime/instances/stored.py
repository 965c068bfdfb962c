"""Our own instance files. JSON holds the whole problem, XLSX its tables, and CSV the jobs."""

import json
from pathlib import Path
from typing import Any

from duetime.core.data import Data
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of
from duetime.core.numbers import Exact, Number, plain
from duetime.core.objectives import BETWEEN_JOBS, MACHINE_COST, SETUP_COST
from duetime.core.shops.rules import RULE_COLUMNS
from duetime.core.shops.shop import Shop
from duetime.instances.tables.delimited import format_table
from duetime.instances.tables.frames import parse_records
from duetime.instances.tables.grid import Grid
from duetime.instances.text import parse_json, write_text

# Version 2 adds shops, 3 hard rules and jobs without a due date, 4 sums and rankings, and 5 links and
# `imbalance`.
FORMAT_VERSION = 5
SUFFIXES = (".csv", ".json", ".xlsx")
_SETTINGS = ("machines", "objective", "idle", "horizon")
_TABLES = ("changeovers", "breaks", "precedences", "resources")
_LINK_COLUMNS = {"precedences": {"before", "after"}, "resources": {"resource", "capacity"}}
Rows = list[dict[str, Any]]


def parse_instance(text: str) -> tuple[Grid, dict[str, Any], dict[str, Any]]:
    """Return the jobs of a JSON file, the settings that it states, and its other keys."""
    document = parse_json(text, FORMAT_VERSION)
    if not isinstance(document, dict) or not isinstance(document.get("jobs"), list | dict):
        return parse_records(document), {}, {}
    keys = [*_SETTINGS, *_TABLES, "setup_crews"]
    if document.get("format_version") != FORMAT_VERSION:  # a user's own file may have other things there
        keys = [key for key in keys if key not in _LINK_COLUMNS or _has_columns(document.get(key), key)]
    ours = ("format_version", "jobs", *keys)
    stated = {key: document[key] for key in keys if document.get(key) is not None}
    return (
        parse_records(document["jobs"]),
        stated,
        {key: document[key] for key in document if key not in ours},
    )


def _has_columns(rows: Any, table: str) -> bool:
    wanted = _LINK_COLUMNS[table]
    return isinstance(rows, list) and all(isinstance(row, dict) and wanted <= row.keys() for row in rows)


def write_instance(instance: Instance, path: Path) -> None:
    """Write the columns that the objective reads, as JSON, CSV or XLSX by the path's extension."""
    data = data_of(instance)
    goal, keys = (
        data.objective,
        ["processing_time"] + ["due_date"] * (data.objective.has_due_dates or data.objective.is_simple),
    )
    if goal.has_windows and data.columns["earliest_due_date"] != data.columns["due_date"]:
        keys.append("earliest_due_date")
    if instance.release_date.any():
        keys.append("release_date")
    keys += ["earliness_weight", "tardiness_weight"] * goal.has_two_weights + ["weight"] * goal.has_one_weight
    columns = {key: data.stated(key) for key in keys}
    for key in RULE_COLUMNS:
        if rule := getattr(data.rules, key):
            columns[key] = [rule.get(j) for j in range(len(instance))]
    jobs = [
        {"job": name} | {key: _stored(cells[j]) for key, cells in columns.items()}
        for j, name in enumerate(instance.job)
    ]
    if data.rules.now is not None or (data.shop and data.shop.forbids):
        raise InputError(f"{path}: forbidden changeovers and --now are not written to an instance's file")
    shop, suffix = data_of(instance).shop, path.suffix.lower()
    tables = {"jobs": jobs} if shop is None else _shop_tables(shop, jobs, goal.names)
    tables |= _link_tables(data, tables["jobs"])
    if suffix == ".xlsx":
        from duetime.instances.workbooks.writing import write_workbook

        tables.setdefault("machines", [{"machine": name} for name in instance.machine_names])
        write_workbook(
            path,
            {
                kind.title(): [list(rows[0]), *(list(row.values()) for row in rows)]
                for kind, rows in tables.items()
            },
        )
    elif suffix == ".json":
        settings = {key: getattr(instance, key) for key in _SETTINGS}
        if data.links.setup_crews:
            settings["setup_crews"] = data.links.setup_crews
        document = {"format_version": FORMAT_VERSION, **settings, **tables}
        write_text(path, json.dumps(document, indent=1) + "\n")
    elif shop is None or (
        shop.is_identical
        and not data.links.names
        and not {*BETWEEN_JOBS, MACHINE_COST}.intersection(goal.names)
    ):
        write_text(path, format_table(jobs, ["job", *columns]))
    else:
        raise InputError(f"{path}: a CSV cannot hold a shop's tables; write .json or .xlsx")


def _changeover_rows(shop: Shop, has_costs: bool) -> Rows:
    """A table with both columns has both in each row, so a pair gets what would apply to it anyway."""
    shared = shop.costs.changeovers if shop.costs and has_costs else {}
    tables: list[Any] = [(None, shop.changeovers, shared)]
    tables += [(m.name, m.changeovers or {}, (has_costs and m.setup_costs) or {}) for m in shop.machines]
    columns = {
        "time": (1, shop.changeovers, shop.setup_time),
        "cost": (2, shared, shop.costs.by_job if shop.costs else []),
    }
    rows = []
    for table in tables:
        for pair in {**table[1], **table[2]}:
            row: dict[str, Any] = {"from": pair[0], "to": pair[1]}
            for key, (place, common, own) in columns.items():
                if any(each[place] for each in tables):
                    value = table[place].get(pair, common.get(pair))
                    if value is None and any(own):
                        raise InputError(
                            f"the changeover to {pair[1]!r} has no {key}, which a file cannot say"
                        )
                    row[key] = plain(value or 0)
            rows.append(row | {"machine": table[0]})
    return rows


def _shop_tables(shop: Shop, jobs: Rows, terms: list[str]) -> dict[str, Rows]:
    machines = shop.machines
    for j, job in enumerate(jobs):
        if all(machine.times for machine in machines):
            del job["processing_time"]
        job |= {machine.name: _stored(machine.times[j]) for machine in machines if machine.times}
    if any(family != job["job"] for family, job in zip(shop.family, jobs, strict=True)):
        jobs = [job | {"family": family} for job, family in zip(jobs, shop.family, strict=True)]
    if any(time is not None for time in shop.setup_time):
        jobs = [job | {"setup_time": _stored(time)} for job, time in zip(jobs, shop.setup_time, strict=True)]
    if shop.costs and SETUP_COST in terms and any(shop.costs.by_job):
        jobs = [
            job | {"setup_cost": _stored(cost)} for job, cost in zip(jobs, shop.costs.by_job, strict=True)
        ]
    if any(shop.eligible):
        names = ["|".join(machines[i].name for i in sorted(rule or ())) for rule in shop.eligible]
        jobs = [job | {"eligible": listed} for job, listed in zip(jobs, names, strict=True)]
    tables: dict[str, Rows] = {
        "jobs": jobs,
        "machines": [
            {
                "machine": m.name,
                "speed": plain(m.speed),
                "available_from": plain(m.available),
                "initial_family": m.initial,
            }
            | ({"cost_rate": plain(m.cost_rate)} if MACHINE_COST in terms else {})
            for m in machines
        ],
        "changeovers": _changeover_rows(shop, SETUP_COST in terms),
        "breaks": [
            {"start": plain(start), "end": plain(end), "machine": m.name}
            for m in machines
            for start, end in m.breaks.spans
        ],
    }
    return {kind: rows for kind, rows in tables.items() if rows}


def _link_tables(data: Data, jobs: Rows) -> dict[str, Rows]:
    """The jobs gain their tools and amounts. Every tool is listed, so that it binds."""
    links, names = data.links, data.names
    for resource in links.resources:
        for j, job in enumerate(jobs):
            if not resource.is_tool:
                job[resource.name] = _stored(resource.amounts.get(j))
            elif j in resource.amounts or "tool" not in job:
                job["tool"] = resource.name if j in resource.amounts else None
    if "tool" in jobs[0] and data.shop:
        for job, family in zip(jobs, data.shop.family, strict=True):
            job["family"] = family
    tables: dict[str, Rows] = {
        "precedences": [
            {"before": names[i], "after": names[j], "lag": plain(lag)}
            for (i, j), lag in links.precedences.items()
        ],
        "resources": [{"resource": each.name, "capacity": plain(each.capacity)} for each in links.resources],
    }
    return {kind: rows for kind, rows in tables.items() if rows}


def _stored(time: Exact | None) -> Number | None:
    return None if time is None else plain(time)
