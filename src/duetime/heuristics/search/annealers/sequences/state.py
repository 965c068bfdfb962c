"""The arrays that the shop search works on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core.arrays import ALPHA, BARRED, BETA, DUE, PROCESSING, RELEASE, Floats, Ints
from duetime.heuristics.search.annealers.sequences.neighbours import neighbours
from duetime.heuristics.timing.piecewise import Pieces, new_pieces
from duetime.heuristics.timing.profiles import new_profiles
from duetime.kernels.draws import RandomState, random_state
from duetime.problem.compiled import Problem
from duetime.problem.plan import Plan
from duetime.problem.tables import ShopTables

# How a move is evaluated. SHIFT: plain tardiness, where a run of jobs moves in time as one. WALK: other costs
# that waiting cannot lower, job by job. PROFILE: earliness, by the convex profiles of prefix and suffix.
SHIFT, WALK, PROFILE = range(3)
MOST_RUNS = 5
_PROFILE_BREAKPOINTS = 4_000_000
_MOST_PLACES = 2_000_000

# A move rebuilds one or two machines, each from its first `keep` jobs and then `runs` runs of jobs.
_SIDE = np.dtype([(name, np.int64) for name in ("machine", "keep", "runs", "size")])
_RUN = np.dtype([(name, np.int64) for name in ("machine", "low", "high")])
_MACHINE = np.dtype(
    [
        ("size", np.int64),
        ("timely", np.int64),  # the jobs from this position on all cost their cap
        ("is_saved", np.int64),  # whether `best` has this sequence
        ("is_broken", np.int64),  # whether it breaks a hard rule
        ("cost", float),
        (
            "guide",
            float,
        ),  # the cost with the price of time; for PROFILE, the cost without the jumps at breaks
    ]
)
_TALLY = np.dtype(
    [
        ("total", float),
        ("best", float),
        ("time_price", float),  # the price of each base tick that a job below its cap takes, with its setup
        ("penalty", float),  # the price of a base tick past a hard deadline
        ("changeover_penalty", float),  # and that of a forbidden changeover
        ("is_exact", np.int64),  # whether PROFILE evaluates the jumps too
    ]
)


class State(NamedTuple):
    """Tables by machine and position have one more entry: entry `k` is about the first `k` jobs."""

    mode: int
    is_capped: bool
    has_batches: bool
    has_rules: bool
    is_repairing: bool  # whether any plan that keeps the rules is as good as another
    pool: int  # the machine that holds the rejected jobs, or −1
    rejections: Floats  # by job
    machines: NDArray[np.void]
    sequence: Ints
    end: Ints
    spent: Floats
    penalties: Floats  # WALK: the part of that which is for broken rules
    tardy_weight: Ints  # SHIFT: summed over the late jobs
    lateness: Ints  # SHIFT: of the job at each position
    weight: Ints
    machine: Ints  # by job
    place: Ints
    neighbours: Ints  # by job, or empty
    waits: Ints  # by job: whether it waits for its window, where early jobs are counted
    profiles: Ints  # each job's forward and mirrored one, then the two empty ones, and a scratch one
    stride: int
    pieces: Pieces
    sides: NDArray[np.void]
    runs: NDArray[np.void]
    built: Ints  # by side: the new sequence
    best: Ints  # like `sequence`, with the size as the last entry
    tally: NDArray[np.void]
    allowances: Floats  # quantiles of the exponential distribution
    rng: RandomState


def _mode(problem: Problem, tables: ShopTables) -> int:
    if not problem.term.is_convex:
        return WALK
    if tables.jobs[0, :, ALPHA].any():
        return PROFILE
    return (
        WALK
        if problem.has_rules
        or tables.jobs[:, :, RELEASE].any()
        or any(machine_class.jumps for machine_class in problem.classes)
        else SHIFT
    )


def with_rules(problem: Problem, tables: ShopTables) -> ShopTables:
    """Aim a job that costs nothing at its last end, and add a machine for the rejected jobs."""
    if not problem.has_rules:
        return tables
    jobs = tables.jobs.copy()
    is_aimless = (tables.last_ends < BARRED) & (jobs[:, :, ALPHA] + jobs[:, :, BETA] == 0)
    jobs[:, :, DUE] = np.where(is_aimless, tables.last_ends, jobs[:, :, DUE])
    if not problem.rules.rejections:
        return tables._replace(jobs=jobs)
    jobs = np.concatenate([jobs, jobs[:1]])
    jobs[-1, :, PROCESSING] = problem.rejections < problem.no_cost
    classes, class_of = (
        np.append(tables.classes, tables.classes[:1]),
        np.append(tables.class_of, len(tables.classes)),
    )
    return tables._replace(jobs=jobs, classes=classes, class_of=class_of)


def new_state(
    problem: Problem, tables: ShopTables, longest: int, *seeds: int, mode: int | None = None
) -> State:
    """Return an empty state whose machines can hold well over `longest` jobs."""
    n, m, mode = problem.jobs, len(tables.class_of), _mode(problem, tables) if mode is None else mode
    width = min(n, max(2 * longest + 64, _MOST_PLACES // (4 * m)))
    breakpoints = min((3 if problem.has_rules else 2) * width + 2, max(16, _PROFILE_BREAKPOINTS // n))
    count = 2 * n + 3 if mode == PROFILE else 0
    profiles, stride = new_profiles(count, breakpoints, slice(n + 1, 2 * n + 2))
    breaks = max(len(machine_class.points) * machine_class.jumps for machine_class in problem.classes)

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return State(
        mode=mode,
        is_capped=not problem.term.is_convex,
        has_batches=1 < len(np.unique(tables.setups.family)) < n,
        has_rules=problem.has_rules,
        is_repairing=problem.has_rules
        and not any(problem.rules.rejections.values())
        and not tables.jobs[0][:, [ALPHA, BETA]].any(),
        pool=problem.machines if m > problem.machines else -1,
        rejections=(problem.rejections / problem.base_cost).astype(float),
        machines=np.zeros(m, dtype=_MACHINE),
        sequence=zeros(m, width),
        end=zeros(m, width + 1),
        spent=np.zeros((m, width + 1)),
        penalties=np.zeros((m, width + 1)),
        tardy_weight=zeros(m, width + 1),
        lateness=zeros(m, width),
        weight=zeros(m, width),
        machine=zeros(n),
        place=zeros(n),
        neighbours=neighbours(problem),
        waits=np.full(n, int(problem.term.counts_jobs and problem.term.has_windows)),
        profiles=profiles,
        stride=stride,
        pieces=new_pieces(min(_MOST_PLACES, width * (8 + 4 * breaks) + 16) * (breaks > 0)),
        sides=np.zeros(2, dtype=_SIDE),
        runs=np.zeros((2, MOST_RUNS), dtype=_RUN),
        built=zeros(2, width),
        best=zeros(m, width + 1),
        tally=np.zeros(1, dtype=_TALLY),
        allowances=-np.log((np.arange(4096) + 0.5) / 4096),
        rng=random_state(*seeds),
    )


def load_sequences(state: State, plan: Plan) -> None:
    """The state must have room for them."""
    machine = np.where(plan.machine < 0, state.pool, plan.machine)
    for i, jobs in enumerate(Plan(machine, plan.end * (plan.machine >= 0)).sequences(len(state.machines))):
        state.sequence[i, : len(jobs)], state.machines["size"][i] = jobs, len(jobs)
