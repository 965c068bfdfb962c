"""List the cells of a class that lie on a path within some slack of the best, going forward in time."""

from typing import NamedTuple

import numpy as np

from duetime.bounds.batches.adjacency import ClassJobs, is_held, may_follow
from duetime.bounds.batches.exact import FIRST_COLUMN, Sweep, is_direct, own_cost
from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.grid_passes import UNREACHED
from duetime.core.arrays import FORBIDDEN_SETUP, Ints
from duetime.kernels.compiling import inlined, kernel
from duetime.problem.cost_pieces import cost_of

JOB, END, COST, UPTO, ONWARD = range(5)


class Listing(NamedTuple):
    """The tables by tick are used in turn, and hold the best path that ends there."""

    cells: Ints
    upto: Ints  # by tick and member
    ended: Ints  # by tick and group, the last of which is the start
    rested: Ints  # likewise, by then
    enders: Ints  # scratch: members


def new_listing(jobs: ClassJobs, sweep: Sweep, most_cells: int) -> Listing:
    rows = 2 << int(max(jobs.length.max(), (jobs.setup % FORBIDDEN_SETUP).max()) + 1).bit_length() - 1
    members = len(sweep.members)
    by_group = np.full((2, rows, len(jobs.setup)), DEAD)
    cells, enders = np.empty((most_cells, ONWARD + 1), dtype=np.int64), np.zeros(members, dtype=np.int64)
    return Listing(cells, np.full((rows, members), DEAD), by_group[0], by_group[1], enders)


@inlined
def _entries(jobs: ClassJobs, sweep: Sweep, listing: Listing, h: int, tick: int) -> tuple[int, int]:
    """The best paths that enter a group at a tick, at once and after idle time."""
    now, later, mask = DEAD, DEAD, len(listing.upto) - 1
    for g in range(len(jobs.setup)):
        free = tick - jobs.setup[g, h]
        if free >= 0 and (g != h or not is_direct(jobs, sweep, g)):
            now = min(now, listing.ended[free & mask, g] + sweep.price[g, h])
        if free > 0 and jobs.waits:
            later = min(later, listing.rested[free - 1 & mask, g] + sweep.price[g, h])
    return now, later


@kernel
def list_cells(
    jobs: ClassJobs, sweep: Sweep, listing: Listing, multipliers: Ints, ticks: int, most: int
) -> int:
    """Continue a sweep that kept all ticks. Return the cells on paths up to `most`, or −1 if too many."""
    count, mask, groups = 0, len(listing.upto) - 1, len(sweep.enter)
    for tick in range(ticks):
        row, now = tick & mask, jobs.available + tick
        upto = listing.upto[row]
        for g in range(groups + 1):
            least = 0 if g == groups and tick == 0 else DEAD
            for member in range(sweep.first[g], sweep.first[min(g + 1, groups)]):
                least = min(least, upto[member])
            listing.ended[row, g] = least
            listing.rested[row, g] = min(least, listing.rested[tick - 1 & mask, g])
        for g in range(groups):
            entering, waiting = _entries(jobs, sweep, listing, g, tick)
            staying, enders = listing.ended[row, g] if is_direct(jobs, sweep, g) else DEAD, 0
            if min(entering, waiting, staying) + sweep.enter[g, FIRST_COLUMN + tick] > most:
                continue
            for member in range(sweep.first[g], sweep.first[g + 1]):
                listing.enders[enders] = member
                enders += max(upto[member], staying) < UNREACHED
            for member in range(sweep.first[g], sweep.first[g + 1]):
                j = sweep.members[member]
                end = now + jobs.length[j]
                if not jobs.first_end[j] <= end <= jobs.last_end[j]:
                    continue
                cost = own_cost(sweep, cost_of(jobs.costs, j, end))
                onward = cost - multipliers[j] + sweep.ended[member, FIRST_COLUMN + tick + jobs.length[j]]
                before = min(entering, waiting if waiting < entering and is_held(jobs, j, end) else DEAD)
                for other in listing.enders[:enders]:
                    is_better = upto[other] < before and upto[other] + onward <= most
                    if is_better and may_follow(jobs, sweep.members[other], j, now, end):
                        before = upto[other]
                if before + onward <= most:
                    if count == len(listing.cells):
                        return -1
                    cell, count = listing.cells[count], count + 1
                    cell[JOB], cell[END], cell[COST], cell[ONWARD] = j, end, cost, onward
                    cell[UPTO] = listing.upto[tick + jobs.length[j] & mask, member] = (
                        before + cost - multipliers[j]
                    )
        for member in range(len(upto)):
            upto[member] = DEAD
    return count
