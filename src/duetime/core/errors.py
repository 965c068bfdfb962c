"""The errors that bad input raises, and how a fault of our own is described."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

_MOST_LISTED = 1000


class InputError(ValueError):
    """The input or the request cannot be used. The message names the cause."""


class FlagsNeeded(InputError):
    """More flags would settle it. Each of the `choices` is a list of words to add to the command."""

    def __init__(self, message: str, *choices: Sequence[str]) -> None:
        super().__init__(message)
        self.choices = choices

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return FlagsNeeded, (str(self), *self.choices)


class Unsettled(FlagsNeeded):
    """A value that is not wrong, but needs a flag to be read. Skipping its row would be no remedy."""


class ColumnsNeeded(FlagsNeeded):
    """A table lacks columns. Each choice gives them the likeliest headers."""


def reworded(error: InputError, message: str) -> InputError:
    kind = ColumnsNeeded if isinstance(error, ColumnsNeeded) else FlagsNeeded
    return kind(message, *error.choices) if isinstance(error, FlagsNeeded) else InputError(message)


class Fault(NamedTuple):
    """What is wrong with one job. Readers turn `position` into a row of the file."""

    position: int
    job: str
    cause: str

    def __str__(self) -> str:
        return f"job {self.job!r}: {self.cause}"


class JobError(InputError):
    """Some jobs' data is bad. With `skippable`, the other jobs make a sound problem."""

    def __init__(self, faults: Sequence[Fault], skippable: bool = False) -> None:
        super().__init__(faults, skippable)
        self.faults, self.skippable = sorted(faults, key=lambda fault: fault.position), skippable

    @classmethod
    def of(cls, position: int, job: str, cause: str) -> "JobError":
        return cls([Fault(position, job, cause)])

    def __str__(self) -> str:
        return self.describe()

    def describe(self, rows: Sequence[int] = ()) -> str:
        """List the faults, each with its row where the jobs' rows are given."""
        lines = [f"row {rows[f.position]}: {f}" if rows else str(f) for f in self.faults[:_MOST_LISTED]]
        if len(self.faults) > _MOST_LISTED:
            lines.append(f"and {len(self.faults) - _MOST_LISTED:,} more")
        return lines[0] if len(lines) == 1 else "\n  ".join([f"{len(self.faults):,} faults:", *lines])


def refuse_warnings(warnings: Sequence[str]) -> None:
    """What `--strict` does."""
    if warnings:
        raise InputError("\n  ".join(["--strict makes these warnings errors:", *warnings[:_MOST_LISTED]]))


def describe_fault(what: str, error: Exception) -> str:
    """Log a fault of our own with its traceback, and return the note that a result gets for it."""
    logging.getLogger("duetime").error("internal error in %s", what, exc_info=error)
    return f"internal error in {what} ({type(error).__name__}: {error}); what is reported still holds"
