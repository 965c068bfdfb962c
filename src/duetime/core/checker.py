"""The independent checker: the rules of the problem, spelled out on the user's own numbers.

It shares no code with the solvers, and every result passes through it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from duetime.core import objectives
from duetime.core.data import Data
from duetime.core.exact_times import Row, exact_rows
from duetime.core.instance import Instance, data_of, origin_of
from duetime.core.links.usage import broken_links
from duetime.core.numbers import Exact, Number, exact_sum, plain, plain_cost
from duetime.core.schedule import as_schedule, remarks_of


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


def check(instance: Instance, schedule: Any) -> Verdict:
    """Check a schedule against every rule, and compute its cost.

    Args:
        instance: The problem.
        schedule: A Schedule, a Result or a list of rows.
    """
    schedule = as_schedule(schedule)
    position, rows = data_of(instance).position, exact_rows(data_of(instance), schedule)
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


def _term_values(instance: Instance, rows: list[Row]) -> dict[str, Exact]:
    names = dict.fromkeys([*data_of(instance).objective.names, objectives.MAKESPAN])
    return {name: _term_value(instance, name, rows) for name in names}


def _term_value(instance: Instance, name: str, rows: list[Row]) -> Exact:
    data = data_of(instance)
    placed, due = [(data.position[row.job], row) for row in rows], data.columns["due_date"]
    if name in objectives.TERMS:
        return exact_sum(
            job_cost(instance, j, row.end, row.machine, objectives.TERMS[name]) for j, row in placed
        )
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
            return exact_sum(
                shop.machines[i].cost_rate * (shop.time(j, i) or 0) for i, _, j in _steps(data, rows)
            )
        case objectives.START_SHIFT:
            starts = data.rules.priced(name)
            shifts = (row.start - starts[j] for j, row in placed if j in starts)
            return exact_sum(max(shift, -shift) for shift in shifts)
        case objectives.MACHINE_CHANGES:
            machines = data.rules.priced(name)
            return sum(row.machine - 1 != machines[j] for j, row in placed if j in machines)
        case objectives.IMBALANCE:
            loads: list[Exact] = [0] * data.machines
            for i, previous, j in _steps(data, rows):
                loads[i] += shop.setup(i, previous, j) + (shop.time(j, i) or 0)
            return max(loads) - min(loads)
    raise ValueError(f"unknown term {name}")


def _steps(data: Data, rows: list[Row]) -> Iterator[tuple[int, int | None, int]]:
    """For each job: its machine from 0, the job before it there, and the job."""
    last: dict[int, int] = {}
    for row in sorted(row for row in rows if row.machine):
        yield row.machine - 1, last.get(row.machine), data.position[row.job]
        last[row.machine] = data.position[row.job]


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


def _listing_violations(data: Data, rows: list[Row]) -> Iterator[Violation]:
    position, counts = data.position, Counter(row.job for row in rows)
    for job, count in counts.items():
        if job not in position:
            yield Violation(job, "unknown-job", f"job {job} is not in the instance")
        elif count > 1:
            yield Violation(job, "repeated-job", f"job {job} is scheduled {count} times")
    for job, j in position.items():
        if job not in counts and j not in data.rules.rejection_cost:
            yield Violation(job, "missing-job", f"job {job} is missing from the schedule")


def _job_violations(instance: Instance, j: int, row: Row) -> Iterator[Violation]:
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


def _rule_violations(data: Data, j: int, row: Row) -> Iterator[Violation]:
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


def _machine_violations(instance: Instance, rows: list[Row]) -> Iterator[Violation]:
    no_idle = instance.idle == objectives.FORBIDDEN
    data, by_machine = data_of(instance), defaultdict(list)
    for row in sorted(rows):
        by_machine[row.machine, "" if row.machine else row.given].append(row)
    for (number, given), queue in sorted(by_machine.items()):
        last: Row | None = None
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


def _setup_violations(data: Data, last: Row | None, row: Row) -> Iterator[Violation]:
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
        and pair[2] not in data.rules.frozen
        and machine.breaks.worked(row.start) - setup < machine.breaks.worked(now)
    ):
        yield Violation(
            row.job, "now", f"{starts}; its setup of {plain(setup)} would begin before {plain(now)}"
        )
    if not data.shop.allows(*pair):
        yield Violation(row.job, "changeover", f"{starts}; {since} that changeover is forbidden")
