"""Each annealer's running cost is what `Problem.evaluate` says of its plan."""

import numpy as np
import pytest

from duetime import generate, read, solve
from duetime.heuristics.search.annealers.choice import annealer_for
from duetime.instances.stored import write_instance
from duetime.problem.budget import Budget
from duetime.problem.terms import problem_of

CASES = [
    ("AnnealingChain", "shop", "tardiness", {"breaks": 2}),
    ("AnnealingChain", "shop", "earliness-tardiness", {}),
    ("LevelChain", "shop", "tardiness + 3*makespan + changeovers", {}),
    ("LevelChain", "shop", "max-tardiness + 0.5*completion-time", {"breaks": 1}),
    ("TourChain", "sen-bulbul", "makespan", {"changeovers": 20}),
    ("ListChain", "links", "tardiness", {"links": "predecessors"}),
    ("ListChain", "links", "makespan + completion-time", {"links": "crews"}),
    ("ListChain", "links", "earliness-tardiness", {"links": "tools"}),
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("annealer", "generator", "objective", "options"), CASES)
def test_the_running_cost_is_that_of_the_best_plan(annealer, generator, objective, options, seed, tmp_path):
    drawn = generate(generator, jobs=24, machines=3, seed=seed, **options)
    write_instance(drawn, path := tmp_path / "shop.json")
    problem = problem_of(instance := read(path, objective=objective))
    chain = annealer_for(problem, Budget(60).flag, seed)
    assert type(chain).__name__ == annealer
    first = solve(instance, "search", threads=1, params={"iterations": 1})
    chain.load(problem.plan(instance, first.schedule), np.zeros(0))
    for temperature in (1.0, 0.1, 0.0):
        chain.walk(3000, temperature)
        (cost,) = problem.evaluate(chain.best_plan())
        assert chain.beats(cost + 1 + cost // 10**9) and not chain.beats(cost - cost // 10**9)
