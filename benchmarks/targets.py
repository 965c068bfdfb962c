"""Turn the campaigns in benchmarks/results/ into the figures that the docs quote.

Run a campaign with `duetime bench benchmarks/NAME.toml --out benchmarks/results/NAME`, and then
`python benchmarks/targets.py NAME...`.
"""

import sys
from pathlib import Path
from statistics import fmean, geometric_mean, median

from duetime.experiments.campaign import Store
from duetime.experiments.experiment import load_experiment
from duetime.experiments.statistics import grouped, with_gaps
from duetime.reports.tables import markdown

HERE = Path(__file__).parent


def proved(run):
    return run["status"] == "optimal"


def excess(run):
    """How far above the reference a run ended, in percent."""
    return 100 * (run["cost"] - run["reference"]) / max(1, run["reference"])


def figures(runs):
    found = {"runs": len(runs), "proved": sum(map(proved, runs))}
    found["in 10 s"] = sum(proved(run) and run["seconds"] <= 10 for run in runs)
    found["with a schedule"] = sum(run["cost"] is not None for run in runs)
    gaps = [100 * run["gap"] for run in runs if run.get("gap") is not None]
    found |= {
        name: f"{f(gaps):.3f}" if gaps else None
        for name, f in (("median gap %", median), ("mean gap %", fmean))
    }
    excesses = [excess(run) for run in runs if run["reference"] is not None and run["cost"] is not None]
    found["at reference"] = sum(value <= 0 for value in excesses) if excesses else None
    found["mean excess %"] = f"{fmean(max(0, value) for value in excesses):.5f}" if excesses else None
    found["most excess %"] = f"{max(excesses):.4f}" if excesses else None
    times = [run["seconds"] for run in runs if run["seconds"] is not None]
    return found | {"median s": f"{median(times):.2f}", "most s": f"{max(times):.1f}"}


def duels(rows, ours):
    """Compare one of our methods with the best of the others on each instance."""
    wins, speedups = 0, []
    for name, runs in grouped(rows, "instance").items():
        own = next(run for run in runs if run["label"] == ours)
        peers = [run for run in runs if run["label"] not in ("auto", "search")]
        best = min((run["cost"] for run in peers if run["cost"] is not None), default=own["cost"])
        wins += own["cost"] <= best
        if own["cost"] > best:
            print(f"  {ours} loses on {name}: {own['cost']} against {best}")
        times = [run["seconds"] if proved(run) else run["time_limit"] for run in (own, *peers)]
        speedups.append(min(times[1:]) / times[0])
    print(f"{ours} is at least as good as every peer on {wins} of {len(speedups)}")
    if ours == "auto":
        print(
            f"auto proves {geometric_mean(speedups):.0f} times faster than the better peer (geometric mean)"
        )


def report(name):
    tasks = load_experiment(HERE / f"{name}.toml")
    rows = with_gaps(Store(HERE / "results" / name).rows(tasks))
    print(f"\n## {name}: {len(rows)} of {len(tasks)} runs\n")
    groups = [
        (g, m, runs)
        for g, group in grouped(rows, "group").items()
        for m, runs in grouped(group, "label").items()
    ]
    print(markdown([{"cases": group, "method": label, **figures(runs)} for group, label, runs in groups]))
    labels = set(grouped(rows, "label"))
    for ours in sorted(labels & {"auto", "search"}) if labels - {"auto", "search"} else ():
        duels(rows, ours)
    weights = {task.case.name: task.case.instance.weight.sum() for task in tasks}
    for run in rows:
        outcome = (
            f"{run['instance']}: {run['cost']}, bound {run['lower_bound']}, reference {run['reference']}"
        )
        if run["conflict"] or run["error"]:
            print(f"  WRONG {outcome} {run['error'] or ''}")
        elif run["label"] == "auto" and run["group"] == "Adamu" and not proved(run):
            share = (run["cost"] - run["lower_bound"]) / (weights[run["instance"]] - run["cost"])
            print(f"  open {outcome}: {share:.2%} of the on-time weight")
        elif run["label"] == "auto" and not proved(run) and run["time_limit"] >= 10:
            print(f"  open {outcome}")
        elif labels == {"auto"} and run["reference"] is not None and not run["reference_is_optimal"]:
            print(f"  {'closed' if proved(run) else 'unproved'} {outcome}")
        elif labels == {"search"} and excess(run) > 0:
            print(f"  missed {outcome}")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        report(argument)
