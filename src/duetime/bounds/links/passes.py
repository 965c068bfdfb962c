"""Shortest paths through time, on which no job follows itself, with log-sum-exp smoothing.

A node is a tick at which a machine is free, and its last job. An arc waits for a tick, or sets up and runs a
job.
"""

import math

from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.core.arrays import Floats
from duetime.kernels.compiling import inlined, kernel

_NEGLIGIBLE = 12.0  # temperatures above the best
_LEAST_FLOW = 1e-6


# Prices and flows are by these, then by job or for the last two by group, and by tick: a job's setup begins,
# it starts, it ends, a machine enters a group, and it leaves one.
BEGINS, STARTS, ENDS, ENTERS, LEAVES, EVENTS = range(6)


@inlined
def arc_value(grid: LinkGrid, prices: Floats, onward: Floats, c: int, g: int, time: int, j: int) -> float:
    """The least priced cost from a free machine of group `g` on, if it sets up for job `j` at once."""
    setup = grid.setup[c, g, j]
    if setup < 0:
        return NEVER
    end = time + setup + grid.length[c, j]
    priced = prices[BEGINS, j, time] + prices[STARTS, j, time + setup] + prices[ENDS, j, end]
    if g != grid.group[j]:
        priced += prices[ENTERS, grid.group[j], time] + (
            prices[LEAVES, g, time] if g != grid.group[-1] else 0.0
        )
    return grid.cost[c, j, end] + grid.price[c, g, j] + priced + onward[c, min(end, grid.span), j]


@inlined
def _soft_least(a: float, b: float, temperature: float) -> float:
    gap = abs(a - b)
    return min(a, b) - (
        temperature * math.log1p(math.exp(-gap / temperature)) if gap < _NEGLIGIBLE * temperature else 0.0
    )


@kernel
def label_backward(
    grid: LinkGrid, prices: Floats, temperature: float, onward: Floats, values: Floats
) -> None:
    """Fill in the least priced cost from each node on, by class, tick and last job. `values` is scratch."""
    n, reach = len(grid.rejection), _NEGLIGIBLE * temperature
    for c in range(len(grid.size)):
        for time in range(grid.span - 1, grid.available[c] - 1, -1):
            for g in range(grid.setup.shape[1]):
                best, second, first = NEVER, NEVER, -1
                for j in range(n):
                    values[j] = value = arc_value(grid, prices, onward, c, g, time, j)
                    if value < best:
                        best, second, first = value, best, j
                    else:
                        second = min(second, value)
                others, ratio = 0.0, math.exp((best - second) / temperature) if second - best < reach else 0.0
                for j in range(n):
                    is_near = j != first and values[j] - second < reach and second < NEVER / 2
                    values[j] = math.exp((second - values[j]) / temperature) if is_near else 0.0
                    others += values[j]
                with_all = best - temperature * math.log1p(ratio * others)
                for k in range(n + 1):
                    if grid.group[k] == g:
                        value = with_all
                        if k == first:
                            value = second - temperature * math.log(max(1.0, others))
                        elif k < n and values[k] * ratio > 0:
                            value = best - temperature * math.log1p(ratio * max(0.0, others - values[k]))
                        onward[c, time, k] = _soft_least(value, onward[c, time + 1, k], temperature)


@inlined
def _send(
    grid: LinkGrid, visits: Floats, flows: Floats, c: int, g: int, time: int, j: int, flow: float
) -> None:
    start = time + grid.setup[c, g, j]
    flows[BEGINS, j, time] += flow
    flows[STARTS, j, start] += flow
    flows[ENDS, j, start + grid.length[c, j]] += flow
    visits[min(grid.span, start + grid.length[c, j]), j] += flow
    if g != grid.group[j]:
        flows[ENTERS, grid.group[j], time] += flow
        if g != grid.group[-1]:
            flows[LEAVES, g, time] += flow


@kernel
def flow_forward(
    grid: LinkGrid,
    prices: Floats,
    temperature: float,
    onward: Floats,
    visits: Floats,
    values: Floats,
    flows: Floats,
) -> None:
    """Add the machines' expected use of each event to `flows`. `visits` must be 0, and is so again after.

    The nodes of one group share their arcs, but for the one whose own job has the best.
    """
    n, reach = len(grid.rejection), _NEGLIGIBLE * temperature
    for c in range(len(grid.size)):
        visits[min(grid.span, grid.available[c]), n] = grid.size[c]
        for time in range(grid.available[c], grid.span):
            here, value = visits[time], onward[c, time]
            for g in range(grid.setup.shape[1]):
                total, first = 0.0, 0
                for k in range(n + 1):
                    total += here[k] if grid.group[k] == g else 0.0
                if total < _LEAST_FLOW:
                    continue
                for j in range(n):
                    values[j] = arc_value(grid, prices, onward, c, g, time, j)
                    first = j if values[j] < values[first] else first
                total = 0.0
                for k in range(n + 1):
                    if grid.group[k] == g and here[k] > 0:
                        visits[time + 1, k] += here[k] * math.exp(
                            (value[k] - onward[c, time + 1, k]) / temperature
                        )
                        if k != first:  # from now on, the flow that it sends along the best arc
                            here[k] *= math.exp((value[k] - values[first]) / temperature)
                            total += here[k]
                for j in range(n):
                    flow = 0.0
                    if values[j] - values[first] < reach:
                        others = total - (here[j] if grid.group[j] == g and j != first else 0.0)
                        flow = others * math.exp((values[first] - values[j]) / temperature)
                    if grid.group[first] == g and j != first and values[j] - value[first] < reach:
                        flow += here[first] * math.exp((value[first] - values[j]) / temperature)
                    if flow > 0 and values[j] < NEVER / 2:
                        _send(grid, visits, flows, c, g, time, j, flow)
            for k in range(n + 1):
                here[k] = 0.0
        for k in range(n + 1):
            visits[grid.span, k] = 0.0
