"""Sweep `memory` over tiny problems of every kind, with bounds checks on and fresh arrays poisoned.

`python -m tests.soak SECONDS [FIRST_SEED]` ends with its counts, or with the first case that fails.
Kernels with bounds checks have a cache of their own.
"""

import os

os.environ["NUMBA_BOUNDSCHECK"] = "1"  # numba reads it on import

import contextlib
import faulthandler
import importlib
import itertools
import math
import pkgutil
import random
import sys
import tempfile
import time
import types
from collections import Counter
from pathlib import Path

import numpy as np

import duetime
from duetime import InputError, Instance, solve, verify
from duetime.core.instance import data_of
from duetime.core.objectives import OBJECTIVES
from duetime.hybrid import tiny
from duetime.hybrid.methods import METHODS
from tests import level_oracle, oracles, shop_oracle
from tests.core.test_rounding import hold_rounding_to_brute_force
from tests.extension_oracle import judge_extension
from tests.extremes import extreme_problem
from tests.fraction_checks import judge_in_fractions
from tests.fraction_oracle import random_problem

LEAST_MEMORY, MOST_MEMORY = 1e-6, 0.01  # in GB
HANG = 300  # seconds for one problem, which may have to compile
HEURISTICS = [name for name, row in METHODS.items() if row.family != "models" and name != "auto"]


def poisoned(shape, dtype=float):
    """In place of `np.empty`: values that are far out of range as an index, and absurd as a cost."""
    array = np.empty(shape, dtype)
    array.reshape(-1).view(np.uint8)[:] = random.choice([0x7F, 0xA5, 0xFE])
    return array


def poison_fresh_arrays():
    """The verifier is left out, since it calls `np.empty` from compiled code."""
    numpy = types.ModuleType("numpy")
    vars(numpy).update(vars(np), empty=poisoned, empty_like=lambda like: poisoned(like.shape, like.dtype))
    for found in pkgutil.walk_packages(duetime.__path__, "duetime."):
        if found.name.split(".")[1] in ("bounds", "heuristics", "hybrid", "kernels", "proof"):
            if hasattr(module := importlib.import_module(found.name), "np"):
                module.np = numpy


def by_subsets(instance):
    """Brute force tries every tick, so it cannot judge fine times. The tests hold this method to it."""
    tiny.MOST_JOBS = 10
    result = solve(instance, threads=1)
    tiny.MOST_JOBS = 0
    assert result.status == "optimal"
    return result.cost


def identical(seed):
    return (instance := oracles.random_instance(seed, jobs=(2, 7))), oracles.brute_force(instance)


def shop(seed):
    arguments = shop_oracle.random_shop(seed, jobs=(2, 5))
    return Instance(**arguments), float(shop_oracle.brute_force(arguments))


def ruled(seed):
    arguments = shop_oracle.with_rules(shop_oracle.random_shop(seed, jobs=(2, 5)), seed)
    optimum = shop_oracle.brute_force(arguments)
    return Instance(**arguments), math.inf if optimum is None else float(optimum)


def longer_ruled(seed):
    """Too long for brute force, and with fewer rules, so that most have a schedule."""
    params = {"families": 1 + seed % 3, "pinned": 0.1, "slack": 20, "objective": random.choice(OBJECTIVES)}
    instance = duetime.generate(
        "rules", jobs=random.choice([8, 10, 30]), machines=1 + seed % 4, seed=seed, **params
    )
    return instance, by_subsets(instance) if len(instance) <= 10 else None


def extreme(seed):
    """Times with 15 digits are left out: the tree only ever sees a rounded twin of those."""
    drawn = (Instance(**extreme_problem(f"{seed}/{k}", jobs=(2, 8))) for k in itertools.count())
    instance = next(instance for instance in drawn if not data_of(instance).is_rounded)
    return instance, by_subsets(instance)


def larger(seed):
    """Enough jobs to fill several vectors. No optimum is known, so only faults can show."""
    if seed % 2:
        return Instance(**shop_oracle.random_shop(seed, jobs=(11, 70))), None
    return oracles.random_instance(seed, jobs=(11, 70), longest=random.choice([6, 100, 10**6])), None


def judge(result, optimum):
    assert "internal_error" not in result.details, result.notes
    assert result.status != "infeasible" or optimum == math.inf
    if optimum is not None and result.cost is not None:
        slack = 1e-12 * optimum
        assert (result.lower_bound or 0) - slack <= optimum <= result.cost + slack, result.summary()
        assert result.status != "optimal" or result.cost <= optimum + slack, result.summary()


def sweep_memory(instance, optimum, seed, folder, counts):
    """Allow more and more memory, in small steps where the optimum is known."""
    rng = random.Random(seed)
    memory = LEAST_MEMORY * rng.uniform(1, 4)
    while memory < MOST_MEMORY:
        options = {
            "threads": rng.choice([1, 1, 2]),
            "params": {"memory": memory, "search": optimum is None and rng.random() < 0.5},
            "time_limit": 0.1,
            "certificate": folder / "proof.json" if rng.random() < 0.1 else None,
        }
        try:
            judge(result := solve(instance, **options), optimum)
            if options["certificate"] and options["certificate"].exists():
                assert verify(instance, options["certificate"]).holds
                options["certificate"].unlink()
                counts["certificates verified"] += 1
        except Exception as error:
            error.add_note(f"with {options}")
            raise
        counts["runs"] += 1
        counts["runs that proved an optimum"] += result.status == "optimal"
        memory *= rng.uniform(1.1, 3 if optimum is not None else 16)


def try_levels(seed, counts):
    """The kernel for sums and rankings takes no allowance of memory."""
    shop, levels = level_oracle.random_goal(seed)
    best = level_oracle.best_levels(shop, levels)
    judge(solve(Instance(**shop), "search", time_limit=0.05), math.inf if best is None else float(best[0]))
    longer = shop_oracle.random_shop(seed, jobs=(11, 70)) | {"objective": shop["objective"]}
    judge(solve(Instance(**longer), "search", time_limit=0.05), None)
    counts["searches on sums and rankings"] += 2
    if best is not None:
        tiny.MOST_JOBS_OF_LEVELS = 12 * (seed % 2)
        judge(solve(Instance(**shop), params={"search": False}), float(best[0]))
    judge(solve(Instance(**longer), time_limit=0.3), None)
    counts["proofs on sums and rankings"] += 1 + (best is not None)


def try_fractions(seed, folder, counts):
    """By turns with the exact proof by subsets, with the rounded problem alone, and with CP-SAT."""
    way = random.Random(seed).choice(["subsets", "subsets", "the tree", "CP-SAT"])
    tiny.MOST_JOBS, tiny.MOST_JOBS_OF_LEVELS = (0, 0) if way == "the tree" else (10, 12)
    method = "cp-sat" if way == "CP-SAT" else "auto"
    result = judge_in_fractions(seed, folder, method, must_prove=way == "subsets", time_limit=5, threads=1)
    hold_rounding_to_brute_force(seed)
    tiny.MOST_JOBS, data = 0, data_of(result._instance)
    traits = {
        f"by {way}": True,
        "with a certificate": (folder / "proof.json").exists(),
        "with machines' own hours": data.shop and any(each.working_hours for each in data.shop.machines),
        "with links beside breaks": data.links.names and data.shop.has_breaks,
        "with a small factor": any(k < 0.01 for level in random_problem(seed)[1] for k in level.values()),
        "with forbidden idle time and sums": data.idle == "forbidden" and not data.objective.is_simple,
    }
    (folder / "proof.json").unlink(missing_ok=True)
    counts.update(f"problems in fractions {name}" for name, holds in traits.items() if holds)


def try_a_heuristic(instance, optimum, seed, counts):
    for name in random.Random(seed).sample(HEURISTICS, len(HEURISTICS)):
        with contextlib.suppress(InputError):  # the method is not for this problem
            judge(solve(instance, name, time_limit=0.05), optimum)
            counts["runs of other methods"] += 1
            return


def soak(seconds, first_seed=0, with_other_methods=True):
    """Time spent on the first problem of each kind, which compiles, does not count."""
    poison_fresh_arrays()
    tiny.MOST_JOBS, counts, end = 0, Counter(), float("inf")
    kinds = [identical, shop, extreme, ruled, identical, shop, extreme, ruled, longer_ruled, larger]
    with tempfile.TemporaryDirectory() as folder:
        for seed, kind in zip(itertools.count(first_seed), itertools.cycle(kinds)):
            if seed == first_seed + len(kinds):
                end = time.monotonic() + seconds
            if time.monotonic() > end:
                break
            faulthandler.dump_traceback_later(HANG, exit=True)
            random.seed(seed)
            try:
                instance, optimum = kind(seed)
                sweep_memory(instance, optimum, seed, Path(folder), counts)
                if with_other_methods:
                    try_a_heuristic(instance, optimum, seed, counts)
                if with_other_methods and kind is ruled:
                    try_levels(seed, counts)
                if with_other_methods:
                    try_fractions(seed, Path(folder), counts)
                    counts[f"models with added constraints: {judge_extension(seed).status}"] += 1
            except Exception as error:
                error.add_note(f"in {kind.__name__}({seed})")
                raise
            counts[f"{kind.__name__} problems"] += 1
    faulthandler.cancel_dump_traceback_later()
    return counts


if __name__ == "__main__":
    for name, count in sorted(soak(*map(int, sys.argv[1:])).items()):
        print(f"{count:,} {name}")
