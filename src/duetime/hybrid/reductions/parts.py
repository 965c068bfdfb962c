"""Solve the independent parts of a shop one after another, and add up their bounds."""

import math
import time
from collections import deque
from fractions import Fraction

from duetime.core.instance import data_of
from duetime.core.result import Progress
from duetime.core.schedule import Placement, Schedule
from duetime.core.shops.parts import Part
from duetime.problem.feasibility import Solver
from duetime.problem.plans import any_plan, tidy
from duetime.problem.proof_log import Record
from duetime.problem.run import Run
from duetime.problem.terms import problem_of

_REPORT_EVERY, _REPORTING_SHARE = 0.5, 0.05  # seconds, and of the time


class _Whole:
    """The best schedule and bound of each part."""

    def __init__(self, run: Run, parts: list[Part]) -> None:
        self._run, self._parts, self._next_report = run, parts, time.monotonic() + _REPORT_EVERY
        self.runs: dict[int, Run] = {}
        self._starts: list[list[Placement]] = [[] for _ in parts]
        self._has_start = run.plan is not None
        homes = {i + 1: (k, own + 1) for k, part in enumerate(parts) for own, i in enumerate(part.machines)}
        for row in () if run.plan is None else run.problem.schedule(run.plan):
            k, number = homes[row.machine]
            self._starts[k].append(row._replace(machine=number))

    def schedule_of(self, k: int) -> Schedule | None:
        """With the part's own numbers for the machines."""
        if (own := self.runs.get(k)) and own.plan is not None:
            return own.problem.schedule(own.plan)
        return Schedule(self._starts[k]) if self._has_start else None

    def report(self) -> None:
        run, began = self._run, time.monotonic()
        schedules = [self.schedule_of(k) for k in range(len(self._parts))]
        if all(schedule is not None for schedule in schedules):
            rows = (
                row._replace(machine=part.machines[row.machine - 1] + 1)
                for part, own in zip(self._parts, schedules, strict=True)
                for row in own or ()
            )
            run.offer(run.problem.plan(run.instance, Schedule(rows)))
        bound = sum((own.bound or 0) * own.problem.cost_unit for own in self.runs.values())
        run.prove(math.ceil(bound / Fraction(run.problem.cost_unit)))
        self._next_report = began + max(_REPORT_EVERY, (time.monotonic() - began) / _REPORTING_SHARE)

    def report_at_times(self, _progress: Progress | None = None) -> None:
        if time.monotonic() > self._next_report:
            self.report()


def solve_parts(run: Run, parts: list[Part], auto: Solver) -> None:
    """The small ones go first and pass on the time that they leave. Those still open then share the rest."""
    run.offer(any_plan(run.problem))
    whole = _Whole(run, parts)
    waiting = deque(sorted(range(len(parts)), key=lambda k: len(parts[k].instance)))
    while waiting and not run.over:
        k, share = waiting[0], run.budget.remaining / len(waiting)
        instance, earlier = parts[waiting.popleft()].instance, whole.runs.get(k)
        with run.part(problem_of(instance, coarsest=True), share) as own:
            own.instance, own.record = instance, run.record and Record(is_strict=run.is_strict)
            if (start := whole.schedule_of(k)) is not None:
                own.offer(tidy(own.problem, own.problem.plan(instance, start)))
            if earlier and not run.record:
                own.prove(earlier.bound or 0)
            whole.runs[k], own.callback = own, whole.report_at_times
            auto(own)
        if own.conflict is not None:
            run.conflict = data_of(run.instance).positions(instance.job[j] for j in own.conflict)
            return
        if earlier:
            own.prove(earlier.bound or 0)
        elif own.cost > (own.bound or 0):
            waiting.append(k)
        whole.report_at_times()
    whole.report()
    run.count("parts", len(parts))
    run.notes += dict.fromkeys(note for own in whole.runs.values() for note in own.notes)
    if run.record is not None:
        run.record.parts = whole.runs
