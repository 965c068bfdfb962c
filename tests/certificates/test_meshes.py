"""Proofs with fine times: ours verify, and no mesh, potential or chain in the verifier loses the optimum."""

import copy
import random
from unittest import mock

import pytest
from hypothesis import given, settings

from duetime import read, solve, verify
from duetime.certificates import proofs
from duetime.certificates.replay import chains, mesh
from duetime.certificates.replay.model import Model
from duetime.hybrid.certifying.statements import recorded_evidence
from duetime.problem.compiled import Problem
from duetime.problem.proof_log import Record
from duetime.proof.discretisation import refining
from duetime.proof.labelling.closing import Closer
from tests.certificates.test_replay import bound_of, certified
from tests.helpers import SAMPLES
from tests.oracles import random_instance
from tests.proof.discretisation.test_mesh import by_mesh
from tests.proof.labelling.test_labelling import SEEDS, tied
from tests.proof.test_proof import by_subsets

pytestmark = pytest.mark.usefixtures("without_subsets")


def drawn(seed):
    """One whose times and weights have no common divisor."""
    rng = random.Random(seed)
    while True:
        longest = rng.choice([0, 12, 40, 1000, 10**7])
        instance = (
            random_instance(rng, jobs=(3, 7), longest=longest) if longest else tied(rng.getrandbits(32))
        )
        coarsest = Problem.of(instance, coarsest=True)
        if len(instance) < 9 and coarsest.cost_unit == coarsest.base_tick == 1:
            return instance, by_subsets(instance), rng


def recorded(instance, optimum, rng):
    with mock.patch.object(Closer, "closes", rng.choice([Closer.closes, lambda *_: False])):
        by_mesh(instance, optimum, rng, record := Record())
    return recorded_evidence(record, optimum).values["proof"]


def changed(proof, rng):
    proof = copy.deepcopy(proof)
    proof["target"] += rng.choice([1, 1, 2, 50])
    step = rng.choice(proof["steps"])
    for k in range(1, len(step)):
        if rng.random() < 0.3:
            step[k] = rng.choice([step[k] + 1, step[k] - 1, 2 * step[k], -step[k]])
    return proof


@settings(max_examples=250)
@given(SEEDS)
def test_every_proof_on_a_mesh_verifies_and_no_changed_one_passes_the_optimum(seed):
    instance, optimum, rng = drawn(seed)
    if optimum:
        proof = recorded(instance, optimum, rng)
        assert proofs.bound_from_proof(instance, proof) == optimum
        assert all(bound_of(instance, changed(proof, rng)) <= optimum for _ in range(3))


@settings(max_examples=400)
@given(SEEDS)
def test_any_meshes_and_tolls_lead_to_exactly_the_optimum(seed):
    """The multipliers are those of a real proof, so that fixing is as sharp as it gets."""
    instance, optimum, rng = drawn(seed)
    last, jobs, steps = Model(instance).loads()[1], range(len(instance)), []
    multipliers = [rng.randint(0, 8 * optimum // len(instance)) for _ in jobs]
    if optimum:
        real = recorded(instance, optimum, rng)["steps"]
        first = next((step[1:] for step in real[2:] + real if step[0] == "fix"), multipliers)
        multipliers = [4 * number // real[0][1] for number in first]
    width = max(8, last // rng.choice([1, 4, 20]))
    for name in ("fix", "chains")[rng.random() < 0.5 :]:
        times = sorted(rng.randint(-5, last) for _ in range(rng.choice([0, 1, 8])))
        potentials = [number for time in times for number in (time, rng.randint(-10, 40))]
        steps += [["mesh", 4, rng.randint(-9, 9), width, *potentials], [name, *multipliers]]
        width //= rng.choice([2, 3])
    steps += [["mesh", 4, 0, 1, 0, 99], ["sweep", *multipliers], ["leaf"]]
    tie_break, target = [[rng.randint(1, 5) for _ in jobs]], optimum + rng.choice([1, 1, 9])
    proof = {"target": target, "scale": 1, "haste": tie_break, "steps": steps}
    assert proofs.bound_from_proof(instance, proof) == optimum


def test_false_claims_of_an_engine_that_loses_anchors_are_refused(tmp_path):
    false_claims, original = 0, refining._anchors

    def off_by_one(*given):
        span, time = original(*given)
        return span, time + 1

    for seed in range(200):
        instance = random_instance(random.Random(seed), jobs=(6, 8), longest=10**5)
        with mock.patch.object(refining, "_anchors", off_by_one):
            result, found = certified(instance, tmp_path, time_limit=1)
        optimum = by_subsets(instance)
        assert found.lower_bound <= optimum
        if (false_claims := false_claims + (result.lower_bound > optimum)) == 3:
            return
    pytest.fail("the planted bug made too few false claims")


@pytest.mark.parametrize("seed", range(10))
def test_solve_certifies_fine_times(tmp_path, seed):
    instance = random_instance(random.Random(seed), jobs=(9, 12), longest=10**7)
    solve(instance, certificate=tmp_path / "proof.json")
    assert verify(instance, tmp_path / "proof.json").proves_optimal


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([["mesh", 1, 0]], "does not fit"),
        ([["mesh", 1, 0, 0]], "positive scale and width"),
        ([["mesh", 1, 0, 9999, 5]], "its tolls"),
        ([["mesh", 1, 0, 9999, 5, 1, 4, 1]], "its tolls"),
        ([["mesh", 1, 0, 9999, 5, 2**59]], "too large"),
        ([["mesh", 1, 0, 1]], "too many cells"),
        ([["mesh", 1, 0, 9999], ["sweep", *[0] * 8]], "does not fit"),
        ([["mesh", 1, 0, 9999], ["fix", *[2**59] * 8]], "too large"),
        ([["mesh", 1, 0, 9999], ["chains", *[0] * 8], ["fix", *[0] * 8]], "does not fit"),
    ],
)
def test_a_damaged_mesh_is_refused_with_its_cause(steps, cause):
    proof = {"target": 10**9, "scale": 1, "haste": [[1] * 8], "steps": [*steps, ["leaf"]]}
    with pytest.raises((ValueError, proofs.TooLarge), match=cause):
        proofs.bound_from_proof(read(SAMPLES / "certified-fine.json"), proof)


@pytest.mark.parametrize(
    ("module", "limit", "cause"), [(mesh, "MOST_PAIRS", "many pairs"), (chains, "MOST_TIMES", "exact times")]
)
def test_the_stored_proof_verifies_within_the_limits_only(monkeypatch, module, limit, cause):
    files = read(SAMPLES / "certified-fine.json"), SAMPLES / "certificate-v2-mesh.json"
    assert verify(*files).proves_optimal
    monkeypatch.setattr(module, limit, 2)
    assert cause in verify(*files).message
