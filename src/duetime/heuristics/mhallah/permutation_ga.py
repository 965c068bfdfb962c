"""GP, and its hybrids H1 to H4."""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import Ints
from duetime.heuristics.mhallah.decoders import ABANDONED, Decoder, decode
from duetime.heuristics.mhallah.neighbourhoods import cooling_of, descend, shuffle_stretch, with_decoders
from duetime.heuristics.shared.arena import Arena, rank, rows, stopped
from duetime.heuristics.shared.loops import Cooling, anneal
from duetime.heuristics.shared.operators import fill_in_order, random_permutation, swap, two_places
from duetime.heuristics.shared.playing import Course, Game
from duetime.kernels.compiling import helper, kernel
from duetime.kernels.draws import below
from duetime.kernels.primitives import copy
from duetime.problem.run import Run

# Of a decoder's time, the first annealing may always take this share, and the last descent has that one.
_ANNEALING_SHARE, _DESCENT_SHARE = 0.4, 0.1
# The speed of decoding is trusted once it has been measured for this share.
_PROBE_SHARE = 0.02
_ONLY_DECODING = Cooling(1.0, 1.0, 1, steps=0, counted=0)


class Population(NamedTuple):
    """`ranking` lists the rows of `genomes`: first the living, by cost, and then the free ones."""

    genomes: Ints
    costs: Ints
    ranking: Ints
    generations: int
    stagnation: int
    child_annealing: Cooling  # with no steps, annealing only decodes


@helper
def order_crossover(first: Ints, second: Ints, low: int, high: int, child: Ints, taken: Ints) -> None:
    """OX: keep positions `low` to `high` of the first parent, and the second's order for the rest."""
    for i in range(len(child)):
        child[i] = first[i] if low <= i <= high else -1
    fill_in_order(child, second, taken)


@helper
def _survivors(arena: Arena, ranking: Ints, costs: Ints, count: int, most: int) -> int:
    """Rank the first `count` rows, and keep the best of them, no two with the same cost.

    A row that the limit left undecoded may not even hold a permutation, and never survives.
    """
    rank(arena, ranking, count, costs)
    alive = 1
    for i in range(1, count):
        if alive < most and costs[ranking[alive - 1]] < costs[ranking[i]] < ABANDONED:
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
def _populate(
    arena: Arena, decoder: Decoder, spare: Ints, people: Population, rows: Ints, cooling: Cooling
) -> None:
    for row in rows:
        if stopped(arena):
            return
        genome = people.genomes[row]
        random_permutation(arena.rng, genome)
        people.costs[row] = anneal(arena, decoder, shuffle_stretch, decode, genome, spare, cooling)


@kernel
def _evolve(arena: Arena, decoder: Decoder, spare: Ints, people: Population) -> None:
    genomes, costs, ranking, rng = people.genomes, people.costs, people.ranking, arena.rng
    size, stale, best = len(costs) // 2, 0, 1 << 62
    alive = _survivors(arena, ranking, costs, size, size)
    for generation in range(people.generations + 1):
        if stale >= people.stagnation:
            _populate(arena, decoder, spare, people, ranking[(alive + 1) // 2 : size], _ONLY_DECODING)
            alive, stale = _survivors(arena, ranking, costs, size, size), 0
        arena.steps[0] = generation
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
        alive = _survivors(arena, ranking, costs, 2 * alive, size)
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


@kernel
def _descend(arena: Arena, decoder: Decoder, order: Ints, machine: Ints, xi: float) -> None:
    descend(arena, decoder, order, machine, xi, 1)


def _anneal_first(
    game: Game, decoder: Decoder, spare: Ints, people: Population, cooling: Cooling, end: float
) -> None:
    """Anneal each first individual. If that would starve the generations, all get equally fewer steps."""
    budget, evaluations, size = game.run.budget, game.arena.evaluations, len(people.costs) // 2
    later = people.generations * size * (2 + people.child_annealing.steps)
    game.call(_populate, decoder, spare, people, people.ranking[:0], cooling)  # loading it is not decoding
    began, is_cut = budget.elapsed, False
    span = end - began
    for row in range(size):
        now, steps = budget.elapsed, cooling.steps
        if game.run.should_stop or now >= end:
            is_cut = game.run.cost > 0
            if evaluations[0]:
                break
        if evaluations[0] and now - began > _PROBE_SHARE * span:
            each = (now - began) / int(evaluations[0])
            left = began + max(_ANNEALING_SHARE * span, span - later * each) - now
            steps = max(0, min(steps, int(left / each / (size - row))))
        until = now + max(_PROBE_SHARE, 1 / size) * span
        arguments = decoder, spare, people, people.ranking[row : row + 1], cooling._replace(steps=steps)
        is_cut |= game.call(_populate, *arguments, until=until) or steps < cooling.steps
    if is_cut:
        game.cuts.append(
            Course("steps of the first annealing", size * (1 + cooling.steps)).describe(int(evaluations[0]))
        )


def run_gp(run: Run) -> None:
    params, size, n = run.params, run.params["population"], run.problem.jobs
    cooling = _ONLY_DECODING if run.method == "gp" else cooling_of(run)._replace(counted=0)
    first_steps = params.get("initial_sa_steps", 0)
    first = cooling._replace(steps=cooling.plateau if first_steps is None else first_steps)
    child = cooling._replace(steps=params.get("child_sa_steps", 0))

    def phases(game: Game, decoder: Decoder, spare: Ints) -> None:
        arrays = rows(2 * size, n, np.int64), np.full(2 * size, ABANDONED), np.arange(2 * size)
        people = Population(*arrays, params["generations"], params["stagnation"], child)
        now = run.budget.elapsed
        end = now + (game.end - now) * (1 - _DESCENT_SHARE * ("xi" in params))
        if first.steps:
            _anneal_first(game, decoder, spare, people, first, end)
        else:
            game.call(_populate, decoder, spare, people, people.ranking[:size], first, until=end)
        game.phase(Course("generations", people.generations), _evolve, decoder, spare, people, until=end)
        best = int(people.costs.argmin())
        if "xi" in params and people.costs[best] < ABANDONED:
            best = people.ranking[0] if people.costs[people.ranking[0]] == people.costs[best] else best
            arguments = decoder, people.genomes[best], spare[0], params["xi"]
            game.phase(Course("swaps of the last descent"), _descend, *arguments)

    with_decoders(run, phases)
