"""Jobs of which no two can run at once, because together they need too much of some resource."""

import numpy as np

from duetime.core.arrays import Bools, Floats, Ints
from duetime.core.links.usage import END
from duetime.problem.compiled import Problem

_MOST_KINDS, _STEPS_PER_KIND, _MOST_STEPS, _TENURE = 500, 10, 3000, 7


def heavy_clique(problem: Problem) -> Ints:
    """Such jobs that must run, with much work. Jobs with the same needs are of one *kind*."""
    links, musts = problem.links, np.flatnonzero(~problem.is_optional)
    is_held = links.span[:, 1] == END
    if not (len(musts) and is_held.any()):
        return musts[:0]
    needs = np.hstack([links.resource[musts][:, is_held], links.amount[musts][:, is_held]])
    kinds, kind_of = np.unique(needs, axis=0, return_inverse=True)
    kind_of, work = kind_of.ravel(), problem.shortest[musts].astype(float)
    kept = np.argsort(-np.bincount(kind_of, work))[:_MOST_KINDS]
    clashes = np.zeros((len(kept), len(kept)), dtype=bool)
    for resource, amount in zip(*np.split(kinds[kept].T, 2), strict=True):
        is_shared = (resource[:, None] == resource) & (resource >= 0)
        clashes |= is_shared & (amount[:, None] + amount > links.capacity[resource])
    members = [np.flatnonzero(kind_of == kind) for kind in kept]
    members = [own if clashes[k, k] else own[[work[own].argmax()]] for k, own in enumerate(members)]
    chosen = _tabu_search(clashes, np.array([work[own].sum() for own in members]))
    return musts[np.concatenate([members[k] for k in np.flatnonzero(chosen)])]


def _tabu_search(clashes: Bools, weights: Floats) -> Bools:
    """Each step adds the kind that gains most, and drops those that could run beside it."""
    count, rng = len(weights), np.random.default_rng(0)
    fits = ~clashes & ~np.eye(count, dtype=bool)
    chosen, gains, barred_until = np.zeros(count, dtype=bool), weights.copy(), np.zeros(count)
    best = chosen.copy()
    for step in range(min(_MOST_STEPS, _STEPS_PER_KIND * count)):
        if (is_open := ~chosen & (barred_until <= step)).any():
            added = np.where(is_open, gains, -np.inf).argmax()
            dropped = np.flatnonzero(chosen & fits[added])
            gains += weights[dropped] @ fits[dropped] - weights[added] * fits[added]
            chosen[added], chosen[dropped] = True, False
            barred_until[dropped] = step + _TENURE + rng.integers(_TENURE)
            best = chosen.copy() if weights @ chosen > weights @ best else best
    return best
