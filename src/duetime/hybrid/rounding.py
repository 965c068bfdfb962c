"""Times with more digits than the solvers hold. They solve an easier problem on a coarser grid.

Jobs get shorter, releases earlier and due windows wider, so that any schedule, rounded down, is one of the
easier problem and costs no more there. Its bound therefore holds. Its schedule is then timed for the user's
own numbers.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from duetime.core.checker import check, job_cost
from duetime.core.data import EXACT_COSTS, TIMES
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of, origin_of, with_data
from duetime.core.numbers import FINEST, Exact, exactly, plain, plain_cost
from duetime.core.objectives import FORBIDDEN
from duetime.core.origin import Origin
from duetime.core.result import INFEASIBLE, Progress, Result
from duetime.core.schedule import Schedule
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT
from duetime.problem.run import Callback

_COARSEST = 10_000  # steps to the longest job


def _step(instance: Instance, for_a_model: bool) -> Fraction:
    data, lengths = data_of(instance), data_of(instance).columns["processing_time"]
    step = Fraction(data.largest_cost) / EXACT_COSTS
    if data_of(instance).term.counts_jobs:  # whose costs do not grow with the steps
        step /= min(_COARSEST, len(instance))
    if for_a_model:
        step = max(step, Fraction(max(lengths), LARGEST_SAFE_COEFFICIENT))
    step = Fraction(10) ** math.ceil(math.log10(step))
    while step > min(lengths) or step * _COARSEST > max(lengths):
        step /= 10
    return step


def easier(instance: Instance, step: Fraction) -> Instance:
    """The problem in whole steps. Without idle time, an end falls behind by up to a step for each job."""
    data = data_of(instance)
    if data.term.due_column == "release_date":  # which would have to be rounded both ways
        raise InputError(f"{data.term.name} needs times with fewer digits; round them with --resolution")
    columns: dict[str, Any] = {key: data.columns[key] for key in data.term.columns}
    for key in set(TIMES) & set(columns):
        columns[key] = [-(-time // step) if key == "due_date" else time // step for time in columns[key]]
    if "earliest_due_date" in columns:
        behind = len(instance) if data.idle == FORBIDDEN else 1
        columns["earliest_due_date"] = [time - behind for time in columns["earliest_due_date"]]
    if data.undated:
        columns["due_date"] = [
            None if j in data.undated else due for j, due in enumerate(columns["due_date"])
        ]
    problem: dict[str, Any] = {"machines": data.machines, "objective": instance.objective, "idle": data.idle}
    try:
        if data.horizon is not None:
            problem["horizon"] = max(
                exactly(data.horizon) // step, Instance(**columns, **problem).horizon or 0
            )
        return Instance(**columns, **problem, job=data.names)
    except InputError:
        raise InputError("the times differ too much in size to be rounded; use --resolution") from None


def easier_shop(instance: Instance, step: Fraction) -> Instance:
    """In the user's own units, with only the times rounded that have too many digits."""
    data = data_of(instance)
    assert data.shop is not None

    def down(time: Any) -> Any:
        return time if time is None or time.denominator <= FINEST else time // step * step

    def up(time: Exact) -> Any:
        return -down(-time)

    machines = list(data.shop.machines)
    for group in data.shop.classes:
        times = (data.shop.time(j, group[0]) for j in range(len(instance)))
        column = tuple(time and time // step * step for time in times)
        for i in group:
            machines[i] = machines[i]._replace(speed=1, times=column)
    columns = {key: [*map(up if key == "due_date" else down, data.columns[key])] for key in TIMES}
    deadlines = {j: up(time) for j, time in data.rules.hard_deadline.items()}
    shop = replace(
        data.shop,
        machines=tuple(machines),
        work=columns["processing_time"],
        setup_time=[*map(down, data.shop.setup_time)],
        rules=replace(data.rules, hard_deadline=deadlines),
    )
    coarse = replace(data, columns=data.columns | columns, shop=shop)
    if coarse.overflow(is_rounded=False) or any(0 in (machine.times or ()) for machine in machines):
        raise InputError("the times differ too much in size to be rounded; use --resolution")
    return with_data(instance, coarse, Origin())


def _timed(instance: Instance, rough: Schedule, step: Fraction, keeps_machines: bool = True) -> Schedule:
    """Keep the order, and start each job as near its rough start as is feasible, and not just early."""
    data, free, rows = data_of(instance), defaultdict[int, Exact](int), []
    machines, margin = range(1, min(len(instance), data.machines) + 1), len(instance) * step
    windows = [term for term in data.objective.terms if term.has_windows]
    last, unit = dict[int, int](), 1 if data.shop else step
    for row in sorted(rough, key=lambda row: row.start):
        j = data.position[row.job]
        machine = row.machine if keeps_machines else min(machines, key=free.__getitem__)
        machine = data.machine_number(machine) if data.shop else machine
        length, earliest = data.length(j, machine) or 0, data.columns["earliest_due_date"][j]
        start, breaks = data.soonest_start(j, machine, last.get(machine), free[machine]), data.breaks(machine)
        if data.idle != FORBIDDEN and data.objective.has_windows:
            wished: Exact = exactly(row.start) * unit // step * step
            if -margin <= wished + length - earliest <= margin:
                wished = earliest - length
            ends = (data.soonest_end(j, machine, time) for time in (max(start, wished), start))
            waiting, at_once = (
                sum(job_cost(instance, j, end, machine, term) for term in windows) for end in ends
            )
            start = wished if waiting < at_once else start
        start = data.rules.fixed_start.get(j, breaks.last_moment(breaks.worked(start)))
        free[machine], last[machine] = data.soonest_end(j, machine, start), j
        rows.append((row.job, machine, plain(start), plain(free[machine])))
    if data.horizon is not None and max(free.values()) > exactly(data.horizon) and keeps_machines:
        return _timed(instance, rough, step, keeps_machines=False)  # the first free machine always has room
    return Schedule(sorted(rows, key=lambda row: row[1:3]))


def _roughly(coarse: Instance, instance: Instance, schedule: Schedule, step: Fraction) -> Schedule:
    data, free, rows = data_of(coarse), defaultdict[int, Exact](int), []
    for row in sorted(schedule, key=lambda row: row.start):
        j, machine = data.position[row.job], data_of(instance).machine_number(row.machine)
        start = max(free[machine], data.columns["release_date"][j])
        start = start if data.idle == FORBIDDEN else max(start, exactly(row.start) // step)
        free[machine] = start + data.columns["processing_time"][j]
        rows.append((row.job, machine, start, free[machine]))
    return Schedule(rows)


def solve_rounded(
    instance: Instance, solve: Callable[..., Result], start: Any, callback: Callback | None, for_a_model: bool
) -> Result:
    """`solve` takes an instance, a `warm_start` and a `callback`. A schedule as `start` is feasible."""
    step = _step(instance, for_a_model)
    is_shop = data_of(instance).shop is not None
    coarse = easier_shop(instance, step) if is_shop else easier(instance, step)
    unit = 1 if is_shop or data_of(instance).term.counts_jobs else step

    def scaled(cost: Any) -> Any:
        return None if cost is None else plain_cost(exactly(cost) * unit)

    def timed(rough: Schedule | None) -> Schedule | None:
        return None if rough is None else _timed(instance, rough, step)

    def relay(seen: Progress) -> object:
        assert callback is not None
        return callback(
            Progress(seen.seconds, scaled(seen.cost), scaled(seen.lower_bound), lambda: timed(seen.schedule))
        )

    given = start if isinstance(start, Schedule) else None
    rough = start
    if given is not None:
        rough = _timed(coarse, given, step) if is_shop else _roughly(coarse, instance, given, step)
    result = solve(coarse, warm_start=rough, callback=callback and relay)
    history = [(seconds, scaled(cost), scaled(bound)) for seconds, cost, bound in result.history]
    bound, checked = scaled(result.lower_bound), []
    notes = [
        f"the solver rounded times to {plain(step)}; the schedule, its cost and the bound are for your own"
    ]
    for schedule in (each for each in (timed(result.schedule), given) if each is not None):
        if (verdict := check(instance, schedule)).feasible:
            checked.append(([level["cost"] for level in verdict.levels], schedule, verdict.terms))
        elif data_of(instance).rules.timed_jobs:
            notes.append(
                "its best schedule keeps the hard rules only with the rounded times; use --resolution"
            )
        else:
            raise RuntimeError(f"bug in rounding: the checker refuses its schedule: {verdict}")
    nothing: Any = [None] * len(result.levels), None, {}
    (cost, *later), best, terms = min(checked, key=lambda entry: [*map(exactly, entry[0])], default=nothing)
    is_optimal = cost is not None and bound is not None and exactly(cost) == exactly(bound) and not any(later)
    without = INFEASIBLE if result.status == INFEASIBLE else "no-solution"
    return replace(
        result,
        status="optimal" if is_optimal else without if best is None else "feasible",
        _later_levels=tuple((each, None if each is None else 0) for each in later),
        cost=cost,
        lower_bound=bound,
        schedule=best,
        terms=terms,
        horizon=instance.horizon,
        notes=(*origin_of(instance).notes, *notes, *result.notes[len(origin_of(coarse).notes) :]),
        warnings=origin_of(instance).warnings,
        history=(*history, (result.seconds, cost, bound)),
        _instance=instance,
    )
