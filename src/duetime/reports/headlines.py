"""What a planner asks first: how good the plan is, how late its jobs are, and how full its machines."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

from duetime.core.instance import data_of, origin_of
from duetime.core.numbers import Number, exactly
from duetime.core.result import INFEASIBLE, Result, exact_costs
from duetime.core.wording import counted
from duetime.reports.jobs import EARLY, LATE, brief

_MOST_MACHINES = 60


class Headline(NamedTuple):
    title: str
    figure: str
    detail: str = ""


class Load(NamedTuple):
    """Of one machine. The shares are of the greatest load."""

    machine: str
    text: str
    work: float
    setups: float


def excess_in_words(cost: Number, bound: Number | None) -> str:
    """It is rounded up, so that the words stay true."""
    if exactly(cost) == exactly(bound or 0):
        return "optimal"
    if not bound:
        return "feasible, but how far it is from the best possible is not known"
    percent = 100 * (Fraction(exactly(cost)) / exactly(bound) - 1)
    shown = math.ceil(percent) if percent > 2 else math.ceil(10 * percent) / 10
    return f"at most {shown:,g}% above the best possible" if shown < 1e6 else "feasible"


def outcome(result: Result) -> str:
    if result.cost is None:
        return (
            "No plan keeps all the rules."
            if result.status == INFEASIBLE
            else "No plan was found in the time."
        )
    words = excess_in_words(result.cost, result.lower_bound)
    if len(result.levels) > 1 and result.status != "optimal":
        return f"On its first goal, {result.levels[0]['objective']}, this plan is {words}."
    return f"This plan is {words}."


def own_plan(costs: list[Number], result: Result) -> str:
    """The user's plan, with these costs by level, beside ours."""
    theirs, ours = (" then ".join(map(brief, each)) for each in (costs, [k["cost"] for k in result.levels]))
    words = excess_in_words(costs[0], result.lower_bound)
    is_optimal = result.status == "optimal" and [*map(exactly, costs)] == exact_costs(result)
    if len(costs) > 1 and not is_optimal:
        words = "best on its first goal alone" if words == "optimal" else f"on its first goal {words}"
    return f"Your own plan costs {theirs}, and is {words}. The plan below costs {ours}."


def _span(result: Result, time: float) -> str:
    unit = origin_of(result._instance).unit
    number = f"{time:,.1f}".removesuffix(".0") if time >= 1 or not time else f"{time:.2g}"
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}" if unit else number


def _off_time(result: Result, rows: list[dict[str, Any]], timing: str, key: str) -> Headline:
    off = [row for row in rows if row["timing"] == timing]
    worst = max(off, key=lambda row: row[key], default=None)
    total = _span(result, sum(float(row[key]) for row in off))
    detail = (
        f"{total} in all, and at most {_span(result, float(worst[key]))} ({worst['job']})" if worst else ""
    )
    return Headline(f"{timing.capitalize()} jobs", f"{len(off):,} of {len(rows):,}", detail)


def headlines(result: Result, rows: list[dict[str, Any]]) -> list[Headline]:
    if not rows:
        return []
    data, found = data_of(result._instance), []
    if data.objective.has_due_dates:
        found.append(_off_time(result, rows, LATE, "tardiness"))
    if data.objective.has_windows:
        found.append(_off_time(result, rows, EARLY, "earliness"))
    if data.shop and data.shop.has_setups:
        setups = [float(row["setup"]) for row in rows if row["setup"]]
        found.append(
            Headline("Changeover time", _span(result, sum(setups)), counted(len(setups), "changeover"))
        )
    last = max(rows, key=lambda row: row["end"])
    if moment := last.get("end_time"):
        return [*found, Headline("Last job ends", f"{moment:%a %d %b}", f"at {moment:%H:%M}")]
    return [*found, Headline("Last job ends", _span(result, float(last["end"])))]


def loads(result: Result, rows: list[dict[str, Any]]) -> list[Load]:
    """Breaks do not count. There are none for very many machines."""
    data = data_of(result._instance)
    if not rows or data.machines > _MOST_MACHINES:
        return []
    jobs, work, setups = ([0.0] * data.machines for _ in range(3))
    for row in rows:
        i = row["machine"] - 1
        jobs[i], setups[i] = jobs[i] + 1, setups[i] + float(row.get("setup") or 0)
        work[i] += float(data.length(data.position[row["job"]], i + 1) or 0)
    most = max(map(sum, zip(work, setups, strict=True))) or 1.0
    return [
        Load(
            data.machine_name(i + 1),
            f"{_span(result, work[i] + setups[i])}, {counted(int(jobs[i]), 'job')}",
            work[i] / most,
            setups[i] / most,
        )
        for i in range(data.machines)
    ]
