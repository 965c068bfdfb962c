"""The user's word on columns and rows, divided among the tables."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

from duetime.core.errors import InputError
from duetime.core.origin import Reading
from duetime.instances.schemas import JOBS, PLAN
from duetime.instances.settings import texts_of
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.tables.conditions import Condition
from duetime.instances.tables.measures import measure_of
from duetime.instances.tables.rows import table_and_name

SCHEMAS = {schema.name: schema for schema in (JOBS, *SHOP_SCHEMAS.values(), PLAN)}
_WORDS = {"hidden": ("read", "skip"), "letter_case": ("ignore", "keep"), "unlisted": ("allowed", "forbidden")}
_SHORT = {flag: (schema.name, role) for schema in (JOBS, PLAN) for role, flag in schema.flags.items()}


def reading_of(flags: Mapping[str, Any]) -> Reading:
    """From the arguments of `read`."""
    for name, words in _WORDS.items():
        if flags[name] not in (None, *words):
            raise InputError(f"--{name.replace('_', '-')} must be {' or '.join(words)}, not {flags[name]!r}")
    given = {each.name: flags[each.name] for each in fields(Reading)}
    given |= {name: tuple(texts_of(flags[name])) for name in ("ignore", "where")}
    given |= {
        "columns": columns_by_table(flags["columns"] or {}),
        "units": _units_by_table(flags["units"] or {}),
    }
    return Reading(**given)


def columns_by_table(columns: Mapping[str, object]) -> dict[str, dict[str, str]]:
    chosen: dict[str, dict[str, str]] = {}
    for flag, header in columns.items():
        table, role = _SHORT.get(flag) or table_and_name(str(flag))
        if table is None:
            raise InputError(
                f"--column: there is no column {flag!r}; there are {', '.join(_SHORT)}, "
                f"and those of {', '.join(SHOP_SCHEMAS)}, as in changeovers.time"
            )
        if role not in (known := [*SCHEMAS[table].columns, *SCHEMAS[table].extras]):
            raise InputError(f"--column: the {table} table has no column {role!r}; it has {', '.join(known)}")
        chosen.setdefault(table, {})[role] = " ".join(str(header).split())
    return chosen


def _units_by_table(units: Mapping[str, object]) -> dict[str, dict[str, str]]:
    stated: dict[str, dict[str, str]] = {}
    for name, unit in units.items():
        measure = measure_of(str(unit), timed=True)
        if measure.unknown or not (measure.above.is_stated or measure.below.is_stated):
            raise InputError(f"--unit: {unit!r} is no unit that we know, such as minutes, kg or pcs/h")
        table, header = table_and_name(str(name))
        stated.setdefault(table or JOBS.name, {})[header] = str(unit)
    return stated


def refuse_idle_choices(reading: Reading, tables: Collection[str], silenced: Collection[str]) -> None:
    """A flag that meets nothing is a slip. Those for a plan wait for it."""
    for table in reading.columns.keys() - {*tables, JOBS.name, PLAN.name}:
        raise InputError(f"--column maps the {table} table, but there is none; give --{table}")
    for table in reading.units.keys() - {*tables, JOBS.name, PLAN.name}:
        raise InputError(f"--unit is for the {table} table, but there is none; give --{table}")
    for condition in map(Condition.of, reading.where):
        if (table := table_and_name(condition.column)[0] or JOBS.name) not in (*tables, PLAN.name):
            raise InputError(
                f"--where {condition.text!r} is for the {table}, which are in no table with a header"
            )
    for name in reading.ignore:
        if name not in silenced and table_and_name(name)[0] != PLAN.name:
            raise InputError(f"there is no column {name!r} to ignore")
