"""The independent checker: the rules of the problem, spelled out on the user's own numbers.

It shares no code with the solvers, and every result passes through it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from duetime.core import objectives
from duetime.core.data import TIMES, Data
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.links.usage import broken_links
from duetime.core.numbers import Exact, Number, plain, plain_cost
from duetime.core.schedule import Schedule, as_schedule, remarks_of

_DIGITS = Fraction(1, 10**14)  # of a time, which rounding to 15 digits may change
_MOST_READINGS = 20  # of one machine's rounded times, that are followed at once


@dataclass(frozen=True)
class Violation:
    """One broken rule. `job` is None where the rule is about the machines."""

    job: str | None
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """What `check` found.

    Attributes:
        feasible: Whether the schedule keeps every rule.
        cost: None unless the schedule lists each job once, or may leave it out.
        violations: Each has a `job`, a `rule` and a `message`.
        notes: Remarks on how the problem and the schedule were read.
        warnings: What may make this a different problem than yours.
        terms: The value of each term of the objective, and the makespan.
        levels: Each level's `objective` and `cost`.
    """

    feasible: bool
    cost: Number | None
    violations: tuple[Violation, ...]
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    terms: Mapping[str, Number] = field(default_factory=dict, repr=False, compare=False)
    levels: tuple[dict[str, Any], ...] = field(default=(), repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `duetime check --json` prints."""
        violations = [asdict(violation) for violation in self.violations]
        found: dict[str, Any] = {"feasible": self.feasible, "cost": self.cost, "violations": violations}
        found |= {"terms": dict(self.terms), "levels": list(self.levels)}
        return {"format_version": 1, **found, "notes": list(self.notes), "warnings": list(self.warnings)}


class _Row(NamedTuple):
    start: Exact
    end: Exact
    machine: int  # 0 if there is no such machine
    job: str
    given: str  # the machine, as the schedule has it


class _Reading(NamedTuple):
    """A machine's first rows in exact times: the last of them, and the reading of those before."""

    free: Exact
    cost: Exact
    row: _Row | None
    before: Any


def check(instance: Instance, schedule: Any) -> Verdict:
    """Check a schedule against every rule, and compute its cost.

    Args:
        instance: The problem.
        schedule: A Schedule, a Result or a list of rows.
    """
    schedule = as_schedule(schedule)
    position, rows = data_of(instance).position, exact_rows(instance, schedule)
    listing = list(_listing_violations(data_of(instance), rows))
    known = [row for row in rows if row.job in position]
    timing = [found for row in known for found in _job_violations(instance, position[row.job], row)]
    violations = (*listing, *timing, *_machine_violations(instance, known))
    if data_of(instance).links.names:
        violations += tuple(Violation(*broken) for broken in broken_links(data_of(instance), known))
    values = {} if listing else _term_values(instance, rows)
    levels: tuple[dict[str, Any], ...] = tuple(
        {"objective": str(level), "cost": None if listing else plain_cost(level.cost(values))}
        for level in data_of(instance).objective.levels
    )
    terms = {name: plain_cost(value) for name, value in values.items()}
    origin, (notes, warnings) = origin_of(instance), remarks_of(schedule)
    remarks = origin.notes + notes, origin.warnings + warnings
    return Verdict(not violations, levels[0]["cost"], violations, *remarks, terms, levels)


def _term_values(instance: Instance, rows: list[_Row]) -> dict[str, Exact]:
    names = dict.fromkeys([*data_of(instance).objective.names, objectives.MAKESPAN])
    return {name: _term_value(instance, name, rows) for name in names}


def _term_value(instance: Instance, name: str, rows: list[_Row]) -> Exact:
    data = data_of(instance)
    placed, due = [(data.position[row.job], row) for row in rows], data.columns["due_date"]
    if name in objectives.TERMS:
        return sum(job_cost(instance, j, row.end, row.machine, objectives.TERMS[name]) for j, row in placed)
    if name == objectives.MAKESPAN:
        return max((row.end for row in rows), default=0)
    if name == objectives.REJECTION:
        running = {j for j, _ in placed}
        return sum(price for j, price in data.rules.rejection_cost.items() if j not in running)
    shop = data.shop
    assert shop is not None
    match name:
        case objectives.MAX_TARDINESS:
            return max([0, *(row.end - due[j] for j, row in placed if j not in data.undated)])
        case objectives.SETUP_TIME:
            return sum(shop.setup(*step) for step in _steps(data, rows))
        case objectives.SETUP_COST:
            return sum(shop.setup_cost(*step) for step in _steps(data, rows))
        case objectives.CHANGEOVERS:
            return sum(shop.changes_over(*step) for step in _steps(data, rows))
        case objectives.MACHINE_COST:
            return sum(shop.machines[i].cost_rate * (shop.time(j, i) or 0) for i, _, j in _steps(data, rows))
        case objectives.IMBALANCE:
            loads: list[Exact] = [0] * data.machines
            for i, previous, j in _steps(data, rows):
                loads[i] += shop.setup(i, previous, j) + (shop.time(j, i) or 0)
            return max(loads) - min(loads)
    raise ValueError(f"unknown term {name}")


def _steps(data: Data, rows: list[_Row]) -> Iterator[tuple[int, int | None, int]]:
    """For each job: its machine from 0, the job before it there, and the job."""
    last: dict[int, int] = {}
    for row in sorted(row for row in rows if row.machine):
        yield row.machine - 1, last.get(row.machine), data.position[row.job]
        last[row.machine] = data.position[row.job]


def exact_rows(instance: Instance, schedule: Schedule) -> list[_Row]:
    """The schedule in the exact times that its floats stand for."""
    data, rows = data_of(instance), list[_Row]()
    for job, machine, start, end in schedule:
        number, given = data.machine_number(machine), getattr(machine, "name", str(machine))
        rows.append(_Row(data.on_grid(start, number), data.on_grid(end, number), number, job, given))
    if not data.is_rounded:
        return rows
    queues = defaultdict(list)
    for row in sorted(rows):
        queues[row.machine].append(row)
    return [row for queue in queues.values() for row in _in_full(instance, queue)]


def _rounds_to(row: _Row, start: Exact, end: Exact) -> bool:
    near = _DIGITS * max(row.end, -row.end)
    return -near <= start - row.start <= near and -near <= end - row.end <= near


def _anchored_starts(instance: Instance, queue: list[_Row]) -> list[list[Exact]]:
    """For each row, the starts at which its job, or one that follows it without a gap, ends at a due date."""
    data, later, found = data_of(instance), list[Exact](), []
    for row in reversed(queue):
        if (j := data.position.get(row.job)) is not None:
            length, (due, earliest) = (
                data.length(j, row.machine) or 0,
                (data.columns[key][j] for key in TIMES[1:3]),
            )
            ends = dict.fromkeys([due, earliest, *later[:_MOST_READINGS]])
            later = [end - length for end in ends if _rounds_to(row, end - length, end)]
        found.append(later)
    return found[::-1]


def _in_full(instance: Instance, queue: list[_Row]) -> list[_Row]:
    """Sums of 15-digit times have more digits than a schedule holds. Undo that rounding on one machine.

    A row stands for a job of exactly its length, which starts when the machine is free or the job
    released, or is anchored at a due date. Of several such readings, the cheapest that is feasible counts.
    """
    data, readings = data_of(instance), [_Reading(0, 0, None, None)]
    previous = None
    for row, anchored in zip(queue, _anchored_starts(instance, queue), strict=True):
        longer = []
        if (j := data.position.get(row.job)) is not None:
            for reading in readings:
                ready = data.soonest_start(j, row.machine, previous, reading.free)
                waits = [] if instance.idle == objectives.FORBIDDEN else [*anchored, row.start]
                for start in dict.fromkeys([ready, *waits]):
                    if start >= ready and _rounds_to(
                        row, start, end := data.soonest_end(j, row.machine, start)
                    ):
                        cost = reading.cost + job_cost(instance, j, end, row.machine)
                        longer.append(_Reading(end, cost, row._replace(start=start, end=end), reading))
        previous = j
        # A reading that frees the machine later is worth keeping only if it is cheaper.
        kept: list[_Reading] = []
        for reading in sorted(longer, key=lambda each: (each.free, each.cost)):
            if not kept or reading.cost < kept[-1].cost:
                kept.append(reading)
        readings = kept[:1] + kept[1:][-_MOST_READINGS:] or [_Reading(row.end, 0, row, readings[-1])]
    rows, last = [], readings[-1]
    while last.row is not None:
        rows.append(last.row)
        last = last.before
    return rows[::-1]


def job_cost(
    instance: Instance, j: int, end: Exact, machine: int = 0, term: objectives.Term | None = None
) -> Exact:
    data = data_of(instance)
    columns, term, worked = data.columns, term or data.term, data.breaks(machine).worked
    if j in data.undated and term.has_due_dates:
        return 0
    due, length = columns["due_date"][j], data.length(j, machine) or columns["processing_time"][j]
    completion = objectives.Completion(
        earliness=max(0, columns["earliest_due_date"][j] - end),
        tardiness=max(0, end - due),
        late_work=min(length, max(0, worked(end) - worked(due))) if end > due else 0,
        early_weight=columns[term.early_weight][j] if term.early_weight else 0,
        late_weight=columns[term.late_weight][j],
        end=end,
        release=columns["release_date"][j],
    )
    return term.job_cost(completion)


def _listing_violations(data: Data, rows: list[_Row]) -> Iterator[Violation]:
    position, counts = data.position, Counter(row.job for row in rows)
    for job, count in counts.items():
        if job not in position:
            yield Violation(job, "unknown-job", f"job {job} is not in the instance")
        elif count > 1:
            yield Violation(job, "repeated-job", f"job {job} is scheduled {count} times")
    for job, j in position.items():
        if job not in counts and j not in data.rules.rejection_cost:
            yield Violation(job, "missing-job", f"job {job} is missing from the schedule")


def _job_violations(instance: Instance, j: int, row: _Row) -> Iterator[Violation]:
    data, (start, end, machine, job, given) = data_of(instance), row
    processing, release = data.length(j, machine), data.columns["release_date"][j]
    worked = data.breaks(machine).worked(end) - data.breaks(machine).worked(start)
    if not machine:
        known = ", ".join(data.machine_names[:20]) if data.machine_names else f"1 to {instance.machines}"
        yield Violation(job, "machine", f"job {job} is on machine {given}, not on {known}")
    if processing is None:
        yield Violation(job, "eligible", f"job {job} cannot run on machine {data.machine_name(machine)}")
    elif worked != processing and (machine or not data.shop):
        span = f"from {plain(start)} to {plain(end)}"
        if worked != end - start:
            span += f" and works for {plain(worked)}"
        where = f" on machine {data.machine_name(machine)}" if data.shop else ""
        yield Violation(job, "duration", f"job {job} runs {span}, but takes {plain(processing)}{where}")
    if start < release:
        yield Violation(
            job, "release", f"job {job} starts at {plain(start)}, before its release date {plain(release)}"
        )
    if instance.horizon is not None and end > data_of(instance).on_grid(instance.horizon):
        yield Violation(
            job, "horizon", f"job {job} ends at {plain(end)}, after the horizon {instance.horizon}"
        )
    if data.shop:
        yield from _rule_violations(data, j, row)


def _rule_violations(data: Data, j: int, row: _Row) -> Iterator[Violation]:
    assert data.shop is not None
    rules, (start, end, machine, job, _) = data.rules, row
    starts, ends = f"job {job} starts at {plain(start)}", f"job {job} ends at {plain(end)}"
    if end > rules.hard_deadline.get(j, end):
        yield Violation(job, "deadline", f"{ends}, after its hard deadline {plain(rules.hard_deadline[j])}")
    if start != rules.fixed_start.get(j, start):
        yield Violation(job, "fixed-start", f"{starts}, not at its fixed start {plain(rules.fixed_start[j])}")
    if (slot := rules.frozen.get(j)) and slot != (machine - 1, start):
        place = f"{plain(slot.start)} on machine {data.machine_name(slot.machine + 1)}"
        yield Violation(job, "frozen", f"job {job} has already started, at {place}")
    if not slot and rules.now is not None and start < rules.now:
        yield Violation(job, "now", f"{starts}, but it is now {plain(rules.now)}")


def _machine_violations(instance: Instance, rows: list[_Row]) -> Iterator[Violation]:
    no_idle = instance.idle == objectives.FORBIDDEN
    data, by_machine = data_of(instance), defaultdict(list)
    for row in sorted(rows):
        by_machine[row.machine, "" if row.machine else row.given].append(row)
    for (number, given), queue in sorted(by_machine.items()):
        last: _Row | None = None
        machine = given or data.machine_name(number)
        for row in queue:
            free = last.end if last else 0
            if last and row.start < free:
                message = f"job {row.job} starts at {plain(row.start)} on machine {machine}"
                yield Violation(
                    row.job, "overlap", f"{message}, where job {last.job} runs until {plain(free)}"
                )
            elif no_idle and row.start > free:
                message = f"machine {machine} is idle from {plain(free)} until job {row.job} starts"
                yield Violation(row.job, "idle", f"{message} at {plain(row.start)}")
            elif data.shop and number:
                yield from _setup_violations(data, last, row)
            if last is None or row.end > last.end:
                last = row
    needed = min(len(instance), instance.machines)
    if no_idle and len(by_machine) < needed:
        message = f"with idle time forbidden {needed} machines must start at 0, but {len(by_machine)} do"
        yield Violation(None, "unused-machine", message)


def _setup_violations(data: Data, last: _Row | None, row: _Row) -> Iterator[Violation]:
    assert data.shop is not None
    machine = data.shop.machines[row.machine - 1]
    pair = row.machine - 1, data.position[last.job] if last else None, data.position[row.job]
    setup, now, since = (
        data.shop.setup(*pair),
        data.rules.now,
        f"after job {last.job}" if last else "as the first job",
    )
    room = machine.breaks.worked(row.start) - machine.breaks.worked(last.end if last else machine.available)
    starts = f"job {row.job} starts at {plain(row.start)} on machine {machine.name}"
    if last is None and row.start < machine.available:
        if machine.available:  # else it is also before its release date
            yield Violation(
                row.job, "available", f"{starts}, which is available from {plain(machine.available)}"
            )
    elif room < setup:
        yield Violation(
            row.job, "setup", f"{starts}; {since} it needs a setup of {plain(setup)}, but has {plain(room)}"
        )
    elif (
        now is not None
        and now <= row.start
        and machine.breaks.worked(row.start) - setup < machine.breaks.worked(now)
    ):
        yield Violation(
            row.job, "now", f"{starts}; its setup of {plain(setup)} would begin before {plain(now)}"
        )
    if not data.shop.allows(*pair):
        yield Violation(row.job, "changeover", f"{starts}; {since} that changeover is forbidden")
