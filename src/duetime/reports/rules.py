"""What reports say of hard rules: the jobs that clash, were rejected, or moved."""

from typing import Any

from duetime.core.instance import data_of, origin_of
from duetime.core.numbers import Exact, plain
from duetime.core.result import INFEASIBLE, Result
from duetime.reports.jobs import brief


def _when(result: Result, time: Exact, starts: bool) -> str:
    calendar = origin_of(result._instance).calendar
    return brief(calendar.moment(plain(time), starts=starts) if calendar else plain(time))


def _demands(result: Result, j: int) -> str:
    data = data_of(result._instance)
    assert data.shop is not None
    rules, times = data.rules, [data.shop.time(j, i) for i in range(data.machines)]
    parts = [
        f"takes {'' if len({*times} - {None}) == 1 else 'at least '}{brief(plain(min(filter(None, times))))}"
    ]
    if j in rules.frozen:
        machine, start = rules.frozen[j]
        parts.append(
            f"has started on machine {data.machine_name(machine + 1)} at {_when(result, start, True)}"
        )
    elif None in times:
        parts.append(f"runs only on {', '.join(data.machine_name(i + 1) for i, t in enumerate(times) if t)}")
    if release := data.columns["release_date"][j]:
        parts.append(f"is released at {_when(result, release, True)}")
    if before := [data.names[i] for i, after in data.links.precedences if after == j]:
        parts.append(f"waits for {' and '.join(before)}")
    if needs := [each.name for each in data.links.resources if j in each.amounts]:
        parts.append(f"needs {' and '.join(needs)}")
    if j in rules.fixed_start:
        parts.append(f"must start at {_when(result, rules.fixed_start[j], True)}")
    if j in rules.hard_deadline:
        parts.append(f"must end by {_when(result, rules.hard_deadline[j], False)}")
    return f"{data.names[j]} {', '.join(parts[:-1])}{' and ' if parts[1:] else ''}{parts[-1]}"


def jobs_to_soften(result: Result) -> list[str]:
    data = data_of(result._instance)
    softenable = {*data.rules.hard_deadline, *data.rules.fixed_start}
    return [job for job in result.conflict if data.position[job] in softenable]


def _moves(result: Result) -> list[str]:
    data = data_of(result._instance)
    rows: dict[str, Any] = {row.job: row for row in result.schedule or ()}

    def place(machine: int, start: Exact) -> str:
        name = f"machine {data.machine_name(machine)}" if machine else "another machine"
        return f"{name} at {_when(result, start, True)}"

    lines = []
    for job in result.moved:
        assert data.rules.planned is not None
        machine, start = data.rules.planned[data.position[job]]
        new = (
            "is left out"
            if (row := rows.get(job)) is None
            else f"is on {place(row.machine, data.on_grid(row.start, row.machine))}"
        )
        lines.append(f"{job} was on {place(machine + 1, start)}, and {new}")
    return lines


def rule_sections(result: Result) -> dict[str, list[str]]:
    """Lines by their heading."""
    data, sections = data_of(result._instance), dict[str, list[str]]()
    if result.status == INFEASIBLE:
        jobs = data.positions(result.conflict)
        heading = "No schedule keeps the times of these jobs, even if all others lose theirs"
        sections[heading if len(jobs) > 1 else "No schedule keeps the times of this job"] = [
            _demands(result, j) for j in jobs
        ]
        if not jobs:
            sections = {
                "No schedule exists": [
                    "The forbidden changeovers, the frozen jobs and any links alone rule all out."
                ]
            }
    if prices := [data.rules.rejection_cost[j] for j in data.positions(result.rejected)]:
        lines = [
            f"{job} for {brief(plain(price))}" for job, price in zip(result.rejected, prices, strict=True)
        ]
        sections[f"Rejected, for {brief(plain(sum(prices)))} in all"] = lines
    if data.rules.planned is not None and result.schedule is not None:
        sections["Moved since the earlier plan"] = _moves(result) or ["none"]
    return sections
