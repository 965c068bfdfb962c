"""Random sums and rankings on tiny shops, and their optimum over every order and every end in real time."""

import itertools
import random
from fractions import Fraction

import numpy as np

from duetime.core.objectives import OBJECTIVES, TERM_NAMES, WHOLE_SHOP
from tests.shop_oracle import (
    NEVER,
    TICKS,
    costs_of,
    empty,
    extended,
    frozen_of,
    random_shop,
    rule_of,
    setup_of,
    time_of,
    with_rules,
    working_ticks,
)

BY_MACHINE = [name for name in TERM_NAMES if name not in WHOLE_SHOP]
WINDOWS = {"earliness-tardiness", "early-tardy-jobs"}


def _without_idle_time(shop):
    """Identical machines, whose changeovers have costs but take no time."""
    kept = ("due_date", "earliest_due_date", "weight", "earliness_weight", "tardiness_weight", "family")
    jobs = len(shop["due_date"])
    return {key: shop[key] for key in kept} | {
        "processing_time": [1 + (j * 5 + shop["weight"][j]) % 4 for j in range(jobs)],
        "release_date": [0] * jobs,
        "machines": [{"machine": machine["machine"]} for machine in shop["machines"]],
        "setup_time": [None] * jobs,
        "changeovers": [
            {"from": row["from"], "to": row["to"], "time": 0, "machine": None}
            for row in shop["changeovers"]
            if row["machine"] is None
        ],
        "breaks": [],
        "idle": "forbidden",
    }


def random_goal(seed, terms=BY_MACHINE, jobs=None):
    """A shop and its levels, each a mapping from terms to factors."""
    rng = random.Random(seed)
    names = rng.sample(terms, rng.randint(1, 4))
    # Where a job may end anywhere within a break, each term would choose another moment.
    waits = not WINDOWS.isdisjoint(names)
    shop = random_shop(seed, jobs=jobs or (1, 3 if waits else 4), breaks=not waits)
    shop = with_rules(shop, seed) if rng.random() < 0.5 else shop
    if seed % 7 == 0:
        shop = _without_idle_time(shop)
    shop["setup_cost"] = [rng.choice((None, 0, 1.5, 4)) for _ in shop["due_date"]]
    shop["changeovers"] = [row | {"cost": rng.choice((0, 1, 2.5))} for row in shop["changeovers"]]
    shop["machines"] = [machine | {"cost_rate": rng.choice((0, 1, 1, 2.5))} for machine in shop["machines"]]
    if "idle" in shop:
        shop["machines"] = [machine | {"cost_rate": 2} for machine in shop["machines"]]
    levels = [{}]
    for name in names:
        levels += [{}] if levels[-1] and rng.random() < 0.5 else []
        levels[-1][name] = rng.choice((1, 1, 2, 0.5))
    shop["objective"] = " then ".join(
        " + ".join(f"{k}*{name}" for name, k in level.items()) for level in levels
    )
    if "rejection" not in names:
        levels[0]["rejection"] = 1
    return shop, levels


def _sequence_terms(shop, machine, sequence):
    """The terms that do not depend on the timing."""
    priced = shop | {
        "setup_time": shop["setup_cost"],
        "changeovers": [row | {"time": row["cost"]} for row in shop["changeovers"]],
    }
    steps = list(itertools.pairwise([None, *sequence]))
    families = [
        machine.get("initial_family"),
        *(shop["family"][j] if shop["family"] else f"J{j + 1}" for j in sequence),
    ]
    return {
        "setup-time": sum(setup_of(shop, machine, *step) for step in steps),
        "setup-cost": sum(Fraction(setup_of(priced, machine, *step)) for step in steps),
        "changeovers": sum(a not in (None, b) for a, b in itertools.pairwise(families)),
        "machine-cost": Fraction(machine["cost_rate"]) * sum(time_of(shop, machine, j) for j in sequence),
    }


def _timings(shop, machine, worked, sequence, waits):
    """Each way to end the jobs, in ticks. Unless waiting can pay, only the earliest."""
    free = shop | {"objective": "tardiness", "weight": [0] * len(shop["weight"])}
    timings = [()]
    for previous, j in itertools.pairwise([None, *sequence]):
        longer = []
        for ends in timings:
            done = np.where(np.arange(len(worked)) >= ends[-1], 0, NEVER) if ends else empty(machine, worked)
            first = np.flatnonzero(extended(free, machine, worked, done, previous, j) == 0)[:1].tolist()
            is_fixed = rule_of(shop, "fixed_start", j) is not None or j in frozen_of(shop)
            last = TICKS * min(shop["earliest_due_date"][j], rule_of(shop, "hard_deadline", j) or NEVER)
            last = last if waits and not is_fixed else 0
            longer += [(*ends, end) for least in first for end in range(least, max(least, last) + 1)]
        timings = longer
    return timings


def _outcomes(shop, machine, jobs, names):
    """The values of the terms, in ticks, that a machine can reach with these jobs and that none beats."""
    worked, found = working_ticks(shop, machine), set()
    if not all(time_of(shop, machine, j) for j in jobs):
        return []
    costs = {
        (name, j): costs_of(
            shop | {"objective": name}, worked, j, int(TICKS * time_of(shop, machine, j))
        ).tolist()
        for name in set(names) & set(OBJECTIVES)
        for j in jobs
    }
    for sequence in itertools.permutations(jobs):
        fixed = {name: TICKS * value for name, value in _sequence_terms(shop, machine, sequence).items()}
        for ends in _timings(
            shop, machine, worked, sequence, not WINDOWS.isdisjoint(names) and "idle" not in shop
        ):
            ending = list(zip(sequence, ends, strict=True))
            late = (end - TICKS * due for j, end in ending if (due := shop["due_date"][j]) is not None)
            values = fixed | {"makespan": max([0, *ends]), "max-tardiness": max([0, *late]), "rejection": 0}
            found.add(
                tuple(
                    values[name] if name in values else sum(costs[name, j][end] for j, end in ending)
                    for name in names
                )
            )
    kept = []
    for values in sorted(found):
        if not any(all(a <= b for a, b in zip(other, values, strict=True)) for other in kept):
            kept.append(values)
    return kept


def _fills(shop, shares):
    """Whether as many machines work as can, and all are done by the default horizon."""
    times = shop["processing_time"]
    horizon = (sum(times) - max(times)) // len(shares) + max(times)
    is_in_time = all(sum(times[j] for j in share) <= horizon for share in shares)
    return is_in_time and sum(map(bool, shares)) == min(len(times), len(shares))


def best_levels(shop, levels):
    """None if there is no schedule."""
    jobs, machines, best = range(len(shop["due_date"])), shop["machines"], []
    names = [name for level in levels for name in level]
    subsets = [some for size in range(len(jobs) + 1) for some in itertools.combinations(jobs, size)]
    outcomes = [{some: _outcomes(shop, machine, some, names) for some in subsets} for machine in machines]
    for choice in itertools.product(range(-1, len(machines)), repeat=len(jobs)):
        *shares, rejected = (tuple(j for j in jobs if choice[j] == i) for i in (*range(len(machines)), -1))
        if "idle" in shop and not _fills(shop, shares):
            continue
        prices = [None if j in frozen_of(shop) else rule_of(shop, "rejection_cost", j) for j in rejected]
        for parts in () if None in prices else itertools.product(*map(dict.get, outcomes, shares)):
            values = {
                name: (max if name in ("makespan", "max-tardiness") else sum)(column)
                for name, column in zip(names, zip(*parts, strict=True), strict=True)
            }
            values["rejection"] = TICKS * Fraction(sum(prices))
            best.append(
                [sum(Fraction(k) * values[name] for name, k in level.items()) / TICKS for level in levels]
            )
    return min(best, default=None)
