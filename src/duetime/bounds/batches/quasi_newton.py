"""L-BFGS for a concave function. SciPy's would start BLAS threads beside the search, and forget its pairs."""

from collections import deque
from collections.abc import Callable

import numpy as np

from duetime.core.arrays import Floats

_MEMORY = 25
_ENOUGH_GAIN, _SHORTEST = 1e-4, 1e-3  # shares of a step's promise, and of the step
_LONGEST_MOVE = 60.0  # of any one variable


def _dot(one: Floats, other: Floats) -> float:
    return float(np.einsum("i,i", one, other))


class QuasiNewton:
    """`metric` guesses how far each variable must move beside the others. Its pairs outlast a `climb`."""

    def __init__(self, metric: Floats) -> None:
        self._metric = metric
        self._pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)

    def _direction(self, gradient: Floats) -> Floats:
        direction, factors = gradient.copy(), []
        for move, fall, curvature in reversed(self._pairs):
            factors.append(_dot(move, direction) / curvature)
            direction -= factors[-1] * fall
        direction *= self._metric
        if self._pairs:
            _, fall, curvature = self._pairs[-1]
            direction *= curvature / _dot(fall, fall * self._metric)
        for (move, fall, curvature), factor in zip(self._pairs, reversed(factors), strict=True):
            direction += (factor - _dot(fall, direction) / curvature) * move
        return direction * min(1.0, _LONGEST_MOVE / (np.abs(direction).max() + 1e-300))

    def climb(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        point: Floats,
        calls: int,
        flat: float,
        stop: Callable[[], bool],
    ) -> tuple[Floats, float]:
        """Return the best point and its value. It ends early where the mean slope is below `flat`."""
        value, gradient = function(point)
        direction, length = self._direction(gradient), 1.0
        for _ in range(calls - 1):
            if not np.abs(gradient).mean() > flat or length < _SHORTEST or stop():
                break
            move = length * direction
            new_value, new_gradient = function(point + move)
            if (curvature := _dot(move, gradient - new_gradient)) > 1e-9:
                self._pairs.append((move, gradient - new_gradient, curvature))
            # A concave function has risen if it still rises, whatever its rounded values say.
            if new_value >= value + _ENOUGH_GAIN * _dot(move, gradient) or _dot(move, new_gradient) >= 0:
                point, value, gradient, length = point + move, new_value, new_gradient, 1.0
                direction = self._direction(gradient)
            else:
                length *= min(0.5, max(0.1, _dot(move, gradient) / max(curvature, 1e-9)))
        return point, value
