"""Inputs that once gave a false proof, a crash, or no proof."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest

from duetime import Instance, read, solve, verify
from duetime.core.numbers import exactly
from tests.helpers import MISHAPS, ROOT, congested


def reported(name):
    return Instance(**json.loads((MISHAPS / f"{name}.json").read_text()))


def shop(jobs, machines):
    return read(MISHAPS / jobs, machines=MISHAPS / machines, objective="tardiness")


def test_no_kernel_leaves_its_arrays_however_little_memory_there_is():
    script = "from tests.soak import soak; print(soak(15, with_other_methods=False)['runs'])"
    assert int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)) > 20


@pytest.mark.usefixtures("without_subsets")
@pytest.mark.parametrize(
    ("name", "memory", "optimum"), [("past-the-end", 5.0457e-05, 1), ("past-the-end-2", 5.5176e-05, 2)]
)
def test_a_network_that_does_not_fit_leaves_a_true_bound(name, memory, optimum):
    result = solve(reported(name), threads=1, params={"search": False, "memory": memory})
    assert result.lower_bound <= optimum <= result.cost


@pytest.mark.parametrize(
    ("name", "search", "optimum"),
    [
        ("past-the-end", False, 1),
        ("past-the-end-2", False, 2),
        ("crash", True, Fraction(12107, 113)),
        ("one-due-date", True, 495779),
        ("overrun-6", True, 220049),
        ("heavy-weights-shop-unproved", True, 11397214369507),
        ("false-memory-note", False, 1995),
        ("partial", True, 238344281869435097),
    ],
)
def test_it_is_proved_and_certified(tmp_path, name, search, optimum):
    instance = reported(name)
    result = solve(instance, threads=1, params={"search": search}, certificate=tmp_path / "proof.json")
    assert (result.status, exactly(result.cost), len(result.notes)) == ("optimal", optimum, 1)
    assert "not checked until verify" in result.notes[0]
    assert verify(instance, tmp_path / "proof.json").proves_optimal


def test_cbc_is_not_misled_by_fractional_times():
    result = solve(shop("cbc-jobs.csv", "cbc-machines.csv"), "precedence-mip", solver="cbc", threads=1)
    assert (result.status, exactly(result.cost)) == ("optimal", Fraction(142, 3))


def test_cp_sat_stops_within_its_memory():
    breaks = MISHAPS / "cpsat-hang-breaks.csv"
    instance = read(MISHAPS / "cpsat-hang.csv", machines=1, breaks=breaks, objective="earliness-tardiness")
    result = solve(instance, "cp-sat", threads=1, time_limit=20, params={"memory": 0.3})
    assert result.schedule is not None
    assert result.gap < 1e-4 or any("memory" in note for note in result.notes)


def test_many_speeds_give_a_schedule_and_a_bound():
    result = solve(shop("speeds-jobs.csv", "speeds.csv"), threads=1, time_limit=2)
    assert 0 < result.lower_bound <= result.cost


def test_an_optimum_of_zero_is_proved_from_a_warm_start():
    instance = Instance(congested(20, 2).processing_time, 10**4, machines=2, objective="tardiness")
    result = solve(instance, warm_start=solve(instance))
    assert (result.status, result.lower_bound) == ("optimal", 0)
