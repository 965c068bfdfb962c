"""Machines that differ, setups and breaks, in the user's own numbers."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from duetime.core.links.links import Links
from duetime.core.numbers import Exact, common_divisor, exact_sum
from duetime.core.objectives import CHANGEOVERS, MACHINE_CHANGES, SETUP_COST, SETUP_TIME, START_SHIFT
from duetime.core.shops.breaks import Breaks
from duetime.core.shops.rules import Rules

# From one family to another. None is the state before a machine's first job, if it has no initial family.
Pair = tuple[str | None, str]
Changeovers = Mapping[Pair, Exact]


class Machine(NamedTuple):
    name: str
    speed: Exact = 1
    available: Exact = 0
    initial: str | None = None
    breaks: Breaks = Breaks()
    times: tuple[Exact | None, ...] | None = None  # its own column; None in it for a job that it cannot run
    changeovers: Changeovers | None = None  # its own rows, which go before those for all machines
    forbidden: frozenset[Pair] = frozenset()
    working_hours: str | None = None  # its own, which are among its `breaks`
    setup_costs: Changeovers | None = None  # like its `changeovers`
    cost_rate: Exact = 0
    resumes: bool = False  # it is available once its frozen jobs are done


class Costs(NamedTuple):
    """What setups cost, beside the machines' own rows."""

    by_job: list[Exact | None]
    changeovers: Changeovers


@dataclass(frozen=True, eq=False)
class Shop:
    """The sequences are by job."""

    machines: tuple[Machine, ...]
    work: list[Exact]  # a job's time at speed 1
    family: list[str]
    setup_time: list[Exact | None]
    eligible: list[frozenset[int] | None]
    changeovers: Changeovers
    rules: Rules = field(default_factory=Rules)
    costs: Costs | None = None  # set if the objective is not simple, or there are links
    links: Links = field(default_factory=Links)

    @classmethod
    def of_one_machine(cls, work: list[Exact]) -> "Shop":
        """It stands for any number of identical ones."""
        return cls((Machine(""),), work, [""] * len(work), [None] * len(work), [None] * len(work), {})

    def time(self, j: int, i: int) -> Exact | None:
        """Job `j`'s time on machine `i`, or None if it cannot run there."""
        machine, eligible = self.machines[i], self.eligible[j]
        if eligible is not None and i not in eligible:
            return None
        if machine.times is not None:
            return machine.times[j]
        return self.work[j] if machine.speed == 1 else Fraction(self.work[j]) / machine.speed

    def changeover(self, i: int, before: str | None, after: str) -> Exact | None:
        own = self.machines[i].changeovers or {}
        return own.get((before, after), self.changeovers.get((before, after)))

    def setup(self, i: int, previous: int | None, j: int) -> Exact:
        """The setup on machine `i` before job `j`, after job `previous` or at the machine's start."""
        before = self.family_before(i, previous)
        listed = self.changeover(i, before, self.family[j])
        if listed is not None:
            return listed
        return 0 if before == self.family[j] else self.setup_time[j] or 0

    def setup_cost(self, i: int, previous: int | None, j: int) -> Exact:
        """Looked up like the setup's time."""
        assert self.costs is not None
        pair = self.family_before(i, previous), self.family[j]
        listed = (self.machines[i].setup_costs or {}).get(pair, self.costs.changeovers.get(pair))
        return listed if listed is not None else 0 if pair[0] == pair[1] else self.costs.by_job[j] or 0

    def changes_over(self, i: int, previous: int | None, j: int) -> bool:
        return self.family_before(i, previous) not in (None, self.family[j])

    def between_jobs(self, term: str) -> Callable[[int, int | None, int], Exact]:
        """A term's value for a machine, the job before, and the job."""
        return {SETUP_TIME: self.setup, SETUP_COST: self.setup_cost, CHANGEOVERS: self.changes_over}[term]

    def family_before(self, i: int, previous: int | None) -> str | None:
        return self.machines[i].initial if previous is None else self.family[previous]

    def setup_costs(self) -> Iterator[Exact]:
        assert self.costs is not None
        tables = (self.costs.changeovers, *(machine.setup_costs or {} for machine in self.machines))
        return itertools.chain(filter(None, self.costs.by_job), *(table.values() for table in tables))

    def allows(self, i: int, previous: int | None, j: int) -> bool:
        return (self.family_before(i, previous), self.family[j]) not in self.machines[i].forbidden

    @cached_property
    def forbids(self) -> bool:
        return any(machine.forbidden for machine in self.machines)

    @property
    def rule_names(self) -> list[str]:
        """The hard rules and links that are in use, for a message."""
        return [*self.rules.names, *(["forbidden changeovers"] if self.forbids else []), *self.links.names]

    def subset(self, jobs: Sequence[int]) -> "Shop":
        """With only these jobs, which are numbered anew."""

        def cells(column: Any) -> Any:
            return [column[j] for j in jobs]

        return Shop(
            tuple(
                machine._replace(times=machine.times and (*cells(machine.times),))
                for machine in self.machines
            ),
            work=cells(self.work),
            family=cells(self.family),
            setup_time=cells(self.setup_time),
            eligible=cells(self.eligible),
            changeovers=self.changeovers,
            rules=self.rules.among(jobs),
            costs=self.costs and self.costs._replace(by_job=cells(self.costs.by_job)),
            links=self.links.among(jobs),
        )

    @cached_property
    def from_now(self) -> "Shop":
        """The same problem without `now`. Frozen jobs run on copies of their machines, which come last.

        No other job starts before them. So a machine goes on where its copy leaves off, and not before `now`.
        """
        now, frozen, count = self.rules.now, self.rules.frozen, len(self.machines)
        if now is None:
            return self
        last = {slot.machine: j for j, slot in sorted(frozen.items(), key=lambda item: item[1])}
        machines = [machine._replace(available=max(machine.available, now)) for machine in self.machines]
        for i, j in last.items():
            breaks = machines[i].breaks
            end = breaks.first_moment(breaks.worked(frozen[j].start) + (self.time(j, i) or 0))
            available = max(machines[i].available, end)
            machines[i] = machines[i]._replace(available=available, initial=self.family[j], resumes=True)
        copies, everywhere = {i: count + k for k, i in enumerate(last)}, frozenset(range(count))
        eligible: list[frozenset[int] | None] = [
            frozenset([copies[frozen[j].machine]]) if j in frozen else rule or everywhere
            for j, rule in enumerate(self.eligible)
        ]
        rules = replace(
            self.rules,
            now=None,
            frozen={j: slot._replace(machine=copies[slot.machine]) for j, slot in frozen.items()},
        )
        return replace(
            self, machines=(*machines, *(self.machines[i] for i in last)), eligible=eligible, rules=rules
        )

    def listed_until(self, time: Exact) -> "Shop":
        """The same shop, whose lists of breaks reach this time."""
        longer = {breaks: breaks.until(time) for breaks in {machine.breaks for machine in self.machines}}
        return replace(self, machines=tuple(m._replace(breaks=longer[m.breaks]) for m in self.machines))

    def setup_times(self) -> Iterator[Exact]:
        tables = (self.changeovers, *(machine.changeovers or {} for machine in self.machines))
        return itertools.chain(filter(None, self.setup_time), *(table.values() for table in tables))

    @cached_property
    def has_setups(self) -> bool:
        """Whether it matters which job comes before another."""
        return any(self.setup_times()) or self.forbids

    @cached_property
    def has_breaks(self) -> bool:
        return any(machine.breaks.spans for machine in self.machines)

    @cached_property
    def classes(self) -> list[list[int]]:
        """The machines, grouped where they are alike in all respects."""
        rules = list(set(self.eligible) - {None})
        groups: dict[Any, list[int]] = {}
        homes = {*self.rules.earlier.get(MACHINE_CHANGES, {}).values()}
        for i, machine in enumerate(self.machines):
            times = machine.speed if machine.times is None else machine.times
            setups = (
                (machine.initial, frozenset((machine.changeovers or {}).items()), machine.forbidden)
                if self.has_setups
                else None
            )
            costs = self.costs and (
                machine.initial,
                machine.cost_rate,
                frozenset((machine.setup_costs or {}).items()),
            )
            admits = tuple(i in (rule or ()) for rule in rules), i if i in homes else None
            groups.setdefault((times, machine.available, machine.breaks, setups, costs, admits), []).append(i)
        return list(groups.values())

    @property
    def is_identical(self) -> bool:
        """Whether the machines are alike after all, with no setups, breaks or late start."""
        return len(self.classes) == 1 and not (
            self.has_setups or self.has_breaks or self.machines[0].available
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has nothing that a list of jobs cannot say."""
        return self.is_identical and not (self.rules.names or self.costs)

    @cached_property
    def shared_step(self) -> Fraction:
        """The greatest common divisor of all the shop's times but those of the jobs."""
        pauses = (edge for machine in self.machines for span in machine.breaks.spans for edge in span)
        opens = (machine.available for machine in self.machines if not machine.resumes)
        limits = *self.rules.hard_deadline.values(), self.rules.now or 0, *self.links.precedences.values()
        starts = self.rules.earlier.get(START_SHIFT, {}).values()
        return common_divisor([*self.setup_times(), *pauses, *opens, *limits, *starts])

    @cached_property
    def own_steps(self) -> list[Fraction]:
        """For each machine, the greatest common divisor of the jobs' times and given starts on it."""
        work = common_divisor(self.work)
        steps = [
            work / machine.speed if machine.times is None else common_divisor(filter(None, machine.times))
            for machine in self.machines
        ]
        for i, machine in enumerate(self.machines if self.rules.names else ()):
            starts = [start for j, start in self.rules.fixed_start.items() if self.time(j, i)]
            starts += [slot.start for slot in self.rules.frozen.values() if slot.machine == i]
            steps[i] = common_divisor([steps[i], machine.available, *starts])
        return steps

    def most_work(self, i: int) -> Exact:
        """The working time in which machine `i` could do all of the jobs, and wait out all lags."""
        machine = self.machines[i]
        work = (
            self._total_work / machine.speed
            if machine.times is None
            else exact_sum(filter(None, machine.times))
        )
        return work + len(self.work) * self.longest_setup + sum(self.links.precedences.values())

    def longest_run(self, i: int) -> Exact:
        """A time by which it could have done them, if they were released."""
        machine = self.machines[i]
        return (
            machine.available
            + (machine.breaks.spans[-1][1] if machine.breaks.spans else 0)
            + self.most_work(i)
        )

    @cached_property
    def _total_work(self) -> Fraction:
        return Fraction(exact_sum(self.work))

    @cached_property
    def longest_setup(self) -> Exact:
        return max(self.setup_times(), default=0)

    def facts(self) -> list[Any]:
        """All that decides the problem, for a fingerprint."""

        def rows(table: Changeovers | None) -> list[str]:
            return sorted(map(str, ((*pair, str(time)) for pair, time in (table or {}).items())))

        machines = [
            [
                list(map(str, (m.speed, m.available, *itertools.chain(*m.breaks.stated)))),
                list(map(str, m.times or ())),
                m.initial,
                rows(m.changeovers),
            ]
            for m in self.machines
        ]
        setups = [str(time or 0) for time in self.setup_time]
        eligible = [sorted(e or ()) for e in self.eligible]
        stated = [machines, self.family, setups, eligible, rows(self.changeovers)]
        if self.costs:
            own = [[str(m.cost_rate), rows(m.setup_costs)] for m in self.machines]
            stated += [own, [str(cost or 0) for cost in self.costs.by_job], rows(self.costs.changeovers)]
        forbidden = [sorted(map(str, machine.forbidden)) for machine in self.machines]
        stated += [self.rules.facts(), forbidden] if self.rule_names else []
        return [*stated, self.links.facts()] if self.links.names else stated
