"""Shortest paths of one class of machines, eight ticks at a time.

A path may run a job twice, but not twice in a row: each group of jobs keeps its two best labels with
different last jobs. A label's low bits are that job. All arithmetic is on integers.
"""

from typing import NamedTuple

import numpy as np

from duetime.bounds.paths.grid import DEAD
from duetime.bounds.paths.grid_passes import UNREACHED
from duetime.core.arrays import Floats, Ints
from duetime.kernels.compiling import inlined, kernel
from duetime.kernels.lanes import higher, if_equal, load, lower, spread, store

PAD = 8  # dead ticks on either side of each row


class ClassPaths(NamedTuple):
    cost: Ints  # by job and padded tick, in scale and shifted by `bits`; DEAD where the job cannot end
    first: Ints  # by job: the padded ticks between which it has live cells
    last: Ints
    length: Ints
    group: Ints
    setup: Ints  # by the groups after and before, the last of which is the start
    price: Ints  # likewise, in scale and shifted; or empty
    best: Ints  # by group and padded tick: the best path that has ended with one of its jobs by then
    second: Ints
    block: int  # no job is shorter, so this many ticks do not depend on each other
    bits: int


def new_class_paths(
    cost: Ints, length: Ints, group: Ints, setup: Ints, price: Ints, opens: int, bits: int
) -> ClassPaths:
    """`setup` and `price` are by the groups before and after. The machines are free from the tick `opens`."""
    best, second = np.full((2, len(setup), cost.shape[1]), DEAD)
    best[-1, PAD + opens :] = (1 << bits) - 1
    live = cost < DEAD
    used, first = live.any(axis=1), live.argmax(axis=1)
    last = np.where(used, cost.shape[1] - 1 - live[:, ::-1].argmax(axis=1), -1)
    block = int(length[used].min(initial=PAD))
    setup, price = np.ascontiguousarray(setup.T), np.ascontiguousarray(price.T if price.any() else price[:0])
    return ClassPaths(cost, first, last, length, group, setup, price, best, second, block, bits)


@inlined
def carry_on(best: Ints, second: Ints, first: int, count: int, bits: int) -> None:
    """Let some ticks inherit the labels of those before them."""
    mask = (1 << bits) - 1
    one, two = best[first - 1], second[first - 1]
    for tick in range(np.uint64(first), np.uint64(first + count)):
        new = best[tick]
        two = min(two, second[tick], max(one, new) if (one ^ new) & mask else DEAD)
        one = min(one, new)
        best[tick], second[tick] = one, two


@kernel
def label(paths: ClassPaths, multipliers: Ints, upto: Ints) -> int:
    """Return a machine's best path, in scale. Unless it is empty, `upto` gets the best to each cell."""
    best, second, (groups, row) = paths.best, paths.second, paths.best.shape
    dead, mask = spread(best, DEAD), spread(best, (1 << paths.bits) - 1)
    for tick in range(PAD, row - PAD, paths.block):
        for g in range(groups - 1):
            store(best, g * row + tick, dead)
            store(second, g * row + tick, dead)
        for j in range(len(multipliers)):
            if tick + paths.block <= paths.first[j] or tick > paths.last[j]:
                continue
            own, start, job = paths.group[j], tick - paths.length[j], spread(best, j)
            setups = paths.setup[own]
            at = own * row + max(0, start - setups[own])
            value = if_equal(load(best, at) & mask, job, load(second, at), load(best, at))
            if len(paths.price):
                prices = paths.price[own]
                value = value + spread(best, prices[own])
                for g in range(groups):
                    before = load(best, (g * row + max(0, start - setups[g])) * (g != own))
                    value = lower(value, before + spread(best, prices[g]))
            else:
                for g in range(groups):
                    value = lower(value, load(best, (g * row + max(0, start - setups[g])) * (g != own)))
            value = value - (value & mask) + load(paths.cost, j * row + tick)
            value = lower(dead, value + spread(best, j - (multipliers[j] << paths.bits)))
            if len(upto):
                store(upto, j * row + tick, value)
            at = own * row + tick
            store(second, at, lower(load(second, at), higher(load(best, at), value)))
            store(best, at, lower(load(best, at), value))
        for g in range(groups - 1):
            carry_on(best[g], second[g], tick, paths.block, paths.bits)
    least = 0
    for g in range(groups - 1):
        least = min(least, best[g, row - PAD - 1] >> paths.bits)
    return least


@kernel
def trace(paths: ClassPaths, machines: int, uses: Floats) -> None:
    """Continue `label`: add the jobs of the best path to `uses`, once for each machine."""
    best, second, mask = paths.best, paths.second, (1 << paths.bits) - 1
    start, tick, j, own = len(best) - 1, best.shape[1] - PAD - 1, -1, -1
    while True:
        least, value, group, end = 0 if own < 0 else UNREACHED, 0, start, tick
        for g in range(len(best)):
            at = tick if own < 0 else max(0, tick - paths.setup[own, g])
            found = second[g, at] if best[g, at] & mask == j else best[g, at]
            total = found + paths.price[own, g] if len(paths.price) and own >= 0 else found
            if total < least:
                least, value, group, end = total, found, g, at
        if group == start:
            return
        while best[group, end - 1] == value or second[group, end - 1] == value:
            end -= 1
        j, own = value & mask, group
        uses[j] += machines
        tick = end - paths.length[j]
