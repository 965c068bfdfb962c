"""Anneal which machine runs each job. A machine's order is not searched, but solved after each change.

A move is an ejection chain: a job goes to another machine, where it may displace one that goes on. Most are
refused by the machines' duals alone. A schedule's energy is its total load, plus a penalty on each load
above the target.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import Floats, Ints
from duetime.heuristics.search.annealers.tours.sequencing import (
    BEFORE,
    ENTERING,
    LEAVING,
    Workspace,
    augment,
    copy_assignment,
    dual_bound,
    shortest_tour,
)
from duetime.kernels.compiling import helper, inlined, kernel
from duetime.kernels.draws import RandomState, below, uniform
from duetime.problem.tours import NO_ARC

LONGEST_CHAIN = 4
NO_JOB = -1
MACHINE = np.dtype([*((name, np.int64) for name in ("kind", "size", "load", "bound")), ("weight", float)])
# A machine in a move: the place that it gives up or 0, the job that it takes, and a bound on its new load.
LINK = np.dtype([(name, np.int64) for name in ("machine", "place", "job", "size", "load")])
TALLY = np.dtype([("best", np.int64), ("target", np.int64), ("penalty", float)])


class Tours(NamedTuple):
    """The tables by machine are followed by one row for each link of a move. The start is the last job."""

    lengths: Ints  # by class, job before and job: the setup and the job's time, or NO_ARC
    choices: Ints  # by job: machines, each as often as it should be tried
    machines: NDArray[np.void]
    job: Ints  # by machine and place
    assignment: Ints  # by machine
    tour: Ints  # likewise
    machine_of: Ints  # by job
    place_of: Ints
    links: NDArray[np.void]
    own_lengths: Ints  # by link, and by its places
    best_machine: Ints  # by job
    best_rank: Ints
    tally: NDArray[np.void]
    rng: RandomState


@inlined
def _energy(tours: Tours, i: int, load: int) -> float:
    tally = tours.tally[0]
    return tours.machines[i].weight * load + tally.penalty * max(0, load - tally.target)


@inlined
def _most_load(tours: Tours, i: int, energy: float) -> int:
    weight, tally = tours.machines[i].weight, tours.tally[0]
    most = min(energy / weight, (energy + tally.penalty * tally.target) / (weight + tally.penalty))
    return int(np.floor(min(most + 1e-9, NO_ARC / 4)))


@inlined
def _duals_for(tours: Tours, i: int, gone: int, j: int) -> tuple[int, int]:
    """The highest duals for leaving and entering a job that joins a machine, without its place `gone`."""
    lengths, own, jobs = tours.lengths[tours.machines[i].kind], tours.assignment[i], tours.job[i]
    leaving = entering = NO_ARC
    for place in range(tours.machines[i].size):
        if place != gone or not gone:
            leaving = min(leaving, lengths[j, jobs[place]] - own[ENTERING, place])
            entering = min(entering, lengths[jobs[place], j] - own[LEAVING, place])
    return leaving, entering


@inlined
def _draw_chain(tours: Tours) -> int:
    """Return the number of links, or 0."""
    links, rng = tours.links, tours.rng
    j = below(rng, len(tours.machine_of))
    links[0].machine, links[0].place, links[0].job = tours.machine_of[j], tours.place_of[j], NO_JOB
    for count in range(1, LONGEST_CHAIN + 1):
        i = tours.choices[j, below(rng, tours.choices.shape[1])]
        if i == links[0].machine and count > 1:
            links[0].job = j
            return count
        for k in range(count):
            if links[k].machine == i or count == LONGEST_CHAIN:
                return 0
        size = tours.machines[i].size
        place = 0 if size == 1 or below(rng, 3) == 0 else 1 + below(rng, size - 1)
        links[count].machine, links[count].place, links[count].job = i, place, j
        if not place:
            return count + 1 if size < tours.job.shape[1] else 0
        j = tours.job[i, place]
    return 0


@inlined
def _bound_link(tours: Tours, k: int) -> None:
    link = tours.links[k]
    machine, own = tours.machines[link.machine], tours.assignment[link.machine]
    link.size, link.load = machine.size + (link.job != NO_JOB) - (link.place > 0), machine.bound
    if link.place:
        link.load -= own[LEAVING, link.place] + own[ENTERING, link.place]
    if link.job != NO_JOB:
        leaving, entering = _duals_for(tours, link.machine, link.place, link.job)
        link.load += leaving + entering
    if link.size == 1:
        link.load = 0


@helper
def _assign(tours: Tours, work: Workspace, k: int, most: int) -> bool:
    """Solve a link's assignment problem, from its machine's, unless that takes more than `most`."""
    link, row = tours.links[k], len(tours.machines) + k
    i, gone, size = link.machine, link.place, link.size
    old, own, jobs, lengths = (
        tours.machines[i].size,
        tours.assignment[row],
        tours.job[row],
        tours.own_lengths[k],
    )
    copy_assignment(tours.assignment[i], own, old)
    for place in range(old):
        jobs[place] = tours.job[i, place]
        if own[BEFORE, place] == gone and (gone or old == 1):
            own[BEFORE, place] = -1
    if link.job != NO_JOB:
        place = gone if gone else old
        own[LEAVING, place], own[ENTERING, place] = _duals_for(tours, i, gone, link.job)
        own[BEFORE, place], jobs[place] = -1, link.job
    elif gone:  # the last place takes its number
        jobs[gone] = jobs[size]
        for part in range(3):
            own[part, gone] = own[part, size]
        for place in range(size):
            own[BEFORE, place] = gone if own[BEFORE, place] == size else own[BEFORE, place]
    if size == 1:
        own[BEFORE, 0] = own[LEAVING, 0] = own[ENTERING, 0] = 0
        return True
    every = tours.lengths[tours.machines[i].kind]
    for tail in range(size):
        tours.tour[row, tail] = 0  # until there is a tour: whether it has a successor
        for head in range(size):
            lengths[tail, head] = every[jobs[tail], jobs[head]]
    for head in range(size):
        if own[BEFORE, head] >= 0:
            tours.tour[row, own[BEFORE, head]] = 1
    for tail in range(size):
        if not tours.tour[row, tail] and not augment(
            work, lengths, own, size, tail, most - dual_bound(own, size)
        ):
            return False
    link.load = dual_bound(own, size)
    return link.load <= most


@inlined
def _fits(tours: Tours, work: Workspace, count: int, room: float) -> bool:
    """Raise the links' loads to their assignments' and then their tours', while their energy has room."""
    for is_tour in (False, True):
        for k in range(count):
            link, row = tours.links[k], len(tours.machines) + k
            room += _energy(tours, link.machine, link.load)
            most = _most_load(tours, link.machine, room)
            if is_tour:
                link.load = shortest_tour(
                    work, tours.own_lengths[k], tours.assignment[row], link.size, most, tours.tour[row]
                )
            elif not _assign(tours, work, k, most):
                return False
            if link.load > most:
                return False
            room -= _energy(tours, link.machine, link.load)
    return True


@inlined
def _commit(tours: Tours, k: int) -> None:
    link, row = tours.links[k], len(tours.machines) + k
    i, machine = link.machine, tours.machines[link.machine]
    copy_assignment(tours.assignment[row], tours.assignment[i], link.size)
    machine.size, machine.load, machine.bound = (
        link.size,
        link.load,
        dual_bound(tours.assignment[i], link.size),
    )
    for place in range(link.size):
        j = tours.job[i, place] = tours.job[row, place]
        tours.tour[i, place] = tours.tour[row, place]
        if place:
            tours.machine_of[j], tours.place_of[j] = i, place


@inlined
def _save_if_best(tours: Tours) -> None:
    makespan, tally = 0, tours.tally[0]
    for machine in tours.machines:
        makespan = max(makespan, machine.load)
    if makespan < tally.best:
        tally.best, tally.target = makespan, min(tally.target, makespan - 1)
        for i in range(len(tours.machines)):
            place = 0
            for rank in range(tours.machines[i].size - 1, 0, -1):
                place = tours.tour[i, place]
                tours.best_machine[tours.job[i, place]], tours.best_rank[tours.job[i, place]] = i, rank


@kernel
def anneal_tours(tours: Tours, work: Workspace, moves: int, temperature: float, loads: Floats) -> None:
    """Machines whose assignment is unsolved are solved first. `loads` gets each one's mean load."""
    zero: Any = np.int64(0)  # a literal would compile the helper a second time
    for i in range(len(tours.machines)):
        link, machine = tours.links[0], tours.machines[i]
        if tours.assignment[i, BEFORE, 0] < 0:
            link.machine, link.place, link.job, link.size = i, 0, NO_JOB, machine.size
            _assign(tours, work, zero, zero + NO_ARC // 4)
            copy_assignment(tours.assignment[len(tours.machines)], tours.assignment[i], machine.size)
            machine.bound = dual_bound(tours.assignment[i], machine.size)
        loads[i] = 0.0
    for move in range(moves):
        if move % 64 == 0:
            for i in range(len(loads)):
                loads[i] += (tours.machines[i].load - loads[i]) / (move // 64 + 1)
        count, room = _draw_chain(tours), 0.0
        for k in range(count):
            _bound_link(tours, k)
            i = tours.links[k].machine
            room += _energy(tours, i, tours.machines[i].load) - _energy(tours, i, tours.links[k].load)
        if count and room > -12 * temperature:
            room -= temperature * np.log(1 - uniform(tours.rng))
            if room >= 0 and _fits(tours, work, count, room):
                for k in range(count):
                    _commit(tours, k)
                _save_if_best(tours)
