"""Hand some of a job's tardiness to a predecessor, so that a problem without links still feels them.

A job ends at least its time after each predecessor, so that one may pay a share of its tardiness, from a due
date that is so much earlier. By Jensen's inequality, two such costs are at least one with both weights and
their mean due date. The shares level the weights for each unit of time, as in Sidney's decomposition (1975).
"""

import numpy as np

from duetime.core.arrays import BETA, Ints
from duetime.problem.compiled import Problem

FINER = 32  # the steps of a new weight in one of the old
_ROUNDS, _HEAVIEST = 4, 10**6


def shared_tardiness(problem: Problem) -> tuple[Ints, Ints] | None:
    """The jobs' new weights and due dates, if the only sum over their ends is a tardiness."""
    links, parts = problem.links, problem.parts
    if len(problem.ranking) != 1 or len(parts) != 1 or not len(links.arcs) or any(problem.goal.maxima):
        return None
    term, some = parts[0].term, parts[0].classes[0]
    if (
        not (term.is_convex and term.has_due_dates and parts[0].has_formula)
        or term.has_windows
        or some.table[:, BETA].max() > _HEAVIEST
    ):
        return None
    weight, due, length = (
        (FINER * some.table[:, BETA]).tolist(),
        some.real[1].tolist(),
        problem.shortest.tolist(),
    )
    arcs = [arc for j in links.order[::-1] if not problem.is_optional[j] for arc in links.into(j).tolist()]
    for i, j, lag in _ROUNDS * arcs:
        if (share := (weight[j] * length[i] - weight[i] * length[j]) // (length[i] + length[j])) > 0:
            total = weight[i] * due[i] + share * (due[j] - length[j] - lag)
            weight[i], weight[j] = weight[i] + share, weight[j] - share
            due[i] = -(-total // weight[i])
    return np.array(weight), np.array(due)
