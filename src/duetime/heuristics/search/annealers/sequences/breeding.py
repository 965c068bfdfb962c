"""A population of plans, each child a crossover and some kicks, followed by a descent."""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import PROCESSING, Floats, Ints
from duetime.heuristics.search.annealers.sequences.annealing import work_out
from duetime.heuristics.search.annealers.sequences.descent import Cuts, descend, number_cuts
from duetime.heuristics.search.annealers.sequences.state import State
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import below, uniform
from duetime.kernels.primitives import copy
from duetime.problem.tables import ShopTables

_KICK_CHANCE, _WHOLE_MACHINE_CHANCE = 0.3, 0.2
_CLOSE = 0.15  # two plans are, if no more than this share of the jobs follow another


class Population(NamedTuple):
    """A member's rows are those of its `Cuts`."""

    after: Ints  # by member and cut
    first: Ints  # by member and machine
    predecessor: Ints  # by member and job
    costs: Floats  # infinite for a place that is still empty
    is_taken: Ints  # scratch, by job


def new_population(cuts: Cuts, size: int) -> Population:
    after, predecessor = np.zeros((2, size, len(cuts.after)), dtype=np.int64)
    first = np.zeros((size, len(cuts.first)), dtype=np.int64)
    return Population(after, first, predecessor, np.full(size, np.inf), np.zeros_like(cuts.after))


@inlined
def _append(state: State, i: int, j: int) -> None:
    state.sequence[i, state.machines[i].size] = j
    state.machines[i].size += 1


@inlined
def _shuffle(tables: ShopTables, state: State) -> None:
    for j in range(len(state.machine)):
        i = below(state.rng, len(state.machines))
        while not tables.jobs[tables.class_of[i], j, PROCESSING]:
            i = below(state.rng, len(state.machines))
        at = below(state.rng, state.machines[i].size + 1)
        _append(state, i, state.sequence[i, at])
        state.sequence[i, at] = j


@inlined
def _stretch(
    population: Population, mother: int, i: int, shares: tuple[float, float], whole: int
) -> tuple[int, int]:
    first, size = (
        population.first[mother, i],
        population.first[mother, i + 1] - population.first[mother, i] - 1,
    )
    if whole >= 0:
        return first, first + (size if i == whole else 0)
    return first + int(shares[0] * size + 0.5), first + int(shares[1] * size + 0.5)


@inlined
def _cross(state: State, population: Population, mother: int, father: int) -> None:
    """A stretch of each of the mother's machines keeps its place. The other jobs come as in the father."""
    machines, rng = len(state.machines), state.rng
    length = 0.2 + 0.5 * uniform(rng)
    begin = (1.2 - length) * uniform(rng) - 0.1
    shares = max(0.0, begin), min(1.0, begin + length)
    whole = below(rng, machines) if machines > 1 and uniform(rng) < _WHOLE_MACHINE_CHANCE else -1
    population.is_taken[:] = 0
    for i in range(machines):
        low, high = _stretch(population, mother, i, shares, whole)
        for cut in range(low, high):
            population.is_taken[population.after[mother, cut]] = 1
    for i in range(machines):
        low, high = _stretch(population, mother, i, shares, whole)
        last = population.first[father, i + 1] - 1
        for cut in range(population.first[father, i], last + 1):
            if cut == last or state.machines[i].size == low - population.first[mother, i]:
                for own in range(low, high):
                    _append(state, i, population.after[mother, own])
                high = low
            if cut < last and not population.is_taken[population.after[father, cut]]:
                _append(state, i, population.after[father, cut])


@inlined
def _reverse(sequence: Ints, low: int, high: int) -> None:
    for k in range((high - low) // 2):
        sequence[low + k], sequence[high - 1 - k] = sequence[high - 1 - k], sequence[low + k]


@inlined
def _kick(state: State) -> None:
    """Two adjacent blocks change places."""
    rng = state.rng
    i = below(rng, len(state.machines))
    size = state.machines[i].size
    if size > 5:
        first, second = 1 + below(rng, 1 + below(rng, size // 3)), 1 + below(rng, 1 + below(rng, size // 2))
        low = below(rng, size - first - second + 1)
        for start, stop in (
            (low, low + first),
            (low + first, low + first + second),
            (low, low + first + second),
        ):
            _reverse(state.sequence[i], start, stop)


@helper
def _admit(cuts: Cuts, population: Population, cost: float) -> None:
    """The child competes with the member most like it, if they are close, and else with the worst."""
    nearest, least, worst, n = 0, len(cuts.after), 0, len(cuts.after) - len(cuts.first) + 1
    for member in range(len(population.costs)):
        worst = member if population.costs[member] > population.costs[worst] else worst
    if cost >= population.costs[worst]:
        return
    own = population.is_taken
    for cut in range(len(cuts.after)):
        own[cuts.after[cut]] = cuts.before[cut]
    for member in range(len(population.costs)):
        distance = 0
        for j in range(n):
            distance += population.predecessor[member, j] != own[j]
        if distance < least and population.costs[member] < np.inf:
            nearest, least = member, distance
        if population.costs[member] == cost:
            return
    rival = nearest if least <= _CLOSE * n else worst
    if cost < population.costs[rival]:
        copy(cuts.after, population.after[rival])
        copy(cuts.first, population.first[rival])
        copy(own, population.predecessor[rival])
        population.costs[rival] = cost


@kernel
def breed(
    tables: ShopTables, state: State, cuts: Cuts, population: Population, turns: int, slack: float
) -> int:
    """Make children until their descents have had that many turns, and return their number."""
    rng, size, made, n = state.rng, len(population.costs), 0, len(state.machine)
    while turns > 0:
        mother, father = below(rng, size), below(rng, size)
        is_new = max(population.costs[mother], population.costs[father]) == np.inf
        for i in range(len(state.machines)):
            state.machines[i].size = 0
        if is_new:
            _shuffle(tables, state)
        else:
            _cross(state, population, mother, father)
            while uniform(rng) < _KICK_CHANCE:
                _kick(state)
        work_out(tables, state)
        number_cuts(state, cuts)
        for cut in range(len(cuts.after)):
            j, before = cuts.after[cut], cuts.before[cut]
            cuts.is_awake[j] = is_new or before not in (
                population.predecessor[mother, j],
                population.predecessor[father, j],
            )
        turns -= 1 + descend(tables, state, cuts, slack * uniform(rng), below(rng, n))
        if population.costs[father] != state.tally[0].total < population.costs[mother]:
            cuts.is_awake[:] = 1  # a promising child gets a full look
            turns -= descend(tables, state, cuts, 2 * slack, 0)
        cost = 0.0
        for i in range(len(state.machines)):
            cost += state.machines[i].cost
        _admit(cuts, population, cost)
        made += 1
    return made
