"""The measures by which the papers compare methods, and their tables by the traits of the instances."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

from duetime.experiments.statistics import Row, grouped, is_cut_short


class Measure(NamedTuple):
    meaning: str
    value: Callable[[Row], float | None]  # None where it is not defined


def _percent_above(cost: float, base: float | None) -> float | None:
    return 0.0 if cost == base else 100 * (cost - base) / base if base else None


MEASURES = {
    "cost": Measure("cost", lambda run: run["cost"]),
    "difference": Measure("cost − best cost", lambda run: run["cost"] - run["best_cost"]),
    "ratio": Measure(
        "cost / best cost",
        lambda run: run["cost"] / run["best_cost"] if run["best_cost"] else None if run["cost"] else 1.0,
    ),
    "above-best": Measure("% above the best cost", lambda run: _percent_above(run["cost"], run["best_cost"])),
    "above-bound": Measure(
        "% above the best bound", lambda run: _percent_above(run["cost"], run["best_bound"])
    ),
    "weighted-work": Measure("% of Σwp", lambda run: 100 * run["cost"] / (run["weighted_work"] or 1)),
}


class Tables(NamedTuple):
    """What to report: `measures`, over all runs and for each value of the traits in `by`."""

    measures: tuple[str, ...] = ()
    by: tuple[str, ...] = ()


NO_TABLES = Tables()


def _parts(rows: list[Row], by: Sequence[str]) -> Iterator[tuple[str, list[Row]]]:
    yield "all", rows
    for trait in by:
        parts: dict[Any, list[Row]] = defaultdict(list)
        for row in rows:
            if trait in row["traits"]:
                parts[row["traits"][trait]].append(row)
        yield from ((f"{trait}={value}", part) for value, part in parts.items())


def measure_table(rows: list[Row], tables: Tables) -> list[Row]:
    table = []
    for name, (cases, part) in itertools.product(tables.measures, list(_parts(rows, tables.by))):
        for label, runs in grouped(part, "label").items():
            scheduled = [run for run in runs if run["cost"] is not None]
            values = [value for run in scheduled if (value := MEASURES[name].value(run)) is not None]
            spread: dict[str, Callable[[list[float]], float]] = {
                "min": min,
                "median": median,
                "mean": fmean,
                "max": max,
            }
            table.append(
                {"measure": MEASURES[name].meaning, "cases": cases, "method": label, "runs": len(runs)}
                | {"measured": len(values)}
                | {key: round(function(values), 3) if values else None for key, function in spread.items()}
                | {
                    "best": sum(run["cost"] == run["best_cost"] for run in scheduled),
                    "cut short": sum(map(is_cut_short, runs)),
                    "mean seconds": round(fmean(run["seconds"] for run in scheduled), 3)
                    if scheduled
                    else None,
                }
            )
    return table


def wins_table(rows: list[Row], tables: Tables) -> list[Row]:
    """How often each method of a pair is the cheaper, on the same instance with the same seed."""
    table = []
    for cases, part in _parts(rows, tables.by):
        costs = {
            label: {(run["instance"], run["seed"]): run["cost"] for run in runs if run["cost"] is not None}
            for label, runs in grouped(part, "label").items()
        }
        for first, second in itertools.combinations(costs, 2):
            leads = [costs[second][key] - cost for key, cost in costs[first].items() if key in costs[second]]
            shares = {
                f"{name} better (%)": round(100 * fmean(sign * lead > 0 for lead in leads), 1)
                if leads
                else None
                for name, sign in (("first", 1), ("second", -1))
            }
            table.append({"cases": cases, "first": first, "second": second, "runs": len(leads), **shares})
    return table
