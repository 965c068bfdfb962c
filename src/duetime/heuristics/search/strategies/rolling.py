"""Plan a large shop in the order of time, one window of jobs after another.

In a whole plan, an early move shifts many later jobs across their due dates, so annealing refuses nearly all
of them. A window has no later jobs. The pool's price of machine time stands in for them.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from duetime.bounds.capacity.pooled import Pool
from duetime.bounds.links.sharing import FINER, shared_tardiness
from duetime.bounds.paths.groups import lengths_in, reaches
from duetime.core.arrays import BARRED, BETA, RELEASE, Bools, Floats, Ints
from duetime.heuristics.search.annealers.annealer import cooling
from duetime.heuristics.search.annealers.choice import annealer_for
from duetime.heuristics.search.searcher import Searcher
from duetime.heuristics.timing.machines import time_machines
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.schedules import in_real_time

_JOBS_PER_MACHINE, _FEWEST_JOBS = 10, 100  # in a window
_KEPT = 1 / 3  # of a window's jobs; the others are carried over to the next
_LEAST_PRICE = 1.0  # in typical weights: even where the pool has time to spare, a setup may make a job late
_MOST_MACHINES = 200  # a window's tables grow with their square
_SECONDS_PER_JOB = 5e-4  # for the shortest pass that is worth making
# The moves for each job of a window in the first pass, and how they grow. A pass that leaves too little
# time for the next takes all of it, but for a cooling of the whole plan.
_FIRST_LENGTH, _GROWTH, _LONGEST, _SHARE = 300.0, 8.0, 1e6, 0.96
_ROOM_FOR_TWO = 32  # times the seconds of the last pass
_POLISHING_LENGTH = 2000
# Where a cooling begins and ends, beside the annealer's warm and cold temperatures.
_IN_A_WINDOW, _POLISHING = (1.33, 0.75), (0.2, 0.25)


def window_size(problem: Problem) -> int:
    return max(_FEWEST_JOBS, _JOBS_PER_MACHINE * problem.machines)


def suits_rolling(searcher: Searcher) -> bool:
    """Earliness or a cap stops a shift before it reaches far. Only a whole pass gives a plan."""
    problem, goal = searcher.problem, searcher.problem.goal
    grows = goal.adds_up and bool(goal.completion) and all(part.term.is_convex for _, part in goal.completion)
    if not grows or problem.level or problem.may_wait or searcher.run.plan is None or problem.horizon:
        return False
    # The annealer for levels cannot start from a plan that breaks a rule.
    if problem.is_optional.any() or (problem.has_rules and not (problem.has_formula or problem.is_linked)):
        return False
    is_large = problem.jobs >= max(searcher.annealer.tuning.many_jobs, 2 * window_size(problem))
    fits = problem.machines <= _MOST_MACHINES and _SECONDS_PER_JOB * problem.jobs < searcher.seconds
    return is_large and fits and problem.has_sequences and _most_length(searcher) >= _FIRST_LENGTH


def _most_length(searcher: Searcher) -> float:
    """The moves for each job of a window that are left for a pass."""
    if searcher.most_moves is None:
        return _LONGEST
    return _SHARE * _KEPT * (searcher.most_moves - searcher.moves) / searcher.problem.jobs


def _order_and_prices(searcher: Searcher) -> tuple[Ints, Floats]:
    """The jobs as the pool starts them, within their rules and links, and the price of time at each."""
    problem, guide = searcher.problem, searcher.problem.goal.completion[0][1]
    plan = Plan(searcher.best.machine, problem.moments(searcher.best).worked)
    scale, weights = 1, guide.classes[0].table[:, BETA]
    if shared := shared_tardiness(problem):
        scale, table = FINER, guide.classes[0].table.copy()
        table[:, BETA] = shared[0]
        first = replace(guide.classes[0], table=table, real=np.array([shared[1]] * 2))
        guide = replace(guide, classes=[first, *guide.classes[1:]])
    pool = Pool(guide, lengths_in(guide, plan), reaches(guide, plan))
    pool.settle(lambda: searcher.run.budget.stopped)
    starts = pool.starts()
    prices = pool.rates(np.sort(starts)) / scale
    for each in problem.classes if problem.has_rules else ():
        own = np.flatnonzero((each.processing > 0) & (each.last_ends < BARRED))
        early, late = each.table[own, RELEASE], each.last_ends[own] - each.processing[own]
        starts[own] = np.clip(
            starts[own], *(each.last_moment(time) / each.per_base for time in (early, late))
        )
    order = np.argsort(starts)
    if problem.is_linked:
        order = np.array(
            problem.links.in_order(
                problem.links.pulled(starts + problem.shortest, problem.shortest) - problem.shortest
            )
        )
    return order, np.maximum(prices, _LEAST_PRICE * np.median(weights[weights > 0] if weights.any() else 1))


def _first_plan(window: Problem, carried: list[Ints]) -> Plan:
    """The carried jobs are the window's first. Each other goes last on the machine where it ends first."""
    times = np.array([each.processing / each.per_base for each in window.classes])
    firsts = np.cumsum([0, *map(len, carried)])
    sequences = [[*range(firsts[i], firsts[i + 1])] for i in range(window.machines)]
    free = np.array([each.available / each.per_base for each in window.classes])
    free += [own[jobs].sum() for own, jobs in zip(times, sequences, strict=True)]
    times[times == 0] = np.inf
    for j in range(firsts[-1], window.jobs):
        i = (free + times[:, j]).argmin()
        sequences[i].append(j)
        free[i] += times[i, j]
    return in_real_time(window, time_machines(window, [np.array(jobs, dtype=np.int64) for jobs in sequences]))


def _earliest(window: Problem, plan: Plan, share: float) -> Bools:
    """By job: whether it is among that share which is half done first."""
    _, start, end = window.moments(plan)
    middle = (start + end) / np.array([each.per_base for each in window.classes])[plan.machine]
    return middle <= np.quantile(middle, share)


def roll_once(searcher: Searcher, length: float, seconds: float, size: int) -> Generator[None, None, Plan]:
    """A window of that `size` gets `length` moves for each job, or fewer if all would take these seconds.

    The plan may break hard rules, and links where two windows meet.
    """
    budget, n, tuning = searcher.run.budget, searcher.problem.jobs, searcher.annealer.tuning
    finish, (order, prices) = budget.elapsed + seconds, _order_and_prices(searcher)
    problem = searcher.problem.on_machines(np.arange(searcher.problem.machines))
    carried, taken = [np.zeros(0, dtype=np.int64)] * problem.machines, 0
    placed, (hot, cold) = Plan(np.full(n, -1), np.zeros(n, dtype=np.int64)), _IN_A_WINDOW
    while taken < n:
        added = order[taken : taken + size - sum(map(len, carried))]
        jobs, taken = np.concatenate([*carried, added]), taken + len(added)
        window, seed = problem.window(jobs, placed), int(searcher.rng.integers(2**31))
        chain = annealer_for(window, budget.flag, seed, time_price=prices[taken] if taken < n else 0.0)
        chain.load(_first_plan(window, carried))
        share = (finish - budget.elapsed) / (1 + math.ceil((n - taken) / (_KEPT * size)))
        for moves, _ in cooling(
            chain, hot * tuning.warm, cold * tuning.cold, int(length * size), budget, share
        ):
            searcher.moves += moves
            yield
        plan = chain.best_plan() if chain.beats(window.no_cost) else chain.present_plan()
        is_kept = _earliest(window, plan, _KEPT if taken < n else 1)
        placed.machine[jobs[is_kept]], placed.end[jobs[is_kept]] = plan.machine[is_kept], plan.end[is_kept]
        carried = [jobs[own[~is_kept[own]]] for own in plan.sequences(problem.machines)]
    return placed


def roll(searcher: Searcher) -> Iterator[None]:
    run, problem, tuning, length = searcher.run, searcher.problem, searcher.annealer.tuning, _FIRST_LENGTH
    while True:
        began, length = run.budget.elapsed, min(length, _most_length(searcher))
        plan = yield from roll_once(searcher, length, _SHARE * searcher.seconds, window_size(problem))
        is_kept = run.update_incumbent(plan) or problem.cost(plan) < problem.no_cost
        is_next_last = searcher.seconds < _ROOM_FOR_TWO * (run.budget.elapsed - began)
        hot, cold, moves = (
            _POLISHING[0] * tuning.warm,
            _POLISHING[1] * tuning.cold,
            min(length, _POLISHING_LENGTH),
        )
        yield from searcher.cool(searcher.best if is_kept else plan, hot, cold, int(moves * problem.jobs))
        searcher.cycles += 1
        length = _LONGEST if is_next_last else _GROWTH * length
