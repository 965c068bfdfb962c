"""`auto`: every thread divides its time between the search and the proof, which share the incumbent."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from duetime.bounds.grid import NoGrid
from duetime.bounds.prices import Prices
from duetime.core.problem import Ints
from duetime.core.resources import GIGABYTE, free_memory
from duetime.core.run import Run
from duetime.heuristics.search.driver import first_plans
from duetime.heuristics.search.searcher import Searcher
from duetime.hybrid.compiling import compile_on_first_run
from duetime.hybrid.counting import solve_assignment, suits_assignment
from duetime.hybrid.periods import solve_periods
from duetime.proof.alike_tree import AlikeTree
from duetime.proof.meshing import NoMesh, first_node, prefers_mesh
from duetime.proof.region import first_region
from duetime.proof.shortlist import solve_shortlist
from duetime.proof.subsets import is_small, solve_by_subsets

# The part of the memory cap that open nodes may fill; the rest is for the interpreter and for work in hand.
_NODE_SHARE = 0.45
# The seconds that a thread gives to the search for each that it gives to the tree.
_SEARCH_SHARE = 0.2


def run_auto(run: Run) -> None:
    compile_on_first_run(run.budget)
    solve_periods(run, _search_and_prove)
    if run.plan is None or not run.over:
        _search_and_prove(run)


def _search_and_prove(run: Run) -> None:
    prices = first_plans(run, run.prove)
    searching, trees = run.params["search"], list[AlikeTree]()
    hints: deque[Ints] = deque(maxlen=2)

    def work(thread: int) -> None:
        searcher = Searcher(run, prices, thread, hints) if searching else None
        if searcher and thread == run.threads - 1 and suits_assignment(run.problem):
            while searcher.cycles == 0 and not run.over:
                searcher.step()
            solve_assignment(run)
        if thread == 0:
            while searcher and searcher.cycles == 0 and not run.over and run.problem.jobs <= 2000:
                searcher.step()  # a good incumbent makes the first grid small
            trees.extend(_start_proof(run, prices, hints.append))
        searched = proved = 0.0
        while not run.over:
            began = time.perf_counter()
            if trees and searching and thread == run.threads - 1 and solve_shortlist(run, trees[0].shortlist):
                continue
            has_searched = searcher is None or searched >= _SEARCH_SHARE * proved
            if trees and has_searched and trees[0].step():
                proved += time.perf_counter() - began
            elif searcher:
                searcher.step()
                # Searching while the tree had no work earns only a little credit.
                searched = min(searched + time.perf_counter() - began, _SEARCH_SHARE * proved + 0.05)
            elif thread == 0 and not (trees and trees[0].is_alive):
                run.budget.stop()
            else:
                time.sleep(0.001)
        if searcher and run.cost != run.bound:
            searcher.step()  # it hands over what it holds

    if not run.over:
        run.in_threads(*(partial(work, thread) for thread in range(run.threads)))
    for tree in trees:
        tree.explain()


def _start_proof(run: Run, prices: Prices, suggest: Callable[[Ints], None]) -> list[AlikeTree]:
    if run.over:
        return []
    memory = int(min(run.params["memory"] * GIGABYTE, free_memory()) * _NODE_SHARE)
    cause = ""
    for use_mesh in (True, False) if prefers_mesh(run.problem) else (False, True):
        try:
            root = (
                first_node(run, prices, memory)
                if use_mesh
                else first_region(run.problem, run.cost, prices, memory // 4)
            )
            return [AlikeTree(run, root, memory, suggest)]
        except (NoGrid, NoMesh) as error:
            cause = cause or str(error)
    if is_small(run.problem):
        solve_by_subsets(run)
    else:
        run.notes.append(f"{cause}, so the bound is from prices alone")
        while not run.over and prices.sharpen(lambda: run.over):
            run.prove(prices.bound)
    return []
