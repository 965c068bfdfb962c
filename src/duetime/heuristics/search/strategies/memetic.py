"""A population, whose children descend by the annealer's own moves."""

from collections.abc import Iterator

from duetime.heuristics.search.annealers.sequences.breeding import new_population
from duetime.heuristics.search.annealers.sequences.chain import SLICE, AnnealingChain
from duetime.heuristics.search.annealers.sequences.descent import Cuts, new_cuts
from duetime.heuristics.search.annealers.sequences.state import SHIFT
from duetime.heuristics.search.searcher import Searcher

_JOBS = range(12, 151)
_FIRST_POPULATION, _GROWTH, _LARGEST_POPULATION = 50.0, 1.5, 400
_STALL = 60  # children for each member without a new best


def populations(searcher: Searcher, chain: AnnealingChain) -> Iterator[Iterator[None]] | None:
    """Ever larger ones, where they beat long coolings: on one machine, or with job-to-job setups."""
    problem, state = searcher.problem, chain.state
    has_pairs = len(state.neighbours) > 0 and not state.has_batches
    if problem.jobs not in _JOBS or state.is_capped or state.has_rules or chain.has_jumps:
        return None
    return _growing(searcher, chain) if has_pairs or (problem.machines == 1 and state.mode == SHIFT) else None


def _growing(searcher: Searcher, chain: AnnealingChain) -> Iterator[Iterator[None]]:
    cuts, size = new_cuts(searcher.problem), _FIRST_POPULATION
    while True:
        yield _evolve(searcher, chain, cuts, int(size))
        size = min(_LARGEST_POPULATION, size * _GROWTH)


def _evolve(searcher: Searcher, chain: AnnealingChain, cuts: Cuts, size: int) -> Iterator[None]:
    """Until it stalls."""
    run, population, idle = searcher.run, new_population(cuts, size), 0
    while idle < _STALL * size:
        before = population.costs.min()
        idle += chain.breed(cuts, population)
        searcher.moves += SLICE
        if population.costs.min() < before:
            idle = 0
            if chain.beats(run.cost):
                run.update_incumbent(chain.best_plan())
        yield
