"""Where jobs are split, and when the simplex gets time."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from duetime.proof.branching import strong as branching
from duetime.proof.branching.candidates import at_mean
from duetime.proof.dual import polishing
from duetime.proof.dual.polishing import Polisher
from duetime.proof.frame import Support
from duetime.proof.labelling.closing import Closer
from duetime.proof.node import Node
from tests.helpers import congested
from tests.proof.test_proof import by_subsets, by_tree

pytestmark = pytest.mark.usefixtures("without_subsets")

CELLS = st.tuples(st.integers(0, 3), st.integers(0, 30), st.integers(1, 4))


@settings(max_examples=300)
@given(st.lists(CELLS, min_size=1, max_size=20), st.integers(0, 30))
def test_each_job_is_split_at_its_mean_place_with_a_time_on_either_side(cells, due):
    job, time, weight = np.array(cells).T
    place = time + 3.0 * np.maximum(0, time - due)
    found = {
        branch.job: (spread, branch.time)
        for spread, branch in at_mean(Support(job, time, weight, 0, 0), place)
    }
    assert set(found) == {j for j in job if len(set(time[job == j])) > 1}
    for j, (spread, at) in found.items():
        times, places, weights = time[job == j], place[job == j], weight[job == j]
        mean = np.average(places, weights=weights)
        assert spread == pytest.approx(weights @ abs(places - mean))
        assert at == pytest.approx(np.interp(mean, np.sort(places), np.sort(times)) - 0.5, abs=0.501)
        assert times.min() <= at < times.max()


class Stalled:
    """A node whose simplex takes some seconds of a stand-in clock to close a share of a gap of 1,000."""

    def __init__(self, run, seconds, share):
        self.run, self.seconds, self.share = run, seconds, share
        self.gain, self.stalls, self.value, self.is_smooth, self.warm = 0.0, 0, 0, True, None

    def prune_threshold(self, _upper):
        return 1000

    def solve(self, _upper, _is_over, is_enough):
        for _ in range(self.seconds):
            if is_enough():
                return
            self.run.budget.elapsed += 1
        self.value = 1000 * self.share


def simplex_seconds(seconds, share, branches=200, remaining=1000):
    """Down a chain of stalled nodes, whose branches take a second each."""
    run = SimpleNamespace(budget=SimpleNamespace(elapsed=0, remaining=remaining), cost=0, over=False)
    polisher, node = Polisher(run), Stalled(run, seconds, share)
    for _ in range(branches):
        run.budget.elapsed += 1
        polisher.earn(run.budget.elapsed - 1)
        node.value = 0
        polisher.attend(node)
        assert node.is_smooth
    return run.budget.elapsed - branches


@pytest.mark.parametrize("seconds", [2, 10])
def test_a_slow_simplex_that_gains_nothing_gets_little_time(seconds):
    assert 0 < simplex_seconds(seconds, 0) <= 10 + seconds


def test_a_simplex_that_pays_is_used_at_every_stall():
    assert simplex_seconds(2, 0.5) == 2 * 200


def test_the_first_polish_is_cut_off():
    assert simplex_seconds(1000, 0.5, branches=1) == 3


def test_no_polish_is_made_when_few_branches_fit_in_the_time_left():
    assert simplex_seconds(2, 0.5, remaining=5) == 0


@pytest.mark.parametrize("has_time", [False, True])
def test_the_tree_is_exact_when_every_polish_is_cut_off_and_no_split_looks_good(monkeypatch, has_time):
    monkeypatch.setattr(Closer, "closes", lambda *_: False)
    monkeypatch.setattr(branching, "_POOR", 9)
    monkeypatch.setattr(polishing, "_STALLED", 9)
    monkeypatch.setattr(polishing, "_BRANCHES_PER_STALL", -1)
    monkeypatch.setattr(Polisher, "has_time", has_time)
    generate, calls = Node._generate, []
    monkeypatch.setattr(Node, "_generate", lambda *given: calls.append(generate(*given)))
    instances = [
        congested(12, 3, seed, longest=30, idle=("allowed", "forbidden")[seed % 2]) for seed in range(12)
    ]
    assert list(map(by_tree, instances)) == list(map(by_subsets, instances))
    assert calls or not has_time
