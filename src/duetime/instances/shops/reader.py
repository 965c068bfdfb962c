"""A shop's tables as cells. They become numbers once the job list has settled the unit and the calendar."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

from duetime.core.calendar import unit_ratio
from duetime.core.data import MOST_MACHINES
from duetime.core.errors import InputError
from duetime.core.numbers import name_of, whole_number
from duetime.core.origin import Origin, Reading
from duetime.core.shifts import ALWAYS
from duetime.core.shops.tables import Records, is_count
from duetime.instances.jobs.shop_columns import ShopFacts, machine_lists
from duetime.instances.jobs.values import Rates, align_price_of_time, refuse_price_of_time
from duetime.instances.shops.breaks import days_of, read_breaks, read_holidays
from duetime.instances.shops.changeovers import read_changeovers, settle_first_setups
from duetime.instances.shops.machines import read_machines
from duetime.instances.shops.rates import by_pair, machines_in, pace_of, read_rates
from duetime.instances.shops.schemas import SHOP_SCHEMAS
from duetime.instances.shops.sources import Sources
from duetime.instances.tables.advice import column_flag
from duetime.instances.tables.schema import Schema
from duetime.instances.tables.sources import Source, read_table
from duetime.instances.tables.table import Table
from duetime.instances.tables.times import convert_times, round_times
from duetime.instances.tables.values import read_numbers
from duetime.instances.text import blaming

# For the tables that come in more shapes than one column a role.
_READERS: dict[str, Callable[[Source, Schema, Reading], Table]] = {
    "machines": read_machines,
    "changeovers": read_changeovers,
    "breaks": read_breaks,
    "holidays": read_holidays,
    "rates": read_rates,
}


class ShopTables:
    def __init__(self, sources: Sources, reading: Reading, terms: Collection[str]) -> None:
        self.sources, self.tables = sources, dict[str, Table]()
        # The machines come first, or else the rates, which then name them.
        for name in sorted(sources.tables, key=lambda name: (name != "machines", name != "rates")):
            source, schema = (
                sources.tables[name],
                SHOP_SCHEMAS[name].choosing(reading.columns).needed_by(terms),
            )
            if name != "machines":
                schema = replace(schema, machine_names=tuple(self._known_machines()))
            with blaming(source.title):
                table = self.tables[name] = _READERS.get(name, read_table)(source, schema, reading)
                table.source = source.title
                table.refuse_faults()
            if (
                name == "rates"
                and sources.machines is None
                and "machines" not in {*self.tables, *sources.ready}
            ):
                sources.machines = machines_in(table)

    def _known_machines(self) -> list[str]:
        count = self.sources.machines if is_count(self.sources.machines) else None
        count = (
            0 if count is None else whole_number("the machine count (--machines)", count, 1, MOST_MACHINES)
        )
        return self.machine_names or [str(i + 1) for i in range(count)]

    @property
    def machine_names(self) -> list[str]:
        names = self.tables["machines"].names if "machines" in self.tables else self.sources.machines
        return [name_of(name).strip() for name in names] if isinstance(names, list) else []

    @cached_property
    def facts(self) -> ShopFacts:
        pairs, machines = self.tables.get("changeovers"), self.tables.get("machines")
        families = None
        if pairs and pairs.rows:
            families = {name_of(cell) for role in ("from", "to") for cell in set(pairs.columns[role])} - {""}
        has_speeds = machines and any(cell != "" for cell in machines.columns.get("speed", ()))
        speed = machines.measure("speed") if machines and has_speeds else None
        resources = self.tables["resources"].names if "resources" in self.tables else []
        rates = self.tables.get("rates")
        has_whole_times = bool(
            rates and pace_of(rates) == "unit_time" and not rates.measure("unit_time").is_rate
        )
        return ShopFacts(families, speed, self.sources.machines, bool(rates), resources, has_whole_times)

    def rates(self, reading: Reading) -> Rates | None:
        if (table := self.tables.get("rates")) is None:
            return None
        with blaming(table.source):
            read_numbers(table, reading.decimal, ALWAYS)
            return Rates(table, pace_of(table), machines_in(table, self._known_machines()), by_pair(table))

    def holidays(self, reading: Reading) -> frozenset[date]:
        if (table := self.tables.get("holidays")) is None:
            return frozenset()
        with blaming(table.source):
            return days_of(table, reading)

    def arguments(self, origin: Origin, stated_units: set[str], families: Collection[str]) -> dict[str, Any]:
        """Convert the tables, and return them as `Instance` takes them."""
        arguments = {"machines": self.sources.machines, **self.sources.ready}
        machines = self.tables.get("machines")
        initial = map(name_of, machines.columns.get("initial_family", ()) if machines else ())
        for name, table in self.tables.items():
            if name in ("holidays", "rates"):
                continue
            with blaming(table.source):
                read_numbers(table, origin.reading.decimal, origin.shifts)
                convert_times(table, origin, stated_units)
                round_times(table, origin.reading.resolution)
                if "speed" in table.columns:
                    _align_speeds(table, origin)
                if "cost_rate" in table.headers:
                    align_price_of_time(table, "cost_rate", origin)
                if "cost" in table.headers:
                    refuse_price_of_time(table, "cost")
                table.refuse_faults()
            if name == "changeovers":
                settle_first_setups(table, {*families, *initial})
            if name != "machines" and "machine" in table.columns:
                table.columns["machine"] = machine_lists(table.columns["machine"], self.machine_names)
            rows = [
                dict(zip(table.columns, cells, strict=True))
                for cells in zip(*table.columns.values(), strict=True)
            ]
            arguments[name] = Records(table.source, table.rows, rows)
        return arguments

    def doubt_rates(self, by_quantity: bool) -> None:
        """Beside jobs that have times, a machine's bare `Rate` is as likely its price."""
        table = self.tables.get("machines")
        if (
            table
            and not by_quantity
            and "speed" not in table.schema.chosen
            and table.header("speed").casefold() == "rate"
        ):
            table.warnings.append(
                f"{table.header('speed')!r} was read as the speed, though it may be a price; "
                f"{column_flag('machines.speed', table.header('speed'))} confirms it"
            )

    def remarks(self) -> tuple[list[str], list[str]]:
        """The notes and the warnings, each with its table."""
        notes, warnings = list(self.sources.notes), list(self.sources.warnings)
        if sheets := [f"{title!r} for the {name}" for title, name in self.sources.sheets.items()]:
            notes.append(f"read the {'sheets' if len(sheets) > 1 else 'sheet'} {', '.join(sheets)}")
        for table in self.tables.values():
            notes += [f"{table.source}: {note}" for note in table.notes]
            warnings += [f"{table.source}: {warning}" for warning in table.warnings]
        return notes, warnings


def _align_speeds(table: Table, origin: Origin) -> None:
    """Make them amounts for each unit of the instance's time."""
    found = table.measure("speed")
    if found.above.time or found.below.thing:
        raise InputError(
            f"{table.header('speed')!r} is a time for each piece, not a speed; "
            "give pieces for each unit of time"
        )
    if found.below.other_time and origin.unit:
        raise InputError(
            f"{table.header('speed')!r} is in a unit that cannot be converted; give all times in one unit"
        )
    factor = Fraction(found.above.count, found.below.count)
    if found.below.unit and origin.unit:
        factor *= unit_ratio(origin.unit, found.below.unit, origin.shifts)
    table.convert("speed", factor.__mul__)
