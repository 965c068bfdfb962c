"""An objective's terms as arrays for the kernel. Their values are floats, in the user's units."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from duetime.core import objectives
from duetime.core.arrays import BARRED, DUE, EARLIEST, RELEASE, Floats, Ints
from duetime.core.instance import data_of
from duetime.problem.levels import LevelProblem
from duetime.problem.setups import Setups
from duetime.problem.tables import ShopTables, shop_tables

# The values that a machine has. All but the last two add up over the machines. `SPREAD` is the sum of the
# fourth powers of the tardiness, whose root guides the search towards a low maximum.
_NAMES = (
    objectives.EARLINESS_TARDINESS,
    objectives.TARDINESS,
    objectives.EARLY_TARDY_JOBS,
    objectives.TARDY_JOBS,
    objectives.LATE_WORK,
    objectives.COMPLETION_TIME,
    objectives.FLOW_TIME,
    objectives.SETUP_TIME,
    objectives.SETUP_COST,
    objectives.CHANGEOVERS,
    objectives.MACHINE_COST,
    objectives.REJECTION,
    None,
    objectives.MAX_TARDINESS,
    objectives.MAKESPAN,
)
VALUES = len(_NAMES)
DEVIATION, TARDINESS, MISSED, TARDY, LATE_WORK, COMPLETION, FLOW = range(7)
SETUP_TIME, SETUP_COST, CHANGEOVERS, MACHINE_COST, REJECTION, SPREAD, MAX_TARDINESS, MAKESPAN = range(
    7, VALUES
)
_JOB = np.dtype([(name, float) for name in ("weight", "alpha", "beta", "release", "rejection", "is_dated")])
# What a job pays on a level: for each unit late, if late, for each unit of late work and of its end, and
# anyway.
_RATES = np.dtype([(name, float) for name in ("late", "tardy", "work", "end", "fixed")])


class Terms(NamedTuple):
    factors: Floats  # by level, up to the one in hand, and by value
    jobs: NDArray[np.void]
    job_rates: NDArray[np.void]  # by level and job
    ticks: Floats  # by class
    rates: Floats  # by class
    wished: Ints  # by class and job: the end before which it pays for earliness, or 0
    latest: Ints  # likewise: the end up to which it can wait without being late
    family: Ints
    initial: Ints  # by class, or −1
    prices: Setups  # the setups' costs, in steps
    price_classes: NDArray[np.void]
    price_step: float
    fewest: int  # jobs on a machine
    has_releases: bool
    is_plain: bool  # whether it has neither windows nor breaks


def _job_rates(factors: Floats, jobs: NDArray[np.void]) -> NDArray[np.void]:
    rates, weighted = (
        np.zeros((len(factors), len(jobs)), dtype=_RATES),
        factors.T[:, :, None] * jobs["weight"],
    )
    rates["late"], rates["tardy"], rates["work"] = weighted[[TARDINESS, TARDY, LATE_WORK]]
    rates["end"], rates["fixed"] = weighted[COMPLETION] + weighted[FLOW], -weighted[FLOW] * jobs["release"]
    return rates


def level_tables(problem: LevelProblem) -> ShopTables:
    """With all breaks, whatever the terms."""
    tables = shop_tables(replace(problem, classes=[replace(k, jumps=True) for k in problem.classes]))
    if problem.horizon is not None:
        tables.last_ends[:] = problem.horizon
    return tables._replace(counts=False)


def terms_of(problem: LevelProblem, tables: ShopTables) -> Terms:
    data = data_of(problem.instance)
    shop, jobs = problem.shop, np.zeros(problem.jobs, dtype=_JOB)
    columns = {
        "weight": "weight",
        "alpha": "earliness_weight",
        "beta": "tardiness_weight",
        "release": "release_date",
    }
    for name, key in columns.items():
        jobs[name] = data.columns[key]
    jobs["rejection"] = [shop.rules.rejection_cost.get(j, np.inf) for j in range(problem.jobs)]
    jobs["is_dated"] = is_dated = np.array([j not in data.undated for j in range(problem.jobs)])
    waits = np.zeros(problem.jobs, dtype=bool)
    for term in data.objective.terms:
        waits |= np.array(data.charged(term, term.early_weight)) > 0

    firsts, (prices, price_tables, initial) = problem.first_machines, problem.setup_costs
    price_classes = tables.classes[: len(firsts)].copy()
    price_classes["setup_table"], price_classes["initial"], price_classes["per_base"] = (
        price_tables,
        initial,
        1,
    )
    number = {None: -1} | {name: k for k, name in enumerate(dict.fromkeys(shop.family))}
    own, levels = tables.jobs[: len(firsts)], problem.levels
    factors = np.array([[float(level.factors.get(name or "", 0)) for name in _NAMES] for level in levels])
    return Terms(
        factors=factors,
        jobs=jobs,
        job_rates=_job_rates(factors, jobs),
        has_releases=bool(own[:, :, RELEASE].any()),
        is_plain=not (factors[:, [DEVIATION, MISSED]].any() or waits.any() or shop.has_breaks),
        ticks=np.array([float(machine_class.tick) for machine_class in problem.classes]),
        rates=np.array([float(shop.machines[i].cost_rate) for i in firsts]),
        wished=np.where(waits, own[:, :, EARLIEST], 0),
        latest=np.minimum(tables.last_ends, np.where(is_dated, own[:, :, DUE], BARRED)),
        family=np.array([number[name] for name in shop.family]),
        initial=np.array([number.get(shop.machines[i].initial, len(number)) for i in firsts]),
        prices=prices,
        price_classes=price_classes,
        price_step=float(problem.units[objectives.SETUP_COST]),
        fewest=int(problem.horizon is not None),
    )
