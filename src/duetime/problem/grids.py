"""Which grid of time is safe for a solver, and which suits a shop's tree."""

import math
from fractions import Fraction

from duetime.core.data import TIMES, Data
from duetime.core.numbers import Exact, common_divisor, exact_sum
from duetime.core.rounding import Grid, grid_for
from duetime.core.shops.shop import Shop

# A class's ticks times the jobs, that a tree holds; and that it passes over in time, for each second.
_TREE_CELLS, _CELLS_PER_SECOND = 2e7, 1.5e7
_VERIFIED_CELLS, _VERIFIED_ARCS = 1e7, 3e7  # likewise, of all classes and of one
# The fewest steps to a mean job. With fewer, a run's gap would show the loss. A certificate would
# otherwise have nothing.
_TREE_STEPS, _VERIFIED_STEPS = 10_000, 50
_SHORT_QUEUE = 20  # jobs on a machine
_WORTH_ROUNDING = 10  # times the ticks that a tree holds; it can merge a few


def _last_wait(data: Data) -> Exact:
    opens = data.columns["earliest_due_date"] * data.objective.has_windows
    return max([data.rules.last_wait, *data.columns["release_date"], *opens])


def _horizon(data: Data) -> Exact:
    """About the longest time that a variable of a model must hold. Far due dates do not count."""
    shop, columns = data.shop, data.columns
    if shop is None:
        work = exact_sum(columns["processing_time"])
    else:
        work = max(shop.longest_run(i) for i, *_ in shop.classes)
        longest = (max(shop.time(j, i) or 0 for i, *_ in shop.classes) for j in range(len(data.names)))
        work += sum(map(math.ceil, longest)) if data.joins_machines and len(shop.classes) > 1 else 0
    return _last_wait(data) + work - min(0, *columns["due_date"])


def _finest_tick(data: Data) -> Fraction:
    """Of any class of machines."""
    dates = [common_divisor(data.columns[key]) for key in TIMES[1:] if key in data.objective.columns]
    shop = data.shop or Shop.of_one_machine(data.columns["processing_time"])
    steps = [common_divisor(shop.own_steps)] if data.shares_ticks else set(shop.own_steps)
    return min(common_divisor([*dates, shop.shared_step, step]) or Fraction(1) for step in steps)


def safe_grid(data: Data, most_ticks: int | None) -> Grid | None:
    """For a solver that holds so many ticks, or else what the kernels do. None if that is the exact one."""
    step = Fraction(_horizon(data)) / most_ticks if most_ticks else 0
    return grid_for(data, step) if data.is_rounded or (step and step > _finest_tick(data)) else None


def _grid_within(data: Data, most_ticks: float, fewest_steps: int, excess: float) -> Grid | None:
    """With so many ticks in a good schedule, if that has `excess` times as many of its own."""
    shop, jobs = data.shop, range(len(data.names))
    if shop is None or len(jobs) * fewest_steps > most_ticks * data.machines:
        return None
    times = [[float(time) for i, *_ in shop.classes if (time := shop.time(j, i))] for j in jobs]
    lengths = [sum(own) / len(own) for own in times]
    load = (sum(lengths) + len(jobs) * float(shop.longest_setup) / 3) / min(len(jobs), data.machines)
    step = Fraction((float(_last_wait(data)) + 1.1 * load + 2 * max(lengths)) / most_ticks)
    is_fine_enough = fewest_steps * step < sum(lengths) / len(jobs) and 4 * step < min(map(min, times))
    return grid_for(data, step) if is_fine_enough and step > excess * _finest_tick(data) else None


def tree_grid(data: Data, seconds: float) -> Grid | None:
    """For a shop whose tree, or else whose best relaxation, needs fewer ticks than it has."""
    jobs, classes = len(data.names), len(data.shop.classes) if data.shop else 1
    ticks = min(_TREE_CELLS / jobs, _CELLS_PER_SECOND * seconds / classes / (jobs + 30))
    queue = jobs / data.machines  # the loss of each job passes on to those after it
    ticks = max(ticks, 2 * _TREE_STEPS * (2 + queue) * max(1, queue / _SHORT_QUEUE))
    return _grid_within(data, ticks, _TREE_STEPS, 1 if data.is_rounded else _WORTH_ROUNDING)


def verifiable_grid(data: Data, fewest_steps: int = _VERIFIED_STEPS) -> Grid | None:
    """For a shop whose own ticks are too many for a verifier."""
    if (shop := data.shop) is None:
        return None
    jobs, groups = len(data.names), len(set(shop.family)) if shop.has_setups else 1
    arcs = groups + 2 + jobs / groups / 2  # into a cell
    return _grid_within(
        data, min(_VERIFIED_CELLS / len(shop.classes), _VERIFIED_ARCS / arcs) / jobs, fewest_steps, 2
    )
