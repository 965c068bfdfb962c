"""Whole proofs: ours verify, and no change to one, or bug in the engine, gets a false bound through."""

import copy
import json
import os
import random
import subprocess
import sys
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime import Instance, generate, read, solve, verify
from duetime.bounds.paths import grid_relaxation as relaxation
from duetime.certificates import proofs, work
from duetime.certificates.replay import steps
from duetime.certificates.verifier import TooLarge
from duetime.core.arrays import DUE
from duetime.core.numbers import exactly
from duetime.core.objectives import OBJECTIVES
from duetime.hybrid.portfolio import identical
from duetime.problem import plans
from duetime.proof.labelling.closing import Closer
from duetime.proof.network import survivors
from tests import shop_oracle as oracle
from tests.helpers import SAMPLES, congested
from tests.proof.labelling.test_labelling import SEEDS, tied
from tests.proof.test_proof import by_subsets

pytestmark = pytest.mark.usefixtures("without_subsets")

BARE = {"threads": 1, "params": {"search": False}}


def certified(instance, folder, sweeps=True, **options):
    with mock.patch.object(Closer, "closes", Closer.closes if sweeps else lambda *_: False):
        result = solve(instance, certificate=folder / "proof.json", **BARE | options)
    return result, verify(instance, folder / "proof.json")


def stored(folder):
    return json.loads((folder / "proof.json").read_text())


@settings(max_examples=300)
@given(SEEDS, st.booleans())
def test_every_proof_on_identical_machines_verifies(tmp_path, seed, sweeps):
    result, found = certified(tied(seed), tmp_path, sweeps)
    assert found.proves_optimal, found.message
    assert found.lower_bound == result.cost


@settings(max_examples=200)
@given(oracle.real_shops(jobs=(2, 9)), st.booleans())
def test_every_proof_of_a_shop_verifies(tmp_path, shop, sweeps):
    result, found = certified(Instance(**shop), tmp_path, sweeps)
    assert found.proves_optimal, found.message
    assert exactly(found.lower_bound) == exactly(result.cost)


def changed(proof, rng):
    """A proof that is still well formed, and aims higher."""
    proof = copy.deepcopy(proof)
    listed, at = proof["steps"], rng.randrange(len(proof["steps"]))
    proof["target"] += rng.choice([1, 1, 2, 50])
    name, *numbers = listed[at]
    if name in ("job", "machine") and rng.random() < 0.5:  # drop its first leaf, with all that leads there
        stop = next(k for k in range(at, len(listed)) if listed[k] == ["leaf"])
        start = max(k for k in range(stop) if listed[k][0] in ("job", "machine"))
        del listed[start : stop + 1]
    elif name in ("job", "machine"):
        listed[at][rng.randrange(1, len(listed[at]))] += rng.choice([-3, -1, 1, 3])
    elif numbers:
        listed[at][1:] = [number + rng.randint(-3, 3) * proof["scale"] // 2 for number in numbers]
    if rng.random() < 0.3:
        proof["haste"] = [[rng.randint(1, 9) for _ in row] for row in proof["haste"]]
    if rng.random() < 0.5:  # sweep every leaf, so that the rules alone stand between it and a false bound
        last = next(step for step in listed[::-1] if step[0] in ("fix", "join", "sweep"))[1:]
        joins = [] if any(step[0] == "join" for step in listed) else [["join", *last]]
        proof["steps"] = [
            new
            for step in listed
            for new in ([*joins, ["sweep", *last], step] if step == ["leaf"] else [step])
        ]
    return proof


def bound_of(instance, proof):
    with suppress(ValueError, TooLarge, StopIteration):
        return proofs.bound_from_proof(instance, proof)
    return 0


@settings(max_examples=150)
@given(SEEDS, st.booleans())
def test_no_changed_proof_passes_the_optimum(tmp_path, seed, sweeps):
    instance, rng = tied(seed), random.Random(seed)
    certified(instance, tmp_path, sweeps)
    if proof := stored(tmp_path).get("proof"):
        optimum = by_subsets(instance)
        assert all(bound_of(instance, changed(proof, rng)) <= optimum for _ in range(5))
        other = next(found for k in range(1, 999) if len(found := tied(seed + k)) == len(instance))
        assert bound_of(other, proof) <= by_subsets(other)


@settings(max_examples=200)
@given(st.one_of(SEEDS, oracle.real_shops(jobs=(2, 5))), SEEDS)
def test_a_sweep_with_any_multipliers_finds_exactly_the_optimum(case, seed):
    """So no horizon, pair rule or comparison of states in the verifier loses it, whatever the haste."""
    instance = tied(case) if isinstance(case, int) else Instance(**case)
    optimum, rng = (
        by_subsets(instance) if isinstance(case, int) else oracle.brute_force(case),
        random.Random(seed),
    )
    model = steps.Model(instance)
    target, jobs = int(optimum / model.unit) + rng.choice([1, 2, 9]), range(len(instance))
    multipliers = [rng.randint(0, 2 * target // len(instance)) for _ in jobs]
    tie_break = [[rng.randint(1, 5) for _ in jobs] for _ in model.kinds]
    listed = [["join", *multipliers], ["sweep", *multipliers], ["leaf"]]
    assert (
        proofs.bound_from_proof(instance, {"target": target, "scale": 2, "haste": tie_break, "steps": listed})
        == optimum
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("jobs", [32, 33, 45])
def test_a_sweep_finds_the_optimum_with_more_jobs_than_a_word_holds(tmp_path, objective, jobs):
    rng = np.random.default_rng([jobs, 0])
    length, due, weight = (rng.integers(1, high, jobs) for high in (20, 4 * jobs, 30))
    instance = Instance(length, due, weight=weight, machines=2, objective=objective)
    result, _ = certified(instance, tmp_path, params={})
    proof, listed, last = stored(tmp_path)["proof"], [], None
    for step in proof["steps"]:
        if step == ["leaf"]:
            listed += [["join", *last]] * all(each[0] != "join" for each in listed) + [["sweep", *last]]
        listed.append(step)
        last = step[1:] if step[0] in ("fix", "join", "sweep") else last
    raised = proof | {"target": proof["target"] + 1, "steps": listed}
    assert proofs.bound_from_proof(instance, raised) == result.cost


def _short_horizon(patch):
    original = plans.latest_ends
    patch.setattr(plans, "latest_ends", lambda problem: original(problem) - 1)


def _wrong_dominance(patch):
    original = survivors.pair_network

    def with_earlier_dates(cells, jobs, *rest):
        return original(cells, jobs - (np.arange(jobs.shape[1]) == DUE), *rest)

    patch.setattr(survivors, "pair_network", with_earlier_dates)


def _eager_fixing(patch):
    original = relaxation.fix_cells
    patch.setattr(
        relaxation, "fix_cells", lambda grid, *rest: original(grid, *rest[:-1], rest[-1] - grid.scale)
    )


@pytest.mark.parametrize("plant", [_short_horizon, _wrong_dominance, _eager_fixing])
def test_false_claims_of_an_engine_that_is_off_by_one_are_refused(tmp_path, plant, faults):
    false_claims = 0
    for instance in map(tied, range(1500)):
        optimum = by_subsets(instance)
        with pytest.MonkeyPatch.context() as patch:
            plant(patch)
            is_false = (solve(instance, time_limit=1, **BARE).lower_bound or 0) > optimum
            if is_false:
                solve(instance, time_limit=1, certificate=tmp_path / "proof.json", **BARE)
        if is_false:
            found, false_claims = verify(instance, tmp_path / "proof.json"), false_claims + 1
            assert not found.proves_optimal or found.cost == optimum
            assert found.lower_bound <= optimum
        if false_claims == 3:
            faults.clear()  # the run itself notices some of the false bounds
            return
    pytest.fail("the planted bug made too few false claims")


def test_a_branching_proof_verifies_and_a_stopped_one_certifies_its_bound(tmp_path):
    instance = generate("kedad-sidhoum", jobs=30, machines=3, seed=3)
    result, found = certified(instance, tmp_path, sweeps=False)
    assert found.proves_optimal
    assert any(step[0] == "job" for step in stored(tmp_path)["proof"]["steps"])
    stopped, found = certified(
        instance, tmp_path, sweeps=False, callback=lambda now: (now.lower_bound or 0) >= result.cost - 2
    )
    assert found.holds
    assert found.lower_bound == stopped.lower_bound >= result.cost - 2


def test_what_a_model_proved_is_proved_again(tmp_path):
    instance = congested(9, 2, longest=9)
    assert solve(instance, "time-indexed-mip", certificate=tmp_path / "proof.json").status == "optimal"
    assert verify(instance, tmp_path / "proof.json").proves_optimal


def test_what_highs_proved_inside_auto_is_proved_again(tmp_path):
    instance = congested(30, 2, longest=10**5, objective="tardy-jobs")

    def only_highs(board, thread):
        return solve_root(board, thread) if board.run.is_strict else (step for step in ())

    solve_root = identical.solve_root
    with mock.patch.object(identical, "solve_root", only_highs):
        result, found = certified(instance, tmp_path, params={})
    assert "nodes" not in result.details
    assert found.proves_optimal
    assert stored(tmp_path)["proof"]["steps"][0][0] == "mesh"


def test_what_periods_proved_is_proved_again(tmp_path):
    lengths, release = [4, 7, 5, 6] * 3, np.repeat([0, 1000, 10**7], 4)
    instance = Instance(lengths, release + 6, release_date=release, machines=2, objective="tardiness")
    result, found = certified(instance, tmp_path)
    assert result.details["periods"] == 3
    assert found.proves_optimal


@pytest.fixture
def sample():
    return read(SAMPLES / "certified-shop.json"), json.loads((SAMPLES / "certificate-v2.json").read_text())


def test_the_stored_proof_verifies_in_plain_python_without_any_solver():
    script = f"""
import sys, duetime
shop = duetime.read({str(SAMPLES / "certified-shop.json")!r})
assert duetime.verify(shop, {str(SAMPLES / "certificate-v2.json")!r}).proves_optimal
print(sorted({{name.split(".")[1] for name in sys.modules if name.startswith("duetime.")}}))
"""
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], text=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert loaded == "['certificates', 'core', 'instances', 'kernels']\n"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"steps": []}, "do not cover"),
        ({"steps": [["leaf"], ["leaf"]]}, "after the last leaf"),
        ({"steps": [["leaf"]]}, "evidence gives 0"),
        ({"steps": [["fix", 1], ["leaf"]]}, "does not fit"),
        ({"steps": [["fix", 1.5], ["leaf"]]}, "whole numbers"),
        ({"steps": [["job", -1, 3, 3], ["leaf"], ["leaf"]]}, "does not fit"),
        ({"steps": [["machine", 0, 3], ["leaf"], ["leaf"]]}, "does not fit"),
        ({"steps": [[]]}, "damaged"),
        ({"steps": 3}, "damaged"),
        ({"steps": [["fix"]] * (proofs.MOST_STEPS + 1)}, "more than 200,000 steps"),
        ({"haste": [[0]]}, "positive"),
        ({"haste": [[1], [1, 1]]}, "damaged"),
        ({"scale": 2**59}, "too large"),
        ({"target": True}, "positive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_proof_is_refused_with_its_cause(write, sample, change, cause):
    instance, document = sample
    found = verify(instance, write(json.dumps(document | {"proof": document["proof"] | change})))
    assert (found.holds, found.proves_optimal) == (False, False)
    assert cause in found.message


def test_a_proof_that_is_too_long_is_refused(monkeypatch, sample):
    monkeypatch.setattr(work, "MOST_WORK", 100)
    assert "too long" in verify(sample[0], SAMPLES / "certificate-v2.json").message
