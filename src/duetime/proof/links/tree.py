"""Raise the bound step by step: each descent refutes all schedules up to an aim, or finds the optimum."""

from collections.abc import Iterator

import numpy as np

from duetime.bounds.links.grid import NEVER, LinkGrid
from duetime.bounds.links.relaxation import LinkRelaxation
from duetime.core.links.usage import END
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.proof.links.descent import DONE, FOUND, FRAME, Stack, descend
from duetime.proof.links.detours import detours_of
from duetime.proof.links.states import CLASS, FREE, HAS_WAITED, LAST, PREVIOUS, Partial

_SLICE = 20_000  # nodes
_FIRST_STEP, _GROWTH = 0.1, 4  # of the gap; and of a descent's nodes over the last one's, which is aimed at
_MOST_ENTRIES, _BYTES_PER_ENTRY, _LARGEST_TABLE = 2**25, 16, 10_000_000


def _empty(problem: Problem, grid: LinkGrid) -> Partial:
    n, links = problem.jobs, problem.links
    machines = np.zeros((problem.machines, HAS_WAITED + 1), dtype=np.int64)
    machines[:, CLASS], machines[:, FREE] = problem.class_of, grid.available[problem.class_of]
    machines[:, [LAST, PREVIOUS]] = n
    traits = np.column_stack([grid.group[:n], links.resource, links.amount])
    trait = np.append(np.unique(traits, axis=0, return_inverse=True)[1], n)
    arcs_from, next_arc = np.full(n, -1), np.zeros(len(links.arcs), dtype=np.int64)
    for arc, i in enumerate(links.arcs[:, 0].tolist()):
        arcs_from[i], next_arc[arc] = arc, arcs_from[i]
    moments, holds = (np.zeros(shape, dtype=np.int64) for shape in ((n + 1, END + 1), (problem.machines, 3)))
    used = np.zeros_like(links.capacity)
    is_pooled = len(problem.classes) == 1 and not problem.has_sequences
    falls = np.diff(grid.cost[0], prepend=NEVER) < 0
    ends = np.column_stack([falls.argmax(axis=1), falls.shape[1] - 1 - falls[:, ::-1].argmax(axis=1)])
    waits_until = (ends - grid.length[0][:, None]) * falls.any(axis=1)[:, None]
    return Partial(
        machines,
        np.full(n, -1),
        moments,
        trait,
        problem.shortest,
        arcs_from,
        next_arc,
        used,
        holds,
        np.zeros((2, n)),
        np.random.default_rng(0).integers(2**64, size=(n, 2), dtype=np.uint64),
        is_pooled,
        waits_until,
    )


def _deepest(problem: Problem, grid: LinkGrid) -> int:
    return problem.jobs + problem.machines * grid.cost.shape[2] + 2


def fits_tree(problem: Problem, grid: LinkGrid) -> bool:
    """A set of machines must fit in one word."""
    sizes = _deepest(problem, grid) * problem.jobs, len(grid.size) * grid.span * problem.jobs**2
    return problem.machines < 63 and max(sizes) <= _LARGEST_TABLE


class LinkTree:
    """The grid must have been made for the run's cost, or a higher one."""

    def __init__(self, run: Run, grid: LinkGrid, relaxation: LinkRelaxation, memory: int) -> None:
        self._run, self._problem, self._grid, self._relaxation = run, run.problem, grid, relaxation
        entries = min(_MOST_ENTRIES, memory // _BYTES_PER_ENTRY, 4**run.problem.jobs * 256)
        self._table = np.zeros((max(1, entries), 2), dtype=np.uint64)
        self._detours = detours_of(grid, relaxation.best)
        self._step = max(1.0, _FIRST_STEP * (run.cost - relaxation.bound))
        self._aim, self._nodes = int((run.bound or 0) + self._step), 1

    def _new_stack(self, thread: int) -> Stack:
        shape = _deepest(self._problem, self._grid), self._problem.jobs + 1
        branches = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        state = np.full(1, -1), np.zeros(1)
        return Stack(
            np.zeros(shape[0], dtype=FRAME),
            *branches,
            *state,
            self._table,
            thread % 2 == 1,
            self._relaxation.tolerance,
            self._detours,
        )

    def steps(self, thread: int) -> Iterator[None]:
        run, grid, problem = self._run, self._grid, self._problem
        while not run.should_stop:
            aim, nodes, partial, stack = self._aim, 0, _empty(problem, grid), self._new_stack(thread)
            while aim == self._aim and not run.should_stop:
                most = float(min(aim, run.cost) - 1)
                outcome = descend(grid, problem.links, self._relaxation.best, partial, stack, most, _SLICE)
                nodes += _SLICE
                yield
                if outcome == FOUND:
                    run.update_incumbent(Plan(partial.machine.copy(), partial.moments[:-1, END].copy()))
                    if run.cost > most:
                        raise RuntimeError("the checker refuses a schedule of the linked machines' tree")
                elif outcome == DONE:
                    run.update_bound(min(run.cost, int(stack.result[0])))
                    self._aim_higher(aim, nodes)
                    break
            run.count("nodes", nodes)

    def _aim_higher(self, aim: int, nodes: int) -> None:
        """The nodes grow about exponentially with the aim."""
        if aim == self._aim:
            self._step *= float(np.clip(np.log(_GROWTH) / np.log(max(1.01, nodes / self._nodes)), 0.5, 2))
            self._nodes, aim = nodes, (self._run.bound or 0) + max(1, int(self._step))
            self._aim = self._run.cost if aim + self._step / 2 > self._run.cost else aim
