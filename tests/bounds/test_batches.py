"""The batch relaxation against brute force and against its definition, with the search switched off."""

import math
import random
from functools import cache
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import duetime
from duetime import Instance
from duetime.bounds.batches.adjacency import class_jobs
from duetime.bounds.batches.ascent import Smoothed
from duetime.bounds.batches.exact import ExactPaths
from duetime.bounds.batches.relaxation import BatchRelaxation, Effort
from duetime.bounds.paths.groups import job_groups, reaches
from duetime.core.arrays import FORBIDDEN_SETUP
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain
from duetime.heuristics.search.strategies.diving import replan, some_families, some_period
from duetime.hybrid.portfolio import shop_relaxations
from duetime.problem.budget import Budget, never
from duetime.problem.compiled import Problem
from duetime.problem.eligibility import without_eligibility
from duetime.problem.plan import Plan
from duetime.problem.plans import any_plan
from duetime.problem.run import Run
from duetime.proof.labelling.closing import Closer
from duetime.proof.node import Node
from duetime.proof.shop.tree import ShopTree, relax_batches
from tests.shop_oracle import brute_force, random_shop, with_rules

pytestmark = pytest.mark.usefixtures("without_subsets")
FLAG = np.zeros(1, np.int64)
SEEDS = st.integers(0, 2**32)


def batched_shop(seed, jobs=(2, 6), rules=True):
    """Often with few families, so that the rule on adjacent jobs fires."""
    rng, shop = random.Random(seed), random_shop(seed, jobs=jobs)
    if rng.random() < 0.6:
        n = len(shop["due_date"])
        shop["setup_time"] = [rng.choice((0, 1))] * n
        shop["family"] = shop["family"] and [rng.choice("xy") for _ in range(n)]
    return with_rules(shop, seed) if rules and rng.random() < 0.3 else shop


def stretched(shop, factor):
    """The same problem with longer jobs. Its optimum is known only if no time is added."""

    def times(value):
        if isinstance(value, dict):
            return {key: times(each) for key, each in value.items()}
        return [times(each) for each in value] if isinstance(value, list) else value and value * factor

    def rows(name, *keys):
        return [row | {key: times(row[key]) for key in keys if key in row} for row in shop[name]]

    columns = "processing_time", "due_date", "earliest_due_date", "release_date", "setup_time"
    return (
        shop
        | {key: times(shop[key]) for key in columns}
        | {
            "machines": rows("machines", "available_from"),
            "changeovers": rows("changeovers", "time"),
            "breaks": rows("breaks", "start", "end"),
        }
    )


def prepared(shop, coarsest=True):
    assume(data_of(instance := Instance(**shop)).shop)
    problem = Problem.of(instance, coarsest=coarsest)
    assume(not problem.may_understate)
    return instance, problem, [job_groups(problem, each) for each in problem.classes]


def shortest_by_definition(problem, grouping, multipliers, stop):
    """Without the rule on what precedes idle time."""
    machine_class, jobs, length = grouping.machine_class, class_jobs(problem, grouping), grouping.length

    @cache
    def cost(j, end):
        return int(machine_class.costs(end, j))

    def may_follow(i, j, between):
        sooner, end = between - length[i] + length[j], between + length[j]
        if i == j or sooner < jobs.first_end[j]:
            return i != j
        kept = cost(i, between) + cost(j, end), jobs.tie_break[i] * between + jobs.tie_break[j] * end
        return kept <= (cost(j, sooner) + cost(i, end), jobs.tie_break[j] * sooner + jobs.tie_break[i] * end)

    @cache
    def onward(i, free):
        least, g = 0, -1 if i < 0 else grouping.group[i]
        for j in machine_class.jobs.tolist():
            setup = int(grouping.setup[g, grouping.group[j]])
            for start in range(free + setup, stop if setup < FORBIDDEN_SETUP else 0):
                end = start + int(length[j])
                if not jobs.first_end[j] <= end <= jobs.last_end[j]:
                    continue
                if start > free + setup:
                    is_allowed = jobs.waits and (end == jobs.first_end[j] or cost(j, end - 1) > cost(j, end))
                else:
                    is_allowed = g != grouping.group[j] or setup or may_follow(i, j, free)
                if is_allowed:
                    least = min(least, cost(j, end) - int(multipliers[j]) + onward(j, end))
        return least

    return onward(-1, machine_class.available)


@settings(max_examples=200)
@given(SEEDS, st.sampled_from([1, 1, 9]), st.booleans())
def test_the_exact_pass_finds_the_shortest_path(seed, factor, keeps_all):
    """Long jobs make whole blocks of ticks. Only with earliness may it find a longer one."""
    _, problem, groupings = prepared(
        stretched(batched_shop(seed, (2, 4), rules=False), factor), coarsest=False
    )
    grouping, rng = groupings[0], np.random.default_rng(seed)
    jobs, multipliers = class_jobs(problem, grouping), rng.integers(-3, 15 * factor, problem.jobs)
    paths = ExactPaths(jobs, grouping.price, 1, 10**9, jobs.available + int(rng.integers(1, 150)), keeps_all)
    wanted = shortest_by_definition(problem, grouping, multipliers, jobs.available + paths.ticks)
    found = paths.shortest(multipliers, FLAG)
    assert found >= wanted if problem.term.has_windows else found == wanted


@settings(max_examples=300)
@given(SEEDS, st.sampled_from([(1, 1), (1, 1), (12, 1), (12, 5), (7, 3)]), st.sampled_from([0.3, 1, 1, 2]))
def test_no_bound_exceeds_the_optimum(seed, scale, stretch):
    """With the smoothed multipliers or random ones, with merged ticks, and however far its ticks reach."""
    (factor, width), rng = scale, np.random.default_rng(seed)
    shop = batched_shop(seed, (2, 5), rules=factor == 1)
    assume((optimum := brute_force(shop)) is not None)
    _, problem, groupings = prepared(stretched(shop, factor), coarsest=False)
    optimum = optimum * (1 if problem.term.counts_jobs else factor) / problem.cost_unit
    ends = [int(stretch * reach) for reach in reaches(problem, any_plan(problem))]
    relaxation = BatchRelaxation(
        problem, int(2 * optimum) + 9, groupings, Effort([width] * len(ends), 99, True), ends, 10**9
    )
    for _ in relaxation.ascend(np.zeros(problem.jobs), lambda: relaxation.upper, never, FLAG):
        noise = rng.integers(-3, 4, problem.jobs) * int(relaxation.scale)
        relaxation.consider(relaxation.multipliers + noise, FLAG)
    assert relaxation.bound <= optimum


def label(monkeypatch, labels):
    """Narrow labellings fall short, so that cutoffs leap, and the last ones only raise bounds."""
    if labels != "wide":
        monkeypatch.setattr(Closer, "search_beyond", lambda *_: None)
    if labels == "none":
        monkeypatch.setattr(Closer, "closes", lambda *_: False)
    if labels in ("narrow", "last"):
        monkeypatch.setattr("duetime.proof.labelling.closing._widest", lambda _: 1)
        monkeypatch.setattr("duetime.proof.shop.tree._SETTLED", math.inf)
        monkeypatch.setattr("duetime.proof.shop.tree._FEW_JOBS", 0)
        monkeypatch.setattr("duetime.proof.shop.tree._FIRST_JOBS", 0.2)
        monkeypatch.setattr("duetime.proof.shop.tree._NEAR", 9)
    if labels == "last":
        monkeypatch.setattr(ShopTree, "_is_ending", True)


@pytest.mark.parametrize("labels", ["none", "wide", "narrow", "last"])
def test_the_tree_finds_the_brute_force_optimum(monkeypatch, labels):
    label(monkeypatch, labels)
    if is_weak := labels in ("narrow", "last"):  # or else tiny shops would need no labelling
        monkeypatch.setattr(Node, "_cool", lambda *_: None)

    @settings(max_examples=120)
    @given(SEEDS, st.sampled_from([1, 1, 11]), st.sampled_from([1, 1, 9, 500]), st.sampled_from([20, 10**6]))
    def holds(seed, factor, above, most_arcs):
        """It pretends to have a schedule that costs just `above` the optimum."""
        shop = batched_shop(seed, rules=factor == 1)
        assume(optimum := brute_force(shop))
        instance, problem, groupings = prepared(stretched(shop, factor), coarsest=False)
        optimum *= 1 if problem.term.counts_jobs else factor
        run, ends = Run("test", instance, problem, Budget(60)), reaches(problem, any_plan(problem))
        run.cut_off(int(optimum / problem.cost_unit) + above)
        relaxation = BatchRelaxation(
            problem, run.cost, groupings, Effort([1] * len(ends), 99, True), ends, 10**9
        )
        if is_weak:
            run.update_bound(0)
        else:
            next(relax_batches(run, relaxation, np.zeros(problem.jobs), never))
        tree = ShopTree(run, relaxation, 10**9, lambda _: None, most_arcs)
        while tree.step():
            assert run.bound * problem.cost_unit <= optimum
        assert (run.result().status, exactly(run.result().cost)) == ("optimal", optimum)

    holds()


@settings(max_examples=60)
@given(SEEDS)
def test_the_shares_are_the_slope_of_the_smoothed_bound(seed):
    _, problem, groupings = prepared(stretched(batched_shop(seed, (3, 6), rules=False), 10), coarsest=False)
    rng, ends = np.random.default_rng(seed), reaches(problem, any_plan(problem))
    smoothed = Smoothed(problem, groupings, ends, np.zeros(problem.jobs))
    smoothed.lay_out(3)
    smoothed.settle(5, 10, never)
    point, move = smoothed.multipliers / smoothed._temperature, 0.02 * rng.choice((-1, 1), problem.jobs)
    rise = (smoothed._value(point + move)[0] - smoothed._value(point - move)[0]) / 2
    assert math.isclose(rise, smoothed._value(point)[1] @ move, abs_tol=0.002)


@pytest.mark.parametrize("objective", ["tardiness", "tardy-jobs", "tardiness + 600*changeovers"])
def test_a_plant_in_seconds_is_proved(objective):
    options = {"jobs": 13, "machines": 2, "seed": 2, "families": 3, "seconds": True}
    instance = duetime.generate("plant", objective=objective, **options)
    result = duetime.solve(instance, time_limit=30, threads=1)
    with (
        mock.patch("duetime.hybrid.tiny.MOST_JOBS", 13),
        mock.patch("duetime.hybrid.tiny.MOST_JOBS_OF_LEVELS", 13),
    ):
        by_subsets = duetime.solve(instance, time_limit=30, threads=1)
    assert "subsets" in by_subsets.details and "subsets" not in result.details
    assert (result.status, result.cost) == ("optimal", by_subsets.cost)


@pytest.mark.parametrize("labels", ["narrow", "last"])
@pytest.mark.parametrize("seed", [2, 3])
def test_labellings_that_fall_short_leave_a_proof(monkeypatch, tmp_path, labels, seed):
    instance = duetime.generate("plant", jobs=30, machines=3, seed=seed, families=4)
    optimum = duetime.solve(instance, time_limit=60, threads=1)
    label(monkeypatch, labels)
    monkeypatch.setattr(shop_relaxations, "_needs_batches", lambda *_: True)
    options = {"time_limit": 60, "threads": 1, "params": {"search": False}}
    result = duetime.solve(instance, certificate=tmp_path / "proof.json", **options)
    assert (result.status, result.cost) == (optimum.status, optimum.cost) == ("optimal", result.lower_bound)
    assert duetime.verify(instance, tmp_path / "proof.json").proves_optimal


@settings(max_examples=50)
@given(seed=SEEDS)
def test_the_verifier_follows_its_proofs(seed, tmp_path_factory):
    shop, path = batched_shop(seed, (4, 6)), tmp_path_factory.getbasetemp() / "batches.json"
    assume(brute_force(shop))
    instance = prepared(shop)[0]
    with mock.patch("duetime.hybrid.portfolio.shop_relaxations._needs_batches", return_value=True):
        result = duetime.solve(instance, threads=1, params={"search": False}, certificate=path)
    assert exactly(result.cost) == brute_force(shop)
    assert duetime.verify(instance, path).proves_optimal


@settings(max_examples=60)
@given(SEEDS)
def test_a_dive_leaves_a_feasible_plan_that_is_no_worse(seed):
    """With hard rules, frozen and optional jobs too."""
    instance, problem, _ = prepared(batched_shop(seed, (4, 7)))
    run, rng = Run("test", instance, problem, Budget(60)), np.random.default_rng(seed)
    assume(run.update_incumbent(any_plan(problem)))
    before, free = run.cost, (None, some_families(problem, rng), some_period(run.plan, rng))[seed % 3]
    assert sum(1 for _ in replan(run, np.zeros(problem.jobs), rng, free, seed % 2)) < 300
    assert run.cost <= before
    assert duetime.check(instance, problem.schedule(run.plan)).feasible


def test_a_dive_finds_the_line_for_each_family():
    """Any plan that mixes the three families pays for changeovers, and is late."""
    family = [name for _ in range(8) for name in "abc"]
    options = {"machines": 3, "objective": "tardiness", "family": family, "setup_time": 5}
    instance = Instance([10] * 24, 85, **options)
    run = Run("test", instance, Problem.of(instance), Budget(60))
    run.update_incumbent(Plan(np.arange(24) // 8, 15 * (1 + np.arange(24) % 8)))
    with mock.patch.object(AnnealingChain, "walk"):
        list(replan(run, np.zeros(24), np.random.default_rng(0)))
    assert run.cost == 0


@settings(max_examples=120)
@given(SEEDS)
def test_without_eligibility_each_plan_keeps_its_cost_and_the_bound_holds(seed):
    shop, rng = batched_shop(seed, (2, 5), rules=False), random.Random(seed)
    names = [row["machine"] for row in shop["machines"]]
    shop["machines"] = [
        row if rng.random() < 0.2 else {"machine": row["machine"]} for row in shop["machines"]
    ]
    if not isinstance(shop["processing_time"], dict):
        shop["eligible"] = ["|".join(rng.sample(names, rng.randint(1, len(names)))) for _ in shop["due_date"]]
    assume((optimum := brute_force(shop := with_rules(shop, seed) if seed % 3 == 0 else shop)) is not None)
    problem = prepared(shop, coarsest=False)[1]
    easier, plan, optimum = without_eligibility(problem), any_plan(problem), optimum / problem.cost_unit
    assume(len(easier.classes) < len(problem.classes))
    assert min(easier.cost(plan), easier.no_cost - 1) == min(problem.cost(plan), easier.no_cost - 1)
    groupings, ends = [job_groups(easier, each) for each in easier.classes], reaches(easier, plan)
    effort = Effort([1] * len(ends), 99, True)
    relaxation = BatchRelaxation(easier, int(2 * optimum) + 9, groupings, effort, ends, 10**9)
    list(relaxation.ascend(np.zeros(problem.jobs), lambda: relaxation.upper, never, FLAG))
    assert relaxation.bound <= optimum


def test_a_large_plant_gets_a_bound_that_sees_its_changeovers(monkeypatch):
    """The work just fits with one setup on each of three lines, but there are four families."""
    for name, value in (("affords_tree", lambda _: False), ("_ENOUGH_STEPS", math.inf), ("_LARGE_GRID", 0)):
        monkeypatch.setattr(shop_relaxations, name, value)
    options = {"family": [*"abcd"] * 6, "setup_time": 5, "eligible": ["1|2", "2|3", "1|3"] * 8}
    instance = Instance([10] * 24, 85, machines=3, objective="tardiness", **options)
    run = Run("test", instance, problem := Problem.of(instance), Budget(60))
    run.update_incumbent(any_plan(problem))
    relaxation = shop_relaxations.affordable_batches(run, 10**9)
    assert (len(problem.classes), len(relaxation.problem.classes)) == (3, 1)
    list(relax_batches(run, relaxation, np.zeros(24), never))
    assert 0 < run.bound <= run.cost
