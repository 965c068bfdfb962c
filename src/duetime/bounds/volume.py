"""The volume algorithm of Barahona and Anbil: subgradient steps along an average of past subgradients."""

from typing import NamedTuple

import numpy as np

from duetime.core.problem import Floats, Ints
from duetime.kernels.compiling import helper

# Entries of `Ascent.control`.
STEP, MIXING, FAILURES, ROUNDS, CHECKPOINT = range(5)
_PATIENCE = 12


class Ascent(NamedTuple):
    """Multipliers and bounds are integers, in the grid's scale."""

    best: Ints
    trial: Ints
    ceiling: Ints  # for a job that can be rejected, the price of that
    floor: int
    bound: Ints  # one entry: the bound that `best` gives
    uses: Floats  # how often the paths of this round run each job
    direction: Floats
    metric: Floats  # a long job's multiplier moves further
    control: Floats


def new_ascent(start: Ints, ceiling: Ints, floor: int, metric: Floats, step: float) -> Ascent:
    start = np.clip(start, floor, ceiling)
    uses, direction = np.zeros((2, len(start)))
    control = np.array([step, 0.1, 0.0, 0.0, -np.inf])
    return Ascent(
        start, start.copy(), ceiling, floor, np.array([-(1 << 62)]), uses, direction, metric, control
    )


@helper
def advance(ascent: Ascent, bound: int, target: int) -> float:
    """Take in the bound and the `uses` of the trial multipliers, and choose the next ones.

    Return the weight that this round gets in running averages of the paths.
    """
    control, direction = ascent.control, ascent.direction
    old_old = old_new = new_new = 0.0
    for j in range(len(direction)):
        new = 1.0 - ascent.uses[j]
        if ascent.best[j] < ascent.ceiling[j] or direction[j] < 0.0:
            old_old += direction[j] * direction[j] * ascent.metric[j]
            old_new += direction[j] * new * ascent.metric[j]
            new_new += new * new * ascent.metric[j]
    weight = (old_old - old_new) / max(1e-12, old_old - 2.0 * old_new + new_new)
    weight = min(control[MIXING], max(control[MIXING] / 10.0, weight)) if control[ROUNDS] > 0 else 1.0

    if bound > ascent.bound[0]:
        ascent.bound[0], control[FAILURES] = bound, 0.0
        for j in range(len(direction)):
            ascent.best[j] = ascent.trial[j]
        if old_new >= 0.0:
            control[STEP] = min(2.0, control[STEP] * 1.2)
    else:
        control[FAILURES] += 1.0
        if control[FAILURES] >= _PATIENCE:
            control[STEP], control[FAILURES] = control[STEP] * 0.66, 0.0
    control[ROUNDS] += 1.0
    if control[ROUNDS] % 100 == 0:
        if ascent.bound[0] - control[CHECKPOINT] < 0.1 * (target - ascent.bound[0]):
            control[MIXING] = max(0.01, control[MIXING] * 0.7)
        control[CHECKPOINT] = ascent.bound[0]

    norm = 1e-9
    for j in range(len(direction)):
        direction[j] += weight * (1.0 - ascent.uses[j] - direction[j])
        if ascent.best[j] < ascent.ceiling[j] or direction[j] < 0.0:
            norm += direction[j] * direction[j] * ascent.metric[j]
    length = control[STEP] * (target - ascent.bound[0]) / norm
    for j in range(len(direction)):
        moved = ascent.best[j] + length * direction[j] * ascent.metric[j]
        ascent.trial[j] = min(ascent.ceiling[j], round(min(max(moved, ascent.floor), -ascent.floor)))
    return weight
