"""Solve the independent parts of a shop one after another, and add up their bounds."""

import math
from fractions import Fraction

from duetime.core.instance import Instance, data_of
from duetime.core.schedule import Placement, Schedule
from duetime.core.shops.parts import Part, independent_parts
from duetime.hybrid.portfolio.component import Board
from duetime.hybrid.reductions.reduction import Reduction
from duetime.problem.compiled import Problem
from duetime.problem.plans import any_plan, tidy
from duetime.problem.proof_log import Record
from duetime.problem.run import Run
from duetime.problem.terms import problem_of


class Parts(Reduction):
    def __init__(self, run: Run, parts: list[Part]) -> None:
        super().__init__(run, len(parts))
        self.order = sorted(range(len(parts)), key=lambda k: len(parts[k].instance))
        self._shops = [parts[k] for k in self.order]
        self._starts: list[list[Placement]] = [[] for _ in parts]
        self._has_start = run.plan is not None
        homes = {
            i + 1: (k, own + 1) for k, shop in enumerate(self._shops) for own, i in enumerate(shop.machines)
        }
        for row in () if run.plan is None else run.problem.schedule(run.plan):
            k, number = homes[row.machine]
            self._starts[k].append(row._replace(machine=number))

    def subproblem(self, k: int) -> tuple[Instance, Problem]:
        return self._shops[k].instance, problem_of(self._shops[k].instance, coarsest=True)

    def start(self, k: int, part: Run) -> None:
        part.record = self.run.record and Record(is_strict=self.run.is_strict)
        if self._has_start:
            part.update_incumbent(
                tidy(part.problem, part.problem.plan(part.instance, Schedule(self._starts[k])))
            )

    def _schedule_of(self, k: int) -> Schedule | None:
        """With the part's own numbers for the machines."""
        if (part := self.parts.get(k)) and part.plan is not None:
            return part.problem.schedule(part.plan)
        return Schedule(self._starts[k]) if self._has_start else None

    def lift(self) -> None:
        run, schedules = self.run, [self._schedule_of(k) for k in range(self.count)]
        if all(schedule is not None for schedule in schedules):
            rows = (
                row._replace(machine=shop.machines[row.machine - 1] + 1)
                for shop, own in zip(self._shops, schedules, strict=True)
                for row in own or ()
            )
            run.update_incumbent(run.problem.plan(run.instance, Schedule(rows)))
        for part in (part for part in self.parts.values() if part.conflict is not None):
            run.conflict = data_of(run.instance).positions(part.instance.job[j] for j in part.conflict or ())

    def bound(self) -> int:
        bound = sum((part.bound or 0) * part.problem.cost_unit for part in self.parts.values())
        return math.ceil(bound / Fraction(self.run.problem.cost_unit))

    def goes_on(self) -> bool:
        return super().goes_on() and all(part.conflict is None for part in self.parts.values())


def solve_parts(board: Board) -> None:
    run = board.run
    if found := independent_parts(run.instance):
        run.update_incumbent(any_plan(run.problem))
        (parts := Parts(run, found)).solve(board.portfolio.solve, run.budget.remaining)
        parts.pass_on_notes()
        run.count("parts", len(found))
        if run.record is not None:
            run.record.parts = {parts.order[k]: part for k, part in parts.parts.items()}
        board.is_done = True
