"""Small problems that together use every kernel, with every type of argument, for `duetime compile`."""

import tempfile
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from duetime.certificates.files import verify
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.system.hardware import available_cores, free_memory
from duetime.heuristics.catalog import PUBLISHED
from duetime.heuristics.decoding import decode_ch1
from duetime.hybrid.compiling import LONGEST, ROOM_FOR_ONE, wait_for
from duetime.hybrid.portfolio import compiling
from duetime.hybrid.solve import solve
from duetime.instances.generators.families import generate
from duetime.kernels.cache import cache_root, is_writable
from duetime.kernels.clock import compile_clock
from duetime.models.solvers.worker import Worker
from duetime.problem.budget import Budget

_SECONDS = 2.0
_SHORT = {"population": 6, "generations": 4, "iterations": 5, "replications": 2, "eta": 5, "ants": 3}


def _identical(objective: str, jobs: int = 14, scale: int = 1, idle: str = "allowed") -> Instance:
    lengths = [(3 + 7 * j % 11) * scale + j % 3 for j in range(jobs)]
    due = [(9 + 13 * j % 29) * scale for j in range(jobs)]
    weight = [1 + j % 4 for j in range(jobs)]
    return Instance(lengths, due, weight=weight, machines=2, objective=objective, idle=idle)


def _published(*families: str) -> None:
    for method in PUBLISHED:
        if method.family in families:
            instance = _identical(method.objectives[0], 4, idle=method.idle[0])
            params = {name: value for name, value in _SHORT.items() if name in method.params}
            solve(instance, method.name, time_limit=_SECONDS, params=params)


def _certify(*instances: Instance) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for instance in instances:
            solve(instance, time_limit=_SECONDS, threads=1, certificate=(path := Path(folder, "proof.json")))
            verify(instance, path)


def _identical_machines() -> None:
    objectives = "earliness-tardiness", "tardy-jobs"
    _certify(*(_identical(name, scale=scale) for name in objectives for scale in (1, 100_000)))
    _certify(_identical(objectives[0], 5), _identical(objectives[0], idle="forbidden"))


def _shops() -> None:
    _certify(*(generate("shop", jobs=jobs, machines=2) for jobs in (5, 14)))
    _certify(generate("sen-bulbul", jobs=14, machines=2))
    _certify(generate("shop", jobs=14, machines=2, breaks=1, objective="earliness-tardiness"))
    _certify(generate("rules", jobs=14, machines=2, objective="earliness-tardiness"))
    for family in ("sen-bulbul", "shop"):  # too large for a tree
        solve(generate(family, jobs=610, machines=2), time_limit=_SECONDS)


def _changeovers() -> None:
    solve(generate("sen-bulbul", jobs=30, machines=2, changeovers=9), "search", params={"iterations": 50_000})
    solve(generate("plant", jobs=20, machines=3, seconds=True, families=4), time_limit=2 * _SECONDS)


def _levels() -> None:
    for objective in ("makespan", "tardiness + 5*changeovers"):
        _certify(generate("goals", jobs=16, machines=4, objective=objective))
    names = [f"J{j + 1}" for j in range(20)]
    rows = [(a, b, 1 + (7 * i + 11 * j * j) % 23) for i, a in enumerate(names) for j, b in enumerate(names)]
    _certify(Instance([9 + j % 7 for j in range(20)], machines=4, changeovers=rows, objective="makespan"))


def _links() -> None:
    instance = generate("links", jobs=14, machines=3, links="tools+crews", people=2)
    solve(instance, time_limit=5 * _SECONDS, threads=1, params={"search": False})


def _mhallah() -> None:
    _published("mhallah")
    decode_ch1(instance := _identical("earliness-tardiness", 4), instance.job)


# The longest come first, and those that use the kernels of others last.
EXERCISES: dict[str, Callable[[], object]] = {
    "the identical machines' proof": partial(compiling.identical_proof, None, False, True),
    "the identical machines' search": partial(compiling.identical_search, False, True),
    "the shop's annealing": compiling.shop_search,
    "the shop's proof": compiling.shop_proof,
    "M'Hallah's methods": _mhallah,
    "links": _links,
    "Adamu's and Xu's methods": partial(_published, "adamu", "xu"),
    "Amorim's and Mokhtari's methods": partial(_published, "amorim", "mokhtari"),
    "identical machines": _identical_machines,
    "shops": _shops,
    "shops with changeovers": _changeovers,
    "sums and rankings": _levels,
}


def exercise(_link: object, name: str) -> None:
    EXERCISES[name]()


def compile_all() -> None:
    """Fill the cache with every kernel."""
    if not is_writable():
        raise InputError(f"the cache {cache_root()} cannot be written; name another folder in DUETIME_CACHE")
    budget, waiting, done = Budget(LONGEST), deque(EXERCISES), list[str]()

    def fail(_kind: str, cause: str) -> None:
        raise RuntimeError(cause)

    def work(worker: Worker) -> None:
        while waiting and not budget.stopped:
            name = waiting.popleft()
            worker.call("duetime.hybrid.exercises:exercise", (name,), fail, None, lambda: budget.stopped)
            done.append(name)

    count = max(1, min(available_cores(), len(waiting) // 3, int(free_memory() // ROOM_FOR_ONE)))
    with compile_clock.compiling(lambda: len(done) / len(EXERCISES)), ExitStack() as stack:
        workers = [stack.enter_context(Worker(budget)) for _ in range(count)]
        pool = stack.enter_context(ThreadPoolExecutor(count))
        stack.callback(budget.stop)
        wait_for([pool.submit(work, worker) for worker in workers])
