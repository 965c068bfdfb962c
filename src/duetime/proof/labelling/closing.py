"""When a node is labelled: beam searches tell whether a full labelling is likely to close it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from duetime.bounds.paths.grid import DEAD
from duetime.core.arrays import Ints
from duetime.problem.run import Run
from duetime.proof.labelling.completion import Marks, bytes_for
from duetime.proof.labelling.labels import bytes_per_width, label_schedules
from duetime.proof.node import Node

_FIRST_WIDTH, _SECOND_WIDTH, _WIDEST = 1 << 10, 1 << 12, 1 << 19
# The width that closes a node grows with about this power of its slack. The first beam's guess at that width
# may be off by this factor either way.
_POWER, _DOUBT = 3.5, 1.5
# A labelling this wide takes as long as a few smoothed branches, which mostly spare more than that.
_WIDTH_PER_ARC, _NARROWEST_LAST = 2, 8 * _FIRST_WIDTH
_LEAST_COVERED = 0.25  # of the slack, that a beam search counts as; so ties do not stop them for good
# The shares of the tree's time for labellings that close nothing, and for beams.
_FAILING_SHARE, _BEAM_SHARE = 0.25, 0.1
_BEYOND_STATES = 1_000_000  # in a beam search above a cutoff
_MOST_SELECTED = 128  # with more jobs that may be deferred, too many states tie


def offer(run: Run, node: Node[Any], job: Ints, time: Ints) -> None:
    if (plan := node.frame.plan(job, time)) is not None:
        run.update_incumbent(plan)


class Closer:
    def __init__(self, run: Run, memory: Callable[[], int]) -> None:
        """`memory` gives the bytes that a labelling may take now."""
        self._run, self._memory = run, memory
        self._began, self._wasted, self._beamed = run.budget.elapsed, 0.0, 0.0

    def closes(self, node: Node[Any]) -> bool:
        """Raise the node's bound, and offer the schedules found. Return whether that closes it."""
        run, began = self._run, self._run.budget.elapsed
        marks = node.frame.marks
        is_hopeless = len(node.multipliers) > _MOST_SELECTED and (node.caps < DEAD).any()
        if marks is None or is_hopeless or node.had_widest or self._wasted > _FAILING_SHARE * self._spent():
            return False
        shortfall = max(1, node.prune_threshold(run.cost) - node.value) / (node.beam_slack + 1)
        is_far = node.is_smooth and not _next_width(_FIRST_WIDTH, _widest(node), shortfall)
        if is_far and not self._is_beam_due():
            return False
        cost = run.cost
        self._label(node, marks, _FIRST_WIDTH, cost)
        is_closed = node.labelled > node.prune_threshold(run.cost)
        if not is_closed and run.cost == cost:
            self._wasted += run.budget.elapsed - began
        run.count("swept", int(is_closed))
        return is_closed

    def raise_bound(self, node: Node[Any], aim: int) -> None:
        """Raise the node's bound to `aim`, or as far as the widest labelling gets."""
        if (marks := node.frame.marks) is not None:
            self._label(node, marks, _WIDEST, aim)
        node.had_widest = node.bound < min(aim, self._run.cost, node.frame.cutoff)

    def search_beyond(self, node: Node[Any], effort: int = 1) -> None:
        """Look for schedules above a node's cutoff, whose machines may each have a path in its network."""
        run, jobs = self._run, len(node.multipliers)
        node = replace(node, frame=replace(node.frame, cutoff=(upper := run.cost)), net=node.net.trimmed())
        room = (self._memory() - bytes_for(node.net, jobs)) // bytes_per_width(jobs, len(node.ends))
        marks = node.frame.marks
        if room > 0 and marks is not None and (view := node.completion_bounds(upper, marks)) is not None:
            slack = node.prune_threshold(upper) - view.bound
            width = min(room, effort * _BEYOND_STATES // jobs)
            found = label_schedules(view, slack, width, run.budget.flag, beam=True)
            if found.job is not None and found.time is not None:
                offer(run, node, found.job, found.time)

    def _spent(self) -> float:
        return self._run.threads * (self._run.budget.elapsed - self._began)

    def _is_beam_due(self) -> bool:
        return self._beamed <= _BEAM_SHARE * self._spent()

    def _label(self, node: Node[Any], marks: Marks, width: int, aim: int) -> None:
        before = node.labelled
        self._widen(node, marks, width, aim)
        node.note("sweep", node.multipliers, node.labelled if node.labelled > before else -DEAD)

    def _widen(self, node: Node[Any], marks: Marks, width: int, aim: int) -> None:
        run, jobs = self._run, len(node.multipliers)
        room = (self._memory() - bytes_for(node.net, jobs)) // bytes_per_width(jobs, len(node.ends))
        widest = min(_widest(node), room)
        if (width := min(width, widest)) < 1:
            return
        view = node.completion_bounds(upper := run.cost, marks)
        if view is None:
            node.labelled = node.prune_threshold(upper) + 1
            return
        is_beam = width <= _FIRST_WIDTH and self._is_beam_due()
        while not run.should_stop:
            slack, began = max(0, node.prune_threshold(min(aim, run.cost)) - view.bound), run.budget.elapsed
            found = label_schedules(view, slack, width, run.budget.flag, is_beam)
            self._beamed += (run.budget.elapsed - began) * is_beam
            run.count("states", found.states)
            if found.job is not None and found.time is not None:
                offer(run, node, found.job, found.time)
            slack = min(slack, node.prune_threshold(run.cost) - view.bound)
            node.labelled = max(node.labelled, view.bound + min(found.reach, slack + 1))
            if width <= _FIRST_WIDTH:
                node.beam_slack = max(found.reach, _LEAST_COVERED * slack)
            if found.reach > slack or width == widest:
                return
            width, is_beam = _next_width(width, widest, (slack + 1) / (found.reach + 1)), False
            if not width:
                return


def _widest(node: Node[Any]) -> int:
    """Each poor branch in a row doubles it. With the simplex or one machine, labelling is better."""
    if not node.is_smooth or len(node.ends) == 1:
        return _WIDEST
    return min(_WIDEST, max(_NARROWEST_LAST, _WIDTH_PER_ARC * int(node.net.arcs[0]) << node.stalls))


def _next_width(width: int, widest: int, shortfall: float) -> int:
    """Return 0 to give up. A labelling that closes its node costs no more for being too wide."""
    needed = 2 * width * shortfall**_POWER
    if width <= _FIRST_WIDTH and widest / _DOUBT < needed <= 2 * widest * _DOUBT:
        return min(widest, _SECOND_WIDTH)
    return widest if needed <= widest else 0
