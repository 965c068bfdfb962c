"""The splits that a fractional solution of a shop suggests: on a job's time, its class, or its rejection."""

import numpy as np

from duetime.core.problem import ALPHA, BETA
from duetime.proof.frame import Split, Support
from duetime.proof.network import NEVER
from duetime.proof.shop.frame import ShopNode
from duetime.proof.splits import FREE_TICK, at_mean, doubted

# A job that is half on one class counts as spread by this share of its length.
_CLASS_SPREAD = 0.5


def candidates(node: ShopNode, support: Support) -> list[tuple[float, Split]]:
    frame, (job, time, weight) = node.frame, support[:3]
    jobs, some, when = len(frame.jobs), frame.problem.classes[0], frame.when[time]
    (alpha, beta), (earliest, due) = some.table[:, [ALPHA, BETA]].T, some.real / some.per_base
    signed = beta[job] * np.maximum(0, when - due[job]) - alpha[job] * np.maximum(0, earliest[job] - when)
    slope = max(1.0, float(np.maximum(alpha, beta).mean()))
    found = at_mean(support, when if frame.problem.selects else signed / slope + FREE_TICK * when)
    placed, classes = np.bincount(job, weight, jobs), len(frame.layouts)
    if classes > 1:
        shares = np.bincount(job * classes + frame.kind[time], weight, jobs * classes).reshape(jobs, classes)
        kind, share = shares.argmax(axis=1), shares.max(axis=1)
        doubts = doubted(np.minimum(share, placed - share))
        found += [
            (2 * _CLASS_SPREAD * doubt * frame.lengths[j], Split(j, 0, kind=int(kind[j])))
            for j, doubt in doubts
        ]
    doubts = doubted(np.minimum(placed, 1 - placed) * (node.ceiling < frame.limit))
    return found + [(doubt * frame.when[-1], Split(j, NEVER - 1)) for j, doubt in doubts]
