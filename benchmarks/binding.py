"""Plants in which a feature does bind, on two threads.

`python benchmarks/binding.py [SECONDS [SEED [CASE]]]` prints each cost, bound and gap. `CASE` is a part of
their names. To compare with another commit, put its `src` on PYTHONPATH.
"""

import random
import sys

from cliffs import with_feature

import duetime

PLANTS = {400: {"machines": 10, "families": 15}, 2000: {"machines": 20, "families": 30}}
DAY = 960


def deadlines(problem, jobs):
    for job in jobs[5::10]:
        job["hard_deadline"] = job["due_date"] + DAY


def changeovers(problem, jobs):
    problem["objective"] += " + 10*changeovers"


def moulds(problem, jobs):
    problem["resources"] = [{"resource": name, "capacity": 1} for name in {job["family"] for job in jobs}]
    for job in jobs:
        job["tool"] = job["family"]


def chains(problem, jobs):
    """Of three orders that are due at about the same time."""
    shuffle = random.Random(0)
    names = [
        job["job"] for job in sorted(jobs, key=lambda job: job["due_date"] + shuffle.uniform(0, 3 * DAY))
    ]
    pairs = (names[k : k + 2] for k in range(len(names) - 1) if k % 3 < 2)
    problem["precedences"] = [{"before": before, "after": after} for before, after in pairs]


def main(seconds=15, seed=0, case=""):
    for orders, params in PLANTS.items():
        plant = duetime.generate("plant", jobs=orders, seed=int(seed), **params)
        for feature in (deadlines, changeovers, moulds, chains):
            if case in (name := f"{orders} orders, {feature.__name__}"):
                result = duetime.solve(with_feature(plant, feature), time_limit=float(seconds), threads=2)
                print(f"{name}: {result.lower_bound} to {result.cost}, gap {result.gap:.1%}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
