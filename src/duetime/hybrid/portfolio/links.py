"""Each level gets the search. Then our own tree proves it if it adds up on a small grid, and else CP-SAT."""

import time
from collections import deque
from functools import partial

from duetime.bounds.levels import level_bound
from duetime.bounds.links.grid import LinkGrid, link_grid
from duetime.bounds.links.relaxation import LinkRelaxation
from duetime.heuristics.search.annealers.activity_list.chain import LinkSearcher, offer_decoded
from duetime.heuristics.search.driver import search
from duetime.hybrid.engine import memory_for_nodes
from duetime.hybrid.portfolio.levels.solving import without_the_tree
from duetime.hybrid.reductions.unlinked import Unlinked, solve_unlinked
from duetime.models.cp_sat.size import choices
from duetime.problem.compiled import Problem
from duetime.problem.feasibility import Solver
from duetime.problem.levels import each_level
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.proof.links.tree import LinkTree, fits_tree

_UNLINKED_SHARE, _FIRST_SEARCH_SHARE, _ASCENT_SHARE = 0.3, 0.1, 0.8  # of the time that is left
_SEARCH_SHARE = 0.1  # of each thread's time beside the tree
_FIRST_MOVES = 3000  # for each job
_MOST_TREE_JOBS, _MOST_JOBS_SEARCHED_FIRST = 50, 100
_SECONDS_PER_ARC = 1.5e-5  # that a useful ascent takes
_STEPS = 20  # of the ascent, for each job


def solve_links(run: Run, auto: Solver) -> None:
    """The run must have a plan. `auto` solves a problem without links."""
    unlinked = solve_unlinked(run, auto, _UNLINKED_SHARE * run.budget.remaining)
    for seconds in each_level(run):
        with run.stage(seconds) as stage:
            _solve_level(stage, unlinked)


def decide_links(run: Run, optimise: Solver) -> None:
    """For a run that only asks whether there is a schedule."""
    offer_decoded(run)
    _search_first(run, None)
    if not run.over:
        unlinked = solve_unlinked(run, optimise, _UNLINKED_SHARE * run.budget.remaining)
        run.prove(min(run.cost, unlinked.bound_for(run)))
        _search_first(run, unlinked.plan)
    without_the_tree(run, choices(run.problem))


def _search_first(run: Run, hint: Plan | None) -> None:
    if run.params["search"] and not run.over:
        with run.stage(_FIRST_SEARCH_SHARE * run.budget.remaining) as stage:
            hints, moves = deque([] if hint is None else [hint]), _FIRST_MOVES * run.problem.jobs
            stage.in_threads(*(LinkSearcher(stage, k, moves, hints).run for k in range(run.threads)))


def _solve_level(run: Run, unlinked: Unlinked) -> None:
    problem = run.problem
    assert run.plan is not None
    run.prove(max(level_bound(problem, problem.goal), unlinked.bound_for(run)))
    if unlinked.plan is not None:
        run.offer(unlinked.plan)
        offer_decoded(run, unlinked.plan)
    if problem.jobs <= _MOST_JOBS_SEARCHED_FIRST:
        _search_first(run, None)
    if run.over:
        return
    grid = link_grid(problem, run.cost, int(run.plan.end[run.plan.machine >= 0].max(initial=0)))
    if grid and (problem.jobs <= _MOST_TREE_JOBS or _SECONDS_PER_ARC * grid.arcs < run.budget.remaining):
        with run.surviving("the proof"):
            _on_the_grid(run, problem, grid)
    grows_with_ends = problem.goal.grows_with_ends
    while grows_with_ends and problem.jobs > _MOST_TREE_JOBS and run.params["search"] and not run.over:
        search(run)  # CP-SAT's bound is then next to nothing, and its search weaker than ours
    if not run.over:
        without_the_tree(run, choices(problem), may_prove=problem.jobs <= _MOST_TREE_JOBS)


def _on_the_grid(run: Run, problem: Problem, grid: LinkGrid) -> None:
    """The other threads search while the first raises the bound. Then all of them take the tree."""
    relaxation, trees = LinkRelaxation(grid, problem.links, run.cost, run.plan), list[LinkTree]()
    has_tree = problem.jobs <= _MOST_TREE_JOBS and fits_tree(problem, grid)
    is_done: list[bool] = []

    since, seconds = run.budget.elapsed, _ASCENT_SHARE * run.budget.remaining + 1e-9

    def time_spent() -> float:
        return (run.budget.elapsed - since) / seconds

    def work(thread: int) -> None:
        searcher = LinkSearcher(run, thread) if run.params["search"] else None
        if thread == 0:
            for bound in relaxation.ascend(_STEPS * min(problem.jobs, _MOST_TREE_JOBS), time_spent):
                run.prove(min(run.cost, bound))
                if run.over:
                    break
            trees.extend([LinkTree(run, grid, relaxation, memory_for_nodes(run))] if has_tree else [])
            is_done.append(True)
        while searcher and not is_done and not run.over:
            searcher.step()
        while not is_done and not run.over:
            time.sleep(0.001)
        began, searched = time.perf_counter(), 0.0
        for _ in trees[0].steps(thread) if trees else ():
            while searcher and searched < _SEARCH_SHARE * ((now := time.perf_counter()) - began):
                searcher.step()
                searched += time.perf_counter() - now

    run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
