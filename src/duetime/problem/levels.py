"""Take a run through the levels of its objective."""

from collections.abc import Iterator

from duetime.problem.run import Run

_LEVEL_SHARE = 0.7  # of the time that is left, for any level but the last


def each_level(run: Run) -> Iterator[float]:
    """Yield the seconds for each. What one leaves goes to the next."""
    first, count = run.problem, max(1, len(run.problem.ranking))
    for k in range(count):
        if k and run.plan is None:
            return
        if k:
            run.next_level(first.at_level(k))
        yield run.budget.remaining * (_LEVEL_SHARE if k + 1 < count else 1)


def has_proved_earlier_levels(run: Run) -> bool:
    return all(level.cap < ((level.bound or 0) + 1) * level.problem.cost_unit for level in run.levels[:-1])


def may_bound(run: Run) -> bool:
    """Where waiting can pay, the slack of an unproved level may be spent best between two ticks."""
    return has_proved_earlier_levels(run) or not run.problem.may_wait
