"""The speed of the two hot loops on one thread, and the vector instructions in the bound's.

`python benchmarks/kernels.py`
"""

import re
import time

import numba
import numpy as np

import duetime
from duetime.bounds.paths.grid import build_grid, useful_windows
from duetime.bounds.paths.grid_passes import forward
from duetime.bounds.paths.grid_relaxation import Relaxation
from duetime.heuristics.search.annealers.identical.chain import AnnealingChain
from duetime.problem.compiled import Problem
from duetime.problem.identical import root_ends


def per_second(work, amount):
    work()
    began = time.perf_counter()
    work()
    return amount / (time.perf_counter() - began) / 1e6


def measure(family, jobs):
    instance = duetime.generate(family, jobs=jobs, machines=4)
    problem, result = Problem.of(instance), duetime.solve(instance, "search", time_limit=0.3)
    chain = AnnealingChain(problem, problem.plan(instance, result.schedule), 0)
    grid = build_grid(problem, 2 * result.cost, *useful_windows(problem, result.cost), 10**8)
    relaxation = Relaxation(problem, grid, root_ends(problem), np.zeros(jobs))
    moves = per_second(lambda: chain.walk(10**6, 0.03), 10**6)
    cells = per_second(lambda: relaxation.ascend(100, 2 * result.cost), 100 * len(grid.cost))
    print(f"{instance}: {moves:.1f} million moves and {cells:.0f} million cells a second")
    return relaxation


if __name__ == "__main__":
    for family in ("amorim", "kedad-sidhoum"):
        for jobs in (40, 100, 400):
            last = measure(family, jobs)
    probe = numba.njit(lambda *arguments: forward(*arguments))
    probe(last.grid, last.ascent.best, last.ahead)
    assembly = probe.inspect_asm(probe.signatures[0])  # a helper has no machine code of its own
    print("vector instructions:", sorted(set(re.findall(r"\b(vpgather\w+|vpmin\w+|vpcmpgtq)\b", assembly))))
