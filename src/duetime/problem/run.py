"""One run of a method: its inputs, and the best plan and bound that its threads share."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import Floats
from duetime.core.checker import Verdict, check
from duetime.core.errors import InputError, describe_fault
from duetime.core.instance import Instance, origin_of
from duetime.core.numbers import Exact, Number, exactly, whole_number
from duetime.core.result import INFEASIBLE, Progress, Result, with_faults, with_schedule
from duetime.core.schedule import Schedule, as_schedule
from duetime.core.system.hardware import available_cores
from duetime.problem.budget import Budget, Halted
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.proof_log import Record

Callback = Callable[[Progress], object]
MOST_THREADS = 256
_MOST_GAIN = 1e300
_EARLIER_PLANS = 8  # kept in case the checker refuses the best


def feasible_schedule(instance: Instance, source: Any, what: str = "warm start") -> Schedule:
    """Return a user's schedule, or refuse it with its violations."""
    schedule = as_schedule(source)
    if violations := check(instance, schedule).violations:
        listed = "".join(f"\n  {violation}" for violation in violations[:20])
        more = f"\n  and {len(violations) - 20} more" if len(violations) > 20 else ""
        raise InputError(f"the {what} is infeasible:{listed}{more}")
    return schedule


class _Level(NamedTuple):
    problem: Problem
    cost: int
    bound: int | None
    slack: Exact = 0  # later bounds must also hold for schedules that cost so much more, in the user's units

    @property
    def cap(self) -> Exact:
        """The most that a schedule may cost here, for a later level's bound to cover it."""
        return self.cost * self.problem.cost_unit + self.slack


@dataclass(eq=False)
class Run:
    """A method is a function of a Run. It reports through `update_incumbent` and `update_bound`.

    `problem`, `cost` and `bound` are those of the level in hand. Until there is a plan, `cost` is above all.
    """

    method: str
    instance: Instance
    problem: Problem
    budget: Budget
    seed: int = 0
    threads: int = 1
    solver: str = "highs"
    params: Mapping[str, Any] = field(default_factory=dict)
    callback: Callback | None = None
    record: Record | None = None  # for a certificate
    slack_of: Callable[[int, Schedule], Exact] | None = None  # a finished level's, if the times are rounded

    start: Plan | None = None
    start_accepted: bool | None = None
    plan: Plan | None = None
    cost: int = field(init=False)
    bound: int | None = None
    conflict: list[int] | None = None  # set once it is proved that there is no schedule
    notes: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)  # our own, which the run has survived
    _earlier_levels: list[_Level] = field(default_factory=list)
    _unbounded_levels: set[int] = field(default_factory=set)  # whose earlier levels' caps have risen
    _earlier_plans: deque[Plan] = field(default_factory=lambda: deque(maxlen=_EARLIER_PLANS))
    _callback_error: Exception | None = None
    _gains: dict[int, tuple[float, float]] = field(default_factory=dict)  # by thread
    _history: list[tuple[float, int | None, int | None]] = field(default_factory=list)
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def __post_init__(self) -> None:
        self.cost = self.problem.no_cost

    @classmethod
    def new(
        cls,
        method: str,
        instance: Instance,
        problem: Problem,
        budget: Budget,
        seed: int,
        threads: int | None,
        solver: str,
    ) -> "Run":
        """Start a run from a user's arguments."""
        cores = (
            available_cores()
            if threads is None
            else whole_number("the thread count", threads, 1, MOST_THREADS)
        )
        return cls(method, instance, problem, budget, whole_number("the seed", seed, 0), cores, solver)

    @property
    def should_stop(self) -> bool:
        return self.budget.should_stop or self.cost <= (self.bound or 0)

    @property
    def is_strict(self) -> bool:
        """Whether it must do without bounds that it cannot record."""
        return self.record is not None and self.record.is_strict

    def update_incumbent(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far, level by level."""
        ranked = self.problem.costs_by_level(plan)
        costs = ranked[: self.problem.level + 1][-len(self.levels) :]
        with self._lock:
            best = [level.cost for level in self.levels]
            if (
                costs[-1] >= self.problem.no_cost
                or costs > best
                or (costs == best and not self._wins_tie(ranked))
            ):
                return False
            for k, level in enumerate(self._earlier_levels):
                self._earlier_levels[k] = level._replace(cost=costs[k])
                if costs[k] > level.cost:  # the later bounds held only under the old cost
                    self._unbounded_levels.update(range(k + 1, len(costs)))
                if k in self._unbounded_levels:
                    self._earlier_levels[k] = self._earlier_levels[k]._replace(bound=None)
            self._keep(plan, costs[-1])
            return True

    def _wins_tie(self, ranked: list[int]) -> bool:
        """On the levels after the one in hand."""
        has_later = self.problem.level + 1 < len(ranked)
        return has_later and self.plan is not None and ranked < self.problem.costs_by_level(self.plan)

    def _keep(self, plan: Plan, cost: int) -> None:
        with self._lock:
            if self.plan is not None:
                self._earlier_plans.append(self.plan)
                self._gain(self.cost - cost, 0)
            self.plan, self.cost = plan, cost
            if len(self._earlier_levels) in self._unbounded_levels:
                self.bound = None
            self._record()

    def _gain(self, cost: int, bound: int) -> None:
        before = self.gains(thread := threading.get_ident())
        self._gains[thread] = before[0] + min(cost, _MOST_GAIN), before[1] + min(bound, _MOST_GAIN)

    def gains(self, thread: int | None) -> tuple[float, float]:
        """By how much a thread, or else all, have lowered the cost and raised the bound."""
        own = [*self._gains.values()] if thread is None else [self._gains.get(thread, (0.0, 0.0))]
        return sum(cost for cost, _ in own), sum(bound for _, bound in own)

    def cut_off(self, cost: int) -> None:
        """Look only for plans that cost less than this. `cost` is then no longer that of `plan`."""
        with self._lock:
            self.cost = min(self.cost, cost)

    def update_bound(self, bound: int) -> None:
        """Record that no schedule costs less than `bound`."""
        with self._lock:
            is_higher = self.bound is None or bound > self.bound
            if is_higher and len(self._earlier_levels) not in self._unbounded_levels:
                self._gain(0, min(bound, self.cost) - (self.bound or 0))
                self.bound = int(bound)
                self._record()

    def next_level(self, problem: Problem) -> None:
        """Go on to the objective's next level, proved or not. Its problem must have the same ticks."""
        assert self.plan is not None
        slack = self.slack_of(len(self._earlier_levels), self._schedule(self.plan)) if self.slack_of else 0
        self._earlier_levels.append(_Level(self.problem, self.cost, self.bound, slack))
        self.problem, self.bound = problem, None
        self.cost = problem.cost(self.plan)

    def count(self, name: str, amount: float = 1) -> None:
        with self._lock:
            self.details[name] = self.details.get(name, 0) + amount

    @contextmanager
    def part(self, problem: Problem, seconds: float) -> Iterator["Run"]:
        """A run of its own for some of the jobs or of the time, which stops when this one does."""
        with self.budget.part(seconds) as budget:
            options = self.seed, self.threads, self.solver, self.params
            yield Run(self.method, self.instance, problem, budget, *options, faults=self.faults)

    @contextmanager
    def stage(self, seconds: float) -> Iterator["Run"]:
        """A part that goes on with the level in hand, and hands over each plan and bound at once."""

        def hand_over(_: Progress) -> None:
            if part.plan is not None and part.plan is not self.plan:
                self._keep(part.plan, part.cost)
            if part.bound is not None:
                self.update_bound(part.bound)

        with self.part(self.problem, seconds) as part:
            part.plan, part.cost, part.bound, part.callback = self.plan, self.cost, self.bound, hand_over
            part.record, part._unbounded_levels = self.record, self._unbounded_levels
            part._earlier_levels, part.notes, part.details = self._earlier_levels, self.notes, self.details
            yield part

    @contextmanager
    def surviving(self, what: str) -> Iterator[None]:
        """Note a fault of our own and go on, so that it does not cost the schedule."""
        try:
            yield
        except Halted:
            pass
        except Exception as error:
            if (
                isinstance(error, InputError)
                or error is self._callback_error
                or (self.plan is None and self.conflict is None)
            ):
                raise
            self.faults.append(describe_fault(what, error))

    def in_threads(self, *tasks: Callable[[], object], poll: Callable[[], object] | None = None) -> None:
        """Run the tasks side by side. This thread stays free for Ctrl-C, the deadline and `poll`."""

        def until_halted(task: Callable[[], object]) -> None:
            with suppress(Halted):
                task()

        with ThreadPoolExecutor(len(tasks)) as pool:
            futures = [pool.submit(until_halted, task) for task in tasks]
            try:
                while True:
                    done, pending = wait(futures, 0.01, FIRST_EXCEPTION)
                    for future in done:
                        future.result()
                    if poll:
                        poll()
                    if not pending:
                        return
                    if self.should_stop:
                        self.budget.stop()
            except BaseException:
                self.budget.stop()
                raise

    def result(self) -> Result:
        """Pass the best plan through the checker, and translate everything into the user's units."""
        instance, notes = self.instance, [*origin_of(self.instance).notes, *self.notes]
        if self.budget.abandoned:
            notes.append("the run was interrupted while kernels were compiling")
        faults = [*self.faults]
        schedule, verdict = self._checked(faults)
        conflict = None if verdict else self.conflict
        result = Result(
            status="no-solution" if conflict is None else INFEASIBLE,
            conflict=tuple(instance.job[j] for j in conflict or ()),
            cost=None,
            lower_bound=None,
            schedule=None,
            method=self.method,
            seconds=self.budget.elapsed,
            seed=self.seed,
            objective=instance.objective,
            idle=instance.idle,
            machines=instance.machines,
            horizon=instance.horizon,
            interrupted=self.budget.interrupted,
            warm_start_accepted=self.start_accepted,
            notes=tuple(notes),
            warnings=origin_of(instance).warnings,
            params=dict(self.params),
            details=dict(self.details),
            _instance=instance,
            history=tuple((time, self._user(up), self._user(low)) for time, up, low in self._history),
        )
        costs = [level["cost"] for level in verdict.levels] if verdict else []
        bounds = [
            None if conflict is not None else _valid_bound(level, cost, faults)
            for level, cost in zip(self.levels, chain(costs, repeat(None)), strict=False)
        ]
        return with_faults(with_schedule(result, schedule, verdict, bounds), faults)

    @property
    def levels(self) -> list[_Level]:
        return [*self._earlier_levels, _Level(self.problem, self.cost, self.bound)]

    @property
    def caps(self) -> Floats:
        """What each earlier level may cost the user, with room for the noise of a kernel's floats."""
        caps = np.array([float(level.cost * level.problem.cost_unit) for level in self._earlier_levels])
        return caps * (1 + 1e-11) + 1e-9

    def _checked(self, faults: list[str]) -> tuple[Schedule | None, Verdict | None]:
        """The best schedule that passes the checker at the cost that we expect."""
        if self.plan is None:
            return None, None
        for plan in (self.plan, *reversed(self._earlier_plans)):
            verdict = check(self.instance, schedule := self.problem.schedule(plan))
            if verdict.feasible and all(
                _is_expected(checked["cost"], level.problem, plan)
                for checked, level in zip(verdict.levels, self.levels, strict=False)
            ):
                return schedule, verdict
            if plan is self.plan:
                cause = verdict.violations[0] if verdict.violations else f"it costs {verdict.cost}"
                refusal = RuntimeError(f"bug in {self.method}: the checker refuses its schedule: {cause}")
                faults.append(describe_fault("a schedule", refusal))
        raise refusal

    def _user(self, cost: int | None) -> Any:
        return None if cost is None else self.levels[0].problem.user_cost(cost)

    def _schedule(self, plan: Plan | None) -> Any:
        return None if plan is None else self.problem.schedule(plan)

    def _record(self) -> None:
        plan, seconds = self.plan, self.budget.elapsed
        first = self.levels[0]
        cost = None if plan is None else first.cost
        self._history.append((seconds, cost, first.bound))
        if self.callback:
            progress = Progress(
                seconds, self._user(cost), self._user(first.bound), lambda: self._schedule(plan)
            )
            try:
                if self.callback(progress):
                    self.budget.stop()
            except Exception as error:
                self._callback_error = error
                raise


def _is_expected(cost: Number, problem: Problem, plan: Plan) -> bool:
    expected = problem.cost(plan) * problem.cost_unit
    return exactly(cost) == expected or (exactly(cost) > expected and problem.may_understate)


def _valid_bound(level: _Level, cost: Number | None, faults: list[str]) -> Number | None:
    bound = None if level.bound is None else level.problem.user_cost(level.bound)
    if bound is not None and cost is not None and exactly(bound) > exactly(cost):
        cause = f"the bound {bound} is above a real schedule's cost and was dropped"
        faults.append(describe_fault("a bound", RuntimeError(cause)))
        return None
    return bound
