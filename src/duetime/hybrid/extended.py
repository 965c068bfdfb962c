"""`models.solve`: solve an extended model, and claim only what also holds beyond its horizon."""

import math
from dataclasses import replace
from typing import Any

from duetime.core.checker import check
from duetime.core.instance import Instance, data_of, origin_of, with_data
from duetime.core.numbers import Exact, exact, exactly, plain, plain_cost
from duetime.core.origin import Origin
from duetime.core.result import INFEASIBLE, Result, with_schedule
from duetime.core.rounding import Rounding
from duetime.core.schedule import Schedule
from duetime.hybrid.given import with_file_read
from duetime.hybrid.running import run_method, warm_start_of
from duetime.models import mip
from duetime.models.additions import Needs, needs_of
from duetime.models.extended import Outcome, solve_extended
from duetime.models.extending import Source, source_of, widen
from duetime.models.formulation import Model
from duetime.models.running import require_solver
from duetime.problem.budget import Budget
from duetime.problem.run import Run

_WIDENING = 4
_SOLVER_SHARE = 0.9  # of the time, if the schedules beyond the horizon must be bounded afterwards


def solve(
    model: Model,
    *,
    solver: str = "highs",
    time_limit: float | None = None,
    warm_start: Any = None,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """Solve a model with whatever constraints were added to it. The bound and status hold under those.

    If its objective was changed, `cost` and `lower_bound` are that objective's.

    Args:
        model: From `build`. The solution is loaded into it.
        solver: `highs`, `cbc`, or any solver that Pyomo knows.
        time_limit: In seconds, and 60 by default.
        warm_start: A Schedule, a Result, the file of a plan, or a heuristic's name. If it breaks an added
            constraint, a note names that.
        seed: The seed of all random choices.
        threads: The cores to use, by default all.
    """
    rounding, budget = source_of(model).rounding, Budget(time_limit)
    require_solver(solver)
    instance = rounding.instance if rounding else source_of(model).instance
    start = warm_start_of(instance, with_file_read(warm_start, instance), budget, seed, threads)
    start = rounding.rough_schedule(start) if rounding and start is not None else start
    with budget.catching_interrupt():
        result = _Solve(model, budget, seed, threads, solver).result(start)
    result = replace(result, seconds=budget.elapsed, interrupted=budget.interrupted)
    if (horizon := source_of(model).stated_horizon) is not None:
        result = replace(result, horizon=horizon)
    return result if solver in mip.FILE_SOLVERS else replace(result, warm_start_accepted=None)


class _Solve:
    def __init__(self, model: Model, budget: Budget, seed: int, threads: int | None, solver: str) -> None:
        self._model, self._budget, self._options = model, budget, (seed, threads, solver)
        has_times = any(hasattr(model, name) for name in ("C", "y"))
        is_open = self._source.problem.model_horizon is not None and has_times
        self._needs = needs_of(model) if is_open else Needs(0, False)

    @property
    def _source(self) -> Source:
        return source_of(self._model)

    @property
    def _horizon(self) -> Exact:
        return self._source.problem.model_horizon or 0

    @property
    def _is_long_enough(self) -> bool:
        needed = self._needs.horizon
        return self._source.stated_horizon is not None or (needed is not None and needed <= self._horizon)

    def result(self, start: Schedule | None) -> Result:
        model, source = self._model, self._source
        wanted = max([self._needs.horizon or 0, *(exact(row.end) for row in start or ())])
        if wanted > self._horizon:
            widen(model, wanted)
        first = outcome = self._once(start)
        while self._gains_by_widening(outcome) and widen(model, _WIDENING * self._horizon):
            outcome = self._once(outcome.result.schedule)
        result = replace(self._claimed(outcome), warm_start_accepted=first.result.warm_start_accepted)
        if not first.is_infeasible:  # it has the notes on the warm start
            result = replace(result, notes=tuple(dict.fromkeys(first.result.notes + result.notes)))
        return _in_exact_times(source.rounding, result, outcome.has_own_cost) if source.rounding else result

    def _once(self, start: Schedule | None) -> Outcome:
        source = self._source
        with self._budget.part(
            self._budget.remaining * (1 if self._is_long_enough else _SOLVER_SHARE)
        ) as budget:
            run = Run.new(self._model.name, source.instance, source.problem, budget, *self._options)
            run.start = None if start is None else source.problem.plan(source.instance, start)
            if self._has_no_room:
                return Outcome(run.result(), True, False)
            return solve_extended(self._model, run)

    @property
    def _has_no_room(self) -> bool:
        """Whether some job that must run cannot end by the horizon, which no model can say."""
        problem = self._source.problem
        fits = [(k.processing > 0) & (k.first_ends <= problem.latest_end(k)) for k in problem.classes]
        return (
            problem.model_horizon is not None
            and not (sum(fits) + (problem.rejections < problem.no_cost)).all()
        )

    def _least_alone(self, horizon: Exact) -> list[Exact]:
        """By job: a bound on the schedules in which it passes a horizon, from each job's own costs."""
        problem = self._source.problem
        if problem.ranking or any(k.points.size for k in problem.classes):
            return [0] * problem.jobs
        least, others, classes = problem.least_costs.tolist(), int(problem.least_costs.sum()), problem.classes
        late = [k.least_from(horizon // k.tick + 1, slice(None)).tolist() for k in classes]
        return [
            (
                others
                - least[j]
                + min(own[j] * k.factor for k, own in zip(classes, late, strict=True) if k.processing[j])
            )
            * problem.cost_unit
            for j in range(problem.jobs)
        ]

    def _gains_by_widening(self, outcome: Outcome) -> bool:
        if self._is_long_enough or self._budget.should_stop:
            return False
        if outcome.is_infeasible or outcome.has_own_cost:
            return outcome.is_infeasible
        now, then = (min(self._least_alone(factor * self._horizon)) for factor in (1, _WIDENING))
        return outcome.result.status == "optimal" and now < min(then, exactly(outcome.result.cost))

    def _bound_of(self, instance: Instance, enough: Any, seconds: float) -> Any:
        """From `auto`, without the user's constraints. It is infinite if there is no schedule."""

        def is_decided(now: Any) -> bool:
            return exactly(now.lower_bound or 0) >= enough or self._budget.stopped

        seed, threads, _ = self._options
        found = run_method(
            instance, "auto", time_limit=seconds, seed=seed, threads=threads, callback=is_decided
        )
        return math.inf if found.status == INFEASIBLE else exactly(found.lower_bound or 0)

    def _least_beyond(self, enough: Any) -> Any:
        """A bound on the first level of the schedules that pass the horizon. It need not exceed `enough`."""
        instance, alone = self._source.instance, self._least_alone(self._horizon)
        data, least = data_of(instance), enough
        doubtful = sorted((j for j, bound in enumerate(alone) if bound < enough), key=alone.__getitem__)
        for k, j in enumerate(doubtful):
            if (
                alone[j] < least
                and data.rules.hard_deadline.get(j, math.inf) > self._horizon
                and not data.rules.starts(j)
            ):
                late = _released_late(instance, j, self._horizon)
                seconds = self._budget.remaining / min(4, len(doubtful) - k)
                least = min(
                    least,
                    max(alone[j], 0 if self._budget.should_stop else self._bound_of(late, least, seconds)),
                )
        return least

    def _claimed(self, outcome: Outcome) -> Result:
        """The solver's bound and verdict hold within the horizon, and on the model's ticks."""
        result, source = outcome.result, self._source
        is_coarse = self._needs.ties_times and len({each.tick for each in source.problem.classes}) > 1
        if self._is_long_enough and not is_coarse:
            return replace(result, status=INFEASIBLE, lower_bound=None) if outcome.is_infeasible else result
        wanted = math.ceil(self._needs.horizon or _WIDENING * self._horizon)
        note = f"schedules that end after {plain(self._horizon)} were not tried; build with horizon={wanted}"
        if is_coarse:
            note = "the machines have no common tick that the solver holds, so only their own were tried"
        if outcome.has_own_cost:
            status = "no-solution" if result.schedule is None else "feasible"
            return replace(result, status=status, lower_bound=None, history=(), notes=(*result.notes, note))
        bound = math.inf if outcome.is_infeasible else exactly(result.lower_bound or 0)
        # A later level's bound holds only if no schedule beyond the horizon ties on the first.
        enough = (
            bound
            if len(result.levels) == 1
            else max(bound, exactly(result.cost or 0) + source.problem.cost_unit)
        )
        beyond = (
            self._bound_of(source.instance, enough, self._budget.remaining)
            if is_coarse
            else self._least_beyond(enough)
        )
        if beyond >= enough and not is_coarse:
            return replace(result, status=INFEASIBLE, lower_bound=None) if outcome.is_infeasible else result
        least: Any = min(bound, beyond)
        low = None if least == math.inf else plain_cost(least)
        verdict = None if result.schedule is None else check(source.instance, result)
        result = with_schedule(result, result.schedule, verdict, [low, *[0] * (len(result.levels) - 1)])
        history = tuple((when, cost, seen and min(seen, low or 0)) for when, cost, seen in result.history)
        return replace(result, history=history, notes=result.notes + (note,) * (result.status != "optimal"))


def _released_late(instance: Instance, j: int, horizon: Exact) -> Instance:
    """It has every schedule in which job `j` ends after the horizon, at no higher cost."""
    data, numbers = data_of(instance), range(1, (instance.machines if data_of(instance).shop else 1) + 1)
    starts = (
        data.breaks(number).first_moment(data.breaks(number).worked(horizon) - length)
        for number in numbers
        if (length := data.length(j, number))
    )
    releases = [*data.columns["release_date"]]
    releases[j] = max(releases[j], math.floor(min(starts)))
    data = replace(data, columns=data.columns | {"release_date": releases})
    if data.shop:
        prices = {k: price for k, price in data.rules.rejection_cost.items() if k != j}
        shop = replace(data.shop, rules=replace(data.rules, rejection_cost=prices))
        data = replace(data, shop=shop.listed_until(2 * horizon))
    return with_data(instance, data, Origin())


def _in_exact_times(rounding: Rounding, rough: Result, has_own_cost: bool) -> Result:
    """Jobs that the model keeps apart in time stay apart."""
    origin = origin_of(rounding.instance)
    schedule = None if rough.schedule is None else rounding.exact_schedule(rough.schedule, keeps_order=True)
    verdict = None if schedule is None else check(rounding.instance, schedule)
    notes = (
        *origin.notes,
        *rough.notes,
        f"the model's times are rounded down to steps of {float(rounding.grid.time):.2g}",
    )
    result = replace(
        rough,
        _instance=rounding.instance,
        notes=notes,
        warnings=origin.warnings,
        horizon=rounding.instance.horizon,
    )
    if verdict is None or not verdict.feasible:
        return with_schedule(replace(result, history=()), None, None, [])
    if has_own_cost:
        return replace(result, schedule=schedule, terms=verdict.terms)
    bound = None if rough.lower_bound is None else plain_cost(rounding.bound(0, exactly(rough.lower_bound)))
    result = with_schedule(result, schedule, verdict, [bound, *[0] * (len(rough.levels) - 1)])
    return replace(result, history=((rough.seconds, result.cost, bound),))
