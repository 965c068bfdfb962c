"""Families of random shops."""

from typing import Any

import numpy as np
from numpy.random import RandomState

from duetime.core import objectives
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.params import Param
from duetime.instances.generators.drawing import due_dates

_MOST_PAIRS = 1_000_000
_DAY = 960  # minutes
_SPREAD = {
    "tf": Param(float, 0.4, "tardiness factor", 0, 10),
    "rdd": Param(float, 0.6, "range of due dates", 0, 10),
}
_LINKS = ("predecessors", "tools", "crews", "setters")


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{k + 1}" for k in range(count)]


def _pauses(
    rng: RandomState, machines: list[dict[str, Any]], load: float, breaks: int, late_start: bool
) -> list[Any]:
    """Machines start within a tenth of the load, and a break takes 2% to 8% of it. Return the breaks."""
    spans = []
    for machine in machines:
        if late_start:
            machine["available_from"] = round(load * rng.uniform(0.02, 0.1))
        for start, length in zip(rng.uniform(0.1, 0.9, breaks), rng.uniform(0.02, 0.08, breaks), strict=True):
            spans.append(
                (round(load * start), round(load * start) + max(1, round(load * length)), machine["machine"])
            )
    return spans


def _changeovers(rng: RandomState, names: list[str], low: int, high: int, starts: bool) -> list[Any]:
    if len(names) ** 2 > _MOST_PAIRS:
        raise InputError(
            f"a table of changeovers may have {_MOST_PAIRS:,} rows, too few for {len(names):,} families"
        )
    befores = [None] * starts + names
    times = rng.randint(low, high + 1, (len(befores), len(names))).tolist()
    return [
        (a, b, time)
        for a, row in zip(befores, times, strict=True)
        for b, time in zip(names, row, strict=True)
        if a != b
    ]


def _weights(objective: str, alpha: Any, beta: Any, due: Any, window: int) -> dict[str, Any]:
    if objectives.term_named(objective).has_two_weights:
        return {"earliness_weight": alpha, "tardiness_weight": beta}
    return {"weight": beta} | (
        {"earliest_due_date": due - window} if objectives.term_named(objective).has_windows else {}
    )


def sen_bulbul(
    rng: RandomState, n: int, m: int, tf: float, rdd: float, changeovers: int, objective: str, **pauses: Any
) -> Instance:
    first = rng.randint(25, 101, n)
    times = np.vstack([first, np.rint(first * rng.uniform(0.75, 1.25, (m - 1, n)))]).astype(np.int64)
    alpha, load = rng.randint(1, 11, n), int(times.sum()) / m**2
    beta, due = np.rint(alpha * rng.uniform(1.5, 3, n)).astype(np.int64), due_dates(rng, load, tf, rdd, n)
    machines: list[dict[str, Any]] = [{"machine": name} for name in _names("M", m)]
    return Instance(
        dict(zip(_names("M", m), times, strict=True)),
        due,
        changeovers=_changeovers(rng, _names("J", n), 1, changeovers, starts=True) if changeovers else None,
        breaks=_pauses(rng, machines, load, **pauses),
        machines=machines,
        objective=objective,
        **_weights(objective, alpha, beta, due, 125),
    )


def speeds_and_families(
    rng: RandomState, n: int, m: int, tf: float, rdd: float, families: int, objective: str, **pauses: Any
) -> Instance:
    work, speeds, names = rng.randint(50, 301, n), rng.randint(15, 26, m), _names("F", families)
    load = int(work.sum()) / int(speeds.sum()) + 1.5 * n / m
    due = due_dates(rng, load, tf, rdd, n)
    machines = [
        {"machine": name, "speed": int(speed)} for name, speed in zip(_names("M", m), speeds, strict=True)
    ]
    return Instance(
        work,
        due,
        family=[names[k] for k in rng.randint(0, families, n)],
        changeovers=_changeovers(rng, names, 1, 6, starts=False),
        **_weights(objective, rng.randint(1, 5, n), rng.randint(1, 11, n), due, 18),
        breaks=_pauses(rng, machines, load, **pauses),
        machines=machines,
        objective=objective,
    )


def _hidden_schedule(rng: RandomState, lengths: Any, setups: Any, m: int) -> tuple[Any, Any]:
    """Each job's machine and end, in a random order with now and then a short wait."""
    machine, end, free, last = *np.zeros((2, len(lengths)), dtype=np.int64), [0] * m, [-1] * m
    for j in rng.permutation(len(lengths)).tolist():
        machine[j] = i = min(range(m), key=free.__getitem__)
        wait = rng.randint(1, 21) if rng.uniform() < 0.1 else 0
        end[j] = free[i] = free[i] + wait + (0 if last[i] < 0 else setups(last[i], j)) + lengths[j]
        last[i] = j
    return machine, end


def with_rules(
    rng: RandomState,
    n: int,
    m: int,
    deadlines: float,
    slack: int,
    pinned: float,
    optional: float,
    families: int,
    objective: str,
) -> Instance:
    """A hidden schedule keeps all rules. Due dates do not follow it, so the rules bind."""
    lengths, names, family = rng.randint(10, 101, n), _names("F", families), rng.randint(0, families, n)
    rows = _changeovers(rng, names, 5, 30, starts=False)
    times = {(before, after): time for before, after, time in rows}
    machine, end = _hidden_schedule(
        rng, lengths, lambda i, j: times.get((names[family[i]], names[family[j]]), 0), m
    )
    due, weights = due_dates(rng, int(end.max()), 0.4, 0.6, n), rng.randint(1, 11, (2, n))
    is_pinned, has_deadline, is_optional = rng.uniform(size=(3, n)) < [[pinned], [deadlines], [optional]]

    def where(chosen: Any, values: Any) -> list[Any]:
        return [value if has else None for has, value in zip(chosen, values.tolist(), strict=True)]

    price = rng.randint(1, 11, n) * (1 if objectives.term_named(objective).counts_jobs else lengths)
    return Instance(
        lengths,
        due,
        machines=m,
        objective=objective,
        family=[names[k] for k in family],
        changeovers=rows,
        hard_deadline=where(has_deadline & ~is_pinned, end + rng.randint(0, slack + 1, n)),
        fixed_start=where(is_pinned, end - lengths),
        eligible=where(is_pinned, machine + 1),
        rejection_cost=where(is_optional & ~is_pinned, price),
        **_weights(objective, weights[0], weights[1], due, 125),
    )


def with_goals(
    rng: RandomState, n: int, m: int, tf: float, rdd: float, families: int, objective: str
) -> Instance:
    """Machines that differ only in what they cost, and changeovers with both times and costs."""
    goal, names = objectives.Objective.parse(objective), _names("F", families)
    lengths, family, (alpha, beta) = (
        rng.randint(10, 101, n),
        rng.randint(0, families, n),
        rng.randint(1, 11, (2, n)),
    )
    rows = _changeovers(rng, names, 5, 30, starts=False)
    costs, rates = rng.randint(10, 101, len(rows)).tolist(), rng.randint(1, 4, m).tolist()
    columns = {
        "due_date": due_dates(rng, int(lengths.sum()) / m, tf, rdd, n),
        "earliness_weight": alpha,
        "tardiness_weight": beta,
        "weight": beta,
    }
    machines = [
        {"machine": name, "cost_rate": rate} for name, rate in zip(_names("M", m), rates, strict=True)
    ]
    return Instance(
        lengths,
        machines=machines if objectives.MACHINE_COST in goal.names else m,
        objective=objective,
        family=[names[k] for k in family],
        changeovers=[
            {"from": before, "to": after, "time": time, "cost": cost}
            for (before, after, time), cost in zip(rows, costs, strict=True)
        ],
        **{key: column for key, column in columns.items() if key in goal.columns},
    )


def with_links(
    rng: RandomState,
    n: int,
    m: int,
    links: str,
    longest: int,
    tools: int | None,
    people: float,
    tf: float,
    rdd: float,
    objective: str,
) -> Instance:
    """Identical machines. Tools and setters come with setups, which take a tenth to a third of `longest`."""
    goal, wanted = objectives.Objective.parse(objective), set(links.split("+"))
    if unknown := wanted - set(_LINKS):
        raise InputError(f"links has {min(unknown)!r}; join any of {', '.join(_LINKS)} with +")
    lengths, (alpha, beta) = rng.randint(1, longest + 1, n), rng.randint(1, 11, (2, n))
    count, names = tools or max(m + 2, n // 10), _names("J", n)
    tool, crew = rng.randint(0, count, n), rng.randint(1, 6, n)
    setups = rng.randint(max(1, longest // 10), max(1, longest // 3) + 1, count)
    order, waits, reach = rng.permutation(n), rng.uniform(size=n) < 0.5, rng.randint(1, 6, n)
    columns: dict[str, Any] = {
        "due_date": due_dates(rng, int(lengths.sum()) / m, tf, rdd, n),
        "earliness_weight": alpha,
        "tardiness_weight": beta,
        "weight": beta,
    }
    stated = {key: column for key, column in columns.items() if key in goal.columns}
    if "predecessors" in wanted:  # half of the jobs wait for one of the five before them in a random order
        pairs = ((order[k - reach[k]], order[k]) for k in range(n) if waits[k] and k >= reach[k])
        stated["precedences"] = [(names[before], names[after]) for before, after in pairs]
    if wanted & {"tools", "setters"}:
        stated["tool" if "tools" in wanted else "family"] = [f"T{k + 1}" for k in tool]
        stated["setup_time"] = setups[tool]
    if "crews" in wanted:
        stated |= {"resources": {"crew": max(5, int(people * m))}, "crew": crew}
    if "setters" in wanted:
        stated["setup_crews"] = 1 + m // 8
    return Instance(lengths, machines=m, objective=objective, **stated)


def plant(
    rng: RandomState, n: int, m: int, families: int, seconds: bool, one_line: bool, objective: str
) -> Instance:
    """Times are in minutes, or in seconds. Due dates are the ends of the days that the work fills."""
    goal, names, lines = objectives.Objective.parse(objective), _names("F", families), _names("L", m)
    unit, days = 60 if seconds else 1, max(1, 300 * n // (m * _DAY))
    lengths, family = rng.randint(30 * unit, 570 * unit + 1, n), rng.randint(0, families, n)
    columns: dict[str, Any] = {
        "due_date": _DAY * unit * rng.randint(1, days + 1, n),
        "weight": rng.randint(1, 6, n),
    }
    rows = [(a, b, 15 * unit * time) for a, b, time in _changeovers(rng, names, 1, 6, starts=False)]
    counts = [1] * n if one_line else rng.randint((m + 1) // 2, m + 1, n)
    return Instance(
        lengths,
        machines=lines,
        objective=objective,
        family=[names[k] for k in family],
        changeovers=rows,
        eligible=[[lines[i] for i in rng.permutation(m)[:count]] for count in counts],
        **{key: column for key, column in columns.items() if key in goal.columns},
    )


def _common(objective: str) -> dict[str, Param]:
    return {
        **_SPREAD,
        "objective": Param(objectives.OBJECTIVES, objective, "the objective"),
        "breaks": Param(int, 0, "breaks on each machine", 0, 1000),
        "late_start": Param(bool, False, "whether each machine starts late"),
    }


SHOP_FAMILIES: dict[str, Any] = {
    "sen-bulbul": (
        sen_bulbul,
        _common(objectives.EARLINESS_TARDINESS)
        | {"changeovers": Param(int, 0, "longest job-to-job changeover; 0 gives none", 0, 1e6)},
    ),
    "goals": (
        with_goals,
        {
            **_SPREAD,
            "families": Param(
                int, 4, "families, with changeovers that take 5 to 30 and cost 10 to 100", 1, 1000
            ),
            "objective": Param(str, "tardiness then setup-time", "any sum or ranking"),
        },
    ),
    "plant": (
        plant,
        {
            "families": Param(int, 6, "families, with changeovers of 15 to 90 minutes", 1, 1000),
            "seconds": Param(bool, False, "whether times are in seconds, and not in whole minutes"),
            "one_line": Param(bool, False, "whether each order has one line, and not half of them or more"),
            "objective": Param(str, objectives.TARDINESS, "any sum or ranking"),
        },
    ),
    "links": (
        with_links,
        {
            "links": Param(str, "predecessors", f"any of {', '.join(_LINKS)}, joined by +"),
            "longest": Param(int, 30, "longest processing time", 1, 1e9),
            "people": Param(float, 3.0, "in the crew for each machine; a job needs 1 to 5", 0, 1e6),
            "tools": Param(int, None, "tools or families; by default M + 2, or a tenth of the jobs", 1, 1e6),
            **_SPREAD,
            "objective": Param(str, objectives.TARDINESS, "any sum or ranking"),
        },
    ),
    "rules": (
        with_rules,
        {
            "deadlines": Param(float, 0.3, "share of jobs with a hard deadline", 0, 1),
            "slack": Param(
                int, 100, "most time from a job's end in a hidden schedule to its deadline", 0, 1e9
            ),
            "pinned": Param(float, 0.05, "share of pinned jobs", 0, 1),
            "optional": Param(float, 0.2, "share of optional jobs", 0, 1),
            "families": Param(int, 1, "families, with changeovers of 5 to 30", 1, 1000),
            "objective": Param(objectives.OBJECTIVES, objectives.TARDINESS, "the objective"),
        },
    ),
    "shop": (
        speeds_and_families,
        _common(objectives.TARDINESS) | {"families": Param(int, 4, "families", 1, 1000)},
    ),
}
