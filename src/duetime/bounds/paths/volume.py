"""The volume algorithm of Barahona and Anbil: subgradient steps along an average of past subgradients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.kernels.compiling import helper, kernel

# The step grows after a gain that the new subgradient agrees with, and shrinks after this many failures.
_PATIENCE, _GROWTH, _SHRINKAGE, _LONGEST_STEP = 12, 1.2, 0.66, 2.0
# If this many rounds close less than this share of the gap, new subgradients get less weight.
_CHECK_EVERY, _SLOW_PROGRESS = 100, 0.1

_CONTROL = np.dtype(
    [
        ("step", float),
        ("mixing", float),  # the most weight that a new subgradient gets
        ("checkpoint", float),  # the bound at the last check of progress
        ("failures", np.int64),
        ("rounds", np.int64),
    ]
)


class Ascent(NamedTuple):
    """Multipliers and bounds are integers, in the grid's scale."""

    best: Ints
    trial: Ints
    ceiling: Ints  # for a job that can be deferred, the price of that
    lowest: int
    bound: Ints  # one entry: the bound that `best` gives
    uses: Floats  # how often the paths of this round run each job
    direction: Floats
    metric: Floats  # a long job's multiplier moves further
    control: NDArray[np.void]  # one record

    @property
    def step(self) -> float:
        return float(self.control["step"][0])


def new_ascent(start: Ints, ceiling: Ints, lowest: int, metric: Floats, step: float) -> Ascent:
    start = np.clip(start, lowest, ceiling)
    uses, direction = np.zeros((2, len(start)))
    control = np.array([(step, 0.1, -np.inf, 0, 0)], dtype=_CONTROL)
    return Ascent(
        start, start.copy(), ceiling, lowest, np.array([-(1 << 62)]), uses, direction, metric, control
    )


@helper
def advance(ascent: Ascent, bound: int, target: int) -> float:
    """Take in the bound and the `uses` of the trial multipliers, and choose the next ones.

    Return the weight that this round gets in running averages of the paths.
    """
    control, direction = ascent.control[0], ascent.direction
    old_old = old_new = new_new = 0.0
    for j in range(len(direction)):
        new = 1.0 - ascent.uses[j]
        if ascent.best[j] < ascent.ceiling[j] or direction[j] < 0.0:
            old_old += direction[j] * direction[j] * ascent.metric[j]
            old_new += direction[j] * new * ascent.metric[j]
            new_new += new * new * ascent.metric[j]
    weight = (old_old - old_new) / max(1e-12, old_old - 2.0 * old_new + new_new)
    weight = min(control.mixing, max(control.mixing / 10.0, weight)) if control.rounds > 0 else 1.0

    if bound > ascent.bound[0]:
        ascent.bound[0], control.failures = bound, 0
        for j in range(len(direction)):
            ascent.best[j] = ascent.trial[j]
        if old_new >= 0.0:
            control.step = min(_LONGEST_STEP, control.step * _GROWTH)
    else:
        control.failures += 1
        if control.failures >= _PATIENCE:
            control.step, control.failures = control.step * _SHRINKAGE, 0
    control.rounds += 1
    if control.rounds % _CHECK_EVERY == 0:
        if ascent.bound[0] - control.checkpoint < _SLOW_PROGRESS * (target - ascent.bound[0]):
            control.mixing = max(0.01, control.mixing * 0.7)
        control.checkpoint = ascent.bound[0]

    norm = 1e-9
    for j in range(len(direction)):
        direction[j] += weight * (1.0 - ascent.uses[j] - direction[j])
        if ascent.best[j] < ascent.ceiling[j] or direction[j] < 0.0:
            norm += direction[j] * direction[j] * ascent.metric[j]
    length = control.step * (target - ascent.bound[0]) / norm
    for j in range(len(direction)):
        moved = ascent.best[j] + length * direction[j] * ascent.metric[j]
        ascent.trial[j] = min(ascent.ceiling[j], round(min(max(moved, ascent.lowest), -ascent.lowest)))
    return weight


@kernel
def take_step(ascent: Ascent, bound: int, target: int) -> None:
    """`advance`, for a loop in Python."""
    advance(ascent, bound, target)
