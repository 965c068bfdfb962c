"""`start-shift` and `machine-changes`, against every schedule in whole times."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import InputError, Instance, check, solve, verify
from duetime.core.numbers import exactly
from duetime.core.objectives import Objective

OBJECTIVES = (
    "start-shift",
    "tardiness + 2*start-shift",
    "makespan + start-shift + 3*machine-changes",
    "tardiness then machine-changes then start-shift",
    "machine-changes then earliness-tardiness + 0.5*start-shift",
    "completion-time + 4*machine-changes",
)
LAST = 22


def random_replanning(seed, links=False):
    rng, names = random.Random(seed), ["J1", "J2", "J3"]
    shop = {
        "processing_time": [rng.randint(1, 3) for _ in names],
        "due_date": [rng.randint(2, 9) for _ in names],
        "release_date": [rng.choice((0, 0, 0, 5)) for _ in names],
        "machines": ["A", "B"],
        "objective": rng.choice(OBJECTIVES),
        "setup_time": [rng.choice((0, 0, 1)) for _ in names],
        "breaks": [(start := rng.randint(3, 6), start + 3, "A")] * rng.randint(0, 1),
        "freeze": [
            (job, rng.randint(1, 2), start := rng.randint(1, 8), start + 1)
            for job in names[rng.randint(0, 1) :]
        ],
        "now": 1,
    }
    return shop | ({"precedences": [("J1", "J3")]} if links else {})


def best_costs(shop):
    """The cheapest choice of a row for each job that the checker accepts."""
    instance, options = Instance(**shop), []
    for job, length, release in zip(instance.job, shop["processing_time"], shop["release_date"], strict=True):
        options.append([])
        for machine, start in itertools.product((1, 2), range(max(1, release), LAST - 6)):
            pauses = {t for a, b, _ in shop["breaks"] for t in range(a, b) if machine == 1}
            ends = [end for end in range(start, LAST) if len({*range(start, end)} - pauses) == length]
            options[-1] += [
                (job, machine, start, end) for end in ends[: None if "earliness" in shop["objective"] else 1]
            ]
    levels, earlier = Objective.parse(shop["objective"]).levels, {job: row for job, *row in shop["freeze"]}

    def costs(rows):
        late = [end - due for (*_, end), due in zip(rows, shop["due_date"], strict=True)]
        moved = [(machine, start, *earlier[job]) for job, machine, start, _ in rows if job in earlier]
        values = {
            "tardiness": sum(max(0, each) for each in late),
            "earliness-tardiness": sum(map(abs, late)),
            "completion-time": sum(row[3] for row in rows),
            "makespan": max(row[3] for row in rows),
            "machine-changes": sum(new != old for new, _, old, *_ in moved),
            "start-shift": sum(abs(new - old) for _, new, _, old, _ in moved),
        }
        return [level.cost(values) for level in levels]

    def overlaps(rows):
        return any(a[1] == b[1] and a[2] < b[3] and b[2] < a[3] for a, b in itertools.combinations(rows, 2))

    ranked = sorted(itertools.filterfalse(overlaps, itertools.product(*options)), key=costs)
    return costs(next(rows for rows in ranked if check(instance, rows).feasible))


@pytest.mark.parametrize("links", [False, True])
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_no_method_claims_more_than_brute_force_allows(links, seed):
    shop = random_replanning(seed, links)
    best = best_costs(shop)
    for method in ("auto", "cp-sat", "search"):
        result = solve(Instance(**shop), method, time_limit=20, threads=1)
        costs = [exactly(level["cost"]) for level in result.levels]
        assert exactly(result.lower_bound or 0) <= best[0] and costs >= best
        if result.status == "optimal" or (method != "search" and not shop["breaks"]):
            assert (result.status, costs) == ("optimal", best)


def test_the_checker_counts_only_jobs_that_were_planned_and_have_not_started():
    earlier = [("J1", 1, 0, 4), ("J2", 1, 4, 6), ("J3", 2, 3, 5)]
    instance = Instance(
        [4, 2, 2, 1], machines=2, objective="start-shift + machine-changes", freeze=earlier, now=1
    )
    verdict = check(instance, [("J1", 1, 0, 4), ("J2", 2, 2, 4), ("J3", 2, 4.5, 6.5), ("J4", 1, 9, 10)])
    assert (verdict.terms["start-shift"], verdict.terms["machine-changes"]) == (3.5, 1)
    assert solve(instance).cost == 0


def test_a_larger_plan_with_speeds_stays_as_it_was_and_its_certificate_holds(tmp_path):
    shop = {"processing_time": [3 + j % 7 for j in range(20)], "due_date": [2 * j for j in range(20)]}
    shop |= {"machines": [("A", 1), ("B", 1.5), ("C", 1.5)], "family": [*"ab"] * 10, "setup_time": 1}
    first = solve(Instance(**shop, objective="tardiness"))
    again = Instance(**shop, objective="tardiness then machine-changes + start-shift", freeze=first, now=5)
    result = solve(again, certificate=tmp_path / "proof.json", time_limit=20)
    assert [level["cost"] for level in result.levels] == [first.cost, 0]
    assert verify(again, tmp_path / "proof.json").lower_bound <= first.cost


@pytest.mark.parametrize("term", ["start-shift", "machine-changes"])
def test_they_need_an_earlier_plan(term):
    with pytest.raises(InputError, match="needs --freeze"):
        solve(Instance([1, 2], machines=2, objective=term))
