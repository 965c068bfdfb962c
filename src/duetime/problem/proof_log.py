"""The record of a proof, from which a certificate keeps what its bound needs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from duetime.core.arrays import Ints
from duetime.core.numbers import Exact
from duetime.core.objectives import Subproblem
from duetime.core.result import Result
from duetime.core.rounding import Rounding


class Step(NamedTuple):
    name: str  # as in docs/certificates.md
    numbers: Ints
    bound: float


@dataclass(eq=False)
class ProofLog:
    """What was done to a set of schedules. After its steps it is split, or goes on in any of its ways."""

    cutoff: float = math.inf  # it says nothing of schedules that cost this much
    steps: list[Step] = field(default_factory=list)
    branch: list[Any] = field(default_factory=list)
    sides: list["ProofLog"] = field(default_factory=list)
    ways: list["ProofLog"] = field(default_factory=list)

    def note(self, name: str, numbers: Ints, bound: float = 0) -> None:
        self.steps.append(Step(name, numbers.copy(), bound))

    def way(self, cutoff: float = math.inf) -> "ProofLog":
        self.ways.append(ProofLog(cutoff))
        return self.ways[-1]

    def bounds(self) -> dict["ProofLog", float]:
        """What this log proves, and each one that follows from it."""
        logs, found = [self], dict[ProofLog, float]()
        for log in logs:
            logs += log.sides + log.ways
        for log in reversed(logs):
            by_sides = min((found[side] for side in log.sides), default=0)
            own = (step.bound for step in log.steps)
            found[log] = min(log.cutoff, max([by_sides, *own, *(found[way] for way in log.ways)]))
        return found

    def toward(self, target: int) -> Iterator[list[Any]]:
        """The steps that prove a bound which it reaches, as a certificate lists them."""
        bounds, waiting = self.bounds(), [self]
        while waiting:
            log = waiting.pop()
            enough = next((k for k, step in enumerate(log.steps) if step.bound >= target), None)
            # A labelling that fell short left only what its fixing did.
            for k, step in enumerate(log.steps[: None if enough is None else enough + 1]):
                yield [
                    "fix" if step.name == "sweep" and k != enough else step.name,
                    *step.numbers.tolist(),
                ]
            if enough is not None:
                yield ["leaf"]
            elif way := next((way for way in log.ways if bounds[way] >= target), None):
                waiting.append(way)
            else:
                yield log.branch
                waiting += reversed(log.sides)


@dataclass(eq=False)
class Record:
    """A run that is given one fills it in, if it builds a tree or sequences all subsets."""

    parts: dict[int, Any] = field(default_factory=dict)  # the runs of a shop's independent parts
    is_strict: bool = False  # whether the run must do without what it cannot record
    log: ProofLog | None = None
    scale: int = 1
    tie_break: Any = None  # by class and job
    by_subsets: int = 0  # the optimum, if all subsets were sequenced; that needs no log
    routes: dict[str, Any] | None = None  # by their keys in a certificate, if they refute a makespan
    rounded: tuple[Rounding, Result, "Record"] | None = None  # the run whose bound the result has, if rounded
    levels: dict[int, "LevelRecord"] = field(default_factory=dict)  # of a sum or a ranking, by number

    def begin(self, scale: int, tie_break: Ints) -> ProofLog:
        self.log, self.scale, self.tie_break = ProofLog(), scale, tie_break
        return self.log

    @property
    def bound(self) -> float:
        return 0 if self.log is None else self.log.bounds()[self.log]


class Solved(NamedTuple):
    """A subproblem that was worked on."""

    subproblem: Subproblem
    is_probe: bool  # it only asks whether any schedule keeps the limits
    record: Record
    cutoff: int


class LevelRecord(NamedTuple):
    weights: list[Exact]  # of the earlier levels
    solved: list[Solved]
