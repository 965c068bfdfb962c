"""The papers' decoders for users: from job names or genes to a Schedule."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from duetime.core import objectives
from duetime.core.arrays import Ints
from duetime.core.errors import InputError
from duetime.core.instance import Instance, data_of, require_identical
from duetime.core.rounding import timed_exactly
from duetime.core.schedule import Schedule
from duetime.heuristics.mhallah.decoders import Decoder, decode, new_decoder
from duetime.heuristics.shared.arena import Arena, new_arena
from duetime.heuristics.timing.machines import time_machines, timed_queues
from duetime.kernels.compiling import kernel
from duetime.problem.compiled import Problem
from duetime.problem.identical import dispatch
from duetime.problem.plan import Plan


def _permutation(instance: Instance, names: Iterable[str]) -> Ints:
    order = data_of(instance).positions(names)
    rejected = data_of(instance).rules.rejection_cost.keys() - set(order)
    if sorted([*order, *rejected]) != list(range(len(instance))):
        raise InputError("every job must be listed exactly once")
    return np.array(order, dtype=np.int64)


def _scheduled(instance: Instance, decoder: Callable[[Problem], Plan]) -> Schedule:
    def decoded(own: Instance) -> Schedule:
        return (problem := Problem.of(own)).schedule(decoder(problem))

    return timed_exactly(instance, decoded)


def _require_idling(instance: Instance, what: str) -> None:
    require_identical(instance, what)
    if instance.objective not in objectives.CONVEX or instance.idle != objectives.ALLOWED:
        raise InputError(f"{what} is for earliness-tardiness or tardiness, with idle time allowed")


def time_sequences(
    instance: Instance, sequences: Sequence[Sequence[str]], timing: str = "kernel"
) -> Schedule:
    """Give each machine's sequence of jobs its optimal times.

    Args:
        instance: The problem.
        sequences: For each machine its jobs' names, in order.
        timing: `kernel` or `lp`, which both give a sequence its optimal times.
    """
    if timing not in ("kernel", "lp"):
        raise InputError(f"timing must be kernel or lp, not {timing!r}")
    if len(sequences) > instance.machines:
        raise InputError(f"{len(sequences)} sequences, but only {instance.machines} machines")
    order = _permutation(instance, (job for jobs in sequences for job in jobs))
    machines = np.split(order, np.cumsum([len(jobs) for jobs in sequences])[:-1])
    for number, names in enumerate(sequences if data_of(instance).shop else (), start=1):
        if barred := [
            job for job in names if not data_of(instance).may_run(data_of(instance).position[job], number)
        ]:
            raise InputError(f"job {barred[0]!r} cannot run on machine {instance.machine_names[number - 1]}")
    if links := data_of(instance).links.names:
        raise InputError(
            f"this function takes no {' and no '.join(links)}; read_schedule times such an order"
        )
    if not data_of(instance).objective.is_simple:
        raise InputError(f"this function does not take the objective {instance.objective}")
    if timing == "kernel":
        return Schedule(timed_queues(instance, dict(enumerate(machines, start=1))))
    from duetime.models.timing_lp import TimingProgram

    _require_idling(instance, "the timing LP")

    def by_the_lp(problem: Problem) -> Plan:
        program, plan = TimingProgram(problem), time_machines(problem, machines)
        for jobs in machines:
            plan.end[jobs] = program.ends(jobs)
        return plan

    return _scheduled(instance, by_the_lp)


@kernel
def _decode(arena: Arena, decoder: Decoder, order: Ints) -> None:
    decode(arena, decoder, order)


def decode_ch1(instance: Instance, order: Sequence[str]) -> Schedule:
    """M'Hallah's CH1: put each job in turn at its due date, or where it adds the least cost.

    Args:
        instance: The problem.
        order: All jobs' names, in order.
    """
    _require_idling(instance, "CH1")

    def by_ch1(problem: Problem) -> Plan:
        _decode(arena := new_arena(problem), new_decoder(problem, "ch1"), _permutation(instance, order))
        return Plan(arena.machine, arena.end)

    return _scheduled(instance, by_ch1)


def decode_ch2(instance: Instance, order: Sequence[str], timing: str = "lp") -> Schedule:
    """M'Hallah's CH2: cut the order into blocks of `ceil(n / m)` jobs, and time each.

    Args:
        instance: The problem.
        order: All jobs' names, in order.
        timing: `kernel` or `lp`, which both give a sequence its optimal times.
    """
    _require_idling(instance, "CH2")
    block = -(-len(instance) // instance.machines)
    return time_sequences(instance, [order[i : i + block] for i in range(0, len(order), block)], timing)


def decode_list(instance: Instance, order: Sequence[str]) -> Schedule:
    """Amorim's single sequence: each job in turn starts on the first free machine.

    Args:
        instance: The problem.
        order: All jobs' names, in order.
    """
    require_identical(instance, "this function")
    return _scheduled(
        instance, lambda problem: dispatch(problem, _permutation(instance, order), problem.release)
    )


def decode_positions(instance: Instance, genes: Sequence[tuple[int, float]]) -> Schedule:
    """Decode Xu's chromosome.

    Args:
        instance: The problem.
        genes: For each job its machine, from 1, and its position there. Ties go by job.
    """
    if len(genes) != len(instance) or not all(1 <= gene[0] <= instance.machines for gene in genes):
        raise InputError(f"expected {len(instance)} genes, with machines from 1 to {instance.machines}")
    sequences: list[list[str]] = [[] for _ in range(max(int(gene[0]) for gene in genes))]
    for j in sorted(range(len(genes)), key=lambda j: genes[j][1]):
        sequences[int(genes[j][0]) - 1].append(instance.job[j])
    return time_sequences(instance, sequences)


def decode_keys(instance: Instance, keys: Sequence[float]) -> Schedule:
    """Decode random keys.

    Args:
        instance: The problem.
        keys: One for each job. Its whole part is the machine, from 1, and the rest is the job's priority
            there.
    """
    return decode_positions(instance, [(int(key), key) for key in keys])
