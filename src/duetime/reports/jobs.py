"""What every report says about the problem and about each job."""

import math
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from duetime.core.checker import job_cost
from duetime.core.instance import data_of, origin_of
from duetime.core.numbers import plain
from duetime.core.objectives import TERMS
from duetime.core.result import INFEASIBLE, Result, format_gap, shop_fields
from duetime.core.wording import counted
from duetime.instances.tables.schema import header_key
from duetime.instances.tables.table import TIME_ON

EARLY, ON_TIME, LATE = "early", "on time", "late"
COLUMNS = ("job", "machine", "start", "end", "due_date", "timing", "earliness", "tardiness", "cost")
SHOP_COLUMNS = ("machine_name", "setup")
RULE_COLUMNS = ("hard_deadline", "fixed")  # the second is empty, "start" or "frozen"
DATE_COLUMNS = ("start_time", "end_time", "due_time")


def job_rows(result: Result, most: int | None = None) -> list[dict[str, Any]]:
    """One row a job, with dates if the instance has a calendar."""
    instance, placements = result._instance, list(result.schedule or ())[:most]
    data, calendar, rows = data_of(instance).columns, origin_of(instance).calendar, list[dict[str, Any]]()
    in_shop, rules = shop_fields(result), data_of(instance).rules
    has_rules, objective = bool(rules.timed_jobs), data_of(instance).objective
    priced = [(factor, TERMS[name]) for name, factor in objective.levels[0].factors.items() if name in TERMS]
    for placement, j in zip(
        placements, data_of(instance).positions(row.job for row in placements), strict=True
    ):
        end, due = data_of(instance).on_grid(placement.end, placement.machine), data["due_date"][j]
        has_due_dates = objective.has_due_dates and j not in data_of(instance).undated
        due = due if has_due_dates else end  # so that it is on time
        has_window = has_due_dates and objective.has_windows
        early = max(0, data["earliest_due_date"][j] - end) if has_window else 0
        timing = LATE if end > due else EARLY if early else ON_TIME
        facts = (
            plain(due) if has_due_dates else None,
            timing,
            plain(early),
            plain(max(0, end - due)),
            plain(
                sum(factor * job_cost(instance, j, end, placement.machine, term) for factor, term in priced)
            ),
        )
        rows.append(dict(zip(COLUMNS, (*placement, *facts), strict=True)))
        rows[-1] |= next(in_shop, {})
        if has_rules:
            deadline = plain(rules.hard_deadline[j]) if j in rules.hard_deadline else None
            fixed = "frozen" if j in rules.frozen else "start" if j in rules.fixed_start else None
            rows[-1] |= dict(zip(RULE_COLUMNS, (deadline, fixed), strict=True))
        if calendar:
            times = placement.start, placement.end, rows[-1]["due_date"]
            rows[-1] |= {
                key: None if moment is None else calendar.moment(moment, starts=key == "start_time")
                for key, moment in zip(DATE_COLUMNS, times, strict=True)
            }
            if has_rules:
                rows[-1]["deadline_time"] = (
                    None if deadline is None else calendar.moment(deadline, starts=False)
                )
    return rows


def columns_of(result: Result) -> tuple[str, ...]:
    data, calendar = data_of(result._instance), origin_of(result._instance).calendar
    return (
        COLUMNS
        + (SHOP_COLUMNS if data.shop or data.machine_names else ())
        + (RULE_COLUMNS if data.rules.timed_jobs else ())
        + (DATE_COLUMNS if calendar else ())
        + (("deadline_time",) if calendar and data.rules.timed_jobs else ())
    )


def carried_columns(result: Result) -> dict[str, list[Any]]:
    """The job list's other columns, in the schedule's order, under headers that are not also ours."""
    instance = result._instance
    ours = {header_key(name) for name in (*columns_of(result), *DATE_COLUMNS, "format_version")}
    order = data_of(instance).positions(row.job for row in result.schedule or ())
    return {
        f"{header} (job list)" if header_key(header) in ours else header: [
            _plain_cell(cells[j]) for j in order
        ]
        for header, cells in origin_of(instance).carried.items()
    }


def _plain_cell(cell: Any) -> Any:
    """Text becomes a number only if nothing is lost by that, as the zeros of 007 would be."""
    if isinstance(cell, str) and re.fullmatch(
        r"0|-?[1-9][0-9]{0,8}|-?(0|[1-9][0-9]{0,8})[.][0-9]{0,3}[1-9]", cell
    ):
        return float(cell) if "." in cell else int(cell)
    if isinstance(cell, float) and not math.isfinite(cell):
        return str(cell)
    return cell if isinstance(cell, int | float | date | time | timedelta) else str(cell)


def dataframe(result: Result) -> Any:
    import pandas

    return pandas.DataFrame(job_rows(result), columns=list(columns_of(result)))


def brief(value: object) -> str:
    """Write a number or a date for the eye."""
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%S" if value.second else "%Y-%m-%d %H:%M")
    is_short = isinstance(value, float) and abs(value) < 1e9  # beyond that, six decimals would be invented
    return f"{value:.6f}".rstrip("0").rstrip(".") if is_short else str(value)


def _to_the_minute(value: object) -> object:
    return value.replace(second=0) if isinstance(value, datetime) else value


def shown_times(row: dict[str, Any]) -> list[str]:
    """A job's start, end and due date."""
    keys = DATE_COLUMNS if "due_time" in row else ("start", "end", "due_date")
    return ["" if row[key] is None else brief(_to_the_minute(row[key])) for key in keys]


def shown_rules(row: dict[str, Any]) -> str:
    deadline = row.get("deadline_time", row["hard_deadline"])
    fixed = {"frozen": "frozen", "start": "fixed start"}.get(row["fixed"])
    return ", ".join(
        filter(None, [fixed, None if deadline is None else f"by {brief(_to_the_minute(deadline))}"])
    )


def shown_timing(row: dict[str, Any]) -> str:
    if row["due_date"] is None:
        return ""
    amount = row["earliness"] or row["tardiness"]
    amount = (round(amount, 2) or amount) if "due_time" in row else amount
    return f"{brief(amount)} {row['timing']}" if amount else ON_TIME


def problem_line(result: Result) -> str:
    jobs, calendar = len(result._instance), origin_of(result._instance).calendar
    size = f"{counted(jobs, 'job')} on {counted(result.machines, 'machine')}"
    if shop := data_of(result._instance).shop:
        has = {"setups": any(shop.setup_times()), "breaks": shop.has_breaks}
        if named := [*(name for name in has if has[name]), *(n for n in shop.rule_names if n != "--now")]:
            size += " with " + " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
    parts = [f"{size}: {result.objective}", f"idle time {result.idle}"]
    parts += [] if result.horizon is None else [f"horizon {brief(result.horizon)}"]
    if (now := data_of(result._instance).rules.now) is not None:
        parts.append(f"now {brief(calendar.moment(plain(now), starts=True) if calendar else plain(now))}")
    if calendar:
        working = f" worked {calendar.working_hours}" if calendar.working_hours else ""
        parts.append(f"in {calendar.unit}{working} from {brief(calendar.start)}")
        if calendar.holidays:
            parts.append(counted(len(calendar.holidays), "holiday"))
    return ", ".join(parts)


def columns_line(result: Result) -> str:
    pairs = origin_of(result._instance).headers.items()
    return ", ".join(
        role
        if header == role
        else f"the time on {header!r}"
        if role == TIME_ON + header
        else f"{role} = {header!r}"
        for role, header in pairs
    )


def facts(result: Result) -> dict[str, Any]:
    """The outcome, by the names that people see."""
    shown = {
        "status": f"{result.status} (interrupted)" if result.interrupted else result.status,
        "cost": "none" if result.cost is None else result.cost,
        "lower bound": "none" if result.lower_bound is None else result.lower_bound,
        "gap": "unknown" if result.gap is None else format_gap(result.gap),
        "method": f"{result.method}, {result.seconds:.2f} s",
    }
    if result.schedule is not None and not data_of(result._instance).objective.is_simple:
        for number, level in enumerate(result.levels[1:], start=2):
            shown[f"level {number}"] = (
                f"cost {brief(level['cost'])}, lower bound {brief(level['lower_bound'] or 0)}"
            )
        shown |= result.terms
    if result.status == INFEASIBLE:
        shown = {name: shown[name] for name in ("status", "method")}
    if result.warm_start_accepted is not None:
        shown["warm start"] = "accepted" if result.warm_start_accepted else "not taken by the solver"
    return shown
