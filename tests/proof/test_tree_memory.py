"""The open nodes and the work in hand share one cap."""

from dataclasses import dataclass

import pytest

from duetime.problem.budget import Budget
from duetime.problem.compiled import Problem
from duetime.problem.run import Run
from duetime.proof.tree import BYTES_PER_ARC, Tree
from tests.helpers import congested

MEMORY = 100 * BYTES_PER_ARC


@dataclass(eq=False)
class Region:
    nbytes: int
    most_arcs: int
    bound: int = 0
    estimate: float = 0.0
    depth: int = 0


class Halves(Tree):
    """While it expands the first half of its root, it steps again, as another thread would."""

    def __init__(self, run, nbytes, most_arcs):
        super().__init__(run, Region(0, 1), MEMORY, lambda *_: [])
        self.halves, self.side_by_side = [Region(nbytes, most_arcs, depth=1) for _ in range(2)], []

    def _expand_region(self, region):
        if region.depth == 0:
            return self.halves
        self.side_by_side.append(self.step())
        return []


@pytest.mark.parametrize(
    ("nbytes", "most_arcs", "fits"), [(0, 70, True), (MEMORY // 2, 70, False), (MEMORY // 2, 10, True)]
)
def test_a_second_thread_waits_until_its_work_fits_beside_the_open_nodes(nbytes, most_arcs, fits):
    instance = congested(6, 2)
    tree = Halves(Run("test", instance, Problem.of(instance), Budget(60), threads=2), nbytes, most_arcs)
    while tree.step():
        pass
    assert len(tree.side_by_side) == 2
    assert any(tree.side_by_side) == fits
    assert not tree.is_alive
