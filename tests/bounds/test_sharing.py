"""Tardiness that is handed to predecessors never makes a schedule dearer."""

import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance, check
from duetime.core.links.dropping import without_links
from duetime.core.numbers import exactly
from duetime.heuristics.search.annealers.choice import annealer_for
from duetime.hybrid.reductions.unlinked import with_shared_tardiness
from duetime.problem.budget import Budget
from duetime.problem.plan import Plan
from duetime.problem.terms import problem_of

OBJECTIVES = ("tardiness", "3*tardiness + changeovers", "0.5*tardiness + rejection", "tardy-jobs")


def chained_shop(seed):
    rng = random.Random(seed)
    jobs = range(n := rng.randint(2, 6))
    return Instance(
        [rng.choice((1, 2, 3.5, 7)) for _ in jobs],
        [rng.choice((0, 2, 4.5, 9, 30)) for _ in jobs],
        weight=[rng.choice((0, 0.5, 1, 9)) for _ in jobs],
        machines=[("A", 1), ("B", rng.choice((1, 1, 2, 0.8)))],
        family=[rng.choice("ab") for _ in jobs],
        setup_time=rng.randint(0, 1),
        rejection_cost=[rng.choice((None, None, None, 3)) for _ in jobs],
        precedences=[("J1", f"J{n}", 0)]
        + [(f"J{i}", f"J{j}", rng.choice((0, 1.5))) for j in jobs for i in range(1, j) if rng.random() < 0.4],
        objective=rng.choice(OBJECTIVES),
    )


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_no_schedule_that_keeps_the_links_costs_more(seed):
    problem, rng = problem_of(instance := chained_shop(seed)), np.random.default_rng(seed)
    if (shared := with_shared_tardiness(without_links(instance), problem)) is None:
        return
    chain = annealer_for(problem, Budget(60).flag, seed)
    for _ in range(10):
        machine = np.where(
            problem.is_optional & (rng.random(problem.jobs) < 0.5), -1, rng.integers(2, size=problem.jobs)
        )
        chain.decode(Plan(machine, 1000 * (1 + rng.permutation(problem.jobs))), np.zeros(0))
        schedule = problem.schedule(chain.best_plan())
        true, relaxed = check(instance, schedule), check(shared, schedule)
        assert true.feasible and relaxed.feasible
        assert exactly(relaxed.cost) <= exactly(true.cost) + 1e-9
