"""`cp-sat`: jobs as intervals on one cumulative resource, which leaves no symmetry between machines."""

import math
import threading
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from duetime.core.errors import InputError
from duetime.models.formulation import Size, require_room
from duetime.models.links.size import choices
from duetime.models.links.terms import LinkBuilder
from duetime.models.shop import cp_sat as shop_model
from duetime.models.shop.batches import BatchBuilder
from duetime.models.shop.levels import LevelBuilder
from duetime.models.solvers.guard import LARGEST_SAFE_DOMAIN
from duetime.models.solvers.link import BUILDING, SOLVING, Link
from duetime.models.solvers.settings import Settings
from duetime.problem.batches import suits_batches
from duetime.problem.compiled import Plan, Problem
from duetime.problem.identical import machine_ends, plan_from_ends
from duetime.problem.levels import LevelProblem
from duetime.problem.links import LinkedProblem
from duetime.problem.plans import windows

_WIDE_DOMAIN, _CONFLICTS_PER_HALVING = 2**20, 100


class _Builder:
    """Every variable is made together with its value in the start, as a partial hint is often lost."""

    cost_step = 1

    def __init__(self, problem: Problem, start: Plan | None) -> None:
        self.problem, self.start, self.model = problem, start, cp_model.CpModel()
        self.ends: list[Any] = []
        self.missed: list[Any] = []
        self._intervals: list[Any] = []
        self._terms: list[Any] = []
        first, last = windows(problem)
        for j in range(problem.jobs):
            self._add_job(j, int(first[j]), int(last[j]))
        if problem.horizon is not None:
            self._forbid_idle_time(problem.horizon)
        self.model.add_cumulative(self._intervals, [1] * len(self._intervals), problem.machines)
        self.model.minimize(sum(self._terms))

    def _variable(self, low: int, high: int, hint: int) -> Any:
        variable = self.model.new_int_var(low, high, "")
        if self.start is not None:
            self.model.add_hint(variable, hint)
        return variable

    def _add_job(self, j: int, first: int, last: int) -> None:
        problem, model = self.problem, self.model
        p, _, a, d, alpha, beta, cap, _ = problem.table[j].tolist()
        hint = first if self.start is None else int(self.start.end[j])
        misses = bool(problem.costs(hint, j) >= cap)
        capped = not problem.term.is_convex
        # A capped job either misses, at its full price, or pays for its earliness and tardiness.
        missed = self._variable(int(first > last), int(capped), int(misses))
        last = max(first, last)
        end = self._variable(first, last, first if misses and problem.defers else hint)
        present = ~missed if problem.defers else True
        self._intervals.append(model.new_optional_fixed_size_interval_var(end - p, p, present, ""))
        self._terms.append(cap * missed if capped else 0)
        for weight, excess, most, value in (
            (alpha, a - end, a - first, a - hint),
            (beta, end - d, last - d, hint - d),
        ):
            if weight > 0 and most > 0:
                amount = self._variable(0, min(most, cap // weight), 0 if misses else max(0, value))
                model.add(amount >= excess).only_enforce_if(~missed)
                self._terms.append(weight * amount)
        self.ends.append(end)
        self.missed.append(missed)

    def _forbid_idle_time(self, horizon: int) -> None:
        """Block each machine from its end on. The loads sum to Σp, so no room is left for a gap."""
        problem, (low, _) = self.problem, machine_ends(self.problem)
        hints = np.zeros(problem.machines, dtype=np.int64)
        if self.start is not None:
            np.maximum.at(hints, self.start.machine, self.start.end)
        loads = [self._variable(low, horizon, hint) for hint in sorted(hints.tolist())]
        for i, load in enumerate(loads):
            self._intervals.append(self.model.new_interval_var(load, horizon + 1 - load, horizon + 1, ""))
            if i:
                self.model.add(loads[i - 1] <= load)
        self.model.add(sum(loads) == int(problem.processing.sum()))

    def plan(self, value: Any) -> Plan:
        end = np.array([value(variable) for variable in self.ends])
        placed = np.array([not (self.problem.defers and value(missed)) for missed in self.missed])
        return plan_from_ends(self.problem, end, placed)


def _build(
    problem: Problem, start: Plan | None, memory: float | None
) -> _Builder | shop_model.Builder | BatchBuilder | LinkBuilder:
    if isinstance(problem, LinkedProblem):
        require_room("cp-sat", Size(count := choices(problem), count, 3 * count, 1), memory)
        return LinkBuilder(problem, start)
    if problem.is_identical:
        return _Builder(problem, start)
    if isinstance(problem, LevelProblem) and start is not None and suits_batches(problem):
        return BatchBuilder(problem, start)
    if isinstance(problem, LevelProblem):
        require_room("cp-sat", shop_model.size(problem, problem.prices_changeovers), memory)
        return LevelBuilder(problem, start)
    require_room("cp-sat", shop_model.size(problem), memory)
    return shop_model.Builder(problem, start)


def build_and_solve(
    link: Link, problem: Problem, start: Plan | None, settings: Settings, memory: float | None = None
) -> None:
    """The worker's task. It reports `plan`, `bound` and `accepted`."""
    link.report("stage", BUILDING)
    built = _build(problem, start, memory)
    widest = max((abs(edge) for each in built.model.proto.variables for edge in each.domain), default=0)
    if widest > LARGEST_SAFE_DOMAIN:
        raise InputError("cp-sat cannot hold times that differ this much in size; --method auto can")
    link.report("stage", SOLVING)

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            link.report("plan", built.plan(self.value))

    def log(line: str) -> None:
        if start is not None and "hint is complete and is feasible" in line:
            link.report("accepted", line)

    def bound(value: float) -> None:
        # The bound is an exact integer, but comes as a float.
        steps = max(0, round(value) if value < 2**53 else int(value * (1 - 1e-15)))
        link.report("bound", math.ceil(built.cost_step * steps))

    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds, parameters.num_workers = link.seconds, settings.threads
    parameters.random_seed, parameters.catch_sigint_signal = settings.seed % 2**31, False
    parameters.absolute_gap_limit = 0.0
    if widest > _WIDE_DOMAIN:  # or it improves a schedule by one tick at a time
        parameters.binary_search_num_conflicts = _CONFLICTS_PER_HALVING
    if isinstance(built, BatchBuilder):  # its bound comes from the linear relaxation
        parameters.extra_subsolvers.append("max_lp")
    parameters.log_search_progress, parameters.log_to_stdout = True, False
    solver.log_callback, solver.best_bound_callback = log, bound
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.02):
            if link.stop.is_set():
                solver.stop_search()

    threading.Thread(target=watch, daemon=True).start()
    try:
        status = solver.solve(built.model, Reporter())
    finally:
        finished.set()
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        bound(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE:
        link.report("infeasible", None)
    elif status != cp_model.UNKNOWN:
        link.report("note", f"CP-SAT answered {solver.status_name(status)}: {built.model.validate()[:200]}")
