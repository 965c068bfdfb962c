"""GP, and its hybrids H1 to H4."""

from typing import NamedTuple

import numpy as np

from duetime._jit import below, copy, helper, kernel, sort_by
from duetime.core.problem import Ints
from duetime.core.run import Run
from duetime.heuristics.mhallah.decoders import Decoder, decode
from duetime.heuristics.mhallah.neighbourhoods import cooling_of, descend, shuffle_stretch, with_decoders
from duetime.heuristics.shared.arena import Arena, rows, stopped
from duetime.heuristics.shared.loops import Cooling, anneal
from duetime.heuristics.shared.operators import fill_in_order, random_permutation, swap, two_places


class Population(NamedTuple):
    """`ranking` lists the rows of `genomes`: first the living, by cost, and then the free ones."""

    genomes: Ints
    costs: Ints
    ranking: Ints
    generations: int
    stagnation: int
    first_annealing: Cooling  # with no steps, annealing only decodes
    child_annealing: Cooling
    xi: float  # negative where no descent follows


@helper
def order_crossover(first: Ints, second: Ints, low: int, high: int, child: Ints, taken: Ints) -> None:
    """OX: keep positions `low` to `high` of the first parent, and the second's order for the rest."""
    for i in range(len(child)):
        child[i] = first[i] if low <= i <= high else -1
    fill_in_order(child, second, taken)


@helper
def _survivors(ranking: Ints, costs: Ints, count: int, most: int) -> int:
    """Rank the first `count` rows, and keep the best of them, no two with the same cost."""
    sort_by(ranking, count, costs)
    alive = 1
    for i in range(1, count):
        if alive < most and costs[ranking[i]] != costs[ranking[alive - 1]]:
            swap(ranking, alive, i)
            alive += 1
    return alive


@helper
def _admit(ranking: Ints, costs: Ints, alive: int) -> None:
    """Let the first free row replace the least fit, if it is fitter and its cost is new."""
    cost, at = costs[ranking[alive]], alive
    while at > 0 and costs[ranking[at - 1]] > cost:
        at -= 1
    if at < alive and (at == 0 or costs[ranking[at - 1]] != cost):
        for i in range(alive, at, -1):
            swap(ranking, i, i - 1)


@kernel
def _evolve(arena: Arena, decoder: Decoder, spare: Ints, people: Population) -> None:
    genomes, costs, ranking, rng = people.genomes, people.costs, people.ranking, arena.rng
    size, alive, stale, best = len(costs) // 2, 0, 0, 1 << 62
    for generation in range(people.generations + 1):
        if generation == 0 or stale >= people.stagnation:
            cooling = people.first_annealing
            if generation > 0:
                cooling = Cooling(1.0, 1.0, 1, 0.0, 1, 0)
            for row in ranking[(alive + 1) // 2 : size]:
                if stopped(arena):
                    return
                random_permutation(rng, genomes[row])
                costs[row] = anneal(arena, decoder, shuffle_stretch, decode, genomes[row], spare, cooling)
            alive, stale = _survivors(ranking, costs, size, size), 0
        if generation == people.generations:
            break
        for h in range(alive):
            if stopped(arena):
                return
            mate, row = ranking[(h + 1 + below(rng, alive - 1)) % alive], ranking[alive + h]
            i, k = two_places(rng, len(arena.jobs))
            order_crossover(genomes[ranking[h]], genomes[mate], min(i, k), max(i, k), genomes[row], spare[2])
            costs[row] = anneal(
                arena, decoder, shuffle_stretch, decode, genomes[row], spare, people.child_annealing
            )
        alive = _survivors(ranking, costs, 2 * alive, size)
        for h in range(alive):
            if stopped(arena):
                return
            row = ranking[alive]
            copy(genomes[ranking[h]], genomes[row])
            shuffle_stretch(arena, decoder, genomes[row])
            costs[row] = decode(arena, decoder, genomes[row])
            _admit(ranking, costs, alive)
        stale = 0 if costs[ranking[0]] < best else stale + 1
        best = costs[ranking[0]]
    if people.xi >= 0.0:
        descend(arena, decoder, genomes[ranking[0]], spare[0], people.xi)


def run_gp(run: Run) -> None:
    params, count = run.params, 2 * run.params["population"]
    cooling = Cooling(1.0, 1.0, 1) if run.method == "gp" else cooling_of(run)
    first_steps = params.get("initial_sa_steps", 0)
    first = cooling._replace(steps=cooling.plateau if first_steps is None else first_steps)
    child = cooling._replace(steps=params.get("child_sa_steps", 0))
    arrays = rows(count, run.problem.jobs, np.int64), np.zeros(count, dtype=np.int64), np.arange(count)
    people = Population(
        *arrays, params["generations"], params["stagnation"], first, child, params.get("xi", -1.0)
    )
    with_decoders(run, _evolve, people)
