"""Planning again: what an earlier plan has started stays as it is."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from duetime.core.data import Data
from duetime.core.errors import FlagsNeeded, InputError
from duetime.core.exact_times import Row, in_full
from duetime.core.numbers import FINEST, Exact, named_number, plain
from duetime.core.objectives import MACHINE_CHANGES, START_SHIFT
from duetime.core.origin import Origin
from duetime.core.schedule import as_schedule, remarks_of
from duetime.core.shops.rules import Slot

_MOST_NAMED = 20


def frozen_at(data: Data, origin: Origin, plan: Any, now: Any) -> tuple[Data, Origin]:
    """Return the problem from `now` on. `plan` may be None."""
    if now is None:
        raise FlagsNeeded("--freeze needs --now, the moment from which to plan again", ["--now", "WHEN"])
    assert data.shop is not None
    moment = data.on_grid(named_number("--now", now))
    if moment < 0:
        raise InputError(f"--now must not be before the start, but is {plain(moment)}")
    planned, gone, schedule = dict[int, Slot](), [], as_schedule([] if plan is None else plan)
    for row in schedule:
        if (j := data.position.get(row.job)) is None:
            gone.append(row.job)
            continue
        if j in planned:
            raise InputError(f"the plan to freeze has the job {row.job!r} twice")
        number = data.machine_number(row.machine)
        planned[j] = Slot(number - 1, start := data.on_grid(row.start, number))
        if start < moment and not (number and data.length(j, number)):
            machine = data.machine_name(number) if number else getattr(row.machine, "name", row.machine)
            raise InputError(f"the frozen job {row.job!r} is on the machine {machine}, which cannot run it")
    frozen = _in_exact_times(data, {j: slot for j, slot in planned.items() if slot.start < moment})
    prices = {j: price for j, price in data.rules.rejection_cost.items() if j not in frozen}
    free = {j: slot for j, slot in planned.items() if j not in frozen}
    earlier: dict[str, dict[int, Exact]] = {
        START_SHIFT: {j: slot.start for j, slot in free.items()},
        MACHINE_CHANGES: {j: slot.machine for j, slot in free.items()},
    }
    rules = replace(
        data.rules,
        rejection_cost=prices,
        now=moment,
        frozen=frozen,
        planned=None if plan is None else planned | frozen,
        earlier={
            term: own for term, own in earlier.items() if plan is not None and term in data.objective.names
        },
    )
    named = ", ".join(map(repr, gone[:_MOST_NAMED])) + (", and more" if len(gone) > _MOST_NAMED else "")
    notes = [f"these jobs of the plan to freeze are no longer in the job list: {named}"] if gone else []
    read = remarks_of(schedule)
    origin = replace(
        origin, notes=(*origin.notes, *read.notes, *notes), warnings=origin.warnings + read.warnings
    )
    shop = replace(data.shop, rules=rules)
    if START_SHIFT in rules.earlier:  # weekly breaks must reach past the jobs' waits
        shop = shop.listed_until(
            rules.last_wait + max(each.breaks.listed_until or 0 for each in shop.machines)
        )
    return replace(data, shop=shop), origin


def _in_exact_times(data: Data, slots: dict[int, Slot]) -> dict[int, Slot]:
    """A file has 15 digits of a start. Its grid may be finer, or have gone with some job."""
    if not data.is_rounded and all(data.scales[i] % start.denominator == 0 for i, start in slots.values()):
        return slots
    rows = []
    for j, (i, start) in slots.items():
        simple = Fraction(start).limit_denominator(FINEST)
        start = simple if math.isclose(simple, start, rel_tol=1e-14) else start
        rows.append(Row(start, data.soonest_end(j, i + 1, start), i + 1, data.names[j], ""))
    assert data.shop is not None
    before = replace(data, shop=replace(data.shop, rules=replace(data.rules, now=0)))
    return {data.position[row.job]: Slot(row.machine - 1, row.start) for row in in_full(before, rows)}
