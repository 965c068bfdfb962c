"""Random constraints on each model, and the optimum under them over every machine and start."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo

from duetime import Instance, models
from duetime.core.numbers import exactly

LAST = 44  # no drawn problem needs a later start
MODELS = (
    ("precedence-mip", ("tardiness", "earliness-tardiness"), {}),
    ("precedence-mip", ("tardiness", "earliness-tardiness"), {"tightened": False}),
    ("time-indexed-mip", ("tardiness", "earliness-tardiness", "tardy-jobs", "late-work"), {}),
    ("on-time-mip", ("tardy-jobs", "early-tardy-jobs"), {}),
    ("late-work-mip", ("late-work",), {}),
    ("tardy-jobs-mip", ("tardy-jobs",), {}),
    ("precedence-mip", ("tardiness", "earliness-tardiness", "tardy-jobs"), {"speeds": True}),
    ("time-indexed-mip", ("tardiness", "tardiness + makespan"), {"speeds": True}),
)


def times_in(model, instance, speeds=(1,)):
    """Each job's start and end, as expressions in the instance's unit."""
    lengths, jobs = instance.processing_time.tolist(), instance.job
    if hasattr(model, "S"):
        return [model.S[j] for j in jobs], [model.C[j] for j in jobs]
    if hasattr(model, "C"):
        return [model.C[j] - p for j, p in zip(jobs, lengths, strict=True)], [model.C[j] for j in jobs]
    start, end = [], []
    for job, length in zip(jobs, lengths, strict=True):
        cells = [(index, y) for index, y in model.y.items() if index[0] == job]
        tick = 1 / max(speeds) if any(p % 2 for p in lengths) else 1
        start.append(sum(index[-1] * tick * y for index, y in cells))
        end.append(
            start[-1] + sum(length / speeds[index[1] - 1 if len(index) > 2 else 0] * y for index, y in cells)
        )
    return start, end


def _rules(rng):
    """Each is a function of the starts, the ends, and a binary of the user's."""
    a, b, c = rng.sample(range(3), 3)
    lag, far, soon = rng.choice((0, 0, 2, 9)), rng.choice((3, 12, 25)), rng.randint(2, 9)
    kinds = [
        lambda s, e, z: [e[a] + lag <= s[b]],
        lambda s, e, z: [e[a] <= s[b], e[b] <= s[c]],
        lambda s, e, z: [s[c] >= far],
        lambda s, e, z: [e[b] <= soon],
        lambda s, e, z: [e[a] <= s[c] + 99 * z, e[c] <= s[a] + 99 * (1 - z)],
        lambda s, e, z: [s[a] + s[b] >= far],
        lambda s, e, z: [s[b] - s[c] <= 1, s[c] - s[b] <= 1],
    ]
    return rng.sample(kinds, rng.randint(1, 2))


def _optimum(instance, speeds, rules, kept, horizon):
    ticks, best = np.arange(0, LAST, 1 / max(speeds)), math.inf
    start = np.meshgrid(ticks, ticks, ticks, indexing="ij", sparse=True)
    for machine in itertools.product(range(len(speeds)), repeat=3):
        length = [instance.processing_time[j] / speeds[machine[j]] for j in range(3)]
        end = [start[j] + length[j] for j in range(3)]
        fits, cost = sum(math.prod(math.prod(rule(start, end, z)) for rule in rules) for z in (0, 1)) > 0, 0
        for j, (due, weight) in enumerate(zip(instance.due_date, instance.weight, strict=True)):
            early, late = np.maximum(0, due - end[j]), np.maximum(0, end[j] - due)
            own = {
                "earliness-tardiness": early + late,
                "tardy-jobs": late > 0,
                "early-tardy-jobs": early + late > 0,
                "late-work": np.minimum(length[j], late),
            }
            cost = cost + weight * own.get(instance.objective, late)
            fits = fits & (end[j] <= (horizon or math.inf)) & (j != kept or late == 0)
            for k in (k for k in range(j) if machine[k] == machine[j]):
                fits = fits & ((end[j] <= start[k]) | (end[k] <= start[j]))
        cost = cost + ("makespan" in instance.objective) * np.maximum(end[0], np.maximum(end[1], end[2]))
        best = min(best, np.where(fits, cost, math.inf).min())
    return best


def judge_extension(seed):
    """Return the result."""
    rng, (name, objectives, params) = random.Random(seed), MODELS[seed % len(MODELS)]
    speeds = (1, 2) if params.get("speeds") else (1,) * rng.randint(1, 2)
    instance = Instance(
        [rng.choice((1, 3)), rng.randint(1, 5), rng.randint(1, 5)],
        [rng.randint(0, 4), rng.randint(0, 7), 5],
        weight=[rng.choice((0, 1, 2, 7)) for _ in range(3)],
        machines=[(f"M{i}", speed) for i, speed in enumerate(speeds)],
        objective=rng.choice(objectives),
    )
    horizon = rng.choice((None, None, None, 4, 8, 20))
    model = models.build(
        instance, name, horizon=horizon, **{key: params[key] for key in params.keys() - {"speeds"}}
    )
    model.z, model.own = pyo.Var(domain=pyo.Binary), pyo.ConstraintList()
    rules, kept = ([], rng.randrange(3)) if name == "tardy-jobs-mip" else (_rules(rng), None)
    if kept is not None:
        model.own.add(model.kept[instance.job[kept]] == 1)
    for row in (row for rule in rules for row in rule(*times_in(model, instance, speeds), model.z)):
        model.own.add(
            row
            if not isinstance(row, bool)
            else pyo.Constraint.Feasible
            if row
            else pyo.Constraint.Infeasible
        )
    best = _optimum(instance, speeds, rules, kept, horizon)
    options = {
        "solver": rng.choice(["highs", "cbc"]),
        "warm_start": rng.choice([None, "search"]),
        "threads": 1,
    }
    result = models.solve(model, **options)
    assert "internal_error" not in result.details and result.horizon == horizon
    assert result.status != "infeasible" or best == math.inf
    assert exactly(result.lower_bound or 0) <= best <= (math.inf if result.cost is None else result.cost)
    if result.schedule is not None:
        start, end = zip(*(row[2:] for row in sorted(result.schedule)), strict=True)
        assert any(all(all(rule(start, end, z)) for rule in rules) for z in (0, 1))
    has_crashed = any("CBC ended with code" in note for note in result.notes)  # which the result says
    if result.status not in ("optimal", "infeasible") and not has_crashed:
        assert horizon is None and "horizon=" in result.notes[-1], result.notes
    return result
