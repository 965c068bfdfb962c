"""The search on any machines: it cools again and again, and on some shops also breeds, dives or rolls."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from duetime.bounds.capacity.prices import FractionalSolution
from duetime.core.arrays import Floats
from duetime.heuristics.search.annealers.sequences.breeding import new_population
from duetime.heuristics.search.annealers.sequences.chain import SLICE, AnnealingChain
from duetime.heuristics.search.annealers.sequences.construction import (
    by_due_date,
    by_latest_start,
    by_priority,
    by_rounding,
)
from duetime.heuristics.search.annealers.sequences.descent import Cuts, new_cuts
from duetime.heuristics.search.annealers.sequences.state import PROFILE, SHIFT
from duetime.heuristics.search.searcher import Searcher
from duetime.heuristics.search.strategies.diving import replan, some_families, some_period
from duetime.heuristics.search.strategies.rolling import KEPT, roll, suits_rolling
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.tables import ShopTables, shop_tables

# From this many jobs on, there are too few moves to undo a poor start. So the search begins with a priority
# rule at several settings, where its quadratic time allows, and then cools once, from low down.
_MANY_JOBS, _MOST_PRIORITISED, _LOW_START = 500, 15_000, 0.15
_PRIORITY_SETTINGS = ((16, 0.15), (4, 0.15), (10, 0.3), (8, 0.1))
_SECONDS_PER_PAIR = 5e-8  # of jobs: the rule may take under half of the time that is left
# Where a cooling starts and ends, for convex costs and for capped ones. Its start varies by a factor.
_CONVEX_RANGE, _CAPPED_RANGE, _SPREAD = (1.0, 0.02), (0.3, 0.01), 3.0
_REPAIRING_RANGE = 0.04, 0.02
# With this many jobs, a population gains more than long coolings on one machine, or with job-to-job setups.
_BRED_JOBS = range(12, 151)
_FIRST_POPULATION, _POPULATION_GROWTH, _LARGEST_POPULATION = 50.0, 1.5, 400
_STALL = 60  # children for each member without a new best
# Moves for each job in the first cooling, and how each next one grows, up to the longest.
_FIRST_LENGTH, _GROWTH, _LONGEST = 300.0, 4.0, 100_000
_BRIEF_LENGTH = 3000
# Cooling a start from a relaxation: where it begins and ends, beside the usual ones, and its moves a job.
_HINTED_RANGE, _HINTED_LENGTH = (0.1, 0.5), 400
# So many dives come between two coolings, which get the last of the time. Each kind has its own first bias.
_DIVES, _GUIDANCE = 9, (4.0, 0.0, 2.0)
_DIVED_HOT, _DIVED_LENGTH, _LAST_COOLING = 0.1, 8000, 0.03
# Rolling: the moves for each job of a window in the first pass, and how they grow. A pass that leaves too
# little time for the next takes all of it, but for a cooling of the whole plan.
_FIRST_ROLL, _ROLL_GROWTH, _LONGEST_ROLL, _ROLLING_SHARE = 300.0, 8.0, 1e6, 0.96
_ROOM_FOR_TWO = 32  # times the seconds of the last pass
_POLISHING_RANGE, _POLISHING_LENGTH = (0.03, 0.005), 2000


def first_plan(run: Run) -> ShopTables:
    tables = shop_tables(run.problem)
    run.offer(by_due_date(run.problem, tables))
    if run.problem.has_rules:
        run.offer(by_latest_start(run.problem, tables))
    return tables


def suits_priorities(problem: Problem) -> bool:
    """A priority rule takes quadratic time, and knows no hard rule."""
    return problem.jobs <= _MOST_PRIORITISED and not problem.has_rules


def search_briefly(run: Run, tables: ShopTables) -> None:
    """Before a relaxation, to which the incumbent gives its reach and its aim."""
    ShopSearcher(run, tables, run.threads, most_moves=_BRIEF_LENGTH * run.problem.jobs).run()


class ShopSearcher(Searcher):
    def __init__(
        self,
        run: Run,
        tables: ShopTables,
        thread: int,
        hints: deque[FractionalSolution | Plan] | None = None,
        most_moves: int | None = None,
    ) -> None:
        super().__init__(run, thread, hints, most_moves)
        self._tables, self._chain = tables, AnnealingChain(run.problem, tables, run.seed, thread)
        self._settings = _PRIORITY_SETTINGS[(-1 - thread) % run.threads :: run.threads]
        self._steps = self._rolling_cycles() if self._rolls else self._cycles()
        self._side_steps: Iterator[None] = iter(())
        self.improves_for_long = self._breeds  # or dives

    def dive_from(self, multipliers: Floats) -> None:
        """From the next step on, most of the time goes to dives. Any thread may call this."""
        self._steps, self.improves_for_long = self._diving_cycles(multipliers), True

    def step(self) -> None:
        """A hint goes before the searcher's own work."""
        if next(self._side_steps, True) is None:
            return
        with suppress(IndexError):
            self._side_steps = self._follow(self._hints.pop())
        next(self._steps)

    @property
    def _best(self) -> Plan:
        """Until a plan keeps the hard rules, the chain goes on from where it is."""
        if self._run.plan is not None:
            return self._run.plan
        return (
            self._chain.present_plan()
            if self._chain.state.machines["size"].any()
            else by_latest_start(self._problem, self._tables)
        )

    @property
    def _range(self) -> tuple[float, float]:
        state = self._chain.state
        return _REPAIRING_RANGE if state.is_repairing else _CAPPED_RANGE if state.is_capped else _CONVEX_RANGE

    @cached_property
    def _side_chain(self) -> AnnealingChain:
        return AnnealingChain(self._run.problem, self._tables, *self._rng.integers(2**31, size=2).tolist())

    def _follow(self, hint: FractionalSolution | Plan) -> Iterator[None]:
        problem, chain = self._run.problem, self._side_chain
        hot, cold = self._range
        start = hint if isinstance(hint, Plan) else by_rounding(problem, self._tables, hint, self._rng)
        self._run.offer(start)
        length = _LONGEST if problem.jobs >= _MANY_JOBS and not self._rolls else _HINTED_LENGTH
        yield from self._cool(
            chain, start, _HINTED_RANGE[0] * hot, _HINTED_RANGE[1] * cold, length * problem.jobs
        )

    @property
    def patience(self) -> int:
        return max(400_000, 3000 * self._problem.jobs**3)

    def _breed(self, cuts: Cuts, size: int) -> Iterator[None]:
        """Evolve a new population until it stalls."""
        run, chain, people, idle = self._run, self._chain, new_population(cuts, size), 0
        while idle < _STALL * size:
            before = people.costs.min()
            idle += chain.breed(cuts, people)
            self.moves += SLICE
            if people.costs.min() < before:
                idle = 0
                if chain.beats(run.cost):
                    run.offer(chain.best_plan())
            yield

    def _prioritise(self) -> Iterator[None]:
        run, n = self._run, self._run.problem.jobs
        for setting in self._settings if suits_priorities(run.problem) else ():
            has_time = self._most_moves is not None or _SECONDS_PER_PAIR * n**2 < run.budget.remaining
            if has_time and not run.over:
                run.offer(by_priority(run.problem, self._tables, *setting))
                yield

    def _diving_cycles(self, multipliers: Floats) -> Iterator[None]:
        """After a free dive, guided ones take turns: for all jobs, some families, and some period.

        Now and then a cooling comes between.
        """
        run, problem, rng, (hot, cold) = self._run, self._problem, self._rng, self._range
        yield from replan(run, multipliers, rng)
        while True:
            for kind in rng.permutation(_DIVES) % len(_GUIDANCE):
                free = None, some_families(problem, rng), some_period(self._best, rng)
                yield from replan(run, multipliers, rng, free[kind], _GUIDANCE[kind])
                self.moves += SLICE
                if run.budget.remaining < _LAST_COOLING * run.budget.time_limit:
                    break
            heat = _DIVED_HOT * hot * _SPREAD ** rng.uniform(-0.3, 0.7)
            yield from self._cool(self._chain, self._best, heat, cold / 2, _DIVED_LENGTH * problem.jobs)

    @property
    def _rolling_length(self) -> float:
        """The most moves for each job of a window that are left for a pass."""
        if self._most_moves is None:
            return _LONGEST_ROLL
        return _ROLLING_SHARE * KEPT * (self._most_moves - self.moves) / self._problem.jobs

    @cached_property
    def _rolls(self) -> bool:
        """Earliness or a cap stops a shift before it reaches far. Only a whole pass gives a plan."""
        problem, state = self._problem, self._chain.state
        if problem.jobs < _MANY_JOBS or state.mode == PROFILE or state.is_capped or state.has_rules:
            return False
        return self._rolling_length >= _FIRST_ROLL and suits_rolling(problem, self._seconds)

    def _rolling_cycles(self) -> Iterator[None]:
        run, problem, length = self._run, self._problem, _FIRST_ROLL
        yield from self._prioritise()
        while True:
            began, seconds = run.budget.elapsed, _ROLLING_SHARE * self._seconds
            length = min(length, self._rolling_length)
            for done in roll(problem, self._best, length, seconds, run.budget, self._rng):
                if isinstance(done, Plan):
                    run.offer(done)
                else:
                    self.moves += done
                yield
            is_next_last = self._seconds < _ROOM_FOR_TWO * (run.budget.elapsed - began)
            moves = int(min(length, _POLISHING_LENGTH) * problem.jobs)
            yield from self._cool(self._chain, self._best, *_POLISHING_RANGE, moves)
            length = _LONGEST_ROLL if is_next_last else _ROLL_GROWTH * length

    @property
    def _breeds(self) -> bool:
        problem, state = self._problem, self._chain.state
        if problem.jobs not in _BRED_JOBS or state.is_capped or state.has_rules or self._chain.has_jumps:
            return False
        has_pairs = len(state.neighbours) > 0 and not state.has_batches
        return has_pairs or (problem.machines == 1 and state.mode == SHIFT)

    def _cycles(self) -> Iterator[None]:
        problem, length, size = self._run.problem, _FIRST_LENGTH, _FIRST_POPULATION
        cuts = new_cuts(problem) if self._breeds else None
        hot, cold = self._range
        if problem.jobs >= _MANY_JOBS and self._run.plan is not None:
            yield from self._prioritise()
            yield from self._cool(
                self._chain, self._best, _LOW_START * hot, cold, _LONGEST * problem.jobs // 10
            )
            length = _LONGEST
        while True:
            yield from self._cool(
                self._chain,
                self._best,
                hot * _SPREAD ** self._rng.uniform(-1, 1),
                cold,
                int(length * problem.jobs),
            )
            if cuts is None:
                length = min(_LONGEST, length * _GROWTH)
            else:
                yield from self._breed(cuts, int(size))
                size = min(_LARGEST_POPULATION, size * _POPULATION_GROWTH)
