"""Multi-start CH1 and CH2, steepest descent, and simulated annealing, all on permutations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from duetime.core.arrays import DUE, PROCESSING, Ints
from duetime.heuristics.mhallah.decoders import Decoder, decode, new_decoder
from duetime.heuristics.shared.arena import Arena, Sequencer, rows, stopped
from duetime.heuristics.shared.loops import Cooling, anneal
from duetime.heuristics.shared.operators import random_permutation, shuffle, swap, two_places
from duetime.heuristics.shared.playing import Course, Game, cut_short
from duetime.kernels.compiling import kernel, passable
from duetime.kernels.primitives import copy
from duetime.problem.run import Run


@passable
def shuffle_stretch(arena: Arena, _decoder: Decoder, order: Ints) -> None:
    """SA's neighbour and GP's mutation."""
    i, k = two_places(arena.rng, len(order))
    shuffle(arena.rng, order[min(i, k) : max(i, k) + 1])


@passable
def descend(arena: Arena, decoder: Decoder, order: Ints, machine: Ints, xi: float, counted: int) -> None:
    """Make the best swap of two jobs on different machines with close due dates, while that improves."""
    jobs = arena.jobs
    while True:
        least, best = decode(arena, decoder, order), (0, 0)
        copy(arena.machine, machine)
        for i in range(len(order)):
            for k in range(i):
                if stopped(arena):
                    return
                a, b = order[i], order[k]
                reach = xi * max(jobs[a, PROCESSING], jobs[b, PROCESSING])
                if machine[a] != machine[b] and abs(jobs[a, DUE] - jobs[b, DUE]) <= reach:
                    swap(order, i, k)
                    cost = decode(arena, decoder, order)
                    swap(order, i, k)
                    if cost < least:
                        least, best = cost, (i, k)
        if best[0] == 0:
            return
        swap(order, best[0], best[1])
        arena.steps[0] += counted


@kernel
def _restart(arena: Arena, decoder: Decoder, orders: Ints, eta: int) -> None:
    failures = 0
    while failures < eta and not stopped(arena):
        best = arena.best[0]
        random_permutation(arena.rng, orders[0])
        failures = 0 if decode(arena, decoder, orders[0]) < best else failures + 1
        arena.steps[0] += 1


@kernel
def _descents(arena: Arena, decoder: Decoder, orders: Ints, replications: int, xi: float) -> None:
    for _ in range(replications):
        if stopped(arena):
            return
        random_permutation(arena.rng, orders[0])
        descend(arena, decoder, orders[0], orders[1], xi, 0)
        arena.steps[0] += not stopped(arena)


@kernel
def _annealing(arena: Arena, decoder: Decoder, orders: Ints, cooling: Cooling) -> None:
    random_permutation(arena.rng, orders[2])
    anneal(arena, decoder, shuffle_stretch, decode, orders[2], orders, cooling)


def lp_timing(run: Run) -> Sequencer | None:
    """Return the timing LP if the run asks for it."""
    if run.params.get("timing") != "lp":
        return None
    from duetime.heuristics.timing.machines import time_machines
    from duetime.models.timing_lp import TimingProgram

    program = TimingProgram(run.problem)

    def ends(jobs: Ints) -> Ints:
        run.count("timing_lps")
        return time_machines(run.problem, [jobs]).end[jobs] if run.budget.stopped else program.ends(jobs)

    return ends


def with_decoders(run: Run, phases: Callable[[Game, Decoder, Ints], None]) -> None:
    """Run a method with the chosen decoder; `both` runs it once with each, as the paper does.

    CH2 is the faster, so it goes first, and CH1 also gets what that leaves of its half of the time.
    """
    choice = run.params.get("decoder", run.method)
    for name, share in (("ch2", 0.5), ("ch1", 1.0)) if choice == "both" else ((choice, 1.0),):
        label = "" if name == run.method else f" with {name.upper()}"
        if run.plan is None or not run.should_stop:
            game, orders = Game(run, share, lp_timing(run)), rows(3, run.problem.jobs, np.int64)
            game.play(partial(phases, game, new_decoder(run.problem, name), orders), label)
        elif run.cost > 0:
            cut_short(run, label, "before it began")


def _in_one_phase(run: Run, course: Course, loop: Callable[..., object], *arguments: Any) -> None:
    with_decoders(run, lambda game, decoder, orders: game.phase(course, loop, decoder, orders, *arguments))


def cooling_of(run: Run) -> Cooling:
    params, n = run.params, run.problem.jobs
    plateau = params["plateau"] or max(1, n * (n - 1))
    return Cooling(params["temperature"], params["cooling"], plateau, 0.0, params["patience"] or n)


def run_constructive(run: Run) -> None:
    _in_one_phase(run, Course("restarts"), _restart, run.params["eta"])


def run_sd(run: Run) -> None:
    _in_one_phase(
        run,
        Course("descents", run.params["replications"]),
        _descents,
        run.params["replications"],
        run.params["xi"],
    )


def run_sa(run: Run) -> None:
    _in_one_phase(run, Course("plateaus"), _annealing, cooling_of(run))
