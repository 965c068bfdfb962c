"""Independent machines, and shops whose times have 15 digits."""

import json
import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from duetime import Instance, check, generate, read, solve, verify
from duetime.core.instance import data_of
from duetime.core.shops.parts import independent_parts
from tests.helpers import REPORTED, SAMPLES
from tests.shop_oracle import brute_force, random_shop, with_rules

WANTED, seeds = REPORTED / "wanted", st.integers(0, 2**32)


@settings(max_examples=60)
@given(seeds)
def test_the_parts_of_a_shop_add_up_to_its_optimum_in_certificates_too(tmp_path_factory, seed):
    shop, rng = random_shop(seed, jobs=(2, 5)), random.Random(seed)
    assume(not isinstance(shop["processing_time"], dict))
    shop["eligible"] = [rng.choice(("A", shop["machines"][-1]["machine"])) for _ in shop["due_date"]]
    instance = Instance(**(shop := with_rules(shop, seed) if seed % 2 else shop))
    assume(independent_parts(instance))
    result, best = (
        solve(instance, certificate=(path := tmp_path_factory.mktemp("parts") / "proof.json")),
        brute_force(shop),
    )
    found = verify(instance, path)
    assert (found.holds, found.proves_infeasible, result.status == "infeasible") == (
        True,
        best is None,
        best is None,
    )
    if best is not None:
        assert found.lower_bound == result.lower_bound == pytest.approx(float(best))
        assert result.cost == pytest.approx(float(best)) or "fixed_start" in shop


@pytest.mark.parametrize("joining", [{"tool": "T"}, {"predecessors": ["", "J1"]}, {"objective": "makespan"}])
def test_a_link_or_a_maximum_joins_the_machines(joining):
    apart = {"machines": 2, "eligible": [1, 2], "objective": "tardiness"}
    assert len(independent_parts(Instance([1, 1], 1, **apart))) == 2
    assert independent_parts(Instance([1, 1], 1, **apart | joining)) == []


def test_the_reported_plants_give_their_values():
    pinned = read(WANTED / "pinned.csv", machines="Saw,Mill,Drill,Lathe,Kiln", objective="tardiness")
    assert (solve(pinned).status, solve(pinned).cost) == ("optimal", 36777.7)
    assert verify(pinned, SAMPLES / "certificate-v6.json").proves_optimal
    assert solve(read(WANTED / "computed-hours.csv", machines=1, objective="tardiness")).gap < 1e-6
    far = solve(Instance(**json.loads((WANTED / "far-date.json").read_text())))
    assert (far.status, far.cost) == ("optimal", 4)


@settings(max_examples=60)
@given(seeds)
def test_a_shop_with_many_digits_gets_a_checked_schedule_and_a_valid_bound(seed):
    shop = random_shop(seed)
    assume(not isinstance(shop["processing_time"], dict))
    # Shorter jobs never cost more, and these are shorter by next to nothing.
    instance = Instance(**shop | {"processing_time": [p - 1.3e-13 for p in shop["processing_time"]]})
    assume(data_of(instance).shop)
    result, best = solve(instance), float(brute_force(shop))
    assert data_of(instance).is_rounded
    assert result.lower_bound <= min(best + 1e-12, result.cost)
    assert (check(instance, result).feasible, check(instance, result).cost) == (True, result.cost)
    assert solve(instance, warm_start=result).cost <= result.cost
    if shop["objective"] in ("tardiness", "completion-time", "flow-time", "late-work"):
        assert result.cost == pytest.approx(best, abs=1e-4) == result.lower_bound


def test_a_far_due_date_beside_many_digits_is_solved_exactly():
    instance = Instance([1 / 3, 2 / 3], [1e9, 0.000001], machines=1, setup_time=1, objective="tardiness")
    assert (result := solve(instance)).status == "optimal"
    assert result.cost == pytest.approx(1 + 2 / 3 - 0.000001, abs=1e-12)


def test_a_plant_has_its_days_changeovers_and_lines():
    instance = generate("plant", jobs=64, machines=4, seconds=True)
    shop = data_of(instance).shop
    assert {*instance.due_date.tolist()} == {57_600 * day for day in range(1, 6)}
    assert {*shop.changeovers.values()} <= {900 * k for k in range(1, 7)}
    assert min(map(len, shop.eligible)) == 2
