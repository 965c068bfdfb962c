"""The engine with the search switched off, so that the tree must find the optimum itself."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from duetime import Instance, generate, read, solve
from duetime.bounds.capacity.prices import Prices
from duetime.bounds.paths import grid_relaxation as relaxation
from duetime.bounds.paths.grid import live_cells
from duetime.core.instance import origin_of
from duetime.core.objectives import COUNTING, IDLE_RULES, LATE_WORK, OBJECTIVES
from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from duetime.proof import node
from duetime.proof.branching.strong import Brancher
from duetime.proof.frame import MachineEndBranch
from duetime.proof.identical import region, shortlist
from duetime.proof.identical.frame import branch_ends
from duetime.proof.identical.shortlist import Shortlist, solve_shortlist
from duetime.proof.identical.tree import IdenticalTree
from duetime.proof.labelling.closing import Closer
from duetime.proof.node import Node
from duetime.proof.subsets.partition import solve_by_subsets
from tests.helpers import NO_STOP, REPORTED, congested, random_plan
from tests.oracles import brute_force, instances, random_instance

pytestmark = pytest.mark.usefixtures("without_subsets")

BARE = {"search": False}


@pytest.fixture(autouse=True)
def no_sweeps(monkeypatch):
    """A labelling would close these small cases before any split."""
    monkeypatch.setattr(Closer, "closes", lambda *_: False)


def poor_start(instance):
    run = Run("test", instance, Problem.of(instance), Budget(60))
    run.update_incumbent(random_plan(run.problem))
    return run


def by_subsets(instance):
    run = poor_start(instance)
    solve_by_subsets(run)
    result = run.result()
    assert result.status == "optimal"
    return result.cost


def by_tree(instance, most_arcs=region.FIRST_ARCS):
    """Start from a poor schedule and no multipliers, and note each bound on the way."""
    run = poor_start(instance)
    root = region.first_region(run.problem, run.cost, Prices(run.problem), 10**8)
    root.most_arcs = most_arcs
    proof = IdenticalTree(run, root, 10**9, lambda _: None)
    while proof.step():
        pass
    result = run.result()
    assert (result.status, result.notes) == ("optimal", tuple(origin_of(instance).notes))
    return result.cost


@pytest.mark.parametrize("idle", IDLE_RULES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_tree_finds_the_brute_force_optimum(objective, idle):
    @settings(max_examples=200)
    @given(instances(objectives=[objective], idle=[idle], jobs=(2, 6)))
    def holds(instance):
        assert by_tree(instance) == brute_force(instance)

    holds()


@settings(max_examples=300)
@given(instances(jobs=(1, 7)))
def test_subsets_find_the_brute_force_optimum(instance):
    assert by_subsets(instance) == brute_force(instance)


@settings(max_examples=250)
@given(instances(jobs=(8, 9), longest=40))
def test_the_tree_agrees_with_subsets_where_it_must_branch(instance):
    assert by_tree(instance) == by_subsets(instance)


@given(instances(jobs=(4, 8), longest=12))
def test_a_network_too_small_for_all_schedules_loses_none(instance):
    assert by_tree(instance, most_arcs=12) == by_subsets(instance)


def test_dominance_and_branching_alone_keep_an_optimum(monkeypatch):
    """Without the LP, only the fallback branches and the network's own arcs decide."""
    monkeypatch.setattr(Node, "_generate", lambda *_: None)
    monkeypatch.setattr(Node, "_cool", lambda *_: None)
    monkeypatch.setattr(Brancher, "_by_estimates", lambda *_: [])
    monkeypatch.setattr(relaxation.Relaxation, "stalled", True)
    monkeypatch.setattr(relaxation, "_ascend", lambda *arguments: None)
    for seed in range(300):
        instance = random_instance(seed, jobs=(2, 5), longest=4)
        assert by_tree(instance) == brute_force(instance)


def test_splitting_machine_ends_loses_no_loads():
    problem = Problem.of(Instance([4, 4, 3, 3], 0, machines=3, objective="tardiness", idle="forbidden"))
    ends = np.array([[1, 7]] * 3)
    loads = [(a, b, 14 - a - b) for a in range(1, 8) for b in range(a, 8) if b <= 14 - a - b <= 7]
    for branch in (MachineEndBranch(count, time) for time in range(1, 7) for count in range(3)):
        sides = [
            side for early in (True, False) if (side := branch_ends(problem, ends, branch, early)) is not None
        ]
        assert all(
            sum(((side[:, 0] <= load) & (load <= side[:, 1])).all() for side in sides) == 1 for load in loads
        )


def test_a_stopped_tree_reports_the_least_bound_of_its_open_nodes():
    """The cutoff keeps the tree small. Without one, its size depends on when it chances on a good plan."""
    run = poor_start(congested(30, 3, idle="forbidden"))
    optimum = solve(run.instance).cost
    run.cut_off(optimum + 20)
    root = region.first_region(run.problem, run.cost, Prices(run.problem), 10**8)
    proof = IdenticalTree(run, root, 10**9, lambda _: None)
    while proof.step():
        assert min([run.cost, *(entry[-1].bound for entry in proof._waiting)]) <= run.bound <= optimum
    assert run.details["nodes"] > 1
    assert run.cost == optimum


def test_at_the_memory_cap_the_best_bound_is_returned():
    instance = congested(30, 3, idle="forbidden")
    capped = solve(instance, params=BARE | {"memory": 0.0001})
    assert capped.status == "feasible"
    assert any("memory" in note for note in capped.notes)
    assert 0.8 * capped.cost < capped.lower_bound <= solve(instance).cost


@pytest.mark.parametrize("idle", IDLE_RULES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_times_in_the_millions_need_no_grid(objective, idle):
    instance = congested(9, 2, longest=10**7, objective=objective, idle=idle)
    result = solve(instance, params=BARE)
    assert (result.status, result.cost) == ("optimal", solve(instance, "search").cost)


def test_many_jobs_with_long_times_still_get_a_bound():
    result = solve(
        congested(200, 4, longest=10**7),
        params=BARE,
        callback=lambda now: now.gap is not None and now.gap < 0.09,
    )
    assert result.lower_bound > 0.9 * result.cost


def test_two_threads_prove_what_one_does():
    instance = generate("kedad-sidhoum", jobs=25, machines=3, seed=1)
    results = [solve(instance, threads=threads, params=BARE) for threads in (1, 2)]
    assert {(result.status, result.cost) for result in results} == {("optimal", solve(instance).cost)}


@given(instances(jobs=(5, 8), longest=12), st.integers(0, 1))
def test_the_volume_algorithm_on_a_network_keeps_the_optimum(instance, above):
    """It runs only on large networks, so here every network counts as one."""
    optimum, run = by_subsets(instance), poor_start(instance)
    upper = optimum + 1 + 20 * above
    first = region.first_region(run.problem, upper, Prices(run.problem), 10**8)
    root = first.network(
        relaxation.Relaxation(run.problem, first.grid, first.ends, first.multipliers), upper, NO_STOP
    )
    before, root.is_smooth = root.value, False
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Node, "_generate", lambda *_: None)
        root.solve(upper, bool, large=-1)
    assert root.work["passes"] > 0
    assert before < root.value
    assert root.bound <= optimum


def test_a_tree_with_the_volume_algorithm_at_every_node_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(node, "_LARGE_CHILD", 0)
    monkeypatch.setattr(Brancher, "_by_estimates", lambda *_: [])
    instances = [congested(11, 2, seed, longest=30, idle=IDLE_RULES[seed % 2]) for seed in range(12)]
    assert list(map(by_tree, instances)) == list(map(by_subsets, instances))


@settings(max_examples=12)
@given(
    instances(objectives=[*COUNTING, LATE_WORK], idle=["allowed"], jobs=(7, 9), longest=15), st.integers(0, 2)
)
def test_the_hand_over_to_highs_proves_no_more_than_its_cells_cover(instance, reach):
    """The cells are fixed against a cutoff below, at or above the optimum, as the tree's aims are."""
    optimum, run = by_subsets(instance), poor_start(instance)
    cutoff = min(run.cost, optimum + 2 * reach - 1)
    first = region.first_region(run.problem, run.cost, Prices(run.problem), 10**8)
    relaxed = relaxation.Relaxation(run.problem, first.grid, first.ends, first.multipliers)
    relaxed.fix(cutoff)
    assume(optimum > 0 and cutoff > 0)  # a cost of 0 ends a run without any bound
    assert solve_shortlist(run, Shortlist(*live_cells(relaxed.grid), cutoff, since=-1))
    assert run.bound == min(cutoff, optimum)
    assert run.cost == optimum or cutoff <= optimum
    assert (run.result().status == "optimal") == (run.cost == run.bound)


def test_auto_starts_the_hand_over(monkeypatch):
    monkeypatch.setattr(shortlist, "_HEAD_START", 0)
    monkeypatch.setattr(Node, "solve", lambda *_: None)
    monkeypatch.setattr(IdenticalTree, "_expand", lambda _, item: [item])  # so only HiGHS can close the gap
    result = solve(
        read(REPORTED / "22-silent-give-up.csv", machines=4, objective="tardy-jobs"), time_limit=120
    )
    assert (result.status, result.cost) == ("optimal", 189)
    assert result.details["highs_runs"] > 0


@pytest.mark.parametrize("memory", [0.15, 0.01])
def test_a_tree_that_gives_up_says_why(memory):
    instance = read(REPORTED / "22-silent-give-up.csv", machines=4, objective="tardy-jobs")
    result = solve(instance, params=BARE | {"memory": memory}, time_limit=5)
    assert result.lower_bound <= 189 <= result.cost
    assert result.status == "optimal" or result.seconds > 4.9 or "memory cap" in result.notes[-1]


def test_a_tree_with_too_many_jobs_blames_those(monkeypatch):
    monkeypatch.setattr(region, "_MOST_JOBS", 10)
    assert "more than 10 jobs" in solve(congested(30, 3), params=BARE).notes[-1]
