"""Which annealer a problem gets. Only its kernels are imported."""

from duetime.core.arrays import Ints
from duetime.heuristics.search.annealers.annealer import Annealer
from duetime.problem.compiled import Problem
from duetime.problem.tables import ShopTables, shop_tables
from duetime.problem.tours import suits_tours


def annealer_for(
    problem: Problem, flag: Ints, *seeds: int, time_price: float = 0.0, tables: ShopTables | None = None
) -> Annealer:
    """With a `time_price`, in the first term's weights, it also pays for each base tick that it works."""
    if problem.is_linked:
        from duetime.heuristics.search.annealers.activity_list.chain import ListChain

        return ListChain(problem, flag, *seeds, time_price=time_price)
    if problem.has_formula:
        from duetime.heuristics.search.annealers.sequences.chain import AnnealingChain

        return AnnealingChain(problem, tables or shop_tables(problem), *seeds, time_price=time_price)
    if suits_tours(problem):
        from duetime.heuristics.search.annealers.tours.chain import TourChain

        return TourChain(problem, *seeds)
    from duetime.heuristics.search.annealers.levels.chain import LevelChain

    return LevelChain(problem, *seeds, time_price=time_price)
