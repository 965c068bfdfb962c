"""One machine's shortest tour, by branch and bound on the subtours of the assignment relaxation.

Place 0 is the machine's start and end. An assignment gives each place the one before it.
"""

from typing import NamedTuple

import numpy as np

from duetime.core.arrays import Ints
from duetime.kernels.compiling import helper, inlined
from duetime.problem.tours import NO_ARC

# The rows of an assignment: by place, the place before it or −1, and the duals for leaving and entering it.
BEFORE, LEAVING, ENTERING = range(3)
_DEEPEST, _MOST_NODES = 24, 150


class Workspace(NamedTuple):
    """The tables that begin with a depth are the stack of the branch and bound."""

    assignments: Ints  # by depth
    subtour: Ints  # by depth: the places whose arcs are forbidden in turn
    counts: Ints  # by depth: how many those are, how many have been tried, and the last one's length
    is_fixed: Ints  # by place: whether the arc into it stays
    distance: Ints
    reached_from: Ints
    is_seen: Ints


def new_workspace(places: int) -> Workspace:
    stack = (np.zeros((_DEEPEST + 1, *shape), dtype=np.int64) for shape in ((3, places), (places,), (3,)))
    return Workspace._make([*stack, *np.zeros((4, places), dtype=np.int64)])


@inlined
def copy_assignment(source: Ints, target: Ints, size: int) -> None:
    for row in range(3):
        for place in range(size):
            target[row, place] = source[row, place]


@inlined
def dual_bound(assignment: Ints, size: int) -> int:
    total = 0
    for place in range(size):
        total += assignment[LEAVING, place] + assignment[ENTERING, place]
    return total


@helper
def augment(work: Workspace, lengths: Ints, assignment: Ints, size: int, free: int, most: int) -> bool:
    """Give the place `free` a successor, by Dijkstra's method, unless that adds more than `most`."""
    before, distance, is_seen = assignment[BEFORE], work.distance, work.is_seen
    for place in range(size):
        distance[place], is_seen[place] = NO_ARC, work.is_fixed[place]
    tail, last, so_far = free, -1, 0
    while tail >= 0:
        nearest, least, base = -1, NO_ARC, so_far - assignment[LEAVING, tail]
        for head in range(size):
            if not is_seen[head]:
                through = base + lengths[tail, head] - assignment[ENTERING, head]
                if through < distance[head]:
                    distance[head], work.reached_from[head] = through, last
                if distance[head] < least:
                    nearest, least = head, distance[head]
        if nearest < 0 or least > most:
            return False
        tail, last, so_far, is_seen[nearest] = before[nearest], nearest, least, 1
    assignment[LEAVING, free] += so_far
    for head in range(size):
        if is_seen[head] and not work.is_fixed[head] and head != last:
            assignment[ENTERING, head] -= so_far - distance[head]
            assignment[LEAVING, before[head]] += so_far - distance[head]
    while last >= 0:
        earlier = work.reached_from[last]
        before[last], last = free if earlier < 0 else before[earlier], earlier
    return True


@inlined
def _choose_subtour(work: Workspace, depth: int, size: int) -> bool:
    """List the one with the fewest arcs that are not fixed. Return False if the assignment is a tour."""
    before, chosen, fewest, subtours = work.assignments[depth, BEFORE], 0, size + 1, 0
    for place in range(size):
        work.is_seen[place] = 0
    for first in range(size):
        place, count = first, 0
        if not work.is_seen[first]:
            while not work.is_seen[place]:
                work.is_seen[place], count, place = 1, count + 1 - work.is_fixed[place], before[place]
            subtours += 1
            if count < fewest:
                chosen, fewest = first, count
    work.counts[depth, 0], work.counts[depth, 1] = fewest, 0
    while fewest:
        if not work.is_fixed[chosen]:
            fewest -= 1
            work.subtour[depth, fewest] = chosen
        chosen = before[chosen]
    return subtours > 1


@helper
def shortest_tour(work: Workspace, lengths: Ints, root: Ints, size: int, most: int, tour: Ints) -> int:
    """Write the best tour found of at most `most`, by the place before each. Return its length, or NO_ARC."""
    copy_assignment(root, work.assignments[0], size)
    depth, nodes, best, is_new = 0, 0, NO_ARC, True
    while depth >= 0:
        own, counts = work.assignments[depth], work.counts[depth]
        bound = dual_bound(own, size)
        if is_new and not _choose_subtour(work, depth, size):
            if bound <= most:
                best, most = bound, bound - 1
                for place in range(size):
                    tour[place] = own[BEFORE, place]
            depth, is_new = depth - 1, False
            continue
        if counts[1]:  # the arc that was forbidden is fixed from now on
            head = work.subtour[depth, counts[1] - 1]
            lengths[own[BEFORE, head], head], work.is_fixed[head] = counts[2], 1
        if counts[1] == counts[0] or bound > most or depth == _DEEPEST or nodes == _MOST_NODES:
            for k in range(counts[1]):
                work.is_fixed[work.subtour[depth, k]] = 0
            depth, is_new = depth - 1, False
            continue
        head, child = work.subtour[depth, counts[1]], work.assignments[depth + 1]
        tail = own[BEFORE, head]
        copy_assignment(own, child, size)
        counts[1], counts[2], nodes = counts[1] + 1, lengths[tail, head], nodes + 1
        lengths[tail, head], child[BEFORE, head] = NO_ARC, -1
        is_new = augment(work, lengths, child, size, tail, most - bound)
        depth += is_new
    return best
