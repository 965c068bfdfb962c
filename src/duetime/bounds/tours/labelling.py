"""The ng-route of one machine that earns the most within a limit on its length.

Each job has a few *neighbours*. A route remembers a job for as long as it is a neighbour of every job since,
and does not run a job that it remembers. A label's memory has a bit for each neighbour of its last job.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.kernels.compiling import inlined, kernel

MOST_NEIGHBOURS = _LONGEST_CYCLE = 8
JOB, MEMORY, PROFIT, PARENT, NEXT = range(5)
NO_ROOM = -2


class Graph(NamedTuple):
    """One class of machines. The start is the last job, and each job's arcs are sorted by length."""

    first_arc: Ints
    head: Ints
    length: Ints
    neighbours: Ints  # by job, with −1 after the last
    bit: NDArray[np.uint8]  # by job and other job: its bit, or 0 if it is no neighbour


class Labels(NamedTuple):
    rows: Ints
    first_at: Ints  # by time: a label that ends then, and links to the others
    onward: Ints  # by time left and job: the most that a path can still earn, if it may repeat jobs
    best: Ints  # by job and memory: the most that a label has earned so far, with at most that memory


def new_labels(jobs: int, limit: int, room: int) -> Labels:
    shapes = (room, 5), limit + 1, (limit + 1, jobs + 1), (jobs + 1, 1 << MOST_NEIGHBOURS)
    return Labels._make(np.zeros(shape, dtype=np.int64) for shape in shapes)


@kernel
def bound_onward(graph: Graph, labels: Labels, profits: Ints, limit: int) -> int:
    onward = labels.onward
    for left in range(limit + 1):
        for j in range(len(graph.neighbours)):
            most = 0
            for arc in range(np.uint64(graph.first_arc[j]), np.uint64(graph.first_arc[j + 1])):
                if graph.length[arc] > left:
                    break
                head = np.uint64(graph.head[arc])
                most = max(most, profits[head] + onward[np.uint64(left - graph.length[arc]), head])
            onward[left, j] = most
    return onward[limit, -1]


@inlined
def _memory_after(graph: Graph, j: int, memory: int, head: int) -> int:
    kept: Any = np.int64(graph.bit[head, j])
    k = 0
    while memory >> k:
        kept |= graph.bit[head, graph.neighbours[j, k]] * (memory >> k & 1)
        k += 1
    return kept


@kernel
def best_route(graph: Graph, labels: Labels, profits: Ints, limit: int, least: int) -> int:
    """Continue `bound_onward`. Return the last label of the best route, or −1 if none earns `least`."""
    rows, best, count, found = labels.rows, labels.best, 1, -1
    for j in range(len(best)):
        for memory in range(_memories(graph, j)):
            best[j, memory] = -1
    for time in range(limit + 1):
        labels.first_at[time] = 0 if time == 0 else -1
    rows[0, JOB], rows[0, MEMORY], rows[0, PROFIT], rows[0, NEXT] = len(best) - 1, 0, 0, -1
    for time in range(limit + 1):
        following = labels.first_at[time]
        while following >= 0:
            row, following = following, rows[following, NEXT]
            j, memory, profit = rows[row, JOB], rows[row, MEMORY], rows[row, PROFIT]
            if profit <= best[j, memory] or profit + labels.onward[limit - time, j] < least:
                continue
            for more in range(_memories(graph, j)):
                best[j, more] = max(best[j, more], profit if more & memory == memory else -1)
            if profit >= least:
                found, least = row, profit + 1
            for arc in range(graph.first_arc[j], graph.first_arc[j + 1]):
                head, end = graph.head[arc], time + graph.length[arc]
                if end > limit:
                    break
                earned = profit + profits[head]
                if earned + labels.onward[limit - end, head] < least or memory & graph.bit[j, head]:
                    continue
                kept = _memory_after(graph, j, memory, head)
                if earned > best[head, kept]:
                    if count == len(rows):
                        return NO_ROOM
                    rows[count, JOB], rows[count, MEMORY], rows[count, PROFIT] = head, kept, earned
                    rows[count, PARENT], rows[count, NEXT] = row, labels.first_at[end]
                    labels.first_at[end], count = count, count + 1
    return found


@inlined
def _memories(graph: Graph, j: int) -> int:
    count = 0
    while count < MOST_NEIGHBOURS and graph.neighbours[j, count] >= 0:
        count += 1
    return 1 << count


@kernel
def trace(graph: Graph, labels: Labels, last: int, machines: int, uses: Floats) -> None:
    """Add a route's jobs to `uses`. A job that it soon repeats becomes a neighbour of those in between."""
    rows = labels.rows
    while last > 0:
        j, earlier, steps = rows[last, JOB], rows[last, PARENT], 1
        uses[j] += machines
        while earlier > 0 and rows[earlier, JOB] != j:
            earlier, steps = rows[earlier, PARENT], steps + 1
        between = last = rows[last, PARENT]
        while earlier > 0 and steps <= _LONGEST_CYCLE and between != earlier:
            other, between = rows[between, JOB], rows[between, PARENT]
            for k in range(MOST_NEIGHBOURS):
                if graph.neighbours[other, k] < 0 and not graph.bit[other, j]:
                    graph.neighbours[other, k], graph.bit[other, j] = j, 1 << k
