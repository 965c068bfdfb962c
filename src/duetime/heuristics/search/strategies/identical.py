"""The search on identical machines: breeding where that pays, and annealing elsewhere."""

from collections import deque
from collections.abc import Callable, Generator, Iterator

import numpy as np

from duetime.bounds.capacity.prices import Prices
from duetime.core.arrays import Ints
from duetime.heuristics.search.annealers.identical.breeding import UNREAL, Population, breed, new_population
from duetime.heuristics.search.annealers.identical.chain import AnnealingChain
from duetime.heuristics.search.annealers.identical.construction import plan_near, plan_on_time
from duetime.heuristics.search.annealers.identical.refill import can_refill, refill
from duetime.heuristics.search.annealers.identical.rolling import roll
from duetime.heuristics.search.searcher import Searcher
from duetime.kernels.draws import random_state
from duetime.problem.plan import Plan
from duetime.problem.run import Run

# The part of the time limit that the prices may take before the search starts.
_PRICING_SHARE = 0.6
_POPULATION = 24
_MOST_BRED = 320
# The machines that one rolling window spans, and about what it costs for each job and generation.
_GROUP = 10
_SECONDS_PER_JOB = 3e-4
# Generations without a better best, after which the population is polished, and after twice as many renewed.
_PATIENCE = 3


def first_plans(run: Run, report: Callable[[int], None] = lambda _: None, timed: bool = True) -> Prices:
    """Offer a plan by due dates, and then one from the prices of machine time, whose bounds are reported."""
    problem, limit = run.problem, _PRICING_SHARE * run.budget.time_limit if timed else np.inf
    run.update_incumbent(plan_near(problem, np.maximum(0, problem.due)))
    prices = Prices(problem, run.threads)
    while prices.refine(lambda: run.should_stop or run.budget.elapsed > limit):
        report(prices.bound)
    report(prices.bound)
    run.update_incumbent(plan_near(problem, prices.draw(random_state(run.seed), 0.3 * prices.temperature)))
    if problem.defers:
        run.update_incumbent(plan_on_time(problem, prices.draw(random_state(run.seed), prices.temperature)))
    return prices


class IdenticalSearcher(Searcher):
    """Its hints are completion times."""

    def __init__(
        self,
        run: Run,
        prices: Prices,
        thread: int,
        hints: deque[Ints] | None = None,
        most_moves: int | None = None,
    ) -> None:
        assert run.plan is not None
        problem, self._prices, self.bound = run.problem, prices, prices.bound
        self._chain = AnnealingChain(problem, run.plan, run.seed, thread)
        super().__init__(run, self._chain, thread, hints, most_moves)
        if not problem.defers and problem.jobs <= 20_000:
            self._chain.allow_jumps(
                prices.alternatives(int(5 * problem.processing.mean()), 1.5 * self._chain.scale)
            )
        self._state = random_state(run.seed, thread, 1)
        self._margin = int(0.3 * self._chain.scale) + 1
        convex_search = self._breed() if problem.jobs <= _MOST_BRED else self._roll_on(thread)
        self.steps = convex_search if problem.term.is_convex else self._anneal()

    def _fresh(self) -> Plan:
        """A new start, from a hint or from the prices. Where idle time is forbidden, it may be too long."""
        uneven = self.problem.horizon is not None and self.rng.random() < 0.7
        loads = self._prices.likely_loads(self.rng.random()) if uneven else None
        try:
            ends = self.hints.pop()
        except IndexError:
            warm = 0 if self.problem.defers else 2 * self._chain.scale * self.rng.random() ** 2
            ends = self._prices.draw(self._state, max(self._prices.temperature, warm))
        return plan_near(self.problem, ends, loads)

    def _annealed(self, start: Plan, hot: float, moves: int) -> Generator[None, None, Plan]:
        chain = self._chain
        yield from self.cool(start, hot, chain.tuning.cold, moves)
        return chain.best_plan() if chain.has_plan else start

    def _anneal(self) -> Iterator[None]:
        """Cool ever more slowly, from the best plan and from a new start in turn."""
        problem, length = self.problem, 40.0
        while True:
            if can_refill(problem):
                yield from self._refill()
            start, hot = self._fresh() if self.cycles % 2 else self.best, 3 ** self.rng.uniform(-3, -1)
            yield from self._annealed(start, hot if problem.defers else 5 * hot, int(length * problem.jobs))
            self.cycles += 1
            length = min(length * 1.5, 3000.0 + 100 * self.cycles)

    def _roll_on(self, thread: int) -> Iterator[None]:
        """For many jobs: anneal, which also carries jobs far, and then breed a few machines at a time."""
        problem, length, generations = self.problem, 40, 4
        # Threads keep to their own machines where there are enough, so that their gains add up.
        shared = problem.machines >= _GROUP * self.run.threads
        own = (
            np.arange(problem.machines)[thread :: self.run.threads] if shared else np.arange(problem.machines)
        )
        size = len(own) if len(own) < 2 * _GROUP else _GROUP
        while True:
            if self.cycles < 2 or not shared:
                yield from self._annealed(
                    self._fresh() if self.hints else self.best, 0.03, length * problem.jobs
                )
            seconds = _SECONDS_PER_JOB * generations * problem.jobs * size / problem.machines
            if self.cycles and (self.most_moves is not None or seconds < self.run.budget.remaining):
                for group in np.array_split(self.rng.permutation(own), len(own) // size):
                    yield from self._roll(np.sort(group), generations)
                generations = min(40, generations * 2)
            elif self.cycles:
                yield from self._annealed(self.best, 0.03, 8 * length * problem.jobs)
            self.cycles, length = self.cycles + 1, min(4 * length, 640)

    def _roll(self, machines: Ints, generations: int) -> Iterator[None]:
        """Improve these machines' part of the best plan; every other time, if they are all, a hinted one."""
        problem, run = self.problem, self.run
        whole = len(machines) == problem.machines
        start = self._fresh() if whole and self.hints and self.rng.random() < 0.5 else self.best
        jobs = np.flatnonzero(np.isin(start.machine, machines))
        part = Plan(np.searchsorted(machines, start.machine[jobs]), start.end[jobs])
        steps = roll(
            problem.subset(jobs, len(machines)), part, generations, self._margin, run.budget.flag, self._state
        )
        for outcome in steps:
            self.moves += 20_000
            if outcome is None:
                yield
                continue
            machine, end = (column.copy() for column in self.best)
            unchanged = whole or np.array_equal(jobs, np.flatnonzero(np.isin(machine, machines)))
            machine[jobs], end[jobs] = machines[outcome.machine], outcome.end
            if unchanged and (problem.horizon is None or end.max() <= problem.horizon):
                run.update_incumbent(Plan(machine, end))

    def _refill(self) -> Iterator[None]:
        plan = self.best
        for _ in range(50):
            trial = refill(self.problem, plan, self.rng)
            if self.problem.cost(trial) <= self.problem.cost(plan):
                self.run.update_incumbent(plan := trial)
            self.moves += 2000
            yield

    def _breed(self) -> Iterator[None]:
        problem, n, length = self.problem, self.problem.jobs, 400.0
        population = new_population(problem, _POPULATION, self._margin, self.run.budget.flag, self._state)
        while True:
            population.costs[:] = 2 * UNREAL
            for _ in range(_POPULATION):
                self._add(population, self._fresh())
                yield
            yield from self._evolve(population)
            self.cycles += 1
            # Annealing finds what one sequence cannot hold, such as very uneven loads. It gets more
            # time for as long as it does about as well as the population.
            bred = population.costs[-1]
            annealed = yield from self._annealed(
                self._fresh(), 2.0 if problem.horizon is None else 5.0, int(length * n)
            )
            length = (
                min(3 * length, 30_000) if self._chain.best_cost <= 1.001 * bred else max(400, 0.8 * length)
            )
            self._add(population, annealed)
            if self.rng.random() < 0.5:
                self._add(population, self.best)
            yield from self._evolve(population)

    def _evolve(self, population: Population) -> Iterator[None]:
        least, stale = 2 * UNREAL, 0
        while stale < 2 * _PATIENCE:
            best = self._add(population, self._fresh() if self.hints else None)
            stale, least = 0 if population.costs[best] < least else stale + 1, population.costs[best]
            yield
            if stale % _PATIENCE == _PATIENCE - 1 and least < UNREAL:
                self._add(
                    population,
                    (
                        yield from self._annealed(
                            Plan(*population.plans[best].copy()), 0.04, 200 * self.problem.jobs
                        )
                    ),
                )

    def _add(self, population: Population, plan: Plan | None) -> int:
        """Adopt a plan, or breed one generation. Return the best member."""
        if plan is not None:
            population.plans[-1] = plan
        children = _POPULATION if plan is None else 1
        breed(population, children, plan is not None)
        self.moves += children * (50 + self.problem.jobs**2 // 4)
        if population.costs[-1] < self.run.cost:
            self.run.update_incumbent(Plan(*population.best.copy()))
        return int(population.costs[:-1].argmin())
