"""Solve a problem whose numbers a solver cannot hold: solve it rounded, and time each schedule exactly."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Protocol

from duetime.core.checker import Verdict, check
from duetime.core.instance import Instance, data_of, origin_of, with_data
from duetime.core.links.dropping import shared_levels, without_links
from duetime.core.numbers import Exact, Number, exactly, plain_cost
from duetime.core.origin import Origin
from duetime.core.result import INFEASIBLE, Progress, Result, exact_costs, with_best_of
from duetime.core.rounding import Grid, Rounding, TooShort
from duetime.core.schedule import Schedule
from duetime.heuristics.list_scheduling import list_schedules
from duetime.hybrid import tiny
from duetime.hybrid.reductions.attempts import EXACT, LOSS, Attempt
from duetime.hybrid.reductions.incumbent import Incumbent
from duetime.problem.budget import Budget
from duetime.problem.proof_log import Record
from duetime.problem.run import Callback

_HIDDEN = 0.01  # of a cost; if exact timing adds more, rounding has hidden a late job or a break
_PATIENCE = 0.6  # of its time, after which such a run makes way for one with padded jobs
_LAST_LOOK = 2.0  # seconds for the exact numbers, once only the loss from rounding is left
_LEAST_SHARE, _LEAST_SECONDS_A_JOB = 0.04, 5e-4  # for one more run; the share is of the time limit
_TIMING_SHARE = 0.1  # of the time, for schedules on the way
_SECONDS_TO_TIME_A_JOB = 1.5e-4


class Solver(Protocol):
    """One run of a method on the numbers that it is given."""

    def __call__(
        self,
        instance: Instance,
        budget: Budget,
        start: Schedule | None,
        callback: Callback | None = None,
        record: Record | None = None,
        slack_of: Callable[[int, Schedule], Exact] | None = None,
    ) -> Result: ...


def _follow(
    incumbent: Incumbent,
    rounding: Rounding,
    budget: Budget,
    latest: list[Progress],
    is_done: threading.Event,
) -> None:
    """Time the latest schedule now and then. Return when the run is done, or should stop."""
    seen, timed_cost, due = None, None, 0.0
    while not is_done.wait(0.01):
        if latest and latest[0] is not seen and (began := time.monotonic()) >= due:
            seen = latest[0]
            if seen.cost != timed_cost and (rough := seen.schedule) is not None:
                incumbent.update_incumbent(rounding.exact_schedule(rough))
            timed_cost, due = seen.cost, began + (time.monotonic() - began) / _TIMING_SHARE
            if incumbent.report(_exact_bound(rounding, 0, seen.lower_bound)):
                return
        is_late = budget.elapsed > _PATIENCE * budget.time_limit and not rounding.is_padded
        if is_late and not incumbent.is_within(_HIDDEN, timed_cost):
            return


def _exact_bound(rounding: Rounding, level: int, rough: Number | None) -> Number | None:
    return None if rough is None else plain_cost(rounding.bound(level, exactly(rough)))


class _Solve:
    def __init__(
        self,
        instance: Instance,
        solver: Solver,
        budget: Budget,
        callback: Callback | None,
        record: Record | None,
    ) -> None:
        self._instance, self._solver, self._budget, self._record = instance, solver, budget, record
        self.incumbent = Incumbent(instance, budget, callback)
        self.result: Result | None = None
        self.is_settled = False  # only the loss from rounding is left

    @property
    def goes_on(self) -> bool:
        budget, result = self._budget, self.result
        if result is None:
            return True
        least = max(_LEAST_SHARE * budget.time_limit, _LEAST_SECONDS_A_JOB * len(self._instance))
        has_time = result.schedule is None or budget.remaining > least
        return has_time and result.status not in ("optimal", INFEASIBLE) and not budget.stopped

    def _new_record(self) -> Record | None:
        return self._record and Record(is_strict=self._record.is_strict)

    def _take(self, result: Result, record: Record | None) -> None:
        """The record is that of the run with the best bound."""
        known = self.result or result
        is_best = result.status == INFEASIBLE or exactly(result.lower_bound or 0) >= exactly(
            known.lower_bound or 0
        )
        if is_best and self._record and record:
            vars(self._record).update(vars(record))
        self.result = with_best_of(result, known) if is_best else with_best_of(known, result)

    def _run(self, rounding: Rounding, seconds: float, bounds_later: bool) -> Result:
        """Return the rounded problem's own result."""
        incumbent, rounded = self.incumbent, rounding.rounded
        slacks, latest, is_done, record = (
            list[Exact](),
            list[Progress](),
            threading.Event(),
            self._new_record(),
        )

        def keep(progress: Progress) -> None:
            latest[:] = [progress]

        def excess(level: int, rough: Verdict | Result) -> Exact:
            """By how much the rounded twin of a schedule that ties with ours may cost more than `rough`."""
            return incumbent.costs[level] + rounding.allowances[level] - exact_costs(rough)[level]

        def slack_of(level: int, rough: Schedule) -> Exact:
            """Twice what is needed, since the later levels may change the schedule."""
            incumbent.update_incumbent(rounding.exact_schedule(rough))
            slacks.append(
                2 * max(0, excess(level, check(rounded, rough))) if incumbent.best and bounds_later else 0
            )
            return slacks[-1]

        start = None if incumbent.schedule is None else rounding.rough_schedule(incumbent.schedule)
        seconds = max(0.0, seconds - _SECONDS_TO_TIME_A_JOB * len(rounded))
        with self._budget.part(seconds) as budget, ThreadPoolExecutor(1) as pool:
            follower = pool.submit(_follow, incumbent, rounding, budget, latest, is_done)
            follower.add_done_callback(lambda _: budget.stop())
            try:
                rough = self._solver(rounded, budget, start, keep, record, slack_of)
            finally:
                is_done.set()
            follower.result()
        if rough.schedule is not None:
            incumbent.update_incumbent(rounding.exact_schedule(rough.schedule))
        bounds = [_exact_bound(rounding, k, level["lower_bound"]) for k, level in enumerate(rough.levels)]
        for k in range(len(bounds) - 1):
            if not (incumbent.best and k < len(slacks) and excess(k, rough) <= slacks[k]):
                bounds[k + 1 :] = [bound and 0 for bound in bounds[k + 1 :]]
        result = incumbent.result(replace(rough, status="") if rounding.is_padded else rough, bounds)
        if result.status == "feasible" and bounds[0]:
            note = f"the bound is from times rounded down to steps of {float(rounding.grid.time):.2g}"
            result = replace(result, notes=(*result.notes, note))
        self._take(
            result, None if rounding.is_padded else record and Record(rounded=(rounding, rough, record))
        )
        return rough

    def on_grid(self, grid: Grid, share: float, is_last: bool, bounds_later: bool) -> None:
        """The easier problem gives a bound and, nearly always, the schedule. Else the padded one is tried."""
        data, budget, incumbent = data_of(self._instance), self._budget, self.incumbent
        rough = self._run(Rounding(self._instance, grid), share * budget.remaining, bounds_later)
        assert self.result is not None
        if self.goes_on and incumbent.best is None and data.rules.timed_jobs:
            for schedule in list_schedules(data, lambda: budget.should_stop):
                incumbent.update_incumbent(schedule)
            self._take(incumbent.result(self.result, [self.result.lower_bound]), None)
        if self.goes_on and is_last and not incumbent.is_within(_HIDDEN, rough.cost):
            self._run(Rounding(self._instance, grid, is_padded=True), budget.remaining, False)
        self.is_settled = rough.status == "optimal" and incumbent.is_within(
            LOSS, self.result.lower_bound or 0
        )

    def exactly(self) -> None:
        is_brief = self.is_settled and not tiny.is_tiny(len(self._instance))
        seconds = (
            min(self._budget.remaining, max(_LAST_LOOK, self._budget.elapsed))
            if is_brief
            else self._budget.remaining
        )
        bare, incumbent = with_data(self._instance, data_of(self._instance), Origin()), self.incumbent
        with self._budget.part(seconds) as budget:
            exact = self._solver(
                bare, budget, incumbent.schedule, incumbent.relay, record := self._new_record()
            )
        incumbent.update_incumbent(exact.schedule)
        self._take(incumbent.result(exact, [level["lower_bound"] for level in exact.levels]), record)

    def without_links(self) -> None:
        """The subsets give an exact bound, which is reached if the links do not bind."""
        known, unlinked = self.result, without_links(self._instance)
        if unlinked is not None and known is not None and known.schedule is not None:
            with self._budget.part(self._budget.remaining) as budget:
                exact, costs = self._solver(unlinked, budget, known.schedule), exact_costs(known)
            levels = enumerate(exact.levels[: shared_levels(self._instance)])
            bounds = [level["lower_bound"] for k, level in levels if costs[:k] == exact_costs(exact)[:k]]
            self._take(self.incumbent.result(replace(known, notes=()), bounds), None)


def solve_rounded(
    instance: Instance,
    attempts: list[Attempt],
    solver: Solver,
    budget: Budget,
    start: Schedule | None,
    callback: Callback | None,
    record: Record | None,
) -> Result:
    """Each attempt starts from the best schedule so far."""
    solve, origin = _Solve(instance, solver, budget, callback, record), origin_of(instance)
    only_bounds = data_of(instance).joins_machines and tiny.is_tiny(len(instance))
    ends_exactly = attempts[-1] == EXACT and not only_bounds
    grids = [(grid, share) for grid, share in attempts if grid]
    with budget.catching_interrupt():
        solve.incumbent.update_incumbent(start)
        for k, (grid, share) in enumerate(grids, start=1):
            try:
                if solve.goes_on and not solve.is_settled:
                    solve.on_grid(
                        grid, share, is_last=k == len(grids) and not ends_exactly, bounds_later=share == 1
                    )
            except TooShort:
                if k == len(grids) and not ends_exactly:
                    raise
        if attempts[-1] == EXACT and solve.goes_on:
            (solve.exactly if ends_exactly else solve.without_links)()
    assert solve.result is not None
    return replace(
        solve.result,
        seconds=budget.elapsed,
        interrupted=budget.interrupted,
        warm_start_accepted=None if start is None else solve.result.warm_start_accepted,
        objective=instance.objective,
        horizon=instance.horizon,
        notes=(*origin.notes, *solve.result.notes),
        warnings=origin.warnings,
        history=tuple(solve.incumbent.history),
    )
