"""What the nodes of one network share, and all that they need to know of the machines."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.problem.plan import Plan
from duetime.proof.labelling.completion import Marks
from duetime.proof.network.graph import NEVER, Groups, machine_groups


@dataclass(frozen=True)
class TimeBranch:
    """On its early side the job ends by this tick. On the other it ends later, or is deferred."""

    job: int
    time: int

    def window(self, early: bool) -> tuple[int, int, int]:
        return (self.job, 0, self.time) if early else (self.job, self.time + 1, NEVER)


@dataclass(frozen=True)
class ClassBranch(TimeBranch):
    """On its early side the job runs on this class. `Frame.keys` gives that class's ticks the time 0."""

    machine_class: int


@dataclass(frozen=True)
class MachineEndBranch:
    """On its early side, more than this many machines end by this time."""

    machines: int
    time: int


Branch = TimeBranch | MachineEndBranch


class Support(NamedTuple):
    """A fractional solution: weights on jobs' completion times, and on machines' ends."""

    job: Ints
    time: Ints
    weight: Floats
    end: Ints
    end_weight: Floats


@dataclass(frozen=True)
class Frame(ABC):
    """A network's jobs are those with a live cell, and are numbered anew."""

    jobs: Ints
    constant: int  # the cost of deferring all other jobs
    scale: int
    limit: int  # on the size of a multiplier, in scale
    cutoff: int  # the network holds only the schedules that cost less

    @property
    @abstractmethod
    def lengths(self) -> NDArray[Any]:
        """About how long each of the problem's jobs takes, in the unit in which branches are spread."""

    @property
    @abstractmethod
    def most_placed(self) -> int:
        """The most jobs, with repeats, that a path can have."""

    @property
    @abstractmethod
    def marks(self) -> Marks | None:
        """None if a labelling is hopeless."""

    @abstractmethod
    def plan(self, job: Ints, time: Ints) -> Plan | None:
        """The schedule in which these jobs end at these ticks and the others are deferred, if any is."""

    @abstractmethod
    def stated(self, branch: Branch) -> list[Any]:
        """The branch as a step of a certificate."""

    def for_all_jobs(self, multipliers: Ints) -> Ints:
        return multipliers

    def groups(self, ends: Ints) -> Groups:
        return machine_groups(ends)

    def narrowed(self, ends: Ints, branch: MachineEndBranch, early: bool) -> Ints | None:
        """Return the machines' ranges of ends on one side of a branch, or None if no loads fit."""
        return ends

    def keys(self, time: NDArray[Any], branch: TimeBranch) -> NDArray[Any]:
        """Turn ticks into what the branch compares with its time."""
        return time
