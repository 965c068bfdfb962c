"""CH1 and CH2, which turn a permutation of the jobs into a schedule."""

from typing import NamedTuple

import numpy as np

from duetime._jit import helper, inlined, job_cost, passable
from duetime.core.problem import DUE, PROCESSING, RELEASE, Ints, Problem
from duetime.heuristics.shared.arena import Arena, note, rows, stopped
from duetime.heuristics.shared.encodings import clear_machines, run_timed

# What a decoding that the time limit cut short is said to cost.
_ABANDONED = 1 << 61


class Decoder(NamedTuple):
    second: bool  # CH2 rather than CH1
    lanes: Ints  # CH1: each machine's jobs by time; `arena.free` counts them


def new_decoder(problem: Problem, name: str) -> Decoder:
    return Decoder(name == "ch2", rows(problem.machines * (name == "ch1"), problem.jobs, np.int64))


@inlined
def _rivals(jobs: Ints, end: Ints, lane: Ints, start: int, finish: int) -> tuple[int, int]:
    """The positions of G2, the jobs that overlap an interval. G1 lies before them, and G3 after."""
    first, high = 0, len(lane)
    while first < high:
        half = (first + high) // 2
        first, high = (half + 1, high) if end[lane[half]] <= start else (first, half)
    stop = first
    while stop < len(lane) and end[lane[stop]] - jobs[lane[stop], PROCESSING] < finish:
        stop += 1
    return first, stop


@helper
def _squeeze(jobs: Ints, end: Ints, lane: Ints, j: int, at: int, start: int, commit: bool) -> int:
    """The added cost of starting `j` at `start` before position `at`, and pushing the others away."""
    added, limit = job_cost(jobs, j, start + jobs[j, PROCESSING]), start
    for i in range(at - 1, -1, -1):
        k = lane[i]
        if end[k] <= limit:
            break
        added += job_cost(jobs, k, limit) - job_cost(jobs, k, end[k])
        end[k] = limit if commit else end[k]
        limit -= jobs[k, PROCESSING]
    limit = start + jobs[j, PROCESSING]
    for k in lane[at:]:
        limit += jobs[k, PROCESSING]
        if end[k] >= limit:
            break
        added += job_cost(jobs, k, limit) - job_cost(jobs, k, end[k])
        end[k] = limit if commit else end[k]
    return added


@inlined
def _best_place(arena: Arena, lanes: Ints, j: int) -> tuple[int, int, int]:
    """Return the machine, position and start that CH1 gives job `j`."""
    jobs, end, length = arena.jobs, arena.end, arena.jobs[j, PROCESSING]
    ideal = max(jobs[j, DUE] - length, jobs[j, RELEASE])
    for i in range(len(lanes)):
        first, stop = _rivals(jobs, end, lanes[i, : arena.free[i]], ideal, ideal + length)
        if first == stop:
            return i, first, ideal
    least, best = 1 << 62, (0, 0, 0)
    for i in range(len(lanes)):
        lane = lanes[i, : arena.free[i]]
        first, stop = _rivals(jobs, end, lane, ideal, ideal + length)
        packed = 0  # the earliest time to which the jobs before can be pushed back
        for at in range(stop + 1):
            # The paper's alternatives all put `j` directly after one job or directly before the next.
            for side in range((1 + (at < len(lane))) * (at >= first)):
                wanted = (
                    end[lane[at]] - jobs[lane[at], PROCESSING] - length
                    if side
                    else (end[lane[at - 1]] if at else 0)
                )
                start = max(wanted, packed, jobs[j, RELEASE])
                added = _squeeze(jobs, end, lane, j, at, start, False)
                if added < least:
                    least, best = added, (i, at, start)
            if at < stop:
                packed = max(packed, jobs[lane[at], RELEASE]) + jobs[lane[at], PROCESSING]
    return best


@passable
def decode(arena: Arena, decoder: Decoder, order: Ints) -> int:
    if decoder.second:
        block = -(-len(order) // len(arena.free))
        for i in range(len(order)):
            arena.machine[order[i]] = i // block
        return run_timed(arena, order)
    clear_machines(arena)
    cost = 0
    for j in order:
        if stopped(arena):
            return _ABANDONED
        i, at, start = _best_place(arena, decoder.lanes, j)
        lane, size = decoder.lanes[i], arena.free[i]
        cost += _squeeze(arena.jobs, arena.end, lane[:size], j, at, start, True)
        for k in range(size, at, -1):
            lane[k] = lane[k - 1]
        lane[at], arena.free[i] = j, size + 1
        arena.machine[j], arena.end[j] = i, start + arena.jobs[j, PROCESSING]
    return note(arena, cost)
