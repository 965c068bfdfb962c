"""Plants: orders with families and eligible lines, on two threads.

`python benchmarks/plants.py ROW [SECONDS [SEEDS [OBJECTIVE]]]`, with the row's number of orders or `all`.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from goals import solved

import duetime

# By the number of orders: the lines, the time limit, and the generator's parameters.
ROWS = {
    20: (3, 10, {"families": 4, "seconds": True}),
    40: (3, 60, {"families": 5, "seconds": True}),
    100: (5, 60, {"families": 8}),
    240: (8, 60, {"families": 6, "one_line": True}),
    400: (10, 60, {"families": 15}),
    2000: (30, 60, {"families": 20}),
}


def certified(name, instance, limit):
    with tempfile.TemporaryDirectory() as folder:
        result = solved(name, instance, limit, certificate=(path := Path(folder, "proof.json")))
        began = time.perf_counter()
        print(f"  {duetime.verify(instance, path).message} ({time.perf_counter() - began:.1f} s)", flush=True)
    return result


def main(row, seconds=None, seeds=5, objective="tardiness"):
    for jobs in ROWS if row == "all" else [int(row)]:
        machines, limit, params = ROWS[jobs]
        cases = (
            duetime.generate("plant", jobs=jobs, machines=machines, seed=seed, objective=objective, **params)
            for seed in range(int(seeds))
        )
        solve = certified if jobs == min(ROWS) else solved
        results = [solve(f"{jobs} orders", instance, float(seconds or limit)) for instance in cases]
        proved = sum(result.status == "optimal" for result in results)
        print(f"{proved} of {len(results)} proved; median gap {median(result.gap for result in results):.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
