"""Hold a method's answer, its files and its certificate to brute force in fractions."""

import json

from duetime import check, solve, verify
from duetime.core.instance import data_of
from duetime.core.numbers import exactly
from duetime.core.result import exact_costs
from tests.fraction_oracle import best_in_fractions, instance_of, is_complete, random_problem

LOSS = 1e-4  # the most that rounding may add to a gap


def judge_in_fractions(seed, folder, method="auto", must_prove=True, **options):
    """Return the result. With `must_prove`, `auto` may use its proof by subsets."""
    shop, levels = random_problem(seed)
    instance, path = instance_of(shop), folder / "proof.json"
    best = best_in_fractions(shop, levels, instance.horizon and data_of(instance).on_grid(instance.horizon))
    path.unlink(missing_ok=True)
    result = solve(instance, method, certificate=path if seed % 3 == 0 else None, **options)
    assert "internal_error" not in result.details, result.notes
    if path.exists():
        assert (found := verify(instance, path)).holds, found.message
        assert not (found.proves_infeasible and best)
        assert not best or exactly(found.lower_bound) <= best[0]
    if result.schedule is None:
        assert best is None or (result.status == "no-solution" and not must_prove)
        return result
    costs = exact_costs(result)
    if is_complete(shop, levels):
        assert best is not None and costs >= best
    for k, level in enumerate(result.levels if best else ()):
        if all(map(lambda ours, theirs: theirs <= ours, costs[:k], best)):
            assert exactly(level["lower_bound"] or 0) <= best[k], result.summary()
    stored = check(instance, json.loads(json.dumps(result.to_dict()))["schedule"])
    assert stored.feasible, stored.violations
    assert abs(stored.cost - result.cost) <= 1e-11 * (1 + result.cost)
    if must_prove and is_complete(shop, levels):
        if method == "auto" and not data_of(instance).joins_machines:
            assert (result.status, costs) == ("optimal", best), result.summary()
            assert not path.exists() or found.proves_optimal, found.message
        assert result.cost - (result.lower_bound or 0) <= LOSS * max(1, result.cost), result.summary()
    return result
