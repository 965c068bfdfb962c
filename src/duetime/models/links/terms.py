"""The objective's terms on a linked problem's schedules."""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from duetime.core import objectives
from duetime.core.arrays import DUE
from duetime.core.instance import data_of
from duetime.core.links.usage import END
from duetime.models.links.rules import Rules
from duetime.models.shop.levels import Priced, minimise_level
from duetime.problem.compiled import Plan
from duetime.problem.links import LinkedProblem

_LONGEST_COMPLETION = 10.0  # seconds


class LinkBuilder:
    def __init__(self, problem: LinkedProblem, start: Plan | None) -> None:
        self._problem, self._data, self._rules = problem, data_of(problem.instance), Rules(problem)
        self.model, self.plan, self._tick = self._rules.model, self._rules.plan, problem.common_tick
        self.cost_step = minimise_level(self.model, problem, self._term)
        if start is not None:
            self._rules.hint(start)
            self._complete_hint()

    def _complete_hint(self) -> None:
        """A partial hint is often lost."""
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        solver.parameters.max_time_in_seconds, solver.parameters.catch_sigint_signal = (
            _LONGEST_COMPLETION,
            False,
        )
        if solver.solve(self.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self.model.clear_hints()
            values = list(solver.response_proto.solution)
            self.model.proto.solution_hint.vars.extend(range(len(values)))
            self.model.proto.solution_hint.values.extend(values)

    def _above(self, excesses: list[tuple[Any, list[Any]]], most: int) -> Any:
        """A variable of at least 0, and at least each excess whose conditions hold."""
        variable = self.model.new_int_var(0, max(0, most), "")
        for excess, conditions in excesses:
            self.model.add(variable >= excess).only_enforce_if(conditions)
        return variable

    def _ticks(self, column: str | None, j: int) -> int:
        return 0 if column is None else int(self._data.columns[column][j] // self._tick)

    def _term(self, name: str) -> Priced:
        problem, rules, shop = self._problem, self._rules, self._problem.shop
        if name in objectives.TERMS:
            yield from self._job_costs(objectives.TERMS[name])
        elif name == objectives.REJECTION:
            for j, price in shop.rules.rejection_cost.items():
                yield price, self._above([(1, [~rules.runs[j]])], 1)
        elif name in objectives.MAXIMA:
            yield self._tick, self._greatest(name)
        elif name == objectives.IMBALANCE:
            yield self._tick, self._imbalance()
        for pool in rules.pools:
            i = problem.first_machines[pool.machine_class]
            if name == objectives.MACHINE_COST:
                yield from (
                    (shop.machines[i].cost_rate * (shop.time(j, i) or 0), x) for j, x in pool.runs.items()
                )
            elif name in objectives.BETWEEN_JOBS:
                value = shop.between_jobs(name)
                yield from ((1 * value(i, None if k < 0 else k, j), x) for (k, j), x in pool.follows.items())

    def _job_costs(self, term: objectives.Term) -> Priced:
        last, weights = (
            self._problem.last_time,
            (self._data.charged(term, key) for key in (term.early_weight, term.late_weight)),
        )
        for j, (alpha, beta) in enumerate(zip(*weights, strict=True)):
            runs, end = [self._rules.runs[j]], self._rules.moments[j][END]
            opens, due = self._ticks("earliest_due_date", j), self._ticks(term.due_column, j)
            if term.counts_jobs and beta:
                missed = self.model.new_bool_var("")
                low = min(opens, due) if term.has_windows else min(0, due)
                self.model.add_linear_constraint(end, low, due).only_enforce_if([*runs, ~missed])
                yield beta, missed
            elif term.caps_at_work and beta:
                yield beta * self._tick, self._late_work(j)
            elif term.is_convex:
                for weight, excess, most in ((alpha, opens - end, opens), (beta, end - due, last - due)):
                    if weight and most > 0:
                        yield weight * self._tick, self._above([(excess, runs)], most)

    def _late_work(self, j: int) -> Any:
        is_all_late, excesses = self.model.new_bool_var(""), list[tuple[Any, list[Any]]]()
        for pool in (pool for pool in self._rules.pools if j in pool.runs):
            own = self._problem.parts[objectives.LATE_WORK].classes[pool.machine_class]
            length, runs = int(own.processing[j]), pool.runs[j]
            late = self._rules.worked[j] + length - int(own.table[j, DUE])
            excesses += [(length, [runs, is_all_late]), (late, [runs, ~is_all_late])]
        return self._above(excesses, int(self._problem.lengths[:, j].max()))

    def _greatest(self, name: str) -> Any:
        rules, (jobs, origins) = self._rules, self._problem.maximum_from(name, 0)
        pairs = zip(jobs.tolist(), origins.tolist(), strict=True)
        excesses = [(rules.moments[j][END] - origin, [rules.runs[j]]) for j, origin in pairs]
        greatest = self._above(excesses, self._problem.last_time - int(origins.min(initial=0)))
        for pool in rules.pools if name == objectives.MAKESPAN else ():  # implied, but it gives the bound
            self.model.add(len(pool.machines) * greatest >= rules.load(pool))
        return greatest

    def _imbalance(self) -> Any:
        problem, loads = self._problem, defaultdict[int, Any](int)
        for pool in self._rules.pools:
            loads[problem.home_of(pool.machines[0])] += self._rules.load(pool)
        least = self.model.new_int_var(0, 0 if problem.has_idle_machine else problem.last_time, "")
        for load in loads.values():
            self.model.add(least <= load)
        return self._above([(load - least, []) for load in loads.values()], problem.last_time)
