"""GR, on random keys, and GS, which reads only their whole part and lets a MIP sequence each machine."""

from typing import Any, NamedTuple

import numpy as np

from duetime.core.arrays import Floats, Ints
from duetime.heuristics.mhallah.neighbourhoods import lp_timing
from duetime.heuristics.shared.arena import Arena, Sequencer, rank, rows, stopped
from duetime.heuristics.shared.encodings import random_keys, read_keys, run_timed
from duetime.heuristics.shared.playing import Course, play
from duetime.heuristics.timing.machines import time_machines
from duetime.kernels.compiling import helper, kernel
from duetime.kernels.draws import below, uniform
from duetime.kernels.primitives import copy
from duetime.models.running import settings_of
from duetime.models.solvers.worker import Worker
from duetime.problem.plan import Plan
from duetime.problem.run import Run


class Generations(NamedTuple):
    genomes: Floats
    offspring: Floats
    costs: Ints  # two rows, as the genomes
    ranking: Ints
    draws: Floats
    generations: int
    elite: int
    immigrants: int
    barren: int  # how many of the best may not be parents
    bias: float


@helper
def biased_crossover(first: Floats, second: Floats, draws: Floats, bias: float, child: Floats) -> None:
    for j in range(len(child)):
        child[j] = first[j] if draws[j] < bias else second[j]


@kernel
def _evolve(arena: Arena, plan: Generations) -> None:
    genomes, offspring, costs, new_costs = plan.genomes, plan.offspring, plan.costs[0], plan.costs[1]
    size, ranking, elite = len(costs), plan.ranking, plan.elite
    for generation in range(plan.generations + 1):
        rank(arena, ranking, size * (generation > 0), costs)
        for h in range(size):
            if stopped(arena):
                return
            if generation > 0 and h < elite:
                copy(genomes[ranking[h]], offspring[h])
                new_costs[h] = costs[ranking[h]]
                continue
            if generation == 0 or h >= size - plan.immigrants:
                random_keys(arena, plan, offspring[h])
            else:
                first = ranking[plan.barren + below(arena.rng, size - plan.barren)]
                second = ranking[plan.barren + below(arena.rng, size - plan.barren)]
                for j in range(len(plan.draws)):
                    plan.draws[j] = uniform(arena.rng)
                biased_crossover(genomes[first], genomes[second], plan.draws, plan.bias, offspring[h])
            read_keys(arena, offspring[h])
            new_costs[h] = run_timed(arena, arena.order)
        genomes, offspring, costs, new_costs = offspring, genomes, new_costs, costs
        arena.steps[0] = generation


def _play(run: Run, sequencer: Sequencer | None) -> None:
    params, size, n = run.params, run.params["population"], run.problem.jobs
    arrays = rows(size, n), rows(size, n), rows(2, size, np.int64), np.arange(size), np.zeros(n)
    elite = round(params["elite"] * size)
    shares = elite, int(np.ceil(params["immigrants"] * size)), elite if params["parents"] == "rest" else 0
    play(
        run,
        Course("generations", params["generations"]),
        _evolve,
        Generations(*arrays, params["generations"], *shares, params["bias"]),
        sequencer=sequencer,
    )


def run_gr(run: Run) -> None:
    _play(run, lp_timing(run))


def run_gs(run: Run) -> None:
    problem, by_lp = run.problem, lp_timing(run)
    known: dict[bytes, tuple[Ints, Ints]] = {}

    def solve(jobs: Ints) -> Ints:
        """Sequence by the MIP; by due date if that finds nothing in its time."""
        found: list[Plan] = []

        def listen(kind: str, value: Any) -> None:
            found.extend([value] if kind == "plan" else [])
            if kind == "note" and value not in run.notes and not run.budget.should_stop:
                run.notes.append(value)

        if len(jobs) > 1 and not run.budget.should_stop:
            run.count("mips")
            model = (problem.subset(jobs, 1), "precedence-mip", {"tightened": False}, None, settings_of(run))
            worker.call("duetime.models.mip:build_and_solve", model, listen, run.params["mip_seconds"])
        return jobs[np.argsort(found[-1].end if found else problem.due[jobs], kind="stable")]

    def sequencer(jobs: Ints) -> Ints:
        jobs.sort()
        if (key := jobs.tobytes()) not in known:
            order = solve(jobs)
            known[key] = order, by_lp(order) if by_lp else time_machines(problem, [order]).end[order]
        jobs[:] = known[key][0]
        return known[key][1]

    with Worker(run.budget) as worker:
        _play(run, sequencer)
