"""What recording and verifying a proof cost, on the cases of an experiment.

`python benchmarks/certificates.py NAME GROUP [EVERY]` takes the cases with GROUP in their group, or a sample.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import duetime
from duetime.experiments.experiment import load_experiment


def measure(task, path):
    """The limit is raised by the share that a certificate keeps back."""
    instance = task.case.instance
    plain = duetime.solve(instance, time_limit=task.time_limit)
    if plain.status != "optimal":
        return None
    began = time.perf_counter()
    duetime.solve(instance, time_limit=1.25 * task.time_limit, certificate=path)
    recorded = time.perf_counter()
    found = duetime.verify(instance, path)
    row = (
        found.proves_optimal,
        plain.seconds,
        recorded - began,
        time.perf_counter() - recorded,
        path.stat().st_size / 1e6,
    )
    print(
        task.case.name,
        "solve {1:.2f} s, recorded {2:.2f} s, verify {3:.2f} s, {4:.3f} MB".format(*row),
        "" if row[0] else found.message,
        flush=True,
    )
    return row


def main(name, group, every="1"):
    tasks = [
        task for task in load_experiment(Path(__file__).parent / f"{name}.toml") if group in task.case.group
    ]
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for task in tasks[:: int(every)] if (row := measure(task, Path(folder) / "proof.json"))]
    holds, solved, recorded, verified, sizes = zip(*rows, strict=True)
    late = sum(checking > solving + 5 for solving, checking in zip(solved, verified, strict=True))
    print(f"{sum(holds)} of {len(rows)} proved cases verify; median {median(sizes):.3f} MB")
    print(f"recording takes {sum(recorded) / sum(solved):.2f} times as long")
    print(f"verifying: median {median(verified):.2f} s, most {max(verified):.1f} s")
    print(f"{late} take longer than solving plus 5 s")


if __name__ == "__main__":
    main(*sys.argv[1:])
