"""The papers' families of random instances."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import RandomState

from duetime.core import objectives
from duetime.core.data import MOST_JOBS
from duetime.core.errors import InputError
from duetime.core.instance import Instance
from duetime.core.numbers import whole_number
from duetime.core.params import Param, settle
from duetime.instances.generators.drawing import due_dates, uniform
from duetime.instances.generators.shops import SHOP_FAMILIES


def _two_weights(rng: RandomState, n: int, early: int, tardy: int, ratio: str = "free") -> dict[str, Any]:
    """With a ratio such as 1:2, both weights are those multiples of the first draw."""
    alpha, beta = uniform(rng, 1, early, n), uniform(rng, 1, tardy, n)
    if ratio != "free":
        alpha, beta = (int(factor) * alpha for factor in ratio.split(":"))
    return {"earliness_weight": alpha, "tardiness_weight": beta}


def _adamu(rng: RandomState, n: int, m: int, k1: float, k2: float) -> Instance:
    p, earliest = uniform(rng, 1, 99, n), uniform(rng, 0, int(5000 * k1 / n), n)
    due, weight = earliest + p + uniform(rng, 0, int(5000 * k2 / n), n), uniform(rng, 1, 10, n)
    return Instance(
        p, due, machines=m, objective=objectives.EARLY_TARDY_JOBS, earliest_due_date=earliest, weight=weight
    )


def _amorim(rng: RandomState, n: int, m: int, tau: float, rho: float) -> Instance:
    p = uniform(rng, 1, 100, n)
    due = due_dates(rng, int(p.sum()), tau, rho, n) // m
    return Instance(p, due, machines=m, idle=objectives.FORBIDDEN, **_two_weights(rng, n, 10, 10))


def _kedad_sidhoum(rng: RandomState, n: int, m: int, tau: float, rho: float, ratio: str) -> Instance:
    p = uniform(rng, 10, 100, n)
    load = p.sum() / m
    low = max(0.0, (tau - rho / 2) * load)
    return Instance(
        p,
        uniform(rng, round(low), round(low + rho * load), n),
        machines=m,
        **_two_weights(rng, n, 4, 6, ratio),
    )


def _mason(rng: RandomState, n: int, m: int, cv: float) -> Instance:
    p, mean = np.maximum(1, np.rint(rng.normal(100, 10, n))), 50 * n / m
    due = np.maximum(0, np.rint(rng.normal(mean, cv * mean, n)))
    return Instance(p, due, machines=m, objective=objectives.EARLINESS_TARDINESS)


def _mhallah(
    rng: RandomState, n: int, m: int, tau: float, rho: float, longest: int | None, scale: str, ratio: str
) -> Instance:
    longest = longest or (12 if n <= 40 else 100)
    p = uniform(rng, 1, longest, n)
    due = due_dates(rng, {"load": p.sum() / m, "total": p.sum(), "longest": longest}[scale], tau, rho, n)
    return Instance(p, due, machines=m, **_two_weights(rng, n, 4, 6, ratio))


def _mokhtari(rng: RandomState, n: int, m: int, tau: float, rho: float) -> Instance:
    p = uniform(rng, 1, 100, n)
    return Instance(p, due_dates(rng, p.sum() / m, tau, rho, n), machines=m, objective=objectives.TARDY_JOBS)


def _xu(rng: RandomState, n: int, m: int, times: str, weights: str, mu: float) -> Instance:
    if times == "poisson":
        p = np.maximum(1, rng.poisson(500, n))
    else:
        p = uniform(rng, *{"10n": (1, 10 * n), "20n": (1, 20 * n), "narrow": (95, 105)}[times], n)
    weight = uniform(rng, 1, {"3m": 3 * m, "5m": 5 * m, "50": 50, "100": 100}[weights], n)
    due = math.floor(Fraction(str(mu)) * int(p.sum()) / m)
    return Instance(p, due, machines=m, objective=objectives.LATE_WORK, weight=weight)


def _spread(tau: float, rho: float) -> dict[str, Param]:
    return {
        "tau": Param(float, tau, "tardiness factor", 0, 10),
        "rho": Param(float, rho, "range of due dates", 0, 10),
    }


_RATIO = {"ratio": Param(("free", "1:1", "1:2", "2:1"), "free", "of the earliness to the tardiness weight")}

FAMILIES: dict[str, tuple[Callable[..., Instance], dict[str, Param]]] = {
    "adamu": (
        _adamu,
        {
            "k1": Param(float, 5.0, "spread of the windows' starts", 0, 1e6),
            "k2": Param(float, 5.0, "width of the windows", 0, 1e6),
        },
    ),
    "amorim": (_amorim, _spread(0.4, 0.6)),
    "kedad-sidhoum": (_kedad_sidhoum, _spread(0.5, 0.5) | _RATIO),
    "mason": (_mason, {"cv": Param(float, 0.1, "coefficient of variation of the due dates", 0, 10)}),
    "mhallah": (
        _mhallah,
        _spread(0.1, 0.5)
        | {
            "longest": Param(int, None, "longest processing time; 12 up to 40 jobs, else 100", 1, 1e9),
            "scale": Param(
                ("load", "total", "longest"),
                "load",
                "what due dates scale with; total fits the paper's results",
            ),
        }
        | _RATIO,
    ),
    "mokhtari": (_mokhtari, _spread(0.5, 0.5)),
    "xu": (
        _xu,
        {
            "times": Param(("10n", "20n", "poisson", "narrow"), "10n", "distribution of processing times"),
            "weights": Param(("3m", "5m", "50", "100"), "100", "largest weight"),
            "mu": Param(float, 0.9, "due date as a share of the mean load", 0, 10),
        },
    ),
    **SHOP_FAMILIES,
}


def draw(family: str, jobs: int, machines: int, seed: int, params: Mapping[str, object]) -> Instance:
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; the families are: {', '.join(FAMILIES)}")
    function, known = FAMILIES[family]
    jobs = whole_number("the job count", jobs, 1, MOST_JOBS)
    machines = whole_number("the machine count", machines, 1)
    # numpy keeps this generator's streams fixed, so a seed gives the same instance in every version.
    rng = RandomState(divmod(whole_number("the seed", seed, 0), 2**32))
    return function(rng, jobs, machines, **settle(family, known, params))


def generate(family: str, *, jobs: int, machines: int, seed: int = 0, **params: Any) -> Instance:
    """Draw a random instance. The same arguments always give the same one.

    Args:
        family: From the papers: `adamu`, `amorim`, `kedad-sidhoum`, `mason`, `mhallah`, `mokhtari`, `xu` or
            `sen-bulbul`. Or one of ours: `shop`, `rules`, `goals`, `links` or `plant`.
        jobs: How many jobs.
        machines: How many machines.
        seed: Which instance of the family.
        **params: The family's parameters, such as `tf=0.6`.
    """
    return draw(family, jobs, machines, seed, params)
