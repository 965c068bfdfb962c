"""Cool the best plan again and again, each time for longer."""

from collections.abc import Iterator

from duetime.heuristics.search.searcher import Searcher

_GROWTH = 4


def reheat(searcher: Searcher, between: Iterator[Iterator[None]] | None = None) -> Iterator[None]:
    """A temperature is kept for as long as it gains. With other work `between` them, coolings stay short."""
    run, tuning, jobs = searcher.run, searcher.annealer.tuning, searcher.problem.jobs
    hot, length = tuning.hot, tuning.first_length
    if jobs >= tuning.many_jobs and run.plan is not None:
        yield from searcher.cool(searcher.best, tuning.warm, tuning.cold, tuning.large_length * jobs)
        hot, length = 2 * tuning.warm, tuning.longest
    while True:
        before = run.cost
        yield from searcher.cool(searcher.best, hot, tuning.cold, length * jobs)
        searcher.cycles += 1
        if run.cost == before:
            hot = tuning.hot * tuning.spread ** searcher.rng.uniform(-1, 1)
        if between is None:
            length = min(tuning.longest, length * _GROWTH)
        else:
            yield from next(between)
