"""Public cases with makespans, links and rejection, beside the figures in their manifest, on two threads.

`python benchmarks/outside.py [SECONDS [CASE]]` reads `$DUETIME_DATA/outside/manifest.csv`. `CASE` is a
regular expression for `set/name`. Each case runs through the command, so its time includes loading.
"""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path


def main(seconds=10, case=""):
    folder = Path(os.environ["DUETIME_DATA"], "outside")
    with (folder / "manifest.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if re.search(case, f"{row['set']}/{row['name']}")]
    proved = behind = 0
    for row in rows:
        options = [*shlex.split(row["arguments"]), "--time-limit", str(seconds), "--threads", "2", "--json"]
        command = [sys.executable, "-m", "duetime", "solve", *options]
        result = json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=False).stdout)
        cost, bound = result["cost"], result["lower_bound"] or 0
        proved += result["status"] == "optimal"
        behind += cost > float(row["peer_cost"] or "inf") or bound < float(row["peer_bound"] or 0)
        print(
            f"{row['set']}/{row['name']}: {bound} to {cost} in {result['seconds']:.1f} s;",
            f"the peer {row['peer_bound']} to {row['peer_cost']};",
            f"listed {row['reference_lower']} to {row['reference_upper']}",
            flush=True,
        )
    print(f"of {len(rows)}, {proved} proved and {behind} behind the peer")


if __name__ == "__main__":
    main(*sys.argv[1:])
