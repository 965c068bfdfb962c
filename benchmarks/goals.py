"""Makespan, completion time, changeovers, sums and rankings, on two threads.

`python benchmarks/goals.py SET SECONDS [EVERY [FIRST_SEED]]`, with a set of references-rules.csv, a part of a
file's name, or `generated`. `peers` in place of a set runs a sample of each beside cp-sat and PyJobShop, and
`large` solves 10,000 jobs.
"""

import csv
import math
import os
import random
import resource
import sys
from pathlib import Path

from rules import by_pyjobshop, summarise

import duetime

# In a sum, these factors make the terms about equally large.
FACTORS = {
    "tardiness": 1,
    "earliness-tardiness": 1,
    "tardy-jobs": 100,
    "late-work": 2,
    "completion-time": 0.1,
    "makespan": 10,
    "max-tardiness": 10,
    "setup-time": 5,
    "setup-cost": 1,
    "changeovers": 50,
    "machine-cost": 1,
}
SIZES = ((30, 2), (45, 3), (60, 4))
SAMPLE = ("I_12_3_S_1-99_", "I_50_15_S_1-99", "I_100_15_S_1-49", "/8_100_", "rbg050c", "rbg132", "PSP_150_1")


def solved(name, instance, limit, **options):
    result = duetime.solve(instance, time_limit=limit, threads=2, **options)
    figures = ", then ".join(f"{level['lower_bound']} to {level['cost']}" for level in result.levels)
    print(f"{name}, {result.method}: {result.status}, {figures}, {result.seconds:.2f} s", flush=True)
    return result


def public_cases(name):
    folder = Path(os.environ["DUETIME_DATA"])
    with (folder / "references-rules.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if name in row["file"]]
    for row in rows:
        machines, flags = [f"M{i + 1}" for i in range(int(row["machines"]))], {}
        if row["set"] == "weighted-completion":
            flags = {"machines": machines, "objective": "completion-time"}
        yield (
            f"{row['file']}, listed {row['lower']} to {row['upper']}",
            duetime.read(folder / row["file"], **flags),
            row,
        )


def generated_cases(seeds):
    """Two or three terms, each of which is added or begins a level, at even odds."""
    for seed in seeds:
        rng, (jobs, machines), levels = random.Random(seed), SIZES[seed % 3], [[]]
        for name in rng.sample(list(FACTORS), rng.choice((2, 3))):
            levels += [[]] if levels[-1] and rng.random() < 0.5 else []
            levels[-1].append(name)
        sums = (
            " + ".join(f"{FACTORS[name] if len(level) > 1 else 1}*{name}" for name in level)
            for level in levels
        )
        instance = duetime.generate(
            "goals", jobs=jobs, machines=machines, seed=seed, families=6, objective=" then ".join(sums)
        )
        yield f"seed {seed}, {jobs} jobs, {instance.objective}", instance, {}


def run(cases, limit):
    results = []
    for title, instance, row in cases:
        results.append(result := solved(title, instance, limit))
        is_too_low = result.cost is not None and result.cost < float(row.get("lower") or 0)
        if is_too_low or (result.lower_bound or 0) > float(row.get("upper") or "inf"):
            print("  the listed value is contradicted")
    summarise(results)


def peers(limit):
    def costs(result):
        return [math.inf if level["cost"] is None else level["cost"] for level in result.levels]

    worse = 0
    for title, instance, _ in [
        *(case for name in SAMPLE for case in public_cases(name)),
        *generated_cases(range(6)),
    ]:
        ours = costs(solved(title, instance, limit))
        theirs = [costs(solved("  the same", instance, limit, method="cp-sat"))]
        if instance.objective in ("makespan", "completion-time"):
            theirs.append([by_pyjobshop(instance, limit)])
            print(f"  PyJobShop: {theirs[-1][0]}", flush=True)
        worse += min(theirs) < ours
    print(f"worse than a peer on {worse}")


def large(limit):
    instance = duetime.generate("goals", jobs=10_000, machines=50, families=20)
    solved("10,000 jobs", instance, limit)
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


def main(name, limit, every=1, first_seed=0):
    if name in ("peers", "large"):
        {"peers": peers, "large": large}[name](float(limit))
        return
    seeds = range(int(first_seed), int(first_seed) + 30)
    run(
        list(generated_cases(seeds) if name == "generated" else public_cases(name))[:: int(every)],
        float(limit),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
