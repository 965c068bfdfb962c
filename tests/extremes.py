"""Random problems of up to ten jobs at the edges of what an instance may hold."""

import itertools
import random

from duetime import InputError, Instance
from duetime.core.objectives import OBJECTIVES


def _draw(rng, jobs):
    n, is_shop = rng.randint(*jobs), rng.random() < 0.6
    longest = 10 ** rng.choice([1, 1, 2, 4, 6, 9, 12])
    has_digits = not is_shop and rng.random() < 0.3
    machines = rng.choice([1, 1, 2, 3, 5, 40] if is_shop else [1, 1, 2, 3, 5])
    reach = max(1, longest * n // min(machines, 3) // rng.choice([1, 2, 4]))
    unit = rng.uniform(0.1, 1) if has_digits else rng.choice([1, 1, 1, 1000, 10**6])

    def times(low, high, count=n):
        drawn = [rng.randint(low, high) for _ in range(count)]
        return [time * unit if has_digits else time / unit for time in drawn]

    def weights():
        heaviest = 10 ** rng.choice([0, 1, 1, 2, 6, 11])
        return [rng.choice([0, 1, heaviest, *[rng.randint(1, heaviest)] * 5]) for _ in range(n)]

    far = rng.choice([0, 0, 0, 10**3, 10**6, 10**9, -(10**9)])
    due = [date + far * (rng.random() < 0.4) for date in times(0, reach)]
    due = due[:1] * n if rng.random() < 0.2 else due
    widths = times(0, rng.choice([0, longest]))
    problem = {
        "processing_time": times(rng.choice([1, longest // 2]), longest),
        "due_date": due,
        "earliest_due_date": [date - width for date, width in zip(due, widths, strict=True)],
        **{key: weights() for key in ("weight", "earliness_weight", "tardiness_weight")},
        "objective": rng.choice([*OBJECTIVES, "earliness-tardiness"]),
        "machines": machines,
    }
    if not is_shop and rng.random() < 0.3:
        return problem | {"idle": "forbidden"}
    if rng.random() < 0.3:
        problem["release_date"] = times(0, reach // 2)
    if is_shop:
        digits = rng.choice([0, 1, 3])
        opens = times(0, rng.choice([0, 0, longest, 10**6]), machines)
        problem["machines"] = [(f"M{i}", round(rng.uniform(1, 9), digits), opens[i]) for i in range(machines)]
        problem["family"] = [f"F{rng.randrange(kinds)}" for kinds in [rng.choice([1, 3, 99])] * n]
        pairs = list(itertools.permutations(sorted(set(problem["family"])), 2))
        setups = times(0, rng.choice([0, longest // 5, 3 * longest]), len(pairs))
        problem["changeovers"] = [(*pair, time) for pair, time in zip(pairs, setups, strict=True)]
        count = rng.choice([0, 0, 2, 30])
        pauses = zip(times(0, reach, count), times(1, max(1, longest // 8), count), strict=True)
        problem["breaks"] = [(start, round(start + length, 6)) for start, length in pauses]
    return problem


def extreme_problem(seed, jobs=(2, 10)):
    """The arguments of an `Instance`: any scale of times and weights, far dates, and many speeds."""
    rng = random.Random(seed)
    while True:
        try:
            Instance(**(problem := _draw(rng, jobs)))
        except InputError:  # its costs would overflow
            continue
        return problem
