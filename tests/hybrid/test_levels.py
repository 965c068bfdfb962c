"""Sums and rankings, against every order of every split of the jobs."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import InputError, Instance, check, gap, generate, models, read, read_schedule, solve, verify
from duetime.bounds.levels import level_bound
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.heuristics.search.annealers.levels.chain import LevelChain
from duetime.instances.stored import write_instance
from duetime.problem.terms import problem_of
from tests.helpers import REPORTED
from tests.level_oracle import BY_MACHINE, WINDOWS, best_levels, random_goal

WANTED = REPORTED / "wanted"


def ranked(objective):
    return Instance([6, 2, 2], [6, 3, 5], machines=1, objective=objective, weight=[5, 1, 1])


def costs(result):
    return [exactly(level["cost"]) for level in result.levels]


def assert_optimal(seed, method):
    shop, levels = random_goal(seed)
    best, result = best_levels(shop, levels), solve(Instance(**shop), method, threads=1)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, costs(result)) == ("optimal", best)
    assert "internal_error" not in result.details


@pytest.mark.parametrize("method", ["cp-sat", "time-indexed-mip"])
@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_every_level_equals_brute_force(method, seed):
    assert_optimal(seed, method)


def test_the_search_nearly_always_finds_the_optimum():
    hits = []
    for shop, levels in map(random_goal, range(100)):
        if (best := best_levels(shop, levels)) is not None:
            found = costs(solve(Instance(**shop), "search", threads=1))
            assert found >= best
            hits.append(found == best)
    assert sum(hits) >= 0.9 * len(hits) > 50


@given(st.integers(0, 2**32))
def test_the_kernel_prices_each_term_as_the_checker_does(seed):
    instance = Instance(**random_goal(seed)[0])
    if (
        data_of(instance).objective.is_simple
        or (found := solve(instance, "search", params={"iterations": 1})).cost is None
    ):
        return
    problem = problem_of(instance)
    chain = LevelChain(problem, seed)
    chain.load(problem.plan(instance, found.schedule))
    cost = problem.cost(chain.present_plan())
    assert chain.beats(cost + 1) and (cost == 0 or not chain.beats(cost))


@given(st.integers(0, 2**32))
def test_the_quick_bound_holds(seed):
    shop, levels = random_goal(seed)
    if not data_of(instance := Instance(**shop)).objective.is_simple and (best := best_levels(shop, levels)):
        problem = problem_of(instance)
        for k, optimum in enumerate(best):
            level = problem.at_level(k)
            assert level_bound(level, level.goal) * level.cost_unit <= optimum


@given(st.integers(0, 2**32))
def test_the_estimates_refuse_no_move_that_the_search_would_make(seed):
    terms = [name for name in BY_MACHINE if name not in WINDOWS]
    instance = Instance(**random_goal(seed, terms, jobs=(6, 9))[0] | {"breaks": []})
    if data_of(instance).objective.is_simple:
        return
    if (found := solve(instance, "search", params={"iterations": 1}, time_limit=1)).cost is None:
        return
    problem, walks = problem_of(instance).at_level(len(found.levels) - 1), []
    for is_plain in (True, False):
        chain = LevelChain(problem, seed)
        chain._terms = chain._terms._replace(is_plain=is_plain and chain._terms.is_plain)
        caps = np.array([level["cost"] + 1e-6 for level in found.levels[:-1]])
        chain.load(problem.plan(instance, found.schedule), caps)
        chain.walk(3000, 0.5)
        walks.append((chain._state.machine.tolist(), chain._state.place.tolist()))
    assert walks[0] == walks[1]


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_an_instance_is_stored_with_its_costs(tmp_path, suffix):
    objective = "tardiness + machine-cost then setup-cost + 0.5*earliness-tardiness"
    instance = generate("goals", jobs=6, machines=2, objective=objective)
    write_instance(instance, path := tmp_path / f"goals{suffix}")
    assert (
        data_of(read(path, objective=objective, strict=True)).fingerprint() == data_of(instance).fingerprint()
    )


def test_an_exported_ranking_has_every_level_and_minimises_the_first(tmp_path):
    import highspy

    models.export(
        models.build(ranked("0.5*tardiness then makespan"), "time-indexed-mip"), path := tmp_path / "m.lp"
    )
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(5)
    assert "level(2)" in path.read_text(encoding="utf-8")


def test_an_extended_model_is_solved_on_every_level_and_left_as_it_was():
    import pyomo.environ as pyo

    model = models.build(ranked("makespan then tardiness"), "time-indexed-mip")
    model.not_first = pyo.Constraint(
        expr=sum(y for (j, _, _, t), y in model.y.items() if (j, t) == ("J1", 0)) == 0
    )
    for _ in range(2):
        result = models.solve(model, threads=1)
        assert (result.status, costs(result)) == ("optimal", [10, 15])


def test_a_job_waits_for_the_makespan_of_a_machine_with_another_speed():
    machines = [{"machine": "A"}, {"machine": "B", "speed": 3}]
    objective = "makespan then earliness-tardiness"
    instance = Instance(
        [1, 10], 9, machines=machines, eligible=["A", "B"], weight=[3, 0], objective=objective
    )
    result = solve(instance)
    assert result.status == "optimal"
    assert [level["cost"] for level in result.levels] == pytest.approx([10 / 3, 17])


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
def test_factors_of_very_different_size_stay_exact(method):
    result = solve(ranked("1000000000*tardy-jobs + 0.001*tardiness"), method)
    assert (result.status, exactly(result.cost)) == ("optimal", 2 * 10**9 + Fraction(1, 100))


def test_many_speeds_leave_the_bound_valid():
    machines = [{"machine": f"M{k}", "speed": 1 + (2 * k + 1) / 1000} for k in range(160, 200)]
    result = solve(Instance([5, 7], machines=machines, objective="makespan + 1000*flow-time"), "cp-sat")
    assert result.cost == pytest.approx(7 / 1.399 + 1000 * (7 / 1.399 + 5 / 1.397))
    assert 0 <= result.gap < 1e-6 and "internal_error" not in result.details


def test_a_schedule_that_is_best_only_on_the_first_level_is_not_called_optimal(tmp_path):
    instance, path = ranked("makespan then tardiness"), tmp_path / "proof.json"
    found = gap(instance, [("J2", 1, 0, 2), ("J3", 1, 2, 4), ("J1", 1, 4, 10)], certificate=path)
    assert [(level["cost"], level["best_cost"]) for level in found.levels] == [(10, 10), (20, 10)]
    assert "the schedule is optimal" not in found.summary()
    checked = verify(instance, path)
    assert checked.holds and not checked.proves_optimal
    assert [(level["cost"], level["lower_bound"]) for level in checked.levels] == [(10, 10), (20, 10)]


def test_a_certificate_does_not_prove_a_ranking_whose_first_level_costs_nothing(tmp_path):
    instance = Instance([1, 2], 9, machines=1, objective="tardiness then completion-time")
    gap(instance, [("J2", 1, 0, 2), ("J1", 1, 2, 3)], certificate=tmp_path / "proof.json")
    checked = verify(instance, tmp_path / "proof.json")
    assert checked.holds and not checked.proves_optimal


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("tardiness + makspan", "'makspan' is no term. Did you mean makespan"),
        ("makespan then", "a term is missing"),
        ("0*makespan", "must be positive"),
        ("x*makespan", "the factor of makespan"),
    ],
)
def test_a_mistyped_objective_is_pointed_at(text, words):
    with pytest.raises(InputError, match=words):
        ranked(text)


def test_other_methods_refuse_by_name():
    with pytest.raises(
        InputError, match=r"precedence-mip does not take the objective makespan.*auto.*cp-sat"
    ):
        solve(ranked("makespan"), "precedence-mip")


@pytest.fixture
def files(tmp_path):
    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return [tmp_path / f"{name}.csv" for name in texts]

    return write


@pytest.mark.parametrize(
    "table",
    ["from,to,cost\nx,y,7\ny,x,3\n", "from,to,time,Cost (€)\nx,y,,7\ny,x,1,3\n", "cost,x,y\nx,0,7\ny,3,0\n"],
)
def test_changeovers_have_costs(files, table):
    jobs, changeovers = files(jobs="job,p,family\nA,1,x\nB,1,y\n", changeovers=table)
    instance = read(jobs, machines=1, changeovers=changeovers, objective="setup-cost", strict=True)
    assert check(instance, [("A", 1, 0, 1), ("B", 1, 1, 2)]).cost == 7
    assert check(instance, [("B", 1, 0, 1), ("A", 1, 2, 3)]).cost == 3


def test_prices_are_converted_and_read_only_by_their_terms(files):
    jobs, machines = files(
        jobs="job,p (min),setup_cost\nA,30,4\n", machines="machine,cost_rate (€/h)\nM,10\n"
    )
    instance = read(jobs, machines=machines, objective="machine-cost + setup-cost", strict=True)
    assert check(instance, [("A", 1, 0, 30)]).terms == {"machine-cost": 5, "setup-cost": 4, "makespan": 30}
    with pytest.raises(InputError, match="read only with setup-cost"):
        read(jobs, machines=1, objective="makespan", columns={"setup_cost": "setup_cost"})


def test_a_lateness_penalty_does_not_weigh_completion_times(files):
    (jobs,) = files(jobs="job,p,d,tardiness_weight\nA,2,0,5\n")
    instance = read(jobs, machines=1, objective="tardiness + completion-time")
    result = solve(instance, "cp-sat")
    assert result.cost == 4 and "tardiness_weight" in result.warnings[0]


def test_an_order_is_timed_for_all_levels(files):
    (plan,) = files(plan="job,machine,position\nJ1,1,3\nJ2,1,1\nJ3,1,2\n")
    instance = ranked("tardy-jobs then makespan")
    assert check(instance, read_schedule(plan, instance)).terms == {"tardy-jobs": 5, "makespan": 10}
    instance = Instance([2, 3, 4], [30, 9, 9], objective="earliness-tardiness + 3*makespan", machines=1)
    assert [row.end for row in read_schedule(plan, instance)] == [3, 7, 9]
    instance = Instance([2, 3, 4], [30, 9, 9], objective="earliness-tardiness then makespan", machines=1)
    assert [level["cost"] for level in check(instance, read_schedule(plan, instance)).levels] == [4, 30]


@pytest.mark.parametrize(
    ("text", "objective", "cost"),
    [
        ("2 2 1\n2\n0 1 1 9\n0 2 1 9\nSSD\nM0\n0 4\n3 0\nM1\n0 1\n1 0\n", "makespan", 6),
        ("3\n0 0 0\n2 0 5\n3 9 0\n0 99\n4 20\n0 20\n# a comment\n", "makespan", 11),
        ("3\n2\n0 0 1\n0 0 1\n10\n0 7\n5 0\n15\n", "earliness-tardiness + setup-cost", 15),
    ],
    ids=["unrelated", "time windows", "pigment"],
)
def test_the_public_formats_bring_their_objectives(files, text, objective, cost):
    instance = read(*files(case=text), strict=True)
    assert (instance.objective, solve(instance, "search").cost) == (objective, cost)


@pytest.mark.parametrize(
    ("name", "objective", "flags", "levels"),
    [
        ("makespan", "makespan", {"machines": 2, "changeovers": WANTED / "makespan-setups.csv"}, [12]),
        ("ranked", "tardy-jobs then tardiness then makespan", {}, [1, 5, 18]),
        ("ranked", "tardiness + 5*setup-time", {}, [17]),
        (
            "changeovers-jobs",
            "tardiness then setup-time",
            {"changeovers": WANTED / "changeovers-matrix.csv", "columns": {"processing_time": 2}},
            [0, 4],
        ),
    ],
)
def test_the_wanted_files_give_their_values(name, objective, flags, levels):
    result = solve(read(WANTED / f"{name}.csv", objective=objective, **{"machines": 1} | flags))
    assert (result.status, costs(result)) == ("optimal", levels)
