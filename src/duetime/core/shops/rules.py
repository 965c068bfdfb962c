"""The jobs' hard rules, in the user's own numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from duetime.core.errors import FlagsNeeded
from duetime.core.numbers import Exact
from duetime.core.objectives import START_SHIFT

RULE_COLUMNS = ("hard_deadline", "fixed_start", "rejection_cost")


class Slot(NamedTuple):
    """Where an earlier plan has a job."""

    machine: int  # from 0
    start: Exact


@dataclass(frozen=True, eq=False)
class Rules:
    """Each mapping is by job, and has only the jobs with that rule."""

    hard_deadline: Mapping[int, Exact] = field(default_factory=dict)
    fixed_start: Mapping[int, Exact] = field(default_factory=dict)
    rejection_cost: Mapping[int, Exact] = field(default_factory=dict)
    now: Exact | None = None
    frozen: Mapping[int, Slot] = field(default_factory=dict)  # it started before `now`, and is never optional
    planned: Mapping[int, Slot] | None = None  # all of the earlier plan, which binds no further
    # By term that prices a change of that plan: each job's start there, or its machine, unless it is frozen.
    earlier: Mapping[str, Mapping[int, Exact]] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Those that are in use, for a message."""
        used = {
            "hard deadlines": self.hard_deadline,
            "fixed starts": self.fixed_start,
            "optional jobs": self.rejection_cost,
            "frozen jobs": self.frozen,
            "--now": self.now is not None and not self.frozen,
        }
        return [name for name, rule in used.items() if rule]

    def starts(self, j: int) -> list[Exact]:
        """The times at which a job must start. Two that differ cannot be kept."""
        fixed = [self.fixed_start[j]] if j in self.fixed_start else []
        return [*fixed, self.frozen[j].start] if j in self.frozen else fixed

    @property
    def timed_jobs(self) -> list[int]:
        """The jobs that cannot simply go last."""
        return sorted({*self.hard_deadline, *self.fixed_start, *self.frozen})

    def priced(self, term: str) -> Mapping[int, Exact]:
        if term not in self.earlier:
            raise FlagsNeeded(
                f"the term {term} needs --freeze, the earlier plan", ["--freeze", "PLAN", "--now", "WHEN"]
            )
        return self.earlier[term]

    @property
    def last_wait(self) -> Exact:
        """From then on, no rule and no earlier plan makes a job wait."""
        return max(
            [
                self.now or 0,
                *self.earlier.get(START_SHIFT, {}).values(),
                *(start for j in self.timed_jobs for start in self.starts(j)),
            ]
        )

    def among(self, jobs: Sequence[int]) -> "Rules":
        """Those of these jobs, which are numbered anew."""

        def entries(rule: Mapping[int, Any]) -> dict[int, Any]:
            return {place: rule[j] for place, j in enumerate(jobs) if j in rule}

        earlier = {term: entries(values) for term, values in self.earlier.items()}
        timed = entries(self.hard_deadline), entries(self.fixed_start)
        return Rules(*timed, entries(self.rejection_cost), self.now, entries(self.frozen), None, earlier)

    def facts(self) -> list[object]:
        """All that decides the problem, for a fingerprint."""
        columns = self.hard_deadline, self.fixed_start, self.rejection_cost
        frozen = [[j, machine, str(start)] for j, (machine, start) in sorted(self.frozen.items())]
        return [
            *([[j, str(value)] for j, value in sorted(c.items())] for c in columns),
            str(self.now),
            frozen,
            *([[j, str(value)] for j, value in sorted(values.items())] for values in self.earlier.values()),
        ]
