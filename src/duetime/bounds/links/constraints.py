"""The constraints that get multipliers. Each kind adds its prices to the arcs, and measures its excess."""

import numpy as np

from duetime.bounds.links.grid import LinkGrid
from duetime.bounds.links.knapsacks import capacity_rows
from duetime.bounds.links.passes import BEGINS, ENDS, ENTERS, LEAVES, STARTS
from duetime.core.arrays import Floats, Ints
from duetime.core.links.usage import BEGIN, END
from duetime.kernels.compiling import kernel
from duetime.problem.links import LinkTables

_BUCKETS = 20
_WINDOW_REACH = 0.05


def _from_then_on(values: Floats, ticks: int) -> Floats:
    sums = np.zeros((len(values), ticks))
    sums[:, : values.shape[1]] = values[:, ::-1].cumsum(axis=1)[:, ::-1]
    return sums


class Capacities:
    """At each tick, the jobs that hold a resource weigh at most 1."""

    def __init__(self, grid: LinkGrid, links: LinkTables) -> None:
        n, rows = len(grid.rejection), []
        for r, capacity in enumerate(links.capacity.tolist()):
            is_its = links.resource == r
            since, until = links.span[is_its.any(axis=0).argmax()]
            for weights in capacity_rows((links.amount * is_its).sum(axis=1), capacity, int(grid.size.sum())):
                rows.append(row := np.zeros((ENDS + 1, n)))
                row[BEGINS if since == BEGIN else STARTS], row[ENDS if until == END else STARTS] = (
                    weights,
                    -weights,
                )
        self._pays = np.reshape(rows, (-1, ENDS + 1, n)).transpose(1, 2, 0).copy()  # by moment, job and row
        self.shape, self.reach = (len(rows), grid.span), 2 / grid.length.max(axis=0).mean()

    def add_prices(self, multipliers: Floats, prices: Floats) -> Floats:
        """Return what the capacity is worth from each tick on."""
        sums = _from_then_on(multipliers, prices.shape[2])
        prices[: ENDS + 1] += self._pays @ sums
        return sums.sum(axis=0)

    def excess(self, flows: Floats) -> Floats:
        changes = (self._pays.transpose(0, 2, 1) @ flows[: ENDS + 1, :, : self.shape[1]]).sum(axis=0)
        return changes.cumsum(axis=1) - 1


class Precedences:
    """By each tick, a job has started only if its predecessor has ended and the lag has passed."""

    def __init__(self, grid: LinkGrid, links: LinkTables) -> None:
        self._arcs = links.arcs
        self.shape, self.reach = (len(links.arcs), grid.span), 1 / grid.length.max(axis=0).mean()

    def add_prices(self, multipliers: Floats, prices: Floats) -> Floats:
        """Return each arc's multipliers from each tick on."""
        sums = _from_then_on(multipliers, prices.shape[2])
        _add_precedence_prices(self._arcs, sums, prices)
        return sums

    def excess(self, flows: Floats) -> Floats:
        _measure_precedences(self._arcs, flows, excess := np.zeros(self.shape))
        return excess


@kernel
def _add_precedence_prices(arcs: Ints, sums: Floats, prices: Floats) -> None:
    for arc in range(len(arcs)):
        before, after, lag = arcs[arc, 0], arcs[arc, 1], arcs[arc, 2]
        for time in range(sums.shape[1]):
            prices[STARTS, after, time] += sums[arc, time]
        for time in range(sums.shape[1] - lag):
            prices[ENDS, before, time] -= sums[arc, time + lag]


@kernel
def _measure_precedences(arcs: Ints, flows: Floats, excess: Floats) -> None:
    for arc in range(len(arcs)):
        before, after, lag, total = arcs[arc, 0], arcs[arc, 1], arcs[arc, 2], 0.0
        for time in range(excess.shape[1]):
            total += flows[STARTS, after, time] - (flows[ENDS, before, time - lag] if time >= lag else 0.0)
            excess[arc, time] = total


class SetupWindows:
    """A job begins within a window only if a machine is in its group as that opens, or enters it within.

    These are like the (l, S) inequalities of lot sizing. Without them, half a machine runs a group's jobs
    twice, and pays half of its setup. Windows open and close at the edges of a few buckets.
    """

    def __init__(self, grid: LinkGrid) -> None:
        n, has_setups = len(grid.rejection), (grid.setup > 0).any() or grid.price.any()
        count = min(_BUCKETS, grid.span) if has_setups and grid.setup.shape[1] <= n else 0
        self._group, self._bucket = grid.group[:n], np.arange(grid.span) * count // grid.span
        self._is_member = 1.0 * (np.arange(n)[:, None] == self._group)  # by group and job
        self._edges, self._is_window = np.searchsorted(self._bucket, np.arange(count)), np.tri(count).T
        self.shape, self.reach = (n, count, count), _WINDOW_REACH  # by job, and first and last bucket

    def add_prices(self, multipliers: Floats, prices: Floats) -> Floats:
        """Return by job and tick the multipliers of the windows that are open then."""
        span, inside = len(self._bucket), np.zeros(prices.shape[1:])
        if multipliers.size:
            unclosed = _from_then_on(multipliers.sum(axis=1), self.shape[1])
            unopened = _from_then_on(multipliers.sum(axis=2), self.shape[1] + 1)[:, 1:]
            inside[:, :span] = (unclosed - unopened)[:, self._bucket]
            prices[BEGINS] += inside
            prices[ENTERS, :, :span] -= (self._is_member @ unclosed)[:, self._bucket]
            prices[LEAVES, :, :span] += (self._is_member @ unopened)[:, self._bucket]
        return inside

    def excess(self, flows: Floats) -> Floats:
        if not self.shape[1]:
            return np.zeros(self.shape)
        by_bucket = np.add.reduceat(
            flows[[BEGINS, ENTERS, LEAVES], :, : len(self._bucket)], self._edges, axis=2
        )
        sums = by_bucket.cumsum(axis=2)
        (begun, entered, _), (begun_before, _, left_before) = sums, sums - by_bucket
        closing, opening = begun - entered[self._group], left_before[self._group] - begun_before
        return np.where(self._is_window > 0, closing[:, None, :] + opening[:, :, None], -1.0)
