"""The one way from a floating-point solver's `dual_bound` to a `bound` that a run may claim.

Every model has whole coefficients, so its optimum is whole, and a bound may be rounded up.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

Report = Callable[[str, Any], None]

# Solvers accept a binary that is 1e-6 from whole, and a row that is 1e-7 off. Beyond these sizes that is
# worth a tick or a unit of cost, and their bounds have been seen to be wrong.
LARGEST_SAFE_COEFFICIENT = 500_000
LARGEST_SAFE_COST = 10**11
# With a domain of 2³¹ or more, CP-SAT's presolve is wrong (or-tools issue 5293).
LARGEST_SAFE_DOMAIN = 2**31 - 1
MOST_CP_SAT_TICKS = LARGEST_SAFE_DOMAIN // 2

# A solver that sees a whole objective rounds its own bounds up, and prunes by them. HiGHS does so with a
# tolerance of 1e-6, and its cuts drift by more: 8300.0000028 became 8301, above the optimum. So an adapter
# hides the wholeness behind this factor, and divides by it again before it reports.
BLUR = math.sqrt(2)

_ABSOLUTE_ERROR, _RELATIVE_ERROR = 0.05, 1e-9


class Guard(NamedTuple):
    largest_coefficient: int
    largest_cost: int  # of one job, in the model's objective
    cost_step: int = 1  # the problem's cost for each unit of that

    @property
    def is_safe(self) -> bool:
        return self.largest_coefficient <= LARGEST_SAFE_COEFFICIENT and self.largest_cost <= LARGEST_SAFE_COST

    def bound(self, dual_bound: float | None) -> int | None:
        """Round up, after allowing for the solver's tolerances. None if nothing can be claimed."""
        if not self.is_safe or dual_bound is None or not abs(dual_bound) < 1e19:
            return None
        return self.cost_step * max(0, self.whole(dual_bound))

    @staticmethod
    def whole(dual_bound: float) -> int:
        return math.ceil(dual_bound - _ABSOLUTE_ERROR - _RELATIVE_ERROR * abs(dual_bound))

    def before(self, report: Report) -> Report:
        """Return a listener for an adapter, which passes all else on as it is."""
        if not self.is_safe:
            report(
                "note",
                "the numbers are too large to trust this model's bound; auto and cp-sat give exact ones",
            )

        def listen(kind: str, value: Any) -> None:
            if kind == "infeasible" and not self.is_safe:
                report("note", "the solver found the model infeasible")
            elif kind != "dual_bound":
                report(kind, value)
            elif (bound := self.bound(value)) is not None:
                report("bound", bound)

        return listen
