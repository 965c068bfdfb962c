"""Predecessors, resources, tools, setters and `imbalance`, against brute force."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from duetime import InputError, Instance, check, gap, generate, models, read_schedule, solve, verify
from duetime.bounds.links.grid import link_grid
from duetime.bounds.links.knapsacks import capacity_rows
from duetime.bounds.links.relaxation import LinkRelaxation
from duetime.core.instance import data_of
from duetime.problem.budget import Budget
from duetime.problem.run import Run
from duetime.problem.terms import problem_of
from duetime.proof.links.tree import LinkTree
from tests.link_oracle import ADDING_UP, best_with_links, random_links

seeds = st.integers(0, 2**32)


def drawn(seed, *scope):
    shop, levels = random_links(seed, *scope)
    assume(data_of(instance := Instance(**shop)).joins_machines)
    return instance, best_with_links(shop, levels)


def costs(result):
    return None if result.cost is None else [level["cost"] for level in result.levels]


@settings(max_examples=25)
@given(seeds)
def test_auto_and_the_search_equal_brute_force_and_no_certificate_says_more(tmp_path_factory, seed):
    (instance, best), path = drawn(seed), tmp_path_factory.mktemp("links") / "proof.json"
    result = solve(instance, certificate=path, threads=1)
    assert (costs(result), result.status) == (best, "optimal" if best else "infeasible")
    assert costs(solve(instance, "search", threads=1)) == best
    found = verify(instance, path)
    assert found.holds
    assert not (best and found.proves_infeasible)
    assert all(level["lower_bound"] <= cost for level, cost in zip(found.levels, best or (), strict=True))


@pytest.mark.parametrize("method", ["cp-sat", "time-indexed-mip"])
def test_each_model_equals_brute_force_and_takes_a_warm_start(method):
    @settings(max_examples=6)
    @given(seeds)
    def holds(seed):
        instance, best = drawn(seed, ADDING_UP, (3, 3), False) if method != "cp-sat" else drawn(seed)
        start = solve(instance, "search", threads=1, params={"iterations": 20}) if seed % 2 else None
        start = start and start.schedule
        result = solve(instance, method, threads=1, warm_start=start)
        assert (costs(result), result.status) == (best, "optimal" if best else "infeasible")
        assert start is None or result.warm_start_accepted or result.cost == 0

    holds()


def by_tree(instance, upper, makespan, steps):
    """The bound of the relaxation and the end of the tree, with no search and no incumbent."""
    run = Run("auto", instance, problem := problem_of(instance), Budget(60))
    run.cut_off(upper := int(upper / problem.cost_unit) + 3)
    relaxation = LinkRelaxation(grid := link_grid(problem, upper, makespan), problem.links, upper)
    bound = max(relaxation.ascend(steps))
    list(LinkTree(run, grid, relaxation, 10**6).steps(steps % 2))
    assert run.bound == run.cost or run.cost == 0
    return bound * problem.cost_unit, run.cost * problem.cost_unit


@settings(max_examples=60)
@given(seeds, st.integers(1, 30), st.integers(1, 150))
def test_the_tree_alone_finds_the_optimum_from_any_multipliers_and_span(seed, makespan, steps):
    instance, best = drawn(seed, ADDING_UP, (3, 3), False)
    assume(best and instance.idle == "allowed")
    bound, cost = by_tree(instance, best[0], makespan, steps)
    assert bound <= best[0] == cost


@pytest.mark.parametrize("links", ["predecessors+crews", "tools", "setters+crews+predecessors"])
@pytest.mark.parametrize("objective", ["tardiness", "earliness-tardiness"])
def test_the_tree_agrees_with_cp_sat_on_more_jobs(links, objective):
    instance = generate(
        "links", jobs=7, machines=3, links=links, longest=8, tools=2, people=2, objective=objective
    )
    known = solve(instance, "cp-sat", threads=1)
    assert known.status == "optimal"
    bound, cost = by_tree(instance, known.cost, known.terms["makespan"], 200)
    assert bound <= known.cost == cost


@given(st.lists(st.integers(0, 9), min_size=1, max_size=7).filter(any), st.integers(9, 20), st.integers(2, 4))
def test_no_row_of_a_capacity_cuts_off_jobs_that_fit(amounts, capacity, machines):
    sets = np.arange(2 ** len(amounts))[:, None] >> np.arange(len(amounts)) & 1
    sets = sets[(sets @ amounts <= capacity) & (sets.sum(axis=1) <= machines)]
    assert (sets @ capacity_rows(np.array(amounts), capacity, machines).T <= 1 + 1e-12).all()


def test_an_optimum_that_keeps_the_links_is_proved_and_certified_without_them(tmp_path):
    free = generate("kedad-sidhoum", jobs=30, machines=2)
    columns = {
        key: getattr(free, key)
        for key in ("processing_time", "due_date", "earliness_weight", "tardiness_weight")
    }
    instance = Instance(**columns, machines=2, resources={"crew": 2}, crew=1)
    result = solve(instance, certificate=tmp_path / "proof.json")
    assert (result.status, result.cost, result.details["components"].get("linked-paths")) == (
        "optimal",
        solve(free).cost,
        None,
    )
    assert verify(instance, tmp_path / "proof.json").proves_optimal


def test_a_certificate_cannot_state_what_only_the_links_give(tmp_path):
    instance, path = Instance([2, 2], 2, machines=2, objective="tardiness", tool="T"), tmp_path / "proof.json"
    assert solve(instance, certificate=path).lower_bound == 2
    assert (verify(instance, path).lower_bound, verify(instance, path).proves_optimal) == (0, False)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"lower_bound": 2}))
    assert not verify(instance, path).holds


SHOP = {"machines": 2, "objective": "makespan", "setup_time": 1, "family": ["x", "y"]}


@pytest.mark.parametrize(
    ("links", "second", "rule"),
    [
        ({"precedences": [("J1", "J2", 1)]}, (3, 4), "precedence"),
        ({"tool": "T"}, (3, 4), "resource"),
        ({"resources": [("crew", 3)], "crew": 2}, (2, 3), "resource"),
        ({"setup_crews": 1}, (1, 2), "resource"),
    ],
)
def test_the_checker_names_a_broken_link_and_accepts_one_tick_later(links, second, rule):
    instance = Instance([2, 2], **SHOP, **links)
    early, late = (check(instance, [("J1", 1, 1, 3), ("J2", 2, start, start + 2)]) for start in second)
    assert ([each.rule for each in early.violations], late.feasible) == ([rule], True)


def test_an_order_is_timed_with_the_links_or_refused_with_its_cycle(write):
    problem = {
        "machines": 2,
        "objective": "makespan",
        "predecessors": [None, "J1", None],
        "tool": [None, "T", "T"],
    }
    instance = Instance([2, 3, 4], **problem)
    plan = read_schedule(write("job,machine\nJ1,1\nJ2,1\nJ3,2\n"), instance)
    assert (check(instance, plan).feasible, gap(instance, plan).cost) == (True, 7)
    with pytest.raises(InputError, match=r"cycle: 'J\d' before 'J\d' before 'J\d'"):
        read_schedule(write("job,machine\nJ2,1\nJ1,1\nJ3,2\n"), instance)


def test_a_conflict_is_found_through_the_links():
    instance = Instance([3, 3, 3], machines=3, objective="makespan", tool="T", hard_deadline=[5, 20, 5])
    assert (solve(instance).status, solve(instance).conflict) == ("infeasible", ("J1", "J3"))


@pytest.mark.parametrize(
    ("method", "goal"), [("precedence-mip", "tardiness"), ("time-indexed-mip", "imbalance")]
)
def test_a_method_that_cannot_honour_it_refuses_by_name(method, goal):
    instance = Instance([2, 2], 2, machines=2, objective=goal, tool="T")
    with pytest.raises(InputError, match=r"tools|imbalance"):
        solve(instance, method)


def test_a_model_with_links_can_be_extended():
    model = models.build(
        Instance([2, 3], [2, 3], machines=2, objective="tardiness", tool="T"), "time-indexed-mip"
    )
    assert math.isclose(models.solve(model).cost, 2)
