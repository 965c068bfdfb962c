"""An exact method for a dozen jobs that needs no time grid, so the size of the times does not matter.

It finds the best sequence of every subset of the jobs on each class of machines, and then the best partition
into such subsets. A subset is a bit mask. It is dropped once its cost, with the least costs of the other
jobs, reaches the incumbent's.
"""

from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import BARRED, NO_CAP, PROCESSING
from duetime.core.system.hardware import free_memory
from duetime.kernels.compiling import kernel
from duetime.problem.budget import halt_if
from duetime.problem.classes import MachineClass
from duetime.problem.compiled import Problem
from duetime.problem.cost_pieces import Pieces, cost_pieces
from duetime.problem.plan import Plan
from duetime.problem.run import Run
from duetime.proof.subsets.sequencing import NO_TIME, Machine, completion_times, sequence_subsets

_FIRST_PIECES, _MOST_PIECES, _BYTES_PER_PIECE = 1 << 15, 1 << 24, 24
_SUBSETS_PER_SLICE = 64  # after which the stop flag is read


class _Class(NamedTuple):
    machine_class: MachineClass
    machine: Machine
    is_big: bool  # its numbers are Python's, in lists


def is_small(problem: Problem) -> bool:
    return problem.jobs <= (15 if problem.packed else 12)


def _table(values: Any, is_big: bool) -> Any:
    return [*map(int, values)] if is_big else np.array(values, dtype=np.int64)


def _call(function: Any, is_big: bool, *arguments: Any) -> Any:
    return (function.py_func if is_big else function)(*arguments)


def _new_class(machine_class: MachineClass, group: Any, setup: Any, price: Any, problem: Problem) -> _Class:
    is_big = machine_class.table.dtype == object
    length, free_end, group, setups, prices = (
        _table(column, is_big)
        for column in (
            machine_class.table[:, PROCESSING],
            machine_class.free_ends,
            group,
            setup.flat,
            price.flat,
        )
    )
    costs = Pieces(
        *(_table(column, is_big) for column in cost_pieces(machine_class, machine_class.first_ends))
    )
    rules = len(setup), problem.setups.forbidden, machine_class.available, problem.horizon or NO_TIME
    return _Class(machine_class, Machine(length, free_end, costs, group, setups, prices, *rules), is_big)


def _classes(problem: Problem) -> list[_Class]:
    jobs = np.arange(problem.jobs)
    families, member, group = np.unique(problem.setups.family, return_index=True, return_inverse=True)
    return [
        _new_class(
            machine_class,
            group,
            problem.setups_before(machine_class, np.append(families, machine_class.initial)[:, None], jobs),
            problem.changeover_prices(machine_class, np.append(member, -1)[:, None], jobs),
            problem,
        )
        for machine_class in problem.classes
        if len(machine_class.jobs)
    ]


@kernel
def _add_machine(cost: Any, before: Any, after: Any, taken: Any, cutoff: int) -> None:
    """From each subset's least cost on some machines, that on one more, and the part that this one takes."""
    for own in range(len(cost)):
        rest = others = len(cost) - 1 - own
        while cost[own] < cutoff:
            if cost[own] + before[rest] < after[own | rest]:
                after[own | rest], taken[own | rest] = cost[own] + before[rest], own
            if rest == 0:
                break
            rest = (rest - 1) & others


class _Search:
    def __init__(self, run: Run) -> None:
        self._run, self._classes, self._room = run, _classes(run.problem), _FIRST_PIECES
        jobs, least = run.problem.jobs, run.problem.least_costs.astype(object)
        self._subsets = np.arange(1 << jobs)
        # By subset: the least that the jobs outside it cost.
        members = self._subsets[:, None] >> np.arange(jobs) & 1
        self._outside = (1 - members) @ least
        self._rejected = members @ run.problem.rejections
        self.bound = int(self._outside[0])

    def _sequence(self, each: _Class, limits: Any, after: list[int]) -> tuple[Any, Pieces]:
        """Return each subset's least cost, or its limit if that is no more. It may raise MemoryError."""
        count, is_big = len(limits), each.is_big
        while True:
            sizes = count * each.machine.groups + 1, *[self._room] * 3
            curves = Pieces(*([0] * size if is_big else np.zeros(size, np.int64) for size in sizes))
            least, order = _table(limits, is_big), _table(after, is_big)
            for low in range(0, count, _SUBSETS_PER_SLICE):
                halt_if(self._run.budget.flag)
                high = min(count, low + _SUBSETS_PER_SLICE)
                if not _call(sequence_subsets, is_big, each.machine, curves, order, least, low, high):
                    break
            else:
                return np.array(least, dtype=object), curves
            self._room *= 4
            if self._room > min(_MOST_PIECES, free_memory() // (2 * _BYTES_PER_PIECE)):
                raise MemoryError

    def improve(self, after: list[int]) -> None:
        """Offer the best schedule in which no job `j` follows one of the subset `after[j]`."""
        cutoff, count = self._run.cost, len(self._subsets)
        is_big, steps = cutoff > NO_CAP, []
        unreached = _table([cutoff] * count, is_big)
        best = _table(np.minimum(self._rejected, cutoff), is_big)
        for each in self._classes:
            limits = np.maximum(0, -((self._outside - cutoff) // each.machine_class.factor))
            limits = limits if each.is_big else np.minimum(limits, BARRED)
            least = self._sequence(each, limits, after)[0]
            cost = _table(np.where(least < limits, least * each.machine_class.factor, cutoff), is_big)
            cost[0] = 0 if each.machine.horizon == NO_TIME else cutoff  # without idle time, all must work
            for number in each.machine_class.machines:
                halt_if(self._run.budget.flag)
                before, best, taken = best, unreached.copy(), unreached.copy()
                _call(_add_machine, is_big, cost, before, best, taken, cutoff)
                steps.append((each, number, limits, taken))
        if best[-1] < cutoff:
            self._run.update_incumbent(self._plan(steps, after))

    def _plan(self, steps: list[tuple[_Class, int, Any, Any]], after: list[int]) -> Plan:
        jobs, left = self._run.problem.jobs, len(self._subsets) - 1
        machine, end = np.full(jobs, -1), np.zeros(jobs, self._classes[0].machine_class.table.dtype)
        for each, number, limits, taken in reversed(steps):
            if part := int(taken[left]):
                least, curves = self._sequence(each, np.where(self._subsets & ~part, 0, limits), after)
                for j, time in completion_times(each.machine, curves, part, least[part]).items():
                    machine[j], end[j] = number, time
                left ^= part
        return Plan(machine, end)

    def by_due_date(self) -> list[int]:
        """For each job, the subset of those that are due after it."""
        due = self._classes[0].machine_class.real[1].tolist()
        return [sum(1 << k for k in range(len(due)) if (due[k], k) > (due[j], j)) for j in range(len(due))]


def solve_by_subsets(run: Run) -> None:
    """Prove the incumbent optimal or find the optimum, unless the run is stopped or memory runs out."""
    search = _Search(run)
    try:
        # The best schedule in due-date order is quick to find, and its cost drops most subsets.
        for after in (search.by_due_date(), [0] * run.problem.jobs):
            if run.cost > search.bound:
                search.improve(after)
    except MemoryError:
        run.notes.append("the sequences of all subsets of the jobs would not fit in memory")
        return
    if run.record is not None:
        run.record.by_subsets = run.cost
    run.count("subsets", 1 << run.problem.jobs)
    run.update_bound(run.cost)
