"""One thread's search, a slice at a time: breeding where that pays, and annealing elsewhere."""

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from duetime._jit import random_state
from duetime.core.objectives import CONVEX
from duetime.core.problem import Ints, Plan
from duetime.core.run import Run
from duetime.heuristics.ours.breeding import UNREAL, Herd, breed, new_herd
from duetime.heuristics.ours.construction import plan_near
from duetime.heuristics.ours.refill import can_refill, refill
from duetime.heuristics.ours.walker import Walker
from duetime.models.lagrangian.prices import Prices

_SLICE = 10_000
T = dict(size=16, stale=6, keep=0.5, bred=400, big=0.1, sel=0.1)
# Generations without a better best, after which the herd is polished, and after twice as many renewed.
_PATIENCE = 3


class Searcher:
    """`hints` are completion times that someone else suggests; `most_moves` is where the search will stop.

    `moves` counts the work done, in annealing moves or their like, and `cycles` the finished runs.
    """

    def __init__(
        self, run: Run, prices: Prices, thread: int, hints: deque[Ints] | None = None, most_moves: int | None = None
    ) -> None:
        self.moves = self.cycles = 0
        self._run, self._prices, self._hints, self._most_moves = run, prices, hints, most_moves
        problem = self._problem = run.problem
        self._walker = Walker(problem, self._best, run.seed, thread)
        if not problem.selects and problem.jobs <= 20_000:
            self._walker.allow_jumps(prices.alternatives(int(5 * problem.processing.mean()), 1.5 * self._walker.scale))
        self._state, self._rng = random_state(run.seed, thread, 1), np.random.default_rng([run.seed, thread])
        breeds = problem.objective in CONVEX and problem.jobs <= T["bred"]
        self._steps = self._breed() if breeds else self._anneal()

    def step(self) -> None:
        next(self._steps)

    @property
    def _best(self) -> Plan:
        assert self._run.plan is not None
        return self._run.plan

    def _fresh(self) -> Plan:
        """A new start, from a hint or from the prices. Where idle time is forbidden, it may be too long."""
        uneven = self._problem.horizon is not None and self._rng.random() < 0.7
        loads = self._prices.likely_loads(self._rng.random()) if uneven else None
        try:
            ends = (self._hints or deque()).pop()
        except IndexError:
            warm = 0 if self._problem.selects else 2 * self._walker.scale * self._rng.random() ** 2
            ends = self._prices.draw(self._state, 1, max(self._prices.temperature, warm))[:, 0]
        return plan_near(self._problem, ends, loads)

    def _cool(self, start: Plan, hot: float, moves: int) -> Generator[None, None, Plan]:
        """Anneal, and return the best plan. The last step only descends."""
        run, walker, n = self._run, self._walker, self._problem.jobs
        walker.load(start)
        began, done, reported = run.budget.elapsed, 0, 0
        span, chunk = 0.95 * run.budget.remaining - 2e-5 * n, max(1, min(_SLICE, moves // 6))
        if self._most_moves is not None:
            moves, span = max(1, min(moves, self._most_moves - self.moves)), np.inf
        progress = 0.0
        while progress < 1:
            # A run that is too long for the time left cools by the clock.
            progress = max((done + chunk) / moves, (run.budget.elapsed - began) / span if span > 0.2 else 0)
            walker.walk(chunk, hot * (walker.coldest / hot) ** progress * (progress < 1))
            done, self.moves = done + chunk, self.moves + chunk
            if walker.best_cost < run.cost and (done - reported > 20 * n or progress >= 1 or run.over):
                run.offer(walker.best_plan())
                reported = done
            yield
        return walker.best_plan() if walker.has_plan else start

    def _anneal(self) -> Iterator[None]:
        """Cool ever more slowly: from the best plan, and every other time from a new start."""
        problem, length = self._problem, 40.0
        while True:
            if can_refill(problem):
                yield from self._refill()
            large = problem.jobs > 400 and not problem.selects
            hot = T["big"] if large else T["sel"] * 3 ** self._rng.uniform(-1, 1)
            start = self._fresh() if self.cycles % 2 and not large else self._best
            yield from self._cool(start, hot * min(1.0, (length / 3000) ** 0.5 if large else 1.0), int(length * problem.jobs))
            self.cycles += 1
            length = length * 8 if large else min(length * 1.5, 3000.0 + 100 * self.cycles)

    def _refill(self) -> Iterator[None]:
        plan = self._best
        for _ in range(50):
            trial = refill(self._problem, plan, self._rng)
            if self._problem.cost(trial) <= self._problem.cost(plan):
                self._run.offer(plan := trial)
            self.moves += 2000
            yield

    def _breed(self) -> Iterator[None]:
        problem, n, length = self._problem, self._problem.jobs, 400.0
        herd = new_herd(problem, T["size"], int(0.3 * self._walker.scale) + 1, self._run.budget.flag, self._state)
        while True:
            herd.costs[:] = 2 * UNREAL
            for _ in range(T["size"]):
                self._add(herd, self._fresh())
                yield
            yield from self._evolve(herd)
            self.cycles += 1
            # Annealing finds what one sequence cannot hold, such as very uneven loads. It gets more
            # time for as long as it does about as well as the herd.
            bred, annealed = herd.costs.min(), (yield from self._cool(self._fresh(), 2.0, int(length * n)))
            length = min(3 * length, 30_000) if self._walker.best_cost <= 1.001 * bred else max(400, 0.8 * length)
            self._add(herd, annealed)
            if self._rng.random() < T["keep"]:
                self._add(herd, self._best)
            yield from self._evolve(herd)

    def _evolve(self, herd: Herd) -> Iterator[None]:
        least, stale = 2 * UNREAL, 0
        while stale < T["stale"]:
            best = self._add(herd, self._fresh() if self._hints else None)
            stale, least = 0 if herd.costs[best] < least else stale + 1, herd.costs[best]
            yield
            if stale % _PATIENCE == _PATIENCE - 1 and least < UNREAL:
                self._add(herd, (yield from self._cool(Plan(*herd.plans[best].copy()), 0.04, 200 * self._problem.jobs)))

    def _add(self, herd: Herd, plan: Plan | None) -> int:
        """Adopt a plan, or breed one generation. Return the best member."""
        if plan is not None:
            herd.plans[-1] = plan
        children = T["size"] if plan is None else 1
        breed(herd, children, plan is not None)
        self.moves += children * (50 + self._problem.jobs**2 // 4)
        best = int(herd.costs[:-1].argmin())
        if herd.costs[best] < self._run.cost:
            self._run.offer(Plan(*herd.plans[best].copy()))
        return best
