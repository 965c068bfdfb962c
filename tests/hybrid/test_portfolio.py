"""The table of components: each can be left out, and the result says which ones ran."""

import pytest

from duetime import InputError, Instance, generate, solve
from duetime.hybrid.portfolio.table import COMPONENTS

CASES = [
    generate("sen-bulbul", jobs=12, machines=2),
    generate("shop", jobs=12, machines=2),
    Instance([3, 5, 2, 7, 4, 6], [4, 6, 3, 9, 12, 8], machines=2, objective="tardiness then makespan"),
    generate("links", jobs=8, machines=2, links="predecessors"),
]


@pytest.mark.parametrize("instance", CASES)
def test_without_any_one_component_that_ran_the_answer_stays_true(instance):
    whole = solve(instance, threads=1)
    assert whole.status == "optimal"
    assert {*whole.details["components"]} <= {each.name for each in COMPONENTS}
    for name in whole.details["components"]:
        result = solve(instance, threads=1, time_limit=1, params={"skip": name})
        assert name not in result.details["components"]
        assert (result.lower_bound or 0) <= whole.cost <= (result.cost or whole.cost)


def test_an_unknown_component_is_refused():
    with pytest.raises(InputError, match=r"'trees', but the components are .*tree"):
        solve(CASES[0], params={"skip": "search, trees"})
