"""A fixed set with cases of every kind, solved by the working tree and by another commit in turn.

`python benchmarks/compare.py [COMMIT [CASE]]`, or `make bench BASE=COMMIT`, takes under five minutes once
both have compiled their kernels. `CASE` is a part of the cases' names.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

ROOT = Path(__file__).parent.parent
SECONDS = {"auto": 8, "search": 3, "cp-sat": 5, "time-indexed-mip": 8}
# The method, the generator's family, the jobs, the machines, and its parameters.
CASES = {
    "identical, earliness": ("auto", "kedad-sidhoum", 60, 3, {}),
    "identical, no idle time": ("auto", "amorim", 100, 4, {}),
    "identical, late jobs": ("auto", "adamu", 100, 5, {}),
    "identical, late work": ("auto", "xu", 100, 4, {}),
    "identical, large": ("auto", "kedad-sidhoum", 1000, 10, {}),
    "identical, search": ("search", "kedad-sidhoum", 300, 5, {}),
    "shop, unrelated": ("auto", "sen-bulbul", 60, 3, {}),
    "shop, breaks": ("auto", "shop", 40, 3, {"breaks": 2}),
    "plant, small": ("auto", "plant", 40, 3, {"seconds": True}),
    "plant, large": ("auto", "plant", 400, 10, {"families": 15}),
    "plant, search": ("search", "plant", 1000, 20, {"families": 20}),
    "plant, sum": ("auto", "plant", 400, 10, {"objective": "tardiness + 10*changeovers"}),
    "plant, ranking": ("auto", "plant", 400, 10, {"objective": "tardiness then changeovers"}),
    "rules, small": ("auto", "rules", 60, 3, {}),
    "rules, large": ("auto", "rules", 500, 8, {}),
    "goals, ranking": ("auto", "goals", 30, 2, {}),
    "goals, sum": ("auto", "goals", 45, 3, {"objective": "tardiness + 5*setup-time"}),
    "goals, makespan": ("auto", "goals", 45, 3, {"objective": "makespan"}),
    "links, small": ("auto", "links", 20, 3, {}),
    "links, large": ("auto", "links", 300, 8, {}),
    "links, search": ("search", "links", 100, 5, {}),
    "model, cp-sat": ("cp-sat", "kedad-sidhoum", 12, 2, {}),
    "model, time-indexed": ("time-indexed-mip", "amorim", 15, 2, {}),
}


def work():
    """Solve each case that is named on standard input."""
    import duetime

    for line in sys.stdin:
        method, family, jobs, machines, params = CASES[line.strip()]
        instance = duetime.generate(family, jobs=jobs, machines=machines, seed=1, **params)
        duetime.solve(instance, method, time_limit=0.2, threads=2)  # which loads the code
        result = duetime.solve(instance, method, time_limit=SECONDS[method], threads=2)
        print(json.dumps([result.status, result.cost, result.lower_bound, result.seconds]), flush=True)


def worker(source):
    return subprocess.Popen(
        [sys.executable, __file__, "--work"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(source)},
    )


def solved_by(process, name):
    print(name, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def summarise(pairs):
    proved = [sum(pair[side][0] == "optimal" for pair in pairs) for side in (0, 1)]
    print(f"proved: {proved[0]} before, and {proved[1]} now")
    both = [pair for pair in pairs if pair[0][0] == pair[1][0] == "optimal"]
    rest = [pair for pair in pairs if pair not in both]
    for name, column, chosen in (("cost", 1, rest), ("bound", 2, rest), ("seconds to a proof", 3, both)):
        if ratios := [new[column] / old[column] for old, new in chosen if old[column] and new[column]]:
            print(f"{name}: {geometric_mean(ratios) - 1:+.1%} as a geometric mean of {len(ratios)}")


def main(commit="HEAD", case=""):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        with worker(Path(folder, "src")) as old, worker(ROOT / "src") as new:
            pairs = []
            for name in (name for name in CASES if case in name):
                pairs.append([solved_by(process, name) for process in (old, new)])
                sides = (f"{bound} to {cost} in {seconds:.2f} s" for _, cost, bound, seconds in pairs[-1])
                print(f"{name}: {', now '.join(sides)}", flush=True)
    summarise(pairs)


if __name__ == "__main__":
    work() if sys.argv[1:] == ["--work"] else main(*sys.argv[1:])
