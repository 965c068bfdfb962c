"""What recording and verifying a proof cost, on the cases of an experiment.

`python benchmarks/certificates.py NAME GROUP [EVERY]` takes the cases with GROUP in their group, or a sample.
With `fine` as NAME, GROUP is the seeds of the 40-job cases of fine.py.
"""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from fine import HOUR, cases, drawn

import duetime
from duetime.experiments.experiment import load_experiment


def measure(name, instance, limit, path):
    """The limit is raised by the share that a certificate keeps back."""
    plain = duetime.solve(instance, time_limit=limit)
    if plain.status != "optimal":
        return None
    began = time.perf_counter()
    duetime.solve(instance, time_limit=1.25 * limit, certificate=path)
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
        name,
        "solve {1:.2f} s, recorded {2:.2f} s, verify {3:.2f} s, {4:.3f} MB".format(*row),
        "" if row[0] else found.message,
        flush=True,
    )
    return row


def chosen(name, group):
    if name == "fine":
        return [(case, drawn(40, 4, 100 * HOUR, *case), 60) for case in cases([*map(int, group.split(","))])]
    tasks = load_experiment(Path(__file__).parent / f"{name}.toml")
    return [
        (task.case.name, task.case.instance, task.time_limit) for task in tasks if group in task.case.group
    ]


def main(name, group, every="1"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        rows = [row for case in chosen(name, group)[:: int(every)] if (row := measure(*case, path))]
    holds, solved, recorded, verified, sizes = zip(*rows, strict=True)
    late = sum(checking > solving + 5 for solving, checking in zip(solved, verified, strict=True))
    print(f"{sum(holds)} of {len(rows)} proved cases verify; median {median(sizes):.3f} MB")
    print(f"recording takes {sum(recorded) / sum(solved):.2f} times as long")
    print(f"verifying: median {median(verified):.2f} s, most {max(verified):.1f} s")
    print(f"{late} take longer than solving plus 5 s")


if __name__ == "__main__":
    main(*sys.argv[1:])
