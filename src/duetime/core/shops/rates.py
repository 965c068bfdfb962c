"""The jobs' times from their quantities, for `Instance`. The readers do this themselves, with units."""

from fractions import Fraction
from typing import Any

from duetime.core.data import cells_of, is_column, job_column, numbered
from duetime.core.errors import Fault, InputError, JobError
from duetime.core.numbers import Exact, is_blank
from duetime.core.shops.tables import YES_OR_NO, Record, machines_of, number_in, records_of, text_in


def _unit_times(rates: Any) -> dict[tuple[str, str], Exact]:
    """By product and machine; 0 bars the pair."""
    found: dict[tuple[str, str], Exact] = {}

    def read(row: Record) -> None:
        product, machine = text_in(row.get("product")), text_in(row.get("machine"))
        is_capable = YES_OR_NO.get((text_in(row.get("capable")) or "yes").casefold())
        if product is None or machine is None or is_capable is None:
            raise ValueError("it needs a product and a machine, and capable must be yes or no")
        rate = number_in(row, "rate", 0)
        time = (
            (rate and 1 / Fraction(rate)) if is_blank(row.get("unit_time")) else number_in(row, "unit_time")
        )
        if found.setdefault((product, machine), time * is_capable) != time * is_capable:
            raise ValueError(f"{product!r} on {machine!r} has another rate in an earlier row")

    records_of("rates", rates).each(read)
    return found


def times_from_rates(quantity: Any, rate: Any, product: Any, rates: Any, machines: Any) -> tuple[Any, Any]:
    """Return `processing_time` and `machines`, which the rates table names if nothing else does."""
    if not is_column(quantity) or (rate is None) == (rates is None):
        raise InputError("give processing_time, or a quantity for each job with either rate or rates")
    names, faults = numbered(len(quantity)), list[Fault]()
    amounts = job_column("processing_time", quantity, names, faults, "quantity")
    paces = [] if rate is None else job_column("processing_time", rate, names, faults, "rate")
    if faults:
        raise JobError(faults)
    if rates is None:
        return [Fraction(amount) / pace for amount, pace in zip(amounts, paces, strict=True)], machines
    if product is None:
        raise InputError("rates needs each job's product or family")
    unit_times, products = _unit_times(rates), [*map(text_in, cells_of("product", product, len(names)))]
    listed = list(dict.fromkeys(machine for _, machine in unit_times))
    machines = listed if machines is None else machines
    known = {
        name.casefold(): name for name in (*listed, *(machine.name for machine in machines_of(machines)))
    }
    by_name = {(product, machine.casefold()): time for (product, machine), time in unit_times.items()}
    columns = {
        name: [
            amount * by_name.get((each or "", key), 0) or None
            for amount, each in zip(amounts, products, strict=True)
        ]
        for key, name in known.items()
    }
    return columns, machines
