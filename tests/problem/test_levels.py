import numpy as np

from duetime import Instance, check
from duetime.problem.budget import Budget
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.problem.terms import problem_of


def with_objective(objective):
    return Instance([6, 2, 2], [6, 3, 5], machines=1, objective=objective, weight=[5, 1, 1])


def ending(*ends):
    return Plan(np.zeros(3, dtype=np.int64), np.array(ends))


def test_the_checker_weighs_the_terms_of_each_level():
    objective = "tardiness + 5*tardy-jobs then late-work"
    verdict = check(with_objective(objective), [("J1", 1, 0, 6), ("J2", 1, 6, 8), ("J3", 1, 8, 10)])
    assert verdict.terms == {"tardiness": 10, "tardy-jobs": 2, "late-work": 4, "makespan": 10}
    assert verdict.levels == (
        {"objective": "tardiness + 5*tardy-jobs", "cost": 20},
        {"objective": "late-work", "cost": 4},
    )


def test_a_later_level_improves_the_plan_without_worsening_an_earlier_one():
    instance = with_objective("tardy-jobs then tardiness")
    run = Run("test", instance, problem_of(instance), Budget(60))
    assert run.result().status == "no-solution"
    run.update_incumbent(ending(6, 30, 8))
    run.update_bound(2)
    assert run.result().status == "feasible"
    run.next_level(run.problem.at_level(1))
    assert not run.update_incumbent(ending(10, 2, 4))
    assert run.update_incumbent(ending(6, 8, 10))
    run.update_bound(10)
    result = run.result()
    assert (result.status, result.cost, result.lower_bound) == ("optimal", 2, 2)
    assert result.levels[1] == {"objective": "tardiness", "cost": 10, "lower_bound": 10}
