"""What each objective means to the verifier. It has its own table, so that a slip in the solvers' shows."""

from typing import Any, NamedTuple

from duetime.core.instance import Instance, data_of


class Term(NamedTuple):
    """A job pays its early weight for each unit before its window, and its late weight for each after."""

    early_weight: str | None
    late_weight: str
    cap: str | None  # "weight" if it pays that only once, and "work" if only for its own length
    late_after: str | None = "due_date"  # the column of the time from which it pays; with None that is 0


_TERMS = {
    "earliness-tardiness": Term("earliness_weight", "tardiness_weight", None),
    "tardiness": Term(None, "weight", None),
    "early-tardy-jobs": Term("weight", "weight", "weight"),
    "tardy-jobs": Term(None, "weight", "weight"),
    "late-work": Term(None, "weight", "work"),
    "completion-time": Term(None, "weight", None, None),
    "flow-time": Term(None, "weight", None, "release_date"),
}


def is_job_term(name: str) -> bool:
    return name in _TERMS


def costs_of(instance: Instance, name: str) -> tuple[str | None, list[Any], list[Any]]:
    """Return the cap; the releases, the windows' openings and their closings; and both weights."""
    term, given = _TERMS[name], data_of(instance).columns
    closes = given[term.late_after] if term.late_after else [0] * len(instance)
    opens = given["earliest_due_date"] if term.early_weight else closes
    undated, jobs = data_of(instance).undated if term.late_after == "due_date" else (), range(len(instance))
    weights = [[given[key][j] if key and j not in undated else 0 for j in jobs] for key in term[:2]]
    return term.cap, [given["release_date"], opens, closes], weights
