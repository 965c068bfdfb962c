"""What a feature costs where it binds nothing, on two threads.

`python benchmarks/cliffs.py [SEEDS [CASE [FEATURE]]]`, with parts of names, prints medians over seeds.
The target is that `auto` and `search` stay within 3% of the plain cost, and the bound within 3%.
"""

import json
import sys
import tempfile
from pathlib import Path
from statistics import median

import duetime
from duetime.instances.stored import write_instance

CASES = {
    "plant-200": ("plant", {"jobs": 200, "machines": 8, "families": 10}),
    "plant-1000": ("plant", {"jobs": 1000, "machines": 20, "families": 20}),
    "identical-100": ("kedad-sidhoum", {"jobs": 100, "machines": 4}),
    "identical-1000": ("kedad-sidhoum", {"jobs": 1000, "machines": 10}),
}
LIMITS = {"auto": 15, "search": 3}


def far_deadline(problem, jobs):
    jobs[0]["hard_deadline"] = 10 * jobs[-1]["due_date"]


def tiny_term(problem, jobs):
    problem["objective"] += " + 0.001*changeovers"


def later_level(problem, jobs):
    problem["objective"] += " then makespan"


def loose_precedence(problem, jobs):
    problem["precedences"] = [{"before": jobs[0]["job"], "after": jobs[-1]["job"]}]


def ample_crew(problem, jobs):
    problem["resources"] = [{"resource": "crew", "capacity": 1000}]
    for job in jobs:
        job["crew"] = 1


def dear_option(problem, jobs):
    jobs[0]["rejection_cost"] = 10**10


FEATURES = (far_deadline, tiny_term, later_level, loose_precedence, ample_crew, dear_option)


def with_feature(instance, feature):
    """The feature edits the instance's file, and gets its jobs by due date."""
    with tempfile.TemporaryDirectory() as folder:
        write_instance(instance, path := Path(folder, "instance.json"))
        problem = json.loads(path.read_text(encoding="utf-8"))
        feature(problem, sorted(problem["jobs"], key=lambda job: job["due_date"]))
        path.write_text(json.dumps(problem), encoding="utf-8")
        return duetime.read(path)


def solved(instance):
    return [duetime.solve(instance, method, time_limit=limit, threads=2) for method, limit in LIMITS.items()]


def compared(pairs):
    """From each seed's plain results, and those with the feature."""
    figures = {
        "auto": [own[0].cost / max(1, plain[0].cost) for plain, own in pairs],
        "bound": [own[0].lower_bound / max(1, plain[0].lower_bound) for plain, own in pairs],
        "search": [own[1].cost / max(1, plain[1].cost) for plain, own in pairs],
    }
    proved = [(plain[0], own[0]) for plain, own in pairs if plain[0].status == "optimal"]
    in_time = sum(own.status == "optimal" and own.seconds <= 2 * plain.seconds + 1 for plain, own in proved)
    changes = ", ".join(f"{name} {median(ratios) - 1:+.1%}" for name, ratios in figures.items())
    return changes + (f"; {in_time} of {len(proved)} proved in time" if proved else "")


def main(seeds=5, case="", feature=""):
    for name in (name for name in CASES if case in name):
        family, params = CASES[name]
        instances = [duetime.generate(family, seed=seed, **params) for seed in range(int(seeds))]
        plain = [solved(instance) for instance in instances]
        for each in (each for each in FEATURES if feature in each.__name__):
            own = [solved(with_feature(instance, each)) for instance in instances]
            print(f"{name}, {each.__name__}: {compared(list(zip(plain, own, strict=True)))}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
