"""Each level gets the search and the tree. Where the tree cannot go, it gets CP-SAT if that fits."""

import math
from contextlib import suppress
from fractions import Fraction

from duetime.bounds.levels import level_bound
from duetime.core.errors import InputError
from duetime.core.instance import data_of
from duetime.core.objectives import REJECTION
from duetime.heuristics.search.annealers.levels.chain import LevelSearcher
from duetime.heuristics.search.driver import offer_first_plan, search
from duetime.hybrid.portfolio.levels.boxes import Boxes
from duetime.hybrid.portfolio.shop_relaxations import affords_tree
from duetime.hybrid.tiny import suits_subsets
from duetime.models.running import run_cp_sat_level
from duetime.problem.batches import suits_batches
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import Solver
from duetime.problem.levels import each_level, has_proved_earlier_levels
from duetime.problem.run import Run
from duetime.problem.subproblems import BeyondTheTree, single_term

_FIRST_MOVES, _FIRST_TINY_MOVES = 6000, 1000  # for each job, before the tree begins
_GUIDE_SHARE, _SEARCH_SHARE = 0.05, 0.25  # of the time; the search may stall sooner
# By the choices of a machine, or of a machine and the job before: CP-SAT gets all the time, a share, or none.
_PROVABLE_CHOICES, _BOUND_SHARE, _MOST_CHOICES = 3000, 0.4, 60_000
_HANDED_SHARE = 0.7  # for CP-SAT, where it goes before the tree


def solve_levels(run: Run, optimise: Solver) -> None:
    """The run must have a plan if there are hard rules."""
    offer_first_plan(run)
    for seconds in each_level(run):
        with run.stage(seconds) as stage:
            _solve_level(stage, optimise)


def _solve_level(run: Run, optimise: Solver) -> None:
    problem = run.problem
    suits_kernels = not data_of(run.instance).is_rounded
    is_single = problem.level == 0 and single_term(problem, problem.goal) is not None
    run.prove(
        0 if run.record else level_bound(problem, problem.goal)
    )  # a certificate could not show that one
    if has_proved_earlier_levels(run) and not run.over:
        suits_tree = is_single or affords_tree(run)
        hands_over = not run.is_strict and not suits_subsets(problem) and _is_for_cp_sat(problem)
        if (suits_tree or hands_over) and run.params["search"] and suits_kernels and not is_single:
            moves = (_FIRST_TINY_MOVES if suits_subsets(problem) else _FIRST_MOVES) * problem.jobs
            run.in_threads(*(LevelSearcher(run, thread, moves).run for thread in range(run.threads)))
        if hands_over:
            _by_cp_sat(run, _HANDED_SHARE)
        if suits_tree and not run.over:
            with run.surviving("the proof"), suppress(BeyondTheTree):
                Boxes(run, optimise).prove()
    if run.is_strict:
        return
    run.prove(level_bound(problem, problem.goal))
    if not suits_kernels:
        return
    if problem.level == 0 and not is_single and not run.over:
        _solve_guide(run, problem, optimise)
    without_the_tree(run, _choices(problem))


def _is_for_cp_sat(problem: Problem) -> bool:
    """Paths are weak where no cost grows with a job's end. CP-SAT is good at batches and one circuit."""
    is_circuit = problem.machines == 1 and not any(level.completion for level in problem.levels)
    return suits_batches(problem) or (is_circuit and _choices(problem) <= _MOST_CHOICES)


def _choices(problem: Problem) -> int:
    return sum(k.size * len(k.jobs) ** (2 if problem.has_sequences else 1) for k in problem.classes)


def _by_cp_sat(run: Run, share: float) -> bool:
    """Return whether its model fits."""
    try:
        run_cp_sat_level(run, share * run.budget.remaining)
    except InputError:
        return False
    return True


def without_the_tree(run: Run, choices: int, may_prove: bool = True) -> None:
    searches = run.params["search"]
    if searches and not run.over:
        with run.stage(_SEARCH_SHARE * run.budget.remaining) as stage:
            search(stage)
    is_provable = (may_prove and choices <= _PROVABLE_CHOICES) or not searches
    fits = (is_provable or choices <= _MOST_CHOICES) and _by_cp_sat(run, 1.0 if is_provable else _BOUND_SHARE)
    if run.conflict is not None and run.plan is None:  # it only asked whether there is a schedule
        run.prove(run.cost)
    if not fits and run.cost != run.bound:
        run.notes.append(f"level {len(run.levels)} is too large for a proof")
    while searches and not run.over:
        search(run)
        if fits and is_provable:  # CP-SAT is done early, so only rounding keeps the gap open
            break


def _solve_guide(run: Run, problem: Problem, optimise: Solver) -> None:
    """One sum over the jobs gives a start. No term is negative, so its bound is one on the level."""
    data = data_of(run.instance)
    factors = data.objective.levels[0].factors
    if not problem.goal.completion or problem.horizon is not None:
        return
    guide = problem.goal.completion[0][1]
    with run.part(guide, _GUIDE_SHARE * run.budget.remaining) as part, run.surviving("the start"):
        assert run.plan is not None
        part.offer(run.plan)
        optimise(part)
    if part.plan is not None:
        run.offer(part.plan)
    factor = min(
        factors.get(name, 0) for name in (guide.term.name, *[REJECTION] * bool(data.rules.rejection_cost))
    )
    run.prove(math.ceil(factor * (part.bound or 0) * guide.cost_unit / Fraction(problem.cost_unit)))
