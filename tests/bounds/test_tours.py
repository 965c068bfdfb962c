"""The search and the bound for a makespan with setups from job to job, against every order of the jobs."""

import itertools
import json
import random
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from duetime import Instance, solve, verify
from duetime.bounds.tours.relaxation import TourRelaxation
from duetime.certificates.replay.routes import refutes
from duetime.certificates.work import Work
from duetime.core.instance import data_of
from duetime.heuristics.search.annealers.tours import sequencing
from duetime.problem.budget import never
from duetime.problem.terms import problem_of
from duetime.problem.tours import NO_ARC, suits_tours

SEEDS = st.integers(0, 2**32)


def random_tours(seed, jobs=5):
    rng = random.Random(seed)
    machines, names = ["A", "B", "C"][: rng.randint(2, 3)], [f"J{j + 1}" for j in range(jobs)]
    times = {name: [rng.choice((1, 2, 5, 9, *[None] * (name != "A"))) for _ in names] for name in machines}
    rows = [
        (a, b, rng.choice((0, 1, 1, 7)), i) for i in machines for a in [None, *names] for b in names if a != b
    ]
    return Instance(
        times,
        machines=[(name, 1, rng.choice((0, 0, 2))) for name in machines],
        changeovers=rows,
        objective="makespan",
    )


def least_makespan(instance):
    waits = [machine.available for machine in data_of(instance).shop.machines]

    @cache
    def load(i, jobs):
        if not jobs or not all(instance.time_on(i + 1, job) for job in jobs):
            return np.inf if jobs else 0
        setups = (
            sum(instance.setup_on(i + 1, *pair) for pair in itertools.pairwise([None, *order]))
            for order in itertools.permutations(jobs)
        )
        return waits[i] + sum(instance.time_on(i + 1, job) for job in jobs) + min(setups)

    machines = range(instance.machines)
    return min(
        max(
            load(i, tuple(job for job, own in zip(instance.job, choice, strict=True) if own == i))
            for i in machines
        )
        for choice in itertools.product(machines, repeat=len(instance))
    )


@given(SEEDS, st.integers(2, 7))
def test_the_shortest_tour_is_found(seed, size):
    lengths = np.random.default_rng(seed).integers(0, 6, (size, size))
    np.fill_diagonal(lengths, NO_ARC)
    orders = ((0, *order, 0) for order in itertools.permutations(range(1, size)))
    best, before = (
        min(sum(lengths[arc] for arc in itertools.pairwise(order)) for order in orders),
        lengths.copy(),
    )
    work, root, tour = (
        sequencing.new_workspace(size),
        np.zeros((3, size), dtype=np.int64),
        np.zeros(size, dtype=np.int64),
    )
    root[sequencing.BEFORE] = -1
    assert all(sequencing.augment.py_func(work, lengths, root, size, place, 999) for place in range(size))
    assert solved_tour(work, lengths, root, size, best - 1, tour) == NO_ARC
    assert solved_tour(work, lengths, root, size, 999, tour) == best == lengths[tour, np.arange(size)].sum()
    assert (lengths == before).all() and not work.is_fixed.any()


@njit
def solved_tour(work, lengths, root, size, most, tour):
    return sequencing.shortest_tour(work, lengths, root, size, most, tour)


@settings(max_examples=40)
@given(SEEDS)
def test_the_search_finds_the_optimum(seed):
    instance = random_tours(seed)
    assert suits_tours(problem_of(instance))
    assert solve(instance, "search", threads=1).cost == least_makespan(instance)


@settings(max_examples=60)
@given(SEEDS)
def test_routes_refute_only_what_cannot_be_met(seed):
    instance, rng = random_tours(seed), random.Random(seed)
    optimum = least_makespan(instance)
    relaxation = TourRelaxation(problem_of(instance), optimum + 5)
    assert max(relaxation.ascend(lambda optimum=optimum: optimum + 5, never), default=1) <= optimum
    if evidence := relaxation.evidence:
        assert refutes(instance, relaxation.floor - 1, evidence, Work(99))
        everyone = [[rng.sample(range(5), rng.randint(0, 5)) for _ in range(5)] for _ in evidence["profits"]]
        for altered in (evidence, evidence | {"profits": [0] * len(everyone), "neighbours": everyone}):
            assert not refutes(instance, optimum, altered, Work(99))


def test_a_certificate_has_the_routes(tmp_path):
    instance = random_tours(1, jobs=14)
    assert solve(instance, threads=2, certificate=(path := tmp_path / "proof.json")).status == "optimal"
    assert "routes" in json.loads(path.read_text(encoding="utf-8"))["levels"][0]["subproblems"][0]
    assert verify(instance, path).proves_optimal
