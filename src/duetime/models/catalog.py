"""The models by name, and what each can solve. Importing this loads no solver."""

from duetime.core.objectives import ALLOWED, CONVEX, COUNTING, LATE_WORK, TARDY_JOBS
from duetime.core.params import Param
from duetime.models.solvers.guard import LARGEST_SAFE_COEFFICIENT, MOST_CP_SAT_TICKS
from duetime.problem.method import Method

_RUN_MIP = "duetime.models.running:run_mip"
_MEMORY = {
    "memory": Param(
        float, None, "GB that the model and its solver may take; by default half of what is free", 0.0
    )
}
_TIGHTENED = {"tightened": Param(bool, True, "per-pair big M, time windows and valid inequalities")}


def _mip(name: str, summary: str, params: dict[str, Param] | None = None, **scope: object) -> Method:
    every = (params or {}) | _MEMORY
    return Method(name, "models", summary, _RUN_MIP, every, takes_start=True, takes_solver=True, **scope)  # type: ignore[arg-type]


MODELS = (
    _mip(
        "precedence-mip",
        "M'Hallah's model (1)-(11)",
        _TIGHTENED,
        objectives=CONVEX,
        idle=(ALLOWED,),
        shops=True,
        breaks=False,
        most_ticks=LARGEST_SAFE_COEFFICIENT,
    ),
    _mip(
        "time-indexed-mip",
        "Amorim's WETSF, and its form with idle time",
        coarsest=True,
        shops=True,
        levels=True,
        links=True,
    ),
    _mip("on-time-mip", "Adamu's model, linear and exact", objectives=COUNTING, idle=(ALLOWED,)),
    _mip("late-work-mip", "compact model with no time grid", objectives=(LATE_WORK,), idle=(ALLOWED,)),
    _mip(
        "tardy-jobs-mip",
        "assignment in due-date order",
        objectives=(TARDY_JOBS,),
        idle=(ALLOWED,),
        releases=False,
    ),
    Method(
        "cp-sat",
        "models",
        "OR-Tools cumulative model; for shops, intervals and circuits",
        "duetime.models.running:run_cp_sat",
        _MEMORY,
        takes_start=True,
        coarsest=True,
        shops=True,
        levels=True,
        links=True,
        imbalance=True,
        most_ticks=MOST_CP_SAT_TICKS,
    ),
)

# The module of each Pyomo formulation.
FORMULATIONS = {
    "precedence-mip": "precedence",
    "time-indexed-mip": "time_indexed",
    "on-time-mip": "on_time",
    "late-work-mip": "late_work",
    "tardy-jobs-mip": "tardy_jobs",
    "timing": "timing_program",
}
