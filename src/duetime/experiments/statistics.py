"""What a campaign's rows say about each method, and about each pair of methods."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean, median
from typing import Any

from duetime.core.result import relative_gap

Row = dict[str, Any]


def grouped(rows: Iterable[Row], key: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def with_gaps(rows: list[Row]) -> list[Row]:
    """Compare each run with its instance's best cost and best bound, from any run or the reference."""
    scored = []
    for runs in grouped(rows, "instance").values():
        reference, optimal = runs[0]["reference"], runs[0]["reference_is_optimal"]
        cost = min(
            (value for value in (reference, *(run["cost"] for run in runs)) if value is not None),
            default=None,
        )
        bounds = [*([reference] if optimal else []), *(run["lower_bound"] for run in runs)]
        bound = max((value for value in bounds if value is not None), default=None)
        conflict = cost is not None and bound is not None and bound > cost
        for run in runs:
            gaps = {
                "gap_to_best_cost": relative_gap(run["cost"], cost),
                "gap_to_best_bound": relative_gap(run["cost"], bound),
            }
            scored.append(run | gaps | {"best_cost": cost, "best_bound": bound, "conflict": conflict})
    return scored


def is_cut_short(run: Row) -> bool:
    """Whether a paper's method was stopped before it had done what its parameters ask."""
    return bool(run.get("details", {}).get("cut_short"))


def _present(runs: list[Row], key: str) -> list[float]:
    return [run[key] for run in runs if run[key] is not None]


def summarise(rows: list[Row]) -> list[Row]:
    """One row a method. Means are over the runs that have the value."""

    def mean(values: list[float], factor: float = 1.0) -> float | None:
        return round(factor * fmean(values), 4) if values else None

    return [
        {
            "method": label,
            "runs": len(runs),
            "no schedule": sum(run["cost"] is None for run in runs),
            "proved optimal": sum(run["status"] == "optimal" for run in runs),
            "best cost reached": sum(run["gap_to_best_cost"] == 0 for run in runs),
            "mean gap to best bound (%)": mean(_present(runs, "gap_to_best_bound"), 100),
            "mean gap to best cost (%)": mean(_present(runs, "gap_to_best_cost"), 100),
            "mean seconds": mean(_present(runs, "seconds")),
            "median seconds": round(median(times), 4) if (times := _present(runs, "seconds")) else None,
            "cut short": sum(map(is_cut_short, runs)),
        }
        for label, runs in grouped(rows, "label").items()
    ]


def paired_tests(rows: list[Row]) -> list[Row]:
    """Wilcoxon's signed-rank test on the gap to the best cost, with Holm's correction.

    The pairs are instances, not runs: seeds on one instance are not independent, so they are averaged.
    A run without a schedule counts as a gap of 100%.
    """
    from scipy.stats import wilcoxon

    scores = {
        label: {
            name: fmean(1.0 if run["cost"] is None else run["gap_to_best_cost"] for run in seeds)
            for name, seeds in grouped(runs, "instance").items()
        }
        for label, runs in grouped(rows, "label").items()
    }
    tests: list[Row] = []
    for first, second in itertools.combinations(scores, 2):
        leads = [scores[second][name] - gap for name, gap in scores[first].items() if name in scores[second]]
        decided = [lead for lead in leads if not math.isclose(lead, 0, abs_tol=1e-15)]
        wins = sum(lead > 0 for lead in decided)
        counts = {"first wins": wins, "ties": len(leads) - len(decided), "second wins": len(decided) - wins}
        tests.append(
            {"first": first, "second": second, **counts, "p": wilcoxon(decided).pvalue if decided else 1.0}
        )
    adjusted = 0.0
    for rank, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        adjusted = min(1.0, max(adjusted, test["p"] * (len(tests) - rank)))
        test["p"], test["Holm p"] = float(f"{test['p']:.3g}"), float(f"{adjusted:.3g}")
    return tests
