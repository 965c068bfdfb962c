"""A node whose network lies on a mesh: a relaxation where ticks are wide, and exact where they are moments.

On wide ticks a path could gain up to a tick at each job, by ending it late in a tick and starting the next
one early in it. So a job pays a *potential* for the time from the beginning of the tick to its end, and gets
it back for its start. In a real schedule these cancel, or sum to less than 0 once a machine that waits past a
tick gets the tick's whole potential back. With the price of machine time as the potential, the gain all but
vanishes.
"""

from typing import NamedTuple

import numpy as np

from duetime.bounds.capacity.prices import Prices
from duetime.bounds.paths.grid import useful_windows
from duetime.core.arrays import URGENCY, Bools, Floats, Ints
from duetime.problem.budget import halt_if
from duetime.problem.compiled import Problem
from duetime.problem.identical import machine_ends, root_ends
from duetime.problem.plans import windows
from duetime.problem.proof_log import ProofLog
from duetime.problem.run import Run
from duetime.proof.discretisation.ticks import Mesh, Rates, Spans, cut
from duetime.proof.identical.frame import IdenticalFrame, IdenticalNode
from duetime.proof.network.graph import Network, label, longest_path, new_paths
from duetime.proof.network.layered import fixed_order
from duetime.proof.network.pairs import new_cells, pair_network
from duetime.proof.node import Node
from duetime.proof.tree import BYTES_PER_ARC

_MOST_JOBS = 300
_FIRST_TICKS = 300  # in a job's window, on average
_MOST_PAIRS = 150_000_000
# A grid is faster up to this many ticks to a job, unless the time is this many times as long as the work.
_FINE, _SPARSE = 300, 20
_FINE_KNAPSACK = 3000  # with one due date and one order, a grid's network stays small for longer
_LARGEST_SUM, _FINEST_SCALE = 1 << 57, 1 << 30


class Start(NamedTuple):
    """What a new node takes over."""

    ends: Ints
    multipliers: Floats
    may_defer: Bools
    rates: list[Rates]  # for the potentials: those are taken that give the multipliers the best bound


class NoMesh(Exception):
    """Says why the network cannot be built."""


def prefers_mesh(problem: Problem) -> bool:
    (first, last), lengths = windows(problem), problem.only_class.processing
    is_knapsack = fixed_order(problem) is not None and np.ptp(problem.due) == 0
    is_sparse = (
        not problem.packed
        and np.ptp(np.clip(problem.due, first, np.maximum(first, last))) > _SPARSE * lengths.sum()
    )
    return bool(is_sparse or lengths.mean() > (_FINE_KNAPSACK if is_knapsack else _FINE))


def first_node(run: Run, prices: Prices, memory: int) -> IdenticalNode:
    """Return all schedules cheaper than the incumbent, solved, or raise NoMesh."""
    problem, upper = run.problem, run.cost
    if problem.jobs > _MOST_JOBS:
        raise NoMesh(f"with times this fine, the tree takes at most {_MOST_JOBS} jobs")
    first, last = useful_windows(problem, upper)
    spans = Spans(np.arange(problem.jobs), first, last).where(first <= last)
    mean = (spans.high - spans.low).sum(dtype=float) / problem.jobs
    width = 1 << int(mean // _FIRST_TICKS).bit_length()
    origin = (
        0
        if problem.packed or not len(spans.job)
        else int((spans.low - problem.only_class.processing[spans.job]).min())
    )
    start = Start(
        root_ends(problem), prices.multipliers, np.full(problem.jobs, problem.defers), [prices.rates]
    )
    node = lay_out(problem, spans, origin, width, start, upper, memory // BYTES_PER_ARC, run.budget.flag)
    if run.record is not None:
        tie_break = problem.only_class.processing * problem.only_class.table[:, URGENCY]
        record_mesh(node, run.record.begin(1, tie_break[None]).way(upper))
    node.solve(upper, lambda: run.should_stop)
    return node


def record_mesh(node: IdenticalNode, log: ProofLog) -> None:
    """Let a new node's record go on from `log`."""
    mesh, changes = node.frame.mesh, np.diff(node.frame.mesh.potential, prepend=0) != 0
    potentials = np.column_stack([mesh.high[changes], mesh.potential[changes]])
    log.note("mesh", np.append([node.frame.scale, mesh.low[0], mesh.width], potentials))
    node.log = log


def _placed(frame: IdenticalFrame, net: Network, given: Start) -> IdenticalNode:
    """A job whose cap is past the limit is never worth deferring."""
    problem, largest = frame.problem, frame.limit // frame.scale
    ceiling = np.where(given.may_defer, np.minimum(problem.cap, largest), largest) * frame.scale
    start = np.minimum(
        ceiling, (np.clip(given.multipliers, 1 - largest, largest - 1) * frame.scale).astype(np.int64)
    )
    value = label(net, new_paths(net.nodes[0]), start, frame.groups(given.ends))
    return Node(frame, net, given.ends, ceiling, start, value, is_smooth=not problem.defers)


def lay_out(
    problem: Problem,
    spans: Spans,
    origin: int,
    width: int,
    given: Start,
    upper: int,
    most_arcs: int,
    flag: Ints,
) -> IdenticalNode:
    """Return the schedules below `upper` whose jobs end in the spans, as a node that is not solved yet."""
    machines = problem.only_class
    spans, start, end, mesh = cut(spans, machines.processing, origin, width)
    halt_if(flag)
    cells = new_cells(spans.job, start, end, mesh.low, mesh.high, bool(problem.packed))
    if np.diff(cells.first) @ np.diff(cells.first_starting) > _MOST_PAIRS:
        raise NoMesh("too many jobs could run at the same time")
    # The scale depends on the longest path, so each cost is at first its place in a table.
    potentials = [_potentials(problem, mesh, rates) for rates in given.rates[: 1 if width == 1 else None]]
    count = len(end)
    cells.cost[:] = 1 + np.arange(count)
    cells.leaving[:] = (
        (1 + count + np.arange(len(mesh.low))) * np.any(potentials, axis=0) * (not problem.packed)
    )
    if (net := pair_network(cells, machines.table, 0, most_arcs, flag)) is None:
        raise NoMesh("its network would not fit in memory")
    net = net.trimmed()
    scale, largest = _scale(problem, spans, longest_path(net), upper)
    most_potential, nodes = largest // 4 // width * scale, []
    for potential in potentials:
        halt_if(flag)
        mesh = mesh._replace(
            potential=np.clip(potential * scale, -most_potential, most_potential).astype(np.int64)
        )
        costs = (
            [0],
            _least_costs(problem, spans, start, end, mesh, scale),
            -mesh.potential * (mesh.high - mesh.low),
        )
        frame = IdenticalFrame(
            np.arange(problem.jobs),
            0,
            scale,
            largest * scale,
            upper,
            problem,
            machines,
            mesh,
            rates=given.rates[0],
        )
        nodes.append(_placed(frame, net._replace(cost=np.concatenate(costs)[net.cost]), given))
    return max(nodes, key=lambda node: node.value)


def _potentials(problem: Problem, mesh: Mesh, rates: Rates) -> Floats:
    """A potential is not negative where a machine may wait, and is 0 where a packed one may stop."""
    potential = np.nan_to_num(rates(mesh.high)) * (mesh.low < mesh.high)
    return potential * (mesh.high < machine_ends(problem)[0]) if problem.packed else np.maximum(potential, 0)


def _scale(problem: Problem, spans: Spans, longest: int, upper: int) -> tuple[int, int]:
    """Return the scale and the largest multiplier with which no sum overflows."""
    machines = problem.only_class
    dearest = max(
        upper, *(int(problem.costs(end, spans.job).max(initial=0)) for end in (spans.low, spans.high))
    )
    room = _LARGEST_SUM // (3 * machines.size * (longest + problem.jobs))
    steepest = int(np.maximum(problem.alpha, problem.beta).sum()) * int(machines.processing.max())
    wanted = 2 * problem.jobs * dearest if problem.defers else 2 * max(dearest, steepest)
    largest = max(2 * dearest + 2, min(wanted, room >> 8, 10_000 * dearest))
    if room < largest:
        raise NoMesh("the costs are too large for exact sums")
    return min(_FINEST_SCALE, 1 << ((room // largest).bit_length() - 1)), largest


def _least_costs(problem: Problem, spans: Spans, start: Ints, end: Ints, mesh: Mesh, scale: int) -> Ints:
    """A cell's cost with its potentials is piecewise linear, and is least at an end or beside a kink."""
    job, lengths = spans.job, problem.only_class.processing[spans.job]
    points = [spans.low]
    if mesh.width > 1:
        points += [spans.high, problem.earliest[job], problem.due[job]]
        if problem.horizon is not None:  # counted jobs may then be early or late in their spans
            points += [problem.earliest[job] - 1, problem.due[job] + 1, problem.due[job] + lengths]
    times = np.clip(points, spans.low, spans.high)
    potentials = mesh.potential[end] * (times - mesh.low[end]) - mesh.potential[start] * (
        times - lengths - mesh.low[start]
    )
    return (problem.costs(times, job) * scale + potentials).min(axis=0)
