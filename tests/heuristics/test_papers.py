"""The papers' worked examples, and their kernels against plain twins."""

import itertools

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from duetime import Instance, check, heuristics
from duetime.core.objectives import CONVEX
from duetime.heuristics.amorim.sequence import local_search, relink
from duetime.heuristics.mhallah.key_ga import biased_crossover
from duetime.heuristics.mhallah.permutation_ga import order_crossover
from duetime.heuristics.mokhtari.methods import late_jobs
from duetime.heuristics.shared.arena import new_arena
from duetime.heuristics.shared.encodings import sort_jobs
from duetime.heuristics.shared.list_search import new_prefixes
from duetime.heuristics.xu.chromosome import late_work
from duetime.kernels.compiling import kernel
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from tests.oracles import amorim_figure_2, instances, job_cost


def machines(schedule):
    """Each machine's jobs, by their number."""
    return [
        [int(row.job[1:]) for row in rows] for _, rows in itertools.groupby(schedule, lambda row: row.machine)
    ]


def calling(function):
    """Make a kernel's helper callable from Python."""
    return numba.njit(lambda *arguments: function(*arguments))


def decoded(function, instance, genome):
    problem = Problem.of(instance)
    arena = new_arena(problem)
    calling(function)(arena, 0, np.array(genome, dtype=float))
    return machines(problem.schedule(Plan(arena.machine, arena.end)))


def test_mhallahs_order_crossover():
    first, second = np.array([3, 2, 1, 5, 7, 8, 6, 4]) - 1, np.array([8, 7, 5, 4, 3, 2, 1, 6]) - 1
    child, taken = np.zeros((2, 8), dtype=np.int64)
    calling(order_crossover)(first, second, 2, 4, child, taken)
    assert (child + 1).tolist() == [8, 4, 1, 5, 7, 3, 2, 6]


KEYS = [2.39, 1.87, 1.63, 3.21, 3.33, 3.01, 1.97, 2.22]


def test_mhallahs_key_crossover():
    second, child = np.array([1.89, 1.67, 1.93, 3.01, 3.83, 2.01, 2.71, 3.28]), np.zeros(8)
    draws = np.array([0.44, 0.51, 0.79, 0.28, 0.71, 0.97, 0.43, 0.86])
    calling(biased_crossover)(np.array(KEYS), second, draws, 0.7, child)
    assert child.tolist() == [2.39, 1.87, 1.93, 3.21, 3.83, 2.01, 1.97, 3.28]


def test_mhallahs_and_mokhtaris_random_keys():
    for p, keys, expected in (
        ([1] * 8, KEYS, [[3, 2, 7], [8, 1], [6, 4, 5]]),
        ([5, 10, 20, 5, 25], [3.58, 2.41, 2.06, 1.91, 3.41], [[4], [3, 2], [5, 1]]),
    ):
        instance = Instance(p, 0, machines=3, objective="tardy-jobs")
        assert (
            decoded(late_jobs, instance, keys) == machines(heuristics.decode_keys(instance, keys)) == expected
        )


def test_xus_chromosome():
    instance, genes = (
        Instance([1] * 5, 1, machines=2, objective="late-work"),
        [(1, 2), (2, 1), (2, 2), (1, 3), (1, 1)],
    )
    genome = [machine - 1 for machine, _ in genes] + [position for _, position in genes]
    assert decoded(late_work, instance, genome) == [[5, 1, 4], [2, 3]]
    assert machines(heuristics.decode_positions(instance, genes)) == [[5, 1, 4], [2, 3]]


def test_amorims_single_sequence():
    instance = amorim_figure_2("forbidden")
    schedule = heuristics.decode_list(instance, ["J2", "J3", "J4", "J1", "J5", "J6"])
    assert (machines(schedule), check(instance, schedule).cost) == ([[2, 1, 6], [3, 5], [4]], 30)


def test_xus_rules():
    instance = Instance([2, 5, 4], 3, machines=1, objective="late-work", weight=[1, 1, 9])
    orders = [machines(getattr(heuristics, name)(instance).schedule)[0] for name in ("ls", "lpt", "ldf")]
    assert orders == [[1, 2, 3], [2, 3, 1], [3, 1, 2]]


def test_adamus_rules_sort_and_break_ties_as_stated():
    windows = {"earliest_due_date": [1, 1, 2, 2], "due_date": [50, 40, 34, 33]}
    instance = Instance([4, 3, 4, 3], machines=1, objective="early-tardy-jobs", **windows)
    orders = [
        machines(getattr(heuristics, name)(instance).schedule)[0] for name in ("wo1", "wo2", "do1", "do2")
    ]
    assert orders == [[1, 2, 3, 4], [2, 1, 4, 3], [3, 4, 2, 1], [4, 3, 2, 1]]


def test_ch2s_blocks_can_leave_the_last_machine_empty():
    instance = Instance([1] * 4, 5, machines=3, objective="earliness-tardiness")
    assert machines(heuristics.decode_ch2(instance, instance.job)) == [[1, 2], [3, 4]]


def plain_ch1(instance):
    p, r = instance.processing_time.tolist(), instance.release_date.tolist()
    lanes = [[] for _ in range(min(len(instance), instance.machines))]

    def cost(lane):
        return sum(job_cost(instance, j, start + p[j]) for j, start in lane)

    def squeezed(lane, j, at, start):
        lane = [*lane[:at], (j, start), *lane[at:]]
        for i in reversed(range(at)):
            lane[i] = lane[i][0], min(lane[i][1], lane[i + 1][1] - p[lane[i][0]])
        short = max(r[k] - begin for k, begin in lane[: at + 1])
        if short > 0:
            return None
        for i in range(at + 1, len(lane)):
            lane[i] = lane[i][0], max(lane[i][1], lane[i - 1][1] + p[lane[i - 1][0]])
        return lane

    for j in range(len(instance)):
        ideal, options = max(int(instance.due_date[j]) - p[j], r[j]), []
        for i, lane in enumerate(lanes):
            first, stop = sum(s + p[k] <= ideal for k, s in lane), sum(s < ideal + p[j] for _, s in lane)
            if first == stop:
                options = [(0, i, squeezed(lane, j, first, ideal))]
                break
            for at in range(first, stop + 1):
                after = lane[at - 1][1] + p[lane[at - 1][0]] if at else 0
                for wanted in [after, *(start - p[j] for _, start in lane[at : at + 1])]:
                    new = next(
                        filter(None, (squeezed(lane, j, at, start) for start in itertools.count(wanted)))
                    )
                    options.append((cost(new) - cost(lane), i, new))
        _, i, lanes[i] = min(options, key=lambda option: option[0])
    return sum(map(cost, lanes))


@given(instances(objectives=CONVEX, idle=["allowed"], jobs=(1, 10)))
def test_ch1_equals_its_plain_twin(instance):
    verdict = check(instance, heuristics.decode_ch1(instance, instance.job))
    assert (verdict.feasible, verdict.cost) == (True, plain_ch1(instance))


@kernel
def _amorim(arena, known, order, guide, best):
    return local_search(arena, known, order), relink(arena, known, guide, order, best)


@given(instances(objectives=CONVEX, idle=["forbidden"], jobs=(2, 9)), st.booleans())
def test_amorims_local_search_ends_where_no_gpi_move_helps(instance, many_machines):
    problem, n = Problem.of(instance), len(instance)
    problem = problem.subset(np.arange(n), 5) if many_machines and n > 5 else problem

    def score(order):
        loads, cost = [0] * problem.machines, 0
        for j in order:
            loads.sort()
            loads[0] += problem.processing[j]
            cost += job_cost(instance, j, loads[0])
        return cost, sum(problem.due[j] * (n - i) for i, j in enumerate(order))

    order, best = np.arange(n), np.arange(n)
    cost, relinked = _amorim(
        new_arena(problem), new_prefixes(problem, n), order, np.arange(n)[::-1].copy(), best
    )
    assert (cost, relinked) == (score(order)[0], score(best)[0])
    for i, k in itertools.permutations(range(n * (cost > 0)), 2):
        swapped, moved = order.tolist(), order.tolist()
        swapped[i], swapped[k] = swapped[k], swapped[i]
        moved.insert(k, moved.pop(i))
        assert min(score(swapped), score(moved)) >= score(order)


@kernel
def _sort(order, counts, keys):
    sort_jobs(order, counts, keys)


@given(st.lists(st.sampled_from([0.0, 1.0]) | st.floats(0, 9), min_size=1, max_size=40))
def test_the_bucket_sort_is_stable(keys):
    order = np.zeros(len(keys), dtype=np.int64)
    _sort(order, np.zeros(len(keys) + 2, dtype=np.int64), np.array(keys))
    assert order.tolist() == np.argsort(keys, kind="stable").tolist()
