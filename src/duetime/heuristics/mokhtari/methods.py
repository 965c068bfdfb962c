"""Iterated greedy and the comparison GA, on random keys."""

from typing import Any, NamedTuple

import numpy as np

from duetime._jit import below, copy, inlined, kernel, passable, sort_by, uniform
from duetime.core.problem import PROCESSING, Floats, Ints
from duetime.core.run import Run
from duetime.heuristics.shared.arena import Arena, play, rows, stopped
from duetime.heuristics.shared.encodings import random_key, random_keys, read_keys, run_without_gaps
from duetime.heuristics.shared.loops import Breeding, evolve, new_breeding
from duetime.heuristics.shared.operators import exchange_at_random, insert, swap, two_places

_ACCEPTANCE = ("better", "not-worse", "always")


class Greedy(NamedTuple):
    keys: Floats  # rows: the incumbent, the candidate, a trial
    places: Ints  # scratch, two rows
    iterations: int
    destruction: int
    replications: int
    restarts: int
    acceptance: int


@passable
def late_jobs(arena: Arena, _space: Any, keys: Floats) -> int:
    read_keys(arena, keys)
    return run_without_gaps(arena)


@inlined
def _rebuild(arena: Arena, greedy: Greedy, keys: Floats, rebuilt: Floats) -> None:
    """Remove a string of jobs, and deal their keys out again: the lowest key to the shortest job."""
    count, by_key, by_length = greedy.destruction, greedy.places[0], greedy.places[1]
    first = below(arena.rng, len(keys) - count + 1)
    for i in range(count):
        by_key[i] = by_length[i] = first + i
    sort_by(by_key, count, keys)
    sort_by(by_length, count, arena.jobs[:, PROCESSING])
    copy(keys, rebuilt)
    for i in range(count):
        rebuilt[by_length[i]] = keys[by_key[i]]


@inlined
def _local_search(arena: Arena, greedy: Greedy, keys: Floats, trial: Floats) -> int:
    """Figure 2: try an insertion, then an interchange, and start again after either is no worse."""
    cost = late_jobs(arena, greedy, keys)
    for _ in range(greedy.replications):
        stage = restarts = 0
        while stage < 2 and restarts <= greedy.restarts and not stopped(arena):
            copy(keys, trial)
            i, k = two_places(arena.rng, len(keys))
            if stage == 0:
                insert(trial, i, k)
            else:
                swap(trial, i, k)
            new = late_jobs(arena, greedy, trial)
            stage += 1
            if new <= cost:
                cost, stage, restarts = new, 0, restarts + (new == cost)
                copy(trial, keys)
    return cost


@kernel
def _iterate(arena: Arena, greedy: Greedy) -> None:
    keys, candidate = greedy.keys[0], greedy.keys[1]
    random_keys(arena, greedy, keys)
    cost = late_jobs(arena, greedy, keys)
    for _ in range(greedy.iterations):
        if stopped(arena):
            return
        _rebuild(arena, greedy, keys, candidate)
        new = _local_search(arena, greedy, candidate, greedy.keys[2])
        if new < cost + greedy.acceptance or greedy.acceptance == 2:
            cost = new
            copy(candidate, keys)


@passable
def _cross(arena: Arena, _space: Any, first: Floats, second: Floats) -> None:
    exchange_at_random(arena.rng, first, second)


@passable
def _mutate(arena: Arena, space: tuple[float, bool], keys: Floats) -> None:
    rate, swaps = space
    if uniform(arena.rng) < rate:
        i, k = two_places(arena.rng, len(keys))
        if swaps:
            swap(keys, i, k)
        else:
            keys[i] = random_key(arena)


@kernel
def _genetic(arena: Arena, space: tuple[float, bool], breeding: Breeding) -> None:
    evolve(arena, space, random_keys, _cross, _mutate, late_jobs, breeding)


def run_ig(run: Run) -> None:
    params, n = run.params, run.problem.jobs
    settled = {
        "destruction": min(n, params["destruction"]),
        "acceptance": _ACCEPTANCE.index(params["acceptance"]),
    }
    play(run, _iterate, Greedy(rows(3, n), rows(2, n, np.int64), **{**params, **settled}))


def run_ga(run: Run) -> None:
    params = run.params
    breeding = new_breeding(
        params, run.problem.jobs, params["tournament_size"], int(run.problem.cap.sum()) + 1
    )
    play(run, _genetic, (params["mutation_rate"], params["mutation"] == "swap"), breeding)
