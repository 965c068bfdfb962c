"""The proofs and certificates of sums and rankings, against brute force and against each other."""

import json
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance, generate, read, solve, verify
from duetime.certificates.proofs import bound_from_proof
from duetime.certificates.replay.model import Model
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.objectives import BETWEEN_JOBS, MAXIMA, Subproblem
from duetime.problem.batches import suits_batches
from duetime.problem.terms import problem_of
from tests.helpers import SAMPLES
from tests.level_oracle import BY_MACHINE, best_levels, random_goal

SEEDS = st.integers(0, 2**32)


def costs(result):
    return None if result.cost is None else [exactly(level["cost"]) for level in result.levels]


def assert_certified(instance, best, path, subsets, search=False, labels=True):
    with pytest.MonkeyPatch.context() as patch:
        if not subsets:
            patch.setattr("duetime.hybrid.tiny.MOST_JOBS", 0)
            patch.setattr("duetime.hybrid.tiny.MOST_JOBS_OF_LEVELS", 0)
        if not labels:
            patch.setattr("duetime.proof.labelling.closing.Closer.closes", lambda *_: False)
        result = solve(instance, threads=1, params={"search": search}, certificate=path)
    assert (result.status, costs(result)) == ("infeasible" if best is None else "optimal", best)
    checked = verify(instance, path)
    assert checked.proves_infeasible if best is None else checked.proves_optimal, checked.message


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("levels") / "proof.json"


@settings(max_examples=80)
@given(seed=SEEDS)
def test_every_level_equals_brute_force_and_is_certified(path, seed):
    shop, levels = random_goal(seed)
    assert_certified(
        Instance(**shop), best_levels(shop, levels), path, subsets=seed % 3 == 0, search=seed % 5 == 0
    )


@settings(max_examples=20)
@given(seed=SEEDS)
def test_the_tree_equals_the_subsets(path, seed):
    instance = Instance(**random_goal(seed, jobs=(6, 8))[0])
    assert_certified(instance, costs(solve(instance, threads=1)), path, subsets=False, labels=seed % 2 == 0)


@given(SEEDS)
def test_a_replay_with_any_multipliers_finds_the_least_sum(seed):
    shop, levels = random_goal(seed, [name for name in BY_MACHINE if name not in MAXIMA])
    instance, best, rng = Instance(**shop), best_levels(shop, levels), random.Random(seed)
    if best is None or data_of(instance).objective.is_simple:
        return
    subproblem = Subproblem(data_of(instance).objective.levels[0].factors, {})
    model, jobs = Model(instance, subproblem), range(len(instance))
    target = int(best[0] / model.unit) + rng.choice([1, 2, 9])
    multipliers = [rng.randint(0, 2 * target // len(jobs)) for _ in jobs]
    haste = [[rng.randint(1, 5) for _ in jobs] for _ in model.kinds]
    for steps in ([["join", *multipliers], ["sweep", *multipliers], ["leaf"]], [["subsets"], ["leaf"]]):
        proof = {"target": target, "scale": 2, "haste": haste, "steps": steps}
        assert bound_from_proof(instance, proof, subproblem) == best[0]


def batch_problem(seed):
    """Two or three families, some of which are shortcuts between others."""
    rng, shop = (
        random.Random(seed),
        random_goal(7 * seed + 1, ["makespan", "machine-cost", *BETWEEN_JOBS], jobs=(6, 8))[0],
    )
    jobs, families = len(shop["weight"]), [None, "x", "y", "z"]
    rows = [
        {
            "from": a,
            "to": b,
            "time": rng.choice((0, 1, 9)),
            "cost": rng.choice((0, 1, 9)),
            "allowed": rng.choice(("yes",) * 9 + ("no",)),
        }
        for a in families
        for b in families[1:]
    ]
    return Instance(
        [rng.randint(1, 6) for _ in range(jobs)],
        machines=[machine | {"initial_family": rng.choice(families)} for machine in shop["machines"]],
        objective=shop["objective"],
        family=[rng.choice(families[1:]) for _ in range(jobs)],
        changeovers=rows,
        rejection_cost=[rng.choice((None, None, 3)) for _ in range(jobs)],
    )


@settings(max_examples=5)
@given(SEEDS)
def test_the_model_of_batches_equals_the_subsets(seed):
    instance = batch_problem(seed)
    assert suits_batches(problem_of(instance))
    assert costs(solve(instance, "cp-sat", threads=1)) == costs(solve(instance, threads=1))


def test_the_stored_sample_still_verifies():
    checked = verify(read(SAMPLES / "instance-v4.json"), SAMPLES / "certificate-v5.json")
    assert checked.proves_optimal and len(checked.levels) == 2


def _last(level):
    return level["subproblems"][-1]


@pytest.mark.parametrize(
    "alter",
    [
        lambda levels: levels[0]["subproblems"].pop(),
        lambda levels: levels[1].update(weights=["0"]),
        lambda levels: levels[1].update(weights=["-1"]),
        lambda levels: levels[1].update(weights=[]),
        lambda levels: levels[1].update(lower_bound=levels[1]["lower_bound"] + 1),
        lambda levels: _last(levels[0]).update(limits={"makespan": "1/7"}),
        lambda levels: _last(levels[0]).update(limits={"makespan": "9999"}, probe=True),
        lambda levels: _last(levels[0]).update(limits={"tardiness": "1"}),
        lambda levels: levels.pop(),
        lambda levels: levels.reverse(),
    ],
)
def test_an_altered_certificate_does_not_hold(tmp_path, alter):
    document = json.loads((SAMPLES / "certificate-v5.json").read_text(encoding="utf-8"))
    alter(document["levels"])
    (path := tmp_path / "proof.json").write_text(json.dumps(document), encoding="utf-8")
    assert not verify(read(SAMPLES / "instance-v4.json"), path).holds


def test_a_weight_that_is_too_light_is_raised(path, monkeypatch):
    monkeypatch.setattr("duetime.hybrid.portfolio.levels.weighting._FIRST_WEIGHT", Fraction(1, 10**6))
    instance = generate("goals", jobs=9, machines=2, objective="changeovers then tardiness")
    assert_certified(instance, costs(solve(instance, threads=1)), path, subsets=False)
    assert int(json.loads(path.read_text(encoding="utf-8"))["levels"][1]["weights"][0]) > 1


def test_what_cp_sat_proves_is_proved_again_for_a_certificate(path):
    instance = generate("goals", jobs=8, machines=2, objective="tardy-jobs then makespan")
    assert solve(instance, "cp-sat", threads=1, certificate=path).status == "optimal"
    assert verify(instance, path).proves_optimal
