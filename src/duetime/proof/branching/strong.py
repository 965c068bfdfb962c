"""Which branch to make. Candidates are tried out in the order of their past success."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Generic

import numpy as np

from duetime.core.arrays import Ints
from duetime.problem.budget import halt_if
from duetime.problem.run import Run
from duetime.proof.dual.newton import ANYWHERE
from duetime.proof.dual.polishing import Polisher
from duetime.proof.dual.smoothing import Smoothing
from duetime.proof.frame import Branch, ClassBranch, MachineEndBranch, Support, TimeBranch
from duetime.proof.network.graph import NEVER
from duetime.proof.node import F, Node, support_of

Solve = Callable[[Branch, bool, Ints | None], Node[F]]
Candidates = Callable[[Node[F], Support], list[tuple[float, Branch]]]

# With the simplex, branches are tried by solving both sides: this many at the root, one fewer every third
# level, and no more once a few in a row have not been better.
_MOST_TRIALS, _PATIENCE = 12, 3
# Estimating goes on for at least this many failures in a row, and until they times the best score reach that.
_ESTIMATING_PATIENCE, _GOOD_ENOUGH = 4, 0.4
# An untried branch is no failure if its spread is this share of a job's length.
_WIDE = 0.06
# Below this score, the gains are too slow to show in a few smoothed steps, and the simplex makes the branch.
_POOR = 0.06
_LARGE = 400_000  # arcs, at which few branches are estimated and the simplex is too slow
# Each side counts as gaining between these shares of the gap, so that their product ranks branches. With a
# lower least, two small gains would beat a branch that nearly closes one side.
_LEAST_GAIN, _MOST_GAIN = 0.04, 1.5


def _guess(
    node: Node[F], smoothing: Smoothing, support: Support, branch: Branch, early: bool
) -> tuple[float, Ints | None]:
    """Return about what one side gains, less what smoothing adds merely because it has fewer paths."""
    if isinstance(branch, TimeBranch):
        keys, is_early = (
            node.frame.keys(node.net.time, branch),
            node.frame.keys(support.time, branch) <= branch.time,
        )
        gain, multipliers = smoothing.trial(node.frame.groups(node.ends), branch.window(early), keys=keys)
        share = support.weight[(support.job == branch.job) & (is_early == early)].sum()
        if not early and node.ceiling[branch.job] < node.frame.limit:
            share += max(0.0, 1 - support.weight[support.job == branch.job].sum())
        return gain + smoothing.temperature * math.log(max(1e-3, share)), multipliers
    if (ends := node.frame.narrowed(node.ends, branch, early)) is None:
        return math.inf, None
    gain, multipliers = smoothing.trial(node.frame.groups(ends), ANYWHERE)
    return gain - smoothing.trial(node.frame.groups(ends), ANYWHERE, steps=1)[0], multipliers


def _any_branch(node: Node[F]) -> Branch | None:
    """Split a job that still has a choice, whatever the LP says. None means that all times are settled."""
    job, time = node.net.job, node.net.time
    for j in range(len(node.multipliers)):
        times = np.unique(time[job == j]).tolist()
        if node.ceiling[j] < node.frame.limit:  # it may still be deferred
            times.append(NEVER)
        if len(times) > 1:
            return TimeBranch(j, times[(len(times) - 1) // 2])
    return None


class Brancher(Generic[F]):
    """Remembers how much each kind of branch has raised the bound, for its spread."""

    def __init__(self, run: Run, candidates: Candidates[F]) -> None:
        self._run, self._candidates, self._polisher = run, candidates, Polisher(run)
        self._gains: dict[tuple[int, int, bool], list[float]] = defaultdict(lambda: [0.0, 0.0])
        self._all = {is_smooth: [1e-9, 1e-9] for is_smooth in (False, True)}

    def branch(self, node: Node[F], solve: Solve[F]) -> list[Node[F]] | None:
        """Return the solved children of the best branch that was tried, or None if there is no branch."""
        run = self._run
        self._polisher.attend(node)
        if not node.is_smooth or node.value > node.prune_threshold(run.cost):
            return self._by_simplex(node, solve)
        began = run.budget.elapsed
        if sides := self._by_estimates(node):
            estimated = [solve(*side) for side in sides]
            self._polisher.earn(began)
            return estimated
        began = run.budget.elapsed
        before = node.value
        room = max(1, node.prune_threshold(run.cost) - node.value)
        node.is_smooth, node.support = False, None
        node.solve(run.cost, self._stop)
        children = self._by_simplex(node, solve)
        self._polisher.spend(began, min(((each.value - before) / room for each in children or ()), default=1))
        for child in children or ():
            child.is_smooth, child.warm = True, None
        return children

    def _stop(self) -> bool:
        return self._run.should_stop

    def _by_simplex(self, node: Node[F], solve: Solve[F]) -> list[Node[F]] | None:
        if node.value > node.prune_threshold(self._run.cost):
            return []
        if ranked := self._ranked(node, node.support):
            return self._solve_several(node, ranked, solve)
        branch = _any_branch(node)
        return None if branch is None else [solve(branch, early, None) for early in (True, False)]

    def _by_estimates(self, node: Node[F]) -> list[tuple[Branch, bool, Ints | None]]:
        """Guess each branch's gains by a few steps on the smoothed bound, and return the best one's sides."""
        halt_if(self._run.budget.flag)
        upper, smoothing = self._run.cost, node.smoothing()
        room, start = node.prune_threshold(upper) - node.value + node.frame.scale, node.start
        smoothing.prepare_trials(
            smoothing.settle(start, node.temperature(upper), node.prune_threshold(upper), self._stop)
        )
        support, wide = support_of(node.net, smoothing), _WIDE * node.frame.lengths.mean()
        best, chosen, failures = 0.0, [], 0
        is_large = node.net.arcs[0] > _LARGE
        for spread, branch in self._ranked(node, support)[: _MOST_TRIALS if is_large else None]:
            halt_if(self._run.budget.flag)
            sides = [
                (branch, early, *_guess(node, smoothing, support, branch, early)) for early in (True, False)
            ]
            failures += spread < wide or self._pseudo_cost_key(node, branch) in self._gains
            score = self._learn(node, spread, branch, [min(_MOST_GAIN, side[2] / room) for side in sides])
            if score > best:
                best, chosen, failures = score, sides, 0
            if (failures >= _ESTIMATING_PATIENCE and failures * best >= _GOOD_ENOUGH) or self._stop():
                break
        if best < _POOR and not is_large and self._polisher.has_time:
            return []
        return [(branch, early, start) for branch, early, _, start in chosen]

    def _solve_several(
        self, node: Node[F], ranked: list[tuple[float, Branch]], solve: Solve[F]
    ) -> list[Node[F]]:
        best, children, failures = -1.0, [], 0
        for spread, branch in ranked[: max(1, _MOST_TRIALS - node.depth // 3)]:
            pair = [solve(branch, early, None) for early in (True, False)]
            room = max(1e-6, min(self._run.cost, node.frame.cutoff) - 1 - node.estimate)
            gains = [min(1.0, (child.estimate - node.estimate) / room) for child in pair]
            score, failures = self._learn(node, spread, branch, gains, room), failures + 1
            if max(gains) >= 1:
                return pair
            if score > best:
                best, children, failures = score, pair, 0
            if failures >= _PATIENCE:
                break
        return children

    def _learn(
        self, node: Node[F], spread: float, branch: Branch, gains: list[float], unit: float = 1
    ) -> float:
        """Return the score of a branch whose sides gain these shares of the gap."""
        score = unit * math.sqrt(math.prod(max(_LEAST_GAIN, gain) for gain in gains))
        for totals in (self._gains[self._pseudo_cost_key(node, branch)], self._all[node.is_smooth]):
            totals[0] += score / math.sqrt(spread)
            totals[1] += 1
        return score

    def _ranked(self, node: Node[F], support: Support | None) -> list[tuple[float, Branch]]:
        found = [] if support is None else self._candidates(node, support)
        return sorted(found, key=lambda pair: -self._expected(node, *pair))

    @staticmethod
    def _pseudo_cost_key(node: Node[F], branch: Branch) -> tuple[int, int, bool]:
        if isinstance(branch, MachineEndBranch):
            return -1, branch.machines, node.is_smooth
        return (
            int(node.frame.jobs[branch.job]),
            branch.machine_class + 2 if isinstance(branch, ClassBranch) else branch.time == NEVER - 1,
            node.is_smooth,
        )

    def _expected(self, node: Node[F], spread: float, branch: Branch) -> float:
        (total, count) = self._gains.get(self._pseudo_cost_key(node, branch), (0, 0))
        overall = self._all[node.is_smooth]
        # An untried branch is given the benefit of the doubt, and one of machine ends even more.
        prior = overall[0] / overall[1] * (10 if isinstance(branch, MachineEndBranch) else 2)
        return math.sqrt(spread) * (total + 0.5 * prior) / (count + 0.5)
