"""An objective as a value, the one table of its terms, and the two idle rules."""

import difflib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from duetime.core.errors import InputError
from duetime.core.numbers import Exact, named_number, plain


class Completion(NamedTuple):
    """One job in a schedule, with its weights, in the user's own units."""

    earliness: Exact  # max(0, a − C)
    tardiness: Exact  # max(0, C − d)
    late_work: Exact  # the part of its work that is done after d
    early_weight: Exact
    late_weight: Exact
    end: Exact
    release: Exact


class Cap(Enum):
    """The most that a job can cost."""

    NONE = auto()
    WEIGHT = auto()
    WEIGHTED_WORK = auto()


@dataclass(frozen=True)
class Term:
    """A sum over the jobs. The checker computes `job_cost`, and the solvers read only the other fields.

    To them a job costs `min(cap, α·max(0, a − C) + β·max(0, C − d))`, with these columns for α and β.
    """

    name: str
    job_cost: Callable[[Completion], Exact]
    early_weight: str | None = None  # None if no job is ever early
    late_weight: str = "weight"
    cap: Cap = Cap.NONE
    due_column: str | None = "due_date"  # for d; with None it is 0

    def __reduce__(self) -> tuple[object, ...]:
        return term_named, (self.name,)

    @property
    def has_due_dates(self) -> bool:
        return self.due_column == "due_date"

    @property
    def is_convex(self) -> bool:
        return self.cap is Cap.NONE

    @property
    def counts_jobs(self) -> bool:
        """Whether a job costs its weight or nothing, so that costs do not grow with the unit of time."""
        return self.cap is Cap.WEIGHT

    @property
    def caps_at_work(self) -> bool:
        return self.cap is Cap.WEIGHTED_WORK

    @property
    def has_windows(self) -> bool:
        """Whether ending before the earliest due date has a price."""
        return self.early_weight is not None

    @property
    def has_two_weights(self) -> bool:
        return self.early_weight not in (None, self.late_weight)

    @property
    def columns(self) -> set[str]:
        """The job list's columns that it reads. `weight` stands in for the other weights."""
        own = {"earliest_due_date", self.early_weight} if self.early_weight else set()
        if self.has_due_dates:
            own.add("due_date")
        return {"processing_time", "release_date", "weight", self.late_weight, *own}


EARLINESS_TARDINESS = "earliness-tardiness"
TARDINESS = "tardiness"
EARLY_TARDY_JOBS = "early-tardy-jobs"
TARDY_JOBS = "tardy-jobs"
LATE_WORK = "late-work"
COMPLETION_TIME = "completion-time"
FLOW_TIME = "flow-time"

_TERMS = (
    Term(
        EARLINESS_TARDINESS,
        lambda job: job.early_weight * job.earliness + job.late_weight * job.tardiness,
        early_weight="earliness_weight",
        late_weight="tardiness_weight",
    ),
    Term(TARDINESS, lambda job: job.late_weight * job.tardiness),
    Term(
        EARLY_TARDY_JOBS,
        lambda job: job.late_weight if job.earliness or job.tardiness else 0,
        early_weight="weight",
        cap=Cap.WEIGHT,
    ),
    Term(TARDY_JOBS, lambda job: job.late_weight if job.tardiness else 0, cap=Cap.WEIGHT),
    Term(LATE_WORK, lambda job: job.late_weight * job.late_work, cap=Cap.WEIGHTED_WORK),
    Term(COMPLETION_TIME, lambda job: job.late_weight * job.end, due_column=None),
    Term(FLOW_TIME, lambda job: job.late_weight * (job.end - job.release), due_column="release_date"),
)
TERMS = {term.name: term for term in _TERMS}
OBJECTIVES = tuple(TERMS)
# For the rows of the method table.
CONVEX = tuple(term.name for term in _TERMS if term.is_convex)
COUNTING = tuple(term.name for term in _TERMS if term.counts_jobs)

# The terms that are no sum of job costs by their ends. Each has its formula in the checker.
MAKESPAN = "makespan"
MAX_TARDINESS = "max-tardiness"
SETUP_TIME = "setup-time"
SETUP_COST = "setup-cost"
CHANGEOVERS = "changeovers"
MACHINE_COST = "machine-cost"
IMBALANCE = "imbalance"
REJECTION = "rejection"  # the sum of `rejection_cost` over the jobs that are left out
START_SHIFT = "start-shift"
MACHINE_CHANGES = "machine-changes"
MAXIMA = (MAKESPAN, MAX_TARDINESS)
BETWEEN_JOBS = (SETUP_TIME, SETUP_COST, CHANGEOVERS)
OF_REPLANNING = (START_SHIFT, MACHINE_CHANGES)
WHOLE_SHOP = (IMBALANCE, *OF_REPLANNING)  # neither a part of a shop nor a certificate can take these
TERM_NAMES = (*TERMS, *MAXIMA, *BETWEEN_JOBS, MACHINE_COST, IMBALANCE, REJECTION, *OF_REPLANNING)
WORK = "work"  # the sum of the jobs' times on their machines, which only a `Subproblem` has
_MOST_LEVELS = 20


class Level(NamedTuple):
    """A weighted sum of terms."""

    factors: Mapping[str, Exact]  # by the term's name

    def __str__(self) -> str:
        parts = (name if factor == 1 else f"{plain(factor)}*{name}" for name, factor in self.factors.items())
        return " + ".join(parts)

    def cost(self, values: Mapping[str, Exact]) -> Exact:
        return sum(factor * values[name] for name, factor in self.factors.items())


class Objective(NamedTuple):
    """A later level decides only among the schedules that tie on all earlier ones."""

    levels: tuple[Level, ...]

    @classmethod
    def ranking(cls, *terms: Term) -> "Objective":
        return cls(tuple(Level({term.name: 1}) for term in terms))

    @classmethod
    def parse(cls, text: object) -> "Objective":
        """Read `tardy-jobs then tardiness + 0.5*setup-time`."""
        if not isinstance(text, str):
            raise InputError(f"unknown objective {text!r}; the terms are {', '.join(TERM_NAMES)}")
        if len(levels := re.split(r"\bthen\b", text)) > _MOST_LEVELS:
            raise InputError(f"an objective may have {_MOST_LEVELS} levels")
        return cls(tuple(_level(level, text) for level in levels))

    def with_rejection(self) -> "Objective":
        """It joins the first level, unless it is named."""
        first, *later = self.levels
        return (
            self if REJECTION in self.names else Objective((Level({**first.factors, REJECTION: 1}), *later))
        )

    def __str__(self) -> str:
        return " then ".join(map(str, self.levels))

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for level in self.levels for name in level.factors))

    @property
    def terms(self) -> list[Term]:
        """Its sums over the jobs that run."""
        return [TERMS[name] for name in self.names if name in TERMS]

    @property
    def is_simple(self) -> bool:
        """Whether it is one of those, with any rejections at their own price, as every method takes it."""
        factors = self.levels[0].factors
        is_bare = len(self.levels) == 1 and set(factors.values()) == {1}
        return is_bare and len(self.terms) == 1 == len(factors.keys() - {REJECTION})

    @property
    def guide(self) -> Term:
        """Its first sum over the jobs, or else one that is like it. A search for that gives a start."""
        return next(iter(self.terms), TERMS[TARDINESS if self.has_due_dates else COMPLETION_TIME])

    @property
    def name(self) -> str:
        return self.guide.name if self.is_simple else str(self)

    @property
    def has_due_dates(self) -> bool:
        return MAX_TARDINESS in self.names or any(term.has_due_dates for term in self.terms)

    @property
    def has_windows(self) -> bool:
        return any(term.has_windows for term in self.terms)

    @property
    def may_wait(self) -> bool:
        """Whether a job can gain by waiting."""
        return self.has_windows or START_SHIFT in self.names

    @property
    def couples_machines(self) -> bool:
        """Whether a job may gain by waiting up to a time that another machine sets."""
        return self.may_wait and any(name in self.names for name in MAXIMA)

    @property
    def prices_changeovers(self) -> bool:
        return any(name in self.names for name in BETWEEN_JOBS)

    @property
    def has_two_weights(self) -> bool:
        return any(term.has_two_weights for term in self.terms)

    @property
    def has_one_weight(self) -> bool:
        return any(not term.has_two_weights for term in self.terms)

    @property
    def columns(self) -> set[str]:
        """The job list's columns that it reads."""
        own = {"processing_time", "release_date", *(["due_date"] if self.has_due_dates else [])}
        return own.union(*(term.columns for term in self.terms))


class Subproblem(NamedTuple):
    """A weighted sum of the terms that add up over the machines, with upper limits on the two maxima."""

    factors: Mapping[str, Exact]
    limits: Mapping[str, Exact]


def _level(text: str, whole: str) -> Level:
    factors: dict[str, Exact] = {}
    for part in re.split(r"(?<!\d[eE])\+", text):
        number, star, name = (word.strip() for word in part.rpartition("*"))
        if name not in TERM_NAMES:
            close = difflib.get_close_matches(name.casefold(), TERM_NAMES, 1)
            cause = f"{name[:60]!r} is no term" if name else "a term is missing"
            hint = f" Did you mean {close[0]}?" if close else ""
            raise InputError(
                f"unknown objective {whole[:200]!r}: {cause}.{hint} "
                f"The terms are {', '.join(TERM_NAMES)}. "
                "Join them as in 'tardiness + 5*changeovers then makespan'"
            )
        factor = named_number(f"the factor of {name}", number) if star else 1
        if factor <= 0:
            raise InputError(f"the factor of {name} must be positive, not {number}")
        factors[name] = factors.get(name, 0) + factor
    return Level(factors)


ALLOWED = "allowed"
FORBIDDEN = "forbidden"
IDLE_RULES = (ALLOWED, FORBIDDEN)


def term_named(name: object) -> Term:
    if not isinstance(name, str) or name not in TERMS:
        raise InputError(f"unknown objective {name!r}; choose from {', '.join(TERMS)}")
    return TERMS[name]
