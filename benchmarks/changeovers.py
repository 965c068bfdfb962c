"""Shops with changeovers from job to job, on two threads.

`python benchmarks/changeovers.py search` holds five seconds of `search` to the optima that `auto` proves in
20. `python benchmarks/changeovers.py loose [SECONDS]` runs `auto` on Cicirello's cases up to number 40 that
cost anything.
"""

import csv
import itertools
import os
import sys
from pathlib import Path
from statistics import mean

from goals import solved

import duetime


def search():
    excess = []
    grid = itertools.product(((40, 2), (60, 3)), (25, 100), ("earliness-tardiness", "tardiness"), (0.4, 0.8))
    for seed, ((jobs, machines), changeovers, objective, tf) in enumerate(grid):
        params = {"changeovers": changeovers, "objective": objective, "tf": tf}
        instance = duetime.generate("sen-bulbul", jobs=jobs, machines=machines, seed=seed, **params)
        if (best := solved(f"{jobs} jobs, {params}", instance, 20)).status == "optimal" and best.cost:
            excess.append(duetime.solve(instance, "search", time_limit=5, threads=2).cost / best.cost - 1)
            print(f"  search is {excess[-1]:.2%} above", flush=True)
    print(f"{len(excess)} cases: mean {mean(excess):.2%}, most {max(excess):.2%}")


def loose(seconds=60):
    folder = Path(os.environ["DUETIME_DATA"])
    with (folder / "references.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["set"] == "setups"]
    for row in rows:
        if int(Path(row["file"]).stem.split("_")[-1]) <= 40 and (optimum := int(row["reference"])):
            solved(f"{row['file']}, optimum {optimum}", duetime.read(folder / row["file"]), float(seconds))


if __name__ == "__main__":
    {"search": search, "loose": loose}[sys.argv[1]](*sys.argv[2:])
