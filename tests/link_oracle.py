"""Random tiny shops with links, and their optimum over every machine, order, start and end."""

import itertools
import random

import numpy as np

from duetime.core.objectives import TERM_NAMES
from tests.level_oracle import BY_MACHINE, _fills, _sequence_terms, random_goal
from tests.shop_oracle import NEVER, frozen_of, rule_of, setup_of, time_of

HORIZON = 46
ADDING_UP = [name for name in BY_MACHINE if name not in ("makespan", "max-tardiness", "imbalance")]


def random_links(seed, terms=(*BY_MACHINE, "imbalance"), jobs=(2, 3), breaks=True):
    """A shop and its levels. All times are whole."""
    rng, (shop, levels) = random.Random(seed), random_goal(seed, terms, jobs)
    n = len(shop["due_date"])
    shop["machines"] = [{key: v for key, v in each.items() if key != "speed"} for each in shop["machines"]]
    if "idle" in shop:
        return shop, levels
    if rng.random() < 0.3:  # a pool
        shop |= {"changeovers": [], "setup_time": [None] * n, "breaks": []}
        shop["machines"] = [{"machine": each["machine"], "cost_rate": 1} for each in shop["machines"]]
    if not breaks:
        shop["breaks"] = []
    elif rng.random() < 0.3:
        start = rng.randint(0, 8)
        shop["breaks"] = [{"start": start, "end": start + 2, "machine": rng.choice((None, "A"))}]
    shop["family"] = shop["family"] or [f"J{j + 1}" for j in range(n)]
    kinds = rng.sample(("precedences", "crew", "tool", "setters"), rng.randint(1, 3))
    if "precedences" in kinds:
        pairs = itertools.combinations(rng.sample(range(1, n + 1), n), 2)
        shop["precedences"] = [
            (f"J{i}", f"J{j}", rng.choice((0, 0, 2))) for i, j in pairs if rng.random() < 1.5 / n
        ]
    shop["resources"] = [("T", rng.choice((1, 1, 2)))] if "tool" in kinds else []
    if "tool" in kinds:
        shop["tool"] = ["T", *(rng.choice(("T", "T", "U", None)) for _ in range(n - 1))]
    if "crew" in kinds:
        shop["resources"].append(("crew", rng.choice((3, 4, 5.5))))
        shop["crew"] = [rng.choice((None, 1, 2, 2.5, 3)) for _ in range(n)]
    if "setters" in kinds:
        shop["setup_crews"] = rng.choice((1, 1, 2))
    return shop, levels


def _options(shop, machine, previous, j):
    """Each way to place a job: its setup's two edges, its start and end, and its late work."""
    works = np.ones(HORIZON, dtype=int)
    for row in shop["breaks"]:
        if row["machine"] in (None, machine["machine"]):
            works[row["start"] : row["end"]] = 0
    worked, length, setup = (
        np.append(0, works.cumsum()),
        time_of(shop, machine, j),
        setup_of(shop, machine, previous, j),
    )
    start, end = np.nonzero(worked[None] - worked[:, None] == int(length))
    fits, frozen = start >= (shop["release_date"] or {j: 0})[j], frozen_of(shop).get(j)
    opens = max(machine.get("available_from", 0), 0 if frozen else shop.get("now", 0))
    fits &= (start >= opens) & (worked[start] - setup >= worked[opens])
    fits &= end <= (rule_of(shop, "hard_deadline", j) or NEVER)
    for fixed in {rule_of(shop, "fixed_start", j), frozen and frozen[1]} - {None}:
        fits &= (start == fixed) & (not frozen or frozen[0] == machine["machine"])
    start, end, due = start[fits], end[fits], shop["due_date"][j]
    begin = np.searchsorted(worked, worked[start] - setup, side="right") - 1 if setup else start
    ready = np.searchsorted(worked, worked[start]) if setup else start
    late_work = (
        0 * end if due is None else np.clip(worked[end] - (worked[due] if due > 0 else due), 0, int(length))
    )
    return begin, ready, start, end, late_work


def _holds(shop, times):
    """Each resource's capacity, and the spans and amounts in which it is held."""
    capacity = dict(shop.get("resources", ()))
    for tool in {*shop.get("tool", ())} - {None}:
        yield capacity.get(tool, 1), [(t[0], t[3], 1) for j, t in times.items() if shop["tool"][j] == tool]
    if "crew" in shop:
        yield capacity["crew"], [(t[2], t[3], shop["crew"][j] or 0) for j, t in times.items()]
    if "setup_crews" in shop:
        yield shop["setup_crews"], [(t[0], t[1], 1) for t in times.values()]


def _fits(shop, sequences, times):
    fits = np.ones(np.broadcast_shapes(*(t[0].shape for t in times.values())), dtype=bool)
    for sequence in sequences:
        for i, j in itertools.pairwise(sequence):
            fits &= times[i][3] <= times[j][0]
        for i, j in itertools.pairwise([None, *sequence]) if "idle" in shop else ():
            fits &= times[j][2] == (0 if i is None else times[i][3])
    for before, after, lag in shop.get("precedences", ()):
        i, j = int(before[1:]) - 1, int(after[1:]) - 1
        fits &= j not in times or (i in times and times[i][3] + lag <= times[j][2])
    for capacity, holds in _holds(shop, times):
        for time, *_ in holds:
            fits &= (
                sum(amount * ((since <= time) & (time < until)) for since, until, amount in holds) <= capacity
            )
    return fits


def _values(shop, sequences, times, fits):
    values = dict.fromkeys(TERM_NAMES, 0)
    for j, (*_, end, late_work) in times.items():
        end, late_work = (np.broadcast_to(each, fits.shape)[fits] for each in (end, late_work))
        due, weight, release = shop["due_date"][j], shop["weight"][j], (shop["release_date"] or {j: 0})[j]
        early, late = (
            (0, 0)
            if due is None
            else (np.maximum(0, shop["earliest_due_date"][j] - end), np.maximum(0, end - due))
        )
        own = {
            "earliness-tardiness": shop["earliness_weight"][j] * early + shop["tardiness_weight"][j] * late,
            "tardiness": weight * late,
            "early-tardy-jobs": weight * (early + late > 0),
            "tardy-jobs": weight * (late > 0),
            "late-work": weight * late_work,
            "completion-time": weight * end,
            "flow-time": weight * (end - release),
        }
        values |= {name: values[name] + value for name, value in own.items()}
        values["makespan"] = np.maximum(values["makespan"], end)
        values["max-tardiness"] = np.maximum(values["max-tardiness"], late)
    loads = []
    for machine, sequence in zip(shop["machines"], sequences, strict=True):
        own = _sequence_terms(shop, machine, sequence)
        values |= {name: values[name] + float(value) for name, value in own.items()}
        loads.append(own["setup-time"] + sum(time_of(shop, machine, j) for j in sequence))
    rejected = [j for j in range(len(shop["due_date"])) if j not in times]
    return values | {
        "imbalance": float(max(loads) - min(loads)),
        "rejection": sum(shop["rejection_cost"][j] for j in rejected),
    }


def best_with_links(shop, levels):
    """Each level's optimum, or None if there is no schedule."""
    jobs, machines, best = range(len(shop["due_date"])), shop["machines"], []
    for choice in itertools.product(range(-1, len(machines)), repeat=len(jobs)):
        shares = [[j for j in jobs if choice[j] == i] for i in range(len(machines))]
        musts = [j for j in jobs if rule_of(shop, "rejection_cost", j) is None or j in frozen_of(shop)]
        if any(choice[j] < 0 for j in musts) or ("idle" in shop and not _fills(shop, shares)):
            continue
        if not all(time_of(shop, machines[choice[j]], j) for j in jobs if choice[j] >= 0):
            continue
        for sequences in itertools.product(*map(itertools.permutations, shares)):
            times = {
                j: [
                    np.expand_dims(each, [k for k in jobs if k != j])
                    for each in _options(shop, machine, i, j)
                ]
                for machine, sequence in zip(machines, sequences, strict=True)
                for i, j in itertools.pairwise([None, *sequence])
            }
            if (fits := _fits(shop, sequences, times)).any():
                values, zero = _values(shop, sequences, times, fits), np.zeros(fits.sum())
                costs = np.array(
                    [zero + sum(k * values[name] for name, k in level.items()) for level in levels]
                )
                best.append(costs[:, np.lexsort(costs[::-1])[0]].tolist())
    return min(best, default=None)
