"""When a node is swept, and how widely: ever wider, for as long as that promises to close it."""

import os
from collections.abc import Callable

from duetime.core.problem import Ints
from duetime.core.run import Run
from duetime.proof.node import Node
from duetime.proof.outlook import bytes_for, look_ahead
from duetime.proof.sweep import bytes_per_width, sweep

_FIRST_WIDTH, _GROWTH, _WIDEST = 1024, 4, int(os.environ.get("WID", 1 << 17))
# The width that closes a node grows with at least about this power of its slack.
_POWER = float(os.environ.get("POW", 2.5))
# Sweeps that fail may take this share of the time that the tree has run.
_FAILING_SHARE = float(os.environ.get("SHARE", 0.5))


class Closer:
    def __init__(self, run: Run, memory: int, offer: Callable[[Node, Ints, Ints], None]) -> None:
        self._run, self._memory, self._offer = run, memory, offer
        self._began, self._wasted = run.budget.elapsed, 0.0

    def closes(self, node: Node) -> bool:
        """Raise the node's floor, and offer the schedules found. Return whether that closes it."""
        run, began = self._run, self._run.budget.elapsed
        if run.problem.selects or self._wasted > _FAILING_SHARE * run.threads * (began - self._began):
            return False
        cost = run.cost
        self._widen(node)
        is_closed = node.floor > node.most(run.cost)
        if not is_closed and run.cost == cost:
            self._wasted += run.budget.elapsed - began
        run.count("swept", int(is_closed))
        run.count("t_sweep", run.budget.elapsed - began)
        return is_closed

    def _widen(self, node: Node) -> None:
        run = self._run
        room = (self._memory - bytes_for(node)) // bytes_per_width(len(node.multipliers), len(node.ends))
        widest, width = min(_WIDEST, room), min(_FIRST_WIDTH, room)
        if width < 1:
            return
        view = look_ahead(node, upper := run.cost)
        if view is None:
            node.floor = node.most(upper) + 1
            return
        while not run.over:
            slack = node.most(run.cost) - view.bound
            found = sweep(view, slack, width, lambda: run.over, beam=width <= _FIRST_WIDTH)
            run.count("states", found.states)
            if found.job is not None and found.time is not None:
                self._offer(node, found.job, found.time)
            slack = min(slack, node.most(run.cost) - view.bound)
            node.floor = max(node.floor, view.bound + min(found.reach, slack + 1))
            if found.reach > slack or width * ((slack + 1) / (found.reach + 1)) ** _POWER >= widest:
                return
            width = min(widest, _GROWTH * width)
